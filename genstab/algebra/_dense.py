"""Between dense matrices and their 4^k Pauli weights, for the few qubits of one gate."""

import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array

MAX_DENSE_QUBITS = 12

PAULI_MATRICES = np.array(
    [[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]
)
_TO_ENTRIES = PAULI_MATRICES.reshape(4, 4)


def check_size(num_qubits: int, what: str) -> None:
    if num_qubits > MAX_DENSE_QUBITS:
        raise LimitError(
            f"{what} on {num_qubits} qubits is past the limit of {MAX_DENSE_QUBITS}; "
            "build it from gates on fewer qubits"
        )


def _on_each_qubit(rows: Array, size: int, matrix: Array) -> Array:
    for _ in range(size):
        rows = rows.reshape(len(rows), 4, -1).transpose(0, 2, 1) @ matrix
    return rows


def compose(weights: Array, size: int) -> Array:
    """A matrix for each row of Pauli weights."""
    entries = _on_each_qubit(weights, size, _TO_ENTRIES).reshape(-1, *[2] * (2 * size))
    axes = [0, *range(1, 2 * size, 2), *range(2, 2 * size + 1, 2)]
    return entries.transpose(axes).reshape(-1, 2**size, 2**size)


def decompose(matrices: Array, size: int) -> Array:
    """A row of Pauli weights for each matrix."""
    axes = [0, *(axis for qubit in range(size) for axis in (1 + qubit, 1 + size + qubit))]
    entries = matrices.reshape(-1, *[2] * (2 * size)).transpose(axes)
    return _on_each_qubit(entries, size, _TO_ENTRIES.conj().T / 2).reshape(-1, 4**size)
