"""An unbiased estimate of an expression, as a sum of one score for each shot."""

from __future__ import annotations

import functools
from itertools import pairwise

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array, PauliTable
from genstab.criteria._observable import Observable
from genstab.criteria._polynomial import measured_observable
from genstab.estimation._exact import MAX_EXACT_QUBITS, distributions, hadamard, noisy
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.states._projectors import Expression

_MAX_EXACT_ENTRIES = 1 << 23
_BITS_AT_ONCE = 1 << 22


def _parities(table: PauliTable, packed: Array, shots: int) -> Array:
    """[row, shot]: 1 where the row's outcomes multiply to −1. `packed` has a last row of zeros."""
    # The row of zeros gives an empty string something to reduce.
    entries = np.insert(table.qubits, table.indptr[:-1], len(packed) - 1)
    words = np.bitwise_xor.reduceat(packed[entries], table.indptr[:-1] + np.arange(len(table)))
    return np.unpackbits(words.view(np.uint8), axis=1, count=shots)


class Estimator:
    """estimate = constant + the sum of all shots' scores.

    Each term is averaged over every shot that measures it. A shot's score adds up its terms, so
    the spread of the scores includes the correlations between terms.

    Attributes:
        complete: Whether every term is measured. Nothing else has a meaning otherwise.
        error: A bound on the bias from rounding and from axes that are slightly off.
    """

    def __init__(
        self,
        expression: Expression | Observable,
        schedule: Schedule,
        contrast: Array | None = None,
    ) -> None:
        terms = (
            expression
            if isinstance(expression, Observable)
            else measured_observable(expression, schedule)
        )
        self.schedule, self.constant, self._filters = schedule, terms.constant, terms.filters
        size, needs = schedule.state.num_qubits, terms.needs
        rows, settings = schedule.matches(needs)
        signs = np.ones(len(rows))
        drift = np.bincount(needs.rows, schedule.slack[needs.qubits], len(needs))
        self.error = terms.table.error + float(np.abs(needs.coefficients) @ drift)
        # A rotated setting is one more row: the parity of all qubits, with a sign for each setting.
        coefficients = np.array([coefficient for coefficient, _ in terms.rotated])
        whole = PauliTable.from_dense(np.ones((len(coefficients), size), np.uint8), coefficients)
        for row, (coefficient, axes) in enumerate(terms.rotated, start=len(needs)):
            found, turned, distance = schedule.along(axes)
            turned = (-1.0) ** (turned ^ schedule.reversed[found]).sum(axis=1)
            rows, settings = np.append(rows, [row] * len(found)), np.append(settings, found)
            signs = np.append(signs, turned)
            self.error += abs(coefficient) * distance
        self._table = PauliTable.stack(size, [terms.table, whole])
        self._filter_of = np.append(terms.filter_of, np.full(len(whole), -1))
        if contrast is not None:
            self._table = self._corrected(contrast)
        order = np.argsort(settings, kind="stable")
        self._rows, self._signs = rows[order].astype(np.int32), signs[order]
        self._starts = np.searchsorted(settings[order], np.arange(len(schedule) + 1))
        self.complete = bool(np.bincount(self._rows, minlength=len(self._table)).all())
        self._weigh(schedule.shots)

    def _corrected(self, contrast: Array) -> PauliTable:
        if self._filters:
            raise GenstabError(
                "readout correction needs a sum of Pauli terms, but this witness reads a long "
                "product of stabilizers from each shot; analyze it without correction"
            )
        table = self._table
        logs = np.bincount(table.rows, np.log(contrast)[table.qubits], len(table))
        self.error /= float(np.exp(logs.min(initial=0)))
        return attrs.evolve(table, coefficients=table.coefficients / np.exp(logs))

    def _weigh(self, shots: Array) -> None:
        """Set the shot numbers. A plan tries many, which need not be whole."""
        pooled = np.bincount(self._rows, shots[self._settings], len(self._table))
        self._weights = self._signs * self._table.coefficients[self._rows] / pooled[self._rows]
        self.__dict__.pop("_all_scores", None)

    def _terms(self, setting: int) -> tuple[PauliTable, Array]:
        """The setting's terms, with their weights in one score, and each one's filter."""
        part = slice(self._starts[setting], self._starts[setting + 1])
        table = attrs.evolve(self._table.take(self._rows[part]), coefficients=self._weights[part])
        return table, self._filter_of[self._rows[part]]

    @property
    def used(self) -> Array:
        """For each setting, whether it measures any term."""
        return np.diff(self._starts) > 0

    def scores(self, setting: int, bits: Array) -> Array:
        """The score of each row of outcomes."""
        table, filter_of = self._terms(setting)
        scores = np.zeros(len(bits))
        step = max(64, _BITS_AT_ONCE // max(1, len(table)))
        for start in range(0, len(bits) if len(table) else 0, step):
            part = bits[start : start + step] ^ self.schedule.reversed[setting]
            packed = np.packbits(np.pad(part.T, ((0, 1), (0, -len(part) % 64))), axis=1)
            packed = np.ascontiguousarray(packed).view(np.uint64)
            odd = _parities(table, packed, len(part))
            for index in np.unique(filter_of):
                weights = table.coefficients * (filter_of == index)
                value = weights.sum() - 2 * (weights @ odd)
                if index >= 0:
                    checks = self._filters[index]
                    failing = (checks.coefficients < 0) != _parities(checks, packed, len(part)).T
                    value *= ~failing.any(axis=1)
                scores[start : start + step] += value
        return scores

    @property
    def is_small(self) -> bool:
        """Whether every outcome of every setting can be listed."""
        size = self.schedule.state.num_qubits
        return size <= MAX_EXACT_QUBITS and len(self.schedule) << size <= _MAX_EXACT_ENTRIES

    @functools.cached_property
    def _all_scores(self) -> Array | None:
        """[setting, outcome], for a few qubits."""
        size, count = self.schedule.state.num_qubits, len(self.schedule)
        if not self.is_small:
            return None
        if self._filters:
            outcomes = (np.arange(1 << size)[:, None] >> np.arange(size)[::-1] & 1).astype(np.uint8)
            return np.array([self.scores(setting, outcomes) for setting in range(count)])
        masks, signs = self._masks
        spectrum = np.zeros((count, 1 << size))
        np.add.at(spectrum, (self._settings, masks), self._weights * signs)
        return hadamard(spectrum)

    @functools.cached_property
    def _masks(self) -> tuple[Array, Array]:
        """For each term in each setting: its qubits as a mask on outcomes, and its axes' sign."""
        table, places = self._table, 1 << np.arange(self._table.num_qubits)[::-1]
        masks = np.bincount(table.rows, places[table.qubits], len(table)).astype(int)[self._rows]
        turned = np.bitwise_count(masks & (self.schedule.reversed @ places)[self._settings]) & 1
        return masks, 1 - 2.0 * turned

    @property
    def _settings(self) -> Array:
        """The setting of each entry of `_rows`."""
        return np.repeat(np.arange(len(self.schedule)), np.diff(self._starts))

    def score_range(self, setting: int) -> tuple[float, float]:
        """Bounds on one score, whatever the outcome."""
        if self._all_scores is not None:
            return float(self._all_scores[setting].min()), float(self._all_scores[setting].max())
        table, _ = self._terms(setting)
        signed, bare = table.coefficients[table.weights > 0], table.coefficients[table.weights == 0]
        swing = np.abs(signed).sum()
        return float(bare[bare < 0].sum() - swing), float(bare[bare > 0].sum() + swing)

    def mixed_variances(self) -> Array:
        """Each score's variance on the fully mixed state, but with filters taken to pass."""
        return np.bincount(self._settings, self._weights**2, len(self.schedule))

    @functools.cached_property
    def _ideal(self) -> Array:
        return distributions(self.schedule.state.vector(), self.schedule.axes)

    def moments(self, noise: Noise) -> tuple[Array, Array] | None:
        """Each score's mean and variance on the noisy target, where few qubits allow it."""
        if (scores := self._all_scores) is None:
            return None
        chances = noisy(self._ideal, noise)
        means = (chances * scores).sum(axis=1)
        return means, (chances * (scores - means[:, None]) ** 2).sum(axis=1)

    def joint_moments(self, shots: Array, noise: Noise, owners: Array) -> tuple[Array, Array]:
        """The means and covariance of several estimates, where `owners` says whose each term is."""
        self._weigh(shots)
        parities, (masks, signs) = hadamard(noisy(self._ideal, noise)), self._masks
        size = owners.max() + 1
        means, covariance = np.zeros(size), np.zeros((size, size))
        for count, row, (start, end) in zip(shots, parities, pairwise(self._starts), strict=True):
            distinct, place = np.unique(masks[start:end], return_inverse=True)
            weights = np.zeros((len(distinct), size))
            where = place, owners[self._rows[start:end]]
            np.add.at(weights, where, self._weights[start:end] * signs[start:end])
            mean = row[distinct] @ weights
            square = weights.T @ row[distinct[:, None] ^ distinct] @ weights
            means += count * mean
            covariance += count * (square - np.outer(mean, mean))
        return means, covariance

    def worth(self, shots: Array, noise: Noise) -> Array:
        """For each setting, by how much one more shot would lower the estimate's variance.

        The shot adds its own variance, but lowers the weight of its terms in every setting.
        """
        self._weigh(shots)
        if (moments := self.moments(noise)) is None or self._filters:
            return self.mixed_variances() if moments is None else moments[1]
        (means, variances), (masks, signs), settings = moments, self._masks, self._settings
        spread = hadamard(noisy(self._ideal, noise) * (self._all_scores - means[:, None]))
        covariances = self._weights * signs * spread[settings, masks]
        pooled = np.bincount(self._rows, shots[settings])
        relief = np.bincount(self._rows, shots[settings] * covariances) / pooled
        result: Array = 2 * np.bincount(settings, relief[self._rows], len(shots)) - variances
        return result
