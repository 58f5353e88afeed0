"""Channels as Kraus operators, and their fusion into few blocks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array

_MAX_BLOCK = 3
"""A fused channel on k qubits has up to 4^k Kraus operators, so larger ones stay apart."""


class Channel(NamedTuple):
    """Kraus operators [count, 2^k, 2^k] on k qubits. A gate has one."""

    qubits: tuple[int, ...]
    kraus: Array


def transfer_matrix(kraus: Array) -> Array:
    """T such that measuring c·(I, X, Y, Z) after a one-qubit channel measures c @ T before it."""
    pulled = np.einsum("kba,pbc,kcd->pad", kraus.conj(), PAULI_MATRICES, kraus)
    matrix: Array = np.einsum("pad,qda->pq", pulled, PAULI_MATRICES).real / 2
    return matrix


def canonical(kraus: Array) -> Array:
    """The same channel with orthogonal Kraus operators, the heaviest first."""
    if len(kraus) == 1:
        return kraus
    _, weights, rows = np.linalg.svd(kraus.reshape(len(kraus), -1), full_matrices=False)
    result: Array = (weights[:, None] * rows).reshape(-1, *kraus.shape[1:])
    return result


def fuse(channels: Iterable[Channel], num_qubits: int) -> tuple[list[Channel], Array]:
    """Merge neighbours on the same qubits.

    Returns:
        Blocks that touch every qubit, and for each qubit the transfer matrix of the one-qubit
        channels after its last block. Those go into the measurement and cost nothing a shot.
    """
    blocks: list[Channel] = []
    last: dict[int, int] = {}
    waiting: dict[int, Channel] = {}
    for channel in channels:
        if len(channel.qubits) == 1:
            (qubit,) = channel.qubits
            waiting[qubit] = _then(waiting[qubit], channel) if qubit in waiting else channel
            continue
        for before in [waiting.pop(q) for q in channel.qubits if q in waiting]:
            if _can_merge(before, channel):
                channel = _then(before, channel)
            else:
                last[before.qubits[0]] = len(blocks)
                blocks.append(before)
        index = last.get(channel.qubits[0])
        if (
            index is not None
            and all(last.get(q) == index for q in channel.qubits)
            and _can_merge(blocks[index], channel)
        ):
            blocks[index] = _then(blocks[index], channel)
        else:
            last.update(dict.fromkeys(channel.qubits, len(blocks)))
            blocks.append(channel)
    blocks += [Channel((q,), PAULI_MATRICES[:1]) for q in range(num_qubits) if q not in last]
    tails = np.tile(np.eye(4), (num_qubits, 1, 1))
    for qubit, channel in waiting.items():
        tails[qubit] = transfer_matrix(channel.kraus)
    return blocks, tails


def _can_merge(first: Channel, second: Channel) -> bool:
    return max(len(first.qubits), len(second.qubits)) <= _MAX_BLOCK


def _then(first: Channel, second: Channel) -> Channel:
    """One channel after another, where the qubits of one include those of the other."""
    qubits = max(first.qubits, second.qubits, key=len)
    size = 1 << len(qubits)
    kraus = (_widened(second, qubits)[:, None] @ _widened(first, qubits)).reshape(-1, size, size)
    return Channel(qubits, canonical(kraus) if len(kraus) > size * size else kraus)


def _widened(channel: Channel, qubits: tuple[int, ...]) -> Array:
    if channel.qubits == qubits:
        return channel.kraus
    order = [*channel.qubits, *(q for q in qubits if q not in channel.qubits)]
    k = len(qubits)
    rest = np.eye(1 << (k - len(channel.qubits)))
    wide = channel.kraus[:, :, None, :, None] * rest[:, None, :]
    rows = [1 + order.index(q) for q in qubits]
    tensor = wide.reshape(-1, *[2] * (2 * k)).transpose(0, *rows, *(k + r for r in rows))
    result: Array = tensor.reshape(-1, 1 << k, 1 << k)
    return result
