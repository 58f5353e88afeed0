"""Taking the routing out of a circuit: gates that only move qubits about, however spelled."""

from collections.abc import Sequence

import cirq
import numpy as np
import scipy.linalg

from genstab.algebra._table import ROUND_OFF, Array
from genstab.gates._exact import indices
from genstab.gates._operations import once_per_gate, unitary_of

PRODUCT_SLACK = 1e-7
"""How far in norm from a product a gate or state may be. Angles in files have about ten digits."""

_SWAP = np.eye(4)[[0, 2, 1, 3]]


def unrouted(
    operations: Sequence[cirq.Operation], size: int, from_zeros: bool
) -> list[cirq.Operation]:
    """The circuit with each qubit on the wire where it ends, and the same final state.

    A run of gates on a pair goes if it is a product of one-qubit gates, with or without a swap.
    With `from_zeros` it need only be so on the inputs that it gets, like a move onto a fresh qubit.
    """
    matrix = once_per_gate(unitary_of)
    wire = list(range(size))
    alone: dict[int, Array] = dict.fromkeys(wire if from_zeros else (), np.eye(2, 1))
    gates: list[tuple[cirq.Operation, list[int]]] = []
    for run in _runs(operations):
        qubits = indices(run[0])
        wires = [wire[qubit] for qubit in qubits]
        numeric = not cirq.is_parameterized(run[0])
        if numeric and len(qubits) == 2:
            unitary = np.eye(4)
            for operation in run:
                unitary = _on_pair(matrix(operation), indices(operation), qubits) @ unitary
            if found := _factors(unitary, [alone.get(w, np.eye(2)) for w in wires]):
                swapped, factors = found
                for w, factor in zip(wires, factors, strict=True):
                    if w in alone:
                        factor, alone[w] = (
                            _completed(factor) @ _completed(alone[w]).conj().T,
                            factor,
                        )
                    if np.abs(factor - factor[0, 0] * np.eye(2)).max() > ROUND_OFF:
                        gates.append((cirq.MatrixGate(factor).on(cirq.LineQubit(w)), [w]))
                if swapped:
                    wire[qubits[1]], wire[qubits[0]] = wires
                continue
        for w in set(wires) & alone.keys():
            before = alone.pop(w)
            if numeric and len(qubits) == 1:
                alone[w] = matrix(run[0]) @ before
        gates += [(operation, [wire[q] for q in indices(operation)]) for operation in run]
    end = {w: cirq.LineQubit(qubit) for qubit, w in enumerate(wire)}
    return [operation.with_qubits(*(end[w] for w in wires)) for operation, wires in gates]


def _runs(operations: Sequence[cirq.Operation]) -> list[list[cirq.Operation]]:
    """Each two-qubit gate with the gates after it on that pair alone. Others stand alone."""
    runs: list[list[cirq.Operation]] = []
    open_run: dict[int, int | None] = {}
    for operation in operations:
        qubits, numeric = indices(operation), not cirq.is_parameterized(operation)
        owner, *others = {open_run.get(qubit) for qubit in qubits}
        if numeric and owner is not None and not others:
            runs[owner].append(operation)
        else:
            open_run |= dict.fromkeys(qubits, len(runs) if numeric and len(qubits) == 2 else None)
            runs.append([operation])
    return runs


def _on_pair(matrix: Array, qubits: Sequence[int], pair: Sequence[int]) -> Array:
    matrix = np.kron(matrix, np.eye(2)) if len(qubits) == 1 else matrix
    return matrix if qubits[0] == pair[0] else _SWAP @ matrix @ _SWAP


def _factors(unitary: Array, inputs: Sequence[Array]) -> tuple[bool, list[Array]] | None:
    """Whether the qubits change places, and the isometry on each, if that is all that happens."""
    action, (a, b) = unitary @ np.kron(*inputs), (space.shape[1] for space in inputs)
    for swapped in (False, True):
        tensor = (_SWAP @ action if swapped else action).reshape(2, 2, a, b)
        left, weights, right = np.linalg.svd(tensor.transpose(0, 2, 1, 3).reshape(2 * a, 2 * b))
        if weights[1] <= PRODUCT_SLACK:
            parts = left[:, 0].reshape(2, a), right[0].reshape(2, b)
            return swapped, [scipy.linalg.polar(part)[0] for part in parts]
    return None


def _completed(column: Array) -> Array:
    """A unitary that takes |0⟩ to the column."""
    a, b = column.ravel()
    return np.array([[a, -np.conj(b)], [b, np.conj(a)]])
