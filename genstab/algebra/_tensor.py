"""Dense vectors on qubits: applying gates to them, or a matrix to each qubit.

The first qubit is always the most significant.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from genstab.algebra._table import Array

Step = tuple[tuple[int, ...], Array]
"""Some qubits, and a matrix on them."""

_GROUP = 4
"""Qubits whose matrices are multiplied out and applied in one pass. Fewer would wait for memory,
and more would add arithmetic."""


def all_outcomes(size: int) -> Array:
    """[outcome, qubit]: every row of this many bits, in ascending order."""
    return (np.arange(1 << size)[:, None] >> np.arange(size)[::-1] & 1).astype(np.uint8)


def apply_gate(tensor: Array, matrix: Array, axes: Sequence[int]) -> Array:
    """The tensor after a matrix has acted on some of its axes of length 2.

    A stack of matrices gives a stack of tensors.
    """
    order = [*axes, *(axis for axis in range(tensor.ndim) if axis not in axes)]
    moved, stack = tensor.transpose(order), matrix.shape[:-2]
    result = (matrix @ moved.reshape(matrix.shape[-1], -1)).reshape(*stack, *moved.shape)
    back = (len(stack) + order.index(axis) for axis in range(tensor.ndim))
    return np.asarray(result.transpose(*range(len(stack)), *back))


def on_zeros(matrix: Array, used: Sequence[bool]) -> Array:
    """The columns of a gate (or of each in a stack) in which the qubits not yet used are 0."""
    if not any(used):
        return matrix[..., :1]
    inputs = matrix.reshape(*matrix.shape[:-1], *[2] * len(used))
    kept = inputs[(..., *(slice(None) if is_used else 0 for is_used in used))]
    return kept.reshape(*matrix.shape[:-1], -1)


def prepared(steps: Iterable[Step], first: Sequence[int]) -> Array:
    """What gates make of |0…0⟩, with an axis for each of `first`, then for each other qubit met.

    A qubit joins the vector when a gate first meets it, so the early gates cost little.
    """
    tensor = np.ones((), dtype=complex)
    alive: list[int] = []
    for qubits, matrix in steps:
        old = [q for q in qubits if q in alive]
        rest = [q for q in alive if q not in qubits]
        moved = tensor.transpose([alive.index(q) for q in old + rest]).reshape(1 << len(old), -1)
        if len(old) < len(qubits):
            matrix = on_zeros(matrix, [q in alive for q in qubits])
        alive = [*qubits, *rest]
        tensor = (matrix @ moved).reshape((2,) * len(alive))
    for qubit in [q for q in first if q not in alive]:
        tensor, alive = np.multiply.outer([1, 0], tensor), [qubit, *alive]
    order = [*first, *(q for q in alive if q not in first)]
    return tensor.transpose([alive.index(q) for q in order])


def along_axes(tensor: Array, matrices: Iterable[Array]) -> Array:
    """Multiply each leading axis by its matrix. The axes after those come first in the result."""
    for matrix in matrices:
        tensor = tensor.reshape(matrix.shape[1], -1).T @ matrix.T
    return tensor


def kronecker(matrices: Iterable[Array]) -> Array:
    """The tensor product of matrices, or of stacks of them row by row."""
    result = np.ones((1, 1))
    for matrix in matrices:
        joined = result[..., :, None, :, None] * matrix[..., None, :, None, :]
        result = joined.reshape(*joined.shape[:-4], -1, result.shape[-1] * matrix.shape[-1])
    return result


def grouped(matrices: Array) -> list[Array]:
    """Matrices [row, qubit, 2, 2] multiplied out over a few qubits at a time."""
    size = matrices.shape[1]
    # On few qubits, a group's matrix must not outgrow the vector that it acts on.
    count = -(-size // min(_GROUP, max(size // 2, 1)))
    return list(map(kronecker, np.array_split(matrices.swapaxes(0, 1), count)))


def on_each_qubit(rows: Array, matrices: Array) -> Array:
    """Apply matrices[row, qubit] to each qubit of each row. Either index may have length 1."""
    if not (size := rows.shape[1].bit_length() - 1) or not len(rows):
        return rows
    groups = grouped(np.broadcast_to(matrices, (len(matrices), size, 2, 2)))
    if len(matrices) == 1:
        return along_axes(rows.T, (group[0] for group in groups)).reshape(rows.shape)
    length = rows.shape[1]
    for group in groups:
        # The group's qubits are first before the product and last after it, so nothing is copied.
        rows = rows.reshape(len(rows), group.shape[-1], -1).mT @ group.mT
    return rows.reshape(-1, length)


def hadamard(rows: Array) -> Array:
    """Each row's Walsh–Hadamard transform: from weights of parities to values on outcomes."""
    return on_each_qubit(rows, np.array([[[[1.0, 1.0], [1.0, -1.0]]]]))


def basis_changes(axes: Array) -> Array:
    """Unitaries [..., 2, 2] that take the state along each axis to |0⟩ and its opposite to |1⟩."""
    x, y, z = np.moveaxis(axes, -1, 0)
    half, phase = np.arctan2(np.hypot(x, y), z) / 2, np.exp(-1j * np.arctan2(y, x))
    entries = [np.cos(half), np.sin(half) * phase, np.sin(half), -np.cos(half) * phase]
    return np.stack(entries, axis=-1).reshape(*half.shape, 2, 2)
