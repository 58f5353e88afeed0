"""When link tests are proposed."""

from genstab._advice import WEAKER_CLAIM
from genstab.algebra._pauli import ghz_letters
from genstab.designs._design import Design
from genstab.designs._kind import OwnKind
from genstab.designs._request import FullRequest
from genstab.designs.links._design import design, measured
from genstab.measurement._schedule import Schedule
from genstab.states._form import form_of
from genstab.states._state import State

_LARGEST_GHZ = 16
"""A link of a GHZ state conditions on all other qubits, so past this the search is fruitless."""


def _is_large_ghz(state: State) -> bool:
    form = form_of(state)
    is_large = form.is_clifford and state.num_qubits > _LARGEST_GHZ
    return is_large and ghz_letters(form.start) is not None


def _design(state: State, request: FullRequest) -> Design | None:
    if request.claim != "inseparable" or request.global_axes:
        return None
    if request.method == "auto" and _is_large_ghz(state):
        return None
    return design(
        state, max_settings=request.max_settings, noise=request.noise, time_limit=request.time_limit
    )


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    return measured(schedule.state, schedule) if request.claim == "inseparable" else None


KIND = OwnKind(_design, _measured, WEAKER_CLAIM)
