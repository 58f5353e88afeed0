"""Fusing a circuit's gates into blocks, so that how a gate was spelled does not matter."""

import functools
import itertools
from collections.abc import Sequence

import cirq
import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import kronecker
from genstab.gates._amplitudes import Amplitudes
from genstab.gates._exact import indices
from genstab.gates._fusion import Channel, Fusion, then
from genstab.gates._numeric import NARROW, Block
from genstab.gates._operations import once_per_gate, unitary_of

CUTOFF = 1e-8
"""Witnesses leave out Pauli weights this small, and pay for them in the fidelity bound.

Angles in a QASM file have about ten digits. Without this, each gate would act on every string.
"""
_MAX_SPLITS = 256
"""The most ways that are tried of dividing the one-qubit gates after a block."""


def _product(run: Sequence[Channel]) -> Array:
    return functools.reduce(lambda done, gate: gate.kraus[0] @ done, run, np.eye(2, dtype=complex))


def _density(block: Block) -> int:
    return int(np.count_nonzero(np.abs(block.transfer) > CUTOFF))


def _take_runs(block: Block, runs: Sequence[list[Channel]]) -> tuple[Block, tuple[int, ...]]:
    """The block with as many of the one-qubit gates after it as leave it sparsest.

    Those gates may be the tail of its own decomposition, or a rotation that belongs to the next
    gate or to the measurement.
    """
    if len(block.qubits) > NARROW or not any(runs):
        return block, (0,) * len(runs)
    reach = round(_MAX_SPLITS ** (1 / len(runs))) - 1
    counts = [sorted({*range(min(len(run), reach)), len(run)}, reverse=True) for run in runs]

    def taking(split: tuple[int, ...]) -> Block:
        tail = kronecker([_product(run[:count]) for run, count in zip(runs, split, strict=True)])
        return Block(block.qubits, tail @ block.unitary)

    best = min(itertools.product(*counts), key=lambda split: _density(taking(split)))
    return taking(best), best


def fuse(num_qubits: int, operations: Sequence[cirq.Operation]) -> tuple[list[Block], Array]:
    """Blocks, and for each qubit a last unitary that no block has taken."""
    fusion, matrix = Fusion(), once_per_gate(unitary_of)
    for place, operation in enumerate(operations):
        if place == 0 and isinstance(given := operation.gate, Amplitudes) and not given.has_matrix:
            fusion.add(Channel(indices(operation), given.amplitudes[None, :, None]))
        else:
            fusion.add(Channel(indices(operation), matrix(operation)[None]))

    # Each qubit's runs of one-qubit gates, from last to first. Its blocks lie between them.
    runs_on = [[fusion.runs[qubit]] for qubit in range(num_qubits)]
    for core, runs in reversed(fusion.blocks):
        for qubit, run in zip(core.qubits, runs, strict=True):
            runs_on[qubit].append(run)
    carried = [_product(runs.pop()) for runs in runs_on]
    blocks: list[Block] = []
    last: dict[int, int] = {}
    for (qubits, [unitary]), _ in fusion.blocks:
        heads, runs = [carried[q] for q in qubits], [runs_on[q].pop() for q in qubits]
        if any((factor != np.eye(2)).any() for factor in heads):
            unitary = unitary @ kronecker(heads)
        block, split = _take_runs(Block(qubits, unitary), runs)
        for qubit, run, count in zip(qubits, runs, split, strict=True):
            carried[qubit], last[qubit] = _product(run[count:]), len(blocks)
        blocks.append(block)

    for qubit, frame in enumerate(carried):
        alone = Block((qubit,), frame)
        # A Clifford gate only renames the axes, so the settings can stay strings over XYZ.
        if (frame != np.eye(2)).any() and _density(alone) == 4:
            if qubit in last:
                block = blocks[last[qubit]]
                gate = Channel(block.qubits, block.unitary[None])
                [unitary] = then(gate, Channel((qubit,), frame[None])).kraus
                blocks[last[qubit]] = Block(block.qubits, unitary)
            else:
                blocks.append(alone)
            carried[qubit] = _product([])
    return blocks, np.array(carried)
