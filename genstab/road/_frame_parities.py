"""Frames for a stabilizer state of any size, from the parities that it fixes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from genstab.algebra._pauli import Pauli, bits, dependencies, mask_of
from genstab.algebra._settings import as_setting
from genstab.algebra._table import Array
from genstab.designs.stabilizers._group import measured_subgroup
from genstab.measurement._schedule import AXIS_SLACK, Schedule
from genstab.road._frame_turns import EXCHANGES, Frame, on_every_qubit, phase_in_words
from genstab.states._form import Form, form_of
from genstab.states._projectors import whole_product
from genstab.verdict.criteria._polynomial import ghz_observable
from genstab.verdict.estimation._shots import Shots

_SIGMAS = 4
"""Standard errors by which a frame must be better before a user is told of it."""
_CLEAR_PARITY = 0.3
"""A parity of this size is a feature of the state, and not what is left of noise."""
_FAR_BETTER = 0.1  # in fidelity
_MOST_WORK = 2_000_000  # settings times the square of the qubits: about a second
_SETTINGS_FOR_AN_EXCHANGE = 8
_MOST_ROWS = 2000  # of a setting's distinct outcomes


class _Check(NamedTuple):
    """A stabilizer that one setting measures, with its mean over so many shots."""

    element: int
    string: Pauli
    mean: float
    shots: float

    @property
    def sigmas(self) -> float:
        return self.mean * math.sqrt(self.shots)


def frames_by_parities(schedule: Schedule, shots: Shots, signs_only: bool) -> Iterator[Frame]:
    """Exchanged axes and Paulis, then a GHZ state's phase; nothing for other states."""
    if not (form := form_of(schedule.state)).is_clifford:
        return
    frame = None if signs_only else _exchanged(schedule, shots)
    frame = frame or _signs(form, _checks(schedule, shots, 4 * shots.num_qubits + 40))
    phase = None if signs_only else _phase(schedule, shots)
    # A phase near π shows as a wrong sign too, and is the better account of it.
    yield from filter(None, [phase, frame])


def _checks(
    schedule: Schedule, shots: Shots, most_settings: int, frame: Frame | None = None
) -> list[_Check]:
    """Those of the target, or of the rotated one, in the settings with the most shots."""
    form, checks = form_of(schedule.state), []
    most_settings = min(most_settings, max(2, _MOST_WORK // form.num_qubits**2))
    chosen = np.argsort(-schedule.shots, kind="stable")[:most_settings]
    axes = frame.pulled_back(schedule.axes[chosen]) if frame else schedule.axes[chosen]
    read = Schedule(schedule.state, list(map(as_setting, axes)), schedule.shots[chosen], form.axes)
    for setting, letters, against in zip(chosen, read.letters, read.reversed, strict=True):
        repeats = shots.repeats[shots.rows(setting)]
        rows = np.random.default_rng(0).permutation(len(repeats))[:_MOST_ROWS]
        outcomes = (shots.bits(setting)[rows] ^ against).T
        total = float(repeats[rows].sum())
        for element in measured_subgroup(form.start, letters):
            string = form.element(element)
            odd = np.bitwise_xor.reduce(outcomes[list(bits(string.support))])
            mean = string.sign * (1 - 2 * float(odd @ repeats[rows]) / total)
            checks.append(_Check(element, string, mean, total))
    return checks


def _exchanged(schedule: Schedule, shots: Shots) -> Frame | None:
    """The order of X, Y and Z, the same on all qubits, in which far more parities are sharp."""

    def sharp(checks: list[_Check]) -> int:
        return sum(abs(c.mean) > _CLEAR_PARITY and abs(c.sigmas) > _SIGMAS for c in checks)

    own = _checks(schedule, shots, _SETTINGS_FOR_AN_EXCHANGE)
    if 2 * sharp(own) > len(own):
        return None
    best, most = None, 2 * sharp(own)
    for index in range(len(EXCHANGES)):
        turns = on_every_qubit(EXCHANGES[index], shots.num_qubits)
        checks = _checks(schedule, shots, _SETTINGS_FOR_AN_EXCHANGE, Frame(turns))
        if sharp(checks) > most and 2 * sharp(checks) > len(checks):
            signs = _signs(form_of(schedule.state), checks)
            best, most = Frame(turns * signs.turns if signs else turns, True), sharp(checks)
    return best


def _signs(form: Form, checks: list[_Check]) -> Frame | None:
    """Paulis that turn the negative stabilizers positive, as for another Bell state."""
    checks = sorted(checks, key=lambda check: -abs(check.sigmas))
    # A check that follows from surer ones has no say.
    implied = {subset.bit_length() - 1 for subset in dependencies(c.element for c in checks)}
    basis = [check for index, check in enumerate(checks) if index not in implied]
    if not (wrong := mask_of(k for k, check in enumerate(basis) if check.sigmas < -2)):
        return None
    # Place 3·qubit + k stands for the Pauli Z, X or Y on that qubit, and holds what it flips.
    letters, flips = (3, 1, 2), [0] * (3 * form.num_qubits)
    for index, check in enumerate(basis):
        for qubit, letter in check.string.letters():
            for place, other in enumerate(letters, start=3 * qubit):
                flips[place] |= (other != letter) << index
    mend = Pauli()
    for place in bits(_few_that_add_up(flips, wrong)):
        mend = mend.times(Pauli.of([(place // 3, letters[place % 3])]))[1]
    flipped = [check for check in checks if not check.string.commutes(mend)]
    total = sum(check.shots for check in flipped)
    gain = -sum(check.mean * check.shots for check in flipped) / total
    # Each sign that was fitted would gain a little from pure noise.
    if gain * math.sqrt(total) < _SIGMAS + math.sqrt(wrong.bit_count()):
        return None
    vectors = np.zeros((form.num_qubits, 3))
    for qubit, letter in mend.letters():
        vectors[qubit] = np.pi * form.axes[qubit, letter - 1]
    frame = Frame(Rotation.from_rotvec(vectors), gain > _CLEAR_PARITY)
    if form.num_qubits == 2 and all(g.support == 0b11 for g in form.start):
        return Frame(frame.turns, frame.is_far_better, f"{frame}, which is another Bell state")
    return frame


def _few_that_add_up(vectors: list[int], total: int) -> int:
    """A small subset, as a mask, of vectors over GF(2) whose span holds the total."""
    chosen = 0
    while total:  # Taking those that lie wholly within it finds a few local faults.
        place = min(range(len(vectors)), key=lambda k: (total ^ vectors[k]).bit_count())
        if not vectors[place] or vectors[place] & ~total:
            break
        chosen, total = chosen ^ 1 << place, total ^ vectors[place]
    *harmless, rest = dependencies([*vectors, total])
    chosen ^= rest ^ 1 << len(vectors)
    for subset in harmless:
        chosen = min(chosen, chosen ^ subset, key=int.bit_count)
    return chosen


def _phase(schedule: Schedule, shots: Shots) -> Frame | None:
    """For a GHZ state, the phase of its parity scan, spread evenly over the qubits.

    The parity along azimuths that add up to Θ has the mean C·cos(Θ − phase). Settings in which Θ
    is a multiple of π, as in our own plans, cannot tell a phase from a lower C.
    """
    if (scan := ghz_observable(whole_product(schedule.state))) is None:
        return None
    x = -scan.rotated[-1][1]
    z = np.cross(x, scan.rotated[0][1])
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    along_x, along_y, along_z = ((schedule.axes * a).sum(axis=2) for a in (x, np.cross(z, x), z))
    settings = np.flatnonzero((np.abs(along_z) <= AXIS_SLACK).all(axis=1))
    angles = np.arctan2(along_y, along_x)[settings].sum(axis=1)
    waves = np.column_stack([np.cos(angles), np.sin(angles)])
    information: Array = waves.T * schedule.shots[settings] @ waves
    if (least := np.linalg.eigvalsh(information)[0]) < 1:
        return None
    odd = np.bitwise_count(shots.packed).sum(axis=0) % 2
    owners = shots.for_each_row(np.arange(len(schedule)))
    sums = np.bincount(owners, (1 - 2.0 * odd) * shots.repeats, len(schedule))[settings]
    cosine, sine = np.linalg.solve(information, waves.T @ sums)
    coherence, phase = math.hypot(cosine, sine), math.atan2(sine, cosine)
    # How far the fit is from every scan that has no phase.
    sigmas = (abs(sine) if cosine > 0 else coherence) * math.sqrt(least)
    if sigmas < 1.5:  # The fit's own noise would cost as much as the phase does.
        return None
    is_far_better = sigmas > _SIGMAS and (coherence - cosine) / 2 > _FAR_BETTER
    name = f"{phase_in_words(phase)} between the two halves of the GHZ state"
    return Frame(Rotation.from_rotvec(z * phase / len(z)), is_far_better, name)
