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
from genstab.verdict.estimation._betting import Bias, Evidence, Forecast, weigh
from genstab.verdict.estimation._matching import acts_on
from genstab.verdict.estimation._parts import signed_values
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

    def _means(self, shots: Shots, gains: Array | None) -> Array:
        """Each draw's mean over its own shots."""
        terms, schedule = self._draws.terms, self._schedule
        gains = np.tile([1.0, -1.0], (terms.num_qubits, 1)) if gains is None else gains
        order, means = np.argsort(self._draws.settings, kind="stable"), np.zeros(len(terms))
        rng = np.random.default_rng(0)
        for setting, rows in enumerate(np.split(order, self._sharing.cumsum()[:-1])):
            left, bits = shots.repeats[shots.rows(setting)], shots.bits(setting)
            for waiting, row in zip(range(len(rows), 0, -1), rows, strict=True):
                # Counts have no order, so a repeated draw takes a random part of what is left.
                own = left if waiting == 1 else _random_part(left, waiting, rng)
                qubits = terms.qubits[terms.indptr[row] : terms.indptr[row + 1]]
                against = schedule.reversed[setting, qubits]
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
        draws, gains, count = self._draws, readout.gains, len(self._draws.terms)
        size = draws.largest
        if gains is not None:
            size *= float(np.abs(gains).max(axis=1).clip(min=1).prod())
        # Each score gives up its own bias. The range must allow for any term that can be drawn.
        everything = sparse.csr_array(np.ones((1, draws.terms.num_qubits)))
        bias, most = (
            readout.shift(acts, np.full(acts.shape[0], 2 * draws.largest))
            for acts in (self._acts, everything)
        )
        if readout.imbalance is not None:
            # Random flips belong to the draw, unless repeats of a setting have pooled theirs.
            pooled = (self._sharing[draws.settings] > 1) | (readout.sharing is None)
            taken = self._schedule.shots[draws.settings]
            bias += pooled * readout.likely_sway(self._acts, size, taken)
            most += readout.sway(everything, np.array([size])).sum(axis=1)
        bias, most = bias.clip(max=2 * size), most.clip(max=2 * size)
        means = self._means(shots, gains)
        guess = _VISIBILITY * (self._ideal - draws.constant)
        spread = 0.01 * draws.largest**2 + size**2 * count / self._schedule.shots[self.used].sum()
        known = np.array([[-size - most[0]], [size], [guess], [spread / count]]) / count
        forecast = Forecast(np.array([count]), known[0], known[1], known[2], known[3], True)
        first = np.zeros(count, dtype=int)
        evidence = weigh(self._offset, (means - bias) / count, np.ones(count), first, forecast)
        given_up = float(bias.mean())
        error = weigh(self._offset, means / count, np.ones(count), first, forecast).standard_error
        return attrs.evolve(
            evidence,
            estimate=evidence.estimate + given_up,
            standard_error=error,
            bias=Bias(given_up),
        )


def _random_part(repeats: Array, parts: int, rng: np.random.Generator) -> Array:
    whole = np.rint(repeats).astype(np.int64)
    if whole.sum() >= 10**9:
        raise GenstabError("a repeated setting has over 10⁹ shots, too many to split; take fewer")
    return np.asarray(rng.multivariate_hypergeometric(whole, whole.sum() // parts), dtype=float)
