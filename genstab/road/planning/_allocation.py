"""How to spread shots over settings, and how many a verdict should take."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from genstab._advice import WEAKER_CLAIM, PastLimit, Remedy
from genstab._errors import GenstabError, LimitError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.designs._design import Design
from genstab.measurement._schedule import Schedule
from genstab.numerics.simulation._ideal import sample_state
from genstab.numerics.simulation._noise import add_noise
from genstab.states._noise import Noise, effect_of
from genstab.states._projectors import Expression
from genstab.states._state import State, flagged_of
from genstab.verdict.criteria._observable import Draws, Observable
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.verdict.estimation._estimator import Estimator
from genstab.witnesses._paper import w_double_prime

MAX_PLANNED_SETTINGS = 100_000
MAX_SHOTS = 10**10
_KEPT_DESPITE_NOISE = 0.5
"""Flags are there to catch errors, so a plan allows for losing this share of shots to those."""
_CHANCE_OF_A_GAP = 1e-3
"""That post-selection leaves a setting with no shot, which would lose the run."""
_PILOT_SHOTS = 4000
_PILOT_SETTINGS = 64
_PILOT_PARITIES = 10**8
_PILOT_WORK = 3e8


class Allocation:
    """Shares of the shots that let the hardest of some criteria pass soonest under a noise.

    At the best shares, one more shot is worth the same in every setting. Each round moves shots
    toward the settings in which it is worth more, and weight toward the criteria that need more.

    Args:
        test: A design, or just a bound whose estimate is to be precise.
        margins: For each of a design's criteria, how far it is expected to be passed.

    Attributes:
        settings: Those that measure some term.
        shares: For each, a share of the shots.
    """

    def __init__(
        self,
        state: State,
        test: Design | Expression,
        settings: Sequence[Setting],
        noise: Noise,
        rounds: int = 12,
        margins: Sequence[float] | None = None,
    ) -> None:
        self._noise = noise
        self._test, self._schedule = test, Schedule(state, settings, [1] * len(settings))
        whole = isinstance(test, Design) and tuple(settings) == tuple(test.settings)
        own = test._shares_(noise) if isinstance(test, Design) and whole else None
        if own is None and any(isinstance(cost, Draws) for cost in self._costs):
            own = np.ones(len(settings))
        self._shares = self._spread(rounds, margins) if own is None else own / own.sum()
        used = self._shares > 0
        self.settings, self.shares = tuple(itertools.compress(settings, used)), self._shares[used]

    @functools.cached_property
    def _costs(self) -> list[Observable | Draws]:
        if isinstance(self._test, Expression):
            return [measured_observable(self._test, self._schedule)]
        return [criterion.cost for criterion in self._test.criteria(self._schedule)]

    @functools.cached_property
    def _estimators(self) -> list[Estimator]:
        costs = (cost for cost in self._costs if isinstance(cost, Observable))
        estimators = [Estimator(cost, self._schedule) for cost in costs]
        if not all(estimator.complete for estimator in estimators):
            raise GenstabError("the settings do not measure the whole witness; design it again")
        return estimators

    def _spread(self, rounds: int, margins: Sequence[float] | None) -> Array:
        estimators = self._estimators
        used = np.any([estimator.used for estimator in estimators], axis=0)
        if not used.any():
            raise GenstabError("the bound is a constant, so nothing is to measure; prove another")
        shares, weights = used / used.sum(), np.ones(len(estimators))
        # A criterion that is not expected to pass must not starve the others.
        aims = np.ones(len(estimators)) if margins is None else np.array(margins, dtype=float)
        aims = np.where(aims > 0, aims, aims[aims > 0].min() if (aims > 0).any() else 1)
        for _ in range(rounds):
            if len(estimators) == 1:
                worth = estimators[0].with_shots(shares).worth(self._noise)
            else:
                each = np.array([e.with_shots(shares).mixed_variances() for e in estimators])
                each /= aims[:, None] ** 2
                weights *= (each @ shares / (each @ shares).max()).clip(min=0.5)
                worth = weights / weights.sum() @ each
            shares = shares * np.sqrt(np.maximum(worth, abs(shares @ worth) / 4 + 1e-20))
            # A floor keeps every setting in play, should the real noise differ from the model.
            shares = np.maximum(shares, 0.05 * shares[used].mean())
            shares = shares * used / shares[used].sum()
        return np.asarray(shares)

    def _variance(self, estimator: Estimator) -> float:
        """Of the estimate, times the number of shots."""
        estimator, shares = estimator.with_shots(self._shares), self._shares
        if len(self._estimators) == 1 and (moments := estimator.moments(self._noise)):
            return float(shares @ moments[1])
        model = shares * estimator.mixed_variances()
        if len(self._estimators) == 1 and model.any():
            with contextlib.suppress(LimitError):
                return self._pilot(estimator, model)
        return float(model.sum())

    def _pilot(self, estimator: Estimator, model: Array) -> float:
        """The variance in a short simulated run. `model` guesses each setting's part of it."""
        schedule, rng = self._schedule, np.random.default_rng(0)
        # Of many settings a few are tried, each as often as the model says that it matters.
        chances = (model / model.sum() * _PILOT_SETTINGS).clip(max=1)
        chances = chances if len(model) > _PILOT_SETTINGS else np.ones(len(model))
        tried = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0))
        terms = np.diff(estimator.matching.starts)[tried].sum()
        count = max(16, min(_PILOT_SHOTS // len(tried), _PILOT_PARITIES // (1 + int(terms))))
        shots = np.full(len(tried), count)
        bits = sample_state(schedule.state, schedule.axes[tried], shots, rng, _PILOT_WORK)
        add_noise(bits, effect_of(self._noise).symmetrised(), rng)
        scores = list(map(estimator.scores, tried.tolist(), bits.reshape(len(tried), count, -1)))
        return float((self._shares[tried] / chances[tried]) @ np.var(scores, axis=1, ddof=1))

    def shots_for(self, margins: float | Sequence[float], sigmas: float) -> int:
        """The shots at which each margin is this many standard errors, or one a setting."""
        drawn = [cost.largest**2 for cost in self._costs if isinstance(cost, Draws)]
        variances = np.array(drawn or list(map(self._variance, self._estimators)))
        needed = math.ceil(float((variances * (sigmas / np.array(margins)) ** 2).max()))
        return max(len(self.settings), needed)


def kept_share(state: State) -> float:
    """The share of the shots that post-selection keeps, without noise."""
    flagged = flagged_of(state)
    return 1.0 if flagged is None else flagged.probability


def shots_to_keep_one(state: State, count: int) -> int:
    """The shots with which each of so many settings or draws nearly surely keeps one."""
    if flagged_of(state) is None:
        return 1
    kept = _KEPT_DESPITE_NOISE * kept_share(state)
    return math.ceil(math.log(_CHANCE_OF_A_GAP / count) / math.log1p(-kept))


def least_shots(design: Design, settings: Sequence[Setting]) -> Array:
    """The fewest shots for each setting, so that it or each of its draws is left with one."""
    least = np.ones(len(settings), dtype=int)
    if design._is_drawn_:
        for criterion in design.criteria(Schedule(design.state, settings, least)):
            if isinstance(cost := criterion.cost, Draws):
                least = np.maximum(least, np.bincount(cost.settings, minlength=len(least)))
    return least * shots_to_keep_one(design.state, int(least.sum()))


def whole_shots(shares: Array, total: int, least: Array | None = None) -> tuple[int, ...]:
    """Whole numbers near the shares that add up to the total. Each is at least `least`, or 1."""
    least = np.ones(len(shares), dtype=int) if least is None else least
    if not isinstance(total, int | np.integer) or total > MAX_SHOTS:
        raise GenstabError(f"cannot take {total!r} shots; give a whole number up to {MAX_SHOTS:,}")
    if total < (fewest := int(least.sum())):
        what = f"{len(shares)} settings"
        if fewest > len(shares):
            what += ", with a shot that is kept for each of those and for each drawn stabilizer"
        raise GenstabError(
            f"{total} shots cannot cover {what}; take at least {fewest} shots, or allow fewer "
            "settings"
        )
    spare = np.maximum(shares / shares.sum() * total - least, 0) + 1e-12
    edges = np.rint(np.cumsum(spare) / spare.sum() * (total - fewest)).astype(np.int64)
    return tuple((least + np.diff(edges, prepend=0)).tolist())


def too_large(design: Design, cause: str) -> LimitError:
    """Fewer settings are advised only if the state has a witness that takes fewer."""
    fewer = w_double_prime(design.state).num_settings
    helps = fewer < design.num_settings and fewer <= MAX_PLANNED_SETTINGS
    return PastLimit(
        cause, Remedy(f"allow fewer settings, such as {fewer}") if helps else WEAKER_CLAIM
    )


def check_plannable(design: Design) -> None:
    if (count := design.num_settings) > MAX_PLANNED_SETTINGS:
        cause = f"{count:,} settings are past the limit of {MAX_PLANNED_SETTINGS:,} for a plan"
        raise too_large(design, cause)
