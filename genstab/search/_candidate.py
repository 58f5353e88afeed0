"""One proved bound, with its settings worked out only as far as a question needs."""

from __future__ import annotations

import functools
import math
from fractions import Fraction

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab.algebra._pauli import bits
from genstab.algebra._table import PauliTable
from genstab.numerics.covering._cover import (
    MAX_LISTED_TERMS,
    Cover,
    cover_of_observable,
    listed_terms,
    ruled_cover,
    smallest,
)
from genstab.numerics.covering._grouping import group
from genstab.search._ladders import Rung, cost
from genstab.states._form import form_of
from genstab.states._projectors import Monomial, polynomial, products_of
from genstab.verdict.criteria._polynomial import pauli_observable

SAMPLE_EXCESS = 1.15
"""A quick cover of a part can take this many times the settings of a careful one of the whole."""
_SAMPLE_TERMS = 100_000
"""The most terms in a sample, which is one stretch of a bound."""
_TELLING_TERMS = 15_000
"""A sample with fewer terms says too little about the whole."""
_ALWAYS_LISTED = 64
"""A bound with so few settings by the rule is listed without taking a sample."""
_FAR_TOO_MANY = 2 * MAX_LISTED_TERMS
_FEW_SETTINGS = 2000
"""A rule with no more settings than this may still have too many terms to estimate."""


class Candidate:
    """A rung, and what is known so far of the settings that it takes.

    Args:
        known: Settings that are known to measure it.
        below: The rung under it on its ladder, which has fewer terms.
        kind: The same for the rungs of one ladder, and for blends that were made in one way.

    Attributes:
        letters: The letters in its Pauli terms, once those have been listed.
    """

    def __init__(
        self,
        rung: Rung,
        known: Cover | None = None,
        below: Candidate | None = None,
        kind: int | str = "",
    ) -> None:
        self.name, self.proof, self.bound = rung.name, rung.proof, rung.bound
        self.value, self.mean = self.bound.value(), self.bound.mean()
        self.kind, self.letters = kind, 0
        self._known, self._below = known, below
        self._listed: Cover | None = None
        self._refused_at = 0.0
        self._unlistable = False

    def merit(self, alpha: Fraction) -> Fraction:
        """The tolerance of white noise. With α at 1 all are 0, so α is held just below it."""
        slope = self.value - self.mean
        return (self.value - min(alpha, Fraction(999, 1000))) / slope if slope > 0 else Fraction(-1)

    @functools.cached_property
    def at_hand(self) -> Cover:
        return self._known or ruled_cover(self.bound)

    @functools.cached_property
    def _weights(self) -> dict[Monomial, int]:
        """For each product, a number that grows with its Pauli terms."""
        state, keys = self.bound.state, filter(None, products_of(self.bound))
        return {key: cost(state, [check >> 1 for check in key]) << len(key) for key in keys}

    @functools.cached_property
    def _stretch(self) -> list[Monomial]:
        """The products that lie in the stretch of the costliest one."""
        place = form_of(self.bound.state).reach.position
        places = {
            key: [place[g] for check in key for g in bits(check >> 1)] for key in self._weights
        }
        costliest = max(places, key=lambda key: (len(key), self._weights[key]), default=())
        stretch = range(min(places[costliest]) - 1, max(places[costliest]) + 2) if costliest else ()
        return [key for key in places if all(p in stretch for p in places[key])]

    @property
    def is_local(self) -> bool:
        """Whether a stretch holds only some of its products."""
        return len(self._stretch) < len(self._weights)

    @functools.cached_property
    def _sample(self) -> PauliTable | None:
        """The stretch's terms, if they are few."""
        if self._below is not None and self._below._sample is None:
            return None
        terms = products_of(self.bound)
        part = polynomial(self.bound.state, ((key, terms[key]) for key in self._stretch))
        try:
            return pauli_observable(part, _SAMPLE_TERMS).needs
        except LimitError:
            return None

    @functools.cached_property
    def _sampled(self) -> int | None:
        """The settings that the sample takes."""
        return None if self._sample is None else len(group(self._sample, effort=0))

    @property
    def estimate(self) -> int:
        """About the settings that it takes."""
        return min(self._sampled or self.at_hand.size, self.at_hand.size)

    def _may_pay(self, limit: float) -> bool:
        """Whether, by the sample, a list of terms could give a cover within the limit."""
        size = self.at_hand.size
        # A parity check spans the state, so its sample would be as slow as the list itself.
        if size <= _ALWAYS_LISTED or not (self.is_local or max(map(len, self._weights)) > 1):
            return True
        guide = self._guide()
        if self._has_too_many(self) or (guide is not self and self._has_too_many(guide)):
            self._unlistable = True
            return False
        # One product may have a form in rotated settings, which the sample does not show.
        far = SAMPLE_EXCESS * limit + _ALWAYS_LISTED if len(self._weights) > 1 else math.inf
        return (guide._sampled or 0) < min(size, far)

    def _guide(self) -> Candidate:
        """Itself or, if its windows are too wide to sample, the nearest rung below that is not."""
        rung: Candidate | None = self
        # A rule with few settings, or one product, may have a short form that lower rungs lack.
        if self.at_hand.size > _FEW_SETTINGS and len(self._weights) > 1:
            while rung is not None and rung._sample is None:
                rung = rung._below
        return rung or self

    def _has_too_many(self, guide: Candidate) -> bool:
        """Whether, by the guide's sample, the terms are far too many to list."""
        terms = _SAMPLE_TERMS if guide._sample is None else len(guide._sample)
        part = sum(map(guide._weights.__getitem__, guide._stretch))
        # Up a ladder the terms grow almost as fast as the weights, so a root errs toward too few.
        whole = math.isqrt(sum(guide._weights.values()) * sum(self._weights.values()))
        # A small sample may be an end of the state, which says little of the rest.
        return terms >= _TELLING_TERMS and terms * whole > _FAR_TOO_MANY * part

    def cover(self, budget: float, clock: Budget | None = None) -> Cover | None:
        """The smaller of the two kinds of cover, if it is within the budget.

        The clock is charged for the work. Once it has run out, no more is done.
        """
        limit, clock = min(budget, self.at_hand.size), clock or Budget.of(None)
        if self._refused_at < limit and not clock.spent and self._may_pay(limit):
            self._list(int(limit), clock)
        best = smallest(self.at_hand, self._listed)
        return best if best.size <= budget else None

    def _list(self, limit: int, clock: Budget) -> None:
        self._refused_at, terms = math.inf, listed_terms(self.bound)
        if terms is None:
            self._unlistable = True
            clock.charge(flops=1000 * MAX_LISTED_TERMS)
            return
        self.letters = len(terms.needs.qubits)
        clock.charge(calls=1000, flops=1200 * self.letters)
        seconds = max(0, clock.seconds - clock.used)
        if (letters := group(terms.needs, time_limit=seconds, give_up_above=limit)) is None:
            self._refused_at = 1.1 * limit  # It gives up only when it is far past the limit.
        else:
            self._listed = cover_of_observable(form_of(self.bound.state), terms, letters)

    @property
    def is_unwieldy(self) -> bool:
        """Whether its settings are few, and yet one stretch has too many terms to estimate."""
        return self._unlistable and self.at_hand.size <= _FEW_SETTINGS and self._sample is None
