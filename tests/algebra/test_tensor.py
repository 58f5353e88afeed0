"""The dense kernels, against explicit matrices and Cirq's simulator."""

import functools

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._tensor import apply_gate, basis_changes, on_each_qubit, prepared
from genstab.states._vector import vector_of


@pytest.mark.parametrize("size", [1, 2, 5, 9])
@pytest.mark.parametrize(("num_rows", "num_matrices"), [(1, 3), (3, 1), (3, 3), (1, 1)])
def test_a_matrix_on_each_qubit_is_their_tensor_product(size, num_rows, num_matrices):
    rng = np.random.default_rng(size)
    rows = rng.normal(size=(num_rows, 2**size, 2)) @ [1, 1j]
    matrices = rng.normal(size=(num_matrices, size, 2, 2, 2)) @ [1, 1j]
    whole = np.array([functools.reduce(np.kron, row) for row in matrices])
    assert np.allclose(on_each_qubit(rows, matrices), (whole @ rows[..., None])[..., 0])


def test_basis_changes_follow_the_projectors_on_the_axes():
    rng = np.random.default_rng(0)
    vector = cirq.testing.random_superposition(8, random_state=1)
    axes = np.concatenate([rng.normal(size=(3, 3, 3)), [np.eye(3), -np.eye(3)]])
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    turned = on_each_qubit(vector[None], basis_changes(axes))
    for setting, chances in zip(axes, np.abs(turned) ** 2, strict=True):
        for outcome, bits in enumerate(np.ndindex(2, 2, 2)):
            signed = setting * (-1.0) ** np.array(bits)[:, None]
            factors = (np.eye(2) + np.tensordot(signed, PAULI_MATRICES[1:], 1)) / 2
            projector = functools.reduce(np.kron, factors)
            assert chances[outcome] == pytest.approx((vector.conj() @ projector @ vector).real)


@pytest.mark.parametrize("seed", range(4))
def test_gates_act_as_in_cirq(seed):
    qubits = cirq.LineQubit.range(6)
    circuit = cirq.testing.random_circuit(qubits[:4] + qubits[5:], 6, 0.8, random_state=seed)
    expected = circuit.final_state_vector(qubit_order=qubits, dtype=np.complex128)
    steps = [(tuple(q.x for q in op.qubits), cirq.unitary(op)) for op in circuit.all_operations()]
    assert np.allclose(prepared(steps, range(6)).ravel(), expected)
    tensor = np.eye(1, 64).reshape([2] * 6)
    for axes, matrix in steps:
        tensor = apply_gate(tensor, matrix, axes)
    assert np.allclose(tensor.ravel(), expected)


def test_the_rounding_of_a_vector_is_within_its_bound():
    state = gs.states.grid(2, 4)
    exact = np.eye(1, 256, dtype=np.clongdouble).reshape([2] * 8)
    for block in state._form.circuit_blocks:
        exact = apply_gate(exact, block.unitary.astype(np.clongdouble), block.qubits)
    amplitudes, error = vector_of(state)
    assert np.linalg.norm(amplitudes - exact.ravel() / np.linalg.norm(exact)) <= error < 1e-12
