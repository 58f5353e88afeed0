"""The values of OpenQASM, and its arithmetic."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import sympy

from genstab._errors import GenstabError

Value: TypeAlias = Any
"""An int, a float, a sympy formula of the inputs, a list of values, or one of the classes here."""


class Qubits(NamedTuple):
    indices: Sequence[int]


class Bits(NamedTuple):
    indices: Sequence[int]


class Outcome(NamedTuple):
    """What measuring this qubit gave, which only a run can know."""

    qubit: int


CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
CONSTANTS |= {"euler": math.e, "ℇ": math.e}
_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")}
_FUNCTIONS |= {f"{arc}{name}": f"a{name}" for arc in ("a", "arc") for name in ("sin", "cos", "tan")}
_FUNCTIONS |= {"ln": "log", "ceiling": "ceil"}
_ON_INTEGERS: dict[str, Callable[[int, int], int]] = {
    "^": operator.xor,
    "&": operator.and_,
    "|": operator.or_,
    "<<": lambda a, b: a << min(b, 2000),
    ">>": operator.rshift,
}
_ON_NUMBERS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def _not_finite() -> GenstabError:
    return GenstabError(
        "a formula has no finite real value; use numbers, pi, + - * / and elementary functions"
    )


def checked(work: Callable[..., Value], *arguments: Value) -> Value:
    try:
        value = work(*arguments)
        if isinstance(value, sympy.Basic):
            if value.free_symbols and not value.has(sympy.zoo, sympy.nan):
                return value
            value = float(value)
        if math.isfinite(value):
            return value
    except (ArithmeticError, ValueError, TypeError):
        pass
    raise _not_finite()


def known(value: Value) -> int | float:
    if isinstance(value, sympy.Basic):
        raise GenstabError(f"the input {value} decides which gates run; make it a constant")
    assert isinstance(value, int | float)
    return value


def whole(value: Value) -> int:
    if (number := known(value)) != int(number):
        raise GenstabError(f"{number} stands where a whole number belongs; round it")
    return int(number)


def function(name: str, arguments: Sequence[Value]) -> Value:
    if name in ("mod", "pow") and len(arguments) == 2:
        return binary("%" if name == "mod" else "**", *arguments)
    if name not in _FUNCTIONS or len(arguments) != 1:
        raise GenstabError(
            f"{name[:40]}(…) is no subroutine of this file, nor a finite real function of one "
            "number; define it above with `def`"
        )
    if isinstance(arguments[0], sympy.Basic):
        return checked(getattr(sympy, name if name == "ceiling" else _FUNCTIONS[name]), *arguments)
    return float(checked(getattr(math, _FUNCTIONS[name]), *arguments))


def binary(symbol: str, left: Value, right: Value) -> Value:
    """As in C: two integers give an integer."""
    integers = isinstance(left, int) and isinstance(right, int)
    if symbol in _COMPARISONS:
        return _COMPARISONS[symbol](known(left), known(right))
    if symbol in _ON_INTEGERS:
        if not integers:
            mend = "it is XOR, so write ** for a power" if symbol == "^" else "cast to int"
            raise GenstabError(f"in OpenQASM 3, {symbol} needs two integers; {mend}")
        return checked(_ON_INTEGERS[symbol], left, right)
    if symbol == "**" and integers:
        checked(math.pow, left, right)  # before Python works out a number of a billion digits
    if integers and symbol in ("/", "%") and right:
        if left % right and min(left, right) < 0:
            raise GenstabError(
                f"tools round the integer division {left}{symbol}{right} differently; "
                f"write {left}.0 for a fraction, or keep both numbers positive"
            )
        return left // right if symbol == "/" else left % right
    return checked(_ON_NUMBERS[symbol], left, right)


def converted(value: Value, kind: str, size: int | None) -> Value:
    """The number as a variable of this type holds it."""
    if kind == "float" or (kind == "angle" and isinstance(value, sympy.Basic)):
        return value if isinstance(value, sympy.Basic) else checked(float, value)
    if kind == "angle":
        step = math.tau / 2**size if size and size < 53 else None
        return (round(value / step) * step if step else value) % math.tau
    if kind == "bool":
        return bool(known(value))
    number, signed = int(known(value)), kind == "int"
    if (number < 0 and not signed) or max(number, ~number).bit_length() + signed > (size or 1024):
        raise GenstabError(f"{number:.6g} overflows its {kind}; give the variable a wider type")
    return number
