"""All the proved bounds that a search considers, with their costs worked out only on demand."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence, Set
from concurrent.futures import Executor, Future
from fractions import Fraction

import numpy as np

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab._progress import progress
from genstab.algebra._table import PauliTable
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import (
    MAX_LISTED_TERMS,
    Cover,
)
from genstab.search._candidate import SAMPLE_EXCESS, Candidate
from genstab.search._ladders import Ladder, Rung
from genstab.search._polish import polish
from genstab.states._form import form_of
from genstab.states._projectors import Monomial, polynomial, products_of
from genstab.states._state import State
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.criteria._polynomial import pauli_observable

POLISHED_QUBITS = 64
"""Up to this size, a linear program blends the rungs."""
_POLISHED_SETTINGS = 1500
"""Rungs with more settings than this make too large a program."""


def product_observable(state: State, key: Monomial) -> Observable | None:
    """One product of projectors in Pauli terms, unless they are too many to list."""
    try:
        return pauli_observable(polynomial(state, [(key, 1)]), MAX_LISTED_TERMS)
    except LimitError:
        return None


def blended(state: State, keys: Set[Monomial], known: Cover | None = None) -> Candidate | None:
    if not keys or (proof := polish(state, sorted(keys))) is None:
        return None
    kind = "blend" if known is None else "blend in given settings"
    return Candidate(Rung("a mix of overlapping runs of stabilizers", proof), known, kind=kind)


def _is_past(rung: Candidate, budget: float) -> bool:
    return rung.at_hand.size > budget and rung.estimate > budget * SAMPLE_EXCESS


class Candidates:
    """The rungs of some ladders and, if those are our `own`, the linear program's blends of them.

    Whether a bound is a candidate depends on the budget only through a threshold of its own, so a
    larger budget always has all the candidates of a smaller one.
    """

    def __init__(self, state: State, ladders: Sequence[Ladder], own: bool, clock: Budget) -> None:
        self._state, self._ladders, self._clock = state, ladders, clock
        self._own, self._blend = own, own and state.num_qubits <= POLISHED_QUBITS
        self._rungs: list[list[Candidate]] = [[] for _ in ladders]
        self._known: dict[frozenset[tuple[Monomial, Fraction]], Candidate] = {}
        self._started: dict[frozenset[Monomial], Future[Candidate | None]] = {}
        self._terms = functools.cache(functools.partial(product_observable, state))
        self._blended = functools.cache(self._blend_of)
        self._measured = functools.cache(self._measured_among)

    @property
    def out_of_time(self) -> bool:
        return self._clock.spent

    def _blend_of(self, keys: frozenset[Monomial], known: Cover | None = None) -> Candidate | None:
        self._clock.charge(calls=300 * len(keys))
        if known is None and keys in self._started:
            return self._started.pop(keys).result()
        return blended(self._state, keys, known)

    def _climb(self, index: int) -> Iterator[Candidate]:
        yield from self._rungs[index][:]
        for rung in self._ladders[index]:
            # Ladders meet at their ends, and an equal bound need not be covered twice.
            below = next(reversed(self._rungs[index]), None) if self._own else None
            fresh = Candidate(rung, below=below, kind=index)
            terms = frozenset(products_of(rung.bound).items())
            self._rungs[index].append(self._known.setdefault(terms, fresh))
            yield self._rungs[index][-1]

    def lowest_rungs(self) -> list[Candidate]:
        firsts = (next(self._climb(index), None) for index in range(len(self._ladders)))
        return list(filter(None, firsts))

    def _within(self, index: int, budget: float) -> Iterator[Candidate]:
        """A ladder's rungs up to the first that is plainly past the budget."""
        for place, rung in enumerate(self._climb(index)):
            if place and (self.out_of_time or _is_past(rung, budget)):
                return
            yield rung
            # On a large state the next rung is slow to build, and no cheaper to measure.
            is_large = self._state.num_qubits > POLISHED_QUBITS
            if is_large and rung.at_hand.size > budget and rung.is_local and _is_past(rung, budget):
                return

    def ladder_ends(self, budget: float) -> Iterator[Candidate]:
        """Of each ladder's rungs that fit the budget, the highest and the lowest."""
        for index in range(len(self._ladders)):
            rungs = list(self._within(index, budget))
            for order in (rungs[::-1], rungs[:1]):
                yield from itertools.islice((c for c in order if self.fit(c, budget)), 1)

    def ranked(
        self, budget: float, alpha: Fraction, ahead: Executor | None = None
    ) -> Iterator[Candidate]:
        """Every candidate that may fit the budget, the most tolerant first.

        A caller that will take them all can give a thread, to solve the later programs `ahead`.
        """
        indices = progress(range(len(self._ladders)), "building bounds")
        waiting = [rung for index in indices for rung in self._within(index, budget)]
        for ceiling, blend in self._blends(budget, ahead) if self._blend else ():
            waiting = sorted([*waiting, *filter(None, [blend])], key=lambda c: -c.merit(alpha))
            while waiting and waiting[0].mean >= ceiling:
                yield waiting.pop(0)
        yield from sorted(waiting, key=lambda c: -c.merit(alpha))

    def _blends(
        self, budget: float, ahead: Executor | None
    ) -> Iterator[tuple[Fraction, Candidate | None]]:
        """Blends from the costliest tier down, each with a mean that none to come can pass.

        A tier has two: that of all rungs up to its cost, and that of what the settings of its best
        rung measure anyway. Lower tiers draw on fewer products, which gives the ceiling.
        """
        limit = min(budget, _POLISHED_SETTINGS)
        sized: list[tuple[int, Candidate]] = []
        for index in range(len(self._ladders)):
            size = 0
            for rung in self._within(index, limit):
                if (size := max(size, rung.estimate)) <= limit:
                    sized.append((size, rung))
        tiers: dict[int, Candidate] = {}
        for size, rung in sorted(sized, key=lambda entry: (entry[0], -entry[1].mean)):
            if all(rung.mean > leader.mean for leader in tiers.values()):
                tiers[size] = rung
        pools = [
            frozenset(k for size, c in sized if size <= top for k in products_of(c.bound) if k)
            for top in reversed(tiers)
        ]
        if ahead is not None:
            self._started = {p: ahead.submit(blended, self._state, p) for p in pools[1:]}
        for pool, leader in zip(pools, reversed(tiers.values()), strict=True):
            if self.out_of_time:
                return
            if union := self._blended(pool):
                gains = union.mean > leader.mean
                yield union.mean, union if gains else None
                if gains:
                    yield union.mean, self._in_hand(pool, leader, budget)

    def _in_hand(
        self, pool: frozenset[Monomial], leader: Candidate, budget: float
    ) -> Candidate | None:
        # The blend keeps the leader's settings, so it is no candidate where those do not fit.
        if not (cover := self.fit(leader, budget)):
            return None
        keys = self._measured(pool, cover)
        blend: Candidate | None = self._blended(keys, cover)
        return blend if blend and blend.mean > leader.mean else None

    def _measured_among(self, keys: frozenset[Monomial], cover: Cover) -> frozenset[Monomial]:
        schedule = Schedule(self._state, list(cover), [1] * cover.size)
        needs = {key: terms.needs for key in keys if (terms := self._terms(key))}
        table = PauliTable.stack(self._state.num_qubits, list(needs.values()))
        found = schedule.in_frames(form_of(self._state).axes).measures(table)
        parts = np.split(found, np.cumsum(list(map(len, needs.values()))))
        return frozenset(key for key, part in zip(needs, parts, strict=False) if part.all())

    def fit(self, candidate: Candidate, budget: float) -> Cover | None:
        """The candidate's cover, if it is within the budget."""
        cover, keys = candidate.cover(budget, self._clock), frozenset(products_of(candidate.bound))
        if cover and self._own and candidate.is_unwieldy:
            return None
        if cover or len(keys) > 1 or not candidate.cover(budget * SAMPLE_EXCESS, self._clock):
            return cover
        # Where no stabilizer is local, a weak bound has all the projector's terms, and its cover
        # may be the smaller one by luck.
        others = filter(None, (rung.cover(budget, self._clock) for rung in self.lowest_rungs()))
        return next((other for other in others if self._measured(keys, other)), None)
