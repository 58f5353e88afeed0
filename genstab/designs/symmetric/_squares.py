"""Scores that add up to the projector itself, with the least variance: a least-squares problem."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from genstab.algebra._spin import angles, tilt, twists
from genstab.algebra._table import Array

_MAX_FLOPS = 6e9
_MAX_ENTRIES = 1e7
"""With `_MAX_FLOPS`, this keeps the least-squares problem to seconds and 80 MB."""
_NOTHING = 1e-10
"""A smaller harmonic is round-off, and adds no equation."""


def exact_values(
    amplitudes: Array, axes: Array, prices: Array, classes: Array, ranges: Sequence[Array]
) -> Array | None:
    """None if the axes do not span the projector, or if that is too much work to find out.

    Args:
        prices: [axis, k]: what the square of each value adds to the variance.
        classes: For each axis, a number. Equal numbers share a polar angle and their values.
        ranges: Choices of the outcomes that get a value. The last that is affordable is taken.
    """
    top, count = len(amplitudes), int(classes.max()) + 1
    polar, azimuth = angles(axes)
    polar = polar[np.unique(classes, return_index=True)[1]]
    # [class, d]: the sum of exp(i·d·azimuth). An entry d below the diagonal has this factor.
    harmonics, totals = np.zeros((count, top), dtype=complex), np.zeros((count, top))
    np.add.at(harmonics, classes, twists(top, azimuth))
    np.add.at(totals, classes, prices)
    harmonics[np.sin(polar) < _NOTHING, 1:] = 0
    projector = np.outer(amplitudes, amplitudes.conj())
    parts = [
        (part, [d for d in range(top) if np.abs(part(harmonics[:, d])).max() > _NOTHING])
        for part in (np.real, np.imag)
    ]

    def affordable(outcomes: Array) -> bool:
        sizes, width = _sizes(top, outcomes), count * len(outcomes)
        height = sum(int((sizes - d).clip(0).sum()) for _, offsets in parts for d in offsets)
        return height * width <= min(_MAX_ENTRIES, _MAX_FLOPS / min(height, width))

    if (outcomes := next(filter(affordable, reversed(ranges)), None)) is None:
        return None
    scale, rows, goal, identity = totals[:, outcomes] ** -0.5, [], [], []
    for size in _sizes(top, outcomes):
        turns = np.zeros((size, count, top))
        for index, angle in enumerate(polar):
            turns[:, index, (top - size) // 2 : (top + size) // 2] = tilt(size, angle)
        turns = turns[:, :, outcomes]
        for part, offsets in parts:
            for d in (d for d in offsets if d < size):
                rows.append(turns[d:] * turns[: size - d] * (part(harmonics[:, d, None]) * scale))
                goal.append(part(projector.diagonal(-d)) if size == top else np.zeros(size - d))
                identity.append(np.full(size - d, d == 0))
    matrix, wanted = np.concatenate(rows).reshape(-1, scale.size), np.concatenate(goal)
    if len(outcomes) == top:
        # A constant is free, so that variances count and not squares. `Scores` finds it again.
        matrix = np.column_stack([matrix, 10 * scale.max() * np.concatenate(identity)])
    solution = scipy.linalg.lstsq(matrix, wanted, 1e-11, lapack_driver="gelsy")[0]
    if np.abs(matrix @ solution - wanted).max() > 1e-3:
        return None
    values = np.zeros((count, top))
    values[:, outcomes] = solution[: scale.size].reshape(scale.shape) * scale
    return np.asarray(values[classes])


def _sizes(top: int, outcomes: Array) -> Array:
    """Of the blocks that these outcomes reach."""
    return np.asarray(top - 2 * np.arange(np.minimum(outcomes, top - 1 - outcomes).max() + 1))
