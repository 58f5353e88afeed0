"""When tests of full inseparability along global axes are proposed."""

import networkx as nx

from genstab._advice import WEAKER_CLAIM
from genstab.designs._design import Design
from genstab.designs._kind import OwnKind, joined_by
from genstab.designs._request import FullRequest
from genstab.designs.global_axes._search import design, measured
from genstab.measurement._schedule import Schedule
from genstab.states._state import State

_UNASKED_WORK = 3
"""Seconds of estimated work. Narrow patches are found in less, and wide ones take a minute."""


def _design(state: State, request: FullRequest) -> Design | None:
    if request.claim != "inseparable" or not request.global_axes:
        return None
    return design(
        state, max_settings=request.max_settings, noise=request.noise, time_limit=request.time_limit
    )


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    """Only if these leave fewer gaps than the rival does."""
    rival = request.rival
    if request.claim != "inseparable":
        return None
    if rival is not None and (rival._target_is_product_ or not rival._notes_()):
        return None
    if request.method == "auto":
        tests = measured(schedule.state, schedule, work=_UNASKED_WORK)
    else:
        tests = measured(schedule.state, schedule)
    if tests is None or rival is None:
        return tests
    joined = joined_by(rival.criteria(schedule), schedule.state.num_qubits)
    return tests if len(tests.parts) < nx.number_connected_components(joined) else None


KIND = OwnKind(_design, _measured, WEAKER_CLAIM)
