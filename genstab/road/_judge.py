"""From chosen designs and counts to one report, with its notes."""

from __future__ import annotations

import contextlib
import numbers
import warnings
from collections.abc import Callable, Sequence

import attrs

from genstab._errors import GenstabError, GenstabWarning, LimitError
from genstab.designs._design import Design, Unmeasured
from genstab.designs._kind import Kind
from genstab.designs._request import FullRequest
from genstab.entanglement._alpha import assumed_value
from genstab.measurement._counts import Counts, flips_of
from genstab.measurement._schedule import Schedule
from genstab.road._choose import Chosen
from genstab.road._frame import better_frame, learn_frame, measures
from genstab.road._kinds import offered_designs
from genstab.road._measured import choose_measured, measured_local_tests, proposed
from genstab.road._pilot import Reading
from genstab.road._sharing import assuming, in_each_part, merged, shows, strength
from genstab.road._standard import Standard
from genstab.road.planning._allocation import MAX_SHOTS
from genstab.road.planning._forecast import EXTRA_SHOTS
from genstab.road.planning._plan import rounded_up
from genstab.states._kept import kept_note
from genstab.states._state import State
from genstab.verdict.analysis._report import Report

_FIRST_SHARE = 0.8
"""Of the error probability, where there are several tests. The others divide the rest evenly."""
_GOOD_FIDELITY = 0.8
"""Above this, no other frame could fit far better."""
_FLIPS_HAD_NO_EFFECT = "Which flips were drawn had no effect on the learned tests."
_SOME_HOPE = 0.25
"""No program here has passed on a state whose fidelity bound was below this."""


@attrs.frozen(kw_only=True)
class Judge(Standard):
    """A standard of proof for real counts, some of which may be spent on learning."""

    learn: float | None = None
    sizes_fresh_runs: bool = True
    """False where a forecast has advised on the shots already."""

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        share = self.learn
        if share is not None and not (isinstance(share, numbers.Real) and 0 < float(share) < 1):
            raise GenstabError(
                f"cannot learn from {share!r:.40} of the shots; give a share, as 0.1"
            )

    def planned(self, chosen: Chosen, second: Design | None, counts: Counts) -> Report:
        """By one design, and by the second that a plan may have for the fidelity."""
        design, notes = chosen
        if self.learn is not None:
            request = FullRequest(claim=design.claim, alpha=assumed_value(design.alpha))
            return self.learned(design, second, counts, notes, request)
        return self._finished(self._both(design, second, counts), design, counts, notes)

    def learned(
        self,
        target: Design | State,
        second: Design | None,
        counts: Counts,
        notes: tuple[str, ...],
        request: FullRequest,
    ) -> Report:
        """By a test that is fitted to some of the shots, and judges the others."""
        assert self.learn is not None
        rotations: tuple[tuple[float, float, float], ...] = ()
        if isinstance(target, Design) and target._can_learn_:
            design, counts = target._learn_(counts, self.learn)
            note = f"The tests were learned from {self.learn:.0%} of the shots, which are left out."
        else:
            design, counts, rotations, note = learn_frame(
                target,
                counts,
                self.learn,
                lambda schedule: choose_measured(schedule, request).design,
            )
        if second and not measures(Schedule(design.state, counts.settings, counts.shots), second):
            second = None
        report = self._both(design, second, counts)
        report = in_each_part(report, lambda part: attrs.evolve(part, rotations=rotations))
        if flips_of(counts).kind == "pairs":
            report = assuming(report, _FLIPS_HAD_NO_EFFECT)
        return self._finished(report, design, counts, (*notes, note))

    def _both(self, design: Design, second: Design | None, counts: Counts) -> Report:
        schedule = Schedule(design.state, counts.settings, counts.shots)
        if second is None:
            return self.test(design, schedule, counts)
        first = self.test(design, schedule, counts, _FIRST_SHARE, with_windows=False)
        return merged(first, self.test(second, schedule, counts, 1 - _FIRST_SHARE))

    def in_turn(
        self,
        chosen: Chosen,
        schedule: Schedule,
        counts: Counts,
        request: FullRequest,
        kinds: Sequence[Kind],
    ) -> Report:
        """By the chosen design, and then by each other test that could show more than it did."""
        design, notes = chosen
        others = _further_tests(design, schedule, request, kinds)
        report = self.test(design, schedule, counts, _FIRST_SHARE if others else 1)
        for propose in others:
            share = (1 - _FIRST_SHARE) / len(others)
            if report.certified or report.alpha == 1 or (other := propose(report)) is None:
                continue
            with contextlib.suppress(LimitError, Unmeasured):
                found = self.test(other, schedule, counts, share, with_windows=False)
                if strength(found) > strength(report):
                    report = merged(found, report)
                    notes += (
                        f"Two tests were tried, which share the error probability: {design.name}; "
                        f"and {other.name}.",
                    )
        return self._finished(report, design, counts, notes)

    def _finished(
        self, report: Report, design: Design, counts: Counts, notes: tuple[str, ...]
    ) -> Report:
        """With its notes. Its warnings are issued."""
        if (
            self.learn is None
            and _looks_poor(report)
            and (hint := better_frame(design.state, counts))
        ):
            # A wrong frame spoils some stabilizers and not others, as a bad gate would.
            report = in_each_part(report, lambda part: attrs.evolve(part, weak_links=()))
            report = attrs.evolve(report, warnings=(*report.warnings, hint))
        for message in report.warnings:
            warnings.warn(message, GenstabWarning, stacklevel=4)
        gaps = (f"{gap[0].upper()}{gap[1:]}." for gap in design._notes_())
        fresh = _fresh_run(report) if self.sizes_fresh_runs and not design._notes_() else None
        listed = [kept_note(design.state), *notes, *gaps, fresh, *report.notes]
        return attrs.evolve(report, notes=tuple(filter(None, listed)))


def _further_tests(
    first: Design, schedule: Schedule, request: FullRequest, kinds: Sequence[Kind]
) -> list[Callable[[Report], Design | None]]:
    """A fixed list. Each is given the report so far, only to tell whether it is worth the time."""
    if request.method != "auto" or request.witness is not None:
        return []
    state, request = schedule.state, attrs.evolve(request, schedule=schedule)

    def program(report: Report) -> Design | None:
        estimates = [part.fidelity_bound for part in (report, report.corrected) if part]
        if shows(report, "gme") or all(f is not None and f < _SOME_HOPE for f in estimates):
            return None
        rival = first if first.claim == "gme" else None
        return proposed(schedule, FullRequest(method="auto", rival=rival))

    def local(report: Report) -> Design | None:
        return (
            None if shows(report, "inseparable") else measured_local_tests(schedule, thorough=False)
        )

    tests: list[Callable[[Report], Design | None]] = [
        lambda _, design=design: design  # type: ignore[misc]
        for design in offered_designs(state, request, kinds)
    ]
    if request.claim != "inseparable" and request.alpha is None and state.num_qubits > 1:
        tests.append(program)
    if request.may_fall_back and first.claim == "gme" and state.num_qubits > 2:
        tests.append(local)
    return tests


def _fresh_run(report: Report) -> str | None:
    """If the test only just fails, what another run would take."""
    if shows(report, report.claim) or report.alpha == 1:
        return None
    reading = Reading.of(report)
    # A margin that may be all chance promises nothing, so its lower end is planned for.
    cautious = attrs.evolve(reading, margin=reading.margin - reading.error / 2)
    if reading.margin <= reading.error or (needed := cautious.shots_needed()) is None:
        return None
    shots = rounded_up(2 * (needed + EXTRA_SHOTS))
    if not report.shots < shots <= MAX_SHOTS:
        return None
    return (
        f"The test only just fails. If the estimate is right, a fresh run of about {shots:,} shots "
        "should pass. Judge that run by itself, and report this one too."
    )


def _looks_poor(report: Report) -> bool:
    fidelity = 1 if report.fidelity_bound is None else report.fidelity_bound
    return fidelity < _GOOD_FIDELITY or not shows(report, report.claim)
