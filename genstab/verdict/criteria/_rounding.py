"""What every certificate takes off its floor for floating-point arithmetic."""

import numpy as np

from genstab.algebra._table import Array

ROUNDING = 1e-10
"""A bound on the error of a matrix that is built from scores, beside the sum of their sizes.

Doubles give under 1e-12 on up to 10 qubits. So does an axis that is within 1e-12 of unit length.
"""
_EIGENVALUE_ERROR = 64 * np.finfo(float).eps
"""A bound on the error of an eigenvalue, beside the matrix's rows times its norm."""


def eigenvalue_margin(rows: int, norm: Array | float) -> Array:
    """The most by which a Hermitian matrix's computed eigenvalues are off."""
    return np.asarray(_EIGENVALUE_ERROR * rows * norm)
