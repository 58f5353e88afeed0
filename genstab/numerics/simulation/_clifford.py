"""Sampling a stabilizer state of any width in a Pauli basis."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from genstab.algebra._pauli import Pauli, bits, commuting_product, dependencies, echelon
from genstab.algebra._table import Array


def sample_stabilizer_state(
    generators: Sequence[Pauli], letters: Array, shots: int, rng: np.random.Generator
) -> Array:
    """Bits [shot, qubit] from measuring one Pauli letter (1 to 3) on each qubit.

    A generator leaves the state alone and flips the outcomes that it anticommutes with. So the
    outcomes are uniform over one possible outcome plus every sum of those flips.
    """
    n = len(generators)
    basis = Pauli.of(enumerate(letters.tolist()))
    flips = [generator.clashes(basis) for generator in generators]
    # Products that flip nothing are measured, and fix a parity. Bit 0 of a row is that parity.
    measured = [commuting_product(generators[i] for i in bits(s)) for s in dependencies(flips)]
    possible = np.zeros(n, dtype=np.uint8)
    for row in echelon(pauli.support << 1 | (pauli.sign < 0) for pauli in measured):
        possible[row.bit_length() - 2] = row & 1
    cells = np.array([(q, i) for i, flip in enumerate(flips) for q in bits(flip)], dtype=int)
    matrix = scipy.sparse.csr_array(
        (np.ones(len(cells), dtype=np.uint8), tuple(cells.reshape(-1, 2).T)), shape=(n, n)
    )
    # The sums wrap around at 256, which keeps their parity.
    outcomes: Array = (matrix @ rng.integers(2, size=(n, shots), dtype=np.uint8)).T & 1 ^ possible
    return outcomes
