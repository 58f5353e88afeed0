"""Coefficients: exact and symbolic ones are sympy expressions, the others Python floats."""

import cmath
import functools
import math
import numbers
from collections.abc import Iterable
from typing import Any, TypeAlias

import cirq
import sympy
from sympy.simplify.fu import TR8

from genstab._errors import GenstabError

Coefficient: TypeAlias = Any


def is_exact(value: Coefficient) -> bool:
    return isinstance(value, sympy.Basic)


def is_symbolic(value: Coefficient) -> bool:
    return is_exact(value) and bool(value.free_symbols)


def as_coefficient(value: Any) -> Coefficient:
    """Check a number, and bring it to the one form in which equal values look equal."""
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, sympy.Expr):
        value = _tidy(value)
        if value.free_symbols or (value.is_finite and not value.has(sympy.Float)):
            return value
    elif not isinstance(value, numbers.Complex):
        raise GenstabError(f"{value!r} is no coefficient; give a number or a sympy expression")
    if not cmath.isfinite(number := complex(value)):
        raise GenstabError(f"the coefficient {value} is not finite; give a finite number")
    return number if number.imag else number.real


@functools.lru_cache(maxsize=1 << 14, typed=True)
def _tidy(value: sympy.Expr) -> sympy.Expr:
    value = sympy.Add(*map(_fourier, sympy.Add.make_args(sympy.expand(value))))
    # Nested roots can hide a zero. The float only picks the values that are worth a proof.
    if value.is_Add and value.is_number and abs(complex(value)) < 1e-12 and value.equals(0):
        return sympy.S.Zero
    return value


def _fourier(term: sympy.Expr) -> sympy.Expr:
    """A product of sines and cosines as a sum of them. Unlike products, such sums are unique."""
    factors = list(sympy.Mul.make_args(term))
    waves = []
    for place, factor in enumerate(factors):
        base, power = factor.as_base_exp()
        if isinstance(base, sympy.sin | sympy.cos) and power.is_Integer and power > 0:
            waves += [base] * int(power)
            factors[place] = sympy.S.One
    if len(waves) < 2:
        return term
    first, second, *others = waves
    rest = sympy.Mul(*factors, *others)
    return _tidy(rest * TR8(first * second))


def recognise(value: complex, slack: float = 0.0) -> Coefficient:
    """The value as k/2^m or k·√2/2^m (m ≤ 12) if it is within `slack` of one; else as it is."""
    if value.imag:
        real, imaginary = recognise(value.real, slack), recognise(value.imag, slack)
        exact = is_exact(real) and is_exact(imaginary)
        return real + sympy.I * imaginary if exact else value
    for unit, exact_unit in ((1.0, sympy.S.One), (math.sqrt(2), sympy.sqrt(2))):
        steps = round(value.real / unit * 4096)
        if abs(steps * unit / 4096 - value.real) <= slack:
            return sympy.Rational(steps, 4096) * exact_unit
    return value.real


def as_number(value: Coefficient) -> complex:
    """The coefficient as a float, or a complex where it must be."""
    if is_symbolic(value):
        raise unresolved(map(str, value.free_symbols))
    number = complex(value)
    return number if number.imag else number.real


def symbol_names(values: Iterable[Coefficient]) -> frozenset[str]:
    return frozenset(str(s) for value in values if is_exact(value) for s in value.free_symbols)


def symbol_values(
    value: sympy.Expr, resolver: cirq.ParamResolver, recursive: bool
) -> dict[sympy.Symbol, Coefficient]:
    """What the resolver gives for the value's symbols. Cirq would make floats of exact numbers."""
    given = {str(name): number for name, number in resolver.param_dict.items()}
    return {
        symbol: number
        if isinstance(number := given[symbol.name], numbers.Rational)
        or (is_exact(number) and not is_symbolic(number))
        else resolver.value_of(symbol if symbol in resolver.param_dict else symbol.name, recursive)
        for symbol in value.free_symbols
        if symbol.name in given
    }


def unresolved(names: Iterable[str]) -> GenstabError:
    listed = sorted(names)
    return GenstabError(
        f"this needs numbers, but no value is set for {', '.join(listed)}; "
        f"call cirq.resolve_parameters(value, {{{listed[0]!r}: ...}}) first"
    )
