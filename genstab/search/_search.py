"""One state's candidates, and the choice among them for tolerance, settings or shots."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from fractions import Fraction
from typing import Literal, TypeAlias

from genstab._budget import Budget
from genstab._errors import GenstabError, LimitError
from genstab._progress import progress
from genstab.entanglement import _alpha
from genstab.numerics.covering._cover import Cover
from genstab.road.planning._allocation import Allocation
from genstab.search._algorithm_1 import algorithm_1
from genstab.search._candidate import Candidate
from genstab.search._candidates import Candidates
from genstab.search._ladders import Ladder, Rung, ladders, named_witnesses
from genstab.search._tune import tuned
from genstab.states._noise import Noise
from genstab.states._projectors import products_of
from genstab.states._state import State
from genstab.verdict.estimation._exact import MAX_EXACT_QUBITS
from genstab.witnesses._expectation import forecast
from genstab.witnesses._families import families
from genstab.witnesses._proof import Proof
from genstab.witnesses._witness import Witness, with_settings

MAX_FORECAST_SETTINGS = 2000
"""Shots are compared only between witnesses with up to this many settings."""
_COMPARED_FOR_SHOTS = 6
"""How many of the most tolerant bounds have their shots forecast."""
_HOPELESS = 0.1
"""If the most tolerant bound fails by this much, the others are not forecast."""
_RANKING_WORK = 6.0
"""Seconds of estimated work for those forecasts."""
_LETTERS_FOR_A_SHOT = 2e7
"""Terms with this many letters are so slow to score that they must halve the shots to win."""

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
    if method == "paper":
        return [paper]
    return [*ladders(state, families(state)), paper, *named_witnesses(state)]


class Search:
    """One state's candidates, kept so that many budgets can be asked about."""

    def __init__(
        self,
        state: State,
        method: Method = "best",
        alpha: float | None = None,
        time_limit: float | None = None,
    ) -> None:
        _alpha.check_state(state)
        self.state, self._assumed, self._paper = state, alpha, method == "paper"
        self._clock = clock = Budget.of(time_limit)
        self._is_timed = time_limit is not None
        self.candidates = Candidates(state, _ladders(state, method), method == "best", clock)
        if alpha is not None:
            _alpha.assume(state, alpha)
        self.lead = functools.cache(self._lead)
        self._shots: dict[Noise, dict[Choice, int]] = defaultdict(dict)
        self.tuned = functools.cache(self._tuned)

    @functools.cached_property
    def alpha(self) -> Fraction:
        """Worked out only once a witness is known to fit, as it can take many seconds."""
        state, assumed = self.state, self._assumed
        return Fraction(
            (_alpha.alpha(state) if assumed is None else _alpha.assume(state, assumed)).upper
        )

    def fit(self, candidate: Candidate, budget: float) -> Cover | None:
        # The paper counts settings by its rule, and that count is kept wherever it fits.
        if self._paper and candidate.at_hand.size <= budget:
            return candidate.at_hand
        return self.candidates.fit(candidate, budget)

    def ranked(self, budget: float, ahead: Executor | None = None) -> Iterator[Candidate]:
        if self._is_timed:  # The plain sums come first, so that there is a fair answer at any time.
            for rung in self._plain_sums():
                self.fit(rung, budget)
        return self.candidates.ranked(budget, self.alpha, None if self._is_timed else ahead)

    def _plain_sums(self) -> list[Candidate]:
        """The lowest rungs that have no products, and so cost next to nothing."""
        lowest = self.candidates.lowest_rungs()
        return [c for c in lowest if max(map(len, products_of(c.bound)), default=0) == 1]

    def any_fits(self, budget: float) -> bool:
        if any(rung.at_hand.size <= budget for rung in self.candidates.lowest_rungs()):
            return True
        # α only orders the candidates, so any value will do.
        return any(self.fit(c, budget) for c in self.candidates.ranked(budget, Fraction(1, 2)))

    @functools.cached_property
    def fewest_settings(self) -> Choice:
        """The cheapest witness found. A cheaper one may exist."""
        rungs = sorted(self.candidates.lowest_rungs(), key=lambda rung: rung.at_hand.size)
        if not rungs:
            raise GenstabError("the method gave no proof; it must yield at least one")
        choice = rungs[0], rungs[0].at_hand
        for rung in rungs:
            # With no time left, one witness must still be found.
            if cover := rung.cover(choice[1].size - 1, None if rung is rungs[0] else self._clock):
                choice = rung, cover
        return choice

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
        self._clock.charge(calls=10_000 * any(part.kind != "white" for part in noise.parts))
        return forecast(candidate.bound, noise) - float(self.alpha)

    def _allocation(self, candidate: Candidate, cover: Cover, noise: Noise) -> Allocation:
        self._clock.charge(calls=10 * cover.size, flops=1000 * candidate.letters)
        return Allocation(self.state, candidate.bound, list(cover), noise, rounds=6)

    def shots(self, candidate: Candidate, cover: Cover, noise: Noise) -> int:
        """For a violation of three standard errors."""
        if (candidate, cover) not in (known := self._shots[noise]):
            allocation = self._allocation(candidate, cover, noise)
            known[candidate, cover] = allocation.shots_for(self.lead(candidate, noise), 3)
        return known[candidate, cover]

    def _least_shots(self, candidate: Candidate, noise: Noise) -> float:
        """A guess from below, by the looser bounds of its kind that have been forecast.

        Where wider windows have made the terms noisier so far, they are taken to go on doing so.
        A bound that is not local may have a quieter form, and small states are tuned afterwards.
        """
        if self.state.num_qubits <= MAX_EXACT_QUBITS or not candidate.is_local:
            return 0
        looser = sorted(
            (other.mean, shots * self.lead(other, noise) ** 2)
            for (other, cover), shots in self._shots[noise].items()
            if other.kind == candidate.kind and other.mean < candidate.mean and shots > cover.size
        )
        if len(looser) < 2 or looser[-1][1] < looser[0][1]:
            return 0
        return float(looser[-1][1] / self.lead(candidate, noise) ** 2)

    def _tuned(self, candidate: Candidate, cover: Cover, noise: Noise) -> Choice:
        """The candidate with its weights set for the noise, if that saves shots worth having."""
        if self.state.num_qubits > MAX_EXACT_QUBITS:
            return candidate, cover
        allocation = self._allocation(candidate, cover, noise)
        if proof := tuned(self.state, candidate.bound, allocation, noise, float(self.alpha)):
            rival = Candidate(
                Rung(f"{candidate.name}, weighted for the expected noise", proof), cover
            )
            enough = 0.98 * self.shots(candidate, cover, noise)
            if self.lead(rival, noise) > 0 and self.shots(rival, cover, noise) < enough:
                return rival, cover
        return candidate, cover

    def _rivals(self, budget: float) -> Iterator[Candidate]:
        """The candidates whose shots are worth comparing, as far as time and work allow."""
        # Shots grow with the inverse square of the lead, so only the most tolerant bounds compete,
        # and the ends of each ladder, whose quieter terms can make up for it.
        stop = math.inf if self._is_timed else self._clock.used + _RANKING_WORK
        fitting = (c for c in self.ranked(budget) if self.fit(c, budget))
        leading = itertools.islice(fitting, _COMPARED_FOR_SHOTS)
        for candidate in itertools.chain(leading, self.candidates.ladder_ends(budget)):
            if self._clock.spent:
                return
            yield candidate
            if self._clock.used > stop:
                break
        yield from self._plain_sums()

    def fewest_shots(
        self, noise: Noise, budget: float, to_beat: int | None = None
    ) -> Choice | None:
        """None if no witness is expected to pass, or none could be forecast.

        With `to_beat`, those that look sure to need more shots than that are not forecast.
        """
        budget = min(budget, MAX_FORECAST_SETTINGS)
        choice, least, best_lead = None, math.inf, 0.0
        for candidate in progress(self._rivals(budget), "comparing shots"):
            best_lead = max(best_lead, lead := self.lead(candidate, noise))
            if best_lead == 0 and lead < -_HOPELESS:
                break
            if lead <= best_lead / 3:
                continue
            if to_beat and self._least_shots(candidate, noise) > to_beat:
                continue
            if cover := self.fit(candidate, budget):
                with contextlib.suppress(LimitError):
                    price = self.shots(candidate, cover, noise) * (
                        1 + candidate.letters / _LETTERS_FOR_A_SHOT
                    )
                    choice, least = (
                        ((candidate, cover), price) if price < least else (choice, least)
                    )
        return choice if choice is None or self._clock.spent else self.tuned(*choice, noise)

    def witness(self, choice: Choice) -> Witness:
        candidate, cover = choice
        return with_settings(Witness(candidate.proof, self._assumed, candidate.name), cover)
