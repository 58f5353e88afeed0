"""A target's amplitudes, with a bound on their rounding."""

from __future__ import annotations

import weakref
from typing import NamedTuple

import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array
from genstab.algebra._tensor import prepared
from genstab.states._form import Form, HasForm, form_of

MAX_VECTOR_QUBITS = 24
MAX_KEPT_QUBITS = 20
"""Vectors of up to this many qubits (16 MB) are worked out once, and methods may rest on them."""


class Vector(NamedTuple):
    """A target as a unit vector in double precision.

    Attributes:
        amplitudes: Read-only, with the first qubit most significant.
        error: A bound on the norm of the difference from what the blocks make in exact arithmetic.
    """

    amplitudes: Array
    error: float


_known: weakref.WeakKeyDictionary[Form, Vector] = weakref.WeakKeyDictionary()


def vector_of(state: HasForm) -> Vector:
    """The state's amplitudes, as the laboratory sees them.

    Raises:
        LimitError: Past `MAX_VECTOR_QUBITS`.
    """
    form = form_of(state)
    if form in _known:
        return _known[form]
    if form.num_qubits > MAX_VECTOR_QUBITS:
        raise LimitError(
            f"a state vector of {form.num_qubits} qubits is past the limit of "
            f"{MAX_VECTOR_QUBITS}; work with the stabilizers instead"
        )
    steps = form.steps
    amplitudes = prepared(steps, range(form.num_qubits)).ravel()
    # A product with a unitary of d columns is off by less than 2·d^1.5·eps of the vector's norm
    # (Higham, Accuracy and Stability of Numerical Algorithms, §3.5 and §3.6).
    error = 2 * np.finfo(float).eps * sum(matrix.shape[1] ** 1.5 for _, matrix in steps)
    norm = float(np.sqrt(np.sum(amplitudes.real**2 + amplitudes.imag**2)))
    # Within round-off of 1, dividing would only spoil amplitudes that are exact.
    if abs(1 - norm) > 1e-14:
        amplitudes = amplitudes / norm
    amplitudes.flags.writeable = False
    vector = Vector(amplitudes, float(2 * error + 1e-14))
    if form.num_qubits <= MAX_KEPT_QUBITS:
        _known[form] = vector
    return vector
