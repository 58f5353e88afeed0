"""When randomized scores are proposed."""

from genstab._advice import ANY_METHOD, Refusal, Remedy
from genstab.designs._design import Design
from genstab.designs._kind import OwnKind, clean_share, may_beat_alpha
from genstab.designs._noise import NO_NOISE
from genstab.designs._request import FullRequest
from genstab.designs.randomized._search import (
    design,
    looks_random,
    measured,
    seconds,
    usual_settings,
)
from genstab.entanglement._alpha import alpha
from genstab.measurement._schedule import Schedule
from genstab.states._form import form_of
from genstab.states._state import State
from genstab.states._vector import MAX_KEPT_QUBITS

_SETTINGS_FOR_A_QUBIT = 3
"""With fewer random settings than this, a witness that chooses its own does better."""
_QUICK_SECONDS = 2
"""A design this quick is simply tried."""
_SLOW_QUBITS = 17
"""From here a design takes minutes, so it is made only if the rival is to fail."""
_SPAN_QUBITS = 5
"""Up to here a program finds the best bound that any measured settings allow."""


def _may_help(state: State, request: FullRequest, count: int) -> bool:
    """Whether a design that was not asked for by name is worth its time."""
    size, noise, rival = state.num_qubits, request.noise, request.rival
    if request.global_axes or size > MAX_KEPT_QUBITS or not may_beat_alpha(state, noise):
        return False
    # Sampled stabilizers give the fidelity itself, and these scores only a bound on it.
    if request.has_exact_rival or form_of(state).is_clifford:
        return False
    if count < min(3**size, _SETTINGS_FOR_A_QUBIT * size):
        return False
    if seconds(state, count) < _QUICK_SECONDS:
        return True
    if size >= _SLOW_QUBITS and rival is not None:
        margins = rival._expected_margins_(noise or NO_NOISE)
        if margins is not None and min(margins) > 0:
            return False
    # On so many qubits, the bound is below the share of shots without an error.
    return clean_share(state, noise) > (request.alpha or alpha(state).upper)


def _design(state: State, request: FullRequest) -> Design | None:
    if not request.asks_for("randomized", "auto"):
        return None
    count = usual_settings(state.num_qubits, request.max_settings)
    count = max(1, min(count, request.shots or count))
    if request.method == "auto" and not _may_help(state, request, count):
        return None
    return design(
        state,
        max_settings=count,
        noise=request.noise,
        shots=request.shots,
        time_limit=request.time_limit,
        seed=request.seed,
        alpha=request.alpha,
    )


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    state = schedule.state
    if request.asks_for("randomized"):
        if found := measured(state, schedule, request.alpha, request.time_limit):
            return found
        raise Refusal(
            f"the settings that read every qubit do not tell {state.name} from every other state",
            Remedy("measure more random settings"),
            ANY_METHOD,
        )
    if not request.asks_for("best") or request.has_exact_rival:
        return None
    if not _SPAN_QUBITS < state.num_qubits <= MAX_KEPT_QUBITS or not looks_random(schedule):
        return None
    return measured(state, schedule, request.alpha, request.time_limit)


KIND = OwnKind(_design, _measured, Remedy("score random settings", "method", "randomized"))
