"""What to say when no witness of genuine multipartite entanglement fits."""

from __future__ import annotations

import cirq

from genstab._advice import WEAKER_CLAIM, PastLimit, Remedy
from genstab._errors import LimitError
from genstab.measurement._schedule import MAX_MATCHES
from genstab.numerics.covering._cover import Cover
from genstab.road.planning._allocation import MAX_PLANNED_SETTINGS
from genstab.search._candidate import Candidate
from genstab.search._candidates import product_observable
from genstab.search._ladders import cost
from genstab.states._projectors import all_pass
from genstab.states._state import State
from genstab.verdict.criteria._polynomial import cheapest_observable

MAX_UNASKED_SETTINGS = 10**8
"""A witness with more settings is returned only if the user allows that many."""
LARGEST_BUDGET = 10**12
"""The settings that a search for a tolerance may use, if no limit is given."""


class NoWitnessFits(PastLimit):
    """No witness was found within the settings allowed. A weaker claim may still be in reach."""


def too_deep(state: State) -> NoWitnessFits:
    return NoWitnessFits(
        f"the circuit of {state.name} is too deep to expand: the cheapest witness found takes over "
        f"{MAX_UNASKED_SETTINGS:,} settings",
        WEAKER_CLAIM,
    )


def is_hopeless(state: State, max_settings: int | None) -> bool:
    """Whether one generator alone is far past any budget, so that no search need start.

    Sorting the generators into families walks the circuit once for each pair of them.
    """
    size, most = state.num_qubits, max(LARGEST_BUDGET, max_settings or 0)
    if 3**size <= most or cirq.is_parameterized(state):
        return False
    return any(
        cost(state, [mask]) > most and product_observable(state, all_pass([mask])) is None
        for mask in (1, 1 << size // 2, 1 << size - 1)
    )


def obstacle(candidate: Candidate, cover: Cover) -> str | None:
    """Why no plan can be made of this witness, if none can."""
    if cover.size > MAX_PLANNED_SETTINGS:
        size = f"{cover.size:,}" if cover.size <= 10**12 else f"over {10**12:,}"
        return f"takes {size} settings, past the limit of {MAX_PLANNED_SETTINGS:,} for a plan"
    try:
        if cover.rules:
            cheapest_observable(candidate.bound, MAX_MATCHES // max(cover.size, 10_000))
    except LimitError:
        return f"takes {cover.size:,} settings, and has too many Pauli terms to estimate"
    return None


def check_runnable(candidate: Candidate, cover: Cover) -> None:
    """Refuse the state if this, its cheapest witness, is too large to plan."""
    if found := obstacle(candidate, cover):
        name = candidate.bound.state.name
        raise NoWitnessFits(f"the cheapest witness found for {name} {found}", WEAKER_CLAIM)


def none_within(max_settings: int, candidate: Candidate, cover: Cover) -> NoWitnessFits:
    """More settings are advised only if the cheapest witness could then be run."""
    cause = (
        f"no witness for {candidate.bound.state.name} was found within {max_settings:,} settings: "
        "the cheapest found"
    )
    if found := obstacle(candidate, cover):
        return NoWitnessFits(f"{cause} {found}", WEAKER_CLAIM)
    more = Remedy("allow that many", "max_settings", cover.size)
    return NoWitnessFits(f"{cause} takes {cover.size}", more, WEAKER_CLAIM)
