"""Marginals from a light cone as a network of Pauli transfer matrices, ordered by cotengra."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array
from genstab.algebra._tensor import all_outcomes
from genstab.gates._numeric import NARROW, Block
from genstab.numerics.marginals._request import MAX_ENTRIES, Marginal, Request, Route

_MAX_GATES = 1500
_MAX_TENSOR = 1 << 26
_MAX_TRIALS = 24
_LONG = 8.0
"""The most seconds of work that go into finding an order."""
_ZERO = np.array([1.0, 0, 0, 1])
_Wires = tuple[tuple[int, ...], ...]


class Networks:
    """Contracts light cones, and remembers the order for each shape of network."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._orders: dict[object, tuple[Any, float]] = {}

    def route(self, request: Request, blocks: Sequence[Block], max_seconds: float) -> Route | None:
        wide = any(len(block.qubits) > NARROW for block in blocks)
        if wide or len(blocks) > _MAX_GATES or request.entries > MAX_ENTRIES:
            return None
        tensors, wires, output = _network(request, blocks)
        shapes = tuple(tensor.shape for tensor in tensors)
        if (key := (wires, output, shapes, min(max_seconds, _LONG))) not in self._orders:
            self._orders[key] = self._order(wires, output, shapes, key[-1])
        tree, flops = self._orders[key]
        if tree.max_size() > _MAX_TENSOR:
            return None

        def run() -> Marginal:
            means = tree.contract(tensors).reshape(1 << len(request.axes), -1)
            return Marginal(all_outcomes(len(request.axes)), means)

        return Route(8 * len(tensors), flops, run)

    def _order(
        self, wires: _Wires, output: tuple[int, ...], shapes: _Wires, max_seconds: float
    ) -> tuple[Any, float]:
        """Try orders until the search has cost about as much as the best contraction would."""
        import cotengra

        inputs, (names,) = (
            [tuple(map(cotengra.get_symbol, indices)) for indices in group]
            for group in (wires, [output])
        )
        sizes = dict(zip(itertools.chain(*inputs), itertools.chain(*shapes), strict=True))
        best, least, spent = None, np.inf, 0.0
        for seed in range(_MAX_TRIALS):
            greedy = cotengra.RandomGreedyOptimizer(
                max_repeats=4 if seed else 1, seed=seed, accel=False, parallel=False
            )
            tree = greedy.search(inputs, names, sizes)
            calls = (60 if seed else 25) * len(wires)
            if seed and _flops(tree) < 30 * least:
                tree.subtree_reconfigure_(subtree_size=6, maxiter=60, minimize="combo", seed=seed)
                calls += 10_000
            if _flops(tree) < least:
                best, least = tree, _flops(tree)
            self._budget.charge(calls=calls)
            seconds, spent = 4e-10 * least, spent + 1e-5 * calls
            hopeless = seconds > max_seconds * max(1e4 / 10**seed, 4)
            if seconds < 0.06 + spent or spent > max_seconds or hopeless:
                break
        return best, least


def _flops(tree: Any) -> float:
    """As complex multiply-adds. Real ones are quicker, and most of the time goes on copying."""
    return float(tree.total_flops() / 8 + 8 * tree.total_write())


def _network(
    request: Request, blocks: Sequence[Block]
) -> tuple[list[Array], _Wires, tuple[int, ...]]:
    """A tensor for each block, with the start, the trace and the detectors taken in."""
    detectors = dict(zip(request.qubits, request.detectors(), strict=True))
    last = {qubit: index for index, block in enumerate(blocks) for qubit in block.qubits}
    fresh = itertools.count()
    wire: dict[int, int] = {}
    tensors, wires = [], []
    for index, block in enumerate(blocks):
        before = [wire.get(qubit) for qubit in block.qubits]
        ends: list[Array | None] = [_ZERO if name is None else None for name in before]
        names = [name for name in before if name is not None]
        for qubit in block.qubits:
            ends.append(detectors.get(qubit, np.eye(4)[0]) if last[qubit] == index else None)
            if last[qubit] != index or qubit in detectors:
                wire[qubit] = next(fresh)
                names.append(wire[qubit])
        tensors.append(functools.reduce(_closed, ends, block.transfer.reshape([4] * len(ends))))
        wires.append(tuple(names))
    for qubit in (qubit for qubit in request.qubits if qubit not in last):
        wire[qubit] = next(fresh)
        tensors.append(detectors[qubit] @ _ZERO)
        wires.append((wire[qubit],))
    output = tuple(wire[qubit] for qubit in request.qubits)
    return [tensor.astype(np.float32) for tensor in tensors], tuple(wires), output


def _closed(tensor: Array, end: Array | None) -> Array:
    """Move the first axis to the back, through a vector or matrix if one is given."""
    moved = tensor.transpose(*range(1, tensor.ndim), 0)
    return moved if end is None else moved @ end.T
