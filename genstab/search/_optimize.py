"""Three questions to one search: the most tolerance, the fewest settings, the fewest shots."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction

from genstab._advice import Refusal, Remedy
from genstab._errors import GenstabError
from genstab.entanglement._alpha import check_state
from genstab.road.planning._allocation import MAX_PLANNED_SETTINGS
from genstab.search._refusal import (
    LARGEST_BUDGET,
    MAX_UNASKED_SETTINGS,
    check_runnable,
    is_hopeless,
    none_within,
    obstacle,
    too_deep,
)
from genstab.search._search import MAX_FORECAST_SETTINGS, Choice, Method, Search
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.witnesses._witness import Witness

__all__ = ["DEFAULT_SETTINGS", "Method", "check_budget", "optimize", "optimize_to_run"]

DEFAULT_SETTINGS = 256


def check_budget(max_settings: int | None) -> None:
    if max_settings is not None and not isinstance(max_settings, numbers.Integral):
        raise GenstabError(f"max_settings is {max_settings!r}; give a whole number")


def optimize(
    state: State,
    max_settings: int | None = None,
    *,
    noise: Noise | str | None = None,
    tolerance: float | None = None,
    method: Method = "best",
    alpha: float | None = None,
    time_limit: float | None = None,
) -> Witness:
    """The best polynomial bound on the fidelity. `genstab.optimize` documents the arguments."""
    search = _search(state, max_settings, method, alpha, time_limit)
    return search.witness(_choose(search, max_settings, noise, tolerance))


def optimize_to_run(
    state: State,
    max_settings: int | None = None,
    *,
    noise: Noise | str | None = None,
    tolerance: float | None = None,
    method: Method = "best",
    alpha: float | None = None,
    time_limit: float | None = None,
) -> Witness:
    """As `optimize`, among the witnesses that can be planned. `NoWitnessFits` if there is none."""
    search = _search(state, max_settings, method, alpha, time_limit)
    if not search.any_fits(min(DEFAULT_SETTINGS, max_settings or DEFAULT_SETTINGS)):
        check_runnable(*search.fewest_settings)
    choice = _choose(search, max_settings, noise, tolerance)
    while tolerance is None and choice[1].size > MAX_FORECAST_SETTINGS and obstacle(*choice):
        choice = _choose(search, min(choice[1].size - 1, MAX_PLANNED_SETTINGS), noise, None)
    return search.witness(choice)


def _search(
    state: State,
    max_settings: int | None,
    method: Method,
    alpha: float | None,
    time_limit: float | None,
) -> Search:
    check_state(state)
    check_budget(max_settings)
    if not callable(method) and is_hopeless(state, max_settings):
        raise too_deep(state)
    return Search(state, method, alpha, time_limit)


def _choose(
    search: Search, max_settings: int | None, noise: Noise | str | None, tolerance: float | None
) -> Choice:
    if noise is not None and tolerance is not None:
        raise GenstabError("a noise and a tolerance ask for different things; give one of them")
    noise = None if noise is None else Noise.parse(noise)
    if tolerance is not None:
        return _tolerating(search, tolerance, max_settings)
    budget = DEFAULT_SETTINGS if max_settings is None else max_settings
    if not search.any_fits(budget):
        # With time up the search lists no terms, so the cheapest witness may fit after all.
        candidate, cover = search.fewest_settings
        if max_settings is not None and cover.size > max_settings:
            raise none_within(max_settings, candidate, cover)
        if cover.size > MAX_UNASKED_SETTINGS:
            raise too_deep(search.state)
        budget, noise = cover.size, None
    choice = (noise and search.fewest_shots(noise, budget)) or search.most_tolerant(budget)
    return choice or search.fewest_settings


def _tolerating(search: Search, tolerance: float, max_settings: int | None) -> Choice:
    most = (1 - search.alpha) / (1 - Fraction(1, 2**search.state.num_qubits))
    if most == 0:
        raise Refusal(
            f"no α below 1 is proved for {search.state.name}, so even the exact fidelity tolerates "
            "no noise",
            Remedy("leave the tolerance out"),
        )
    if not 0 <= tolerance < most:
        raise Refusal(
            f"cannot tolerate white noise of {tolerance}: even the exact fidelity tolerates just "
            f"{float(most):.6g} on this state",
            Remedy("ask for less, from 0 up", "tolerance"),
        )
    budget = LARGEST_BUDGET if max_settings is None else max_settings
    if choice := search.cheapest(tolerance, budget):
        return choice
    if (best := search.most_tolerant(budget)) is None:
        raise none_within(budget, *search.fewest_settings)
    reached = math.floor(1e4 * best[0].merit(search.alpha) - 1e-9) / 1e4
    remedies = [Remedy(f"ask for {max(reached, 0):g} or less", "tolerance")]
    if search.candidates.out_of_time:
        remedies.append(Remedy("allow more time", "time_limit"))
    elif max_settings:
        remedies.append(Remedy("allow more settings", "max_settings"))
    cause = f"no witness was found that tolerates {tolerance} within {budget:,} settings"
    raise Refusal(cause, *remedies)
