"""The gate that prepares a state which is given as amplitudes."""

from typing import Any

import attrs
import cirq
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._dense import MAX_DENSE_QUBITS
from genstab.algebra._table import Array, read_only


def _as_amplitudes(values: Any) -> Array:
    return read_only(np.asarray(values, dtype=complex))


def _entries(values: Array) -> bytes:
    return (values + 0.0).tobytes()  # Adding 0 turns −0 into 0.


@attrs.frozen(cache_hash=True)
class Amplitudes(cirq.Gate):
    """A reflection that takes |0…0⟩ to the given amplitudes."""

    amplitudes: Array = attrs.field(converter=_as_amplitudes, eq=_entries)

    @property
    def has_matrix(self) -> bool:
        """Whether the whole matrix is small enough to build. If not, only |0…0⟩ may enter."""
        return self._num_qubits_() <= MAX_DENSE_QUBITS

    def _num_qubits_(self) -> int:
        return len(self.amplitudes).bit_length() - 1

    def _has_unitary_(self) -> bool:
        return True

    def _unitary_(self) -> Array:
        if not self.has_matrix:
            raise LimitError(
                f"this state of {self._num_qubits_()} qubits is known only by its amplitudes, and "
                "has no gates to compile or to run on a sampler; give the circuit that makes it"
            )
        normal = self.amplitudes.copy()
        phase = np.exp(1j * np.angle(normal[0]))
        normal[0] += phase
        matrix: Array = np.outer(normal, normal.conj() * (2 * phase / np.vdot(normal, normal)))
        matrix[np.diag_indices(len(normal))] -= phase
        return matrix

    def __str__(self) -> str:
        return "Amplitudes"
