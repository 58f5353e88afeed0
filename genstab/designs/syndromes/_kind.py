"""When costs for the syndromes are proposed, or prove a user's polynomial."""

from genstab._advice import Remedy
from genstab._errors import GenstabError
from genstab.designs._design import Design
from genstab.designs._kind import OwnKind, is_worth_a_program, searched
from genstab.designs._request import FullRequest
from genstab.designs.syndromes._given import prove_witness
from genstab.designs.syndromes._search import design, measured
from genstab.measurement._schedule import Schedule
from genstab.states._form import form_of
from genstab.states._projectors import Expression
from genstab.states._state import State

_FEWEST_QUBITS = 7
"""A smaller state is no larger than one segment, and a program over all its cuts does better."""


def _applies(state: State, request: FullRequest) -> bool:
    if state.num_qubits < _FEWEST_QUBITS or not request.asks_for("sdp", "auto"):
        return False
    # Costs have been seen to gain only on chains and rings of gates that are not Clifford.
    is_line = max(degree for _, degree in state.graph.degree) <= 2
    return request.method == "sdp" or (is_line and not form_of(state).is_clifford)


def _users_polynomial(state: State, request: FullRequest) -> Design | None:
    if not isinstance(request.witness, Expression):
        return None
    if request.witness.state != state:
        raise GenstabError("the witness is in another state's projectors; use the state given")
    return prove_witness(request.witness, time_limit=request.time_limit)


def _design(state: State, request: FullRequest) -> Design | None:
    if request.witness is not None:
        return _users_polynomial(state, request)
    if not (_applies(state, request) and is_worth_a_program(state, request)):
        return None
    return design(
        state,
        max_settings=request.max_settings,
        noise=request.noise,
        time_limit=request.time_limit,
        default=lambda seconds: request.rival or searched(state, request, seconds),
    )


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    state = schedule.state
    if request.witness is not None:
        return _users_polynomial(state, request)
    if not _applies(state, request):
        return None
    return measured(state, schedule, default=request.rival, time_limit=request.time_limit)


KIND = OwnKind(_design, _measured, Remedy("look beyond the fidelity", "method", "sdp"))
