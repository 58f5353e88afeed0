"""Forecasts from simulated pilot runs, which the verdict itself judges.

So they serve every kind of witness, and know all that the verdict pays for: a device's uneven
errors, shared flips, the spread of draws, and a calibration's uncertainty.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence

import attrs
import networkx as nx

from genstab._progress import waiting
from genstab.designs._kind import joined_by
from genstab.execution.running._pilot import pilot
from genstab.execution.running._run import run
from genstab.measurement._columns import matched
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.road._conditions import Conditions
from genstab.road._sharing import shows
from genstab.road.planning._plan import MOST_BY_DEFAULT, Plan, fewest_shots
from genstab.search._windows import MeasuredWindows
from genstab.verdict.analysis._corrected import calibration_cost
from genstab.verdict.analysis._report import Report

_FIRST_SHOTS = 10_000
_MOST_ROUNDS = 5
_PRECISE = 10
"""A margin of this many standard errors gives the shots to within a fifth."""
_CLEAR = 3
"""The standard errors by which a pilot must miss, for more of its shots to be spared."""
_FAIRLY_CLEAR = 2
"""The same, where it need only be told from a margin that would just pass."""
_MOST_OVER_REAL = 3
"""A pilot with this many times the real shots is precise enough to say whether they pass."""
_MOST_FIXED = 0.999
"""The share of a bound's width that is put down to systematic errors at most."""
_NEAR = 6
"""A bound's width is scaled to other shots by at most this factor, if the figure is to be shown."""
_LUCK = {"gme": 0.7, "inseparable": 1.2}
"""Standard errors on top of the bound's width, so that three runs in four pass all criteria."""


def throwaway_seed(*purpose: object) -> int:
    """A seed that repeats, and that no user would choose for the real run."""
    return int.from_bytes(hashlib.sha256(repr(("pilot", *purpose)).encode()).digest()[:16])


@attrs.frozen
class Reading:
    """What some shots say of a design's weakest criterion.

    Attributes:
        margin: By how much the estimate passes, less the errors that no shots remove.
        error: Its standard error.
        width: The part of the distance to the confidence bound that more shots would shrink.
        calibration_width: What the calibration's uncertainty adds to that.
    """

    shots: int
    calibration_shots: int
    margin: float
    error: float
    width: float
    calibration_width: float
    claim: str
    margin_error: float
    """The standard error of `margin`, if that is pooled from several pilots."""

    @classmethod
    def of(
        cls, report: Report, calibration_shots: int = 0, calibration_width: float = 0
    ) -> Reading:
        assert report.witness_value is not None and report.witness_upper_bound is not None
        error = report.witness_standard_error or report.standard_error
        whole = report.witness_upper_bound - report.witness_value
        fixed = min(report.systematic_error, _MOST_FIXED * whole)
        calibration_width = min(calibration_width, fixed)
        return cls(
            report.shots,
            calibration_shots,
            -report.witness_value - (fixed - calibration_width),
            error,
            whole - fixed,
            calibration_width,
            report.claim,
            error,
        )

    @property
    def spread(self) -> float:
        """The margin that a run needs, times the root of its shots."""
        return (self.width + _LUCK[self.claim] * self.error) * math.sqrt(self.shots)

    @property
    def calibration_spread(self) -> float:
        """The same for the calibration shots."""
        return self.calibration_width * math.sqrt(self.calibration_shots)

    @property
    def is_clearly_positive(self) -> bool:
        return self.margin > _CLEAR * self.margin_error

    def left_by(self, calibration_shots: int) -> float:
        """The margin that remains after a calibration of this size."""
        return self.margin - self.calibration_spread / math.sqrt(max(calibration_shots, 1))

    def shots_needed(self, calibration_shots: int = 0) -> int | None:
        margin = self.left_by(calibration_shots)
        return math.ceil((self.spread / margin) ** 2) if margin > 0 else None

    def lower_margin(self, shots: int, calibration_shots: int = 0) -> float:
        """The confidence bound on the margin that a run of this size should give."""
        return self.left_by(calibration_shots) - self.width * math.sqrt(self.shots / shots)


def _simulated(plan: Plan, conditions: Conditions, purpose: object) -> Counts:
    seed = throwaway_seed(purpose, sum(plan.shots))
    if conditions.machine is None:
        counts = run(plan, noise=conditions.noise, seed=seed)
    else:
        counts = pilot(plan, conditions.machine, seed)
    return matched(plan.state, counts)[1]


def _resized(plan: Plan, shots: int) -> Plan:
    return plan.with_shots(max(shots, fewest_shots(plan)))


def _read(plan: Plan, conditions: Conditions, number: int) -> Reading:
    counts = _simulated(plan, conditions, number)
    schedule = Schedule(plan.state, counts.settings, counts.shots)
    report = conditions.standard.test(plan.witness, schedule, counts, with_windows=False)
    reading = Reading.of(report)
    if report.corrected is not None:
        cost = calibration_cost(plan.witness, schedule, counts, conditions.standard.confidence)
        if cost < math.inf:
            reading = Reading.of(report.corrected, plan.calibration_shots, cost)
    # Those that post-selection leaves out must be taken too.
    return attrs.evolve(reading, shots=sum(plan.shots))


def _pooled(readings: Sequence[Reading]) -> Reading:
    """The reading nearest to the shots needed, with the margin of all."""
    total = sum(reading.shots for reading in readings)
    margin = sum(reading.margin * reading.shots for reading in readings) / total
    largest = max(readings, key=lambda reading: reading.shots)
    needed = (largest.spread / margin) ** 2 if margin > 0 else total
    nearest = min(readings, key=lambda reading: abs(math.log(reading.shots / max(needed, 1))))
    error = largest.error * math.sqrt(largest.shots / total)
    return attrs.evolve(nearest, margin=margin, margin_error=error)


def _next_shots(readings: Sequence[Reading], conditions: Conditions) -> int | None:
    """The size of another pilot, if one would tell more that matters."""
    reading = _pooled(readings)
    error, real = reading.margin_error, conditions.most_shots
    largest = max(each.shots for each in readings)
    threshold = reading.spread / math.sqrt(real)
    if reading.margin + _CLEAR * error < 0:
        return None
    if not conditions.is_shown:
        low, high = (reading.margin + sign * _FAIRLY_CLEAR * error for sign in (-1, 1))
        # The root of 2 is for twice the shots needed, at which no other design is looked for.
        if high < threshold or (conditions.shots and low > math.sqrt(2) * threshold):
            return None
    if reading.margin < _PRECISE * error:
        wanted = largest * (_PRECISE * error / max(reading.margin, 2 * error)) ** 2
        most = min(_MOST_OVER_REAL * real, MOST_BY_DEFAULT)
        shots = int(min(max(wanted, 3 * largest), most))
        return shots if shots >= 1.5 * largest else None
    needed = reading.shots_needed(MOST_BY_DEFAULT)
    is_far = needed is not None and _NEAR * needed < reading.shots
    return needed if conditions.is_shown and is_far else None


@waiting("Simulating pilot runs")
def piloted(plan: Plan, conditions: Conditions) -> Reading:
    """Pilots grow until they have settled whether the plan passes, and in how many shots."""
    readings: list[Reading] = []
    shots: int | None = max(_FIRST_SHOTS, 4 * len(plan.settings))
    for number in range(_MOST_ROUNDS):
        if shots is None or (readings and conditions.clock.spent):
            break
        trial = _resized(plan, shots)
        if conditions.corrects:
            trial = attrs.evolve(trial, calibration_shots=max(2 * shots, _FIRST_SHOTS))
        if any(sum(trial.shots) == reading.shots for reading in readings):
            break
        readings.append(_read(trial, conditions, number))
        shots = _next_shots(readings, conditions)
    return _pooled(readings)


def shots_for_windows(plan: Plan, conditions: Conditions, most: int) -> int | None:
    """The shots with which a witness of GME should show full inseparability on the side.

    They are the plan's, or up to `most` if the number is open. None if those will not do.
    """
    windows = MeasuredWindows(Schedule(plan.state, plan.settings, plan.shots)).windows()
    if not nx.is_connected(joined_by(windows, plan.state.num_qubits)):
        return None
    planned = sum(plan.shots)
    if conditions.noise is None and conditions.machine is None and planned >= 2 * _FIRST_SHOTS:
        return planned
    most = planned if conditions.shots else max(planned, most)
    # If half of some shots pass, all of them nearly always do.
    half = min(planned // 2, 2 * _FIRST_SHOTS)
    while True:
        counts = _simulated(_resized(plan, half), conditions, "windows")
        schedule = Schedule(plan.state, counts.settings, counts.shots)
        if shows(conditions.standard.test(plan.witness, schedule, counts), "inseparable"):
            return max(planned, 2 * half)
        if half >= most // 2 or conditions.clock.spent:
            return None
        half = min(4 * half, most // 2)
