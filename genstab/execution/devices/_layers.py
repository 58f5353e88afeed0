"""Compile the preparation of a state to layers of native gates."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from genstab.algebra._table import Array
from genstab.execution.devices.native._clifford import exact_clifford
from genstab.execution.devices.native._pair import native_gate, synthesize
from genstab.execution.devices.native._wide import narrow
from genstab.states._fuse import fuse
from genstab.states._state import State

_IDENTITY = np.eye(2, dtype=complex)


def compile_preparation(state: State, names: Sequence[str]) -> cirq.Circuit:
    """A circuit of native gates that makes the state from |0...0>, up to a phase.

    Moments of `cirq.PhasedXZGate` alternate with moments of two-qubit gates, and every qubit's
    final one-qubit gate is in the last moment. Each block takes whichever of the named gates
    needs the fewest; a tie goes to the earlier name.
    """
    blocks, finals = fuse(state.num_qubits, list(narrow(state.circuit.all_operations())))
    moments: defaultdict[int, list[cirq.Operation]] = defaultdict(list)
    free_at: dict[cirq.Qid, int] = {}
    pending: defaultdict[cirq.Qid, Array] = defaultdict(lambda: _IDENTITY)
    for block in blocks:
        qubits = [state.qubits[index] for index in block.qubits]
        if len(qubits) == 1:
            pending[qubits[0]] = block.unitary @ pending[qubits[0]]
            continue
        fresh = tuple(qubit not in pending for qubit in qubits)
        options = ((name, synthesize(block.unitary, name, fresh)) for name in names)
        name, layers = min(options, key=lambda option: len(option[1]))
        for k, layer in enumerate(layers):
            if k:
                start = max(free_at.get(qubit, 0) for qubit in qubits)
                for qubit in qubits:
                    moments[start] += one_qubit(pending.pop(qubit), qubit)
                    free_at[qubit] = start + 2
                moments[start + 1].append(native_gate(name).on(*qubits))
            for qubit, matrix in zip(qubits, layer, strict=True):
                pending[qubit] = matrix @ pending[qubit]
    for qubit, matrix in zip(state.qubits, finals, strict=True):
        pending[qubit] = matrix @ pending[qubit]
    last = [op for qubit, matrix in pending.items() for op in one_qubit(matrix, qubit)]
    rows = [*(moments[k] for k in sorted(moments)), last]
    return cirq.Circuit.from_moments(*(cirq.Moment(row) for row in rows if row))


def delayed(operations: Iterable[cirq.Operation]) -> cirq.FrozenCircuit:
    """The gates in alternating layers, each as late as it can be, since |0⟩ does not decay."""
    moments: defaultdict[int, list[cirq.Operation]] = defaultdict(list)
    free_at: defaultdict[cirq.Qid, int] = defaultdict(int)
    for operation in reversed(list(operations)):
        # Counted from the end, even moments hold the one-qubit gates.
        slot = max(free_at[qubit] for qubit in operation.qubits)
        slot += (slot + len(operation.qubits) - 1) % 2
        moments[slot].append(operation)
        free_at.update(dict.fromkeys(operation.qubits, slot + 1))
    return cirq.FrozenCircuit(cirq.Moment(moments[k]) for k in sorted(moments, reverse=True))


def one_qubit(matrix: Array, qubit: cirq.Qid) -> list[cirq.Operation]:
    gate = _phased_xz(matrix.tobytes())
    return [] if gate is None else [gate.on(qubit)]


@functools.lru_cache(maxsize=4096)
def _phased_xz(data: bytes) -> cirq.PhasedXZGate | None:
    """The gate with this matrix, or None for the identity, which would only add noise."""
    matrix = np.frombuffer(data, dtype=complex).reshape(2, 2)
    if np.abs(matrix - matrix[0, 0] * _IDENTITY).max() < 1e-10:
        return None
    return exact_clifford(matrix) or cirq.PhasedXZGate.from_matrix(matrix)
