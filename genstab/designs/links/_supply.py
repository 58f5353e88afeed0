"""The shots that given settings hold for a link."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from genstab.algebra._table import Array
from genstab.measurement._schedule import AXIS_SLACK, Schedule
from genstab.numerics.marginals._request import along_axes
from genstab.numerics.marginals._target import Conditions

_OR_ANY = np.r_[np.ones((1, 4)), np.eye(4)[1:]]


@attrs.frozen(eq=False)
class Supply:
    """Letters [setting, qubit], with 0 for any other axis or none, and each setting's shots."""

    letters: Array
    counts: Array

    def matching(self, conditions: Conditions) -> Array:
        """The settings that read each conditioning qubit along its letter."""
        qubits, letters = np.array(conditions, dtype=int).reshape(-1, 2).T
        return np.flatnonzero((self.letters[:, qubits] == letters).all(axis=1))

    def shots(self, pair: tuple[int, int], conditions: Conditions, batch: Sequence[int]) -> Array:
        """[pattern, the pair's setting], for each pattern of letters on the batch; 0 is any."""
        rows, qubits = self.matching(conditions), [*batch, *pair]
        cells = self.letters[rows[:, None], qubits] @ 4 ** np.arange(len(qubits))[::-1]
        tally = np.bincount(cells, self.counts[rows], 4 ** len(qubits)).astype(float)
        return along_axes(tally, [_OR_ANY] * len(batch) + [_OR_ANY[1:]] * 2).reshape(-1, 9)


def frames_of(schedule: Schedule) -> Array:
    """Three orthonormal axes for each qubit, along which as many shots as possible were taken."""
    frames = schedule.frames.copy()
    others = schedule.axes.any(axis=2) & (schedule.letters == 0)
    for qubit in np.flatnonzero(others.any(axis=0)):
        axes = schedule.axes[:, qubit]
        distinct, index = np.unique(axes.round(6), axis=0, return_inverse=True)
        shots = np.bincount(index, schedule.shots) * distinct.any(axis=1)
        first = axes[np.argmax(shots[index])]
        across = shots[index] * (np.abs(axes @ first) < AXIS_SLACK)
        frame = np.linalg.qr(np.c_[first, axes[np.argmax(across)]], mode="complete")[0].T
        along = np.abs(axes @ frame.T).max(axis=1) > 1 - AXIS_SLACK**2 / 2
        if schedule.shots @ along > schedule.shots @ (schedule.letters[:, qubit] > 0):
            frames[qubit] = frame
    return right_handed(frames)


def right_handed(frames: Array) -> Array:
    """With X reversed where needed. A mirrored qubit looks transposed, which hides entanglement."""
    frames = frames.copy()
    frames[np.linalg.det(frames) < 0, 0] *= -1
    return frames
