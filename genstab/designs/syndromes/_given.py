"""Proving or refuting a witness that a user wrote in the projectors."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

import cirq
import networkx as nx

from genstab._advice import PastLimit, Refusal, Remedy
from genstab._budget import Budget
from genstab._errors import GenstabError, LimitError
from genstab.algebra._display import set_text
from genstab.algebra._numbers import unresolved
from genstab.algebra._pauli import bits, mask_of
from genstab.designs._false import FalseWitnessError, false_on_target, false_witness
from genstab.designs.syndromes._certificate import MAX_QUBITS, Piece, cuts
from genstab.designs.syndromes._cones import Cones
from genstab.designs.syndromes._layout import Layout
from genstab.designs.syndromes._least import least_costs
from genstab.designs.syndromes._proving import Shortfall, certified
from genstab.designs.syndromes._witness import SyndromeWitness
from genstab.entanglement._alpha import alpha
from genstab.numerics._biseparable import lowest_product
from genstab.numerics.covering._cover import listed_cover, ruled_cover, smallest
from genstab.states._form import form_of
from genstab.states._projectors import (
    Claim,
    Expression,
    as_weight,
    monomial,
    polynomial,
    products_of,
    whole_product,
)
from genstab.witnesses._proof import FalseClaimError, prove
from genstab.witnesses._witness import Witness

_MOST_SHIFT = Fraction(1, 100)
"""The share of its lead that a witness may lose to the proof's inexactness."""
_MARGIN = 3e-5
"""The search aims this far past the threshold, to pay for its single precision."""
_TRIED_CUTS = 32
"""How many of the cuts that fell short are searched for a counterexample."""


def prove_witness(
    witness: Expression | Claim, *, name: str = "custom", time_limit: float | None = None
) -> SyndromeWitness | Witness:
    """Prove that a polynomial W in the projectors has no negative mean on a biseparable state.

    The proof is numerical. If W is tight, it holds for W plus a small constant, at most 1 % of
    −W on the target, and the `expression` of the result includes that constant. If the segments
    fall short but W is a multiple of a fidelity witness, that `Witness` is returned.

    Args:
        witness: W, or a claim `H >= c` about the mean on biseparable states.
        name: What reports call the witness.
        time_limit: Seconds after which to give up.

    Returns:
        The witness, with settings that measure it.

    Raises:
        FalseWitnessError: With a cut across which some state gives W a negative mean.
        GenstabError: If W is neither proved nor refuted.

    >>> import genstab as gs
    >>> state = gs.states.chain(8)
    >>> checks = [state.projectors(family) for family in ("XX", "YY", "ZZ")]
    >>> cost = sum(2 * sum(1 - p for p in P) + 1 - gs.witnesses.parity(P) for P in checks) / 3
    >>> gs.optimize(state, witness=cost >= 0.99).threshold
    Fraction(99, 100)
    """
    operator = witness.left - witness.right if isinstance(witness, Claim) else witness
    if not isinstance(operator, Expression):
        raise TypeError(f"expected a polynomial in projectors, not {type(witness).__name__}")
    if names := cirq.parameter_names(operator):
        raise unresolved(names)
    if not all(isinstance(weight, Fraction) for weight in products_of(operator).values()):
        raise GenstabError("a coefficient is not rational; give it as a float or a Fraction")
    if (lead := -operator.value()) <= 0:
        raise GenstabError(
            f"the polynomial is {-lead} on the target, so it cannot show that entangled; "
            "write it so that it is negative there"
        )
    try:
        return _proved(operator, lead, name, time_limit)
    except FalseWitnessError:
        raise
    except GenstabError:
        if (best := alpha(operator.state)).lower == 1 and best.cut:
            raise false_on_target(-float(lead), best.cut) from None
        raise


def _proved(
    operator: Expression, lead: Fraction, name: str, time_limit: float | None
) -> SyndromeWitness | Witness:
    """`lead` is minus the operator's value on the target."""
    state, cost = operator.state, operator + lead
    budget = Budget.of(time_limit, 120 + state.num_qubits / 2)
    try:
        layout = Layout.of(state)
        found = certified(cost, layout, float(lead) * (1 + _MARGIN), budget, lead)
        if found is None:
            more = Remedy("give more time", "time_limit")
            raise PastLimit("time ran out before every segment was proved", more)
    except LimitError:
        if exact := _as_fidelity_bound(operator, name):
            return exact
        raise
    certificate, shortfalls = found
    if (missing := lead - certificate.threshold) > 0:
        for sides in _whole_cuts(layout, shortfalls):
            _refute_across(operator, sides)
        if exact := _as_fidelity_bound(operator, name):
            return exact
    if missing > _MOST_SHIFT * lead:
        raise Refusal(
            "the polynomial was neither proved nor refuted: its segments show only a mean of at "
            f"least {-float(missing):.4g} on biseparable states",
            Remedy("add that much to it"),
        )
    return SyndromeWitness(certificate, smallest(ruled_cover(cost), listed_cover(cost)), name)


def _as_fidelity_bound(operator: Expression, name: str) -> Witness | None:
    """W as a multiple of α − B for some B ≤ |ψ⟩⟨ψ|, if it is one. This sees whole cuts."""
    if (upper := as_weight(alpha(operator.state).upper)) >= 1:
        return None
    bound = upper + operator * ((1 - upper) / operator.value())
    try:
        return Witness(prove(whole_product(operator.state) >= bound), name=name)
    except (FalseClaimError, LimitError):
        return None


def _whole_cuts(layout: Layout, shortfalls: Sequence[Shortfall]) -> Iterator[list[int]]:
    """The side of every qubit in cuts that fall short in a segment, and change nowhere else."""
    cones = Cones(form_of(layout.state))

    def whole(shortfall: Shortfall) -> list[int]:
        generators, shape = layout.segments[shortfall.segment]
        inside = list(cuts(shape.known))[shortfall.cut]
        given = dict(zip(cones.of(generators)[1], inside, strict=True))
        sides, side = [0] * len(layout.order), 0
        for qubit in layout.order[shortfall.segment + 1 :]:
            sides[qubit] = side = given.get(qubit, side)
        return sides

    def changes(sides: list[int]) -> int:
        return sum(sides[a] != sides[b] for a, b in itertools.pairwise(layout.order))

    # Cuts with one floor share their proof. The one that changes least is likeliest to break W.
    for floor in sorted({shortfall.floor for shortfall in shortfalls})[:_TRIED_CUTS]:
        yield min((whole(s) for s in shortfalls if s.floor == floor), key=changes)


def _refute_across(operator: Expression, sides: Sequence[int]) -> None:
    """Look for a product across the cut that differs from the target only where it must."""
    state = operator.state
    whole, qubits = Cones(form_of(state)).of(range(state.num_qubits))
    own = [sides[qubit] for qubit in qubits]
    left, places = whole.reduced((1 << state.num_qubits) - 1, own)
    graph = nx.empty_graph(left.size)
    for scope in (*(bits(g.support) for g in left.generators), *(gate[0] for gate in left.gates)):
        nx.add_path(graph, scope)
    split = (c for c in nx.connected_components(graph) if len({own[places[q]] for q in c}) > 1)
    region = mask_of(set().union(*split))
    if not 0 < region.bit_count() <= MAX_QUBITS + 2:
        return
    generators = tuple(index for index, g in enumerate(left.generators) if g.support & region)
    kept = mask_of(generators)
    others_pass = polynomial(
        state,
        (
            (monomial(check & (kept << 1 | 1) for check in key), weight)
            for key, weight in products_of(operator).items()
        ),
    )
    table = least_costs(others_pass, [generators])[generators]
    piece = Piece.of(whole, kept, own)
    value = lowest_product(piece.matrix(table), [piece.side], rounds=40).value
    if value < -1e-7 * abs(table).max():
        side = tuple(qubit for qubit, at in enumerate(sides) if at)
        text = f"a product of the qubits {set_text(side)} and the others"
        raise false_witness(value, side, None, text)
