"""How to spread shots over settings, and how many a verdict should take."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.estimation._estimator import Estimator
from genstab.measurement._schedule import Schedule
from genstab.simulation._ideal import sample_state
from genstab.simulation._noise import add_noise
from genstab.states._noise import Noise, effect_of
from genstab.states._projectors import Expression
from genstab.states._state import State

MAX_PLANNED_SETTINGS = 100_000
MAX_SHOTS = 10**10
_PILOT_SHOTS = 4000
_PILOT_WORK = 3e8
_PRIOR_SHOTS = 30


class Allocation:
    """Shares of the shots that make the estimate of `bound` precise under a noise.

    At the best shares, one more shot is worth the same in every setting. Each round moves shots
    toward the settings in which it is worth more.

    Attributes:
        settings: Those that measure some term.
        shares: For each, a share of the shots.
    """

    def __init__(
        self,
        state: State,
        bound: Expression,
        settings: Sequence[Setting],
        noise: Noise,
        rounds: int = 12,
    ) -> None:
        schedule = Schedule(state, settings, [1] * len(settings))
        self._estimator = estimator = Estimator(bound, schedule)
        if not estimator.complete:
            raise GenstabError("the settings do not measure the whole witness; design it again")
        self._noise, self._used = noise, estimator.used
        if not self._used.any():
            raise GenstabError("the bound is a constant, so nothing is to measure; prove another")
        shares = self._used / self._used.sum()
        for _ in range(rounds):
            worth = estimator.worth(shares, noise)
            shares = shares * np.sqrt(np.maximum(worth, abs(shares @ worth) / 4 + 1e-20))
            # A floor keeps every setting in play, should the real noise differ from the model.
            shares = np.maximum(shares, 0.05 * shares[self._used].mean())
            shares = shares * self._used / shares[self._used].sum()
        self._shares = shares
        self.settings = tuple(s for s, used in zip(settings, self._used, strict=True) if used)
        self.shares = shares[self._used]

    def _variances(self, shares: Array) -> Array:
        estimator = self._estimator
        estimator._weigh(shares)
        if moments := estimator.moments(self._noise):
            return moments[1]
        model = estimator.mixed_variances()
        try:
            seen, count = self._pilot()
        except LimitError:
            return model
        # A few shots say little of one setting, but much of how far off the model is overall.
        scale = (shares @ seen) / (shares @ model)
        blended: Array = (count * seen + _PRIOR_SHOTS * scale * model) / (count + _PRIOR_SHOTS)
        return blended

    def _pilot(self) -> tuple[Array, int]:
        """The variances in a short simulated run, and its shots for each setting."""
        schedule, rng = self._estimator.schedule, np.random.default_rng(0)
        count = max(4, _PILOT_SHOTS // len(schedule))
        bits = sample_state(
            schedule.state, schedule.axes, np.full(len(schedule), count), rng, _PILOT_WORK
        )
        add_noise(bits, effect_of(self._noise).symmetrised(), rng)
        bits = bits.reshape(len(schedule), count, -1)
        scores = [self._estimator.scores(index, rows) for index, rows in enumerate(bits)]
        return np.var(scores, axis=1, ddof=1), count

    def shots_for(self, lead: float, sigmas: float) -> int:
        """The shots at which `lead` is this many standard errors; one a setting at the least."""
        variance = float(self._shares @ self._variances(self._shares))
        return max(len(self.settings), math.ceil(variance * (sigmas / lead) ** 2))


def whole_shots(shares: Array, total: int) -> tuple[int, ...]:
    """Whole numbers near the shares, each at least 1, that add up to the total."""
    if not isinstance(total, int | np.integer) or total > MAX_SHOTS:
        raise GenstabError(f"cannot take {total!r} shots; give a whole number up to {MAX_SHOTS:,}")
    if total < len(shares):
        raise GenstabError(
            f"{total} shots cannot cover {len(shares)} settings; take at least {len(shares)} "
            "shots, or allow fewer settings"
        )
    spare = np.maximum(shares / shares.sum() * total - 1, 0) + 1e-12
    edges = np.rint(np.cumsum(spare) / spare.sum() * (total - len(shares))).astype(np.int64)
    return tuple((1 + np.diff(edges, prepend=0)).tolist())


def check_plannable(num_settings: int) -> None:
    if num_settings > MAX_PLANNED_SETTINGS:
        raise LimitError(
            f"{num_settings:,} settings are past the limit of {MAX_PLANNED_SETTINGS:,} for a plan; "
            "allow fewer settings, or use a shallower circuit"
        )
