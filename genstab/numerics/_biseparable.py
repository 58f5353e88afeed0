"""The search for a biseparable state on which an operator is low. It refutes, and never proves."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from genstab.algebra._table import Array
from genstab.verdict.criteria._transpose import cuts_of


@attrs.frozen(eq=False)
class Product:
    """A state that is a product of `side` and the other qubits, and an operator's mean on it.

    Attributes:
        vector: The amplitudes of all qubits, the first most significant.
    """

    value: float
    side: tuple[int, ...]
    vector: Array


def lowest_product(
    matrix: Array,
    sides: Iterable[Sequence[int]] | None = None,
    *,
    starts: int = 8,
    rounds: int = 100,
    seed: int = 0,
) -> Product:
    """The lowest mean that alternating minimisation finds across these cuts, or across all.

    With one side's state fixed, the best state of the other is an eigenvector.
    """
    size, rng = len(matrix).bit_length() - 1, np.random.default_rng(seed)
    ground = np.linalg.eigh(matrix)[1][:, 0]
    found = (
        _across(matrix, ground, tuple(side), starts, rounds, rng)
        for side in (cuts_of(size) if sides is None else sides)
    )
    return min(found, key=lambda product: product.value)


def _across(
    matrix: Array,
    ground: Array,
    side: tuple[int, ...],
    starts: int,
    rounds: int,
    rng: np.random.Generator,
) -> Product:
    size = len(matrix).bit_length() - 1
    order = [*side, *(qubit for qubit in range(size) if qubit not in side)]
    near, far = 1 << len(side), 1 << size - len(side)
    tensor = matrix.reshape([2] * (2 * size)).transpose([*order, *(size + q for q in order)])
    pairs = tensor.reshape(near, far, near, far).transpose(0, 2, 1, 3).reshape(near**2, far**2)

    def best_beside(states: Array, coupling: Array, width: int) -> tuple[Array, Array]:
        outer = (states.conj()[:, :, None] * states[:, None]).reshape(len(states), -1)
        values, vectors = np.linalg.eigh((outer @ coupling).reshape(-1, width, width))
        return values[:, 0], vectors[:, :, 0]

    left = rng.normal(size=(starts, near)) + 1j * rng.normal(size=(starts, near))
    # The product nearest to the ground state is the best start for any fidelity witness.
    schmidt = ground.reshape([2] * size).transpose(order).reshape(near, far)
    left[0] = np.linalg.svd(schmidt, full_matrices=False)[0][:, 0]
    values, still = np.full(starts, np.inf), 1e-12 * np.abs(matrix).max()
    for _ in range(rounds):
        _, right = best_beside(left, pairs, far)
        previous, (values, left) = values, best_beside(right, pairs.T, near)
        if (previous - values).max() <= still:
            break
    best = values.argmin()
    vector = np.outer(left[best], right[best]).reshape([2] * size).transpose(np.argsort(order))
    return Product(float(values[best]), side, vector.ravel())
