"""From counts to a report."""

from __future__ import annotations

import numbers
import warnings
from typing import Literal

import attrs

from genstab._errors import GenstabError, GenstabWarning
from genstab.designs._design import Design, Goal, Unmeasured
from genstab.designs.links._learn import learn as learn_links
from genstab.designs.links._tests import LinkTests
from genstab.designs.stabilizers._sampled import SampledStabilizers
from genstab.measurement._counts import Counts, flips_of
from genstab.measurement._schedule import Schedule
from genstab.measurement._selection import counts_for
from genstab.road._assumed import with_alpha
from genstab.road._choose import Chosen
from genstab.road._measured import choose_measured
from genstab.road._request import Request
from genstab.road.planning._plan import Plan
from genstab.search._windows import MeasuredWindows
from genstab.states._kept import kept_note
from genstab.states._state import State
from genstab.verdict.analysis._report import Report
from genstab.verdict.analysis._verdict import verdict

_WEAKER_CLAIM = (
    "Tests made for full inseparability, a weaker claim, tolerate more noise and need fewer shots "
    '(--claim inseparable, or claim="inseparable"). Choose them before you take new shots.'
)


def analyze(
    target: Plan | Design | State,
    counts: Counts,
    *,
    confidence: float = 0.99,
    alpha: float | None = None,
    claim: Goal | None = None,
    method: Literal["best", "sdp", "sampled"] = "best",
    witness: object = None,
    assume_witness: bool = False,
    learn: float | None = None,
    separate_runs: bool = False,
) -> Report:
    """Say what the counts prove about the entanglement of the measured state.

    If the counts carry a readout calibration, the report also has a `corrected` part. Each of
    the report's warnings is issued as a `GenstabWarning` too. Choose the options before you see a
    report: the best of several tries does not hold at the stated confidence.

    Args:
        target: A plan or a witness to judge the counts by. Given a state, the best witness that
            the counts measure is chosen from their settings and shot numbers, never the outcomes.
        counts: From `run`, from `Counts.from_dict` and its like, or from `genstab.io.load`.
        confidence: The probability, at least, that all of the report's claims are true.
        alpha: A value to use in place of the proved α. The report then says that it is assumed.
        claim: "gme" or "inseparable". By default GME, unless the settings measure no witness of it.
        method: For a state: "sdp" for the best witness of GME, fidelity bound or not. "sampled" is
            your word that the settings are stabilizers drawn uniformly at random.
        witness: For a state: your own W, as in `optimize`.
        assume_witness: As in `optimize`.
        learn: For link tests: a share of the shots, such as 0.1, to fit the tests to the real
            state. They are picked at random, and the verdict leaves them out.
        separate_runs: Your word that settings with I were not cut from the same shots.

    Raises:
        GenstabError: If the counts are from another plan or another number of qubits, or if
            their settings allow no claim.

    >>> import genstab as gs
    >>> counts = gs.Counts.from_dict(
    ...     {"ZZZ": {"000": 96, "111": 98, "010": 6}, "XXX": {"000": 101, "011": 91, "001": 8}}
    ... )
    >>> report = gs.analyze(gs.states.ghz(3), counts)
    >>> round(report.fidelity_bound, 2), report.certified
    (0.93, True)
    """
    check_confidence(confidence)
    request = Request(
        alpha=alpha, claim=claim, method=method, witness=witness, assume_witness=assume_witness
    )
    state = _state_of(target)
    counts = _fitted(target, state, counts)
    schedule = Schedule(state, counts.settings, counts.shots)
    chosen = _chosen(target, schedule, request)
    # A draw has shots of its own, so the word that settings were drawn includes that.
    separate_runs = separate_runs or method == "sampled"
    return report_on(chosen, counts, confidence, learn, separate_runs, schedule)


def report_on(
    chosen: Chosen,
    counts: Counts,
    confidence: float,
    learn: float | None = None,
    separate_runs: bool = False,
    schedule: Schedule | None = None,
) -> Report:
    """The verdict with its notes. Its warnings are issued."""
    design, notes, spent = chosen
    if learn is not None:
        check_learning(design, learn)
        assert isinstance(design, LinkTests)
        (design, counts), schedule = learn_links(design, counts, share=learn), None
        notes += (f"The tests were learned from {learn:.0%} of the shots, which are left out.",)
    schedule = schedule or Schedule(design.state, counts.settings, counts.shots)
    local = MeasuredWindows(schedule) if design.claim == "gme" else None
    try:
        report = verdict(design, local, schedule, counts, float(confidence), separate_runs)
    except Unmeasured:
        raise _incomplete(design, counts) from None
    if learn is not None and flips_of(counts).kind == "pairs":
        report = _assuming(report, "Which flips were drawn had no effect on the learned tests.")
    for message in report.warnings:
        warnings.warn(message, GenstabWarning, stacklevel=3)
    if report.fully_inseparable:  # Advice from before the run has been overtaken.
        notes = tuple(note.partition("; try ")[0].rstrip(".") + "." for note in notes)
    tried = "inseparable" in spent or any("--claim" in note for note in notes)
    if report.claim == "gme" and not (report.fully_inseparable or tried) and report.alpha != 1:
        notes += (_WEAKER_CLAIM,) * (report.qubits > 2)
    gaps = (f"{gap[0].upper()}{gap[1:]}." for gap in design._notes_())
    return attrs.evolve(
        report, notes=tuple(filter(None, [kept_note(design.state), *notes, *gaps, *report.notes]))
    )


def _assuming(report: Report, sentence: str) -> Report:
    corrected = report.corrected and _assuming(report.corrected, sentence)
    return attrs.evolve(report, assumptions=(*report.assumptions, sentence), corrected=corrected)


def check_confidence(confidence: object) -> None:
    if not isinstance(confidence, numbers.Real) or not 0.5 <= float(confidence) < 1:
        raise GenstabError(
            f"the confidence is {confidence!r:.40}; give a number from 0.5 to below 1, such as 0.99"
        )


def check_learning(design: Design, share: object) -> None:
    if not isinstance(share, numbers.Real) or not 0 < float(share) < 1:
        raise GenstabError(f"cannot learn from {share!r:.40} of the shots; give a share, as 0.1")
    if not isinstance(design, LinkTests):
        raise GenstabError(
            "only link tests can be learned; give --claim inseparable without --global-axes, "
            "or leave the learning out"
        )


def _state_of(target: object) -> State:
    if not isinstance(target, Plan | Design | State):
        raise GenstabError(
            f"analyze takes a plan, a witness or a state first, not a {type(target).__name__}; "
            "call analyze(plan, counts)"
        )
    return target if isinstance(target, State) else target.state


def check_counts(counts: object) -> None:
    if not isinstance(counts, Counts):
        raise GenstabError(
            f"the counts are a {type(counts).__name__}; wrap them with Counts.from_dict, "
            "from_arrays, from_results or from_qiskit, or read a file with genstab.io.load"
        )


def _fitted(target: Plan | Design | State, state: State, counts: Counts) -> Counts:
    check_counts(counts)
    counts = counts_for(state, counts)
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
    return counts


def _chosen(target: Plan | Design | State, schedule: Schedule, request: Request) -> Chosen:
    if isinstance(target, State):
        return choose_measured(target, schedule, request)
    design = target.witness if isinstance(target, Plan) else target
    # A plan that is of the kind asked for stands. Otherwise only its state is of use.
    if request.method == "sampled" and not isinstance(design, SampledStabilizers):
        raise GenstabError("this plan's settings were not drawn at random; leave the method out")
    beyond = request.method == "sdp" and design.alpha is not None
    if request.claim not in (None, design.claim) or request.witness is not None or beyond:
        return choose_measured(design.state, schedule, request)
    return Chosen(with_alpha(design, request.alpha))


def _incomplete(design: Design, counts: Counts) -> GenstabError:
    taken = set(counts.settings)
    lacking = next((setting for setting in design.settings if setting not in taken), None)
    such = f", such as {lacking}" if isinstance(lacking, str) and len(lacking) <= 100 else ""
    return GenstabError(
        f"the counts lack settings that the witness needs{such}; measure them all, or give the "
        "state alone, with no plan or witness, to use the best bound that the counts do measure"
    )
