"""Global axes for a symmetric target: few that give its fidelity, or the best within a limit."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from genstab._budget import Budget
from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.designs._design import Design
from genstab.designs.symmetric._bound import design_of
from genstab.designs.symmetric._certificate import Scores
from genstab.designs.symmetric._fit import fit
from genstab.designs.symmetric._forecast import mean, moments
from genstab.entanglement._alpha import check_state
from genstab.search._optimize import DEFAULT_SETTINGS, check_budget
from genstab.states._state import State
from genstab.states._symmetric import SLACK, Symmetric, symmetric_form

_POLE = np.array([[0.0, 0.0, 1.0]])
_SHOTS = 1e6  # what bounds that are not exact are tuned for
_MAX_VARIANCE = 1e4
"""An exact design whose shots vary more than this is of no use."""
_WORTH_MORE_AXES = 1.5
"""More settings must divide the shots by this."""


def design(
    state: State,
    *,
    max_settings: int | None = None,
    global_axes: bool = False,
    alpha: float | None = None,
    time_limit: float | None = None,
) -> Design | None:
    """A `Witness` for the exact fidelity, or None if the target is not symmetric or none fits.

    With `global_axes`, each setting has the same axis on all qubits in the laboratory too, and a
    weaker bound is returned where the fidelity does not fit, if that bound can show GME.
    """
    check_state(state)
    check_budget(max_settings)
    clock, limit = Budget.of(time_limit), DEFAULT_SETTINGS if max_settings is None else max_settings
    target = symmetric_form(state, clock)
    if target is None or (global_axes and np.ptp(target.rotations, axis=0).max() > SLACK):
        return None
    best, least = None, _MAX_VARIANCE
    spanning = [axes for axes in sorted(_spanning(target), key=len) if len(axes) <= limit]
    for axes in _in_time(spanning, clock):
        if scores := fit(target, axes, np.ones(len(axes)), exact=True):
            if (variance := _variance(scores)) < least:
                best, least = scores, variance / _WORTH_MORE_AXES
            if target.is_ghz:
                break
    if best is not None:
        return design_of(state, best, alpha)
    if global_axes:
        few = _in_time(list(_few(target, limit)), clock)
        options = (fit(target, axes, np.full(len(axes), _SHOTS / len(axes))) for axes in few)
        best = max(filter(None, options), key=mean, default=None)
    weaker = None if best is None else design_of(state, best, alpha)
    return weaker if weaker and weaker.noise_tolerance > 0 else None


def _in_time(choices: list[Array], clock: Budget) -> Iterator[Array]:
    """The first choice of axes, and the others while there is time."""
    for axes in progress(choices, "fitting global axes"):
        yield axes
        if clock.spent:
            return


def _variance(scores: Scores) -> float:
    """Of one shot, at the best shares."""
    return float(np.sqrt(moments(scores)[:, 1]).sum() ** 2)


def _ring(polar: float, count: int, arc: float = 2 * math.pi, start: float = 0.0) -> Array:
    azimuths = start + arc * np.arange(count) / count
    height = round(math.cos(polar), 15)
    plane = math.sin(polar) * np.array([np.cos(azimuths), np.sin(azimuths)])
    return np.column_stack([*plane, np.full(count, height)])


def _equator(target: Symmetric, count: int) -> Array:
    """The pole, and axes about the equator, the first in phase with a GHZ state."""
    ends, size = target.amplitudes[[0, -1]], len(target.amplitudes) - 1
    phase = round(float(np.angle(ends[1] * ends[0].conj())), 14)
    return np.vstack([_POLE, _ring(math.pi / 2, count, math.pi, phase / size)])


def _rings(size: int, around: int) -> Array:
    """The pole, and rings at the other polar angles kπ/(n + 1) with this many axes each."""
    polar = np.pi * np.arange(1, size // 2 + 1) / (size + 1)
    if size % 2 == 0 and around % 2:
        # The last ring may lie on the equator, where half of it is enough.
        polar = np.pi * np.arange(1, size // 2) / size
    rings = [_ring(angle, around) for angle in polar]
    if size % 2 == 0 and around % 2:
        rings.append(_ring(math.pi / 2, around // 2 + 1, math.pi))
    return np.vstack([_POLE, *rings])


def _spiral(count: int) -> Array:
    """Axes spread evenly over a hemisphere."""
    steps = np.arange(count)
    heights, azimuths = 1 - (steps + 0.5) / count, steps * math.pi * (3 - math.sqrt(5))
    plane = np.sqrt(1 - heights**2) * np.array([np.cos(azimuths), np.sin(azimuths)])
    return np.column_stack([*plane, heights])


def _spanning(target: Symmetric) -> Iterator[Array]:
    """Axes that may span the projector. Only the last does so for every symmetric state."""
    size, shells = len(target.amplitudes) - 1, target.shells
    if target.is_ghz:
        yield _equator(target, size)
    if len(shells) == 1:
        # A ring of n + 1 axes sees only what a turn about Z leaves alone. With k ones the projector
        # has at most 2k letters X and Y, for which k + 1 planes through the pole are enough.
        yield _rings(size, size + 1)
        planes = min(shells[0], size - shells[0]) + 1
        equator = [_ring(math.pi / 2, planes, math.pi)] if size % 2 else []
        if 2 * planes < size + 1:
            yield np.vstack([_rings(size, 2 * planes), *equator])
    yield _spiral(math.comb(size + 2, 2))


def _few(target: Symmetric, limit: int) -> Iterator[Array]:
    size = len(target.amplitudes) - 1
    count = min(limit, math.comb(size + 2, 2))
    # The program is for a few hundred scores, but parities may be many.
    modest = min(count, max(3, 500 // (size + 1)))
    if count >= 2:
        yield _equator(target, min(count - 1, size))
    if count >= 2 and not target.is_ghz:
        yield _spiral(modest)
        yield np.vstack([_POLE, _ring(min(math.pi / 4, 1.5 / math.sqrt(size)), modest - 1)])
    if modest >= 5 and not target.is_ghz:
        yield np.vstack([_equator(target, modest // 2), _ring(math.pi / 4, (modest - 1) // 2)])
