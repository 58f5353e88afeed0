"""Inequalities that hold for any commuting projectors, at any size and with no search."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from genstab._errors import GenstabError
from genstab.algebra._pauli import dependencies, echelon
from genstab.states._projectors import Expression, polynomial, products_of
from genstab.witnesses._factors import as_monomial, listed, product
from genstab.witnesses._proof import Proof, derived, prove


def total(terms: Sequence[Expression]) -> Expression:
    """The sum, in time linear in the number of terms."""
    return polynomial(
        terms[0].state, (item for term in terms for item in products_of(term).items())
    )


def _projectors(factors: Iterable[Expression]) -> list[Expression]:
    result = listed(factors)
    for index, factor in enumerate(result):
        if as_monomial(factor) is None and factor * factor != factor:
            raise GenstabError(
                f"factor {index} is no projector, as it differs from its square; "
                "give products of P and 1 - P"
            )
    return result


def union_bound(factors: Iterable[Expression]) -> Proof:
    """P₁⋯P_k ≥ P₁ + … + P_k − (k − 1), which is the paper's Proposition 2.

    Args:
        factors: Projectors of one state, or products of them.

    Returns:
        The proof.

    Raises:
        GenstabError: If there is no factor, or one is no projector.

    >>> import genstab as gs
    >>> gs.witnesses.union_bound(gs.states.chain(4).projectors("XX"))
    XX[0] XX[1] >= -1 + XX[0] + XX[1]  (proved)
    """
    factors = _projectors(factors)
    claim = product(factors) >= total(factors) - (len(factors) - 1)
    return derived(claim, "the union bound", factors)


def common_divisor(factors: Iterable[Expression], divisor: Expression | None = None) -> Proof:
    """q₁⋯q_k ≥ q₁ + … + q_k − (k − 1)·D, for a projector D that is a factor of every q.

    By default D is the product of the projectors that all of them share.

    Args:
        factors: The projectors q.
        divisor: D.

    Returns:
        The proof.

    Raises:
        GenstabError: If a factor is no projector, or the divisor is no part of it.

    >>> import genstab as gs
    >>> P = gs.states.chain(6).projectors("XX")
    >>> gs.witnesses.common_divisor([P[0] * P[1], P[1] * P[2]])
    XX[0] XX[1] XX[2] >= -XX[1] + XX[0] XX[1] + XX[1] XX[2]  (proved)
    """
    factors = _projectors(factors)
    if divisor is None:
        shared = set.intersection(*(set(as_monomial(factor) or ()) for factor in factors))
        divisor = polynomial(factors[0].state, [(echelon(shared), 1)])
    _projectors([divisor])
    for index, factor in enumerate(factors):
        if factor * divisor != factor:
            raise GenstabError(f"the divisor is no part of factor {index}; use a shared part")
    claim = product(factors) >= total(factors) - (len(factors) - 1) * divisor
    return derived(claim, "a common divisor", factors, divisor)


def observation(passing: Iterable[Expression], failing: Iterable[Expression]) -> Proof:
    """∏P · ∏(1 − Q) ≥ 0 over the passing P and the failing Q: the paper's Observation.

    Args:
        passing: The projectors P.
        failing: The projectors Q.

    Returns:
        The proof.

    Raises:
        GenstabError: If there is no factor, or one is no projector.

    >>> import genstab as gs
    >>> P = gs.states.chain(4).projectors("XX")
    >>> gs.witnesses.observation([], P).claim.left == 1 - P[0] - P[1] + P[0] * P[1]
    True
    """
    passing, failing = list(passing), list(failing)
    _projectors([*passing, *failing])
    claim = product([*passing, *(1 - factor for factor in failing)]) >= 0
    return derived(claim, "positivity of projectors", passing, failing)


def first_failure(factors: Iterable[Expression], given: int | Sequence[Iterable[int]]) -> Proof:
    """∏P ≥ 1 − Σᵢ (∏ of P_j for j in given[i])·(1 − Pᵢ), where each j is below i.

    If any projector fails then one fails first, and its term alone is 1.

    Args:
        factors: The projectors, in any order.
        given: For each, the indices of some earlier ones; or a number k, for the k just before.

    Returns:
        The proof.

    Raises:
        GenstabError: If a factor is no projector, or is given one that does not come before it.

    >>> import genstab as gs
    >>> gs.witnesses.first_failure(gs.states.chain(6).projectors("XX"), 1)
    XX[0] XX[1] XX[2] >= -XX[1] + XX[0] XX[1] + XX[1] XX[2]  (proved)
    """
    factors = _projectors(factors)
    if isinstance(given, int):
        given = [range(max(0, index - given), index) for index in range(len(factors))]
    sets = [sorted(earlier) for earlier in given]
    if len(sets) != len(factors):
        raise GenstabError(f"there are {len(factors)} projectors; give as many sets of indices")
    one = factors[0] ** 0
    terms = [one]
    for index, earlier in enumerate(sets):
        if not all(isinstance(j, int) and 0 <= j < index for j in earlier):
            raise GenstabError(
                f"projector {index} is given {earlier}, which do not all come before it; "
                f"use indices from 0 up to, but not including, {index}"
            )
        before = product([one, *(factors[j] for j in earlier)])
        terms += [before * factors[index], -before]
    return derived(product(factors) >= total(terms), "first failure", factors, sets)


def _each_is_implied(checks: Sequence[Expression]) -> bool:
    """Whether each check is a consequence of the others, so that none can fail alone."""
    keys = [as_monomial(check) for check in checks]
    if None in keys:
        return False
    relations = dependencies(row for key in keys for row in key or ())
    for size in (len(key or ()) for key in keys):
        if len(echelon(relation & (1 << size) - 1 for relation in relations)) < size:
            return False
        relations = [relation >> size for relation in relations]
    return True


def redundant_checks(checks: Iterable[Expression], distance: int = 2) -> Proof:
    """∏C ≥ 1 − Σ(1 − C)/d, if at least d of the checks C fail whenever one does.

    Args:
        checks: The projectors C.
        distance: d.

    Returns:
        The proof.

    Raises:
        FalseClaimError: If fewer than d checks can fail together.

    >>> import genstab as gs
    >>> state = gs.states.chain(2)
    >>> gs.witnesses.redundant_checks(state.projectors(f)[0] for f in ("XX", "YY", "ZZ"))
    XX[0] ZZ[0] >= -1/2 + 1/2 XX[0] + 1/2 ZZ[0] + 1/2 YY[0]  (proved)
    """
    checks = _projectors(checks)
    if not isinstance(distance, int) or distance < 1:
        raise GenstabError(f"the distance is {distance!r}; give a whole number from 1 up")
    claim = product(checks) >= 1 - (len(checks) - total(checks)) * Fraction(1, distance)
    if distance > 2 or (distance == 2 and not _each_is_implied(checks)):
        prove(claim)
    return derived(claim, "redundant checks", checks, distance)


def parity(factors: Iterable[Expression]) -> Expression:
    """The projector of the product of the factors' stabilizers: 1 if an even number of them fail.

    Args:
        factors: Each is P or 1 − P for one stabilizer.

    Returns:
        One projector.

    Raises:
        GenstabError: If a factor is anything else.

    >>> import genstab as gs
    >>> print(gs.witnesses.parity(gs.states.chain(4).projectors("XX")).operator())
    1/2 IIII + 1/2 XXXX
    """
    factors = listed(factors)
    combined = 0
    for index, key in enumerate(map(as_monomial, factors)):
        if key is None or len(key) != 1:
            raise GenstabError(f"factor {index} is not one stabilizer's projector; give P or 1 - P")
        combined ^= key[0]
    return polynomial(factors[0].state, [(None if combined == 1 else echelon([combined]), 1)])


RULES: dict[str, Any] = {
    "checking every syndrome": lambda left, right: prove(left >= right),
    "the union bound": union_bound,
    "a common divisor": common_divisor,
    "positivity of projectors": observation,
    "first failure": first_failure,
    "redundant checks": redundant_checks,
    "sum": Proof.__add__,
    "add to both sides": Proof.__add__,
    "multiply both sides": Proof.__mul__,
    "chain": Proof.then,
}
"""Each rule by the name that its proofs carry, so that a saved proof can be made again."""
