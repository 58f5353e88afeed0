"""Fusing a circuit's gates into blocks, so that how a gate was spelled does not matter."""

import functools
import itertools
from collections.abc import Sequence

import cirq
import numpy as np

from genstab.algebra._table import Array
from genstab.gates._amplitudes import Amplitudes
from genstab.gates._exact import indices
from genstab.gates._numeric import NARROW, Block
from genstab.gates._operations import once_per_gate, unitary_of

CUTOFF = 1e-8
"""Witnesses leave out Pauli weights this small, and pay for them in the fidelity bound.

Angles in a QASM file have about ten digits. Without this, each gate would act on every string.
"""
_MAX_SPLITS = 256


def _after(block: Block, gate: Block) -> Block:
    """The block, then a gate on some of its qubits."""
    size = len(block.qubits)
    axes = [block.qubits.index(qubit) for qubit in gate.qubits]
    tensor = cirq.targeted_left_multiply(
        gate.unitary.reshape([2] * (2 * len(axes))), block.unitary.reshape(*[2] * size, -1), axes
    )
    return Block(block.qubits, tensor.reshape(2**size, -1))


def _product(run: Sequence[Array]) -> Array:
    return functools.reduce(lambda done, gate: gate @ done, run, np.eye(2, dtype=complex))


def _kron(factors: Sequence[Array]) -> Array:
    return functools.reduce(np.kron, factors)


def _density(block: Block) -> int:
    return int(np.count_nonzero(np.abs(block.transfer) > CUTOFF))


def _take_runs(block: Block, runs: Sequence[list[Array]]) -> tuple[Block, tuple[int, ...]]:
    """The block with as many of the one-qubit gates after it as leave it sparsest.

    Those gates may be the tail of its own decomposition, or a rotation that belongs to the next
    gate or to the measurement.
    """
    if len(block.qubits) > NARROW or not any(runs):
        return block, (0,) * len(runs)
    reach = round(_MAX_SPLITS ** (1 / len(runs))) - 1
    counts = [sorted({*range(min(len(run), reach)), len(run)}, reverse=True) for run in runs]

    def taking(split: tuple[int, ...]) -> Block:
        tail = _kron([_product(run[:count]) for run, count in zip(runs, split, strict=True)])
        return Block(block.qubits, tail @ block.unitary)

    best = min(itertools.product(*counts), key=lambda split: _density(taking(split)))
    return taking(best), best


def fuse(num_qubits: int, operations: Sequence[cirq.Operation]) -> tuple[list[Block], Array]:
    """Blocks, and for each qubit a last unitary that no block has taken."""
    blocks: list[Block] = []
    runs_after: list[list[list[Array]]] = []
    last: dict[int, int] = {}
    first_runs: list[list[Array]] = [[] for _ in range(num_qubits)]
    open_runs = list(first_runs)
    matrix = once_per_gate(unitary_of)
    for place, operation in enumerate(operations):
        if place == 0 and isinstance(given := operation.gate, Amplitudes) and not given.has_matrix:
            gate = Block(indices(operation), given.amplitudes[:, None])
        else:
            gate = Block(indices(operation), matrix(operation))
        owners = {last.get(qubit) for qubit in gate.qubits}
        if len(gate.qubits) == 1:
            open_runs[gate.qubits[0]].append(gate.unitary)
        elif len(owners) == 1 and (owner := owners.pop()) is not None:
            before = _kron([_product(open_runs[qubit]) for qubit in gate.qubits])
            blocks[owner] = _after(blocks[owner], Block(gate.qubits, gate.unitary @ before))
            for qubit in gate.qubits:
                open_runs[qubit].clear()
        else:
            for qubit in gate.qubits:
                last[qubit], open_runs[qubit] = len(blocks), []
            blocks.append(gate)
            runs_after.append([open_runs[qubit] for qubit in gate.qubits])

    carried = list(map(_product, first_runs))
    for index, (block, runs) in enumerate(zip(blocks, runs_after, strict=True)):
        heads = [carried[qubit] for qubit in block.qubits]
        if any((factor != np.eye(2)).any() for factor in heads):
            block = Block(block.qubits, block.unitary @ _kron(heads))
        blocks[index], split = _take_runs(block, runs)
        for qubit, run, count in zip(block.qubits, runs, split, strict=True):
            carried[qubit] = _product(run[count:])

    for qubit, frame in enumerate(carried):
        alone = Block((qubit,), frame)
        # A Clifford gate only renames the axes, so the settings can stay strings over XYZ.
        if (frame != np.eye(2)).any() and _density(alone) == 4:
            if qubit in last:
                blocks[last[qubit]] = _after(blocks[last[qubit]], alone)
            else:
                blocks.append(alone)
            carried[qubit] = _product([])
    return blocks, np.array(carried)
