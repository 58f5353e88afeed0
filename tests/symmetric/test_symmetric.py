import functools
import json
import math
from pathlib import Path

import cirq
import numpy as np
import pytest
import reference
import sympy

import genstab as gs
from genstab.algebra._settings import as_setting, bloch_vectors
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs._saving import from_record, to_record
from genstab.designs.symmetric._bound import SymmetricBound
from genstab.designs.symmetric._design import design
from genstab.designs.symmetric._measured import measured
from genstab.measurement._schedule import Schedule
from genstab.search import _optimize as search
from genstab.states._symmetric import symmetric_form

SIGMAS = np.array([reference.PAULIS[letter] for letter in "XYZ"])
Z = [0, 0, 1]


def with_gates(state, seed):
    """The state after a random gate on each qubit, and the rotation that each gate is."""
    gates = [cirq.testing.random_unitary(2, random_state=seed + q.x) for q in state.qubits]
    circuit = cirq.Circuit(
        state.circuit, map(cirq.MatrixGate.on, map(cirq.MatrixGate, gates), state.qubits)
    )
    turns = [np.einsum("iab,jba->ij", SIGMAS, u @ SIGMAS @ u.conj().T).real / 2 for u in gates]
    return gs.State.from_circuit(circuit), np.array(turns)


def random_symmetric(size, seed):
    shells = np.random.default_rng(seed).normal(size=(size + 1, 2)) @ [1, 1j]
    vector = shells[np.bitwise_count(np.arange(2**size))]
    return gs.State.from_vector(vector / np.linalg.norm(vector))


def best(state, axes, turns=None, shots=10**5):
    turns = np.tile(np.eye(3), (state.num_qubits, 1, 1)) if turns is None else turns
    settings = [as_setting(turns @ (axis / np.linalg.norm(axis))) for axis in np.array(axes)]
    return measured(state, Schedule(state, settings, [shots] * len(settings)))


def scan(angles):
    return [[math.cos(angle), math.sin(angle), 0] for angle in angles]


def measured_matrix(found):
    """B, built from the very observable that the counts are scored by."""
    size = found.state.num_qubits
    schedule = Schedule(found.state, found.settings, [1] * found.num_settings)
    cost = found._criteria_(schedule)[0].cost
    ones = np.bitwise_count(np.arange(2**size)).astype(int)
    pieces = [(axes, weight * (-1.0) ** ones) for weight, axes in cost.rotated]
    for part in cost.parts:
        if getattr(part, "outcomes", None) is None:
            pieces.append((part.axes, part.values[ones]))
        else:
            places = part.outcomes @ (1 << np.arange(size)[::-1])
            pieces.append((part.axes, np.bincount(places, part.values, 2**size)))
    total = (1 - cost.constant) * np.eye(2**size, dtype=complex)
    for axes, values in pieces:
        bases = [np.linalg.eigh(-np.tensordot(axis, SIGMAS, 1))[1] for axis in axes]
        basis = functools.reduce(np.kron, bases)
        total -= (basis * values) @ basis.conj().T
    return total


def gap(found):
    return np.linalg.eigvalsh(reference.target(found.state) - measured_matrix(found))


@pytest.mark.parametrize("turn", [False, True])
@pytest.mark.parametrize(
    "state",
    [gs.states.ghz(2), gs.states.ghz(5), gs.states.w(3), gs.states.w(6), gs.states.dicke(6, 3),
     gs.states.dicke(7, 5), random_symmetric(4, 0)],
    ids=str,
)  # fmt: skip
def test_the_design_measures_the_projector(state, turn):
    state = with_gates(state, 5)[0] if turn else state
    found = design(state)
    assert isinstance(found, gs.Witness)
    assert found.num_settings <= math.comb(state.num_qubits + 2, 2)
    assert -1e-13 < gap(found).min() <= gap(found).max() < 1e-8


def test_a_state_is_symmetric_whatever_its_circuit():
    q = cirq.LineQubit.range(31)
    tree = cirq.Circuit(cirq.H(q[0]), (cirq.CNOT(q[(k - 1) // 2], q[k]) for k in range(1, 31)))
    assert symmetric_form(gs.State.from_circuit(tree)).shells == [0, 31]
    assert symmetric_form(gs.states.cluster(3)).shells == [0, 3]
    assert len(symmetric_form(gs.State.from_vector(gs.states.dicke(12, 2).vector())).shells) == 1
    near = cirq.Circuit(gs.states.w(5).circuit, cirq.XX(q[0], q[3]) ** 0.001)
    for state in (gs.states.cluster(4), gs.states.grid(4, 4), gs.State.from_circuit(near)):
        assert symmetric_form(state) is None


@pytest.mark.parametrize(("state", "most"), [(gs.states.dicke(8, 4), 45), (gs.states.w(20), 41)])
def test_large_targets_take_few_settings(state, most):
    found = design(state, global_axes=True)
    assert found.num_settings <= most and found.bound.value() == 1
    assert all(np.ptp(bloch_vectors(setting), axis=0).max() < 1e-12 for setting in found.settings)


def test_axes_that_follow_each_qubits_gate_are_not_global():
    assert design(with_gates(gs.states.w(4), 0)[0], global_axes=True) is None


def test_few_settings_give_a_weaker_bound_only_when_asked_for():
    state = gs.states.dicke(4, 2)
    found = design(state, max_settings=3, global_axes=True)
    assert design(state, max_settings=3) is None and isinstance(found, SymmetricBound)
    assert found.num_settings == 3 and found.noise_tolerance > 0.1 and gap(found).min() > -1e-13


@pytest.mark.parametrize("seed", range(8))
def test_any_axes_give_a_true_bound(seed):
    rng = np.random.default_rng(seed)
    plain = [gs.states.w(4), gs.states.dicke(4, 2), gs.states.ghz(4), random_symmetric(3, seed)]
    state, turns = with_gates(plain[seed % 4], seed)
    found = best(state, [Z, *rng.normal(size=(7, 3)), *scan([0.1, 0.9])], turns)
    matrix, pure = measured_matrix(found), reference.target(state)
    assert gap(found).min() > -1e-13
    lead = np.vdot(pure, matrix).real - float(found.alpha.upper)
    slope = np.vdot(pure, matrix).real - matrix.trace().real / len(matrix)
    assert float(found.noise_tolerance) == pytest.approx(max(0, lead / slope), abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_any_parity_scan_gives_a_true_bound(seed):
    state, turns = with_gates(gs.states.ghz(6), seed)
    angles = [0, *np.random.default_rng(seed).uniform(0, 7, 2 * seed)]
    found = best(state, [[0, 0, (-1) ** seed], *scan(angles)], turns)
    assert gap(found).min() > -1e-13 and found.noise_tolerance > 0.32
    assert isinstance(found, gs.Witness) or seed < 4


def test_five_axes_give_the_fidelity_of_w3():
    found = best(gs.states.w(3), [Z, [1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]])
    assert isinstance(found, gs.Witness) and gap(found).max() < 1e-9


def test_a_long_scan_is_scored_by_parities():
    state = gs.states.ghz(60)
    even = best(state, [Z, *scan(np.arange(122) * math.pi / 61)])
    cost = even._criteria_(Schedule(state, even.settings, [1] * 62))[0].cost
    assert isinstance(even, gs.Witness) and (len(cost.rotated), len(cost.parts)) == (61, 1)
    # One period of the fringe cannot tell the coherences apart, and the populations pay for it.
    period = best(state, [Z, *scan(np.linspace(0, math.pi / 30, 12))])
    assert period.noise_tolerance > 0.33
    # With no populations, the coherence alone bounds the fidelity.
    alone = best(state, scan(np.arange(61) * math.pi / 61))
    assert alone.noise_tolerance == pytest.approx(0.5, abs=1e-3)


def test_too_few_axes_give_nothing():
    assert best(gs.states.w(4), [Z]) is None
    assert best(gs.states.cluster(4), [Z, [1, 0, 0]]) is None


def test_the_estimate_and_the_forecast_are_the_fidelity_that_cirq_finds():
    state = with_gates(gs.states.dicke(5, 2), 1)[0]
    noisy = cirq.Circuit(state.circuit, cirq.depolarize(0.04).on_each(state.qubits))
    fidelity = np.vdot(reference.target(state), cirq.final_density_matrix(noisy)).real
    found, p = design(state), sympy.Symbol("p")
    value = float(found.alpha.upper) - fidelity
    assert found.expectation("depolarize:0.04") == pytest.approx(value, abs=1e-5)
    assert found.expectation(gs.Noise.depolarize(p)).subs(p, 0.04) == pytest.approx(value, abs=1e-5)
    plan = gs.plan(found, 40_000)
    report = gs.analyze(plan, gs.run(plan, noise="depolarize:0.04", seed=0))
    assert report.fidelity_bound == pytest.approx(fidelity, abs=4 * report.standard_error)
    assert report.certified


def test_the_witness_keeps_its_pauli_terms_and_accepts_pauli_counts():
    found = design(gs.states.w(4))
    assert np.allclose(reference.matrix(found.terms()), reference.target(found.state))
    counts = gs.run(gs.plan(gs.Witness(found.proof), 4000), seed=0)
    assert gs.analyze(found, counts).fidelity_bound == pytest.approx(1, abs=0.05)


def test_a_record_is_checked_again():
    found = design(with_gates(gs.states.w(4), 2)[0])
    record = json.loads(json.dumps(to_record(found)))
    assert from_record(SymmetricBound, found.state, record) == found
    inflated = {**record, "values": array_to_record(1.5 * array_from_record(record["values"]))}
    edited = from_record(SymmetricBound, found.state, inflated)
    assert isinstance(edited, SymmetricBound) and gap(edited).min() > -1e-13
    for key in ("turns", "axes", "values"):
        array = array_from_record(record[key])
        for bad in (None, array_to_record(array[1:]), array_to_record(0 * array)):
            with pytest.raises(gs.GenstabError):
                from_record(SymmetricBound, found.state, {**record, key: bad})
    with pytest.raises(gs.GenstabError, match="do not fit the state"):
        from_record(SymmetricBound, gs.states.cluster(4), record)


def test_the_saved_sample_opens():
    plan = gs.io.load(Path(__file__).parents[1] / "io/samples/v2/symmetric_plan.json")
    assert isinstance(plan.witness, gs.Witness) and len(plan.settings) == 5
    assert -1e-13 < gap(plan.witness).min() <= gap(plan.witness).max() < 1e-8


@pytest.mark.slow
def test_past_ten_qubits_the_terms_are_those_of_the_pauli_search():
    state = gs.states.w(11)
    pauli = search.optimize(state)
    assert gs.optimize(state).terms() == pauli.terms()
    assert gs.optimize(state).num_settings < pauli.num_settings


def test_a_large_w_state_gets_a_bound_from_axes_that_do_not_span_it():
    axes = np.random.default_rng(0).normal(size=(12, 3)) * [0.3, 0.3, 0] + Z
    assert 0.02 < best(gs.states.w(24), [Z, *axes]).noise_tolerance < 1 / 24
