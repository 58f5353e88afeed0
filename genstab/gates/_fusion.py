"""Fusing neighbouring gates or channels into blocks."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import apply_gate


class Channel(NamedTuple):
    """Kraus operators [count, 2^k, 2^k] on k qubits. A gate has one."""

    qubits: tuple[int, ...]
    kraus: Array


class Fused(NamedTuple):
    """A block on several qubits, and on each the one-qubit channels since the block before."""

    core: Channel
    runs: list[list[Channel]]

    @property
    def whole(self) -> Channel:
        """The runs and then the core."""
        return functools.reduce(lambda core, head: then(head, core), self.heads, self.core)

    @property
    def heads(self) -> list[Channel]:
        """Each run that is not empty, as one channel."""
        return [functools.reduce(then, run) for run in self.runs if run]


class Fusion:
    """Takes channels in order. One on several qubits joins the block that is last on all of them.

    Args:
        max_width: Blocks on more qubits than this take nothing in.

    Attributes:
        runs: For each qubit, the one-qubit channels after its last block.
    """

    def __init__(self, max_width: float = math.inf) -> None:
        self.runs: dict[int, list[Channel]] = defaultdict(list)
        self._max_width = max_width
        self._blocks: list[Fused | None] = []
        self._history: dict[int, list[int]] = defaultdict(lambda: [-1])

    @property
    def blocks(self) -> list[Fused]:
        return [block for block in self._blocks if block is not None]

    def add(self, channel: Channel) -> Channel | None:
        """Append a channel. If it is on several qubits, returns the core that holds it now."""
        if len(channel.qubits) == 1:
            self.runs[channel.qubits[0]].append(channel)
            return None
        new = Fused(channel, [self.runs.pop(qubit, []) for qubit in channel.qubits])
        index, *others = {self._history[qubit][-1] for qubit in channel.qubits}
        old = None if others or index < 0 else self._blocks[index]
        if old is not None and len(old.core.qubits) <= self._max_width:
            core = then(old.core, new.whole)
            self._blocks[index] = Fused(core, old.runs)
            return core
        for qubit in channel.qubits:
            self._history[qubit].append(len(self._blocks))
        self._blocks.append(new)
        return channel

    def dissolve(self, qubits: Sequence[int], factors: Sequence[Array]) -> None:
        """Replace the core that `add` has just returned, on these qubits, by a gate on each."""
        [index] = {self._history[qubit].pop() for qubit in qubits}
        block, self._blocks[index] = self._blocks[index], None
        assert block is not None
        for qubit, run, factor in zip(block.core.qubits, block.runs, factors, strict=True):
            self.runs[qubit] = [*run, Channel((qubit,), factor[None])]


def then(first: Channel, second: Channel) -> Channel:
    """One channel after another, where the qubits of one include those of the other."""
    if first.qubits == second.qubits:
        qubits, kraus = first.qubits, second.kraus[:, None] @ first.kraus
    elif len(first.qubits) >= len(second.qubits):
        qubits, kraus = first.qubits, _acted_on(first, second)
    else:
        # (BA)ᵀ = AᵀBᵀ, so the narrower channel still acts on the rows of the wider.
        wide, narrow = (Channel(each.qubits, each.kraus.mT) for each in (second, first))
        qubits, kraus = second.qubits, _acted_on(wide, narrow).mT
    kraus = kraus.reshape(-1, *kraus.shape[2:])
    return Channel(qubits, canonical(kraus) if len(kraus) > kraus[0].size else kraus)


def _acted_on(wide: Channel, narrow: Channel) -> Array:
    """[operator of `narrow`, operator of `wide`, row, column]: their products."""
    tensor = wide.kraus.reshape(len(wide.kraus), *[2] * len(wide.qubits), -1)
    axes = [1 + wide.qubits.index(qubit) for qubit in narrow.qubits]
    return apply_gate(tensor, narrow.kraus, axes).reshape(-1, *wide.kraus.shape)


def canonical(kraus: Array) -> Array:
    """The same channel with orthogonal Kraus operators, the heaviest first."""
    if len(kraus) == 1:
        return kraus
    _, weights, rows = np.linalg.svd(kraus.reshape(len(kraus), -1), full_matrices=False)
    result: Array = (weights[:, None] * rows).reshape(-1, *kraus.shape[1:])
    return result
