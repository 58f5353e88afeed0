"""Scores for given axes, from the axes and their shot numbers alone."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from genstab.algebra._spin import angles
from genstab.algebra._table import Array
from genstab.designs.symmetric._barrier import best_values
from genstab.designs.symmetric._certificate import Scores
from genstab.designs.symmetric._forecast import chances, is_exact, mean, moments, room
from genstab.designs.symmetric._parity import parity_values
from genstab.designs.symmetric._squares import exact_values
from genstab.measurement._schedule import AXIS_SLACK
from genstab.states._symmetric import Symmetric

_MAX_SCAN_SCORES = 300  # past this, parities alone lose too little to pay for the program
_PRECISE = 0.04
"""The exact fidelity is taken if its error, or what it costs, is within this share of 1 − α."""


def fit(target: Symmetric, axes: Array, shots: Array, exact: bool = False) -> Scores | None:
    """The scores with the highest confidence bound to be expected; or just exact ones."""
    best, highest, precise = None, -math.inf, _PRECISE * room(target)
    for values in _proposals(target, axes, shots, exact):
        used = values.any(axis=1)
        if not used.any() or not np.abs(values).max() < 1e8:
            continue
        scores = Scores(target, axes[used], values[used])
        error = math.sqrt(moments(scores)[:, 1] @ (1 / shots[used]))
        if (whole := is_exact(scores)) and (exact or error <= precise):
            return scores
        if not exact and (merit := mean(scores) - 2 * error + precise * whole) > highest:
            best, highest = scores, merit
    return best


def _proposals(target: Symmetric, axes: Array, shots: Array, exact: bool) -> Iterator[Array]:
    amplitudes, weights, size = target.amplitudes, chances(target, axes), len(target.turns)
    # A floor keeps rare outcomes from having huge scores, which confidence bounds pay for.
    prices, ranges = (weights + 0.03 / (size + 1)) / shots[:, None], _ranges(weights)
    tilts = np.minimum(np.abs(axes[:, 2]), np.hypot(*axes.T[:2]))
    scan = target.is_ghz and bool((tilts <= AXIS_SLACK).all())
    if target.is_ghz:
        yield from parity_values(target, axes, shots)
    polar = np.unique(angles(axes)[0].round(12), return_inverse=True)[1]
    # A Dicke state is the same from all around, so a whole ring of axes may share its scores.
    rings = [polar] if len(target.shells) == 1 and polar.max() + 1 < len(axes) else []
    # A scan spans the projector only if its parities do.
    for classes in () if scan else (*rings, np.arange(len(axes))):
        if (values := exact_values(amplitudes, axes, prices, classes, ranges)) is not None:
            yield values
    if exact or (scan and (size + 1) * len(axes) > _MAX_SCAN_SCORES):
        return
    if (values := best_values(amplitudes, axes, weights, prices, ranges)) is not None:
        yield values


def _ranges(weights: Array) -> list[Array]:
    """Ever more outcomes to score, for when all are too many: the ends, then inward from them.

    Only outcomes with i or more of both bits reach block i, so the outer ones are cheap. They have
    more variance, but the two ends alone span the projector if all outcomes do.
    """
    totals, ones = weights.sum(axis=0), np.arange(weights.shape[1])
    depths = np.minimum(ones, ones[::-1])
    likely = (totals > 1e-3 * totals[::-1]) | (depths == 0)
    return [*(ones[likely & (depths <= depth)] for depth in range(depths.max() + 1)), ones]
