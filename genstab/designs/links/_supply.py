"""The shots that given settings hold for a link."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import along_axes
from genstab.measurement._schedule import AXIS_SLACK, Schedule
from genstab.numerics.marginals._target import Conditions
from genstab.verdict.criteria._spanned import ParitySpan

_OR_ANY = np.r_[np.ones((1, 4)), np.eye(4)[1:]]
_MOST_SPANNED_CONDITIONS = 3
"""Each more would take three times the shots, and three times the settings to span it."""
_FLAT = 1e-4
"""A direction with less than this share of a qubit's shots is taken to be missing."""


@attrs.frozen(eq=False)
class Supply:
    """Letters [setting, qubit], with 0 for any other axis or none, and each setting's shots."""

    letters: Array
    counts: Array

    condition_price = 1.01
    """The factor by which each condition must save shots, which here only breaks ties."""

    @property
    def most_conditions(self) -> int:
        return int(self.letters.shape[1])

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


class SpanningSupply:
    """Settings along any axes, which serve a link wherever they span its letters in `frames`."""

    condition_price = 1.5
    """Each condition widens the scores, and with them the allowance for readout errors."""

    def __init__(self, schedule: Schedule, frames: Array) -> None:
        self.counts = schedule.shots
        self._axes = np.einsum("sqa,qla->sql", schedule.axes, frames)
        self._known: dict[bytes, Array] = {}
        # Independent random axes span k qubits only if there are 3ᵏ settings.
        spans_most = len(schedule) >= 3 ** (_MOST_SPANNED_CONDITIONS + 2)
        self.most_conditions = _MOST_SPANNED_CONDITIONS - (not spans_most)

    def shots(self, pair: tuple[int, int], conditions: Conditions, batch: Sequence[int]) -> Array:
        """As for `Supply`: the shots along the letters themselves that would do as well."""
        found = np.zeros((4,) * len(batch) + (3, 3))
        kept = tuple(letter - 1 for _, letter in conditions)
        for reads in itertools.product((False, True), repeat=len(batch)):
            qubits = [*(q for q, _ in conditions), *itertools.compress(batch, reads), *pair]
            patterns = tuple(slice(1, None) if is_read else 0 for is_read in reads)
            found[patterns] = self._equivalent_shots(qubits)[kept]
        return found.reshape(-1, 9)

    def _equivalent_shots(self, qubits: list[int]) -> Array:
        ascending = sorted(qubits)
        axes = self._axes[:, ascending]
        if (key := hashlib.sha256(axes.tobytes()).digest()) not in self._known:
            shots = ParitySpan(axes, self.counts).equivalent_shots()
            self._known[key] = shots.reshape([3] * len(qubits))
        return self._known[key].transpose([ascending.index(qubit) for qubit in qubits])


AnySupply: TypeAlias = Supply | SpanningSupply


def off_letters(schedule: Schedule) -> Array:
    """[setting, qubit]: whether the qubit was read, but along none of the schedule's letters."""
    return np.asarray(schedule.axes.any(axis=2) & (schedule.letters == 0))


def spanned_frames(schedule: Schedule) -> Array:
    """The target's frames, turned into the plane or the line to which a qubit's axes keep."""
    frames = schedule.frames.copy()
    moments = np.einsum("s,sqa,sqb->qab", schedule.shots, schedule.axes, schedule.axes)
    for frame, strengths, directions in zip(frames, *np.linalg.eigh(moments), strict=True):
        if missing := np.count_nonzero(strengths < _FLAT * strengths.sum()):
            special = directions[:, 0 if missing == 1 else 2]  # the plane's normal, or the line
            order = np.argsort(-np.abs(frame @ special), kind="stable")
            frame[order] = np.linalg.qr(np.c_[special, frame[order[1:]].T])[0].T
    return right_handed(frames)


def frames_of(schedule: Schedule) -> Array:
    """Three orthonormal axes for each qubit, along which as many shots as possible were taken."""
    frames = schedule.frames.copy()
    for qubit in np.flatnonzero(off_letters(schedule).any(axis=0)):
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
