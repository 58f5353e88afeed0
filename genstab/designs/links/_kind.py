"""When link tests are proposed."""

from genstab._advice import WEAKER_CLAIM
from genstab.designs._design import Design
from genstab.designs._kind import OwnKind
from genstab.designs._request import FullRequest
from genstab.designs.links._design import design, measured
from genstab.measurement._schedule import Schedule
from genstab.states._form import form_of
from genstab.states._state import State

_WIDEST = 16
"""A stabilizer on more qubits, as in a large GHZ state, makes the search long and fruitless."""


def _design(state: State, request: FullRequest) -> Design | None:
    if request.claim != "inseparable" or request.global_axes:
        return None
    form = form_of(state)
    if request.method == "auto" and form.is_clifford and max(map(len, form.supports)) > _WIDEST:
        return None
    return design(
        state, max_settings=request.max_settings, noise=request.noise, time_limit=request.time_limit
    )


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    return measured(schedule.state, schedule) if request.claim == "inseparable" else None


KIND = OwnKind(_design, _measured, WEAKER_CLAIM)
