"""From counts to a report."""

from __future__ import annotations

import numbers
import warnings

from genstab._errors import GenstabError, GenstabWarning
from genstab.analysis._report import Report
from genstab.analysis._verdict import verdict
from genstab.criteria._design import Design, Unmeasured
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.planning._plan import Plan
from genstab.search._measured import best_witness
from genstab.search._windows import MeasuredWindows
from genstab.states._state import State
from genstab.witnesses._witness import Witness


def analyze(
    target: Plan | Design | State,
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
    design: Design
    if isinstance(target, State):
        design = best_witness(state, schedule, alpha)
    else:
        design = target.witness if isinstance(target, Plan) else target
        if alpha is not None:
            assert isinstance(design, Witness)
            design = Witness(design.proof, alpha, design.name)
    local = MeasuredWindows(schedule) if design.claim == "gme" else None
    try:
        report = verdict(design, local, schedule, counts, float(confidence))
    except Unmeasured:
        raise _incomplete(design, counts) from None
    for message in report.warnings:
        warnings.warn(message, GenstabWarning, stacklevel=2)
    return report


def check_confidence(confidence: object) -> None:
    if not isinstance(confidence, numbers.Real) or not 0.5 <= float(confidence) < 1:
        raise GenstabError(
            f"the confidence is {confidence!r:.40}; give a number from 0.5 to below 1, such as 0.99"
        )


def _state_of(target: object, counts: object) -> State:
    if not isinstance(target, Plan | Design | State):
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


def _incomplete(design: Design, counts: Counts) -> GenstabError:
    taken = set(counts.settings)
    lacking = next((setting for setting in design.settings if setting not in taken), None)
    such = f", such as {lacking}" if isinstance(lacking, str) and len(lacking) <= 100 else ""
    return GenstabError(
        f"the counts lack settings that the witness needs{such}; measure them all, or give the "
        "state in place of the plan or witness, to use the best bound that the counts do measure"
    )
