"""When global axes are proposed for a symmetric target."""

import attrs
import cirq

from genstab._advice import WEAKER_CLAIM, Remedy
from genstab.designs._design import Design
from genstab.designs._kind import OwnKind
from genstab.designs._request import FullRequest
from genstab.designs.symmetric._design import design
from genstab.designs.symmetric._measured import measured
from genstab.measurement._schedule import Schedule
from genstab.search._refusal import NoWitnessFits
from genstab.states._form import form_of
from genstab.states._state import State
from genstab.states._symmetric import is_undecided


def _found(state: State, request: FullRequest) -> Design | None:
    return design(
        state,
        max_settings=request.max_settings,
        global_axes=request.global_axes,
        alpha=request.alpha,
        time_limit=request.time_limit,
    )


def _design(state: State, request: FullRequest) -> Design | None:
    if not request.asks_for("best", "sdp"):
        return None
    if request.global_axes:
        return _found(state, request) or _refuse(state, request)
    # A stabilizer state has its exact fidelity in few settings already.
    if request.pauli_terms or cirq.is_parameterized(state) or form_of(state).is_clifford:
        return None
    if (tolerance := request.tolerance) is None:
        return _found(state, request)
    # The polynomial search says what is wrong with such a request.
    if request.noise is not None or tolerance < 0:
        return None
    found = _found(state, request)
    return found if found and tolerance < found.noise_tolerance else None


def _refuse(state: State, request: FullRequest) -> Design:
    if is_undecided(state):
        longer = [] if request.time_limit is None else [Remedy("allow more time", "time_limit")]
        raise NoWitnessFits(
            f"{state.name} is too large or too entangled to be checked for symmetry, which global "
            "axes need",
            *longer,
            Remedy("use fewer qubits"),
        )
    most = request.max_settings
    if most is not None and (more := _found(state, attrs.evolve(request, max_settings=None))):
        raise NoWitnessFits(
            f"no witness from global axes was found within {most:,} settings",
            Remedy(f"allow {more.num_settings}"),
        )
    raise NoWitnessFits(
        "global axes show GME only for a target that is symmetric among its qubits, and no such "
        f"witness was found for {state.name}",
        WEAKER_CLAIM,
    )


def _measured(schedule: Schedule, request: FullRequest) -> Design | None:
    return measured(schedule.state, schedule, request.alpha) if request.asks_for("best") else None


KIND = OwnKind(_design, _measured)
