"""Ways to draw Pauli settings. The proof holds for any list, good or bad."""

from __future__ import annotations

import itertools

import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import hadamard

_X, _Y, _Z = range(3)


def evenly(num_qubits: int, count: int, rng: np.random.Generator) -> Array:
    """[setting, qubit]: 0, 1 and 2 for X, Y and Z, equally often on each qubit, in random order."""
    if count >= 3**num_qubits:
        return rng.permutation(list(itertools.product(range(3), repeat=num_qubits)))
    return rng.permuted(np.tile(np.arange(count) % 3, (num_qubits, 1)), axis=1).T


def by_correlations(target: Array, count: int, rng: np.random.Generator) -> Array:
    """The same, where each setting measures a Pauli string P that is drawn with the weight ⟨P⟩².

    Even draws almost never see the few long strings that hold a GHZ state's coherence. The qubits
    that P flips are distributed as the difference of two outcomes in Z. Given those, one
    Walsh–Hadamard transform has ⟨P⟩ for every choice of signs.
    """
    size, places = len(target).bit_length() - 1, np.arange(len(target))
    bits = 1 << np.arange(size)[::-1]
    letters = evenly(size, count, rng)
    outcomes = rng.choice(len(target), (2, len(letters)), p=np.abs(target) ** 2)
    for row, flips in zip(letters, outcomes[0] ^ outcomes[1], strict=True):
        means = hadamard((target[places ^ flips].conj() * target)[None])[0]
        weights = np.abs(means) ** 2
        signs = rng.choice(len(target), p=weights / weights.sum())
        row[signs & bits > 0] = _Z
        row[flips & bits > 0] = _X
        row[flips & signs & bits > 0] = _Y
    return letters
