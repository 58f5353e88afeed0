"""Finite-sample lower bounds on a sum of means, by betting against the bound.

For independent scores X_k with means μ_k, a stake λ > 0, and centres m_k that are fixed before
X_k is seen and keep every factor positive,

    ∏ (1 + λ(X_k − m_k)) · exp(−λ Σ (μ_k − m_k))

has mean at most 1, and so has any average of such bets. By Markov's inequality, a value of Σ μ_k
at which the average reaches 1/δ is ruled out at level δ. docs/methods/statistics.md has the proof.
"""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np
from scipy import optimize, special

from genstab._errors import LimitError
from genstab.algebra._table import Array

# These constants decide how tight a bound is. It is valid for any values of them.
RISK = 0.9  # the largest share of the capital that one shot may lose; must be below 1
_GUESS_WEIGHT = 2  # what the predicted mean counts for in a running centre, in shots
_USUAL_EVIDENCE = 5.5  # the log capital that the favoured stake is tuned to reach
_AMPLE_EVIDENCE = 230  # the log capital for p = 1e-100
_GRID_POINTS = 64, 1024  # the fewest and most values of a setting's scores that are told apart
_WIDEST = 1e120  # range of a score whose square is still a float
_SMALLEST_P = 1e-300


@attrs.frozen(eq=False)
class Forecast:
    """What is known about one score of each setting before any outcome is seen.

    `low` and `high` are proved. `means` and `variances` are guesses, which `rough` calls poor.
    Up to `sharing` shots may err together, which calls for lower stakes too. Centres follow
    the outcomes only if `may_learn`, which needs scores that are independent in every order.
    """

    shots: Array
    low: Array
    high: Array
    means: Array
    variances: Array
    rough: bool
    sharing: int = 1
    may_learn: bool = True


@attrs.frozen
class Bias:
    """How far readout errors may have raised an estimate.

    Attributes:
        fixed: A bound that always holds.
        shared: A bound on a further part, which comes from flips that many shots share.
        spread: If those flips are random, that part R has E exp(λR) ≤ exp(λ²·spread/2).
        variance: A bound on the variance of R.
        step: A bound on what any one pattern of flips adds to R.
    """

    fixed: float = 0.0
    shared: float = 0.0
    spread: float = 0.0
    variance: float = 0.0
    step: float = 0.0

    def costs(self, stakes: Array) -> Array:
        """For each stake λ, a bound on log E exp(λ·bias): the best of three, Bennett's the last."""
        if self.spread == math.inf:
            return np.asarray(stakes * (self.fixed + self.shared))
        jump = np.clip(stakes * self.step, 1e-3, None)
        growth = np.where(jump < 100, (np.expm1(jump.clip(max=100)) - jump) / jump**2, 1e300)
        with np.errstate(over="ignore"):
            random = stakes**2 * np.minimum(self.spread / 2, self.variance * growth)
        return np.asarray(stakes * self.fixed + np.minimum(stakes * self.shared, random))


@attrs.frozen(eq=False, slots=False)
class Evidence:
    """An estimate, and the outcome of the bets against every smaller value.

    Bet j multiplies its capital by exp(`stakes[j]` · (`estimate` − value) − `costs[j]`), less
    what it pays for a bias of the estimate.
    """

    estimate: float
    standard_error: float
    stakes: Array
    costs: Array
    bias: Bias = Bias()

    def p_value(self, value: float) -> float:
        """The p-value of the hypothesis that the true mean is at most this."""
        capital = self._log_capital(self.estimate - value)
        return max(_SMALLEST_P, math.exp(-max(capital, 0.0)))

    def lower_bound(self, level: float) -> float:
        """The value that exceeds the true mean with probability at most `level`."""
        goal = -math.log(level)
        enough = float(((goal + 1 + self._all_costs) / self.stakes).min()) * (1 + 1e-9)
        gap = optimize.brentq(lambda gap: self._log_capital(gap) - goal, 0, enough, xtol=1e-15)
        return self.estimate - float(gap)

    def _log_capital(self, gap: float) -> float:
        return float(np.logaddexp.reduce(self.stakes * gap - self._all_costs))

    @functools.cached_property
    def _all_costs(self) -> Array:
        return np.asarray(self.costs + self.bias.costs(self.stakes))


def weigh(
    offset: float,
    scores: Array,
    repeats: Array,
    setting: Array,
    forecast: Forecast,
    classes: int = 1,
    radii: Array | None = None,
) -> Evidence:
    """The evidence on offset + Σ scores. Row r is `repeats[r]` shots of setting `setting[r]`.

    The settings may fall into several classes, with any dependence between them and none within.
    By Hölder's inequality, that many times the stake on each class then pays for one joint bet.

    With `radii`, the bets are on unknown scores that lie this near to each row's, and within the
    forecast's range. Each pays its worst loss. The caller must charge the difference of the sums.
    """
    shots, width = forecast.shots.astype(float), forecast.high - forecast.low
    sums = np.bincount(setting, scores * repeats, len(shots))
    estimate = offset + float(sums.sum())
    if not width.max() < _WIDEST:
        raise LimitError("the readout errors are too large to undo on so many qubits at once")
    if not width.any():
        return Evidence(estimate, 0.0, np.array([1 / np.finfo(float).eps]), np.zeros(1))
    guess = np.clip(forecast.means, forecast.low, forecast.high)
    means = sums / shots
    squares = np.bincount(setting, (scores - means[setting]) ** 2 * repeats, len(shots))
    variances = squares / np.maximum(shots - 1, 1)
    # One shot has no spread. Its squared distance from a fixed guess overestimates the variance.
    spread = np.where(shots > 1, shots * variances, (means - guess) ** 2).sum()

    top, bottom = guess.copy(), forecast.high.copy()
    np.maximum.at(top, setting, scores)
    np.minimum.at(bottom, setting, scores)
    points = int(np.clip(len(scores) / (16 * len(shots)), *_GRID_POINTS))
    if radii is None and len(scores) > 2 * points * len(shots):
        scores, repeats, setting = _on_grid(scores, repeats, setting, bottom, top, points)
    surprise = _running_surprise(shots, means - guess, variances)

    stakes, weights = _stakes(forecast, guess)
    # A running centre could carry one class's outcomes into another's bet.
    learns = _learning_pays(forecast, guess, stakes) & (classes == 1 and forecast.may_learn)
    learns &= radii is None
    drops = np.where(learns, stakes[:, None] * (top - bottom), 0)
    costs = stakes**2 * (learns * _curvature(drops) * surprise).sum(axis=1)
    ends = [scores]
    if radii is not None:
        ends = [np.maximum(scores - radii, forecast.low[setting]), scores + radii]
    for j, stake in enumerate(stakes):
        if not learns[j].all():
            rows = ~learns[j][setting] if learns[j].any() else slice(None)
            centres = np.minimum(guess, forecast.low + RISK / stake)
            # The loss is convex, so it is worst at an end.
            losses = (_loss(stake * (end[rows] - centres[setting[rows]])) for end in ends)
            costs[j] += functools.reduce(np.maximum, losses) @ repeats[rows]
        # Higher stakes would only lower p-values that are negligible. Leaving bets out is safe.
        if (
            j
            and (_AMPLE_EVIDENCE + costs[j]) / stake
            > (_AMPLE_EVIDENCE + costs[j - 1]) / stakes[j - 1]
        ):
            break
    costs = costs / classes - np.log(weights)
    return Evidence(
        estimate, math.sqrt(classes * spread), stakes[: j + 1] / classes, costs[: j + 1]
    )


def _on_grid(
    scores: Array, repeats: Array, setting: Array, bottom: Array, top: Array, points: int
) -> tuple[Array, Array, Array]:
    """Each score split between the two nearest of a few values. That can only raise the loss."""
    step = np.maximum(top - bottom, 1e-300) / (points - 1)
    place = scores - bottom.take(setting)
    place /= step.take(setting)
    cell = place.astype(np.int64).clip(max=points - 2)
    place -= cell
    cell += setting * points
    upper = np.bincount(cell, repeats * place, points * len(step))
    tally = np.bincount(cell, repeats, len(upper)) - upper + np.roll(upper, 1)
    setting, below = np.divmod(seen := np.flatnonzero(tally > 0), points)
    return bottom[setting] + below * step[setting], tally[seen], setting


def _learning_pays(forecast: Forecast, guess: Array, stakes: Array) -> Array:
    """[stake, setting]: whether a running centre is safe, and should cost less than the guess."""
    shots, variances = forecast.shots, forecast.variances
    drops = stakes[:, None] * (forecast.high - forecast.low)
    miss = guess * (1 if forecast.rough else 0.2)
    surprise = _running_surprise(shots, np.sqrt(miss**2 + variances / shots), variances)
    cheaper = 2 * _curvature(np.minimum(drops, RISK)) * surprise <= shots * (variances + miss**2)
    return np.asarray(cheaper & (drops <= RISK) & (shots > 1))


def _loss(gain: Array) -> Array:
    """What the logarithm of a factor 1 + gain falls short of the gain."""
    return np.asarray(gain - np.log1p(gain))


def _curvature(drop: Array) -> Array:
    """The least c with loss(x) ≤ c·x² for all x ≥ −drop; loss(x)/x² falls as x grows."""
    drop = np.maximum(drop, 1e-3)
    return np.asarray(_loss(-drop) / drop**2)


def _running_surprise(shots: Array, miss: Array, variances: Array) -> Array:
    """Σ (X_k − m_k)² for running centres m_k, averaged over every order of a setting's shots.

    `miss` is the sample mean minus the first centre, and `variances` are the unbiased ones.
    """
    w = _GUESS_WEIGHT
    harmonic = special.digamma(w + shots) - special.digamma(w)
    squared = special.zeta(2, w) - special.zeta(2, w + shots)
    spread = variances * (shots + harmonic - w * squared)
    return np.asarray(spread + (miss**2 - variances / shots) * w**2 * squared)


def _stakes(forecast: Forecast, guess: Array) -> tuple[Array, Array]:
    """A ladder of stakes, and weights that favour the one that would suit the forecast."""
    shots, width = forecast.shots, forecast.high - forecast.low
    # From far below what the largest possible variance calls for, to far past the usual range.
    least, most = 0.5 / math.sqrt(shots @ width**2), 32 * (shots @ width) / (shots @ width**2)
    least /= math.sqrt(min(forecast.sharing, shots.sum()))
    stakes = least * 2 ** np.arange(0, math.log2(most / least), 0.5)
    column = stakes[:, None]
    lag = np.maximum(column * (guess - forecast.low) - RISK, 0)
    cost = (_loss(lag) + forecast.variances * (column / (1 + lag)) ** 2 / 2) @ shots
    best = stakes[np.argmin((_USUAL_EVIDENCE + cost) / stakes)]
    weights = 1 / (1 + (np.log(stakes / best) / (0.7 if forecast.rough else 0.3)) ** 2)
    return stakes, weights / weights.sum()
