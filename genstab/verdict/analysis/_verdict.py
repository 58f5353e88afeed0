"""From a design's criteria and some counts to a report, raw and corrected for readout."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import attrs

from genstab._errors import LimitError
from genstab.designs._design import Design
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis import _sentences
from genstab.verdict.analysis._allowances import Allowances
from genstab.verdict.analysis._assembly import report_of, with_estimate
from genstab.verdict.analysis._case import Case, LocalTests
from genstab.verdict.analysis._claims import Claims, judge
from genstab.verdict.analysis._corrected import corrected_report
from genstab.verdict.analysis._crosstalk import NOTICEABLE
from genstab.verdict.analysis._diagnosis import warnings_on_data
from genstab.verdict.analysis._readout import Machine, Uncorrectable
from genstab.verdict.analysis._report import Report
from genstab.verdict.analysis._shares import IMBALANCE_SHARE, MAIN_SHARE
from genstab.verdict.analysis._tolerances import (
    PREPARATION_STEPS,
    is_fragile,
    preparation_tolerance,
    readout_tolerances,
    standing,
)
from genstab.verdict.analysis._upper import fidelity_upper_bound
from genstab.verdict.analysis._wording_phrases import ORDINARY_ERROR
from genstab.verdict.estimation._readout import Readout

_SMALLEST_LEVEL = 1e-100


def verdict(
    design: Design,
    local: LocalTests | None,
    schedule: Schedule,
    counts: Counts,
    confidence: float,
    separate_runs: bool = False,
    *,
    preparation_error: float | None = None,
    axis_error: float | None = None,
) -> Report:
    """Everything in the report, its corrected part included, holds together at this confidence."""
    allowances = Allowances(preparation_error, axis_error)
    case = Case(design, local, schedule, counts, separate_runs)
    machine, level = Machine.of(schedule, counts, allowances), 1 - confidence
    known = machine.raw(IMBALANCE_SHARE * level)
    claims = judge(case, known or machine.plain(), level)
    # The same test with no allowance for readout, which two figures below may need.
    free = functools.cache(lambda: case.test(claims.weakest.criterion, machine.plain()))
    plain = (free() if known and known.gains is not None else claims.weakest).evidence
    p_value = _raw_p_value(case, machine, known, claims, level)
    report = report_of(design, case, counts, confidence, claims, p_value, None)
    report = with_estimate(report, claims, plain.estimate, plain.standard_error)
    tolerances: tuple[tuple[str, float], ...] = ()
    if known is None:
        tolerances = tuple(readout_tolerances(case, claims, machine.with_errors_up_to, level))
    warnings = [
        *warnings_on_data(case, counts, claims, plain.estimate, machine.axis_error),
        *_on_readout(machine, claims, tolerances),
    ]
    tolerance = None
    if known and machine.raw_needs_calibration and preparation_error is None:
        tolerance = _raw_preparation_tolerance(case, machine, claims, level)
    if tolerance is not None and is_fragile(tolerance, counts):
        warnings.append(_sentences.fragile_to_preparation(tolerance, "raw"))
    paid = 0.0
    if known and not (machine.is_even or claims.gme or claims.inseparable):
        paid = free().bound(MAIN_SHARE * level) - claims.bound
    report = attrs.evolve(
        report,
        upper_confidence_bound=fidelity_upper_bound(case, known or machine.plain(), level),
        readout_tolerance=tolerances,
        preparation_tolerance=tolerance,
        assumptions=_sentences.assumptions(case, counts, machine, known is not None, separate_runs),
        warnings=tuple(warnings),
        notes=_sentences.cost_of_readout(report, machine) if paid > report.standard_error else (),
    )
    if machine.rates is None:
        return report
    try:
        corrected = corrected_report(design, case, counts, machine, allowances, report, claims)
    except (Uncorrectable, LimitError) as error:
        warning = f"no readout correction: {error}"
        repeated = None
        if not len(machine.rates.useless):
            repeated = attrs.evolve(report, warnings=(warning,), upper_confidence_bound=None)
        return attrs.evolve(report, corrected=repeated, warnings=(*warnings, warning))
    notes = report.notes + _sentences.cost_of_calibration(corrected)
    warnings += corrected.warnings
    return attrs.evolve(report, corrected=corrected, warnings=tuple(warnings), notes=notes)


def _on_readout(
    machine: Machine, claims: Claims, tolerances: tuple[tuple[str, float], ...]
) -> Iterator[str]:
    """Warnings of readout errors that could have made the raw claims."""
    ordinary = max(ORDINARY_ERROR, machine.rates.estimate.max() if machine.rates else 0)
    if fragile := [(claim, error) for claim, error in tolerances if error < ordinary]:
        yield _sentences.fragile_claims(fragile, machine)
    left = machine.dependent_errors(in_calibration_too=False).sum()
    is_exposed = left > NOTICEABLE or not machine.is_twirled
    if machine.crosstalk and is_exposed and standing(claims, claims):
        yield _sentences.crosstalk_in_raw_claims(machine)


def _raw_preparation_tolerance(
    case: Case, machine: Machine, claims: Claims, level: float
) -> float | None:
    """Wrong starts make a calibration's two rates look more equal than they are.

    None if no claim is made, or the strongest stands at the largest error that is tried.
    """

    def readout_for(error: float) -> Readout:
        readout = machine.with_preparation_error(error).raw(IMBALANCE_SHARE * level)
        assert readout is not None
        return readout

    if not standing(claims, claims):
        return None
    hardest = judge(case, readout_for(PREPARATION_STEPS[-1]), level / 2, local=not claims.gme)
    if next(iter(standing(claims, hardest).values())):
        return None
    return preparation_tolerance(case, claims, readout_for, level / 2)


def _raw_p_value(
    case: Case, machine: Machine, known: Readout | None, claims: Claims, level: float
) -> float:
    p_value = min(1.0, claims.weakest.p_value / MAIN_SHARE)
    if known is None or machine.is_even or not claims.gme:
        return p_value
    # The bound on the readout can fail too, so a small p-value needs a surer one.
    surer = max(math.pow(p_value, 0.9), _SMALLEST_LEVEL)
    readout = machine.raw(IMBALANCE_SHARE * surer)
    if readout is None or readout.gains is not None or known.gains is not None:
        return max(p_value, level / 2)
    again = case.test(claims.weakest.criterion, readout).p_value / MAIN_SHARE
    return min(max(p_value, level / 2), max(surer, again))
