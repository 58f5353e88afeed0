"""Choosing the witness for settings that were measured already. Outcomes play no part."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

from genstab._errors import GenstabError, LimitError
from genstab.designs._design import Design
from genstab.designs.global_axes import _search as global_axes
from genstab.designs.links import _design as links
from genstab.designs.links._tests import LinkTests
from genstab.designs.sdp import _fidelity, _mixtures
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS
from genstab.designs.stabilizers import _bounds
from genstab.designs.stabilizers._stated import stated
from genstab.designs.symmetric import _measured as symmetric
from genstab.designs.syndromes import _search as syndromes
from genstab.entanglement._alpha import assume
from genstab.measurement._schedule import Schedule
from genstab.road._choose import NO_GAIN, Chosen, given_witness
from genstab.road._request import Request
from genstab.search._measured import best_witness
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.estimation._estimator import Estimator
from genstab.witnesses._witness import Witness

_USUAL_NOISE = Noise.white(0.1)
_CLEAR_ENOUGH = 10  # standard errors by which local tests would pass without noise
_SIGMAS = 2
_WORTH_A_CHANGE = 1e-4


def choose_measured(state: State, schedule: Schedule, request: Request) -> Chosen:
    """The strongest test that the schedule measures."""
    if request.witness is not None:
        return Chosen(given_witness(state, request))
    if request.claim == "inseparable":
        return _inseparable(state, schedule)
    if request.method == "sampled":
        return Chosen(stated(state, schedule, request.alpha))
    if request.method == "sdp":
        return _beyond_fidelity(state, schedule, request.alpha)
    try:
        return Chosen(_best_fidelity(state, schedule, request.alpha))
    except GenstabError as refusal:
        if not request.may_fall_back or not (weaker := _local_tests(state, schedule)):
            raise
        note = f"The weaker claim, full inseparability, is tested, since {refusal}."
        return Chosen(weaker, (note,))


def _beyond_fidelity(state: State, schedule: Schedule, alpha: float | None) -> Chosen:
    found: Design | None
    if alpha is not None:
        assume(state, alpha)  # A false α is refused, whether or not the witness has a use for it.
    if state.num_qubits <= MAX_PROVED_QUBITS:
        found = _mixtures.measured(state, schedule)
    else:
        default = None
        with contextlib.suppress(GenstabError):
            default = _best_fidelity(state, schedule, alpha)
        found = syndromes.measured(state, schedule, default=default)
    found = found or _best_fidelity(state, schedule, alpha)
    return Chosen(found, (NO_GAIN,) * (found.alpha is not None))


def _best_fidelity(state: State, schedule: Schedule, alpha: float | None) -> Design:
    """Of the bounds that each kind finds, the one expected to give the highest confidence bound."""
    leader, refusal = symmetric.measured(state, schedule, alpha), None
    # The exact fidelity from tilted axes uses shots that no polynomial could.
    if isinstance(leader, Witness) and not all(isinstance(s, str) for s in schedule.settings):
        return leader
    rivals = [leader] if leader else []
    try:
        if (leader := best_witness(state, schedule, alpha)).gap == 0:
            return leader
    except GenstabError as error:
        leader, refusal = None, error
    for rival in [*rivals, *_other_fidelities(state, schedule, alpha)]:
        if not leader or _promise(rival, schedule) > _promise(leader, schedule) + _WORTH_A_CHANGE:
            leader = rival
    if leader is None:
        assert refusal is not None
        raise refusal
    return leader


def _other_fidelities(state: State, schedule: Schedule, alpha: float | None) -> Iterator[Design]:
    for find in (_bounds.measured, _fidelity.fidelity_bound):
        with contextlib.suppress(LimitError):
            yield from filter(None, [find(state, schedule, alpha)])


def _forecast(design: Design, schedule: Schedule) -> Iterator[tuple[float, float]]:
    """For each criterion, its lead under a little white noise, and the standard error."""
    criteria = design._criteria_(schedule)
    leads = design._expected_margins_(_USUAL_NOISE) or [-math.inf] * len(criteria)
    for criterion, lead in zip(criteria, leads, strict=True):
        assert isinstance(criterion.cost, Observable)
        estimator = Estimator(criterion.cost, schedule)
        exact = estimator.moments(_USUAL_NOISE) if len(criteria) == 1 else None
        _, variances = exact or estimator.guessed_moments()
        yield lead - estimator.error, math.sqrt(schedule.shots @ variances)


def _promise(design: Design, schedule: Schedule) -> float:
    return min(lead - _SIGMAS * error for lead, error in _forecast(design, schedule))


def _clearness(design: Design, schedule: Schedule) -> float:
    """The least lead in standard errors, or −∞ if the design cannot reach its claim."""
    if design._notes_() or not design.noise_tolerance:
        return -math.inf
    ideal = (criterion.floor - criterion.ideal for criterion in design._criteria_(schedule))
    errors = (error for _, error in _forecast(design, schedule))
    return min(lead / (error + 1e-12) for lead, error in zip(ideal, errors, strict=True))


def _local_tests(state: State, schedule: Schedule) -> Design | None:
    """Link tests, unless tests along global axes leave fewer gaps."""
    tests = links.measured(state, schedule)
    if tests is not None and len(tests.parts) <= max(1, len(tests.factors)):
        return tests
    others = global_axes.measured(state, schedule)
    return others if others and (not tests or len(others.parts) < len(tests.parts)) else tests


def _inseparable(state: State, schedule: Schedule) -> Chosen:
    tests = _local_tests(state, schedule)
    is_product = isinstance(tests, LinkTests) and tests.factors
    clearness = -math.inf if tests is None else _clearness(tests, schedule)
    if tests is not None and (is_product or clearness > _CLEAR_ENOUGH):
        return Chosen(tests)
    try:
        witness = _best_fidelity(state, schedule, None)
    except GenstabError as refusal:
        if tests is None:
            raise type(refusal)(f"no link test is measured, and {refusal}") from None
        return Chosen(tests)
    if tests is not None and clearness >= _clearness(witness, schedule):
        return Chosen(tests)
    note = "These settings test GME, which implies the claim, better than they test the links."
    return Chosen(witness, (note,), ("inseparable",))
