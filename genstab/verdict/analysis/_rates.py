"""What a calibration shows of each qubit's two error rates. docs/methods/readout.md has proofs."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genstab.algebra._table import Array
from genstab.measurement._calibration import Calibration
from genstab.verdict.estimation._limits import binomial_limits

_FALSE_ALARM = 1e-4  # the chance that batches with equal rates are said to differ


@attrs.frozen(eq=False, slots=False)
class Rates:
    """Each limit holds for every batch of the counts, and on all qubits together.

    `failure` is always the chance that a result may be wrong. A limit on the extreme over the
    batches needs only the limit of the batch that is truly extreme, so batches cost none of it.

    Attributes:
        preparation_error: The most by which a calibration's qubits may start in the wrong state.
    """

    calibration: Calibration
    preparation_error: float = 0.0

    @functools.cached_property
    def _tables(self) -> list[Array]:
        return [batch.table.astype(float) for batch in self.calibration.batches]

    @functools.cached_property
    def useless(self) -> Array:
        """The qubits of which some batch's calibration says nothing."""
        untried = [(_by_bit(table)[..., 1] == 0).any(axis=1) for table in self._tables]
        blind = [_seen(table).sum(axis=1) >= 1 for table in self._tables]
        return np.flatnonzero(np.any([*untried, *blind], axis=0))

    @functools.cached_property
    def differ(self) -> bool:
        """Whether the batches' rates differ beyond chance, on some qubit or on average."""
        if len(self._tables) == 1:
            return False
        tables = np.array([batch.pooled for batch in self.calibration.batches], dtype=float)
        if self.calibration.has_both_rates:
            tables = np.array(self._tables)
        tables = np.concatenate([tables, tables.sum(axis=1, keepdims=True)], axis=1)
        low, high = binomial_limits(tables[..., 0], tables[..., 1], _FALSE_ALARM / tables.size)
        return bool((low.max(axis=0) > high.min(axis=0)).any())

    @functools.cached_property
    def _best_table(self) -> Array:
        if not self.differ:
            return _by_bit(self.calibration.table.astype(float))
        tables = np.array(np.broadcast_arrays(*map(_by_bit, self._tables)))
        best = np.argmin([_seen(table).sum(axis=1) for table in self._tables], axis=0)
        return np.asarray(tables[best, np.arange(len(best))])

    @functools.cached_property
    def estimate(self) -> Array:
        """[qubit, prepared bit]: the error rates, or those of the best batch if they differ."""
        return self._less_preparation(_seen(self._best_table))

    def standard_errors(self, separately: bool) -> list[Array]:
        """Of `estimate`: for each of the two rates, or else for their mean."""
        errors, trials = self._best_table[..., 0], self._best_table[..., 1]
        smoothed = (errors + 0.5) / (trials + 1)  # no error seen is not no uncertainty
        spread = np.sqrt(smoothed * (1 - smoothed) / trials)
        if spread.shape[1] == 1:
            return [spread.repeat(2, axis=1)]
        if separately:
            return [spread * (1, 0), spread * (0, 1)]
        return [np.linalg.norm(spread, axis=1, keepdims=True).repeat(2, axis=1) / 2]

    def largest_contrast(self, failure: float) -> Array:
        seen = np.max([_largest_contrast(table, failure) for table in self._tables], axis=0)
        return np.asarray(np.minimum(seen / (1 - 2 * self.preparation_error), 1))

    def largest_imbalance(self, failure: float) -> Array:
        if not self.calibration.has_both_rates:
            # Either rate is at most twice their mean.
            highs = [_limits(table, failure)[1].mean(axis=1) for table in self._tables]
            return np.asarray(np.minimum(2 * np.max(highs, axis=0), 1))
        low, high = self.limits(failure)
        return np.asarray((high - low[:, ::-1]).max(axis=1))

    def limits(self, failure: float) -> tuple[Array, Array]:
        """[qubit, prepared bit]: lower and upper limits, if both rates were calibrated."""
        lows, highs = zip(*(_limits(table, failure) for table in self._tables), strict=True)
        return self._less_preparation(np.min(lows, axis=0)), np.max(highs, axis=0)

    def _less_preparation(self, rates: Array) -> Array:
        """A wrong start with the chance q adds q times the contrast to an error rate."""
        error = self.preparation_error
        contrast = ((1 - rates.sum(axis=1, keepdims=True)) / (1 - 2 * error)).clip(0, 1)
        return np.asarray((rates - error * contrast).clip(min=0))


def _by_bit(table: Array) -> Array:
    """[qubit, prepared bit, (errors, trials)], where one entry may stand for both bits."""
    return table.reshape(len(table), -1, 2)


def _seen(table: Array) -> Array:
    table = _by_bit(table)
    return np.broadcast_to(table[..., 0] / table[..., 1].clip(min=1), (len(table), 2))


def _limits(table: Array, failure: float) -> tuple[Array, Array]:
    table = _by_bit(table)
    return binomial_limits(table[..., 0], table[..., 1], failure / table.size)


def _largest_contrast(table: Array, failure: float) -> Array:
    errors, trials = table[..., 0], table[..., 1]
    if errors.ndim == 2:
        if (excess := np.ptp(trials, axis=1)).max() > 2:
            low = binomial_limits(errors, trials, failure / errors.size)[0]
            return np.asarray(1 - low.sum(axis=1))
        # Pooled trials of two rates are no wider spread than a binomial (Hoeffding, 1956),
        # from one error above the mean. So that one is given up, with any unpaired trials.
        errors, trials = (errors.sum(axis=1) - excess - 1).clip(min=0), 2 * trials.min(axis=1)
    return np.asarray(1 - 2 * binomial_limits(errors, trials, failure / errors.size)[0])
