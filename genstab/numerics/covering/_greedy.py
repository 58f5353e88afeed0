"""Greedy covers: each row goes to the setting that already holds most of it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from genstab.algebra._table import Array, PauliTable
from genstab.numerics.covering._rows import code_lists, codes_of


class Packing:
    """Settings under construction, as a bit set over settings for each (qubit, letter) code."""

    def __init__(self, num_qubits: int) -> None:
        self._holds = [0] * (4 * num_qubits)
        self._forbids = [0] * (4 * num_qubits)
        self._all = 0

    def __len__(self) -> int:
        return self._all.bit_length()

    def place(self, rows: Iterable[Sequence[int]], limit: float) -> bool:
        """Measure each row, opening settings as needed. False once there are more than `limit`."""
        holds = self._holds
        for row in rows:
            measured = self._all
            for code in row:
                measured &= holds[code]
            if not measured and not self._pin(row, self._all):
                fresh = self._all + 1
                self._all |= fresh
                if len(self) > limit:
                    return False
                self._pin(row, fresh)
        return len(self) <= limit

    def repeat(self, rows: Iterable[Sequence[int]]) -> None:
        """Measure each row in one more setting, where the free positions allow it."""
        for row in rows:
            measured = self._all
            for code in row:
                measured &= self._holds[code]
            self._pin(row, self._all ^ measured)

    def _pin(self, row: Sequence[int], among: int) -> bool:
        """Write the row into one of these settings, or say that it fits none."""
        holds, forbids = self._holds, self._forbids
        clashes = 0
        for code in row:
            clashes |= forbids[code]
        fits = among ^ among & clashes
        if not fits:
            return False
        # Letters that are there already cost nothing, and leave free positions for later rows.
        missing = []
        for code in reversed(row):
            if holding := fits & holds[code]:
                fits = holding
            else:
                missing.append(code)
        chosen = fits & -fits
        for code in missing:
            holds[code] |= chosen
            forbids[code ^ 1] |= chosen
            forbids[code ^ 2] |= chosen
            forbids[code ^ 3] |= chosen
        return True

    def settings(self, table: PauliTable) -> Array:
        """The letters. A free position takes the letter that weighs most on its qubit, or Z."""
        size, width = table.num_qubits, (len(self) + 7) // 8
        data = b"".join(bits.to_bytes(width, "little") for bits in self._holds)
        packed = np.frombuffer(data, np.uint8).reshape(size, 4, width)
        mass = np.bincount(codes_of(table), np.repeat(table.coefficients, table.weights), 4 * size)
        usual = 3 - mass.reshape(size, 4)[:, :0:-1].argmax(axis=1)
        settings = np.tile(usual.astype(np.uint8), (len(self), 1))
        for letter in (1, 2, 3):
            held = np.unpackbits(packed[:, letter], axis=1, count=len(self), bitorder="little")
            settings[held.T.view(bool)] = letter
        return settings


def fit(table: PauliTable, order: Array, limit: float) -> Packing | None:
    """Place the rows in this order; None if that takes more than `limit` settings."""
    packing = Packing(table.num_qubits)
    return packing if packing.place(code_lists(table, order), limit) else None


def sweep_order(table: PauliTable, ties: Array | None = None) -> Array:
    """Rows by first qubit and then by weight, so that the settings ahead are always free.

    Rows far heavier than the rest go first: later, they would fit nowhere.
    """
    weights = table.weights
    if not len(table):
        return np.zeros(0, np.int64)
    first = np.where(weights > 2 * np.median(weights), -1, table.qubits[table.indptr[:-1]])
    return np.lexsort((-weights, first) if ties is None else (ties, -weights, first))
