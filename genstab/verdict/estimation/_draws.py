"""The evidence on an operator whose terms were drawn at random. Each draw is one score."""

from __future__ import annotations

import math

import attrs
import numpy as np
from scipy import sparse

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.designs._design import Unmeasured
from genstab.measurement._schedule import Schedule
from genstab.verdict.criteria._observable import Draws
from genstab.verdict.estimation._betting import RISK, Bias, Evidence, Forecast, weigh
from genstab.verdict.estimation._contrasts import GroupDraws, ParityGains
from genstab.verdict.estimation._matching import acts_on
from genstab.verdict.estimation._parts import is_symmetric, signed_values
from genstab.verdict.estimation._readout import EXACT, Readout
from genstab.verdict.estimation._shots import Shots

_VISIBILITY = 0.7  # what the bets are tuned for


class DrawScorer:
    """As `Scorer`, with the draw as the independent unit."""

    def __init__(self, draws: Draws, schedule: Schedule, ideal: float) -> None:
        self._draws, self._ideal, terms = draws, ideal, draws.terms
        self._schedule = schedule = schedule.in_frames(draws.frames)
        self._sharing = np.bincount(draws.settings, minlength=len(schedule))
        if (
            not len(terms)
            or (schedule.letters[draws.settings[terms.rows], terms.qubits] != terms.letters).any()
            or (self._sharing > schedule.shots).any()
        ):
            raise Unmeasured("the counts lack a shot for some of the drawn terms")
        self.used = self._sharing > 0
        self._offset = draws.constant - terms.error - draws.largest * float(schedule.slack.sum())
        self._acts = acts_on(terms)
        self._everything = sparse.csr_array(np.ones((1, terms.num_qubits)))
        self._plain: tuple[Shots, Array] | None = None

    def _means(self, shots: Shots, gains: Array | None) -> Array:
        """Each draw's mean over its own shots."""
        if gains is not None and not is_symmetric(gains):
            return self._gained_means(shots, gains)
        if self._plain is None or self._plain[0] is not shots:
            self._plain = shots, self._gained_means(shots, None)
        scale = 1 if gains is None else np.exp(self._acts @ np.log(gains[:, 0]))
        return np.asarray(self._plain[1] * scale)

    def _gained_means(self, shots: Shots, gains: Array | None) -> Array:
        terms, schedule = self._draws.terms, self._schedule
        order, means = np.argsort(self._draws.settings, kind="stable"), np.zeros(len(terms))
        rng = np.random.default_rng(0)
        for setting, rows in enumerate(np.split(order, self._sharing.cumsum()[:-1])):
            left, bits = shots.repeats[shots.rows(setting)], shots.bits(setting)
            for waiting, row in zip(range(len(rows), 0, -1), rows, strict=True):
                # Counts have no order, so a repeated draw takes a random part of what is left.
                own = left if waiting == 1 else _random_part(left, waiting, rng)
                qubits = terms.qubits[terms.indptr[row] : terms.indptr[row + 1]]
                against = schedule.reversed[setting, qubits]
                if gains is None:
                    values = 1 - 2.0 * np.bitwise_xor.reduce(bits[:, qubits] ^ against, axis=1)
                else:
                    values = signed_values(bits[:, qubits], against, gains[qubits]).prod(axis=1)
                means[row], left = values @ own / (own.sum() or 1), left - own
        return np.asarray(means * terms.coefficients)

    def estimate(self, shots: Shots, gains: Array | None = None) -> tuple[float, float]:
        means = self._means(shots, gains)
        return self._offset + float(means.mean()), float(means.std()) / math.sqrt(len(means))

    def evidence(
        self, shots: Shots, readout: Readout = EXACT, classes: int = 1, negated: bool = False
    ) -> Evidence:
        if negated:
            opposite = DrawScorer(self._draws.affine(-1, 0), self._schedule, -self._ideal)
            return opposite.evidence(shots, readout, classes)
        if classes > 1:
            raise GenstabError(
                "drawn stabilizers need shots of their own, but some of these settings could be "
                "marginals of the same shots; if they are separate runs, say so (--separate-runs)"
            )
        if readout.parities is not None:
            return self._by_parity(shots, readout, readout.parities)
        draws, gains = self._draws, readout.gains
        size = draws.largest
        if gains is not None:
            size *= float(np.abs(gains).max(axis=1).clip(min=1).prod())
        # Each score gives up its own bias. The range must allow for any term that can be drawn.
        bias, most = (
            readout.shift(acts, np.full(acts.shape[0], 2 * draws.largest))
            for acts in (self._acts, self._everything)
        )
        if readout.imbalance is not None:
            # Random flips belong to the draw, unless repeats of a setting have pooled theirs.
            pooled = (self._sharing[draws.settings] > 1) | (readout.sharing is None)
            taken = self._schedule.shots[draws.settings]
            bias += pooled * readout.likely_sway(self._acts, draws.largest, taken)
            most += draws.largest * readout.even_sets(self._everything)
        bias, most = bias.clip(max=2 * size), most.clip(max=2 * size)
        return self._weighed(self._means(shots, gains), bias, self._forecast(size, most[0]))

    def _by_parity(self, shots: Shots, readout: Readout, parities: ParityGains) -> Evidence:
        """For a fidelity, with no assumption on how the qubits are misread."""
        count, on_axes = len(parities.gains), Readout(axis_error=readout.axis_error)
        bias = on_axes.shift(self._acts, np.full(count, 2.0))
        forecast = self._forecast(
            parities.largest, on_axes.shift(self._everything, np.full(1, 2))[0]
        )
        shared = self._shared_variance(parities.gains, readout.sharing or 0)
        if shared:
            forecast = attrs.evolve(
                forecast, sharing=math.ceil(1 + shared / count), may_learn=False
            )
        evidence = self._weighed(self._means(shots, None) * parities.gains, bias, forecast)
        stakes = evidence.stakes / count
        slopes = stakes / np.maximum(1 - stakes * (1 + count * forecast.means[0]), 1 - RISK)
        evidence = attrs.evolve(evidence, costs=evidence.costs + shared * slopes**2 / 2)
        return _OnFidelity(
            **attrs.asdict(evidence, recurse=False), parities=parities, zero=self._draws.constant
        )

    def _shared_variance(self, gains: Array, sharing: int) -> float:
        """Hoeffding's bound on the variance of the scores of draws that share patterns of flips."""
        pooled, largest = self._sharing > 1, np.zeros(len(self._sharing))
        np.maximum.at(largest, self._draws.settings, gains)
        taken = self._schedule.shots[pooled]
        weights = largest[pooled] / (taken // self._sharing[pooled])
        return float((weights**2 * taken * np.minimum(taken, sharing)).sum())

    def _forecast(self, size: float, most_bias: float) -> Forecast:
        draws, count = self._draws, len(self._draws.terms)
        guess = _VISIBILITY * (self._ideal - draws.constant)
        spread = 0.01 * draws.largest**2 + size**2 * count / self._schedule.shots[self.used].sum()
        low, high, mean, variance = (
            np.array([[-size - most_bias], [size], [guess], [spread / count]]) / count
        )
        in_any_order = not isinstance(draws, GroupDraws) or draws.in_any_order
        return Forecast(np.array([count]), low, high, mean, variance, True, may_learn=in_any_order)

    def _weighed(self, means: Array, bias: Array, forecast: Forecast) -> Evidence:
        count, given_up = len(means), float(bias.mean())
        once, first = np.ones(count), np.zeros(count, dtype=int)
        evidence = weigh(self._offset, (means - bias) / count, once, first, forecast)
        return attrs.evolve(
            evidence,
            estimate=evidence.estimate + given_up,
            standard_error=weigh(self._offset, means / count, once, first, forecast).standard_error,
            bias=Bias(given_up),
        )


@attrs.frozen(eq=False, slots=False, kw_only=True)
class _OnFidelity(Evidence):
    """Bets on a mean score, read as evidence on `zero` plus the fidelity."""

    parities: ParityGains
    zero: float

    def p_value(self, value: float) -> float:
        return super().p_value(self.zero + self.parities.ceiling(value - self.zero))

    def lower_bound(self, level: float) -> float:
        return self.zero + self.parities.least_fidelity(super().lower_bound(level) - self.zero)


def _random_part(repeats: Array, parts: int, rng: np.random.Generator) -> Array:
    whole = np.rint(repeats).astype(np.int64)
    if whole.sum() >= 10**9:
        raise GenstabError("a repeated setting has over 10⁹ shots, too many to split; take fewer")
    return np.asarray(rng.multivariate_hypergeometric(whole, whole.sum() // parts), dtype=float)
