"""Simulated noise on outcomes. These noises are the same in every basis, so they can act there."""

import numpy as np

from genstab.algebra._table import Array
from genstab.states._noise import Effect

_BITS_AT_ONCE = 1 << 20


def add_noise(bits: Array, effect: Effect, rng: np.random.Generator) -> None:
    """Spoil the bits [shot, qubit] in place. They are as read, with flips not undone."""
    white, confusion = effect.numeric().white, effect.confusion()
    wrong = np.array([confusion[1, 0], confusion[0, 1]])
    rows = max(_BITS_AT_ONCE // bits.shape[1], 1)
    for start in range(0, len(bits), rows):
        part = bits[start : start + rows]
        if white:
            hit = np.flatnonzero(rng.random(len(part)) < white)
            part[hit] = rng.integers(2, size=(len(hit), bits.shape[1]), dtype=np.uint8)
        if wrong.any():
            part ^= rng.random(part.shape) < (wrong[0] if wrong[0] == wrong[1] else wrong[part])
