"""Observables that are many tables, each on all of the qubits, as randomized scores are.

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
from genstab.algebra._tensor import on_each_qubit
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
_HADAMARD = np.array([[[[1.0, 1.0], [1.0, -1.0]]]])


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


class WholeTables:
    """Scores such an observable, a batch of tables at a time."""

    def __init__(self, estimator: Estimator) -> None:
        match = estimator.matching
        self._estimator = estimator
        self._size = size = match.table.num_qubits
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
        everything, parts = np.arange(match.table.num_qubits), match.observable.parts
        is_whole = (
            isinstance(part, Lookup)
            and part.outcomes is None
            and np.array_equal(part.qubits, everything)
            for part in parts
        )
        return cls(estimator) if parts and not len(match.table) and all(is_whole) else None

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
        found = None
        if offsets is not None and imbalance is None:
            found = self._with_offsets(shots, gains, offsets, readout.steady)
        elif imbalance is not None and offsets is None:
            found = self._with_opposite_halves(shots, gains, imbalance)
        return found and found._replace(bias=Bias(found.bias.fixed + rest))

    def _with_offsets(
        self, shots: Shots, gains: Array | None, offsets: Array, steady: Array | None
    ) -> Uncertainty:
        """If each qubit's number has its mean shifted by up to its offset.

        `steady` says for which qubits the shift is the same in every shot.
        """
        shifts = offsets / self._half_gaps(gains)
        first = _over_unset_bits(shifts, np.add)
        second = (first**2 - _over_unset_bits(shifts**2, np.add)) / 2
        every = _over_unset_bits(1 + shifts, np.multiply) - 1
        steady = np.zeros(self._size, dtype=bool) if steady is None else steady
        found = self._bound(shots, gains, shifts, shifts, steady, every - first - second)
        return Uncertainty(*found, float(every[0]))

    def _with_opposite_halves(
        self, shots: Shots, gains: Array | None, imbalance: Array
    ) -> Uncertainty | None:
        """If the bits as they were read have means shifted by up to the imbalance, one way in half
        of each setting's shots and the other way in the rest. None if that is too much to undo."""
        first = _over_unset_bits(imbalance, np.add)
        second = (first**2 - _over_unset_bits(imbalance**2, np.add)) / 2
        up, down = (_over_unset_bits(1 + sign * imbalance, np.multiply) for sign in (1, -1))
        even = (up + down) / 2 - 1
        if not even[0] < 0.5:
            return None
        every, steady = even / (1 - even), np.ones(self._size, dtype=bool)
        found = self._bound(shots, gains, np.zeros(self._size), imbalance, steady, every - second)
        return Uncertainty(*found, float(every[0]))

    def _half_gaps(self, gains: Array | None) -> Array:
        return np.ones(self._size) if gains is None else np.abs(gains[:, 0] - gains[:, 1]) / 2

    def _bound(
        self,
        shots: Shots,
        gains: Array | None,
        alone: Array,
        paired: Array,
        steady: Array,
        higher_orders: Array,
    ) -> tuple[Array, Bias]:
        """The radii, and the bound on the difference of the estimates.

        Args:
            shots: The outcomes.
            gains: As in `Readout`.
            alone: For each qubit, a bound on the factor of a table's derivative by its outcome.
            paired: The product of two of these bounds the factor of a second derivative.
            steady: The qubits whose factors are the same in every shot.
            higher_orders: The Walsh multipliers that take a table's size to a bound on the rest.
        """
        left, right = np.triu_indices(self._size, 1)
        bits = self._bits
        factors = np.concatenate([alone, paired[left] * paired[right]])
        radii, signed = np.zeros(len(shots.repeats)), np.zeros(len(factors))
        sizes, rest = np.zeros(len(factors)), 0.0
        for tables, all_rows, all_places in self._batches(shots, gains):
            # A constant has no derivatives, so the bound may leave any out.
            spread = on_each_qubit(np.abs(tables - tables.mean(axis=1, keepdims=True)), _HADAMARD)
            higher = np.abs(on_each_qubit(spread * higher_orders, _HADAMARD)) / tables.shape[1]
            for start in range(0, len(all_rows), _ROWS_AT_ONCE):
                rows = all_rows[start : start + _ROWS_AT_ONCE]
                places = all_places[start : start + _ROWS_AT_ONCE, None]
                own, one = tables.take(places), tables.take(places ^ bits)
                two = tables.take(places ^ (bits[left] | bits[right]))
                signs = np.where(places & bits, -0.5, 0.5)
                twice = (
                    (own - one[:, left] - one[:, right] + two) * signs[:, left] * signs[:, right]
                )
                derivatives = np.hstack([(own - one) * signs, twice])
                repeats, beyond = shots.repeats[rows], higher.take(places[:, 0])
                signed += repeats @ derivatives
                np.abs(derivatives, out=derivatives)
                sizes += repeats @ derivatives
                rest += float(repeats @ beyond)
                np.add.at(radii, rows, derivatives @ factors + beyond)
        # Under one factor, the derivatives of all shots cancel nearly to nothing.
        cancels = np.concatenate([steady, steady[left] & steady[right]])
        return radii, Bias(float(np.where(cancels, np.abs(signed), sizes) @ factors) + rest)

    def _batches(self, shots: Shots, gains: Array | None) -> Iterator[tuple[Array, Array, Array]]:
        """Tables of scores by the bits as they were read; the rows in them; and their places."""
        size, count = self._size, len(self._values)
        keys = np.zeros(len(shots.repeats), np.int64)
        for byte in shots.packed:
            keys = keys << 8 | byte
        keys >>= -size % 8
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
            gained = tables if gains is None else with_gains(tables, gains)
            yield gained, rows, (owners << size) + keys[rows]


def _over_unset_bits(numbers: Array, join: np.ufunc) -> Array:
    """For each string of bits, the sum or the product of the numbers at the qubits that have 0."""
    result = np.full(1, float(join.identity))
    for number in numbers:
        result = join.outer(result, [number, join.identity]).ravel()
    return result
