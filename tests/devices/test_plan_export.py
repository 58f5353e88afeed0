import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

import genstab as gs
from genstab.execution import circuits, to_qasm
from genstab.execution.devices import _manifest
from genstab.execution.devices.native._pair import NAMES, native_gate

PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}


def small_plan(state):
    return gs.plan(gs.optimize(state, method="paper"), shots=1000)


@pytest.fixture(scope="module")
def plan():
    # No symmetry of this state hides a wrong bit order.
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.H(a), cirq.SWAP(a, b) ** 0.3, cirq.H(b), cirq.H(c), cirq.CCZ(a, b, c)]
    return small_plan(gs.State.from_circuit(cirq.Circuit(gates, cirq.Y(c) ** 0.2)))


def expected(state, setting):
    """The chance of each outcome, from the eigenvectors of each axis."""
    rotation = np.eye(1)
    for axis in setting:
        vector = [axis == letter for letter in "XYZ"] if isinstance(axis, str) else axis
        operator = sum(v * cirq.unitary(p) for v, p in zip(vector, PAULIS.values(), strict=True))
        rotation = np.kron(rotation, np.linalg.eigh(-operator)[1].conj().T)
    return abs(rotation @ state.vector()) ** 2


def chances(circuit, order):
    vector = circuit.final_state_vector(
        qubit_order=order, ignore_terminal_measurements=True, dtype=np.complex128
    )
    return abs(vector) ** 2


@pytest.mark.parametrize("gateset", [None, *NAMES])
def test_circuits_measure_the_plans_settings(plan, gateset):
    state = plan.witness.state
    exported = circuits(plan, gateset)
    assert len(exported) == len(plan.settings)
    for circuit, setting in list(zip(exported, plan.settings, strict=True))[::9]:
        assert list(circuit[-1]) == [cirq.measure(*state.qubits, key="m")]
        assert np.allclose(chances(circuit, state.qubits), expected(state, setting), atol=1e-8)


@pytest.mark.parametrize("gateset", [None, *NAMES])
def test_qasm_reads_back_to_the_same_outcomes(plan, gateset):
    programs = to_qasm(plan, gateset)
    assert len(programs) == len(plan.settings)
    circuit = circuit_from_qasm(programs[1])
    wires = {
        cirq.measurement_key_name(op): op.qubits[0]
        for op in circuit.all_operations()
        if cirq.is_measurement(op)
    }
    found = chances(circuit, [wires[f"m_{i}"] for i in range(3)])
    assert np.allclose(found, expected(plan.witness.state, plan.settings[1]), atol=1e-8)


@pytest.mark.parametrize("name", NAMES)
def test_a_native_gate_stays_one_instruction_and_bases_add_no_depth(name):
    plan = small_plan(gs.states.cluster(2) if name == "syc" else gs.states.chain(2))
    gates = [op.gate for op in circuits(plan, name)[0].all_operations() if len(op.qubits) == 2]
    native = gates.count(native_gate(name))
    assert native == (2 if name == "syc" else 1)
    assert len(circuits(plan, name)[0]) <= 2 * native + 2
    assert to_qasm(plan, name)[0].count(f"\n{name} q[0],q[1];") == native


def test_circuits_for_a_device():
    plan = small_plan(gs.states.chain(4))
    device = gs.Device.virtual("weber")
    order = device.place(plan.witness.state)
    exported = circuits(plan, device=device)
    for circuit in exported:
        device.validate(circuit)
        assert circuit[-1].operations[0].qubits == order
    assert np.allclose(chances(exported[1], order), expected(plan.witness.state, plan.settings[1]))
    with pytest.raises(gs.GenstabError, match="its own gate set"):
        circuits(plan, "cz", device=device)


def test_export_refusals(plan, monkeypatch):
    with pytest.raises(gs.GenstabError, match="expected a Plan, not Witness"):
        to_qasm(plan.witness)
    monkeypatch.setattr(_manifest, "MAX_BASIS_CHANGES", 4)
    with pytest.raises(gs.LimitError, match="fewer settings"):
        circuits(plan)
