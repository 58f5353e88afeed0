"""The best bound from whichever global axes were measured. Outcomes play no part."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from genstab.algebra._table import Array
from genstab.designs._design import Design
from genstab.designs.symmetric._bound import design_of
from genstab.designs.symmetric._fit import fit
from genstab.designs.symmetric._forecast import mean
from genstab.measurement._schedule import AXIS_SLACK, Schedule
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.states._symmetric import Symmetric, symmetric_form, turned

_REFERENCES = 6
"""About how many settings are each tried as the zero of the qubits' phases."""


def measured(state: State, schedule: Schedule, alpha: float | None = None) -> Design | None:
    """None unless the target is symmetric, and its bound from the global axes can exceed 1/2."""
    if (found := symmetric_form(state)) is None:
        return None
    options = (
        (target, *_global_axes(target, schedule)) for target in _views(state, found, schedule)
    )
    target, axes, shots = max(options, key=lambda option: len(option[1]))
    scores = fit(target, axes, shots) if len(axes) else None
    if scores is None or mean(scores, Noise.white(0)) <= 0.5:
        return None
    return design_of(state, scores, alpha)


def _seen_by(target: Symmetric, schedule: Schedule) -> Array:
    return np.asarray(np.einsum("qij,sqi->sqj", target.rotations, schedule.axes))


def _views(state: State, target: Symmetric, schedule: Schedule) -> Iterator[Symmetric]:
    """A GHZ state stays symmetric if each qubit is turned about Z, so a setting may say how."""
    yield target
    if not target.is_ghz:
        return
    axes = _seen_by(target, schedule)
    axes *= np.where(axes[..., 2:] < -AXIS_SLACK, -1, 1)
    phases = axes[..., 0] + 1j * axes[..., 1]
    usable = np.flatnonzero((np.abs(phases) > 10 * AXIS_SLACK).all(axis=1))
    for row in phases[usable[:: max(1, len(usable) // _REFERENCES)]]:
        about_z = np.stack([np.ones(len(row)), row / np.abs(row)], axis=1)
        if view := turned(state, target.turns * about_z[:, None]):
            yield view


def _global_axes(target: Symmetric, schedule: Schedule) -> tuple[Array, Array]:
    """The distinct axes that some setting has on all qubits, up to signs, and their shots."""
    axes = _seen_by(target, schedule)
    axes *= np.sign(np.einsum("sqa,sa->sq", axes, axes[:, 0]))[..., None]
    centres = axes.mean(axis=1)
    lengths = np.linalg.norm(centres, axis=1, keepdims=True)
    centres /= np.maximum(lengths, 0.5)
    close = np.linalg.norm(axes - centres[:, None], axis=2).max(axis=1) <= AXIS_SLACK
    taken = close & (lengths[:, 0] > 0.5) & (schedule.shots > 0)
    centres = centres[taken]
    # An axis and its reverse are one. Of the two, take that whose last coordinate is positive.
    last = 2 - (np.abs(centres[:, ::-1]) > 1e-9).argmax(axis=1)
    centres *= np.sign(centres[np.arange(len(centres)), last])[:, None]
    _, first, same = np.unique(centres.round(9) + 0.0, True, True, axis=0)
    centres = np.where(np.abs(centres[first]) < 1e-13, 0, centres[first])
    return centres, np.bincount(same, schedule.shots[taken], len(first))
