"""The named witnesses of Zhang, Tang, Zhou and Ma, for any state, and their Proposition 3."""

import functools
from collections.abc import Iterable, Sequence
from itertools import pairwise

from genstab._errors import GenstabError
from genstab.entanglement._alpha import check_state
from genstab.states._generic import generic_state
from genstab.states._projectors import Expression, projector, whole_product
from genstab.states._state import State
from genstab.witnesses._factors import product
from genstab.witnesses._families import families
from genstab.witnesses._proof import Proof
from genstab.witnesses._rules import common_divisor, redundant_checks, union_bound
from genstab.witnesses._witness import EXACT, Witness


def over_families(proofs: Sequence[Proof], distance: int = 1) -> Proof:
    """Join bounds on the families' products, if `distance` of them fail whenever one does."""
    wholes = [proof.claim.left for proof in proofs]
    outer = union_bound(wholes) if distance == 1 else redundant_checks(wholes, distance)
    inner = functools.reduce(Proof.__add__, proofs)
    inner = inner if distance == 1 else inner / distance
    return outer.then(inner + (outer.claim.right - inner.claim.left))


def _family_projectors(state: State) -> list[list[Expression]]:
    check_state(state)
    spanning = families(generic_state(state)).spanning
    return [[projector(state, mask) for mask in family] for family in spanning]


def projector_witness(state: State) -> Witness:
    """W = α − |ψ⟩⟨ψ|: the most tolerant witness of this kind, which takes the most settings.

    Args:
        state: The target, which may have symbols.

    Returns:
        The witness. Its α and its settings are worked out when they are first needed.

    >>> import genstab as gs
    >>> gs.witnesses.projector_witness(gs.states.ghz(20)).num_settings
    21
    """
    check_state(state)
    return Witness(union_bound([whole_product(state)]), name=EXACT)


def w_prime(state: State) -> Witness:
    """W′, with B = Σ over families of (the product of the family's projectors) − (families − 1).

    A family holds generators that are cheap to measure together, such as XX and ZZ on singlets or
    the two colours of a cluster state.

    Args:
        state: The target, which may have symbols.

    Returns:
        The witness. Its α and its settings are worked out when they are first needed.

    >>> import genstab as gs
    >>> gs.witnesses.w_prime(gs.states.chain(10)).noise_tolerance
    Fraction(6, 31)
    """
    return Witness(union_bound(map(product, _family_projectors(state))), name="W′")


def w_double_prime(state: State) -> Witness:
    """W″, with B = Σ Pᵢ − (n − 1): the cheapest witness, and the least tolerant.

    Args:
        state: The target, which may have symbols.

    Returns:
        The witness. Its α and its settings are worked out when they are first needed.

    >>> import genstab as gs
    >>> gs.witnesses.w_double_prime(gs.states.ring(8)).num_settings
    16
    """
    check_state(state)
    return Witness(union_bound(state.projectors()), name="W″")


def _halved(state: State, overlap: int, name: str) -> Witness:
    proofs = []
    for family in _family_projectors(state):
        middle = (len(family) + 1) // 2
        halves = [family[:middle], family[middle - overlap :]]
        proofs.append(common_divisor(product(half) for half in halves if half))
    return Witness(over_families(proofs), name=name)


def w_one(state: State) -> Witness:
    """W¹: W′ with each family's product split into two halves.

    Args:
        state: The target, which may have symbols.

    Returns:
        The witness. Its α and its settings are worked out when they are first needed.

    >>> import genstab as gs
    >>> gs.witnesses.w_one(gs.states.chain(10)).noise_tolerance
    Fraction(3, 26)
    """
    return _halved(state, 0, "W¹")


def w_two(state: State) -> Witness:
    """W²: as W¹, but the halves share the middle projector as a common divisor.

    Args:
        state: The target, which may have symbols.

    Returns:
        The witness. Its α and its settings are worked out when they are first needed.

    >>> import genstab as gs
    >>> gs.witnesses.w_two(gs.states.chain(10)).noise_tolerance
    Fraction(3, 20)
    """
    return _halved(state, 1, "W²")


def proposition_3(pairs: Iterable[int], num_pairs: int, *, ring: bool) -> int:
    """The paper's count of settings for a product of one family's projectors, with √SWAP gates.

    It is 3 for each gate that the pairs touch, but 15 for two neighbours and their three gates.
    It is an upper bound: `cover(..., minimum=True)` finds the true minimum.

    Args:
        pairs: The pairs in the product, numbered from 0.
        num_pairs: The pairs in the state.
        ring: Whether a gate joins the last pair to the first.

    Returns:
        The number of settings.

    Raises:
        GenstabError: If no pair is given, or one that the state lacks.

    >>> import genstab as gs
    >>> gs.witnesses.proposition_3([0, 1, 3], 6, ring=True)
    243
    """
    chosen = sorted(set(pairs))
    if not chosen or chosen[0] < 0 or chosen[-1] >= num_pairs:
        raise GenstabError(f"cannot use the pairs {chosen}; choose some of 0 to {num_pairs - 1}")
    before = chosen[-1] - num_pairs if ring else chosen[0] - 2
    gates = sum(min(b - a, 2) for a, b in pairwise([before, *chosen]))
    neighbours = len(chosen) == 2 and gates == 3
    if not ring:
        gates -= (chosen[0] == 0) + (chosen[-1] == num_pairs - 1)
    return 15 if neighbours and gates == 3 else int(3**gates)
