"""The check behind every certificate that rests on a partial transpose."""

import itertools
from collections.abc import Iterable

import numpy as np

from genstab.algebra._table import Array
from genstab.verdict.criteria._rounding import eigenvalue_margin


def cuts_of(size: int) -> list[tuple[int, ...]]:
    """One side of each cut, the smaller sides first."""
    return [
        side
        for count in range(1, size // 2 + 1)
        for side in itertools.combinations(range(size), count)
        if 2 * count < size or side[0] == 0
    ]


def partial_transpose(matrix: Array, side: Iterable[int]) -> Array:
    """Transpose these qubits of a matrix, or of a stack of them. Qubit 0 is most significant."""
    size, lead = matrix.shape[-1].bit_length() - 1, matrix.ndim - 2
    order = list(range(lead + 2 * size))
    for qubit in side:
        order[lead + qubit], order[lead + size + qubit] = lead + size + qubit, lead + qubit
    tensor = matrix.reshape(*matrix.shape[:lead], *[2] * (2 * size))
    return tensor.transpose(order).reshape(matrix.shape)


def separable_floor(cost: Array, root: Array, side: Iterable[int]) -> Array:
    """A value that ⟨cost⟩ reaches on every state that is separable across `side`.

    Q = root·root† is positive whatever `root` is, so its partial transpose has a mean of at least
    0 on such a state. The least eigenvalue of cost − Q^T bounds the rest. A margin covers rounding.
    Stacks of matrices give one value each, and numbers that are not finite give −∞.
    """
    positive = root @ root.conj().swapaxes(-1, -2)
    rest = cost - partial_transpose(positive, side)
    if not np.isfinite(rest).all():
        return np.full(rest.shape[:-2], -np.inf)
    rest = (rest + rest.conj().swapaxes(-1, -2)) / 2
    scale = np.linalg.norm(cost, axis=(-1, -2)) + np.trace(positive, axis1=-1, axis2=-2).real
    return np.asarray(np.linalg.eigvalsh(rest)[..., 0] - eigenvalue_margin(rest.shape[-1], scale))
