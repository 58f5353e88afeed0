"""Observables that are many tables, all on the same qubits, as randomized scores are.

Such tables are wide, since a few outcomes score far more than the rest. A bound on the bias from
unequal readout that goes by a table's width is then useless, so here it goes by the outcomes that
were seen. docs/methods/randomized.md has the proof.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import hadamard
from genstab.verdict.criteria._observable import Lookup
from genstab.verdict.estimation._betting import Bias
from genstab.verdict.estimation._estimator import Estimator
from genstab.verdict.estimation._parts import with_gains
from genstab.verdict.estimation._readout import Readout
from genstab.verdict.estimation._shots import Shots

_ENTRIES_AT_ONCE = 1 << 17
_ROWS_AT_ONCE = 1 << 12
_SMALL_BIAS = 0.005
"""Up to here, the bound by widths costs less than a bet's fixed centres and the time would."""
_FEW_TABLES = 9
"""A link test along its own axes has this many, which are narrow."""


class Uncertainty(NamedTuple):
    """How far the scores may be from ones that have no bias, which depend on the true readout.

    Attributes:
        radii: For each row of outcomes, a bound on the difference.
        bias: It bounds the difference of the two estimates, and takes the readout's place.
        growth: No difference exceeds this share of the width of its setting's scores.
    """

    radii: Array
    bias: Bias
    growth: float


class _Series(NamedTuple):
    """Bounds on the factors of a table's derivatives, in the scores that have no bias.

    Attributes:
        alone: For each qubit, on that of the derivative by its outcome.
        paired: The product of two of these bounds that of a second derivative.
        every_order: For each string of bits, the sum of the bounds over all sets of the qubits that
            have 0. As Walsh multipliers, these take a table's size to a bound on the series.
        steady: The qubits whose factors are the same in every shot.
        is_alike_in_a_setting: Whether those of first derivatives are the same within each setting.
    """

    alone: Array
    paired: Array
    every_order: Array
    steady: Array
    is_alike_in_a_setting: bool = False


class WholeTables:
    """Scores such an observable, a batch of tables at a time."""

    def __init__(self, estimator: Estimator) -> None:
        match = estimator.matching
        self._estimator = estimator
        self._qubits = match.observable.parts[0].qubits
        self._size = size = len(self._qubits)
        self._bits = 1 << np.arange(size)[::-1]
        # One entry for each table and each setting that measures it.
        self._values: list[Array] = []
        settings, shares, reversals = [], [], []
        for part, found, share in zip(
            match.observable.parts, match.parts, estimator.part_shares, strict=True
        ):
            self._values += [part.values] * len(found.settings)
            shares += [share] * len(found.settings)
            settings.append(found.settings)
            reversals.append(found.reversed @ self._bits)
        self._settings, self._reversals = np.concatenate(settings), np.concatenate(reversals)
        self._shares = np.array(shares)

    @classmethod
    def of(cls, estimator: Estimator) -> WholeTables | None:
        """None if the observable has anything else."""
        match = estimator.matching
        parts = match.observable.parts
        if not parts or len(match.table):
            return None
        qubits = parts[0].qubits
        is_whole = np.array_equal(qubits, np.arange(match.table.num_qubits))
        are_alike = (
            isinstance(part, Lookup)
            and part.outcomes is None
            and np.array_equal(part.qubits, qubits)
            for part in parts
        )
        return cls(estimator) if (is_whole or len(parts) > _FEW_TABLES) and all(are_alike) else None

    def scores(self, shots: Shots, gains: Array | None) -> Array:
        """The score of each row of outcomes."""
        scores = np.zeros(len(shots.repeats))
        for tables, rows, places in self._batches(shots, gains):
            np.add.at(scores, rows, tables.take(places))
        return scores

    def uncertainty(self, shots: Shots, readout: Readout, by_widths: Bias) -> Uncertainty | None:
        """None where the bias by widths is to stand. The outcomes play no part in that choice."""
        gains, offsets, imbalance = readout.gains, readout.offsets, readout.imbalance
        if readout.disturbance is not None or readout.sharing is not None:
            return None
        rest = attrs.evolve(readout, offsets=None, imbalance=None).bias(self._estimator).fixed
        if by_widths.fixed + by_widths.shared - rest <= _SMALL_BIAS:
            return None
        series = None
        if offsets is not None and imbalance is None:
            shifts = offsets if gains is None else 2 * offsets / np.ptp(gains, axis=1)
            shifts, steady = shifts[self._qubits], readout.steady
            steady = None if steady is None else steady[self._qubits]
            series = _of_varying(shifts) if readout.has_one_channel else _of(shifts, steady)
        elif imbalance is not None and offsets is None:
            series = _of_opposite_halves(imbalance[self._qubits])
        if series is None:
            return None
        radii, total = self._radii_and_total(shots, gains, series)
        return Uncertainty(radii, Bias(total + rest), float(series.every_order[0]))

    def _radii_and_total(
        self, shots: Shots, gains: Array | None, series: _Series
    ) -> tuple[Array, float]:
        """Bounds on the series in each row of outcomes, and on its sum over all shots."""
        size, (left, right) = self._size, np.triu_indices(self._size, 1)
        factors = np.concatenate([series.alone, series.paired[left] * series.paired[right]])
        higher_orders = series.every_order - _over_unset_bits(series.alone, np.add)
        higher_orders -= _pair_sums(series.paired)
        radii, total = np.zeros(len(shots.repeats)), 0.0
        signed, sizes = np.zeros((2, len(factors)))
        by_setting = np.zeros(size)
        for tables, all_rows, all_places in self._batches(shots, gains):
            # A constant has no derivatives, so the bound may leave any out.
            spread = hadamard(np.abs(tables - tables.mean(axis=1, keepdims=True)))
            higher = np.abs(hadamard(spread * higher_orders)) / tables.shape[1]
            slopes = np.zeros((len(tables), size))
            for start in range(0, len(all_rows), _ROWS_AT_ONCE):
                rows, places = (x[start : start + _ROWS_AT_ONCE] for x in (all_rows, all_places))
                derivatives = self._derivatives(tables, places[:, None])
                repeats, beyond = shots.repeats[rows], higher.take(places)
                if series.is_alike_in_a_setting:
                    np.add.at(slopes, places >> size, repeats[:, None] * derivatives[:, :size])
                signed += repeats @ derivatives
                np.abs(derivatives, out=derivatives)
                sizes += repeats @ derivatives
                total += float(repeats @ beyond)
                np.add.at(radii, rows, derivatives @ factors + beyond)
            by_setting += np.abs(slopes).sum(axis=0)
        # Under one factor, the derivatives of many shots cancel nearly to nothing.
        if series.is_alike_in_a_setting:
            sizes[:size] = by_setting
        cancels = np.concatenate([series.steady, series.steady[left] & series.steady[right]])
        return radii, total + float(np.where(cancels, np.abs(signed), sizes) @ factors)

    def _derivatives(self, tables: Array, places: Array) -> Array:
        """[row, each qubit and then each pair], by outcomes of ±1."""
        bits, (left, right) = self._bits, np.triu_indices(self._size, 1)
        own, one = tables.take(places), tables.take(places ^ bits)
        two = tables.take(places ^ (bits[left] | bits[right]))
        halves = np.where(places & bits, -0.5, 0.5)
        second = (own - one[:, left] - one[:, right] + two) * halves[:, left] * halves[:, right]
        return np.hstack([(own - one) * halves, second])

    def _batches(self, shots: Shots, gains: Array | None) -> Iterator[tuple[Array, Array, Array]]:
        """Tables of scores by the bits as they were read; the rows in them; and their places."""
        size, count = self._size, len(self._values)
        step, outcomes = max(1, _ENTRIES_AT_ONCE >> size), np.arange(1 << size)
        for start in range(0, count, step):
            batch = slice(start, start + step)
            pairs = zip(self._values[batch], self._reversals[batch], strict=True)
            tables = np.array(
                [values[outcomes ^ mask] if mask else values for values, mask in pairs]
            )
            tables = tables * self._shares[batch, None]
            settings = self._settings[batch]
            rows = shots.rows_of(settings)
            owners = np.repeat(np.arange(len(settings)), np.diff(shots.starts)[settings])
            gained = tables if gains is None else with_gains(tables, gains[self._qubits])
            yield gained, rows, (owners << size) + shots.bits_on(rows, self._qubits) @ self._bits


def _of(shifts: Array, steady: Array | None) -> _Series:
    """If each outcome of ±1 has its mean shifted by up to this."""
    steady = np.zeros(len(shifts), dtype=bool) if steady is None else steady
    return _Series(shifts, shifts, _over_unset_bits(1 + shifts, np.multiply) - 1, steady)


def _of_varying(shifts: Array) -> _Series:
    """The same, if a setting's shots differ in nothing else. k qubits have the factor 2k − 1."""
    product = _over_unset_bits(1 + shifts, np.multiply)
    counted = product * _over_unset_bits(shifts / (1 + shifts), np.add)
    none = np.zeros(len(shifts), dtype=bool)
    return _Series(shifts, np.sqrt(3) * shifts, 2 * counted - (product - 1), none, True)


def _of_opposite_halves(shifts: Array) -> _Series | None:
    """If half of each setting's shots are shifted one way and half the other; None if too far."""
    up, down = (_over_unset_bits(1 + sign * shifts, np.multiply) for sign in (1, -1))
    even = (up + down) / 2 - 1
    if not even[0] < 0.5:  # The geometric series ends at 1, and is useless well before.
        return None
    return _Series(0 * shifts, shifts, even / (1 - even), np.ones(len(shifts), dtype=bool))


def _pair_sums(numbers: Array) -> Array:
    """For each string of bits, the sum of the products of two numbers at qubits that have 0."""
    sums, squares = (_over_unset_bits(numbers**power, np.add) for power in (1, 2))
    return np.asarray((sums**2 - squares) / 2)


def _over_unset_bits(numbers: Array, join: np.ufunc) -> Array:
    """For each string of bits, the sum or the product of the numbers at the qubits that have 0."""
    result = np.full(1, float(join.identity))
    for number in numbers:
        result = join.outer(result, [number, join.identity]).ravel()
    return result
