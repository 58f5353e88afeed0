"""Whether a list of stabilizers could have been drawn uniformly.

An error anticommutes with half of the group. A list that seldom notices some error lets a state
with that error pass, so the errors that machines make are tried. No test can prove a list random.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from genstab.algebra._pauli import dependencies, echelon
from genstab.algebra._table import Array
from genstab.designs.stabilizers._certificate import elements
from genstab.states._form import Form

UNLIKELY = 1e-6
"""About the chance with which each test refuses an honest list."""


def is_lopsided(form: Form, masks: Sequence[int]) -> bool:
    size, count = form.num_qubits, len(masks)
    letters = elements(form, masks).dense()
    # [draw, error]: whether X, Y or Z on one qubit flips the drawn stabilizer.
    flips = np.hstack([(letters != 0) & (letters != error) for error in (1, 2, 3)])
    syndromes = [
        sum((g.letter(qubit) not in (0, error)) << k for k, g in enumerate(form.start))
        for error in (1, 2, 3)
        for qubit in range(size)
    ]
    independent = np.ones(3 * size, dtype=bool)
    independent[[subset.bit_length() - 1 for subset in dependencies(syndromes)]] = False
    basis = flips[:, independent].astype(np.float32)  # fair and independent coins
    ones = basis.sum(axis=0, dtype=float)
    pairs = (ones[:, None] + ones - 2 * (basis.T @ basis))[np.triu_indices(size, 1)]
    singles = flips.sum(axis=0)[np.array(syndromes, dtype=bool)]
    lack = min(size, count) - len(echelon(masks))
    return (
        _is_far(singles, count)
        or _is_far(pairs, count)
        or _is_far(basis.sum(axis=1), size)
        or _is_far(ones.sum(keepdims=True), size * count)
        # The chance that a random matrix over GF(2) lacks this much of its full rank.
        or 4 * 0.5 ** (lack * (lack + abs(size - count))) < UNLIKELY
    )


def _is_far(heads: Array, tosses: int) -> bool:
    """Whether one of these totals is too far from half for fair coins."""
    if not len(heads):
        return False
    fewest = int(np.minimum(heads, tosses - heads).min())
    return bool(2 * len(heads) * special.bdtr(fewest, tosses, 0.5) < UNLIKELY)
