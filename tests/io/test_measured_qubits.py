"""A file that measures some of its qubits means the state of those."""

from pathlib import Path

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.states._kept import kept_note

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
pytestmark = pytest.mark.filterwarnings("error::genstab.GenstabWarning")


def program(size, gates, measured):
    reads = "".join(f"measure q[{q}] -> c[{bit}];" for bit, q in enumerate(measured))
    return f"{HEAD}qreg q[{size}]; creg c[{len(measured)}]; {gates} {reads}"


def assert_is_marginal(read, size, gates, measured):
    """Against the density matrix of the same gates with no measurement."""
    whole, state = read(f"{HEAD}qreg q[{size}]; {gates}"), read(program(size, gates, measured))
    marginal = cirq.density_matrix_from_state_vector(whole.vector(), measured)
    assert state.labels == tuple(f"q[{q}]" for q in measured)
    assert np.vdot(state.vector(), marginal @ state.vector()) == pytest.approx(1, abs=1e-9)


PAIR = "ry(0.7) q[0]; cx q[0], q[1]; rx(0.2) q[1];"


@pytest.mark.parametrize(
    "gates, measured",
    [
        (PAIR, [1, 0]),
        (PAIR + "h q[2]; cx q[2], q[3];", [0, 4, 1]),
        (PAIR + "h q[3]; swap q[1], q[3]; cry(1) q[3], q[2];", [3, 0, 2]),
        (PAIR + "cx q[1], q[4]; h q[1]; cz q[4], q[1]; h q[1]; t q[4];", [4, 0]),
        (PAIR + "x q[2]; cx q[2], q[1];", [0, 1]),
        (
            PAIR + "h q[2]; ccx q[1], q[2], q[3]; crx(1) q[3], q[0]; ccx q[1], q[2], q[3];",
            [2, 0, 1],
        ),
        ("h q[0]; cx q[0], q[1]; cx q[1], q[2]; cx q[0], q[1]; t q[2]; sx q[0];", [2, 0]),
    ],
)
def test_qubits_that_end_unentangled_drop_out(read, gates, measured):
    assert_is_marginal(read, 5, gates, measured)


@pytest.mark.parametrize("gate", ["h", "ry(0.3)"])
def test_an_entangled_qubit_keeps_the_whole_register_and_is_named(read, gate):
    gates = f"{gate} q[0]; cx q[0], q[1]; cx q[1], q[3]; cx q[3], q[2]; cx q[1], q[3];"
    with pytest.warns(gs.GenstabWarning, match=r"stays entangled \(q\[2\]\)"):
        state = read(program(5, gates, [0, 1]))
    assert state.num_qubits == 5 and kept_note(state) is None


def test_an_ancilla_leaves_a_large_clifford_circuit(read):
    bridges = "".join(
        f"cx q[{i}], q[40]; cx q[40], q[{i + 1}]; cx q[{i}], q[40];" for i in range(39)
    )
    state = read(program(41, f"h q[0]; {bridges}", range(40)))
    assert state.num_qubits == 40
    for generator in state.stabilizers:
        [(text, sign)] = generator.terms.items()
        assert sign == 1 and (text == "X" * 40 or text.replace("I", "") == "ZZ")


def test_the_kept_qubits_are_said_and_saved(read, saved):
    state = read(program(30, "h q[21]; cx q[21], q[4];", [21, 4]))
    note = "The state is on 2 of the circuit's 30 qubits: q[21], q[4]."
    plan = gs.io.load(saved(gs.plan(gs.optimize(state, max_settings=2), shots=100)))
    sample = gs.io.load(Path(__file__).parent / "samples/v2/state_of_some_qubits.json")
    assert kept_note(state) == kept_note(plan.state) == kept_note(sample) == note


def test_bits_that_could_be_taken_for_qubits_are_flagged(read):
    with pytest.warns(gs.GenstabWarning, match="read by qubit"):
        read(f"{HEAD}qreg q[3]; creg c[3]; measure q[2] -> c[0];")
    assert read(f"{HEAD}qreg q[3]; creg c[3]; measure q[2] -> c[2];").labels == ("q[2]",)


def test_physical_qubits_go_by_their_bits_or_else_by_number(read):
    text = "OPENQASM 3; bit[2] c; x $17; h $3;"
    assert read(text).labels == ("$3", "$17")
    state = read(text + "c[1] = measure $3; c[0] = measure $17;")
    assert state.labels == ("$17", "$3")
    assert np.abs(state.vector()) ** 2 == pytest.approx([0, 0, 0.5, 0.5])


def test_cirq_json_follows_its_measurement(read):
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.SWAP(b, c), cirq.measure(c, a))
    assert read(cirq.to_json(circuit)).labels == (c, a)


@pytest.mark.slow
@pytest.mark.parametrize("level", [1, 3])
def test_a_circuit_that_qiskit_routed_keeps_its_state_and_its_witness(read, level):
    qiskit = pytest.importorskip("qiskit")
    from qiskit import qasm2, qasm3, transpiler

    ring = gs.states.ring(6)
    circuit = qiskit.QuantumCircuit(6)
    for op in ring.circuit.all_operations():
        circuit.unitary(cirq.unitary(op), [qubit.x for qubit in op.qubits][::-1])
    circuit.measure_all()
    routed = qiskit.transpile(
        circuit,
        coupling_map=transpiler.CouplingMap.from_heavy_hex(5),
        basis_gates=["rz", "sx", "x", "ecr" if level > 1 else "cz"],
        initial_layout=[0, 9, 3, 20, 12, 6],
        optimization_level=level,
        seed_transpiler=level,
    )
    for state in (
        read(qasm2.dumps(routed)),
        read(qasm3.dumps(routed)),
        gs.State.from_circuit(routed),
    ):
        assert abs(np.vdot(state.vector(), ring.vector())) == pytest.approx(1, abs=1e-8)
        assert max(len(s.support) for s in state.stabilizers) <= 4
