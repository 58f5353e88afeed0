"""Large numeric Pauli sums, stored sparsely so that their size does not grow with the register."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
LETTERS = "IXYZ"

ROUND_OFF = 1e-13
"""A float sum this small beside its own addends is a cancellation. It is counted in `error`."""


def read_only(values: Any) -> Array:
    """A copy that cannot be changed, so that a check of it holds for good."""
    array = np.array(values)
    array.flags.writeable = False
    return array


@attrs.frozen(eq=False)
class PauliTable:
    """A sum of Pauli strings with float coefficients.

    Row r acts on `qubits[indptr[r]:indptr[r + 1]]`, ascending, with the same slice of `letters`
    (1, 2, 3 for X, Y, Z). `error` bounds the operator norm of all that rounding has removed.
    """

    num_qubits: int
    indptr: Array
    qubits: Array
    letters: Array
    coefficients: Array
    error: float = 0.0

    @classmethod
    def from_dense(
        cls,
        letters: Array,
        coefficients: Array,
        columns: Sequence[int] | None = None,
        num_qubits: int | None = None,
        error: float = 0.0,
    ) -> PauliTable:
        """From one letter a row and column; `columns` are the ascending qubits that they mean."""
        count, width = letters.shape
        entries = np.flatnonzero(letters != 0)
        indptr = np.searchsorted(entries, width * np.arange(count + 1))
        where = entries - np.repeat(width * np.arange(count), np.diff(indptr))
        return cls(
            width if num_qubits is None else num_qubits,
            indptr,
            np.array(range(width) if columns is None else columns, dtype=np.int32)[where],
            letters.ravel()[entries].astype(np.uint8, copy=False),
            np.asarray(coefficients, dtype=float),
            error,
        )

    @classmethod
    def from_strings(cls, terms: Mapping[str, float]) -> PauliTable:
        letters = np.array([[LETTERS.index(c) for c in text] for text in terms], dtype=np.uint8)
        return cls.from_dense(letters, np.array(list(terms.values())))

    @classmethod
    def stack(cls, num_qubits: int, tables: Sequence[PauliTable]) -> PauliTable:
        """All rows of the tables, in order and not collected."""

        def joined(arrays: list[Array], dtype: type) -> Array:
            return np.concatenate([np.zeros(0, dtype), *arrays])

        return cls(
            num_qubits,
            np.concatenate([[0], np.cumsum(joined([t.weights for t in tables], np.int64))]),
            joined([t.qubits for t in tables], np.int32),
            joined([t.letters for t in tables], np.uint8),
            joined([t.coefficients for t in tables], float),
            sum(t.error for t in tables),
        )

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def weights(self) -> Array:
        """The number of qubits that each row acts on."""
        return np.diff(self.indptr)

    @property
    def rows(self) -> Array:
        """The row of each entry of `qubits` and `letters`."""
        return np.repeat(np.arange(len(self)), self.weights)

    def dense(self) -> Array:
        """One letter for each row and qubit."""
        letters = np.zeros((len(self), self.num_qubits), dtype=np.uint8)
        letters[self.rows, self.qubits] = self.letters
        return letters

    def strings(self) -> dict[str, float]:
        return dict(zip(spell(self.dense()), self.coefficients.tolist(), strict=True))

    def take(self, rows: Array) -> PauliTable:
        """The rows with these indices."""
        starts = self.indptr[rows]
        indptr, entries = ranges(starts, self.indptr[rows + 1] - starts)
        return PauliTable(
            self.num_qubits,
            indptr,
            self.qubits[entries],
            self.letters[entries],
            self.coefficients[rows],
            self.error,
        )

    def scaled(self, factors: Array) -> PauliTable:
        """Each row times its factor, of size at most 1."""
        return attrs.evolve(self, coefficients=self.coefficients * factors)

    def collected(self) -> PauliTable:
        """The same sum with each string once."""
        codes = self.qubits * 4 + self.letters
        codes = codes.astype(np.min_scalar_type(4 * self.num_qubits))
        weights = self.weights
        kept, sums, error = [np.zeros(0, np.int64)], [np.zeros(0)], self.error
        for weight in np.unique(weights):
            rows = np.flatnonzero(weights == weight)
            keys = codes[self.indptr[rows, None] + np.arange(weight)]
            first, total, lost = add_equal_rows(keys, self.coefficients[rows])
            kept.append(rows[first])
            sums.append(total)
            error += lost
        table = self.take(np.concatenate(kept))
        return attrs.evolve(table, coefficients=np.concatenate(sums), error=error)


def spell(letters: Array) -> list[str]:
    """Rows of letter codes as strings over IXYZ."""
    text = np.frombuffer(LETTERS.encode(), dtype=np.uint8)[letters]
    return [row.tobytes().decode() for row in text]


def ranges(starts: Array, lengths: Array) -> tuple[Array, Array]:
    """The ranges start..start+length laid end to end, after the offsets at which each begins."""
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
    return offsets, np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])


def equal_rows(keys: Array) -> tuple[Array, Array]:
    """An order that brings equal rows together, and the places in it where each run starts."""
    count, size = len(keys), keys.shape[1] * keys.itemsize
    padded = np.zeros((count, max(8, size + -size % 8)), dtype=np.uint8)
    padded[:, :size] = np.ascontiguousarray(keys).view(np.uint8).reshape(count, size)
    words = padded.view(np.uint64)
    order = np.argsort(words[:, 0]) if words.shape[1] == 1 else np.lexsort(words.T)
    words = words[order]
    fresh = np.ones(count, dtype=bool)
    fresh[1:] = (words[1:] != words[:-1]).any(axis=1)
    return order, np.flatnonzero(fresh)


def add_equal_rows(keys: Array, values: Array) -> tuple[Array, Array, float]:
    """Add the values of equal rows: a row for each sum that survives, the sums, and the loss."""
    if not len(values):
        return np.zeros(0, np.int64), values, 0.0
    order, starts = equal_rows(keys)
    values = values[order]
    sums = np.add.reduceat(values, starts)
    alive = np.abs(sums) > ROUND_OFF * np.add.reduceat(np.abs(values), starts)
    return order[starts[alive]], sums[alive], float(np.abs(sums[~alive]).sum())
