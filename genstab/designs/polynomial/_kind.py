"""When a polynomial bound on the fidelity is proposed."""

import attrs

from genstab.designs._design import Design
from genstab.designs._kind import OwnKind, searched
from genstab.designs._request import FullRequest
from genstab.measurement._schedule import Schedule
from genstab.search._measured import best_witness
from genstab.states._state import State


def _design(state: State, request: FullRequest) -> Design | None:
    is_asked = callable(request.method) or request.asks_for("best", "paper")
    if not is_asked or request.global_axes:
        return None
    if request.rival is not None:
        # An exact fidelity can only be beaten in its number of settings.
        if request.tolerance is None:
            return None
        request = attrs.evolve(request, max_settings=request.rival.num_settings - 1)
    return searched(state, request, request.time_limit)


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    if not request.asks_for("best"):
        return None
    # The exact fidelity from tilted axes uses shots that no polynomial could.
    is_tilted = not all(isinstance(setting, str) for setting in schedule.settings)
    if is_tilted and request.has_exact_rival:
        return None
    return best_witness(schedule.state, schedule, request.alpha)


KIND = OwnKind(_design, _measured)
