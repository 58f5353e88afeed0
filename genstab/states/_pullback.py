"""Operators on the finished state, taken back through the gates to its stabilizer start."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from genstab._budget import Budget
from genstab.algebra._pauli import Pauli, bits, strings_of, tabulate
from genstab.algebra._stabilizer_group import StabilizerGroup
from genstab.algebra._table import Array, PauliTable
from genstab.gates._numeric import MAX_TERMS, BlockCircuit
from genstab.states._fuse import CUTOFF

_PULLED_TOGETHER = 8
"""Terms that end within a stretch of this many qubits go back through the gates together."""
_MAX_ERROR_TERMS = 5000


class Pullback:
    """Means and syndromes on circuit·|start⟩. Work past a budget raises `LimitError`.

    `along` gives each qubit a place from one end of the state to the other.
    """

    def __init__(self, circuit: BlockCircuit, start: Sequence[Pauli], along: Array) -> None:
        self._circuit, self._start, self._along = circuit.inverse(), start, along
        self._group = StabilizerGroup(start)

    def mean(
        self, table: PauliTable, budget: Budget | None = None, limit: int = MAX_TERMS
    ) -> float:
        """⟨table⟩. Terms that lie near each other go through the gates together."""
        last = np.zeros(len(table), dtype=int)
        np.maximum.at(last, table.rows, self._along[table.qubits] // _PULLED_TOGETHER)
        total = 0.0
        for place in np.unique(last):
            part = table.take(np.flatnonzero(last == place))
            part = self._circuit.conjugate(part, CUTOFF, limit, budget)
            if budget is not None:
                budget.charge(calls=40, flops=1000 * len(part))
            total += self._group.mean(part)
        return total

    @functools.cached_property
    def _clashing(self) -> dict[tuple[int, int], int]:
        """For a qubit and a letter, the generators that anticommute with it."""
        masks: dict[tuple[int, int], int] = defaultdict(int)
        for index, generator in enumerate(self._start):
            for qubit in bits(generator.support):
                for letter in {1, 2, 3} - {generator.letter(qubit)}:
                    masks[qubit, letter] |= 1 << index
        return masks

    def syndromes(self, error: Pauli, budget: Budget) -> dict[int, float]:
        """The chance of each set of failed generators, as a mask, after this error alone."""
        table = tabulate(len(self._start), [error], [1.0])
        table = self._circuit.conjugate(table, CUTOFF, _MAX_ERROR_TERMS, budget)
        budget.charge(calls=10 + 3 * len(table))
        first: dict[int, Pauli] = {}
        amplitudes: dict[int, complex] = defaultdict(complex)
        for string, weight in zip(strings_of(table), table.coefficients.tolist(), strict=True):
            failed = functools.reduce(int.__xor__, (self._clashing[e] for e in string.letters()), 0)
            # Strings with one syndrome differ by a stabilizer, so their amplitudes interfere.
            turns, stabilizer = first.setdefault(failed, string).times(string)
            amplitudes[failed] += weight * 1j**turns * self._group.sign(stabilizer)
        return {failed: abs(amplitude) ** 2 for failed, amplitude in amplitudes.items()}
