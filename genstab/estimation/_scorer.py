"""From outcomes to the evidence on one expression."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import sparse

from genstab._errors import GenstabError
from genstab.algebra._table import Array, PauliTable
from genstab.analysis._calibration import multiplied_out
from genstab.criteria._polynomial import measured_observable
from genstab.estimation._betting import Evidence, Forecast, weigh
from genstab.estimation._estimator import Estimator
from genstab.estimation._tiles import Shots, tiles
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.states._projectors import Expression

_VISIBILITY = 0.85
"""Bets are tuned for this much of the target in white noise. They are valid for any state."""
_SAME_AXIS = 1e-12
_PARITIES_AT_ONCE = 1 << 22


class Unmeasured(GenstabError):
    """The settings do not measure every term."""


class Scorer:
    """Everything about an estimate that is fixed before the outcomes are seen.

    Args:
        expression: What to estimate.
        schedule: What was measured.
        contrast: For each qubit, a readout contrast to divide out.
        simulate: Whether to predict the scores from a state vector, where that is small enough.
    """

    def __init__(
        self,
        expression: Expression,
        schedule: Schedule,
        contrast: Array | None = None,
        simulate: bool = False,
    ) -> None:
        terms = measured_observable(expression, schedule)
        if contrast is not None:
            terms = multiplied_out(terms)
        estimator = Estimator(terms, schedule, contrast)
        if not estimator.complete:
            raise Unmeasured
        self._offset, self._table = estimator.constant - estimator.error, estimator._table
        self._tiles = list(tiles(estimator, terms.filter_of < 0))
        self._tables = [tile.table() for tile in self._tiles]
        low, high = np.zeros(len(schedule)), np.zeros(len(schedule))
        untiled = np.ones(len(terms.table), dtype=bool)
        for tile, table in zip(self._tiles, self._tables, strict=True):
            low += table.min(axis=1)[tile.kind]
            high += table.max(axis=1)[tile.kind]
            untiled[tile.terms] = False
        # Long terms, filters and rotated settings are scored term by term.
        rows = np.flatnonzero(untiled)
        rest = attrs.evolve(terms, table=terms.table.take(rows), filter_of=terms.filter_of[rows])
        self._rest = Estimator(rest, schedule, contrast) if self._tiles else estimator
        self._direct = np.flatnonzero(self._rest.used).tolist()
        for setting in self._direct:
            least, most = self._rest.score_range(setting)
            low[setting] += least
            high[setting] += most

        moments = estimator.moments(Noise.white(1 - _VISIBILITY)) if simulate else None
        if moments is None:
            total = _VISIBILITY * (float(expression.value()) - estimator.constant)
            means = high * total / (float(schedule.shots @ high) or 1)
            variances = np.maximum(estimator.mixed_variances(), (1 - _VISIBILITY) * means**2)
        else:
            means, variances = moments
        # Settings that agree wherever the expression acts are one setting to it, with more shots.
        self._pooled = (
            len(self._tiles) == 1
            and not self._direct
            and schedule.slack[self._tiles[0].qubits].max() < _SAME_AXIS
        )
        shots, known = schedule.shots.astype(float), np.array([low, high, means, variances])
        if self._pooled:
            shots, known = np.bincount(self._tiles[0].kind, shots), known[:, self._tiles[0].example]
        self._forecast = Forecast(shots, known[0], known[1], known[2], known[3], moments is None)

    def _scores(self, shots: Shots) -> tuple[Array, Array, Array]:
        """Scores, how often each was seen, and in which of the forecast's settings."""
        if self._pooled:
            tally = self._tiles[0].tally(shots)
            seen = np.flatnonzero(tally)
            return self._tables[0].ravel()[seen], tally[seen], seen >> len(self._tiles[0].qubits)
        scores = np.zeros(len(shots.repeats))
        for tile, table in zip(self._tiles, self._tables, strict=True):
            scores += table.ravel()[tile.places(shots)]
        for setting in self._direct:
            scores[shots.rows(setting)] += self._rest.scores(setting, shots.bits(setting))
        return scores, shots.repeats, shots.setting

    def estimate(self, shots: Shots) -> float:
        scores, repeats, _ = self._scores(shots)
        return self._offset + float(scores @ repeats)

    def evidence(self, shots: Shots) -> Evidence:
        return weigh(self._offset, *self._scores(shots), self._forecast)

    def by_qubit(self, shots: Shots) -> Array:
        """For each qubit, what the terms that act on it add to an estimate without filters."""
        shares = np.zeros(len(self._table))
        for tile in self._tiles:
            np.add.at(shares, tile.terms, tile.shares(shots))
        totals = shares @ _acts_on(self._table)
        for setting in self._direct:
            table, _ = self._rest._terms(setting)
            acts, repeats = _acts_on(table), shots.repeats[shots.rows(setting)]
            bits = shots.bits(setting) ^ self._rest.schedule.reversed[setting]
            step = max(1, _PARITIES_AT_ONCE // len(table))
            for start in range(0, len(bits), step):
                signs = 1 - 2.0 * (acts @ bits[start : start + step].T & 1)
                totals += table.coefficients * (signs @ repeats[start : start + step]) @ acts
        return np.asarray(totals)


def _acts_on(table: PauliTable) -> sparse.csr_array:
    """[term, qubit]: 1 where the term acts."""
    ones = np.ones(len(table.qubits), np.uint8)
    return sparse.csr_array((ones, table.qubits, table.indptr), (len(table), table.num_qubits))
