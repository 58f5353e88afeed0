"""Few settings, and scores for them, by a price on each setting's standard deviation.

With shots spread in proportion to those deviations, their sum is the standard error of one shot.
A price on that sum, like any sum of norms, also drives whole settings to zero.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from genstab._progress import progress
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.designs._noise import usual_noise
from genstab.designs.sdp._problem import ACCURACY, Problem, axes_of
from genstab.designs.sdp._program import Solution
from genstab.designs.sdp._span import SettingScores, scored, under
from genstab.designs.sdp._witness import OperatorWitness
from genstab.states._noise import Noise

_ROUGH = 3e-4
"""The solver's accuracy while settings are only compared."""
_FIRST_PRICE = 0.03
"""A first guess of what a unit of statistical error costs in lead."""
_PRICINGS = 4
"""The most rounds of correcting that price."""
_KEPT = 0.7
"""The share of the settings that each round of dropping keeps."""
_EXCHANGES = 24
"""How often one setting is then tried in place of another."""
_BARRED = 5
"""For so many exchanges, a setting that went out may not come back."""
_IDLE = 1e-3
"""A setting with less than this share of the largest error is unused."""
_CAUTION = usual_noise(local=False)
"""Deviations are reckoned with this much more noise, since rare huge scores slow a verdict."""


class Selection:
    """A choice from a pool, for the fewest shots under a noise, or else the most tolerance."""

    def __init__(self, problem: Problem, pool: Sequence[Setting], noise: Noise | None) -> None:
        self._problem, self._pool, self._for_shots = problem, pool, noise is not None
        means = problem.means if noise is None else under(problem.means, noise)
        spread = under(means, Noise.white(0.5) if noise is None else _CAUTION)
        self._scores = SettingScores(problem.axes(pool), spread)
        self._program = problem.program(self._scores.family)
        self._objective = self._scores.family.terms.T @ means
        count = len(self._scores.settings)
        self._errors: Array = np.ones(count)
        self._promise: Array = np.zeros(count)
        self._active, self._price, self._merit = np.ones(count, bool), _FIRST_PRICE, -math.inf

    @property
    def settings(self) -> list[Setting]:
        return [self._pool[index] for index in self._scores.settings[self._active]]

    def _solve(self, accuracy: float, share: float) -> Solution | None:
        family, prices = self._scores.family, np.where(self._active, self._price, np.inf)
        found = self._program.solve(self._objective, prices, accuracy, self._problem.budget, share)
        if found:
            self._errors = family.errors(found.x)
            self._promise = np.bincount(family.groups + 1, found.slopes**2)[1:]
            self._merit = lead = -self._objective @ found.x
            if self._for_shots and lead > 0:
                # The price at which lead and error balance is their best ratio (Dinkelbach).
                self._merit = self._price = lead / max(self._errors.sum(), ACCURACY)
            elif lead <= 0:
                self._price = max(self._price / 3, _ROUGH)
        return found

    def choose(self, most: float, share: float) -> None:
        """Keep at most so many settings, for this share of the budget that is left."""
        budget = self._problem.budget
        end = budget.used + share * (budget.seconds - budget.used)
        self._narrow(most, share / 2)
        if self._active.sum() == most < len(self._active):
            self._exchange(end)

    def _narrow(self, most: float, share: float) -> None:
        """Drop the quietest settings, a few at a time."""
        counts = [len(self._active)] * 2
        while counts[-1] > most:
            counts.append(int(max(most, _KEPT * counts[-1])))
        for done, count in enumerate(progress(counts, "dropping settings")):
            if done > 1 and self._active.sum() <= count:
                continue
            self._active[np.argsort(-self._errors, kind="stable")[count:]] = False
            if not (done and self._problem.budget.spent):
                self._solve(_ROUGH, share / (share * (len(counts) - done) + 1 - share))
            busy = self._errors > _IDLE * self._errors.max()
            # Tolerance may still gain from settings that are idle at this price.
            if done and self._merit > 0 and (self._for_shots or busy.sum() >= most):
                self._active &= busy

    def _exchange(self, end: float) -> None:
        """A tabu search. In comes the setting that best tells the target from its nearest PPT
        mixture, and out goes the quietest that does not lead back to a choice already tried."""
        best, tried = (self._merit, self._active.copy(), self._price), {self._active.tobytes()}
        left_at, places = np.full(len(self._active), -_EXCHANGES), np.arange(len(self._active))
        for step in progress(range(_EXCHANGES), "exchanging settings"):
            outside = np.flatnonzero(~self._active & (left_at < step - _BARRED))
            if self._problem.budget.used >= end or not len(outside):
                break
            inside = np.flatnonzero(self._active)
            self._active[outside[self._promise[outside].argmax()]] = True
            self._solve(_ROUGH, 0.05)
            options = inside[np.argsort(self._errors[inside], kind="stable")]
            fresh = (o for o in options if (self._active & (places != o)).tobytes() not in tried)
            leaving = next(fresh, options[0])
            self._active[leaving], left_at[leaving] = False, step
            tried.add(self._active.tobytes())
            if self._solve(_ROUGH, 0.05) and self._merit > best[0]:
                best = self._merit, self._active.copy(), self._price
        self._merit, self._active, self._price = best

    def witness(self, share: float) -> OperatorWitness | None:
        """The scores that take the fewest shots in the settings that are left."""
        budget = self._problem.budget
        for _ in range(_PRICINGS):
            if budget.by_clock and budget.spent:
                break
            price = self._price
            self._solve(_ROUGH, share / 4)
            if math.isclose(price, self._price, rel_tol=0.03):
                break
        if not (found := self._solve(ACCURACY, share)):
            return None
        cost, used = scored(axes_of(self._pool), 2, self._scores.parities(found.x))
        return self._problem.proved([self._pool[index] for index in used], cost, found)
