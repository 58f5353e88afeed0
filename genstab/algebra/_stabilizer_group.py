"""Means of Pauli strings on an ordinary stabilizer state."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from genstab.algebra._pauli import Pauli, commuting_product, strings_of, tabulate
from genstab.algebra._table import PauliTable


def _one_hot(table: PauliTable) -> scipy.sparse.csr_array:
    entries = np.ones(len(table.qubits), dtype=np.int8), 4 * table.qubits + table.letters
    return scipy.sparse.csr_array(
        (*entries, table.indptr), shape=(len(table), 4 * table.num_qubits)
    )


class StabilizerGroup:
    """The group of n independent, commuting Pauli strings on n qubits."""

    def __init__(self, generators: Sequence[Pauli]) -> None:
        self._size = size = len(generators)
        differ = np.pad(1 - np.eye(3, dtype=np.int8), (1, 0))
        each_qubit = scipy.sparse.kron(scipy.sparse.eye_array(size, dtype=np.int8), differ)
        self._clashes = (each_qubit @ _one_hot(tabulate(size, generators, [1.0] * size)).T).tocsr()
        self._pivots: dict[int, Pauli] = {}
        for generator in generators:
            reduced = self._reduced(generator)
            self._pivots[self._top(reduced)] = reduced

    def _top(self, pauli: Pauli) -> int:
        return (pauli.x << self._size | pauli.z).bit_length()

    def _reduced(self, pauli: Pauli) -> Pauli:
        while (top := self._top(pauli)) in self._pivots:
            pauli = commuting_product([pauli, self._pivots[top]])
        return pauli

    def sign(self, pauli: Pauli) -> int:
        """The mean of a string that commutes with every generator."""
        return self._reduced(pauli).sign

    def mean(self, table: PauliTable) -> float:
        """A string's mean is its sign in the group, or 0 if it anticommutes with a generator."""
        clashes = _one_hot(table) @ self._clashes
        clashes.data &= 1
        clashes.eliminate_zeros()
        members = table.take(np.flatnonzero(np.diff(clashes.indptr) == 0))
        signs = [self.sign(pauli) for pauli in strings_of(members)]
        return float(members.coefficients @ np.array(signs))
