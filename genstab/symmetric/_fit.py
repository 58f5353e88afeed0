"""Scores for given axes, from the axes and their shot numbers alone."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from genstab.algebra._spin import angles, tilt, twists
from genstab.algebra._table import Array
from genstab.measurement._schedule import AXIS_SLACK
from genstab.states._symmetric import Symmetric
from genstab.symmetric._barrier import best_values
from genstab.symmetric._certificate import Scores
from genstab.symmetric._forecast import chances, is_exact, mean, moments
from genstab.symmetric._parity import parity_values

_MAX_FLOPS = 2e9  # of one least-squares problem
_MAX_ENTRIES = 1e7
_PRECISE = 0.02
"""The exact fidelity is taken if its error is this small, or costs no more than this."""


def fit(target: Symmetric, axes: Array, shots: Array, exact: bool = False) -> Scores | None:
    """The scores with the highest confidence bound to be expected; or just exact ones."""
    best, highest = None, -math.inf
    for values in _proposals(target, axes, shots, exact):
        used = values.any(axis=1)
        if not used.any() or not np.abs(values).max() < 1e8:
            continue
        scores = Scores(target, axes[used], values[used])
        error = math.sqrt(moments(scores)[:, 1] @ (1 / shots[used]))
        if (whole := is_exact(scores)) and (exact or error <= _PRECISE):
            return scores
        if not exact and (merit := mean(scores) - 2 * error + _PRECISE * whole) > highest:
            best, highest = scores, merit
    return best


def _proposals(target: Symmetric, axes: Array, shots: Array, exact: bool) -> Iterator[Array]:
    weights, size = chances(target, axes), len(target.amplitudes) - 1
    # A floor keeps rare outcomes from having huge scores, which confidence bounds pay for.
    prices = (weights + 0.03 / (size + 1)) / shots[:, None]
    polar = np.unique(angles(axes)[0].round(12), return_inverse=True)[1]
    # A Dicke state is the same from all around, so a whole ring of axes may share its scores.
    ties = [polar] if len(target.shells) == 1 and polar.max() + 1 < len(axes) else []
    ties.append(np.arange(len(axes)))
    if target.is_ghz:
        yield from parity_values(target, axes, shots)
        if (np.minimum(np.abs(axes[:, 2]), np.hypot(*axes.T[:2])) <= AXIS_SLACK).all():
            ties = []  # Such axes span the projector only if their parities do.
    for classes in ties:
        if (values := _least_squares(target.amplitudes, axes, prices, classes)) is not None:
            yield values
    if not exact and (values := best_values(target.amplitudes, axes, weights, prices)) is not None:
        yield values


def _least_squares(amplitudes: Array, axes: Array, prices: Array, classes: Array) -> Array | None:
    """The cheapest values that add up to the projector, if any do and the work is within bounds.

    Outcomes with i or more of both bits are all that reach block i. To save work, only the outer
    ones get values. That raises the variance, but they span the projector if all outcomes do.
    """
    size, count = len(amplitudes) - 1, int(classes.max()) + 1
    first = np.unique(classes, return_index=True)[1]
    polar, azimuth = angles(axes)
    members = classes == np.arange(count)[:, None]
    # [class, d]: the sum of exp(i·d·azimuth). An entry d off the diagonal has this factor.
    harmonics = members @ twists(size + 1, azimuth)
    present = (np.abs(harmonics[np.sin(polar[first]) > 1e-12]) > 1e-10).any(axis=0)
    present[0] = True
    entries = []
    for depth in range(size // 2 + 1):
        row, column = np.tril_indices(size + 1 - 2 * depth)
        row, column = row[present[row - column]], column[present[row - column]]
        height = 2 * sum(len(row) for row, _ in entries) + 2 * len(row)
        width = count * min(2 * depth + 2, size + 1)
        if height * width > _MAX_ENTRIES or height * width * min(height, width) > _MAX_FLOPS:
            break
        entries.append((row, column))
    if not entries:
        return None
    ones = np.arange(size + 1)
    outcomes = np.flatnonzero(np.minimum(ones, ones[::-1]) < len(entries))
    blocks = []
    for depth, (row, column) in enumerate(entries):
        turns = np.zeros((size + 1 - 2 * depth, count, size + 1))
        for index, angle in enumerate(polar[first]):
            turns[:, index, depth : size + 1 - depth] = tilt(len(turns), angle)
        turns = turns[:, :, outcomes]
        block = turns[row] * turns[column] * harmonics.T[row - column, :, None]
        blocks += [block.real, block.imag[row > column]]
    scale = (members @ prices)[:, outcomes] ** -0.5
    matrix = (np.concatenate(blocks) * scale).reshape(-1, scale.size)
    row, column = entries[0]
    wanted = amplitudes[row] * amplitudes[column].conj()
    goal = np.zeros(len(matrix))
    goal[: len(row) + np.count_nonzero(row > column)] = [*wanted.real, *wanted.imag[row > column]]
    if len(entries) > size // 2:
        # A constant is free, so that variances count and not squares. `Scores` finds it again.
        identity = [np.append(r == c, np.zeros(np.count_nonzero(r > c))) for r, c in entries]
        matrix = np.column_stack([matrix, 10 * scale.max() * np.concatenate(identity)])
    solution = scipy.linalg.lstsq(matrix, goal, 1e-11, lapack_driver="gelsy")[0]
    if np.abs(matrix @ solution - goal).max() > 1e-3:
        return None
    values = np.zeros((count, size + 1))
    values[:, outcomes] = solution[: scale.size].reshape(scale.shape) * scale
    return np.asarray(values[classes])
