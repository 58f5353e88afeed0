"""Polynomials that a user writes by hand."""

import itertools
from fractions import Fraction

import cirq
import pytest
import reference
import sympy

import genstab as gs
from genstab.designs.syndromes._given import prove_witness
from genstab.numerics._biseparable import lowest_product


def runs_and_alike(state, alike):
    """2·(runs of failing singlets) + alike·(neighbours that fail with the same Pauli)."""
    families = [state.projectors(name) for name in ("XX", "YY", "ZZ")]
    whole = [x * z for x, _, z in zip(*families, strict=True)]
    cost = 2 * (1 - whole[0])
    for left, right in itertools.pairwise(range(len(whole))):
        same = sum((P[left] - whole[left]) * (P[right] - whole[right]) for P in families)
        cost += 2 * whole[left] * (1 - whole[right]) + alike * same
    return cost


def test_a_tight_polynomial_is_proved_with_a_small_shift():
    cost = runs_and_alike(gs.states.chain(12), Fraction(2, 3))
    witness = prove_witness(cost >= 1)
    assert witness.cost == cost
    assert 0.999 < witness.threshold < 1


def test_one_with_room_is_proved_as_it_stands():
    operator = 3 * runs_and_alike(gs.states.chain(8), 1) - Fraction(29, 10)
    assert prove_witness(operator).expression == operator


@pytest.mark.parametrize("size", [6, 40])
def test_a_false_one_is_refuted_with_a_cut(size):
    operator = runs_and_alike(gs.states.chain(size), Fraction(1, 2)) - 1
    with pytest.raises(gs.FalseWitnessError) as caught:
        prove_witness(operator)
    # The product nearest to the target costs 2·3/8 + 3/8 of the cost of failing alike.
    assert caught.value.value <= -1 / 16 + 1e-6
    if size == 6:
        matrix = reference.matrix(operator.operator().terms)
        lowest = lowest_product(matrix, [caught.value.side]).value
        assert lowest <= caught.value.value + 1e-6


def test_a_small_excess_is_refuted_and_not_shifted_away():
    with pytest.raises(gs.FalseWitnessError):
        prove_witness(runs_and_alike(gs.states.chain(8), Fraction(2, 3)) >= 1.001)


def test_costs_for_one_gate_are_refuted_on_another():
    with pytest.raises(gs.FalseWitnessError):
        prove_witness(runs_and_alike(gs.states.chain(8, cirq.ISWAP**0.5), Fraction(2, 3)) >= 1)


def test_segments_reach_round_a_ring():
    state = gs.states.ring(10, cirq.ISWAP**0.5)
    pairs = zip(state.projectors("XX"), state.projectors("ZZ"), strict=True)
    assert prove_witness(sum(2 - 2 * x * z for x, z in pairs) >= 0.99).threshold == Fraction(
        99, 100
    )


def test_a_fidelity_witness_is_known_where_segments_are_too_wide():
    state = gs.states.ghz(12)
    witness = prove_witness(1 - 2 * gs.witnesses.product(state.projectors()))
    assert witness == gs.witnesses.projector_witness(state)


def test_bad_polynomials_are_refused():
    P = gs.states.chain(8).projectors()
    with pytest.raises(gs.GenstabError, match="on the target"):
        prove_witness(P[0])
    with pytest.raises(gs.GenstabError, match="value"):
        prove_witness(-sympy.Symbol("t") * P[0])
    with pytest.raises(gs.FalseWitnessError):
        prove_witness(0.5 - P[0])
