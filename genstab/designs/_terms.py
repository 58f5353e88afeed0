"""An observable as Pauli terms in the laboratory's letters, for a user to read."""

from collections.abc import Sequence

import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array, PauliTable
from genstab.verdict.criteria._dense import pauli_weights, support_of
from genstab.verdict.criteria._observable import Observable

MAX_SPELLED_QUBITS = 10
"""The most qubits on which scores are written out. They may have 4ⁿ terms."""
NEGLIGIBLE = 1e-7
"""A weight below this share of the largest is a solver's noise. The identity pays for it."""


def table_of(
    weights: Array, qubits: Sequence[int] | None = None, num_qubits: int | None = None
) -> PauliTable:
    """The terms of `pauli_weights` but for the identity. Negligible ones go into `error`."""
    sizes, width = np.abs(weights[1:]), len(weights).bit_length() // 2
    kept = sizes > NEGLIGIBLE * sizes.max()
    letters = np.transpose(np.unravel_index(1 + np.flatnonzero(kept), [4] * width))
    error = float(sizes[~kept].sum())
    return PauliTable.from_dense(letters, weights[1:][kept], qubits, num_qubits, error)


def terms_above(operator: Observable) -> dict[str, float]:
    """Pauli terms whose sum is at least the operator: what is left out raises the identity."""
    constant, table = operator.constant + operator.table.error, operator.table
    if operator.parts or operator.rotated or operator.filters or operator.frames is not None:
        if len(qubits := support_of(operator)) > MAX_SPELLED_QUBITS:
            raise LimitError(
                f"scores on {len(qubits):,} qubits are past the limit of {MAX_SPELLED_QUBITS} for "
                "writing out Pauli terms; look at the same design on fewer qubits"
            )
        weights = pauli_weights(operator, qubits)
        table = table_of(weights, qubits, table.num_qubits)
        constant = weights[0] + operator.table.error + table.error
    terms = {"I" * table.num_qubits: float(constant)}
    for string, weight in table.collected().strings().items():
        terms[string] = terms.get(string, 0.0) + weight
    return terms


def terms_below(operator: Observable) -> dict[str, float]:
    """Pauli terms whose sum is at most the operator."""
    return {string: -weight for string, weight in terms_above(operator.affine(-1, 0)).items()}
