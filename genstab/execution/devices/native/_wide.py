"""Split gates on three or more qubits into gates on one and two."""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._table import Array
from genstab.execution.devices.native._pair import TOLERANCE

MAX_MATRIX_QUBITS = 5
"""A gate known only by its matrix costs about 4^k / 2 CZ, which is 444 at this width."""

MAX_PREPARED_QUBITS = 20


def narrow(operations: Iterable[cirq.Operation]) -> Iterator[cirq.Operation]:
    """Operations on one or two qubits that make the same state from |0...0>, up to a phase."""
    touched: set[cirq.Qid] = set()
    waiting = list(operations)[::-1]
    while waiting:
        operation = waiting.pop()
        qubits = operation.qubits
        if len(qubits) <= 2:
            touched.update(qubits)
            if qubits:
                yield operation
        elif (parts := _own_parts(operation)) is not None:
            waiting += parts[::-1]
        elif touched.isdisjoint(qubits) and len(qubits) <= MAX_PREPARED_QUBITS:
            vector = cirq.Circuit(operation).final_state_vector(
                qubit_order=qubits, dtype=np.complex128
            )
            waiting += _prepare(vector, qubits)[::-1]
        else:
            _check_width(len(qubits))
            waiting += _split_matrix(cirq.unitary(operation), qubits)[::-1]


def _own_parts(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """The gate's own decomposition, if it knows more than its matrix and borrows no qubit."""
    if isinstance(operation.gate, cirq.MatrixGate):
        return None
    parts = cirq.decompose_once(operation, None)
    if parts is None or any(not set(part.qubits) <= set(operation.qubits) for part in parts):
        return None
    return list(parts)


def _prepare(vector: Array, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Operations that take |0...0> to the vector."""
    if len(qubits) <= 2:
        return [cirq.MatrixGate(_completed(vector[:, None])).on(*qubits)]
    left, weights, right = np.linalg.svd(vector.reshape(-1, 4), full_matrices=False)
    if np.linalg.norm(weights[2:]) < TOLERANCE / 1000:
        # The last two qubits hold one qubit's worth, so one gate between neighbours unfolds them.
        unfold = _completed(right[:2].T)[:, [0, 2, 1, 3]]
        folded = (left[:, :2] * weights[:2]).ravel()
        return [*_prepare(folded, qubits[:-1]), cirq.MatrixGate(unfold).on(*qubits[-2:])]
    # Prepare the Schmidt weights on one half, copy them across, and turn each half to its basis.
    half = len(qubits) // 2
    if len(qubits) - half > MAX_MATRIX_QUBITS:
        raise LimitError(
            f"compiling a generic state vector of {len(qubits)} qubits is past the limit of "
            f"{2 * MAX_MATRIX_QUBITS}; give the state as a circuit of one- and two-qubit gates"
        )
    left, weights, right = np.linalg.svd(vector.reshape(2**half, -1))
    return [
        *_prepare(weights.astype(complex), qubits[:half]),
        *map(cirq.CNOT, qubits[:half], qubits[-half:]),
        *_split_matrix(left, qubits[:half]),
        *_split_matrix(right.T, qubits[half:]),
    ]


def _completed(columns: Array) -> Array:
    """A unitary that starts with these orthonormal columns."""
    unitary, triangle = np.linalg.qr(columns, mode="complete")
    unitary[:, : columns.shape[1]] *= np.exp(1j * np.angle(triangle.diagonal()))
    return np.asarray(unitary)


def _check_width(width: int) -> None:
    if width > MAX_MATRIX_QUBITS:
        raise LimitError(
            f"compiling a matrix on {width} qubits is past the limit of {MAX_MATRIX_QUBITS}; "
            "give the gate a _decompose_ method, or write it as smaller gates"
        )


def _split_matrix(unitary: Array, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    if len(qubits) <= 2:
        return [cirq.MatrixGate(unitary).on(*qubits)]
    circuit = cirq.Circuit(cirq.quantum_shannon_decomposition(list(qubits), unitary, atol=1e-8))
    made = circuit.unitary(qubit_order=qubits, qubits_that_should_be_present=qubits)
    if not cirq.allclose_up_to_global_phase(made, unitary, rtol=0, atol=TOLERANCE):
        raise GenstabError(
            f"a gate on {len(qubits)} qubits did not compile within {TOLERANCE:g}; "
            "write it as smaller gates"
        )
    return list(circuit.all_operations())
