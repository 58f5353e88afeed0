"""Three questions to one search: the most tolerance, the fewest settings, the fewest shots."""

from __future__ import annotations

import functools
import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Literal, TypeAlias

from genstab._errors import GenstabError, LimitError
from genstab._progress import progress
from genstab.covering._cover import Cover
from genstab.entanglement import _alpha
from genstab.planning._allocation import Allocation
from genstab.search._algorithm_1 import algorithm_1
from genstab.search._candidates import Candidate, Candidates
from genstab.search._ladders import Ladder, Rung, ladders
from genstab.search._tune import tuned
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.witnesses._expectation import expectation
from genstab.witnesses._families import families
from genstab.witnesses._proof import Proof
from genstab.witnesses._witness import Witness

DEFAULT_SETTINGS = 256
MAX_UNASKED_SETTINGS = 10**8
MAX_FORECAST_SETTINGS = 2000
"""Shots are compared only between witnesses with up to this many settings."""
_COMPARED_FOR_SHOTS = 6
_HOPELESS = 0.1
_LARGEST_BUDGET = 10**12

Method: TypeAlias = Literal["best", "paper"] | Callable[[State], Iterable[Proof]]
Choice: TypeAlias = tuple[Candidate, Cover]


def _ladders(state: State, method: Method) -> list[Ladder]:
    if callable(method):
        name = getattr(method, "__name__", "custom").replace("_", " ")

        def checked(proof: Proof) -> Rung:
            if Witness(proof).state != state:
                raise GenstabError("the method's proof is of another state; use the state given")
            return Rung(name, proof)

        return [map(checked, method(state))]
    if method not in ("best", "paper"):
        raise GenstabError(f"unknown method {method!r}; use best, paper, or a function")
    paper = algorithm_1(state, families(state))
    return [paper] if method == "paper" else [*ladders(state, families(state)), paper]


class Search:
    """One state's candidates, kept so that many budgets can be asked about."""

    def __init__(
        self,
        state: State,
        method: Method = "best",
        alpha: float | None = None,
        time_limit: float | None = None,
    ) -> None:
        if not isinstance(state, State):
            raise TypeError(f"expected a State, not {type(state).__name__}")
        self.state, self._assumed, self._paper = state, alpha, method == "paper"
        self.candidates = Candidates(state, _ladders(state, method), method == "best", time_limit)
        found = _alpha.alpha(state) if alpha is None else _alpha.assume(state, alpha)
        self.alpha = Fraction(found.upper)
        self.lead = functools.cache(self._lead)
        self.shots = functools.cache(self._shots)
        self.tuned = functools.cache(self._tuned)

    def fit(self, candidate: Candidate, budget: float) -> Cover | None:
        # The paper counts settings by its rule, and that count is kept wherever it fits.
        if self._paper and candidate.at_hand.size <= budget:
            return candidate.at_hand
        return self.candidates.fit(candidate, budget)

    def ranked(self, budget: float) -> Iterator[Candidate]:
        return self.candidates.ranked(budget, self.alpha)

    def fewest_settings(self) -> int:
        """What the cheapest witness takes."""
        rungs = sorted(self.candidates.lowest_rungs(), key=lambda rung: rung.at_hand.size)
        if not rungs:
            raise GenstabError("the method gave no proof; it must yield at least one")
        fewest = rungs[0].at_hand.size
        for rung in rungs:
            if cover := rung.cover(fewest):
                fewest = cover.size
        return fewest

    def most_tolerant(self, budget: float) -> Choice | None:
        choice: Choice | None = None
        for candidate in self.ranked(budget):
            if choice and candidate.merit(self.alpha) < choice[0].merit(self.alpha):
                break
            # Of equally tolerant bounds, the one with the fewest settings wins.
            if cover := self.fit(candidate, choice[1].size - 1 if choice else budget):
                choice = candidate, cover
        return choice

    def cheapest(self, tolerance: float, budget: float) -> Choice | None:
        """The fewest settings with which more than this much white noise is tolerated."""
        limit, choice = 1.0, None
        while choice is None and limit < budget and not self.candidates.out_of_time:
            limit = min(3 * limit, budget)
            for candidate in self.ranked(limit):
                if candidate.merit(self.alpha) <= tolerance:
                    break
                if cover := self.fit(candidate, choice[1].size - 1 if choice else limit):
                    choice = candidate, cover
        return choice

    def _lead(self, candidate: Candidate, noise: Noise) -> float:
        try:
            return float(expectation(candidate.bound, noise) - self.alpha)
        except LimitError:
            return -math.inf

    def _allocation(self, candidate: Candidate, cover: Cover, noise: Noise) -> Allocation:
        return Allocation(self.state, candidate.bound, list(cover), noise, rounds=6)

    def _shots(self, candidate: Candidate, cover: Cover, noise: Noise) -> int:
        """For a violation of three standard errors."""
        return self._allocation(candidate, cover, noise).shots_for(self.lead(candidate, noise), 3)

    def _tuned(self, candidate: Candidate, cover: Cover, noise: Noise) -> Choice:
        """The candidate with its weights set for the noise, if that saves shots worth having."""
        allocation = self._allocation(candidate, cover, noise)
        if proof := tuned(self.state, candidate.bound, allocation, noise, float(self.alpha)):
            rival = Candidate(Rung(f"{candidate.name}, reweighted for the noise", proof), cover)
            enough = 0.98 * self.shots(candidate, cover, noise)
            if self.lead(rival, noise) > 0 and self.shots(rival, cover, noise) < enough:
                return rival, cover
        return candidate, cover

    def fewest_shots(self, noise: Noise, budget: float) -> Choice | None:
        budget = min(budget, MAX_FORECAST_SETTINGS)
        choice, fewest, best_lead = None, math.inf, 0.0
        # Shots grow with the inverse square of the lead, so only the most tolerant bounds compete,
        # and the ends of each ladder, whose quieter terms can make up for it.
        fitting = (c for c in self.ranked(budget) if self.fit(c, budget))
        leading = itertools.islice(fitting, _COMPARED_FOR_SHOTS)
        ends = self.candidates.ladder_ends(budget)
        for candidate in progress(itertools.chain(leading, ends), "comparing shots"):
            best_lead = max(best_lead, lead := self.lead(candidate, noise))
            if best_lead == 0 and lead < -_HOPELESS:
                break
            if lead > best_lead / 3 and (cover := self.fit(candidate, budget)):
                shots = self.shots(candidate, cover, noise)
                choice, fewest = ((candidate, cover), shots) if shots < fewest else (choice, fewest)
            if self.candidates.out_of_time:
                return choice
        return choice and self.tuned(*choice, noise)

    def witness(self, choice: Choice) -> Witness:
        candidate, cover = choice
        return Witness(candidate.proof, self._assumed, candidate.name)._measured_by(cover)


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
    """The proved witness that tolerates the most white noise within a number of settings.

    Args:
        state: The target.
        max_settings: By default 256, or the fewest that work if those are more.
        noise: Look instead for the fewest shots under this noise. If no witness can show
            entanglement under it, the most tolerant one is returned.
        tolerance: Look instead for the fewest settings that tolerate this share of white noise.
        method: "best"; "paper" for the paper's Algorithm 1; or a function of the state that
            yields proofs of `product(state.projectors()) >= B`, the cheapest to measure first.
        alpha: Assume this α in place of a proved one.
        time_limit: Seconds after which the best witness so far is returned.

    >>> import genstab as gs
    >>> state = gs.states.chain(16)
    >>> gs.optimize(state, max_settings=54).noise_tolerance
    Fraction(1, 9)
    >>> gs.optimize(state, max_settings=54, method="paper").noise_tolerance
    Fraction(3, 40)
    >>> gs.optimize(state, tolerance=0.08).num_settings
    18
    """
    check_budget(max_settings)
    if noise is not None and tolerance is not None:
        raise GenstabError("a noise and a tolerance ask for different things; give one of them")
    noise = None if noise is None else Noise.parse(noise)
    search = Search(state, method, alpha, time_limit)
    if tolerance is not None:
        return search.witness(_tolerating(search, tolerance, max_settings))
    budget = DEFAULT_SETTINGS if max_settings is None else max_settings
    choice = (noise and search.fewest_shots(noise, budget)) or search.most_tolerant(budget)
    if choice is None:
        fewest = search.fewest_settings()
        if max_settings is not None and fewest > max_settings:
            raise GenstabError(
                f"no witness for {state.name} fits {max_settings:,} settings; "
                f"the fewest that work are {fewest}, so allow at least that many"
            )
        if fewest > MAX_UNASKED_SETTINGS:
            raise LimitError(
                f"the circuit is too deep to expand: its cheapest witness takes over "
                f"{MAX_UNASKED_SETTINGS:,} settings; use fewer layers of non-Clifford gates"
            )
        choice = search.most_tolerant(fewest)
        assert choice is not None
    return search.witness(choice)


def _tolerating(search: Search, tolerance: float, max_settings: int | None) -> Choice:
    most = (1 - search.alpha) / (1 - Fraction(1, 2**search.state.num_qubits))
    if not 0 <= tolerance < most:
        raise GenstabError(
            f"cannot tolerate white noise of {tolerance}: even the exact fidelity tolerates just "
            f"{float(most):.6g} on this state; ask for less, from 0 up"
        )
    budget = _LARGEST_BUDGET if max_settings is None else max_settings
    if choice := search.cheapest(tolerance, budget):
        return choice
    raise GenstabError(
        f"no witness was found that tolerates {tolerance} within {budget:,} settings; "
        "ask for less, or allow more settings or time"
    )
