import functools
import importlib

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.execution import circuits
from genstab.execution.devices._compile import preparation
from genstab.execution.devices.native._pair import synthesize


class OnlyThese(cirq.TwoQubitCompilationTargetGateset):
    """A user's gate set, which leaves Cirq's default pass that makes PhasedXZ gates in place."""

    def __init__(self, *gates):
        super().__init__(cirq.CZ, cirq.MeasurementGate, *gates)

    def _decompose_two_qubit_operation(self, op, moment_idx):
        return cirq.two_qubit_matrix_to_cz_operations(*op.qubits, cirq.unitary(op), False)

    def _decompose_single_qubit_operation(self, op, moment_idx):
        a, b, c = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(op))
        half, (q,) = cirq.X**0.5, op.qubits
        return [g(q) for g in (cirq.rz(a), half, cirq.rz(b + np.pi), half, cirq.rz(c + np.pi))]


def vendor(path):
    module, _, name = path.rpartition(".")
    pytest.importorskip(module.split(".")[0])
    return getattr(importlib.import_module(module), name)


@functools.cache
def lopsided():
    a, b, c = cirq.NamedQubit.range(3, prefix="ion")
    gates = [cirq.H(a), cirq.CNOT(a, b), cirq.X(c), cirq.CNOT(b, c), cirq.X(a) ** 0.3]
    state = gs.State.from_circuit(cirq.Circuit(gates, cirq.Y(c) ** 0.2))
    return gs.plan(gs.optimize(state, max_settings=2), 60, calibration_shots=4)


def chances(circuit):
    return abs(circuit.final_state_vector(ignore_terminal_measurements=True, dtype=complex)) ** 2


@pytest.mark.parametrize(
    "make",
    [
        lambda: vendor("cirq_aqt.aqt_target_gateset.AQTTargetGateset")(),
        lambda: vendor("cirq_ionq.IonQTargetGateset")(),
        lambda: vendor("cirq_ionq.AriaNativeGateset")(),
        lambda: vendor("cirq_pasqal.PasqalGateset")(),
        lambda: OnlyThese(cirq.ZPowGate, cirq.X**0.5),
    ],
)
def test_every_gate_that_is_exported_or_run_is_in_the_gate_set(make):
    class Strict(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            assert all(
                gateset.validate(cirq.resolve_parameters(program, p))
                for p in cirq.to_resolvers(params)
            )
            return cirq.Simulator().run_sweep(program, params, repetitions)

    gateset, plan = make(), lopsided().with_shots(8)
    for circuit, plain in zip(circuits(plan, gateset), circuits(plan), strict=True):
        assert gateset.validate(circuit)
        assert np.allclose(chances(circuit), chances(plain), atol=1e-7)
    counts = gs.run(plan, Strict(), gateset=gateset, seed=0)
    assert gs.analyze(plan, counts).fidelity_bound == pytest.approx(1)
    assert not counts.calibration[:, 0].any()


def test_aqts_local_simulator_runs_a_plan():
    sampler = vendor("cirq_aqt.AQTSamplerLocalSimulator")(simulate_ideal=True)
    counts = gs.run(lopsided(), sampler)
    assert counts.source == "simulated by AQTSamplerLocalSimulator"
    assert gs.analyze(lopsided(), counts).fidelity_bound == pytest.approx(1)


@pytest.mark.parametrize("name", ["IonQTargetGateset", "AriaNativeGateset"])
def test_ionqs_serializer_takes_the_circuits(name):
    for circuit in circuits(lopsided(), vendor(f"cirq_ionq.{name}")()):
        program = vendor("cirq_ionq.Serializer")().serialize_single_circuit(circuit)
        assert program.input["qubits"] == 3


def test_pasqals_device_takes_the_circuits():
    qubits = cirq.LineQubit.range(3)
    device = vendor("cirq_pasqal.PasqalVirtualDevice")(control_radius=2, qubits=qubits)
    for circuit in circuits(lopsided(), vendor("cirq_pasqal.PasqalGateset")(False)):
        device.validate_circuit(circuit)
        assert len(circuit[-2]) == 1


@pytest.mark.parametrize("seed", range(6))
def test_clifford_circuits_stay_clifford_on_cz(seed):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(4)
    gates = [cirq.H, cirq.S, cirq.Y**0.5, cirq.CNOT, cirq.ISWAP, cirq.SWAP, cirq.XX**0.5]
    ops = [g(*rng.permutation(qubits)[: g.num_qubits()]) for g in rng.choice(gates, 25)]
    state = gs.State.from_circuit(cirq.Circuit(map(cirq.H, qubits), ops))
    compiled = preparation(
        state, cirq.CZTargetGateset(allow_partial_czs=True) if seed % 2 else "cz"
    )
    tableau = cirq.CliffordSimulator().simulate(compiled, qubit_order=qubits).final_state
    assert abs(np.vdot(tableau.state_vector(), state.vector())) == pytest.approx(1)
    for gate in (op.gate for op in compiled.all_operations() if op.gate != cirq.CZ):
        assert not (
            np.array([gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent]) % 0.5
        ).any()


def test_clifford_gates_take_the_fewest_cz_and_run_on_a_stabilizer_sampler():
    gates = cirq.IdentityGate(2), cirq.CNOT, cirq.ISWAP, cirq.SWAP
    assert [len(synthesize(cirq.unitary(gate), "cz")) - 1 for gate in gates] == [0, 1, 2, 3]
    plan = gs.plan(gs.optimize(gs.states.ghz(4), max_settings=2), 30)
    counts = gs.run(plan, cirq.StabilizerSampler(), gateset="cz", seed=0)
    assert gs.analyze(plan, counts).fidelity_bound == pytest.approx(1)
