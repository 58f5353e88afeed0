"""Running and exporting a state that is post-selected on flag qubits."""

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.execution.running._pilot import pilot
from genstab.measurement._counts import recorded_flips


def flagged_ghz(size, flags):
    """Each flag checks the parity of two neighbours. The first lies amid the data, and shows 1."""
    qubits = cirq.LineQubit.range(size + flags)
    checks = [qubits[1], *qubits[size + 1 :]]
    data = [qubit for qubit in qubits if qubit not in checks]
    circuit = cirq.Circuit(cirq.H(data[0]), map(cirq.CNOT, data, data[1:]), cirq.X(checks[0]))
    for k, flag in enumerate(checks):
        a, b = data[k * size // flags :][:2]
        # Through one neighbour, so that the gates fit a square grid.
        circuit.append([cirq.CNOT(a, b), cirq.CNOT(b, flag), cirq.CNOT(a, b)])
    return gs.State.from_circuit(circuit).postselect({q.x: int(q.x == 1) for q in checks})


def plan_for(state, shots=1000):
    return gs.plan(gs.optimize(state, max_settings=2), shots, calibration_shots=shots)


def by_manifest(plan, symmetrise):
    manifest = gs.execution.Manifest.of(plan, programs=12, seed=1, symmetrise=symmetrise)
    circuits = gs.execution.circuits(plan, manifest=manifest)
    return manifest.counts([cirq.sample(c, repetitions=manifest.shots) for c in circuits])


@pytest.mark.parametrize(
    ("take", "unflipped"),
    [
        (lambda plan: gs.run(plan, noise="readout:0.01,0.03", seed=1), (1,)),
        pytest.param(
            lambda plan: gs.run(plan, device="willow_pink", seed=1), (1,), marks=pytest.mark.slow
        ),
        pytest.param(
            lambda plan: pilot(plan, gs.Device.virtual("willow_pink"), 1),
            (1,),
            marks=pytest.mark.slow,
        ),
        (lambda plan: by_manifest(plan, True), (1,)),
        (lambda plan: by_manifest(plan, False), ()),
    ],
)
def test_the_flags_are_measured_and_calibrated_but_not_flipped(take, unflipped):
    plan = plan_for(flagged_ghz(3, 1))
    counts = take(plan)
    assert set(counts.settings) == {"XZXX", "ZZZZ"}
    assert recorded_flips(counts).unflipped == unflipped
    assert (counts.calibration[:, 0] < 0.1 * counts.calibration[:, 1]).all()
    kept = counts.postselect({1: 1})
    assert sum(kept.shots) > 0.9 * sum(counts.shots)
    assert gs.analyze(plan.witness, kept).certified


def test_a_flag_is_read_with_its_own_error_in_every_shot():
    plan = plan_for(flagged_ghz(3, 1), 4000)
    counts = gs.run(plan, noise="readout:0,0.2", seed=1)
    assert sum(counts.postselect({1: 1}).shots) / 4000 == pytest.approx(0.8, abs=0.025)


@pytest.mark.slow
def test_ghz_on_120_qubits_with_8_flags_runs():
    plan = plan_for(flagged_ghz(120, 8), 20_000)
    counts = gs.run(plan, noise="readout:0.0005,0.002", seed=1)
    assert (counts.num_qubits, counts.shots) == (128, plan.shots)
    assert np.shape(counts.calibration) == (128, 2)
    assert gs.analyze(plan, counts).certified
