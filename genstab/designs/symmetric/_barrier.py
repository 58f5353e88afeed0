"""The best scores for axes that do not span the projector: a semidefinite program in spin blocks.

Each score multiplies an operator of rank one in each block, which makes Newton's method cheap.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from genstab.algebra._spin import angles, tilt, twists
from genstab.algebra._table import Array

_MAX_FLOPS = 1e9  # of one step
_MAX_STEPS = 120
_GAP = 1e-5
"""Newton's method stops once the mean is within about this of the best."""


def best_values(
    amplitudes: Array, axes: Array, chances: Array, prices: Array, ranges: Sequence[Array]
) -> Array | None:
    """Values with B ≤ |ψ⟩⟨ψ| and the highest mean, less about its error. None if too much work.

    Args:
        chances: [axis, k]: the chance of each outcome, on the state whose mean is to be high.
        prices: [axis, k]: what the square of each value adds to the variance.
        ranges: Choices of the outcomes that get a value. The last that is affordable is taken.
    """
    top, values = len(amplitudes), np.zeros(chances.shape)

    def sizes_of(outcomes: Array) -> Array:
        # Of the blocks that hold just the constant, the last speaks for all.
        depth = np.minimum(outcomes, top - 1 - outcomes).max()
        return np.unique([*range(top, top - 2 * depth - 1, -2), 2 - top % 2])

    def affordable(outcomes: Array) -> bool:
        count, sizes = len(axes) * len(outcomes), sizes_of(outcomes)
        widths = len(axes) * np.minimum(sizes, len(outcomes)) + 3 * sizes
        return bool(count**3 / 3 + (8 * sizes + 100) @ widths**2 <= _MAX_FLOPS)

    if (outcomes := next(filter(affordable, reversed(ranges)), None)) is None:
        return None
    chances, prices, sizes = chances[:, outcomes], prices[:, outcomes], sizes_of(outcomes)
    blocks, count = [_Block(amplitudes, axes, outcomes, size) for size in sizes], chances.size
    # The last variable is the constant. The error is taken to first order about a usual size.
    gains = np.append(chances.ravel(), 1)
    curvature = np.append(prices.ravel(), 0) / (2 * math.sqrt(prices.sum()))
    point, pressure = np.append(np.zeros(count), -1), float(sizes.sum())

    def objective(point: Array) -> float:
        loss = pressure * float(curvature @ point**2 / 2 - gains @ point)
        return loss - sum(block.log_determinant(point) for block in blocks)

    for _ in range(_MAX_STEPS):
        slope, hessian = pressure * (curvature * point - gains), np.diag(pressure * curvature)
        for block in blocks:
            block.add_derivatives(point, slope, hessian)
        try:
            step = -scipy.linalg.cho_solve(scipy.linalg.cho_factor(hessian), slope)
        except np.linalg.LinAlgError:
            break
        promise, length, before = -float(slope @ step), 1.0, objective(point)
        while length > 1e-9 and objective(point + length * step) > before - length * promise / 10:
            length /= 2
        if length <= 1e-9:
            break
        point = point + length * step
        if promise < 1:
            if sizes.sum() / pressure < _GAP:
                break
            pressure *= 6
    values[:, outcomes] = point[:-1].reshape(chances.shape)
    return values


class _Block:
    """|ψ⟩⟨ψ| − B in one block, as a function of the values and the constant."""

    def __init__(self, amplitudes: Array, axes: Array, outcomes: Array, size: int) -> None:
        top, (polar, azimuth) = len(amplitudes), angles(axes)
        turns = twists(size, azimuth)[:, :, None] * np.array([tilt(size, a) for a in polar])
        places = np.flatnonzero(np.abs(2 * outcomes - top + 1) < size)
        turns = turns[:, :, outcomes[places] - (top - size) // 2]
        self._vectors = turns.transpose(1, 0, 2).reshape(size, -1)
        self._own = (len(outcomes) * np.arange(len(axes))[:, None] + places).ravel()
        self._target = np.outer(amplitudes, amplitudes.conj()) if size == top else 0

    def _root(self, point: Array) -> Array:
        scored = (self._vectors * point[self._own]) @ self._vectors.conj().T
        return np.linalg.cholesky(self._target - scored - point[-1] * np.eye(len(scored)))

    def log_determinant(self, point: Array) -> float:
        try:
            return 2 * float(np.log(self._root(point).diagonal().real).sum())
        except np.linalg.LinAlgError:
            return -math.inf

    def add_derivatives(self, point: Array, slope: Array, hessian: Array) -> None:
        """Those of minus the logarithm of the determinant."""
        inverse = np.linalg.inv(self._root(point))
        half, whole, own = inverse @ self._vectors, inverse.conj().T @ inverse, self._own
        overlaps = half.conj().T @ half
        slope[own] += overlaps.diagonal().real
        slope[-1] += whole.trace().real
        hessian[np.ix_(own, own)] += overlaps.real**2 + overlaps.imag**2
        mixed = (np.abs(whole @ self._vectors) ** 2).sum(axis=0)
        hessian[own, -1] += mixed
        hessian[-1, own] += mixed
        hessian[-1, -1] += (np.abs(whole) ** 2).sum()
