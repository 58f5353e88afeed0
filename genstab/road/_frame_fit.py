"""Frames for any target that is small enough for a state vector, by least squares."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize
from scipy.spatial.transform import Rotation

from genstab._progress import progress
from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._rotations import Rotations
from genstab.algebra._table import Array
from genstab.algebra._tensor import on_each_qubit
from genstab.measurement._schedule import Schedule
from genstab.road._frame_turns import EXCHANGES, PAULIS, Frame, on_every_qubit
from genstab.states._vector import vector_of
from genstab.verdict.estimation._shots import Shots

_LEAST_SETTINGS = 32
"""With room for fewer of many settings, the rotations would be too poorly known."""
_WORTH_A_CHANGE = 0.02  # the share by which an exchange or a Pauli must improve the fit
_FAR_BETTER = 0.2  # the share of the best fit that the target as given must lack
_CLEAR_VISIBILITY = 0.5  # below this, a bad fit is more likely noise than a frame
_MOSTLY_EXPLAINED = 0.8  # below this share of the signal, the fault is more than a frame
_PULL_TO_ZERO = 0.01  # of rotations that fit alike, this picks those that turn the fewest qubits
_ROUNDED_OFF = 1e-3  # smooths that pull at no rotation
_MAX_PASSES, _MAX_STEPS = 3, 40


class _Fit:
    """How well a rotated target, mixed with any share of white noise, explains the outcomes."""

    def __init__(self, schedule: Schedule, shots: Shots, settings: Array) -> None:
        self._target = vector_of(schedule.state).amplitudes
        self._rotations = Rotations(schedule.axes[settings], np.float32)
        self._shots = schedule.shots[settings, None].astype(np.float32)
        self._tally = np.zeros((len(settings), len(self._target)), np.float32)
        places = 1 << np.arange(shots.num_qubits)[::-1]
        for row, setting in zip(self._tally, settings.tolist(), strict=True):
            row[shots.bits(setting) @ places] = shots.repeats[shots.rows(setting)]

    def signal(self) -> float:
        """The most that a quality's square could be, without the shot noise."""
        pairs = (self._tally * (self._tally - 1)).sum(axis=1, dtype=float)
        shots = self._shots[:, 0]
        return float(
            (pairs / (shots - 1).clip(min=1) - (shots > 1) * shots / len(self._target)).sum()
        )

    def _turned(self, turns: Rotation) -> Array:
        quaternions = turns.as_quat()
        unitaries = quaternions[:, 3, None, None] * np.eye(2)
        unitaries = unitaries - 1j * np.tensordot(quaternions[:, :3], PAULI_MATRICES[1:], 1)
        return np.asarray(on_each_qubit(self._target[None], unitaries[None])[0])

    def _sums(self, vector: Array) -> tuple[Array, float, float]:
        """The probabilities less their mean; their overlap with the tally; and with themselves."""
        excess = self._rotations.probabilities(vector) - 1 / len(vector)
        own = float((self._shots * excess**2).sum(dtype=float))
        return excess, float((self._tally * excess).sum(dtype=float)), own + 1e-12

    def quality(self, turns: Rotation) -> float:
        """Its square is the part of the sum of squares that the best visibility explains."""
        _, seen, own = self._sums(self._turned(turns))
        return seen / math.sqrt(own)

    def visibility_and_error(self, turns: Rotation) -> tuple[float, float]:
        """The best visibility, and roughly the standard error of the quality."""
        excess, seen, own = self._sums(self._turned(turns))
        return seen / own, math.sqrt(float((self._tally * excess**2).sum(dtype=float)) / own)

    def quality_and_slope(self, turns: Rotation) -> tuple[float, Array]:
        """The slope is [qubit, axis], for a further turn about that axis."""
        vector = self._turned(turns)
        excess, seen, own = self._sums(vector)
        tables = (self._tally - seen / own * self._shots * excess) / math.sqrt(own)
        pull, slope = self._rotations.apply(tables, vector).conj(), np.zeros((len(turns), 3))
        for qubit in range(len(turns)):
            left, right = (v.reshape(1 << qubit, 2, -1) for v in (pull, vector))
            slope[qubit] = np.tensordot(
                PAULI_MATRICES[1:], np.tensordot(left, right, ((0, 2), (0, 2)))
            ).imag
        return seen / math.sqrt(own), slope


def frames_by_fit(schedule: Schedule, shots: Shots, most_amplitudes: int) -> Iterator[Frame]:
    """The best exchange of axes with Paulis, then the best rotations near that.

    Args:
        schedule: Its settings read every qubit.
        shots: The outcomes.
        most_amplitudes: Settings times outcomes past this are left out, to bound the time.
    """
    size, room = shots.num_qubits, most_amplitudes >> shots.num_qubits
    if room < min(len(schedule), _LEAST_SETTINGS):
        return
    fit = _Fit(schedule, shots, np.sort(np.random.default_rng(0).permutation(len(schedule))[:room]))
    unturned = Rotation.identity(size)
    given = fit.quality(unturned)

    def frame_of(turns: Rotation, quality: float) -> Frame:
        visibility, error = fit.visibility_and_error(turns)
        # Each angle that was fitted would gain a little from pure noise.
        needed = max(_FAR_BETTER * quality, (3 + math.sqrt(3 * size)) * error)
        is_good = visibility > _CLEAR_VISIBILITY and quality**2 > _MOSTLY_EXPLAINED * fit.signal()
        return Frame(turns, is_good and quality - given > needed)

    coarse, coarse_quality = _best_exchanges(fit, unturned, given)
    fine, quality = _polished(fit, coarse)
    error = fit.visibility_and_error(fine)[1]
    # By Akaike's rule, the angles must explain twice what noise would.
    is_real = (quality - coarse_quality) * quality > 3 * size * error**2
    found = [frame_of(coarse, coarse_quality)] if coarse is not unturned else []
    if is_real:
        is_different = quality > (1 + 2 * _WORTH_A_CHANGE) * coarse_quality
        found.insert(0 if is_different else len(found), frame_of(fine, quality))
    yield from found


def _best_exchanges(fit: _Fit, turns: Rotation, quality: float) -> tuple[Rotation, float]:
    """Greedily, from other orders of the axes on all qubits, and Paulis and exchanges on each."""
    size = len(turns)
    singles = np.vstack([PAULIS.as_rotvec(), EXCHANGES[:3].as_rotvec()])
    changes = [on_every_qubit(EXCHANGES[k], size) for k in range(len(EXCHANGES))]
    changes += [Rotation.from_rotvec(np.outer(alone, v)) for v in singles for alone in np.eye(size)]

    def is_better(other: float) -> bool:
        return other > quality + _WORTH_A_CHANGE * abs(quality)

    for _ in range(_MAX_PASSES):
        tried = [fit.quality(turns * c) for c in progress(changes, "Trying frames", len(changes))]
        if not (helpful := [index for index, other in enumerate(tried) if is_better(other)]):
            break
        # The most helpful go first, since a wrong change near the right one helps a little too.
        for index in sorted(helpful, key=lambda index: -tried[index]):
            if is_better(other := fit.quality(turns * changes[index])):
                turns, quality = turns * changes[index], other
    return turns, quality


def _polished(fit: _Fit, start: Rotation) -> tuple[Rotation, float]:
    """The nearest best rotations. A vector v stands for the quaternion (v/2, 1), normalised."""
    scale = max(abs(fit.quality(start)), fit.visibility_and_error(start)[1], 1e-9)

    def turns_of(flat: Array) -> Rotation:
        halves = flat.reshape(-1, 3) / 2
        return Rotation.from_quat(np.column_stack([halves, np.ones(len(halves))])) * start

    def loss(flat: Array) -> tuple[float, Array]:
        halves = flat.reshape(-1, 3) / 2
        quality, slope = fit.quality_and_slope(turns := turns_of(flat))
        sines, cosines = np.hsplit(turns.as_quat(), [3])
        sizes = np.sqrt((sines**2).sum(axis=1, keepdims=True) + _ROUNDED_OFF)
        slope = _PULL_TO_ZERO * cosines * sines / (2 * sizes) - slope / scale
        slope = (slope + np.cross(slope, halves)) / (1 + (halves**2).sum(axis=1, keepdims=True))
        return _PULL_TO_ZERO * float(sizes.sum()) - quality / scale, slope.ravel()

    options = {"maxfun": _MAX_STEPS, "ftol": 1e-6}
    best = optimize.minimize(
        loss, np.zeros(3 * len(start)), jac=True, options=options, method="L-BFGS-B"
    )
    return turns_of(best.x), fit.quality(turns_of(best.x))
