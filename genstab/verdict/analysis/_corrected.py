"""The report with readout errors removed. docs/methods/readout.md proves its claims."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from genstab._errors import LimitError
from genstab.designs._design import Design
from genstab.measurement._counts import Counts, flips_are_stated
from genstab.measurement._schedule import Schedule
from genstab.states._state import flagged_of
from genstab.verdict.analysis import _sentences
from genstab.verdict.analysis._allowances import Allowances
from genstab.verdict.analysis._assembly import report_of, with_estimate
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._claims import Claims, judge
from genstab.verdict.analysis._correction import Correction
from genstab.verdict.analysis._crosstalk import NOTICEABLE
from genstab.verdict.analysis._diagnosis import SIGNIFICANT
from genstab.verdict.analysis._readout import Machine, Uncorrectable
from genstab.verdict.analysis._report import Report
from genstab.verdict.analysis._shares import CLAIMS_SHARE, CORRECTED_SHARE, MAIN_SHARE
from genstab.verdict.analysis._tolerances import (
    PREPARATION_STEPS,
    is_fragile,
    preparation_tolerance,
    standing,
)
from genstab.verdict.criteria._criterion import Criterion

_HALF = CORRECTED_SHARE / 2  # for the calibration's limits, and as much again for the claims
# The standard error is a rough figure, so it is found from so many nudges, on so many rows.
_NUDGED_GROUPS, _NUDGED_ROWS = 16, 30_000


def corrected_report(
    design: Design,
    case: Case,
    counts: Counts,
    machine: Machine,
    allowances: Allowances,
    raw: Report,
    raw_claims: Claims,
) -> Report:
    """The report with the calibrated errors removed.

    Raises:
        Uncorrectable: If the calibration cannot serve these counts.
        LimitError: If the errors are too large to undo.
    """
    level = 1 - raw.confidence
    each = _HALF * level / CLAIMS_SHARE
    correction = Correction(case, machine, _HALF * level, flips_are_stated(counts))
    claims = judge(case, correction.readout(), each)
    criterion, warnings = claims.weakest.criterion, list(_on_calibration(correction))
    if not (flips_are_stated(counts) or claims.gme):
        unflipped = judge(case, machine.corrected(_HALF * level), each)
        if not all(standing(unflipped, claims).values()):
            warnings.append(_sentences.UNSTATED_FLIPS)

    unbiased = correction.unbiased()
    best = case.scorer(criterion).evidence(case.shots, unbiased)
    spread = math.sqrt(best.standard_error**2 + _calibration_variance(case, criterion, machine))
    p_value = level / 2 + claims.weakest.p_value * CLAIMS_SHARE / (CORRECTED_SHARE * MAIN_SHARE)
    bias = claims.weakest.evidence.bias
    chance = SIGNIFICANT * spread + min(bias.shared, SIGNIFICANT * math.sqrt(bias.variance))
    objections = []
    if criterion.bounds_fidelity and best.estimate > chance:
        objections.append(_sentences.REFUTED_CALIBRATION)
    is_selected = "kept" in counts.details or flagged_of(design.state)
    if is_selected and not machine.calibrated.calibration.covers_checks:
        objections.append(_sentences.UNTESTED_FLAGS)
    if objections:
        # Withdrawing claims spends no error probability.
        claims, p_value = claims.within(raw_claims), max(p_value, raw.p_value or 0)
        warnings += objections

    tolerance = None
    if shown := standing(claims, raw_claims):
        if next(iter(shown.values())) and not machine.raw_needs_calibration:
            tolerance = PREPARATION_STEPS[-1]
        else:
            tolerance = preparation_tolerance(case, claims, correction.readout, each)
            warnings += _on_tolerance(tolerance, counts, correction, allowances)
        tolerance = max(tolerance, float(allowances.preparation_error or 0))

    report = report_of(
        design, case, counts, raw.confidence, claims, min(1, p_value), unbiased.gains
    )
    by_parity = correction.is_by_parity
    return attrs.evolve(
        with_estimate(report, claims, best.estimate, spread),
        assumptions=(*raw.assumptions, *_sentences.on_correction(machine, allowances, by_parity)),
        warnings=tuple(warnings),
        preparation_tolerance=tolerance,
        references=(*report.references, _sentences.PARITY_REFERENCE)
        if by_parity
        else report.references,
    )


def calibration_cost(
    design: Design, schedule: Schedule, counts: Counts, confidence: float
) -> float:
    """How much of the weakest corrected test's margin the calibration's uncertainty takes.

    It falls about as one over the root of the calibration shots. This is for forecasts alone.

    Returns:
        The unbiased estimate, less the one that the claims start from. Infinity if the counts
        cannot be corrected.
    """
    case = Case(design, None, schedule, counts, separate_runs=True)
    machine = Machine.of(schedule, counts, Allowances())
    try:
        correction = Correction(case, machine, _HALF * (1 - confidence), flips_are_stated(counts))
        tests = map(functools.partial(case.test, readout=correction.readout()), case.criteria)
        weakest = min(tests, key=lambda test: test.lead - test.evidence.bias.fixed)
        best = case.test(weakest.criterion, correction.unbiased())
    except (Uncorrectable, LimitError):
        return math.inf
    return max(0.0, best.lead - weakest.lead + weakest.evidence.bias.fixed)


def _on_calibration(correction: Correction) -> list[str]:
    machine, warnings = correction.machine, []
    if machine.calibrated.differ:
        warnings.append(_sentences.BATCHES_DIFFER)
    if machine.crosstalk and not correction.is_by_parity:
        rates = machine.crosstalk.joint + machine.dependent_errors()
        if rates.sum() > NOTICEABLE:
            warnings.append(_sentences.crosstalk_left_in(machine))
    return warnings


def _on_tolerance(
    tolerance: float, counts: Counts, correction: Correction, allowances: Allowances
) -> Iterator[str]:
    """Warnings for a claim that needs the correction. The tolerance says how much it needs it."""
    calibration = correction.machine.calibrated.calibration
    if is_fragile(tolerance, counts):
        if not (correction.is_by_parity or calibration.tries_every_pair):
            yield _sentences.UNTRIED_PAIRS
        if allowances.preparation_error is None:
            yield _sentences.fragile_to_preparation(tolerance, "corrected")


def _calibration_variance(case: Case, criterion: Criterion, machine: Machine) -> float:
    """To first order, from nudging the rates of one group of qubits at a time."""
    scorer, shots = case.scorer(criterion), case.shots.thinned(_NUDGED_ROWS)
    centre, rates = scorer.estimate(shots, machine.unbiased())[0], machine.calibrated
    variance, groups = 0.0, np.arange(case.size) % _NUDGED_GROUPS
    for errors in rates.standard_errors(separately=machine.flips.kind == "none"):
        for group in np.unique(groups):
            nudged = rates.estimate + 0.1 * errors * (groups == group)[:, None]
            change = 10 * (scorer.estimate(shots, machine.unbiased(nudged))[0] - centre)
            variance += change**2 / (groups == group).sum()
    return variance
