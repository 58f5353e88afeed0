"""The best bound that given settings measure. Outcomes play no part in the choice."""

from __future__ import annotations

import functools
import heapq
import itertools
from collections.abc import Iterable, Iterator

from genstab._errors import GenstabError, LimitError
from genstab.algebra._settings import Setting, as_setting
from genstab.covering._cover import MAX_LISTED_TERMS, Cover, settings_of
from genstab.covering._grouping import group
from genstab.criteria._observable import is_measured, unmeasured
from genstab.criteria._polynomial import cheapest_observable, measured_observable
from genstab.measurement._schedule import Schedule
from genstab.search._candidates import POLISHED_QUBITS, Candidate, blended, product_observable
from genstab.search._ladders import Rung, ladders, whole_projector
from genstab.search._search import Search
from genstab.states._form import form_of
from genstab.states._projectors import Expression, Monomial, products_of
from genstab.states._state import State
from genstab.witnesses._families import Families, families
from genstab.witnesses._proof import Proof
from genstab.witnesses._witness import Witness

_TERMS_FOR_A_SETTING = 256
_SHOWN = 24


class _Measured:
    """Which bounds a schedule measures."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._state = schedule, schedule.state
        self.has_product = functools.cache(self._has_product)

    def has(self, bound: Expression) -> bool:
        limit = max(MAX_LISTED_TERMS, _TERMS_FOR_A_SETTING * len(self._schedule))
        try:
            return is_measured(measured_observable(bound, self._schedule, limit), self._schedule)
        except LimitError:
            return False

    def _has_product(self, key: Monomial) -> bool:
        # A long product nearly always fails already in its first checks, which are cheap to try.
        if len(key) > 4 and not all(self.has_product(key[i : i + 2]) for i in (0, 1, 2)):
            return False
        return is_measured(product_observable(self._schedule.reading, key), self._schedule)

    def has_products(self, rung: Rung) -> bool:
        return all(map(self.has_product, products_of(rung.bound)))

    def rungs(self, split: Families) -> Iterator[Rung]:
        """The rungs of each ladder up to the first with a product that is not measured."""
        for ladder in ladders(self._state, split):
            yield from itertools.takewhile(self.has_products, ladder)


_measured = functools.lru_cache(maxsize=1)(_Measured)


def best_bound(state: State, schedule: Schedule, generators: Iterable[int]) -> Proof | None:
    """The tightest measured bound on the product of these generators' projectors."""
    measured, split = _measured(schedule), families(state).within(generators)
    # Nothing is tighter than the product itself, so the ladders are climbed only without it.
    best = next(filter(measured.has_products, whole_projector(state, split)), None) or max(
        measured.rungs(split), key=lambda rung: rung.bound.mean(), default=None
    )
    return best.proof if best else None


def best_witness(state: State, schedule: Schedule, alpha: float | None = None) -> Witness:
    """The most tolerant witness that the schedule measures."""
    search, measured = Search(state, alpha=alpha), _measured(schedule)
    sure = list(map(Candidate, measured.rungs(families(state))))
    if state.num_qubits <= POLISHED_QUBITS:
        keys = {key for candidate in sure for key in products_of(candidate.bound) if key}
        sure += filter(None, [blended(state, keys)])
    # Terms cancel between products, so settings can measure a design and not each product in it.
    designs = search.ranked(len(schedule))
    sure.sort(key=lambda c: -c.merit(search.alpha))
    for candidate in heapq.merge(sure, designs, key=lambda c: -c.merit(search.alpha)):
        if candidate in sure or measured.has(candidate.bound):
            taken = itertools.compress(schedule.settings, schedule.shots)
            return search.witness((candidate, Cover(form_of(state), tuple(taken))))
    raise _too_few(search, schedule)


def _too_few(search: Search, schedule: Schedule) -> GenstabError:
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
        return LimitError("the circuit is too deep to expand any witness; use fewer layers")
    extra = min(options, key=len)
    shown = [
        s if isinstance(s, str) else str([[round(x, 6) for x in axis] for axis in s])
        for s in extra[:_SHOWN]
    ]
    more = f", and {len(extra) - _SHOWN} more (see `design --terms`)" * (len(extra) > _SHOWN)
    return GenstabError(
        f"the settings given measure no witness for {search.state.name}; "
        f"add {len(extra)}: {', '.join(shown)}{more}"
    )
