"""Circuits for states that are given as amplitudes."""

from typing import Any

import cirq
import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._pauli import Pauli, dependencies
from genstab.algebra._table import ROUND_OFF, Array
from genstab.gates._amplitudes import Amplitudes
from genstab.gates._numeric import MAX_WIDE
from genstab.states._synthesis import Recipe, from_zeros, pauli_recipe

MAX_GENERIC_QUBITS = 20
NORM_SLACK = 1e-6

_ANY_BOND_QUBITS = 16
"""Up to this size any vector becomes gates. Plans' fingerprints digest them, so this must stay."""

_NARROW_BOND = 32
"""A larger vector becomes gates only if no bond is wider, and is otherwise kept as it is."""


def vector_recipe(amplitudes: Any) -> Recipe:
    try:
        vector = np.array(amplitudes, dtype=complex)
    except (TypeError, ValueError):
        raise GenstabError("the amplitudes are not an array of numbers; give 2ⁿ of them") from None
    size = vector.size.bit_length() - 1
    if size < 1 or vector.size != 2**size or vector.squeeze().ndim != 1:
        raise GenstabError(
            f"the amplitudes have the shape {vector.shape}; give one list of 2ⁿ numbers, n ≥ 1"
        )
    norm = float(np.linalg.norm(vector))
    if not abs(norm - 1) <= NORM_SLACK:
        raise GenstabError(f"the vector has norm {norm:.8g}, not 1; divide it by its norm")
    vector = vector.ravel() / norm
    if generators := _pauli_generators(vector, size):
        return pauli_recipe(generators)
    if size > MAX_GENERIC_QUBITS:
        raise LimitError(
            f"a vector of {size} qubits that is no stabilizer state is past the limit of "
            f"{MAX_GENERIC_QUBITS}; give the circuit that makes it instead"
        )
    qubits = cirq.LineQubit.range(size)
    gates = _staircase(vector, qubits) if size > MAX_WIDE else None
    return from_zeros(gates or [Amplitudes(vector).on(*qubits)], size)


def _staircase(vector: Array, qubits: list[cirq.LineQubit]) -> list[cirq.Operation] | None:
    """The vector as a matrix-product state: each gate sets a qubit and hands its bond to the next.

    No gate has more than half of the qubits and one, where a reflection would have them all.
    None if a large vector would need wide gates.
    """
    operations, bond = [], 1
    for first in reversed(range(len(qubits))):
        rest = vector.reshape(-1, 2 * bond)
        _, weights, rows = np.linalg.svd(rest, full_matrices=len(rest) < 2 * bond)
        gate_size = bond.bit_length()
        bond = 1 << (int(np.count_nonzero(weights > ROUND_OFF)) - 1).bit_length()
        if bond > _NARROW_BOND and len(qubits) > _ANY_BOND_QUBITS:
            return None
        vector = rest @ rows[:bond].conj().T
        # The bond comes in on the gate's first qubits, and its other qubits are still |0⟩.
        matrix = rows.reshape(-1, bond, len(rows)).transpose(2, 1, 0).reshape(rows.shape)
        operations.append(cirq.MatrixGate(matrix).on(*qubits[first : first + gate_size]))
    return operations[::-1]


def _pauli_generators(vector: Array, size: int) -> list[Pauli] | None:
    """Generators, if the vector is a stabilizer state up to round-off."""
    # Reversing the axes makes bit q of an index qubit q.
    vector = vector.reshape([2] * size).T.ravel()
    support = np.flatnonzero(np.abs(vector) > ROUND_OFF)
    if np.ptp(np.abs(vector[support])) > ROUND_OFF or len(support).bit_count() != 1:
        return None
    origin, offsets = int(support[0]), np.sort(support ^ support[0])
    # Sorted, a linear space has its reduced basis at the powers of two.
    shifts = [int(offsets[1 << k]) for k in range(len(support).bit_length() - 1)]
    columns = [sum((x >> q & 1) << k for k, x in enumerate(shifts)) for q in range(size)]
    strings = [Pauli(z=z) for z in dependencies(columns)]
    with np.errstate(all="ignore"):
        for x in shifts:
            ratios = [vector[origin ^ y ^ x] / vector[origin ^ y] for y in (0, *shifts)]
            flips = [y for y, r in zip(shifts, ratios[1:], strict=True) if (r / ratios[0]).real < 0]
            strings.append(Pauli(x, sum(1 << y.bit_length() - 1 for y in flips)))
    index = np.arange(len(vector))
    generators = []
    for x, z, _ in strings:
        signs = 1.0 - 2 * (np.bitwise_count(index & z) & 1)
        image = (1j ** (x & z).bit_count() * signs * vector)[index ^ x]
        sign = 1 if np.vdot(vector, image).real > 0 else -1
        if np.abs(image - sign * vector).max() > ROUND_OFF:
            return None
        generators.append(Pauli(x, z, sign))
    return generators if len(generators) == size else None
