"""Lists of projectors, and their products."""

from collections.abc import Iterable

from genstab._errors import GenstabError
from genstab.algebra._kinds import wrong_kind
from genstab.states._projectors import (
    Expression,
    Monomial,
    as_factor,
    as_operand,
    monomial,
    polynomial,
    require_expression,
)


def as_monomial(expression: Expression) -> Monomial | None:
    """The expression as one product of checks, if it is one."""
    terms = as_factor(expression)
    return next(iter(terms)) if list(terms.values()) == [1] else None


def listed(factors: Iterable[Expression]) -> list[Expression]:
    """The factors, checked to be expressions of one state."""
    if not isinstance(factors, Iterable):
        raise wrong_kind(factors, "a list of projectors", "give one, such as state.projectors()")
    result = list(factors)
    if not result:
        raise GenstabError("there are no projectors here; give at least one")
    for factor in result:
        require_expression(factor)
        as_operand(result[0], factor)
    return result


def product(factors: Iterable[Expression]) -> Expression:
    """The product of the factors. That of all of a state's projectors is |ψ⟩⟨ψ|.

    Args:
        factors: Expressions in the projectors of one state.

    Returns:
        Their product.

    Raises:
        GenstabError: If there are none, or they are of several states.

    >>> import genstab as gs
    >>> gs.witnesses.product(gs.states.chain(1000).projectors()).value()
    Fraction(1, 1)
    """
    factors = listed(factors)
    keys = list(map(as_monomial, factors))
    checks = [check for key in keys for check in key or ()]
    result = polynomial(factors[0].state, [(monomial(checks), 1)])
    for factor, key in zip(factors, keys, strict=True):
        if key is None:
            result *= factor
    return result
