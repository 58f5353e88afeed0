"""Exact and symbolic numbers as JSON trees. No text is ever parsed as a formula.

The nodes are those of Cirq's JSON, plus the functions and constants that Cirq cannot save.
"""

import numbers
from fractions import Fraction
from typing import Any

import sympy

from genstab._errors import GenstabError, LimitError
from genstab.io.saved._header import damaged, field
from genstab.measurement._outcomes import brief

MAX_BITS = 4096
MAX_POWER = 256
MAX_MAGNITUDE = 1e100

_CONSTANTS = {name: getattr(sympy, name) for name in ("pi", "E", "I", "EulerGamma")}
_FUNCTIONS = {
    name: getattr(sympy, name)
    for group in [
        ("Add", "Mul", "Pow", "Mod", "Abs", "sign", "re", "im", "arg", "conjugate", "exp", "log"),
        ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
        ("floor", "ceiling", "Min", "Max"),
    ]
    for name in group
}


def is_number_node(name: str) -> bool:
    return name in ("complex", "Fraction") or name.startswith("sympy.")


def _node(name: str, /, **fields: Any) -> dict[str, Any]:
    return {"cirq_type": name, **fields}


def encode_number(value: Any) -> Any:
    """An int, float, complex, Fraction or sympy expression as JSON data."""
    if isinstance(value, sympy.Basic):
        return _encode_expression(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, Fraction):
        return _node("Fraction", p=value.numerator, q=value.denominator)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, numbers.Complex):
        return _node("complex", real=float(value.real), imag=float(value.imag))
    raise GenstabError(f"{brief(value)} cannot be saved as a number; use a float or sympy")


def _encode_expression(value: Any) -> dict[str, Any]:
    if type(value) is sympy.Symbol:
        plain = value == sympy.Symbol(value.name)
        return _node(
            "sympy.Symbol", name=value.name, **{} if plain else {"assumptions": value.assumptions0}
        )
    if value.is_Integer:
        return _node("sympy.Integer", i=int(value))
    if value.is_Rational:
        return _node("sympy.Rational", p=int(value.p), q=int(value.q))
    if value.is_Float:
        return _node("sympy.Float", approx=float(value))
    for name, constant in _CONSTANTS.items():
        if value is constant:
            return _node(f"sympy.{name}")
    if _FUNCTIONS.get(name := type(value).__name__) is not type(value):
        raise GenstabError(
            f"the sympy {name} in {brief(value)} cannot be saved; use elementary functions"
        )
    return _node(f"sympy.{name}", args=[_encode_expression(arg) for arg in value.args])


def decode_number(data: Any) -> Any:
    if type(data) is float:
        return data
    if type(data) is int:
        return _integer(data)
    name = field(data, "cirq_type", str)
    if name == "complex":
        return complex(_real(data.get("real")), _real(data.get("imag")))
    if name in ("Fraction", "sympy.Rational"):
        p, q = _integer(data.get("p")), _integer(data.get("q"))
        if q == 0:
            raise damaged("a fraction has the denominator 0")
        return Fraction(p, q) if name == "Fraction" else sympy.Rational(p, q)
    match name.partition("sympy."):
        case "", _, "Symbol":
            facts = field(data, "assumptions", dict) if "assumptions" in data else {}
            return sympy.Symbol(
                field(data, "name", str), **{key: field(facts, key, bool) for key in facts}
            )
        case "", _, "Integer":
            return sympy.Integer(_integer(data.get("i")))
        case "", _, "Float":
            return sympy.Float(_real(data.get("approx")))
        case "", _, constant if constant in _CONSTANTS:
            return _CONSTANTS[constant]
        case "", _, function if function in _FUNCTIONS:
            return _apply(function, [decode_number(arg) for arg in field(data, "args", list)])
    raise GenstabError(
        f"{brief(name)} is not among the numbers that are safe to read; resolve it before saving"
    )


def check_real(value: Any, what: str) -> None:
    constant = isinstance(value, complex) or (isinstance(value, sympy.Expr) and value.is_number)
    if constant and complex(value).imag:
        raise damaged(f"the {what} {brief(value)} is not real")


def _apply(function: str, args: list[Any]) -> Any:
    """Build one node, keeping every value small enough that arithmetic on it ends."""
    too_large = LimitError("a formula is past the limits on powers and sizes; simplify it")
    if any(_magnitude(arg) > MAX_MAGNITUDE for arg in args):
        raise too_large
    if function == "Pow" and len(args) == 2 and _magnitude(args[1]) > MAX_POWER:
        raise too_large
    if function in ("exp", "sinh", "cosh") and any(_magnitude(a) > MAX_POWER for a in args):
        raise too_large
    value = _FUNCTIONS[function](*args)
    if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise damaged("a formula has no finite value")
    if any(max(abs(r.p), r.q).bit_length() > MAX_BITS for r in value.atoms(sympy.Rational)):
        raise too_large
    if any(_magnitude(power.exp) > MAX_POWER for power in value.atoms(sympy.Pow)):
        raise too_large
    return value


def _magnitude(value: Any) -> Any:
    if isinstance(value, sympy.Basic):
        return abs(complex(value.evalf())) if value.is_number else 0
    return abs(value)


def _integer(value: Any) -> int:
    if type(value) is not int:
        raise damaged(f"{brief(value)} stands where an integer belongs")
    if value.bit_length() > MAX_BITS:
        raise LimitError(f"an integer is past the limit of {MAX_BITS} bits; simplify it")
    return value


def _real(value: Any) -> float:
    if type(value) not in (int, float):
        raise damaged(f"{brief(value)} stands where a number belongs")
    return float(value)
