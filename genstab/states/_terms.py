"""The monomials and exact weights of a polynomial in projectors.

Projectors are functions of the syndrome, the set of generators that fail. A check
asks for the parity of a set of generators, and is stored as `set << 1 | parity`. A monomial is a
product of checks, stored as their reduced basis, so that equal products look equal.
"""

import functools
import math
import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import cirq
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.algebra._kinds import KindError
from genstab.algebra._numbers import is_symbolic, symbol_values
from genstab.algebra._pauli import echelon, span

Monomial: TypeAlias = tuple[int, ...]
Weight: TypeAlias = Any
"""A `Fraction`, or a sympy expression that is not rational."""


def as_weight(value: Any) -> Weight:
    """An exact real number or expression. A float is taken at the decimal that it prints as."""
    if isinstance(value, Fraction):
        return value
    if type(value) is int:
        return Fraction(value)
    if isinstance(value, sympy.Expr) and not value.is_Number:
        value = sympy.expand(value)
        if value.free_symbols or (value.is_real and not value.is_Number):
            return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    try:
        return Fraction(repr(float(value)))
    except (TypeError, ValueError):
        raise GenstabError(
            f"the coefficient {value!r} is no finite real number; give one"
        ) from None


def reciprocal(divisor: object) -> Weight:
    if not isinstance(divisor, numbers.Real | sympy.Expr):
        raise KindError(f"cannot divide by a {type(divisor).__name__}; divide by a number")
    return 1 / as_weight(divisor)


def resolved_weight(weight: Weight, resolver: cirq.ParamResolver, recursive: bool) -> Weight:
    """Floats go in as exact decimals, so that weights which were equal stay equal."""
    if not is_symbolic(weight):
        return weight
    values = symbol_values(weight, resolver, recursive)
    exact = {symbol: sympy.S(as_weight(value)) for symbol, value in values.items()}
    return as_weight(weight.subs(exact, simultaneous=True))


def monomial(checks: Iterable[int]) -> Monomial | None:
    """The product of the checks, or None if they contradict each other."""
    basis = echelon(checks)
    return None if basis[:1] == (1,) else basis


def all_pass(masks: Iterable[int]) -> Monomial:
    """The product of the projectors of these group elements."""
    return echelon(mask << 1 for mask in masks)


def group_elements(terms: Mapping[Monomial, Weight], limit: int) -> dict[int, Weight]:
    """The terms as a sum of stabilizer-group elements."""
    if sum(1 << len(key) for key in terms) > limit:
        raise LimitError(
            f"the expression has over {limit:,} stabilizers in it, too many to list; "
            "use shorter products"
        )
    # Whole numbers add far faster than fractions.
    rational = all(isinstance(weight, Fraction) for weight in terms.values())
    sizes = (weight.denominator << len(key) for key, weight in terms.items())
    unit = math.lcm(*sizes) if rational else 1
    total: dict[int, Weight] = {}
    for key, weight in terms.items():
        each = int(weight * unit) >> len(key) if rational else weight / (1 << len(key))
        shares = each, -each
        for element in span(key):
            mask, share = element >> 1, shares[element & 1]
            total[mask] = total[mask] + share if mask in total else share
    exact = functools.cache(lambda count: Fraction(count, unit) if rational else count)
    return {mask: exact(count) for mask, count in total.items() if count}


def mean_square(terms: Mapping[Monomial, Weight]) -> Weight:
    """The trace of the square, over 2ⁿ."""
    return halved_sum(
        (x * y, len(both))
        for a, x in terms.items()
        for b, y in terms.items()
        if (both := monomial(a + b)) is not None
    )


def halved_sum(terms: Iterable[tuple[Weight, int]]) -> Weight:
    """Σ weight / 2^times. Fractions with one denominator are added as whole numbers."""
    numerators: dict[int, int] = defaultdict(int)
    others = []
    for weight, times in terms:
        if isinstance(weight, Fraction):
            numerators[weight.denominator << times] += weight.numerator
        else:
            others.append(weight * Fraction(1, 1 << times))
    return as_weight(sum(map(Fraction, numerators.values(), numerators)) + sum(others))
