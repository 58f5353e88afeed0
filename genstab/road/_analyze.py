"""From counts to a report."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal

from genstab._errors import GenstabError
from genstab.designs._design import Design, Goal
from genstab.designs._kind import Kind
from genstab.designs._request import FullRequest
from genstab.measurement._columns import matched
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.road._choose import Chosen
from genstab.road._judge import Judge
from genstab.road._kinds import checked_kinds, offered_designs
from genstab.road._measured import choose_measured
from genstab.road._remedies import advice_on_flags
from genstab.road.planning._plan import Plan
from genstab.states._state import State
from genstab.verdict.analysis._report import Report


def analyze(
    target: Plan | Design | State,
    counts: Counts,
    *,
    confidence: float = 0.99,
    alpha: float | None = None,
    claim: Goal | None = None,
    method: Literal["auto", "best", "sdp", "sampled", "randomized"] = "auto",
    witness: object = None,
    assume_witness: bool = False,
    learn: float | None = None,
    separate_runs: bool = False,
    kinds: Iterable[Kind] = (),
    postselect: Mapping[int, int] | None = None,
    preparation_error: float | None = None,
    axis_error: float | None = None,
) -> Report:
    """Say what the counts prove about the entanglement of the measured state.

    Choose the options before you see a report: the best of several tries does not hold at the
    stated confidence.

    Args:
        target: A plan or a witness to judge the counts by. Given a state, the tests are chosen
            from the counts' settings and shot numbers, never from the outcomes.
        counts: From `run`, from `Counts.from_dict` and its like, or from `genstab.io.load`.
        confidence: The probability, at least, that all of the report's claims are true.
        alpha: A value to use in place of the proved α. The report then says that it is assumed.
        claim: "gme" or "inseparable". By default the strongest that the counts show.
        method: For a state. "auto" tries the best bound on the fidelity and then other kinds of
            test, which share the error probability. "best" is that bound alone; "sdp" the best
            witness of GME, fidelity bound or not; and "randomized" the bound for any settings on
            up to 20 qubits. "sampled" is your word that the settings are stabilizers drawn
            uniformly at random.
        witness: Your own W as in `optimize`, or any design.
        assume_witness: As in `optimize`.
        learn: A share of the shots, such as 0.1, to fit link tests to the real state, or for other
            tests a rotation of each qubit. They are picked at random, and the verdict leaves them
            out.
        separate_runs: Your word that settings with I were not cut from the same shots.
        kinds: Kinds of witness of your own, to try as well.
        postselect: For each flag qubit, the bit that it must show. Other shots are left out, and
            a flag that belongs to the target is post-selected there too.
        preparation_error: Corrected claims then hold even if each qubit of the calibration started
            in the wrong state with up to this chance.
        axis_error: Claims then hold even if each measured axis was off by up to these degrees.

    Returns:
        The report. If the counts carry a readout calibration, it has a `corrected` part. Each of
        its warnings is issued as a `GenstabWarning` too.

    Raises:
        GenstabError: If the counts are from another plan or another number of qubits, if their
            settings allow no claim, or if no state could have given them.

    >>> import genstab as gs
    >>> along_x = {"000": 51, "011": 46, "101": 50, "110": 45, "001": 8}
    >>> counts = gs.Counts.from_dict({"ZZZ": {"000": 96, "111": 98, "010": 6}, "XXX": along_x})
    >>> report = gs.analyze(gs.states.ghz(3), counts)
    >>> round(report.fidelity_bound, 2), report.certified
    (0.93, True)
    """
    judge = Judge(
        confidence=confidence,
        learn=learn,
        # A draw has shots of its own, so the word that settings were drawn includes that.
        separate_runs=separate_runs or method == "sampled",
        preparation_error=preparation_error,
        axis_error=axis_error,
    )
    request = FullRequest(
        alpha=alpha, claim=claim, method=method, witness=witness, assume_witness=assume_witness
    )
    offered = checked_kinds(kinds, request)
    state, counts = _fitted(target, counts, postselect)
    design = target.witness if isinstance(target, Plan) else target
    second = target.fidelity_witness if isinstance(target, Plan) else None
    if second and claim == "gme" and isinstance(design, Design) and design.claim != claim:
        design, second = second, None
    if isinstance(design, Design) and _stands(design, request):
        if offered:
            raise GenstabError("kinds= are weighed only for a state; give plan.state, or no kinds")
        if second is None:
            return judge.planned(Chosen(design.with_alpha(alpha)), None, counts)
        return judge.planned(Chosen(design), second.with_alpha(alpha), counts)
    schedule = Schedule(state, counts.settings, counts.shots)
    learns_frame = learn is not None and request.asks_for("auto", "best")
    try:
        chosen = choose_measured(schedule, request)
    except GenstabError as refusal:
        if advice := advice_on_flags(state):
            refusal.add_note(str(advice))
        # The settings may measure a witness only once the frame is known.
        if learns_frame:
            return judge.learned(state, None, counts, (), request)
        own = offered_designs(state, FullRequest(schedule=schedule, claim=claim), offered)
        if (first := next(own, None)) is None:
            raise
        chosen = Chosen(first)
    # A design needs all of its settings, and one with a single shot cannot be split.
    if learns_frame and min(counts.shots) == 1 and not chosen.design._can_learn_:
        return judge.learned(state, None, counts, (), request)
    if learn is not None:
        return judge.learned(chosen.design, None, counts, chosen.notes, request)
    alpha_found = chosen.design.alpha
    if alpha_found is not None and alpha_found.lower >= 1 and (advice := advice_on_flags(state)):
        chosen = chosen._replace(notes=(*chosen.notes, advice.sentence))
    return judge.in_turn(chosen, schedule, counts, request, offered)


def check_counts(counts: object) -> None:
    if not isinstance(counts, Counts):
        raise GenstabError(
            f"the counts are a {type(counts).__name__}; wrap them with Counts.from_dict, "
            "from_arrays, from_results or from_qiskit, or read a file with genstab.io.load"
        )


def _fitted(
    target: Plan | Design | State, counts: Counts, postselect: Mapping[int, int] | None
) -> tuple[State, Counts]:
    if not isinstance(target, Plan | Design | State):
        raise GenstabError(
            f"analyze takes a plan, a witness or a state first, not a {type(target).__name__}; "
            "call analyze(plan, counts)"
        )
    check_counts(counts)
    given = target if isinstance(target, State) else target.state
    state, counts = matched(given, counts, postselect)
    if state is not given and not isinstance(target, State):
        raise GenstabError("the witness was designed without that post-selection; give the state")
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
    return state, counts


def _stands(design: Design, request: FullRequest) -> bool:
    """Whether a plan's design is of the kind asked for. Otherwise only its state is of use."""
    if request.method == "sampled" and not design._is_drawn_:
        raise GenstabError("this plan's settings were not drawn at random; leave the method out")
    if request.claim not in (None, design.claim) or request.witness is not None:
        return False
    if request.method == "sdp":
        return design.alpha is None
    return request.method in ("auto", "best", "sampled", design._kind_name_)
