"""A long product of checks under gains, without multiplying it out.

The product is the mean of the group that its checks generate. Where few checks overlap at any
qubit, as for GHZ states and lines, it is summed exactly in one pass along the qubits. Elsewhere,
each shot scores one element of the group, drawn at random, which has the same mean.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._table import Array, PauliTable
from genstab.verdict.estimation._matching import acts_on

_MAX_EXACT_WORK = 2e9
_ALWAYS_EXACT = 3  # checks that are open at once
_NUMBERS_AT_ONCE = 1 << 19


class Filter:
    """The checks, rewritten so that each spans few qubits. The choice ignores the outcomes."""

    def __init__(self, checks: PauliTable, shots: int) -> None:
        acts = acts_on(checks)
        banded = sparse.csgraph.reverse_cuthill_mckee(sparse.csr_matrix(acts.T @ acts), True)
        self._acts, self._odd = acts, checks.coefficients < 0
        options = [self._spans(order) for order in (np.arange(checks.num_qubits), banded)]
        self._width, self._order, self._rows = min(options, key=lambda option: option[0])
        work = 2.0 ** min(self._width, 64) * checks.num_qubits * shots
        self.is_sampled = self._width > _ALWAYS_EXACT and work > _MAX_EXACT_WORK

    def _spans(self, order: Array) -> tuple[int, Array, list[tuple[int, int]]]:
        """Checks as (mask of places, parity), with distinct first and distinct last places."""
        place, acts = np.argsort(order), self._acts
        by_first: dict[int, tuple[int, int]] = {}
        for row, odd in enumerate(self._odd.tolist()):
            mask = mask_of(place[acts.indices[acts.indptr[row] : acts.indptr[row + 1]]].tolist())
            while mask & -mask in by_first:
                mask, odd = mask ^ (other := by_first[mask & -mask])[0], odd ^ other[1]
            by_first[mask & -mask] = mask, odd
        by_last: dict[int, tuple[int, int]] = {}
        for _, (mask, odd) in sorted(by_first.items(), reverse=True):
            while mask.bit_length() in by_last:
                mask, odd = mask ^ (other := by_last[mask.bit_length()])[0], odd ^ other[1]
            by_last[mask.bit_length()] = mask, odd
        change = np.zeros(len(order) + 1, dtype=int)
        for end, (mask, _) in by_last.items():
            change[next(iter(bits(mask & -mask)))] += 1
            change[end] -= 1
        return int(change.cumsum().max()), order, list(by_last.values())

    def times_parity(self, qubits: Array, values: Array, rng: np.random.Generator) -> Array:
        """The filter times the parity of these qubits, given the gains `values[shot, qubit]`."""
        inside = np.zeros(values.shape[1], dtype=bool)
        inside[qubits] = True
        step = max(1, _NUMBERS_AT_ONCE // (len(inside) if self.is_sampled else 1 << self._width))
        pieces = (values[start : start + step] for start in range(0, len(values), step))
        if self.is_sampled:
            return np.concatenate([self._sampled(inside, piece, rng) for piece in pieces])
        return np.concatenate([self._summed(inside, piece) for piece in pieces])

    def _sampled(self, inside: Array, values: Array, rng: np.random.Generator) -> Array:
        chosen = rng.integers(2, size=(len(values), len(self._odd)))
        element = ((chosen @ self._acts) % 2 == 1) ^ inside
        return np.asarray(
            (-1.0) ** (chosen @ self._odd) * np.where(element, values, 1).prod(axis=1)
        )

    def _summed(self, inside: Array, values: Array) -> Array:
        """`total` has an axis for each open check's parity so far, and a last one for shots."""
        opening = {mask & -mask: (mask, odd) for mask, odd in self._rows}
        total: Array = np.ones(len(values))
        open_checks: list[tuple[int, int]] = []
        for place, qubit in enumerate(self._order.tolist()):
            if 1 << place in opening:
                open_checks.insert(0, opening[1 << place])
                total = np.stack([total, np.zeros_like(total)])
            axes = tuple(i for i, (mask, _) in enumerate(open_checks) if mask >> place & 1)
            if axes or inside[qubit]:
                one = (1 - values[:, qubit]) / 2
                total = total * (1 - one) + np.flip(total, axes) * (-one if inside[qubit] else one)
            for axis in (i for i in axes[::-1] if open_checks[i][0].bit_length() == place + 1):
                total = total.take(int(open_checks.pop(axis)[1]), axis)
        return total
