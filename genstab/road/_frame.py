"""Learning the frame: one-qubit rotations that take the target nearer to the state that was made.

Measuring the rotated target along an axis is measuring the target along that axis turned back. So
the counts are relabelled, and the target and its α stay as they are. The rotations are fitted to
shots that the verdict leaves out, so any fit is sound, and a poor one only costs fidelity.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
from scipy.spatial.transform import Rotation

from genstab._errors import GenstabError
from genstab.algebra._settings import bloch_vectors
from genstab.designs._design import Design, Unmeasured
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.road._frame_fit import frames_by_fit
from genstab.road._frame_parities import frames_by_parities
from genstab.road._frame_split import by_draws, by_shots
from genstab.road._frame_turns import Frame
from genstab.states._form import form_of
from genstab.states._state import State
from genstab.verdict.criteria._observable import Observable, is_measured
from genstab.verdict.estimation._scorer import Scorer
from genstab.verdict.estimation._shots import Shots

# Settings times outcomes in a fit. It passes over them about a hundred times.
_AMPLITUDES_TO_DIAGNOSE = 1 << 17
_AMPLITUDES_TO_LEARN = 1 << 23
_SIGMAS = 3.3
"""Standard errors by which a confidence bound at 99 % lies below the estimate."""


class Learned(NamedTuple):
    """What the verdict is to go by.

    Attributes:
        design: For the target as it was given.
        counts: The shots that were not learned from, with their axes turned back.
        rotations: As in `Report.rotations`; empty if the target fitted best as it was.
        note: A sentence for the report.
    """

    design: Design
    counts: Counts
    rotations: tuple[tuple[float, float, float], ...]
    note: str


def learn_frame(
    target: Design | State, counts: Counts, share: float, choose: Callable[[Schedule], Design]
) -> Learned:
    """Fit one-qubit rotations to a random share of the shots, as far as the settings tell them.

    Args:
        target: A design is kept wherever the settings still measure it in the new frame. A sampled
            one always is, and is split by its draws.
        counts: Shots in which every qubit was read.
        share: The part to learn from, between 0 and 1.
        choose: Gives the test for some settings, or raises a `GenstabError`.

    Returns:
        The frame whose test promises most on that share, and the other shots.

    Raises:
        GenstabError: If the shots cannot be split, or allow no test in any frame.
    """
    if not _reads_every_qubit(counts):
        raise GenstabError(
            "marginals may be cut from the same shots, so no part of them can be left out of the "
            "verdict; give counts of all the qubits, or do not learn"
        )
    design, state = (target, target.state) if isinstance(target, Design) else (None, target)
    if design is not None and design._is_drawn_:
        lessons, rest, others = by_draws(design, counts, share)
        frame = next(frames_by_parities(*_laid_out(state, lessons), signs_only=True), None)
        rest = frame.relabelled(rest) if frame else rest
        design = attrs.evolve(others, settings=rest.settings)
        return _learned(design, rest, frame, f"{share:.0%} of the draws")
    lessons, rest = by_shots(counts, share, keep_settings=design is not None)
    frames: list[Frame | None] = [None, *_frames(state, lessons, _AMPLITUDES_TO_LEARN)]
    best: tuple[float, Learned] | None = None
    refusals = []
    for frame in frames:
        seen, judged = (frame.relabelled(part) if frame else part for part in (lessons, rest))
        schedule = Schedule(state, judged.settings, judged.shots)
        try:
            test = _test_for(schedule, design, choose)
        except GenstabError as refusal:
            refusals.append(refusal)
            continue
        promise = _promise(test, schedule, seen) if len(frames) > 1 else 0
        # Without shots in each of a test's settings there is no promise, and the fit is trusted.
        if best is None or promise > best[0] or (math.isnan(promise) and not best[1].rotations):
            best = promise, _learned(test, judged, frame, f"{share:.0%} of the shots")
    if best is None:
        raise refusals[0]
    return best[1]


def better_frame(state: State, counts: Counts) -> str | None:
    """A warning, if the counts fit the target far better after one-qubit rotations.

    This takes a fraction of a second, and no claim rests on it. It knows stabilizer states of any
    size, and other targets of up to 12 qubits.
    """
    is_in_reach = form_of(state).is_clifford or 1 << state.num_qubits <= _AMPLITUDES_TO_DIAGNOSE
    if not (is_in_reach and _reads_every_qubit(counts)):
        return None
    frames = _frames(state, counts, _AMPLITUDES_TO_DIAGNOSE)
    if (frame := next((frame for frame in frames if frame.is_far_better), None)) is None:
        return None
    return (
        f"the counts fit the target far better with {frame}; check the settings' labels and the "
        "gates' phases, or let a share of the shots fit such rotations, which change no "
        "entanglement (--learn 0.1, or learn=0.1)"
    )


def _reads_every_qubit(counts: Counts) -> bool:
    return all(bloch_vectors(setting).any(axis=1).all() for setting in counts.settings)


def _laid_out(state: State, counts: Counts) -> tuple[Schedule, Shots]:
    return Schedule(state, counts.settings, counts.shots), Shots.of(counts)


def _frames(state: State, counts: Counts, most_amplitudes: int) -> Iterator[Frame]:
    """The plainest first, and none twice."""
    schedule, shots = _laid_out(state, counts)
    known: list[Rotation] = []
    by_parities = frames_by_parities(schedule, shots, signs_only=False)
    for frames in (by_parities, frames_by_fit(schedule, shots, most_amplitudes)):
        for frame in frames:
            if not any(frame.turns.approx_equal(turns).all() for turns in known):
                known.append(frame.turns)
                yield frame


def _test_for(
    schedule: Schedule, design: Design | None, choose: Callable[[Schedule], Design]
) -> Design:
    if design is not None and measures(schedule, design):
        return design
    if not measures(schedule, chosen := choose(schedule)):
        raise Unmeasured("the counts lack settings that the witness needs; measure them all")
    return chosen


def measures(schedule: Schedule, design: Design) -> bool:
    """Whether the settings give every cost of a design. That of random draws never counts."""
    try:
        costs = [criterion.cost for criterion in design.criteria(schedule)]
    except Unmeasured:
        return False
    return all(isinstance(cost, Observable) and is_measured(cost, schedule) for cost in costs)


def _promise(design: Design, schedule: Schedule, lessons: Counts) -> float:
    """The least margin that the verdict should find, as a share of the ideal one.

    It is not a number if the lessons lack a setting that the design needs.
    """
    own, shots = _laid_out(design.state, lessons)
    shrink, margins = math.sqrt(own.shots.sum() / schedule.shots.sum()), []
    for criterion in design.criteria(schedule):
        assert isinstance(criterion.cost, Observable)
        if not is_measured(criterion.cost, own):
            return math.nan
        value, error = Scorer(criterion.cost.affine(-1, 0), own, -criterion.ideal).estimate(shots)
        # α is the same floor, and spares a slow certificate its check.
        floor = 1 - design.alpha.threshold if design.alpha else criterion.floor
        margins.append(
            (floor + value - _SIGMAS * shrink * error) / max(floor - criterion.ideal, 1e-3)
        )
    return min(margins)


def _learned(design: Design, counts: Counts, frame: Frame | None, part: str) -> Learned:
    if frame is None:
        note = f"No rotation of the target fitted better on {part}, which are left out."
        return Learned(design, counts, (), note)
    rotations = tuple((x, y, z) for x, y, z in (frame.turns.as_rotvec().round(12) + 0.0).tolist())
    note = f"The frame was learned from {part}, which are left out: the target with {frame}."
    return Learned(design, counts, rotations, note)
