"""The trade-off between settings, tolerance and shots, beside Algorithm 1's."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

import attrs

from genstab._progress import progress
from genstab.algebra._display import Printer
from genstab.entanglement._alpha import check_state
from genstab.search._optimize import check_budget
from genstab.search._refusal import is_hopeless
from genstab.search._search import MAX_FORECAST_SETTINGS, Choice, Search
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.witnesses._witness import Witness

_DEFAULT_REACH = 10**9
"""The settings up to which a curve is drawn if no limit is given."""

ShotsOf: TypeAlias = Callable[[Witness], int | None]


@attrs.frozen
class FrontierPoint:
    """What can be had within a number of settings.

    Attributes:
        num_settings: The settings that the witness takes.
        noise_tolerance: The white noise that it tolerates. The paper's F_min is 1 minus this.
        shots: The fewest shots for a violation of three standard errors, by any witness within
            these settings. None if none will do, or past 2,000 settings.
        witness: The name of the witness.

    >>> import genstab as gs
    >>> gs.frontier(gs.states.chain(6), max_settings=18).paper[-1].noise_tolerance
    0.214...
    """

    num_settings: int
    noise_tolerance: float
    shots: int | None
    witness: str


@attrs.frozen
class Frontier:
    """Two trade-off curves for one state. `genstab.plotting.plot_frontier` draws them.

    Attributes:
        state: The name of the state.
        noise: The noise that the shots are for.
        best: The curve of `optimize`.
        paper: The curve of Algorithm 1.
        device: The machine that the shots are for, if any. `noise` then only stands for its errors.

    >>> import genstab as gs
    >>> print(gs.frontier(gs.states.chain(16), max_settings=18))
    chain:16, with shots for 3σ under white:0.05 ...
    """

    state: str
    noise: Noise
    best: tuple[FrontierPoint, ...]
    paper: tuple[FrontierPoint, ...]
    device: str | None = None

    def __str__(self) -> str:
        def cells(curve: tuple[FrontierPoint, ...], budget: int) -> str:
            reached = [point for point in curve if point.num_settings <= budget]
            if not reached:
                return f"{'-':>8} {'-':>9}"
            shots = "-" if reached[-1].shots is None else f"{reached[-1].shots:,}"
            return f"{1 - reached[-1].noise_tolerance:>8.2%} {shots:>9}"

        if not self.best + self.paper:
            return f"{self.state}: no polynomial witness fits so few settings; allow more"
        names = {point.num_settings: point.witness for point in self.best}
        budgets = sorted({point.num_settings for point in self.best + self.paper})
        rows = (
            f"{budget:>13,} {cells(self.paper, budget)} {cells(self.best, budget)}  "
            f"{names.get(budget, '')}".rstrip()
            for budget in budgets
        )
        where = f"on a simulation of {self.device}" if self.device else f"under {self.noise}"
        return "\n".join(
            [
                f"{self.state}, with shots for 3σ {where}",
                f"{'':>13} {'Algorithm 1':>18} {'genstab':>18}",
                f"{'settings':>13}" + f" {'F_min':>8} {'shots':>9}" * 2 + "  witness",
                *rows,
            ]
        )

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))


def _best_at_each_size(search: Search, budget: int) -> list[Choice]:
    choices: list[Choice] = []
    # The solver lets go of the interpreter, so its programs run beside the covering.
    solver = ThreadPoolExecutor(1)
    try:
        for candidate in progress(search.ranked(budget, solver), "covering bounds"):
            if cover := search.fit(candidate, choices[-1][1].size - 1 if choices else budget):
                if choices and choices[-1][0].merit(search.alpha) == candidate.merit(search.alpha):
                    choices.pop()
                choices.append((candidate, cover))
    finally:
        solver.shutdown(cancel_futures=True)
    return choices[::-1]


def _curve(
    search: Search, budget: int, noise: Noise, shots_of: ShotsOf | None
) -> tuple[FrontierPoint, ...]:
    points: list[FrontierPoint] = []
    for choice in progress(_best_at_each_size(search, budget), "counting shots"):
        size, quickest = choice[1].size, None
        if size <= MAX_FORECAST_SETTINGS:
            quickest = search.fewest_shots(noise, size, points[-1].shots if points else None)
        witness = search.witness(choice)
        shots = None if quickest is None else search.shots(*quickest, noise)
        if shots_of is not None and size <= MAX_FORECAST_SETTINGS:
            shots = shots_of(witness if quickest is None else search.witness(quickest))
        if points and points[-1].shots and shots:
            shots = min(shots, points[-1].shots)
        points.append(FrontierPoint(size, float(witness.noise_tolerance), shots, witness.name))
    return tuple(points)


def curves(
    state: State,
    max_settings: int | None,
    noise: Noise,
    alpha: float | None,
    time_limit: float | None,
    shots_of: ShotsOf | None = None,
) -> Frontier:
    """`genstab.frontier` documents the arguments. `shots_of` takes the place of the formula."""
    check_budget(max_settings)
    check_state(state)
    if (max_settings or time_limit) and is_hopeless(state, max_settings):
        return Frontier(state.name, noise, (), ())

    def curve(search: Search) -> tuple[FrontierPoint, ...]:
        if max_settings is not None:
            return _curve(search, max_settings, noise, shots_of)
        fits = search.any_fits(_DEFAULT_REACH)
        return _curve(
            search, _DEFAULT_REACH if fits else search.fewest_settings[1].size, noise, shots_of
        )

    best = curve(Search(state, "best", alpha, time_limit))
    return Frontier(state.name, noise, best, curve(Search(state, "paper", alpha, time_limit)))
