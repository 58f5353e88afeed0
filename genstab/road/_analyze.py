"""From counts to a report."""

from __future__ import annotations

import math
import numbers
import warnings

import attrs
import numpy as np

from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._table import Array
from genstab.analysis._calibration import contrast
from genstab.analysis._claims import Case, judge
from genstab.analysis._report import Report
from genstab.estimation._scorer import Scorer
from genstab.estimation._tiles import Shots
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.planning._plan import Plan
from genstab.search._measured import best_witness
from genstab.states._state import State
from genstab.witnesses._witness import Witness

_CALIBRATION_SHARE = 0.5  # of a corrected report's error probability
_SIGNIFICANT = 3  # standard errors
_TRUST = (
    "This trusts the calibration: its states were prepared without error, and readout errors "
    "are independent between qubits and did not drift. Its confidence bound is for the state "
    "with as much more local noise as the calibration leaves in doubt."
)


def analyze(
    target: Plan | Witness | State,
    counts: Counts,
    *,
    confidence: float = 0.99,
    alpha: float | None = None,
) -> Report:
    """Say what the counts prove about the entanglement of the measured state.

    If the counts carry a readout calibration, the report also has a `corrected` part. Each of
    the report's warnings is issued as a `GenstabWarning` too.

    Args:
        target: A plan or a witness to judge the counts by. Given a state, the best witness that
            the counts measure is chosen from their settings and shot numbers, never the outcomes.
        counts: From `run`, from `Counts.from_dict` and its like, or from `genstab.io.load`.
        confidence: The probability, at least, that all of the report's claims are true.
        alpha: A value to use in place of the proved α. The report then says that it is assumed.

    Raises:
        GenstabError: If the counts are from another plan or another number of qubits, or if
            their settings are too few.

    >>> import genstab as gs
    >>> counts = gs.Counts.from_dict(
    ...     {"ZZZ": {"000": 96, "111": 98, "010": 6}, "XXX": {"000": 101, "011": 91, "001": 8}}
    ... )
    >>> report = gs.analyze(gs.states.ghz(3), counts)
    >>> round(report.fidelity_bound, 2), report.certified
    (0.93, True)
    """
    check_confidence(confidence)
    state = _state_of(target, counts)
    schedule = Schedule(state, counts.settings, counts.shots)
    if isinstance(target, State):
        witness = best_witness(state, schedule, alpha)
    else:
        witness = target.witness if isinstance(target, Plan) else target
        if alpha is not None:
            witness = Witness(witness.proof, alpha, witness.name)
    case = Case(witness, schedule, counts, float(confidence))
    report = _raw(case)
    if counts.calibration is not None:
        report = _with_correction(report, case, counts.calibration)
    for message in report.warnings:
        warnings.warn(message, GenstabWarning, stacklevel=2)
    return report


def check_confidence(confidence: object) -> None:
    if not isinstance(confidence, numbers.Real) or not 0.5 <= float(confidence) < 1:
        raise GenstabError(
            f"the confidence is {confidence!r:.40}; give a number from 0.5 to below 1, such as 0.99"
        )


def _state_of(target: object, counts: object) -> State:
    if not isinstance(target, Plan | Witness | State):
        raise GenstabError(
            f"analyze takes a plan, a witness or a state first, not a {type(target).__name__}; "
            "call analyze(plan, counts)"
        )
    if not isinstance(counts, Counts):
        raise GenstabError(
            f"the counts are a {type(counts).__name__}; wrap them with Counts.from_dict, "
            "from_arrays or from_results, or read a file with genstab.io.load"
        )
    state = target if isinstance(target, State) else target.state
    if counts.num_qubits != state.num_qubits:
        raise GenstabError(
            f"the counts are of {counts.num_qubits} qubits and the state has {state.num_qubits}; "
            "give the state that was measured"
        )
    if isinstance(target, Plan) and counts.plan_fingerprint not in (None, target.fingerprint):
        raise GenstabError(
            f"the counts are from another plan ({counts.plan_fingerprint!r:.40}, not "
            f"{target.fingerprint!r}); give the plan that was run, or the state in its place"
        )
    return state


def _raw(case: Case) -> Report:
    scorer = case.scorer()
    report = judge(case, scorer.evidence(case.shots))
    doubts = []
    if report.lower_confidence_bound > 1:
        doubts.append(
            "the fidelity bound is significantly above 1, which no state can give; check that "
            "the counts are raw and that each belongs to its setting"
        )
    if (better := _reversed_fit(report, scorer, case.shots)) is not None:
        doubts.append(
            f"with each outcome's bits reversed, the fidelity bound is {better:.2f} and not "
            f"{report.fidelity_bound:.2f}; check the bit order (--bit-order, or bit_order= in "
            "Python; Qiskit's is 'little')"
        )
    if factor := _common_factor(case.counts):
        doubts.append(
            f"every count is a multiple of {factor}, as if the same shots were listed {factor} "
            "times, which would void the confidence; check for a block or a seed used again"
        )
    return attrs.evolve(report, warnings=tuple(doubts))


def _common_factor(counts: Counts) -> int | None:
    """A small factor of all counts, if they are too many and too varied for that to be chance."""
    seen = np.concatenate([outcomes.multiplicity for outcomes in counts._outcomes])
    factor = int(np.gcd.reduce(seen))
    return factor if 2 <= factor <= 5 and len(seen) >= 16 and len(np.unique(seen)) >= 5 else None


def _reversed_fit(report: Report, scorer: Scorer, shots: Shots) -> float | None:
    """The estimate from reversed outcomes, if that closes half the gap to 1, and not by chance."""
    gap, mirrored = 1 - report.fidelity_bound, attrs.evolve(shots, mirrored=True)
    if gap < 0.1 or (gain := scorer.estimate(mirrored) - report.fidelity_bound) < gap / 2:
        return None
    spread = math.hypot(report.standard_error, scorer.evidence(mirrored).standard_error)
    return report.fidelity_bound + gain if gain > _SIGNIFICANT * spread else None


def _with_correction(raw: Report, case: Case, calibration: Array) -> Report:
    doubt = _CALIBRATION_SHARE * (1 - case.confidence)
    try:
        readout = contrast(calibration, doubt)
        scorer = case.scorer(readout.estimate)
    except GenstabError as error:
        return attrs.evolve(raw, warnings=(*raw.warnings, f"no readout correction: {error}"))
    best = scorer.evidence(case.shots)
    slopes = scorer.by_qubit(case.shots) / readout.estimate
    spread = math.sqrt(best.standard_error**2 + slopes**2 @ readout.variance)
    doubts: tuple[str, ...] = ()
    if best.estimate - 1 > _SIGNIFICANT * spread:
        # The data refute the calibration, so no claim may rest on it.
        claims = raw
        doubts = (
            "the corrected fidelity bound is significantly above 1, so the corrected confidence "
            "bound and claims just repeat the raw ones; the calibration overstates the readout "
            "errors, and should be taken again",
        )
    else:
        claims = judge(case, case.scorer(readout.upper).evidence(case.shots), readout)
    corrected = attrs.evolve(
        claims,
        fidelity_bound=best.estimate,
        standard_error=spread,
        assumptions=(*raw.assumptions, _TRUST),
        warnings=doubts,
    )
    return attrs.evolve(raw, corrected=corrected, warnings=raw.warnings + doubts)
