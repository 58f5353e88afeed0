"""The best measured bound of a window, found once for each shape and within a budget of work."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Hashable, Sequence

import attrs

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab.algebra._pauli import bits
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import MAX_LISTED_TERMS
from genstab.search._candidates import product_observable
from genstab.search._ladders import Ladder, Rung, ladders
from genstab.search._measured import Measured
from genstab.states._form import form_of
from genstab.states._local import Neighbourhood
from genstab.states._projectors import Expression, Monomial, products_of
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.witnesses._families import Families

_WORK = 3.0
_WORK_FOR_A_QUBIT = 0.01
"""Seconds of estimated work for one schedule: a base, and more for each qubit."""
_FLOPS_FOR_A_TERM = 1500
"""What expanding one term is charged, beside matching it with each setting."""


class Work:
    """Expansions for one schedule, which raise `LimitError` once a budget of work is spent."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self._budget = Budget(_WORK + _WORK_FOR_A_QUBIT * schedule.state.num_qubits)
        self._products: dict[Hashable, tuple[Observable | None, Neighbourhood]] = {}
        self.product = functools.cache(self._product)

    def charge(self, calls: int, terms: int = 0) -> None:
        """Terms are paid for as if each were expanded, and then matched with every setting."""
        if self._budget.spent:
            raise LimitError("the weaker claims have used up their share of the work")
        self._budget.charge(calls=calls, flops=terms * (_FLOPS_FOR_A_TERM + len(self.schedule)))

    def around(self, generators: Sequence[int]) -> Neighbourhood:
        self.charge(0)
        found = Neighbourhood.of(form_of(self.schedule.reading), generators)
        self.charge(2 * len(found.qubits))
        return found

    def terms(self, expression: Expression) -> Observable | None:
        """None if they are too many."""
        self.charge(50 + 5 * len(products_of(expression)))
        try:
            observable = measured_observable(expression, self.schedule, 4 * MAX_LISTED_TERMS)
        except LimitError:
            self.charge(0, MAX_LISTED_TERMS)
            return None
        self.charge(0, len(observable.table))
        return observable

    def _product(self, key: Monomial) -> Observable | None:
        generators = list(bits(functools.reduce(int.__or__, key) >> 1))
        here = self.around(generators)
        checks = tuple((c & 1, *(c >> g + 1 & 1 for g in generators)) for c in key)
        if (shape := (here.shape, checks)) not in self._products:
            self.charge(50)
            observable = product_observable(self.schedule.reading, key)
            self._products[shape] = observable, here
            self.charge(0, len(observable.table) if observable else MAX_LISTED_TERMS // 4)
        return moved_terms(*self._products[shape], here)


def moved_terms(
    terms: Observable | None, start: Neighbourhood, to: Neighbourhood
) -> Observable | None:
    if terms is None or to is start:
        return terms
    filters = tuple(start.moved(checks, to) for checks in terms.filters)
    return attrs.evolve(terms, table=start.moved(terms.table, to), filters=filters)


class Problem:
    """The bounds on one window's product, which serve every window of its shape."""

    def __init__(self, work: Work, split: Families, here: Neighbourhood) -> None:
        self._work, self._here = work, here
        self._ladders = ladders(work.schedule.state, split)
        self._terms: dict[int, Observable | None] = {}
        self._best: dict[frozenset[bytes], Rung | None] = {}

    def _from_the_bottom(self, index: int) -> Ladder:
        self._ladders[index], ladder = itertools.tee(self._ladders[index])
        return ladder

    def solve(self, there: Neighbourhood) -> Observable | None:
        """The tightest bound that the settings measure on that window."""
        work, here = self._work, self._here

        def product(key: Monomial) -> Observable | None:
            terms = work.product(key)
            work.charge(15, len(terms.table) // 8 if terms else 0)
            return moved_terms(terms, here, there)

        if (
            seen := frozenset(map(bytes, work.schedule.letters[:, there.qubits]))
        ) not in self._best:
            found = list(map(self._from_the_bottom, range(len(self._ladders))))
            self._best[seen] = Measured(work.schedule, product).tightest(found)
        if (rung := self._best[seen]) is None:
            return None
        # Comparing two bounds is slow, and `_best` keeps each rung alive.
        if id(rung) not in self._terms:
            self._terms[id(rung)] = work.terms(rung.bound)
        return moved_terms(self._terms[id(rung)], here, there)
