"""The standard of proof that real runs and pilots are both held to."""

from __future__ import annotations

import numbers

import attrs

from genstab._errors import GenstabError
from genstab._progress import waiting
from genstab.designs._design import Design, Unmeasured
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.road._sharing import restated, stricter
from genstab.search._windows import MeasuredWindows
from genstab.verdict.analysis._allowances import Allowances
from genstab.verdict.analysis._report import Report
from genstab.verdict.analysis._verdict import verdict


def check_confidence(confidence: object) -> None:
    if not isinstance(confidence, numbers.Real) or not 0.5 <= float(confidence) < 1:
        raise GenstabError(
            f"the confidence is {confidence!r:.40}; give a number from 0.5 to below 1, such as 0.99"
        )


@attrs.frozen(kw_only=True)
class Standard:
    """The options that say how counts are judged. `analyze` documents them."""

    confidence: float = 0.99
    separate_runs: bool = False
    preparation_error: float | None = None
    axis_error: float | None = None

    def __attrs_post_init__(self) -> None:
        check_confidence(self.confidence)
        Allowances(self.preparation_error, self.axis_error)

    @waiting("Judging")
    def test(
        self,
        design: Design,
        schedule: Schedule,
        counts: Counts,
        share: float = 1,
        *,
        with_windows: bool = True,
    ) -> Report:
        """One design's report, at this share of the error probability.

        Raises:
            Unmeasured: If the counts lack settings that the design needs.
        """
        local = MeasuredWindows(schedule) if with_windows and design.claim == "gme" else None
        confidence = float(self.confidence)
        try:
            report = verdict(
                design,
                local,
                schedule,
                counts,
                stricter(confidence, share),
                self.separate_runs,
                preparation_error=self.preparation_error,
                axis_error=self.axis_error,
            )
        except Unmeasured:
            raise _incomplete(design, counts) from None
        return report if share == 1 else restated(report, confidence)


def _incomplete(design: Design, counts: Counts) -> Unmeasured:
    if "kept" in counts.details:
        return Unmeasured(
            f"{counts.details['kept']} were kept, which leaves settings that the witness needs too "
            "few; take more shots, or give the state alone to use the best bound that is left"
        )
    taken = set(counts.settings)
    lacking = next((setting for setting in design.settings if setting not in taken), None)
    such = f", such as {lacking}" if isinstance(lacking, str) and len(lacking) <= 100 else ""
    return Unmeasured(
        f"the counts lack settings that the witness needs{such}; measure them all, or give the "
        "state alone, with no plan or witness, to use the best bound that the counts do measure"
    )
