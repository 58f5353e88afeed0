"""Circuits and stabilizers from Qiskit and Stim, and Hamiltonians from OpenFermion."""

import cirq
import numpy as np
import pytest
import scipy.linalg
import sympy

import genstab as gs


def assert_same(state, vector):
    assert abs(np.vdot(state.vector(), vector)) == pytest.approx(1, abs=1e-6)


@pytest.fixture
def qiskit():
    pytest.importorskip("qiskit.quantum_info")
    return pytest.importorskip("qiskit")


def vector_of(value):
    from qiskit.quantum_info import Statevector

    return Statevector(value).reverse_qargs().data


def test_every_standard_gate_of_qiskit(qiskit):
    rng = np.random.default_rng(0)
    for gate in qiskit.circuit.library.get_standard_gate_name_mapping().values():
        if isinstance(gate, qiskit.circuit.Gate):
            circuit = qiskit.QuantumCircuit(4)
            circuit.append(gate, range(gate.num_qubits))
            circuit.assign_parameters(rng.uniform(-7, 7, len(gate.params)), inplace=True)
            expected = qiskit.quantum_info.Operator(circuit).reverse_qargs().data
            state = gs.State.from_circuit(circuit)
            found = state.circuit.unitary(qubit_order=state.qubits)
            cirq.testing.assert_allclose_up_to_global_phase(found, expected, atol=1e-9)


def test_qiskits_composite_instructions(qiskit):
    info, library = qiskit.quantum_info, qiskit.circuit.library
    impostor = qiskit.QuantumCircuit(1, name="h")
    impostor.ry(0.4, 0)
    circuit = qiskit.QuantumCircuit(4)
    circuit.initialize(info.random_statevector(4, seed=1), [2, 0])
    circuit.unitary(info.random_unitary(4, seed=2), [3, 0])
    circuit.append(impostor.to_gate(), [1])
    circuit.barrier()
    circuit.cx(0, 1, ctrl_state=0)
    circuit.append(library.RZGate(0.3).control(2, annotated=False), [1, 2, 3])
    circuit.append(library.RXGate(0.7).control(1, annotated=True), [3, 1])
    circuit.append(library.PermutationGate([1, 2, 0]), [0, 1, 3])
    circuit.append(info.random_clifford(2, seed=3), [1, 2])
    assert_same(gs.State.from_circuit(circuit), vector_of(circuit))


def test_qiskits_parameters_loops_and_conditions(qiskit):
    t = qiskit.circuit.Parameter("t")
    circuit = qiskit.QuantumCircuit(2, 1)
    with circuit.for_loop(range(3)) as i:
        circuit.ry(t * i, 1)
    state = cirq.resolve_parameters(gs.State.from_circuit(circuit), {"t": 0.2})
    assert_same(state, [np.cos(0.3), np.sin(0.3), 0, 0])
    circuit.measure(1, 0)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    with pytest.raises(gs.GenstabError, match="no symbols"):
        gs.State.from_circuit(circuit)


def test_qiskits_stabilizers_are_in_its_own_order(qiskit):
    info = qiskit.quantum_info
    clifford = info.random_clifford(4, seed=5)
    paulis = info.PauliList(clifford.to_labels(mode="S"))
    sums = [info.SparsePauliOp(pauli) for pauli in paulis]
    for value in clifford, info.StabilizerState(clifford), paulis, list(paulis), sums:
        assert_same(gs.State.from_stabilizers(value), vector_of(clifford.to_circuit()))


def test_stims_circuits_and_stabilizers():
    stim = pytest.importorskip("stim")
    rng = np.random.default_rng(0)
    circuit = stim.Circuit("RX 0\nRY 1\nR 2 3\nTICK\nREPEAT 3 {\nCX 0 2 1 3\nSPP X0*Y3\n}")
    for name, gate in stim.gate_data().items():
        if gate.is_unitary and not gate.takes_pauli_targets:
            circuit.append(name, rng.permutation(4)[:2].tolist())
    simulator = stim.TableauSimulator()
    simulator.do(circuit)
    expected = simulator.state_vector(endian="big")
    assert_same(gs.State.from_circuit(circuit + stim.Circuit("MX 0 1\nMR 2 3")), expected)
    for value in simulator.canonical_stabilizers(), simulator.current_inverse_tableau() ** -1:
        assert_same(gs.State.from_stabilizers(value), expected)
    assert_same(gs.State.from_stabilizers([stim.PauliString("-Z0"), "IZ"]), [0, 0, 1, 0])
    for text, cause in ("X_ERROR(0.1) 0", "noise"), ("H 0\nM 0\nCX rec[-1] 1", "different states"):
        with pytest.raises(gs.GenstabError, match=cause):
            gs.State.from_circuit(stim.Circuit(text))


def test_a_toric_codes_checks_and_the_logical_operators_that_are_suggested():
    def string(letter, *edges):
        on = {4 * kind + 2 * (row % 2) + column % 2 for kind, row, column in edges}
        return "".join(letter if q in on else "I" for q in range(8))

    sites = [(r, c) for r in range(2) for c in range(2)]
    checks = [string("X", (0, r, c), (0, r, c - 1), (1, r, c), (1, r - 1, c)) for r, c in sites]
    checks += [string("Z", (0, r, c), (0, r + 1, c), (1, r, c), (1, r, c + 1)) for r, c in sites]
    for missing in (2, 1):
        with pytest.raises(gs.GenstabError, match=f"add {missing} more") as caught:
            gs.State.from_stabilizers(checks)
        checks.append(str(caught.value).split()[-1])
    vector = gs.State.from_stabilizers(checks).vector()
    for check in checks:
        assert np.allclose(cirq.unitary(cirq.DensePauliString(check)) @ vector, vector)
    with pytest.raises(gs.GenstabError, match=r"operator 3 .* minus the product"):
        gs.State.from_stabilizers(["-" + checks[0], *checks[1:]])


def test_redundant_operators_that_are_not_pauli_strings():
    state = gs.states.w(3)
    a, b, c = state.stabilizers
    assert_same(gs.State.from_stabilizers([a, b, a * b, c, b * c]), state.vector())
    with pytest.raises(gs.GenstabError, match="operator 3 contradicts"):
        gs.State.from_stabilizers([a, b, c, -(a * c)])


def test_round_off_is_not_taken_for_an_imaginary_part():
    gate = gs.gates.evolution(gs.PauliSum({"XX": 0.3 + 1e-17j, "ZY": 2e-17j}), 1.0)
    assert gate == gs.gates.evolution(gs.PauliSum({"XX": sympy.Rational(3, 10)}), 1.0)
    with pytest.raises(gs.GenstabError, match="not Hermitian"):
        gs.gates.evolution(gs.PauliSum({"XX": 1e-15 + 1e-17j}), 1e15)


@pytest.mark.slow
def test_fermions_evolve_as_openfermion_says():
    import openfermion

    tensor = openfermion.random_interaction_operator(4, real=False, seed=1)
    fermions = openfermion.get_fermion_operator(tensor)
    expected = scipy.linalg.expm(-0.3j * openfermion.get_sparse_operator(fermions).toarray())
    for hamiltonian in tensor, fermions, openfermion.jordan_wigner(fermions):
        assert np.allclose(cirq.unitary(gs.gates.evolution(hamiltonian, 0.3)), expected)
    weak = openfermion.FermionOperator("0^ 0", 1e-10)
    assert np.allclose(cirq.unitary(gs.gates.evolution(weak, np.pi * 1e10)), np.diag([1, -1]))
    with pytest.raises(gs.GenstabError, match="not Hermitian"):
        gs.gates.evolution(openfermion.FermionOperator("0^ 1"), 1)
