"""Choosing the witness for settings that were measured already. Outcomes play no part."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import attrs

from genstab._advice import Refusal
from genstab._errors import GenstabError, LimitError
from genstab._progress import waiting
from genstab.designs._design import Design
from genstab.designs._noise import usual_noise
from genstab.designs._request import FullRequest
from genstab.entanglement._alpha import assume
from genstab.measurement._schedule import Schedule
from genstab.road._choose import NO_GAIN, Chosen
from genstab.road._kinds import OWN_KINDS, last_proposal, users_design
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.estimation._estimator import Estimator

_CLEAR_ENOUGH = 10
"""Local tests that the ideal state would pass by this many standard errors need no rival."""
_SIGMAS = 2
"""The standard errors that a bound is taken to give up, when two are compared."""
_WORTH_A_CHANGE = 1e-4
"""A gain in the expected bound that is too small for this is rounding."""


@waiting("Fitting a witness to the settings")
def choose_measured(schedule: Schedule, request: FullRequest) -> Chosen:
    """The test that the request names, or else the best bound on the fidelity."""
    state, request = schedule.state, attrs.evolve(request, schedule=schedule)
    if request.witness is not None:
        return Chosen(users_design(state, request))
    if request.claim == "inseparable":
        return _inseparable(schedule)
    if request.method == "sdp":
        return _beyond_fidelity(schedule, request)
    if request.method not in ("auto", "best"):
        return Chosen(last_proposal(state, request))
    try:
        return Chosen(best_fidelity(schedule, request.alpha))
    except GenstabError as refusal:
        if not request.may_fall_back or not (weaker := measured_local_tests(schedule)):
            raise
        return Chosen(
            weaker, (f"The weaker claim, full inseparability, is tested, since {refusal}.",)
        )


def _beyond_fidelity(schedule: Schedule, request: FullRequest) -> Chosen:
    if request.alpha is not None:
        # A false α is refused, whether or not the witness has a use for it.
        assume(schedule.state, request.alpha)
    try:
        rival = best_fidelity(schedule, request.alpha)
    except GenstabError:
        with contextlib.suppress(GenstabError):
            return Chosen(last_proposal(schedule.state, request))
        raise
    found = last_proposal(schedule.state, attrs.evolve(request, rival=rival))
    return Chosen(found, (NO_GAIN,) if found.alpha is not None else ())


def best_fidelity(schedule: Schedule, alpha: float | None) -> Design:
    """Of the bounds that each kind finds, the one expected to give the highest confidence bound."""
    request = FullRequest(schedule=schedule, alpha=alpha)
    refusals: list[GenstabError] = []
    for kind in OWN_KINDS:
        try:
            for design in kind._propose_(schedule.state, request):
                if request.rival is None or _is_better(design, request.rival, schedule):
                    request = attrs.evolve(request, rival=design)
        except GenstabError as error:
            refusals.append(error)
    if request.rival is None:
        raise refusals[0] if refusals else LimitError("no bound on the fidelity was found")
    return request.rival


def _is_better(design: Design, rival: Design, schedule: Schedule) -> bool:
    if design._is_exact_fidelity_ and rival._is_exact_fidelity_:
        # Pauli terms, which come later, use every setting that measures them.
        return True
    return _promise(design, schedule) > _promise(rival, schedule) + _WORTH_A_CHANGE


def _forecast(design: Design, schedule: Schedule) -> Iterator[tuple[float, float]]:
    """For each criterion, its margin under a little white noise, and the standard error."""
    criteria, noise = design.criteria(schedule), usual_noise(local=False)
    margins = design._expected_margins_(noise) or [-math.inf] * len(criteria)
    for criterion, margin in zip(criteria, margins, strict=True):
        assert isinstance(criterion.cost, Observable)
        estimator = Estimator(criterion.cost, schedule)
        exact = estimator.moments(noise) if len(criteria) == 1 else None
        _, variances = exact or estimator.guessed_moments()
        yield margin - estimator.error, math.sqrt(schedule.shots @ variances)


def _promise(design: Design, schedule: Schedule) -> float:
    return min(margin - _SIGMAS * error for margin, error in _forecast(design, schedule))


def _min_z_score(design: Design, schedule: Schedule) -> float:
    """The ideal state's least margin in standard errors; −∞ if the claim is out of reach."""
    if design._notes_() or not design.noise_tolerance:
        return -math.inf
    ideal = (criterion.floor - criterion.ideal for criterion in design.criteria(schedule))
    errors = (error for _, error in _forecast(design, schedule))
    return min(margin / (error + 1e-12) for margin, error in zip(ideal, errors, strict=True))


@waiting("Fitting a witness to the settings")
def proposed(schedule: Schedule, request: FullRequest) -> Design | None:
    """The last proposal for these settings, or None if there is none beside the rival."""
    found = request.rival
    for kind in OWN_KINDS:
        with contextlib.suppress(LimitError):
            asked = attrs.evolve(request, schedule=schedule, rival=found)
            found = next(iter(kind._propose_(schedule.state, asked)), found)
    return None if found is request.rival else found


def measured_local_tests(schedule: Schedule, *, thorough: bool = True) -> Design | None:
    return proposed(
        schedule, FullRequest(claim="inseparable", method="best" if thorough else "auto")
    )


def _inseparable(schedule: Schedule) -> Chosen:
    """Local tests, unless the settings suit a witness of GME better. Long searches come last."""

    def z_score(design: Design | None) -> float:
        return -math.inf if design is None else _min_z_score(design, schedule)

    tests = measured_local_tests(schedule, thorough=False)
    if tests is not None and tests._target_is_product_:
        return Chosen(tests)
    tests_score = z_score(tests)
    if tests is not None and tests_score > _CLEAR_ENOUGH:
        return Chosen(tests)
    witness, refusal = None, None
    try:
        witness = best_fidelity(schedule, None)
    except GenstabError as error:
        refusal = error.without("claim") if isinstance(error, Refusal) else error
    witness_score = z_score(witness)
    if (tests is None or tests._notes_()) and witness_score <= _CLEAR_ENOUGH:
        tests = measured_local_tests(schedule)
        tests_score = z_score(tests)
    if tests is not None and tests_score >= min(witness_score, _CLEAR_ENOUGH):
        return Chosen(tests)
    if witness is None:
        kind = LimitError if isinstance(refusal, LimitError) else GenstabError
        raise kind(f"no link test is measured, and {refusal}")
    note = "These settings test GME, which implies the claim, better than they test the links."
    return Chosen(witness, (note,))
