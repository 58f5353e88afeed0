"""A noisy circuit as few blocks, with its last one-qubit channels moved into the measurement."""

import functools
from collections.abc import Iterable

import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array
from genstab.gates._fusion import Channel, Fusion, then

_MAX_BLOCK = 3
"""A fused channel on k qubits has up to 4^k Kraus operators, so larger ones stay apart."""


def transfer_matrix(kraus: Array) -> Array:
    """T such that measuring c·(I, X, Y, Z) after a one-qubit channel measures c @ T before it."""
    pulled = np.einsum("kba,pbc,kcd->pad", kraus.conj(), PAULI_MATRICES, kraus)
    matrix: Array = np.einsum("pad,qda->pq", pulled, PAULI_MATRICES).real / 2
    return matrix


def blocks_and_tails(channels: Iterable[Channel], num_qubits: int) -> tuple[list[Channel], Array]:
    """Fuse the channels.

    Returns:
        Blocks that touch every qubit, and for each qubit the transfer matrix of the one-qubit
        channels after its last block. Those go into the measurement and cost nothing a shot.
    """
    fusion = Fusion(_MAX_BLOCK)
    for channel in channels:
        fusion.add(channel)
    blocks: list[Channel] = []
    for block in fusion.blocks:
        is_narrow = len(block.core.qubits) <= _MAX_BLOCK
        blocks += [block.whole] if is_narrow else [*block.heads, block.core]
    touched = {qubit for block in blocks for qubit in block.qubits}
    blocks += [Channel((q,), PAULI_MATRICES[:1]) for q in range(num_qubits) if q not in touched]
    tails = np.tile(np.eye(4), (num_qubits, 1, 1))
    for qubit, run in fusion.runs.items():
        tails[qubit] = transfer_matrix(functools.reduce(then, run).kraus)
    return blocks, tails
