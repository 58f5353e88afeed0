"""Tabu search that takes settings out of a cover and mends the holes with the others."""

from __future__ import annotations

import numpy as np
import scipy.sparse

from genstab._budget import Budget
from genstab.algebra._table import Array, PauliTable
from genstab.numerics.covering._rows import codes_of

MAX_PAIRS = 30_000_000
"""The search keeps a number for each setting and row, and is left out above this many."""

_TENURE = 6
"""For so many moves, a letter that was changed stays."""
_BARRED = 1e9
"""The harm of changing it sooner."""


def shrink(
    table: PauliTable, settings: Array, patience: int, budget: Budget, rng: np.random.Generator
) -> Array:
    """A cover no larger than `settings`; stops after `patience` moves that save no setting."""
    if len(settings) < 2 or len(settings) * len(table) > MAX_PAIRS:
        return settings
    search = _Search(table, settings, rng)
    while len(settings) > 1:
        search.drop_setting()
        stop = search.moves + patience
        while search.holes:
            if search.moves >= stop or budget.spent:
                return settings
            search.mend()
        settings = search.settings()
    return settings


class _Search:
    """Full settings, and the rows (`holes`) that none of them measures."""

    def __init__(self, table: PauliTable, settings: Array, rng: np.random.Generator) -> None:
        self._table, self._rng = table, rng
        self._ends = table.indptr.tolist()
        self._qubits = table.qubits.astype(np.intp)
        size, count = table.num_qubits, len(settings)
        weights = table.weights
        incidence = scipy.sparse.csr_array(
            (
                np.ones(len(table.qubits), np.min_scalar_type(weights.max())),
                codes_of(table),
                table.indptr,
            ),
            (len(table), 4 * size),
        )
        by_code = incidence.tocsc()
        self._rows_with = np.split(by_code.indices.astype(np.intp), by_code.indptr[1:-1])
        self._letters = settings.T.copy()
        held = (self._letters[:, None] == np.arange(4)[:, None]).reshape(4 * size, count)
        # For each setting and row, the number of qubits on which they differ.
        self._misses = np.ascontiguousarray(
            (weights.astype(incidence.dtype)[:, None] - incidence @ held).T
        )
        setting, row = np.nonzero(self._misses == 0)
        times = np.bincount(row, minlength=len(table))
        # The sum of the settings that measure a row names that setting when there is only one.
        owners = np.bincount(row, setting, len(table)).astype(np.int64)
        self._times, self._owners = times.tolist(), owners.tolist()
        # For each qubit and setting, the rows that a new letter there would leave unmeasured.
        once = np.repeat(times == 1, weights)
        cells = self._qubits[once] * count + np.repeat(owners, weights)[once]
        self._loss = np.bincount(cells, minlength=size * count).reshape(size, count).astype(float)
        self._cells, self._starts = self._loss.ravel().data, (self._qubits * count).data
        self._barred_until = np.zeros((size, count), np.int64)
        self._dropped = np.zeros(count)
        self.holes: list[int] = np.flatnonzero(times == 0).tolist()
        self.moves = 0

    def settings(self) -> Array:
        return np.array(self._letters.T[self._dropped == 0])

    def drop_setting(self) -> None:
        """Take out the setting that is least needed."""
        setting = int(np.argmin(self._loss.sum(axis=0) + self._dropped))
        self._dropped[setting] = np.inf
        self._lose(setting, np.flatnonzero(self._misses[setting] == 0))

    def mend(self) -> None:
        """Write one unmeasured row into the setting where it does least harm."""
        noise = self._rng.random(len(self._dropped) + 1)
        row = self.holes[int(noise[-1] * len(self.holes))]
        entries = slice(self._ends[row], self._ends[row + 1])
        qubits, letters = self._qubits[entries], self._table.letters[entries]
        harm = self._loss[qubits] + _BARRED * (self._barred_until[qubits] > self.moves)
        harm *= self._letters[qubits] != letters[:, None]
        setting = int((harm.sum(axis=0) + self._dropped + noise[:-1]).argmin())
        misses = self._misses[setting]
        for qubit, new in zip(qubits.tolist(), letters.tolist(), strict=True):
            old = self._letters.item(qubit, setting)
            if old != new:
                self.moves += 1
                self._letters[qubit, setting] = new
                self._barred_until[qubit, setting] = self.moves + _TENURE
                rows = self._rows_with[4 * qubit + old]
                before = misses[rows]
                misses[rows] = before + 1
                self._lose(setting, rows[before == 0])
                rows = self._rows_with[4 * qubit + new]
                misses[rows] = after = misses[rows] - 1
                self._gain(setting, rows[after == 0])

    def _lose(self, setting: int, rows: Array) -> None:
        for row in rows.tolist():
            self._times[row] -= 1
            self._owners[row] -= setting
            if self._times[row] == 0:
                self.holes.append(row)
                self._charge(row, setting, -1)
            elif self._times[row] == 1:
                self._charge(row, self._owners[row], 1)

    def _gain(self, setting: int, rows: Array) -> None:
        for row in rows.tolist():
            if self._times[row] == 0:
                self.holes.remove(row)
                self._charge(row, setting, 1)
            elif self._times[row] == 1:
                self._charge(row, self._owners[row], -1)
            self._times[row] += 1
            self._owners[row] += setting

    def _charge(self, row: int, setting: int, amount: int) -> None:
        # One cell at a time is quicker than numpy on a row's few qubits.
        cells = self._cells
        for start in self._starts[self._ends[row] : self._ends[row + 1]]:
            cells[start + setting] += amount
