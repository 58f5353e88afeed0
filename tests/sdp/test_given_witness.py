import pickle
from fractions import Fraction

import cirq
import numpy as np
import pytest
import reference

import genstab as gs
from genstab.algebra._settings import as_setting
from genstab.designs._operators import observable_of, operator_from_json
from genstab.designs.sdp._counterexample import (
    FalseWitnessError,
    _nearest_to_target,
    _target_projected,
)
from genstab.designs.sdp._given import witness
from genstab.numerics._biseparable import lowest_product

GHZ = gs.states.ghz(3)
MERMIN = {"III": 2, "XXX": -1, "XYY": 1, "YXY": 1, "YYX": 1}


def terms(operator, size, labels=()):
    observable = observable_of(operator, size, labels)
    return observable.constant, observable.table.strings()


def generators(state, constant):
    """Tóth and Gühne's witness, which is one for a constant of n − 1."""
    return constant - sum(state.stabilizers)


@pytest.mark.parametrize("scale", [1, 1e-4, 1e9])
def test_mermin_is_proved_and_judged_at_any_scale(scale, reread):
    own = reread(witness(GHZ, {text: scale * value for text, value in MERMIN.items()}, assume=True))
    assert not own.assumed
    assert own._terms_()["witness_terms"] == pytest.approx(
        {k: scale * v for k, v in MERMIN.items()}, rel=1e-6
    )
    plan = gs.plan(own, 4000)
    verdicts = [
        gs.analyze(plan, gs.run(plan, noise=f"white:{p}", seed=0)).certified for p in (0.4, 0.5)
    ]
    assert verdicts == [True, False]


@pytest.mark.parametrize("constant", [1.5, 1.999999])
def test_a_false_witness_is_refused_with_the_state_that_breaks_it(constant):
    false = MERMIN | {"III": constant}
    with pytest.raises(FalseWitnessError, match="add at least") as caught:
        witness(GHZ, false, assume=True)
    error = pickle.loads(pickle.dumps(caught.value))
    assert np.vdot(error.vector, reference.matrix(false) @ error.vector) == pytest.approx(
        constant - 2
    )
    assert (
        np.linalg.matrix_rank(
            np.moveaxis(error.vector.reshape(2, 2, 2), error.side, 0).reshape(2, 4), 1e-9
        )
        == 1
    )


def test_a_witness_with_room_to_spare_keeps_its_own_zero():
    assert witness(GHZ, MERMIN | {"III": 3}).noise_tolerance == pytest.approx(0.25)


def tight_random_witness(seed, size):
    rng = np.random.default_rng(seed)
    found = {"".join(rng.choice(list("IXYZ"), size)): rng.normal() for _ in range(20)} | {
        "I" * size: 0
    }
    return found | {"I" * size: 1e-9 - lowest_product(reference.matrix(found), starts=30).value}


@pytest.mark.parametrize(("seed", "size"), [(0, 2), (1, 3), (2, 4)])
def test_random_operators_are_proved_down_to_their_least_biseparable_mean(seed, size):
    own = witness(gs.states.ghz(size), tight_random_witness(seed, size))
    assert 0 <= lowest_product(own.operator().matrix(), seed=1).value < 1e-3


def test_a_false_witness_that_the_search_misses_is_still_not_proved(monkeypatch):
    monkeypatch.setattr("genstab.designs.sdp._given.refute", lambda *_: None)
    with pytest.raises(gs.GenstabError, match=r"not be broken or proved; add 0\.50.*assume"):
        witness(GHZ, MERMIN | {"III": 1.5})
    assert witness(GHZ, MERMIN | {"III": 1.5}, assume=True).assumed


@pytest.mark.parametrize(
    "state",
    [
        pytest.param(gs.states.cluster(7), marks=pytest.mark.slow),
        gs.states.cluster(24),
        gs.states.ghz(20),
    ],
)
def test_a_large_witness_is_assumed_unless_it_is_broken(state, reread):
    size = state.num_qubits
    with pytest.raises(gs.GenstabError, match=r"up to 6 qubits.*assume"):
        witness(state, generators(state, size - 1))
    with pytest.raises(FalseWitnessError) as caught:
        witness(state, generators(state, size - 1.1), assume=True)
    assert caught.value.value == pytest.approx(-0.1)
    own = reread(witness(state, generators(state, size - 1), assume=True))
    assert own.noise_tolerance == pytest.approx(1 / size)
    plan = gs.plan(own, 2000)
    report = gs.analyze(plan, gs.run(plan, seed=0))
    assert report.certified
    assert any("witness is assumed" in sentence for sentence in report.assumptions)


@pytest.mark.slow
@pytest.mark.parametrize("size", [10, 20])
def test_too_low_an_alpha_is_caught_at_any_length(size):
    state = gs.states.chain(size)
    true = gs.optimize(state, 27).operator()
    assert witness(state, true, assume=True).assumed
    with pytest.raises(FalseWitnessError):
        witness(state, true - 0.1, assume=True)


def test_the_projected_target_has_the_mean_of_its_vector():
    state, operator = gs.states.chain(4, cirq.ISWAP**0.3), tight_random_witness(3, 4)
    observable = observable_of(operator, 4)
    nearest, [projected] = (
        _nearest_to_target(observable, state),
        _target_projected(observable, state),
    )
    dense = np.vdot(nearest.vector, reference.matrix(operator) @ nearest.vector).real
    assert (nearest.value, projected.value) == pytest.approx((dense, dense))


def test_tilted_settings_serve_if_their_span_holds_the_witness():
    own, rho = (
        witness(gs.states.ghz(2), {"II": 1, "XX": -1, "ZZ": -1}),
        reference.target(gs.states.ghz(2)),
    )

    def counts(angles):
        settings = [as_setting([(np.sin(a), 0, np.cos(a))] * 2) for a in angles]
        tallies = (
            np.rint(1e4 * reference.chances(0.8 * rho + 0.05 * np.eye(4), s)).astype(int)
            for s in settings
        )
        return gs.Counts.from_dict(
            {
                s: dict(zip(["00", "01", "10", "11"], t.tolist(), strict=True))
                for s, t in zip(settings, tallies, strict=True)
            }
        )

    assert gs.analyze(own, counts([0.3, 1.1, 2.2])).certified
    with pytest.raises(gs.GenstabError, match="lack"):
        gs.analyze(own, counts([0.3, 1.1]))


def test_each_kind_of_operator_is_read_alike():
    a, b, c = cirq.LineQubit.range(3)
    grid = cirq.GridQubit.rect(1, 3)[::-1]
    expected = (0.5, {"XYI": -2.0})
    assert terms({"III": "1/2", "xy i": "−2"}, 3) == expected
    assert terms(gs.PauliSum({"III": Fraction(1, 2), "XYI": -2 + 1e-17j}), 3) == expected
    assert terms(0.5 - 2 * cirq.X(a) * cirq.Y(b), 3) == expected
    assert terms(0.5 - 2 * cirq.X(grid[0]) * cirq.Y(grid[1]), 3, grid) == expected
    assert terms(0.5 - 2 * cirq.X(c) * cirq.Y(a), 3, [c, a, b]) == expected
    assert terms({"witness_terms": {"III": 0.5, "XYI": -2}}, 3) == expected
    assert terms(cirq.DensePauliString("XYI"), 3) == (0, {"XYI": 1})
    assert operator_from_json({"Z": "2/3"}) == {"Z": Fraction(2, 3)}


@pytest.mark.slow
def test_an_openfermion_operator_is_padded_to_the_state():
    import openfermion

    assert terms(openfermion.QubitOperator("0.5 [] - 2 [X0 Y1]"), 3) == (0.5, {"XYI": -2.0})


@pytest.mark.parametrize(
    ("operator", "cause"),
    [
        ({}, "a number for each"),
        ([["XXX", 1]], "no sum of Pauli"),
        ({"XXA": 1}, "no Pauli string"),
        ({"XXX": 1, "XX": 1}, "differ in length"),
        ({"XX": 1}, "on 2 qubits, not 3"),
        ({"XXX": 1, "xxx": 1}, "twice"),
        ({"XXX": True}, "give a number"),
        ({"XXX": "1/0"}, "give a number"),
        ({"XXX": "1,5"}, "give a number"),
        ({"XXX": "nan"}, "not finite"),
        ({"XXX": 10**400}, "scale the operator down"),
        ({"XXX": 1j}, "not Hermitian"),
        ({"III": 1}, "constant"),
        ({"III": 1, "XXX": 1e-9}, "scale it up"),
        ({"terms": {"XXX": 1}}, "no witness"),
        (cirq.X(cirq.LineQubit(3)), "cannot tell"),
    ],
)
def test_bad_operators_are_refused_by_cause(operator, cause):
    with pytest.raises(gs.GenstabError, match=cause):
        witness(GHZ, operator)
