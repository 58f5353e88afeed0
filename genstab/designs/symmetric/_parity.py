"""Scores for a GHZ state of any size, from parities about the equator.

The parity at azimuth φ joins each string with k ones to its complement, with the phase
exp(i·(n − 2k)·φ). A weighted sum should keep k = 0 alone. What it leaves of another k is taken
off the score of k ones along Z, so that only the shots with such an error pay for it.
"""

from collections.abc import Iterator

import numpy as np

from genstab.algebra._spin import angles
from genstab.algebra._table import Array
from genstab.designs.symmetric._forecast import chances
from genstab.measurement._schedule import AXIS_SLACK
from genstab.states._symmetric import Symmetric

_ROUNDS = 60
"""Rounds of reweighted least squares."""
_NOTHING = 1e-11
"""Smaller weights are round-off. The certificate pays for leaving them out."""


def parity_values(target: Symmetric, axes: Array, shots: Array) -> Iterator[Array]:
    """The exact fidelity, if the angles allow it; then the best trade of bias for variance."""
    amplitudes, size = target.amplitudes, len(target.amplitudes) - 1
    equator = np.flatnonzero(np.abs(axes[:, 2]) <= AXIS_SLACK)
    poles = np.flatnonzero(np.hypot(*axes.T[:2]) <= AXIS_SLACK)
    if not len(equator):
        return
    pole = poles[shots[poles].argmax()] if len(poles) else None
    waves = np.exp(1j * np.outer(size - 2 * np.arange(size + 1), angles(axes[equator])[1]))
    # Without populations the bound is twice the coherence, which they are at least.
    coherence = amplitudes[-1] * amplitudes[0].conj() * (2 if pole is None else 1)
    goal = np.array([coherence, *[0] * (size - 1), coherence.conjugate()])
    scale = np.sqrt(shots[equator])
    matrix, wanted = np.vstack([waves.real, waves.imag]) * scale, np.append(goal.real, goal.imag)

    def values_of(weights: Array) -> Array:
        values = np.zeros((len(axes), size + 1))
        weights = np.where(np.abs(weights) > _NOTHING, weights, 0)
        values[equator] = np.outer(weights, (-1.0) ** np.arange(size + 1))
        if pole is not None:
            missed = np.abs(waves @ weights - goal)
            along_z = np.abs(amplitudes) ** 2 - missed
            along_z[np.abs(along_z) < size * _NOTHING] = 0
            values[pole] = along_z if axes[pole, 2] > 0 else along_z[::-1]
        return values

    yield values_of(scale * np.linalg.lstsq(matrix, wanted, 1e-10)[0])
    # Least squares, reweighted until they minimise Σ price·|missed| + 2·(standard error).
    prices = chances(target, np.array([[0.0, 0.0, 1.0]]))[0] if pole is not None else 2 / size
    prices = prices + 1e-4 + 2 * np.abs(goal)
    missed, error = np.full(size + 1, 0.1), 1 / np.sqrt(shots.sum())
    left, singular, right = np.linalg.svd(matrix, full_matrices=False)
    reduced = left * singular
    for _ in range(_ROUNDS):
        weighted = reduced.T * np.tile(prices / np.maximum(missed, 1e-9), 2)
        normal = weighted @ reduced + 2 / error * np.eye(len(singular))
        solution = np.linalg.solve(normal, weighted @ wanted)
        missed = np.hypot(*(reduced @ solution - wanted).reshape(2, -1))
        error = max(float(np.linalg.norm(solution)), 1e-12)
    yield values_of(scale * (solution @ right))
