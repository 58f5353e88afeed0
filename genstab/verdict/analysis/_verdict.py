"""From a design's criteria and some counts to a report, raw and corrected for readout."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from genstab._errors import LimitError
from genstab.designs._design import Design
from genstab.measurement._counts import Counts, calibration_of, flips_are_stated, flips_of
from genstab.measurement._flips import Flips
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis import _sentences
from genstab.verdict.analysis._allowances import Allowances
from genstab.verdict.analysis._assembly import report_of, with_estimate
from genstab.verdict.analysis._case import Case, LocalTests
from genstab.verdict.analysis._claims import (
    CLAIMS_SHARE,
    CORRECTED_SHARE,
    IMBALANCE_SHARE,
    MAIN_SHARE,
    Claims,
    judge,
)
from genstab.verdict.analysis._cuts import positive
from genstab.verdict.analysis._diagnosis import (
    SIGNIFICANT,
    doubts_on_data,
)
from genstab.verdict.analysis._readout import Machine, Uncorrectable
from genstab.verdict.analysis._report import Report
from genstab.verdict.estimation._readout import EXACT, Readout

_ERROR_STEPS = (0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3)
_ORDINARY_ERROR = 0.1
_SMALLEST_LEVEL = 1e-100
_NUDGED_GROUPS = 16
_NUDGED_ROWS = 30_000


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
    Allowances(preparation_error, axis_error)
    case = Case(design, local, schedule, counts, separate_runs)
    machine = Machine(schedule, flips_of(counts), calibration_of(counts))
    level = 1 - confidence
    known = machine.raw(IMBALANCE_SHARE * level)
    claims = judge(case, known or EXACT, level)
    # The same test with no allowance for readout, which two figures below may need.
    free = functools.cache(lambda: case.test(claims.weakest.criterion, EXACT).evidence)
    plain = free() if known and known.gains is not None else claims.weakest.evidence
    p_value = _raw_p_value(case, machine, known, claims, level)
    report = report_of(design, case, counts, confidence, claims, p_value, None)
    report = with_estimate(report, claims, plain.estimate, plain.standard_error)
    tolerances = () if known else tuple(_tolerances(case, machine, level, claims))
    doubts = list(doubts_on_data(case, counts, claims, plain.estimate))
    ordinary = max(_ORDINARY_ERROR, 0 if machine.calibration is None else machine.rates.max())
    if fragile := [(claim, error) for claim, error in tolerances if error < ordinary]:
        doubts.append(_sentences.fragile_claims(fragile, machine))
    paid = 0.0
    if known not in (None, EXACT) and not (claims.gme or claims.inseparable):
        paid = free().lower_bound(MAIN_SHARE * level) - claims.bound
    report = attrs.evolve(
        report,
        readout_tolerance=tolerances,
        assumptions=_sentences.assumptions(case, counts, machine, known is not None, separate_runs),
        warnings=tuple(doubts),
        notes=_sentences.cost_of_readout(report, machine) if paid > report.standard_error else (),
    )
    if machine.calibration is None:
        return report
    try:
        corrected = _corrected(design, case, counts, machine, report, claims)
    except (Uncorrectable, LimitError) as error:
        warning = f"no readout correction: {error}"
        repeated = None if machine.is_unusable else attrs.evolve(report, warnings=(warning,))
        return attrs.evolve(report, corrected=repeated, warnings=(*report.warnings, warning))
    notes = report.notes + _sentences.cost_of_calibration(corrected)
    doubts += corrected.warnings
    return attrs.evolve(report, corrected=corrected, warnings=tuple(doubts), notes=notes)


def _raw_p_value(
    case: Case, machine: Machine, known: Readout | None, claims: Claims, level: float
) -> float:
    p_value = min(1.0, claims.weakest.p_value / MAIN_SHARE)
    if known is None or known is EXACT or not claims.gme:
        return p_value
    # The bound on the readout can fail too, so a small p-value needs a surer one.
    surer = max(math.pow(p_value, 0.9), _SMALLEST_LEVEL)
    readout = machine.raw(IMBALANCE_SHARE * surer)
    if readout is None or readout.gains is not None or known.gains is not None:
        return max(p_value, level / 2)
    again = case.test(claims.weakest.criterion, readout).p_value / MAIN_SHARE
    return min(max(p_value, level / 2), max(surer, again))


def _tolerances(
    case: Case, machine: Machine, level: float, claims: Claims
) -> Iterator[tuple[str, float]]:
    """For each claim, the readout error up to which it stands.

    A claim must pass at every step up to the one reported, so also at the first step above the
    true errors. That one test keeps the level.
    """

    def standing(other: Claims) -> dict[str, bool]:
        if claims.gme:
            return {"gme": other.gme}
        cuts = {"inseparable": other.inseparable} if claims.inseparable else {}
        if not cuts and (proved := set(positive(claims.margins))):
            cuts = {"links": proved <= set(positive(other.margins))}
        deep = len(claims.block) > 2
        return cuts | ({"depth": len(other.block) >= len(claims.block)} if deep else {})

    reached = dict.fromkeys(alive := set(standing(claims)), 0.0)
    for error in _ERROR_STEPS:
        if not alive:
            break
        harder = judge(case, machine.with_errors_up_to(error), level, local=not claims.gme)
        alive = {claim for claim in alive if standing(harder)[claim]}
        reached |= dict.fromkeys(alive, error)
    yield from ((claim, reached[claim]) for claim in standing(claims))


def _corrected(
    design: Design, case: Case, counts: Counts, machine: Machine, raw: Report, raw_claims: Claims
) -> Report:
    # Half of the corrected report's share is the calibration's, and half is the claims'.
    level, half = 1 - raw.confidence, CORRECTED_SHARE / 2
    claims = judge(case, machine.corrected(half * level), half * level / CLAIMS_SHARE)
    doubts: tuple[str, ...] = ()
    if not flips_are_stated(counts):
        # Removing an imbalance that flips have removed already would put one in.
        flipped = attrs.evolve(machine, flips=Flips("each shot")).corrected(half * level)
        both = claims.within(judge(case, flipped, half * level / CLAIMS_SHARE))
        if (both.gme, both.inseparable) != (claims.gme, claims.inseparable):
            doubts = (_sentences.UNSTATED_FLIPS,)
        claims = both
    scorer, gains = case.scorer(claims.weakest.criterion), machine.unbiased(machine.rates)
    best = scorer.evidence(case.shots, attrs.evolve(EXACT, gains=gains))
    spread = math.sqrt(best.standard_error**2 + _calibration_variance(case, claims, machine))
    p_value = level / 2 + claims.weakest.p_value * CLAIMS_SHARE / (2 * half * MAIN_SHARE)
    bias = claims.weakest.evidence.bias
    chance = SIGNIFICANT * spread + min(bias.shared, SIGNIFICANT * math.sqrt(bias.variance))
    if claims.weakest.criterion.bounds_fidelity and best.estimate > chance:
        # The data refute the calibration. Withdrawing claims spends no error probability.
        claims, p_value = claims.within(raw_claims), max(p_value, raw.p_value or 0)
        doubts += (_sentences.REFUTED_CALIBRATION,)
    report = report_of(design, case, counts, raw.confidence, claims, min(1.0, p_value), gains)
    return attrs.evolve(
        with_estimate(report, claims, best.estimate, spread),
        assumptions=(*raw.assumptions, _sentences.TRUSTED_CALIBRATION),
        warnings=doubts,
    )


def _calibration_variance(case: Case, claims: Claims, machine: Machine) -> float:
    """To first order, from nudging the rates of one group of qubits at a time."""
    scorer, shots = case.scorer(claims.weakest.criterion), case.shots.thinned(_NUDGED_ROWS)
    centre = scorer.estimate(shots, machine.unbiased(machine.rates))[0]
    variance, groups = 0.0, np.arange(case.size) % _NUDGED_GROUPS
    for errors in machine.rate_errors():
        for group in np.unique(groups):
            rates = machine.rates + 0.1 * errors * (groups == group)[:, None]
            change = 10 * (scorer.estimate(shots, machine.unbiased(rates))[0] - centre)
            variance += change**2 / (groups == group).sum()
    return variance
