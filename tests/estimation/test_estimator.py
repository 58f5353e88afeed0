import itertools

import cirq
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st

import genstab as gs
from genstab.algebra._settings import as_setting, bloch_vectors
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import ruled_cover
from genstab.verdict.criteria import _polynomial as _readout
from genstab.verdict.estimation._estimator import Estimator


def estimator_of(bound, settings, shots):
    schedule = Schedule(bound.state, settings, shots)
    return Estimator(_readout.measured_observable(bound, schedule), schedule)


def outcomes(size):
    return (np.arange(2**size)[:, None] >> np.arange(size)[::-1] & 1).astype(np.uint8)


def assert_unbiased(witness, settings, seed=0):
    """On an arbitrary state, with unequal shots, and with some axes pointing the other way."""
    size, rng = witness.state.num_qubits, np.random.default_rng(seed)
    settings = [as_setting(bloch_vectors(s) * rng.choice([1, -1], (size, 1))) for s in settings]
    shots = rng.integers(1, 9, len(settings))
    rho = cirq.testing.random_density_matrix(2**size, random_state=seed)
    rho = (rho + reference.target(witness.state)) / 2
    estimator = estimator_of(witness.bound, settings, shots)
    assert estimator.complete
    total = estimator.constant
    for index, setting in enumerate(settings):
        scores = estimator.scores(index, outcomes(size))
        low, high = estimator.score_ranges()[:, index]
        assert low - 1e-12 <= scores.min() and scores.max() <= high + 1e-12
        total += shots[index] * reference.chances(rho, setting) @ scores
    assert total == pytest.approx(np.trace(reference.matrix(witness.terms()) @ rho).real, abs=1e-7)


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.integers(2, 4))
def test_both_kinds_of_cover_give_unbiased_estimates(seed, size):
    witness = gs.witnesses.w_two(gs.State.from_circuit(reference.random_circuit(seed, size)))
    assert_unbiased(witness, witness.settings, seed)
    assert_unbiased(witness, ruled_cover(witness.bound), seed)


@pytest.mark.parametrize("seed", range(4))
def test_any_ghz_state_takes_one_setting_more_than_its_qubits(seed):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(5)
    turns = [cirq.X, cirq.H, cirq.S, cirq.Y**0.5, cirq.rx(0.4), cirq.Z]
    circuit = gs.states.ghz(5).circuit + [turns[rng.integers(6)](q) for q in qubits * 2]
    witness = gs.witnesses.projector_witness(gs.State.from_circuit(circuit))
    assert witness.num_settings == 6
    assert_unbiased(witness, witness.settings, seed)


def test_filters_read_the_same_operator(monkeypatch):
    monkeypatch.setattr(_readout, "_LONG_PRODUCT", 1)
    state = gs.states.cluster(7)
    P = state.projectors()
    factors = [P[0], P[2] * P[4] * P[6], P[1] * P[3] * P[5]]
    proof = gs.witnesses.first_failure(factors, [[], [0], [0]])
    witness = gs.Witness(
        proof + gs.witnesses.observation([P[0], P[2]], [P[4]]) - P[0] * P[2] * (1 - P[4])
    )
    assert _readout.pauli_observable(witness.bound).filters
    assert_unbiased(witness, witness.settings)
    noise = gs.Noise.depolarize(0.1)
    rho = reference.noisy(reference.target(state), noise)
    wanted = 0.5 - np.trace(reference.matrix(witness.terms()) @ rho).real
    assert witness.expectation(noise) == pytest.approx(wanted)


def test_axes_that_are_slightly_off_are_paid_for():
    state = gs.states.ghz(3)
    bound = gs.witnesses.w_prime(state).bound

    def estimator(tilt):
        settings = ["ZZZ", as_setting([[np.cos(tilt), np.sin(tilt), 0]] * 3)]
        return estimator_of(bound, settings, [1, 1])

    assert estimator(5e-4).error >= np.sin(3 * 5e-4) / 2
    assert not estimator(5e-3).complete


def test_moments_match_the_dense_distribution():
    witness, noise = gs.witnesses.w_prime(gs.states.chain(4)), gs.Noise.depolarize(0.05)
    settings = list(witness.settings)
    estimator = estimator_of(witness.bound, settings, [2] * len(settings))
    rho = reference.noisy(reference.target(witness.state), noise)
    for index, (mean, variance) in enumerate(zip(*estimator.moments(noise), strict=True)):
        chances, scores = (
            reference.chances(rho, settings[index]),
            estimator.scores(index, outcomes(4)),
        )
        assert (mean, variance) == pytest.approx((chances @ scores, chances @ (scores - mean) ** 2))


def test_plans_spend_exactly_their_shots():
    witness = gs.witnesses.w_two(gs.states.chain(10))
    plan = gs.plan(witness, 1001)
    assert sum(plan.shots) == 1001
    assert plan.with_shots(54).shots == (1,) * 54
    assert plan.with_shots(54).fingerprint == plan.fingerprint
    assert gs.plan(gs.witnesses.w_one(witness.state), 1001).fingerprint != plan.fingerprint
    with pytest.raises(gs.GenstabError, match="at least 54"):
        gs.plan(witness, 53)


@pytest.mark.parametrize("seed", range(3))
def test_tomography_measures_a_state_with_final_rotations(seed):
    turns = [cirq.rx(0.4 + seed), cirq.rz(1.1), cirq.I]
    circuit = reference.random_circuit(seed, 3) + [
        turn(qubit) for turn, qubit in zip(turns, cirq.LineQubit.range(3), strict=True)
    ]
    witness = gs.witnesses.projector_witness(gs.State.from_circuit(circuit))
    assert_unbiased(witness, ["".join(s) for s in itertools.product("XYZ", repeat=3)], seed)


@pytest.mark.parametrize("state", [gs.states.ring(4), gs.State.from_vector([0.6, 0.8])])
def test_a_witness_without_any_variance_can_be_planned(state):
    assert sum(gs.plan(gs.optimize(state), 2000).shots) == 2000
