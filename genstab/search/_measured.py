"""The best bound that given settings measure. Outcomes play no part in the choice."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from genstab._advice import Refusal, Remedy
from genstab._errors import LimitError
from genstab.algebra._settings import Setting, as_setting
from genstab.algebra._table import PauliTable
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import MAX_LISTED_TERMS, Cover, settings_of
from genstab.numerics.covering._grouping import group
from genstab.search._candidate import Candidate
from genstab.search._candidates import POLISHED_QUBITS, blended, product_observable
from genstab.search._ladders import Ladder, Rung, ladders
from genstab.search._refusal import is_hopeless, too_deep
from genstab.search._search import Search
from genstab.states._form import form_of
from genstab.states._projectors import Expression, Monomial, products_of
from genstab.states._state import State
from genstab.verdict.criteria._observable import Observable, is_measured, unmeasured
from genstab.verdict.criteria._polynomial import cheapest_observable, measured_observable
from genstab.witnesses._families import families
from genstab.witnesses._witness import Witness

_TERMS_FOR_A_SETTING = 256
"""A bound with more terms than this for each setting is taken not to be measured."""
_SHOWN = 24
"""The most missing settings that a refusal lists."""
_SHORT = 4
"""Products of up to this many checks are matched in batches."""
_BATCH, _SMALL = 16, 1000
"""The products in a batch, and the terms in one product that end it early."""


class Measured:
    """Which bounds a schedule measures. `terms` spells out a product, or gives None if too long."""

    def __init__(self, schedule: Schedule, terms: Callable[[Monomial], Observable | None]) -> None:
        self._schedule, self._terms = schedule, terms
        self._known: dict[Monomial, bool] = {(): True}

    def _has_product(self, key: Monomial) -> bool:
        if key not in self._known:
            # A long product nearly always fails already in its first checks, which are cheap.
            likely = len(key) <= _SHORT or all(self._has_product(key[i : i + 2]) for i in (0, 1, 2))
            self._known[key] = likely and is_measured(self._terms(key), self._schedule)
        return self._known[key]

    def _has_all(self, rung: Rung) -> bool:
        keys = products_of(rung.bound)
        if not all(self._known.get(key, True) for key in keys):
            return False
        # Short products are matched many at a time, since each call costs more than its terms.
        short = [key for key in keys if len(key) <= _SHORT and key not in self._known]
        batch: dict[Monomial, PauliTable] = {}
        for key in short:
            if (terms := self._terms(key)) is None:
                return False
            batch[key] = terms.needs
            if len(batch) == _BATCH or len(terms.needs) > _SMALL or key == short[-1]:
                table = PauliTable.stack(terms.needs.num_qubits, list(batch.values()))
                found = self._schedule.in_frames(terms.frames).measures(table)
                parts = np.split(found, np.cumsum(list(map(len, batch.values())))[:-1])
                self._known.update(zip(batch, (bool(part.all()) for part in parts), strict=True))
                if not found.all():
                    return False
                batch.clear()
        return all(map(self._has_product, keys))

    def _has_a_long_one(self, rung: Rung) -> bool:
        longest = max(map(len, products_of(rung.bound)))
        keys = [key for key in products_of(rung.bound) if len(key) == longest]
        return self._has_product(keys[len(keys) // 2])

    def rungs(self, ladder: Ladder) -> Iterator[Rung]:
        """The rungs up to the first with a product that is not measured."""
        return itertools.takewhile(self._has_all, ladder)

    def best_ladder(self, found: Sequence[Ladder]) -> int:
        """Which of what `ladders` gave has the best measured rung."""
        tops = [self.tightest([iter(()), ladder]) for ladder in found]
        return max(
            range(len(tops)), key=lambda k: top.bound.mean() if (top := tops[k]) else -math.inf
        )

    def tightest(self, found: Sequence[Ladder]) -> Rung | None:
        """The best measured rung of what `ladders` gave."""
        # Nothing is tighter than the product itself, so the others are climbed only without it.
        if whole := next(self.rungs(found[0]), None):
            return whole
        # One product tells how far to climb, and only the best rungs are then checked in full.
        likely = (r for each in found[1:] for r in itertools.takewhile(self._has_a_long_one, each))
        return next(filter(self._has_all, sorted(likely, key=lambda r: -r.bound.mean())), None)


def _has(schedule: Schedule, bound: Expression) -> bool:
    limit = max(MAX_LISTED_TERMS, _TERMS_FOR_A_SETTING * len(schedule))
    try:
        return is_measured(measured_observable(bound, schedule, limit), schedule)
    except LimitError:
        return False


def best_witness(state: State, schedule: Schedule, alpha: float | None = None) -> Witness:
    """The most tolerant witness that the schedule measures."""
    if is_hopeless(state, len(schedule)):
        raise too_deep(state)
    search = Search(state, alpha=alpha)
    measured = Measured(schedule, functools.partial(product_observable, schedule.reading))
    sure = [Candidate(r) for each in ladders(state, families(state)) for r in measured.rungs(each)]
    if state.num_qubits <= POLISHED_QUBITS:
        keys = {key for candidate in sure for key in products_of(candidate.bound) if key}
        sure += filter(None, [blended(state, keys)])
    # Terms cancel between products, so settings can measure a design and not each product in it.
    designs = search.ranked(len(schedule))
    sure.sort(key=lambda c: -c.merit(search.alpha))
    for candidate in heapq.merge(sure, designs, key=lambda c: -c.merit(search.alpha)):
        if candidate in sure or _has(schedule, candidate.bound):
            taken = itertools.compress(schedule.settings, schedule.shots)
            return search.witness((candidate, Cover(form_of(state), tuple(taken))))
    raise _too_few(search, schedule)


def _too_few(search: Search, schedule: Schedule) -> Refusal:
    options: list[list[Setting]] = []
    for candidate in search.candidates.lowest_rungs():
        bound = schedule.read(candidate.bound)
        try:
            terms = cheapest_observable(bound, MAX_LISTED_TERMS)
        except LimitError:
            continue
        table, rotated = unmeasured(terms, schedule)
        options.append(
            [*settings_of(form_of(schedule.reading), group(table)), *map(as_setting, rotated)]
        )
    if not options:
        return too_deep(search.state)
    extra = min(options, key=len)
    shown = [
        s if isinstance(s, str) else str([[round(x, 6) for x in axis] for axis in s])
        for s in extra[:_SHOWN]
    ]
    if len(extra) > _SHOWN:
        shown.append(f"and {len(extra) - _SHOWN} more (see `design --terms`)")
    return Refusal(
        f"the settings given measure no witness for {search.state.name}",
        Remedy(f"add {len(extra)}: {', '.join(shown)}"),
    )
