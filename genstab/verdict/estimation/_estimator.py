"""An unbiased estimate of an observable, as a sum of one score for each shot."""

from __future__ import annotations

import functools
from itertools import pairwise

import attrs
import numpy as np

from genstab.algebra._table import Array, PauliTable
from genstab.algebra._tensor import hadamard
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.estimation._exact import MAX_EXACT_QUBITS, noisy
from genstab.verdict.estimation._filters import Filter
from genstab.verdict.estimation._matching import Matching, acts_on
from genstab.verdict.estimation._parts import (
    guessed_moments,
    is_symmetric,
    signed_values,
    value_range,
    values_of,
)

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
    the spread of the scores includes the correlations between terms. For `gains`, see `_parts`.

    Attributes:
        term_shares: For each term, one over the shots that measure it.
        part_shares: The same for each part.
        weights: For each of the matching's pairs, the term's weight in a score.
    """

    def __init__(
        self,
        observable: Observable | Matching,
        schedule: Schedule,
        shots: Array | None = None,
    ) -> None:
        match = observable if isinstance(observable, Matching) else Matching(observable, schedule)
        self.matching, self.schedule = match, match.schedule
        self.constant, self.error = match.observable.constant, match.error
        self.complete, self.used = match.complete, match.used
        self.shots = shots = schedule.shots if shots is None else shots
        pooled = np.bincount(match.rows, shots[match.settings], len(match.table))
        self.term_shares = 1 / np.where(pooled > 0, pooled, np.inf)
        self.part_shares = [1 / (shots[found.settings].sum() or np.inf) for found in match.parts]
        self.weights = match.signs * (match.table.coefficients * self.term_shares)[match.rows]

    def with_shots(self, shots: Array) -> Estimator:
        """The estimator for other shot numbers. A plan tries many, which need not be whole."""
        return Estimator(self.matching, self.schedule, shots)

    def _terms(self, setting: int) -> tuple[PauliTable, Array]:
        """The setting's terms, with their weights in one score, and each one's filter."""
        match = self.matching
        part = slice(match.starts[setting], match.starts[setting + 1])
        table = attrs.evolve(match.table.take(match.rows[part]), coefficients=self.weights[part])
        return table, match.filter_of[match.rows[part]]

    @functools.cached_property
    def filters(self) -> list[Filter]:
        """The filters, ready for gains."""
        match, filters = self.matching, []
        for index, checks in enumerate(match.observable.filters):
            work = self.shots[match.settings[match.filter_of[match.rows] == index]].sum()
            filters.append(Filter(checks, int(work)))
        return filters

    def term_scores(self, setting: int, bits: Array, gains: Array | None = None) -> Array:
        """What the Pauli terms add to the score of each row of outcomes."""
        table, filter_of = self._terms(setting)
        scores, against = np.zeros(len(bits)), self.schedule.reversed[setting]
        if gains is not None and is_symmetric(gains) and (filter_of < 0).all():
            # Each parity is then just scaled, which is far quicker.
            scaled = table.coefficients * np.exp(acts_on(table) @ np.log(gains[:, 0]))
            table, gains = attrs.evolve(table, coefficients=scaled), None
        rng = np.random.default_rng(setting)
        step = max(64, _BITS_AT_ONCE // max(1, len(table), 0 if gains is None else len(against)))
        for start in range(0, len(bits) if len(table) else 0, step):
            read = bits[start : start + step]
            scores[start : start + step] = (
                self._plain(table, filter_of, read ^ against)
                if gains is None
                else self._gained(table, filter_of, signed_values(read, against, gains), rng)
            )
        return scores

    def _plain(self, table: PauliTable, filter_of: Array, bits: Array) -> Array:
        packed = np.packbits(np.pad(bits.T, ((0, 1), (0, -len(bits) % 64))), axis=1)
        packed = np.ascontiguousarray(packed).view(np.uint64)
        odd, scores = _parities(table, packed, len(bits)), np.zeros(len(bits))
        for index in np.unique(filter_of):
            weights = table.coefficients * (filter_of == index)
            value = weights.sum() - 2 * (weights @ odd)
            if index >= 0:
                checks = self.matching.observable.filters[index]
                failing = (checks.coefficients < 0) != _parities(checks, packed, len(bits)).T
                value *= ~failing.any(axis=1)
            scores += value
        return scores

    def _gained(
        self, table: PauliTable, filter_of: Array, values: Array, rng: np.random.Generator
    ) -> Array:
        scores, columns = np.zeros(len(values)), np.ascontiguousarray(values.T)
        for row, (start, end) in enumerate(pairwise(table.indptr)):
            qubits = table.qubits[start:end]
            scores += table.coefficients[row] * (
                columns[qubits].prod(axis=0)
                if filter_of[row] < 0
                else self.filters[filter_of[row]].times_parity(qubits, values, rng)
            )
        return scores

    def scores(self, setting: int, bits: Array, gains: Array | None = None) -> Array:
        """The score of each row of outcomes."""
        scores, match = self.term_scores(setting, bits, gains), self.matching
        for index, against in match.parts_in[setting]:
            part, share = match.observable.parts[index], self.part_shares[index]
            scores += share * values_of(part, bits[:, part.qubits], against, gains)
        return scores

    def value_ranges(self, gains: Array | None = None) -> Array:
        """[term or part, (low, high)]: bounds on its value in any one shot."""
        match = self.matching
        size = np.ones(len(match.table))
        filtered = match.filter_of >= 0
        if gains is not None:
            logs, acts = np.log(np.abs(gains).max(axis=1)), match.acts[: len(size)]
            size = np.exp(np.where(filtered, acts @ logs.clip(min=0), acts @ logs))
        ends = np.column_stack([-size, size])
        # A bare filter is the total weight of some outcomes, and not a difference of two.
        bare = match.table.weights == 0
        if gains is not None and filtered.any():
            sampled = np.array([one.is_sampled for one in self.filters])
            bare &= ~(filtered & sampled[match.filter_of])
        ends[bare] = (1 + ends[bare]) / 2
        terms = np.sort(ends * match.table.coefficients[:, None], axis=1)
        return np.vstack([terms, *(value_range(part, gains) for part in match.observable.parts)])

    def by_setting(self, of_terms: Array | None, of_parts: Array) -> Array:
        """For each setting, the sum of these numbers over the terms and parts that it measures."""
        match, total = self.matching, np.zeros(len(self.schedule))
        if of_terms is not None:
            total += np.bincount(match.settings, of_terms[match.rows], len(total))
        for found, number in zip(match.parts, of_parts, strict=True):
            total[found.settings] += number
        return total

    def score_ranges(self, gains: Array | None = None) -> Array:
        """[(low, high), setting]: bounds on one score, whatever the outcome."""
        match, count = self.matching, len(self.matching.table)
        if gains is None and match.observable.filters and self._all_scores is not None:
            return np.array([self._all_scores.min(axis=1), self._all_scores.max(axis=1)])
        ends = self.value_ranges(gains).T * np.append(self.term_shares, self.part_shares)
        return np.array([self.by_setting(end[:count], end[count:]) for end in ends])

    def guessed_moments(self) -> tuple[Array, Array]:
        """Each score's mean from the parts' guesses, and its variance if terms were coin flips."""
        match, shares = self.matching, np.array(self.part_shares)
        guesses = np.array(list(map(guessed_moments, match.observable.parts))).reshape(-1, 2)
        spread = (match.table.coefficients * self.term_shares) ** 2
        means = self.by_setting(None, guesses[:, 0] * shares)
        return means, self.by_setting(spread, guesses[:, 1] * shares**2)

    def mixed_variances(self) -> Array:
        """Each score's variance on the fully mixed state, but with filters taken to pass."""
        return self.guessed_moments()[1]

    @property
    def is_small(self) -> bool:
        """Whether every outcome of every setting can be listed."""
        size = self.schedule.state.num_qubits
        return size <= MAX_EXACT_QUBITS and len(self.schedule) << size <= _MAX_EXACT_ENTRIES

    @property
    def _is_plain(self) -> bool:
        return not (self.matching.observable.filters or self.matching.parts)

    @functools.cached_property
    def _all_scores(self) -> Array | None:
        """[setting, outcome], for a few qubits."""
        size, count = self.schedule.state.num_qubits, len(self.schedule)
        if not self.is_small:
            return None
        if not self._is_plain:
            outcomes = (np.arange(1 << size)[:, None] >> np.arange(size)[::-1] & 1).astype(np.uint8)
            return np.array([self.scores(setting, outcomes) for setting in range(count)])
        masks, signs = self.matching.masks
        places = (self.matching.settings.astype(np.int64) << size) + masks
        return hadamard(np.bincount(places, self.weights * signs, count << size).reshape(count, -1))

    def moments(self, noise: Noise) -> tuple[Array, Array] | None:
        """Each score's mean and variance on the noisy target, where few qubits allow it."""
        if (scores := self._all_scores) is None:
            return None
        chances = noisy(self.matching.ideal, noise)
        means = (chances * scores).sum(axis=1)
        return means, (chances * (scores - means[:, None]) ** 2).sum(axis=1)

    def joint_moments(self, shots: Array, noise: Noise, owners: Array) -> tuple[Array, Array]:
        """The means and covariance of several estimates, where `owners` says whose each term is."""
        match, all_weights = self.matching, self.with_shots(shots).weights
        parities, (masks, signs) = hadamard(noisy(match.ideal, noise)), match.masks
        size = owners.max() + 1
        means, covariance = np.zeros(size), np.zeros((size, size))
        for count, row, (start, end) in zip(shots, parities, pairwise(match.starts), strict=True):
            distinct, place = np.unique(masks[start:end], return_inverse=True)
            weights = np.zeros((len(distinct), size))
            where = place, owners[match.rows[start:end]]
            np.add.at(weights, where, all_weights[start:end] * signs[start:end])
            mean = row[distinct] @ weights
            square = weights.T @ row[distinct[:, None] ^ distinct] @ weights
            means += count * mean
            covariance += count * (square - np.outer(mean, mean))
        return means, covariance

    def worth(self, noise: Noise) -> Array:
        """For each setting, by how much one more shot would lower the estimate's variance.

        The shot adds its own variance, but lowers the weight of its terms in every setting.
        """
        if (moments := self.moments(noise)) is None or not self._is_plain:
            return self.mixed_variances() if moments is None else moments[1]
        match, (means, variances), shots = self.matching, moments, self.shots
        (masks, signs), settings = match.masks, match.settings
        spread = hadamard(noisy(match.ideal, noise) * (self._all_scores - means[:, None]))
        covariances = self.weights * signs * spread[settings, masks]
        relief = np.bincount(match.rows, shots[settings] * covariances) * self.term_shares
        result: Array = 2 * np.bincount(settings, relief[match.rows], len(shots)) - variances
        return result
