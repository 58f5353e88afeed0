"""All the proved bounds that a search considers, with their costs worked out only on demand."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Iterator, Sequence
from fractions import Fraction

from genstab._errors import GenstabError, LimitError
from genstab._progress import progress
from genstab.algebra._grouping import group
from genstab.measurement._schedule import Schedule
from genstab.search._ladders import Ladder, Rung, cost
from genstab.search._polish import polish
from genstab.states._projectors import Monomial, polynomial
from genstab.states._state import State
from genstab.witnesses._cover import MAX_LISTED_TERMS, Cover, listed_cover, ruled_cover, smallest
from genstab.witnesses._proof import product
from genstab.witnesses._readout import Readout, readout

POLISHED_QUBITS = 64
_POLISHED_SETTINGS = 1000
_FIRST_FIT_EXCESS = 1.3


def product_readout(state: State, key: Monomial) -> Readout | None:
    """One product of projectors in Pauli terms, unless they are too many to list."""
    try:
        return readout(polynomial(state, [(key, 1)]), MAX_LISTED_TERMS)
    except LimitError:
        return None


class Candidate:
    """A rung, and what is known so far of the settings that it takes."""

    def __init__(self, rung: Rung, known: Cover | None = None) -> None:
        self.name, self.proof, self.bound = rung.name, rung.proof, rung.bound
        self.value, self.mean = self.bound.value(), self.bound.mean()
        self._known = known
        self._listed: Cover | None = None
        self._refused_at = 0.0

    def merit(self, alpha: Fraction) -> Fraction:
        """The tolerance of white noise. With α at 1 all are 0, so α is held just below it."""
        slope = self.value - self.mean
        return (self.value - min(alpha, Fraction(999, 1000))) / slope if slope > 0 else Fraction(-1)

    @functools.cached_property
    def at_hand(self) -> Cover:
        return self._known or ruled_cover(self.bound)

    def cover(self, budget: float) -> Cover | None:
        """The smaller of the two kinds of cover, if it is within the budget."""
        if self._listed is None and self._refused_at < (limit := min(budget, self.at_hand.size)):
            self._listed = listed_cover(self.bound, int(limit))
            self._refused_at = limit
        best = smallest(self._listed, self.at_hand)
        return best if best.size <= budget else None


class Candidates:
    """The rungs of some ladders and, if asked, the linear program's blends of them.

    Whether a bound is a candidate depends on the budget only through thresholds of its own, so a
    larger budget always has all the candidates of a smaller one.
    """

    def __init__(
        self, state: State, ladders: Sequence[Ladder], blend: bool, time_limit: float | None = None
    ) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise GenstabError(f"the time limit is {time_limit}; give it in seconds, from 0 up")
        self._deadline = math.inf if time_limit is None else time.monotonic() + time_limit
        self.state, self._ladders = state, ladders
        self._blend = blend and state.num_qubits <= POLISHED_QUBITS
        self._rungs: list[list[Candidate]] = [[] for _ in ladders]
        self._blends: dict[float, list[Candidate]] = {}
        self._terms = functools.cache(functools.partial(product_readout, state))
        self._threshold = functools.cache(self._find_threshold)

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self._deadline

    def _climb(self, index: int) -> Iterator[Candidate]:
        yield from self._rungs[index][:]
        for rung in self._ladders[index]:
            self._rungs[index].append(Candidate(rung))
            yield self._rungs[index][-1]

    def lowest_rungs(self) -> list[Candidate]:
        firsts = (next(self._climb(index), None) for index in range(len(self._ladders)))
        return list(filter(None, firsts))

    def _find_threshold(self, candidate: Candidate) -> float:
        """A budget below which the rung is not worth covering: what its dearest product takes."""
        keys = candidate.bound._terms
        longest = max(map(len, keys))
        dearest = max(
            (key for key in keys if len(key) == longest),
            key=lambda key: cost(self.state, [check >> 1 for check in key]),
        )
        if (terms := self._terms(dearest)) is None:
            return candidate.at_hand.size
        return min(len(group(terms.needs, effort=0)) / _FIRST_FIT_EXCESS, candidate.at_hand.size)

    def _within(self, budget: float) -> Iterator[list[Candidate]]:
        """For each ladder, the rungs up to the first that is plainly past the budget."""
        for index in progress(range(len(self._ladders)), "building bounds"):
            rungs: list[Candidate] = []
            for candidate in self._climb(index):
                fits = not rungs or candidate.at_hand.size <= budget
                if (rungs and self.out_of_time) or not (
                    fits or self._threshold(candidate) <= budget
                ):
                    break
                rungs.append(candidate)
            yield rungs

    def within(self, budget: float) -> list[Candidate]:
        """Every candidate that may fit the budget."""
        ladders = list(self._within(budget))
        found = [candidate for rungs in ladders for candidate in rungs]
        return found + self._blended(ladders, budget) if self._blend else found

    def _blended(self, ladders: list[list[Candidate]], budget: float) -> list[Candidate]:
        limit = min(budget, _POLISHED_SETTINGS)
        sized: list[tuple[float, Candidate, Cover]] = []
        for rungs in ladders:
            floor = 0.0
            for place, candidate in enumerate(rungs):
                floor = max(floor, self._threshold(candidate) if place else 0)
                if floor > limit or self.out_of_time:
                    break
                if cover := candidate.cover(limit):
                    sized.append((max(floor, cover.size), candidate, cover))
        sized.sort(key=lambda entry: (entry[0], -entry[1].mean))
        found, best = [], -math.inf
        for size, candidate, cover in progress(sized, "polishing"):
            if candidate.mean > best and not self.out_of_time:
                best = candidate.mean
                if size not in self._blends:
                    cheaper = [other for other_size, other, _ in sized if other_size <= size]
                    self._blends[size] = list(self._polished(cheaper, candidate, cover))
                found += self._blends[size]
        return found

    def _polished(
        self, cheaper: list[Candidate], leader: Candidate, cover: Cover
    ) -> Iterator[Candidate]:
        """The best blend of what the leader's own settings measure, then of all cheaper bounds."""
        schedule = Schedule(self.state, list(cover), [1] * cover.size)
        pool = {key for candidate in cheaper for key in candidate.bound._terms if key}
        in_hand = {
            key
            for key in pool
            if (terms := self._terms(key)) and schedule.measures(terms.needs).all()
        }
        best = leader.mean
        for keys, known in ((in_hand, cover), (pool, None)):
            if (blend := blended(self.state, keys, known)) and blend.mean > best:
                best = blend.mean
                yield blend

    def fit(self, candidate: Candidate, budget: float) -> Cover | None:
        """The candidate's cover. Once time is up, only what needs no more work counts."""
        if self.out_of_time:
            cover = smallest(candidate._listed, candidate.at_hand)
            return cover if cover.size <= budget else None
        return candidate.cover(budget)


def blended(state: State, keys: set[Monomial], known: Cover | None = None) -> Candidate | None:
    proof = polish(product(state.projectors()), sorted(keys)) if keys else None
    return proof and Candidate(Rung("a blend of windows, by linear programming", proof), known)
