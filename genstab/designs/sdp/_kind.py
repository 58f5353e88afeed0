"""When a semidefinite program is proposed, or checks a user's operator."""

import contextlib
import math

from genstab._advice import Remedy
from genstab._budget import Budget
from genstab.designs._design import Design
from genstab.designs._kind import OwnKind, is_worth_a_program, searched
from genstab.designs._request import FullRequest
from genstab.designs.sdp import _given, _mixtures
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS
from genstab.designs.sdp._fidelity import fidelity_bound
from genstab.measurement._schedule import Schedule
from genstab.search._optimize import DEFAULT_SETTINGS
from genstab.search._refusal import NoWitnessFits
from genstab.states._projectors import Expression
from genstab.states._state import State

_RIVAL_SHARE = 0.25
"""The part of a time limit that goes to the fidelity bound which the program must beat."""
_SLOW_QUBITS = 5
"""From here a program takes minutes, which is too long for a user who did not ask for it."""
_UNASKED_WORK = 15
"""Seconds of estimated work, and not of the clock, so that a seed still makes a run repeat."""
_NEARLY_LOST = 0.15
"""A slow program is tried unasked only if the noise leaves less of the rival's margin than this."""


def _work(request: FullRequest) -> float:
    return _UNASKED_WORK if request.method == "auto" else math.inf


def _users_operator(state: State, request: FullRequest) -> Design | None:
    operator = request.witness
    if isinstance(operator, Expression):
        # Past a few qubits a polynomial is proved by its syndromes, or not at all.
        out_of_reach = state.num_qubits > MAX_PROVED_QUBITS and not request.assume_witness
        if request.rival is not None or out_of_reach:
            return None
        operator = operator.operator()
    return _given.witness(
        state, operator, assume=request.assume_witness, time_limit=request.time_limit
    )


def _design(state: State, request: FullRequest) -> Design | None:
    if request.witness is not None:
        return _users_operator(state, request)
    if state.num_qubits > MAX_PROVED_QUBITS or not is_worth_a_program(state, request):
        return None
    if state.num_qubits >= _SLOW_QUBITS and not is_worth_a_program(state, request, _NEARLY_LOST):
        return None
    rival, limit = request.rival, request.time_limit
    clock = Budget.of(limit)
    with contextlib.suppress(NoWitnessFits):
        rival = rival or searched(state, request, limit and _RIVAL_SHARE * limit)
    return _mixtures.design(
        state,
        request.max_settings or (DEFAULT_SETTINGS if request.method == "auto" else None),
        noise=request.noise,
        time_limit=limit and max(limit - clock.used, 0),
        default=rival,
        work=_work(request),
    )


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    state = schedule.state
    if request.witness is not None:
        return _users_operator(state, request)
    if request.asks_for("best") and not request.has_exact_rival:
        return fidelity_bound(state, schedule, request.alpha)
    # Settings that bound no fidelity seldom show GME, so a slow program is not worth the wait.
    is_hopeful = request.rival is not None or state.num_qubits < _SLOW_QUBITS
    is_asked = request.asks_for("sdp") or (request.asks_for("auto") and is_hopeful)
    if is_asked and state.num_qubits <= MAX_PROVED_QUBITS:
        limit = request.time_limit
        return _mixtures.measured(state, schedule, time_limit=limit, work=_work(request))
    return None


KIND = OwnKind(_design, _measured, Remedy("look beyond the fidelity", "method", "sdp"))
