"""What a user reads: derivations, messages for mixed kinds, and notebook displays."""

import re

import attrs
import cirq
import pytest

import genstab as gs
from genstab import witnesses
from genstab.algebra._display import cut_text
from genstab.witnesses import cover, product, prove, union_bound

STATE = gs.states.chain(6)
P, S = STATE.projectors(), STATE.stabilizers[0]


@pytest.mark.parametrize("size, budget", [(6, 27), (6, 16), (10, 18)])
def test_each_step_of_a_derivation_says_something_new(size, budget):
    witness = gs.optimize(gs.states.chain(size), budget)
    steps = re.findall(r"\((\d+)\) (.*) >= (.*)\n    by (.*)", witness.derivation())
    assert len({(left, right) for _, left, right, _ in steps}) == len(steps) > 0
    for place, (number, left, right, reason) in enumerate(steps, start=1):
        assert int(number) == place and left != right
        assert all(int(source) < place for source in re.findall(r"\((\d+)\)", reason))
    assert steps[-1][2] == str(witness.bound)


def test_a_proof_of_nothing_has_no_steps():
    assert "(1)" not in witnesses.projector_witness(STATE).derivation()
    padded = union_bound(P[:2]).then(prove(P[0] + P[1] - 1 >= P[0] + P[1] - 1)) * 1 + 0
    assert padded.derivation() == union_bound(P[:2]).derivation()


@pytest.mark.parametrize("operator", [S, gs.PauliSum({"XXIIII": 1}), S.to_cirq()])
@pytest.mark.parametrize(
    "slip",
    [
        lambda s: product(P) >= s,
        lambda s: s <= product(P),
        lambda s: s + P[0],
        lambda s: P[0] * s,
        lambda s: union_bound(P) - s,
        lambda s: union_bound([s]),
        cover,
        prove,
        gs.Witness,
    ],
)
def test_pauli_sums_among_projectors_get_a_way_forward(slip, operator):
    with pytest.raises(gs.GenstabError, match=r"stabilizer i is 2\*P\[i\] - 1"):
        slip(operator)


def test_the_way_forward_works():
    assert gs.optimize(
        gs.states.ghz(2), witness=gs.PauliSum({"II": 1, "XX": -1, "ZZ": -1})
    ).settings
    assert (2 * P[0] - 1).operator() == S != P[0]


def test_equal_witnesses_have_equal_settings(tmp_path):
    found = gs.optimize(STATE, 27)
    gs.io.save(found, tmp_path / "witness.json")
    loaded = gs.io.load(tmp_path / "witness.json")
    assert loaded == found and loaded.settings == found.settings == list(found.settings)
    vast = [witnesses.projector_witness(gs.states.chain(60)) for _ in range(2)]
    assert vast[0] == vast[1] and vast[0].settings == vast[1].settings
    assert found.settings != witnesses.w_prime(STATE).settings
    for other in (gs.Witness(found.proof), found.with_effort(0)):
        assert (other == found) == (list(other.settings) == list(found.settings))


def test_operators_are_frozen():
    for operator in (S, S * 2, gs.GeneralizedStabilizer({"X": 1})):
        with pytest.raises(attrs.exceptions.FrozenInstanceError):
            operator._terms = {}


def test_a_notebook_shows_operators_as_sums():
    pretty = pytest.importorskip("IPython.lib.pretty").pretty
    assert str(S) in pretty(STATE.stabilizers)
    assert str(STATE.circuit) in pretty(STATE)
    for value in (gs.alpha(STATE), gs.frontier(STATE, 16), gs.plan(witnesses.w_two(STATE))):
        assert pretty(value) == str(value)
    long = product(P[::2] + P[1:2]).operator()
    assert f"({len(long)} terms)" in pretty(long) and "cdots" in long._repr_latex_()
    inexact = witnesses.w_prime(gs.states.chain(4, cirq.SWAP**0.3))
    assert inexact.latex().startswith(r"\mathcal{W} = 1.")


def test_a_cut_is_two_sets():
    assert cut_text([9, 7], 12) == "{7, 9} | {0–6, 8, 10, 11}"
    assert cut_text(range(0, 100, 2), 100).startswith("{0, 2, 4, 6, 8, 10, …, 98} | {1, 3,")
