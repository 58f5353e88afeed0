"""Clifford gates as CZ and one-qubit Clifford gates, so that a stabilizer simulator runs them."""

import functools
import itertools

import cirq
import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array
from genstab.execution.devices.native._fit import multiply_out

_CLOSE = 1e-8
"""Angles in a QASM file have about ten digits."""

_GATES = cirq.SingleQubitCliffordGate.all_single_qubit_cliffords
_CYCLE = np.array([[1, -1j], [1, 1j]]) / np.sqrt(2)
"""Takes each of X, Y and Z to the next."""


@functools.cache
def _one_qubit() -> Array:
    return np.array([cirq.unitary(gate) for gate in _GATES])


@functools.cache
def _products(clifford: bool) -> Array:
    """A ⊗ B for all one-qubit Clifford gates, or for all Pauli matrices."""
    factors = _one_qubit() if clifford else PAULI_MATRICES
    return np.asarray(np.einsum("aij,bkl->abikjl", factors, factors).reshape(-1, 4, 4))


def _match(candidates: Array, matrix: Array) -> int | None:
    """The candidate that equals the matrix up to a phase."""
    best = int(np.abs(np.einsum("cij,ij->c", candidates.conj(), matrix)).argmax())
    overlap = np.vdot(candidates[best], matrix)
    error = np.abs(matrix * abs(overlap) - candidates[best] * overlap).max()
    return best if error < _CLOSE * abs(overlap) else None


def exact_clifford(matrix: Array) -> cirq.PhasedXZGate | None:
    """A one-qubit Clifford gate, with exponents that are exactly multiples of 1/2; else None."""
    if (index := _match(_one_qubit(), matrix)) is None:
        return None
    gate = _GATES[index].to_phased_xz_gate()
    if gate.axis_phase_exponent % 0.5:  # A half turn about X ± Y
        return cirq.PhasedXZGate(
            x_exponent=1, z_exponent=2 * gate.axis_phase_exponent, axis_phase_exponent=0
        )
    return gate


def clifford_layers(unitary: Array, inputs: Array) -> Array | None:
    """Layers, as from `synthesize`, with the fewest CZ on these inputs; None if it is no Clifford.

    A one-qubit Clifford gate is a power of the cycle and then one that keeps the Z axis. The second
    part moves through a CZ as one-qubit gates, so only the last layer needs all 24.
    """
    paulis = _products(clifford=False)
    if any(_match(paulis, unitary @ paulis[k] @ unitary.conj().T) is None for k in (1, 3, 4, 12)):
        return None
    turns = np.array(list(itertools.product([np.eye(2), _CYCLE, _CYCLE @ _CYCLE], repeat=2)))
    cz, wanted = cirq.unitary(cirq.CZ), unitary @ inputs
    for count in range(4):
        for start in itertools.product(turns, repeat=count):
            layers = np.array([*start, turns[0]])
            made = _products(clifford=True).reshape(-1, 4) @ (multiply_out(layers, cz) @ inputs)
            if (last := _match(made.reshape(-1, *wanted.shape), wanted)) is not None:
                layers[-1] = _one_qubit()[list(divmod(last, len(_GATES)))]
                return layers
    return None
