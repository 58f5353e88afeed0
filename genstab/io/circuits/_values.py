"""The values of OpenQASM, and its arithmetic."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import sympy

from genstab._errors import GenstabError
from genstab.io.circuits._angles import (
    AngleValue,
    angle_arithmetic,
    as_angle,
    mixed_result,
    radians_of,
)
from genstab.states import _branch_bits
from genstab.states._branch_bits import ZERO, Word, is_nonzero, number_of, word_of

Value: TypeAlias = Any
"""An int, a float, a sympy formula of the inputs, a list of values, or one of the classes here."""


class Qubits(NamedTuple):
    indices: Sequence[int]


class Bits(NamedTuple):
    indices: Sequence[int]


class Measured(NamedTuple):
    """Bits or a number that only a run can know."""

    word: Word


class IntegerInput(NamedTuple):
    """A formula of inputs whose value is an integer."""

    formula: Any


class Unsigned(int):
    """The value of a `uint` or of some bits, which keeps its type's width, if that is given."""

    size: int | None
    is_bits: bool

    def __new__(cls, value: int, size: int | None, is_bits: bool = False) -> Self:
        self = super().__new__(cls, value)
        self.size, self.is_bits = size, is_bits
        return self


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


def plain(value: Value) -> Value:
    """The value as a real number, or as a formula of the inputs."""
    if isinstance(value, Measured):
        raise GenstabError(
            "this depends on measured bits, and genstab follows such classical control only in "
            "the conditions of `if`; write each case as an `if` with plain gates"
        )
    if isinstance(value, AngleValue):
        return radians_of(value)
    return value.formula if isinstance(value, IntegerInput) else value


def known(value: Value) -> int | float:
    if isinstance(value := plain(value), sympy.Basic):
        raise GenstabError(f"the input {value} decides which gates run; make it a constant")
    assert isinstance(value, int | float)
    return value


def word(value: Value) -> Word:
    """A whole number or measured bits, as bits."""
    if isinstance(value, Measured):
        return value.word
    size = value.size if isinstance(value, Unsigned) else None
    return resized(word_of(whole(value)), size) if size else word_of(whole(value))


def resized(bits: Word, size: int) -> Word:
    if any(bit != ZERO for bit in bits[size:]):
        raise GenstabError(f"a value does not fit into {size} bit(s); give it a wider register")
    return bits[:size] + (ZERO,) * (size - len(bits))


def from_word(bits: Word) -> Value:
    number = number_of(bits)
    return Measured(bits) if number is None else Unsigned(number, len(bits), is_bits=True)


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
    arguments = list(map(plain, arguments))
    if isinstance(arguments[0], sympy.Basic):
        return checked(getattr(sympy, name if name == "ceiling" else _FUNCTIONS[name]), *arguments)
    return float(checked(getattr(math, _FUNCTIONS[name]), *arguments))


def unary(symbol: str, value: Value) -> Value:
    has_size = isinstance(value, Unsigned) and value.size
    if isinstance(value, Measured) or (symbol == "~" and has_size):
        return from_word(_branch_bits.unary(symbol, word(value)))
    if symbol == "~":
        raise GenstabError("~ is read only on bits, or on a uint with a size; use ! or ^")
    if symbol == "!":
        return not known(value)
    return -value if isinstance(value, float) else binary("*", value, -1)


def binary(symbol: str, left: Value, right: Value) -> Value:
    """As in C: two integers give an integer."""
    if isinstance(left, Measured) or isinstance(right, Measured):
        return from_word(_branch_bits.binary(symbol, word(left), word(right)))
    if symbol in _COMPARISONS:
        return _COMPARISONS[symbol](known(left), known(right))
    if isinstance(left, AngleValue) or isinstance(right, AngleValue):
        return _on_angles(symbol, left, right)
    if isinstance(left, int) and isinstance(right, int):
        return _with_width(symbol, left, right, _on_integers(symbol, left, right))
    integers = isinstance(left, int | IntegerInput) and isinstance(right, int | IntegerInput)
    left, right = plain(left), plain(right)
    if integers and symbol not in ("+", "-", "*", "**"):
        raise GenstabError(
            f"({left}) {symbol} ({right}) is integer arithmetic on an input, which genstab does "
            "not follow; declare the input as float, or make it a constant"
        )
    if symbol in _ON_INTEGERS:
        mend = "it is XOR, so write ** for a power" if symbol == "^" else "cast to int"
        raise GenstabError(f"in OpenQASM 3, {symbol} needs two integers; {mend}")
    if symbol == "%" and min(known(left), known(right)) < 0:
        raise GenstabError(f"tools differ on the sign of {left}%{right}; keep both positive")
    value = checked(_ON_NUMBERS[symbol], left, right)
    return IntegerInput(value) if integers and isinstance(value, sympy.Basic) else value


def _on_integers(symbol: str, left: int, right: int) -> Value:
    if symbol in _ON_INTEGERS:
        if symbol in ("<<", ">>") and min(left, right) < 0:
            raise GenstabError(f"tools differ on {left}{symbol}{right}; shift positive numbers")
        return checked(_ON_INTEGERS[symbol], left, right)
    if symbol == "**":
        checked(math.pow, left, right)  # before Python works out a number of a billion digits
    if symbol in ("/", "%") and right:
        if left % right and min(left, right) < 0:
            raise GenstabError(
                f"tools round the integer division {left}{symbol}{right} differently; "
                f"write {left}.0 for a fraction, or keep both numbers positive"
            )
        return left // right if symbol == "/" else left % right
    return checked(_ON_NUMBERS[symbol], left, right)


def _with_width(symbol: str, left: int, right: int, value: Value) -> Value:
    """A shift loses what leaves its register. Other overflows are refused, as tools differ."""
    if symbol in ("<<", ">>"):
        if not isinstance(left, Unsigned):
            return value
        return Unsigned(value % 2**left.size if left.size else value, left.size, left.is_bits)
    typed = [operand for operand in (left, right) if isinstance(operand, Unsigned)]
    if symbol not in _ON_INTEGERS:
        typed = [operand for operand in typed if not operand.is_bits]  # Bits count as an int.
    if not typed or not isinstance(value, int) or (value < 0 and symbol != "-"):
        return value
    sizes = [operand.size or 0 for operand in typed]
    size = max(sizes) if all(sizes) else None
    fits = size is None or value.bit_length() <= size
    if value < 0 or (len(typed) == 2 and not fits):
        raise GenstabError(
            f"{left} {symbol} {right} leaves the range of its unsigned type, where tools wrap it "
            "differently; declare the variables as int"
        )
    keeps_size = fits and (len(typed) == 2 or symbol in _ON_INTEGERS)
    return Unsigned(value, size if keeps_size else None, all(each.is_bits for each in typed))


def _on_angles(symbol: str, left: Value, right: Value) -> Value:
    if (angle := angle_arithmetic(symbol, left, right)) is not None:
        return angle
    both = isinstance(left, AngleValue) and isinstance(right, AngleValue)
    if both or symbol not in ("+", "-", "*", "/"):
        raise GenstabError(f"this use of {symbol} on an angle is not supported; use float")
    # A whole turn in a summand is only a whole turn in the sum.
    a, b = (
        side.radians if isinstance(side, AngleValue) and symbol in "+-" else plain(side)
        for side in (left, right)
    )
    return mixed_result(symbol, left, right, checked(_ON_NUMBERS[symbol], a, b))


def converted(value: Value, kind: str, size: int | None) -> Value:
    """The number as a variable of this type holds it."""
    if isinstance(value, Measured) and kind not in ("float", "angle"):
        if kind == "bool":
            return from_word((is_nonzero(value.word),))
        return Measured(resized(value.word, size) if size else value.word)
    if kind == "float":
        if size is not None and size < 32:
            raise GenstabError(f"genstab does not round to a float[{size}]; use float[64]")
        return value if isinstance(value := plain(value), sympy.Basic) else checked(float, value)
    if kind == "angle":
        return _as_angle(value, size)
    if kind == "bool":
        return bool(known(value))
    if isinstance(value, AngleValue):
        raise GenstabError(f"an angle is not read as {kind}; keep it an angle or a float")
    number, signed = int(known(value)), kind == "int"
    if (number < 0 and not signed) or max(number, ~number).bit_length() + signed > (size or 1024):
        raise GenstabError(f"{number:.6g} overflows its {kind}; give the variable a wider type")
    return number if signed else Unsigned(number, size, is_bits=kind == "bit")


def _as_angle(value: Value, size: int | None) -> AngleValue:
    if isinstance(value, Unsigned) and value.is_bits:
        if value.size != size:
            raise GenstabError(f"{value.size} bit(s) are cast to an angle of another size")
        return AngleValue(math.tau * (value / 2 ** (size or 0)), size)
    if not isinstance(value, AngleValue):
        return as_angle(plain(value), size)
    if isinstance(value.radians, sympy.Basic):
        kept = value if size in (None, value.size) else as_angle(value.radians, size)
        return kept._replace(unwrapped=value.unwrapped)
    angle = as_angle(value.radians, size or value.size)
    is_narrower = size and value.size and size < value.size
    if is_narrower and not math.isclose(angle.radians, value.radians % math.tau):
        raise GenstabError(
            f"tools round an angle[{value.size}] to an angle[{size}] differently; use one size"
        )
    return angle
