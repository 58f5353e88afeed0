"""When sampled stabilizers are proposed, and bounds from whichever stabilizers were measured."""

from genstab._advice import Remedy
from genstab.designs._design import Design
from genstab.designs._kind import OwnKind, may_beat_alpha
from genstab.designs._request import FullRequest
from genstab.designs.stabilizers._bounds import measured
from genstab.designs.stabilizers._sampled import DEFAULT_DRAWS, sampled
from genstab.designs.stabilizers._stated import stated
from genstab.measurement._schedule import Schedule
from genstab.road.planning._allocation import shots_to_keep_one
from genstab.states._form import form_of
from genstab.states._state import State


def _design(state: State, request: FullRequest) -> Design | None:
    if not request.asks_for("sampled", "auto"):
        return None
    draws, affordable = request.max_settings, DEFAULT_DRAWS
    if request.shots is not None:
        each = shots_to_keep_one(state, DEFAULT_DRAWS)
        affordable = max(1, min(DEFAULT_DRAWS, request.shots // each))
    if request.method == "auto":
        if request.global_axes or not form_of(state).is_clifford:
            return None
        if not may_beat_alpha(state, request.noise):
            return None
        draws = min(draws or affordable, affordable)
    return sampled(
        state,
        max_settings=affordable if draws is None else draws,
        seed=request.seed,
        alpha=request.alpha,
    )


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    # That the settings were drawn at random rests on the user's word, so it must be asked for.
    if request.asks_for("sampled"):
        return stated(schedule.state, schedule, request.alpha)
    if request.asks_for("best") and not request.has_exact_rival:
        return measured(schedule.state, schedule, request.alpha)
    return None


KIND = OwnKind(_design, _measured, Remedy("sample stabilizers", "method", "sampled"))
