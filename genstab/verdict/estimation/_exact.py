"""The outcomes' exact distribution in each setting, for states of a few qubits."""

import numpy as np

from genstab.algebra._table import Array
from genstab.states._noise import Noise, effect_of

MAX_EXACT_QUBITS = 12


def on_each_qubit(rows: Array, matrices: Array) -> Array:
    """Apply matrices[row, qubit] to each qubit of each row. Either index may have length 1."""
    size = rows.shape[1].bit_length() - 1
    for qubit in range(size):
        m = matrices[:, qubit % matrices.shape[1], :, :, None]
        zero, one = np.split(rows, 2, axis=1)
        images = [m[:, k, 0] * zero + m[:, k, 1] * one for k in (0, 1)]
        rows = np.stack(images, axis=2).reshape(-1, 1 << size)
    return rows


def hadamard(rows: Array) -> Array:
    """From weights of parities to values on outcomes."""
    return on_each_qubit(rows, np.array([[[[1.0, 1.0], [1.0, -1.0]]]]))


def distributions(vector: Array, axes: Array) -> Array:
    """[setting, outcome], with the first qubit most significant."""
    half = np.arccos(axes[..., 2].clip(-1, 1)) / 2
    phase = np.exp(-1j * np.arctan2(axes[..., 1], axes[..., 0]))
    entries = [np.cos(half), np.sin(half) * phase, np.sin(half), -np.cos(half) * phase]
    turns = np.stack(entries, axis=2).reshape(*half.shape, 2, 2)
    chances: Array = np.abs(on_each_qubit(vector[None], turns)) ** 2
    return chances


def noisy(chances: Array, noise: Noise) -> Array:
    """The same chances under the noise, with readout symmetrised."""
    effect = effect_of(noise).symmetrised().numeric()
    if effect.contrast != 1:
        chances = on_each_qubit(chances, effect.confusion()[None, None])
    mixed: Array = (1 - effect.white) * chances + effect.white / chances.shape[1]
    return mixed
