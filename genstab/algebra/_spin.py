"""Operators and states that no permutation of the qubits changes.

Such an operator on n qubits splits into blocks of the sizes n + 1, n − 1, …, one for each total
spin. Row r of block i has i + r ones. A symmetric state lies in block 0, as n + 1 amplitudes.
"""

import functools

import numpy as np
from scipy import special

from genstab.algebra._table import Array


@functools.lru_cache(maxsize=256)
def _along_y(size: int) -> Array:
    """The eigenvectors of J_y, by ascending eigenvalue."""
    steps = np.arange(1, size)
    lowering = np.diag(np.sqrt(steps * (size - steps)), -1)
    return np.asarray(np.linalg.eigh(0.5j * (lowering - lowering.T))[1])


def tilt(size: int, polar: float) -> Array:
    """exp(−i·polar·J_y) in a block of this size, which is real."""
    vectors, spins = _along_y(size), np.arange(size) - (size - 1) / 2
    return np.asarray(((vectors * np.exp(-1j * polar * spins)) @ vectors.conj().T).real)


def twists(size: int, azimuths: Array) -> Array:
    """For each azimuth, the diagonal of exp(−i·azimuth·J_z), up to a phase."""
    return np.exp(1j * np.outer(azimuths, np.arange(size)))


def angles(axes: Array) -> tuple[Array, Array]:
    """The polar angles and azimuths of these vectors."""
    x, y, z = axes.T
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def block_of(size: int, axes: Array, scores: Array) -> Array:
    """One block of Σ scores[axis, k]·[k ones along that axis]."""
    first, (polar, azimuth) = (scores.shape[1] - size) // 2, angles(axes)
    scores = scores[:, first : first + size]
    scales = np.take_along_axis(scores, np.abs(scores).argmax(axis=1)[:, None], axis=1)
    # Axes that differ only in azimuth and scale, as in a parity scan, share the slow part.
    keys = np.column_stack([polar, scores / np.where(scales, scales, 1)])
    kinds, kind_of = np.unique(keys, axis=0, return_inverse=True)
    block = np.zeros((size, size), dtype=complex)
    for index, kind in enumerate(kinds):
        if kind[1:].any():
            turn, phases = tilt(size, kind[0]), twists(size, azimuth[kind_of == index])
            spread = (phases * scales[kind_of == index]).T @ phases.conj()
            block += (turn * kind[1:]) @ turn.T * spread
    return block


def chances_along(amplitudes: Array, axes: Array) -> Array:
    """[axis, k]: the chance of k ones on a symmetric state."""
    size, (polar, azimuth) = len(amplitudes), angles(axes)
    vectors = _along_y(size)
    rows = (amplitudes * twists(size, -azimuth)) @ vectors.conj()
    return np.asarray(np.abs((rows * twists(size, polar)) @ vectors.T) ** 2)


def schmidt_weights(amplitudes: Array, few: int) -> Array:
    """The squared Schmidt coefficients of a symmetric state, with `few` qubits on one side."""
    size = len(amplitudes) - 1
    here, there = np.arange(few + 1)[:, None], np.arange(size - few + 1)
    ways = special.comb(few, here) * special.comb(size - few, there)
    matrix = amplitudes[here + there] * np.sqrt(ways / special.comb(size, here + there))
    return np.asarray(np.linalg.svd(matrix, compute_uv=False) ** 2)
