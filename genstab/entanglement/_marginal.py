"""Reduced states of a few qubits, from the gates in their past light cone."""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array
from genstab.algebra._tensor import prepared
from genstab.entanglement._network import Gate

MAX_SIMULATED = 16
"""The most qubits of a light cone that are held as one vector."""

MAX_CONTRACTED = 10
"""The most qubits whose reduced state is taken from a larger light cone."""

_MAX_LEGS = 21
# A density matrix that is off by 1e-10 in trace norm, far above rounding, has a root that is off
# by at most 1e-5 (Powers and Størmer).
_ROOT_ERROR = 1e-5


class Spectrum(NamedTuple):
    """A reduced state Σ weights[k] |vectors[k]⟩⟨vectors[k]|, with ascending weights.

    `slack` bounds the distance between a purification of it and one of the true reduced state.
    """

    weights: Array
    vectors: Array
    slack: float


def simulate(gates: Sequence[Gate], first: Sequence[int], budget: Budget) -> Array:
    """The gates' state as a matrix: the qubits `first` index its rows, and the others columns."""
    met: set[int] = set()
    for gate in gates:
        met.update(gate.qubits)
        budget.charge(calls=1, flops=20 << len(met))
    return prepared((gate[:2] for gate in gates), first).reshape(1 << len(first), -1)


def spectrum(gates: Sequence[Gate], keep: Sequence[int], budget: Budget) -> Spectrum | None:
    """The reduced state of the qubits `keep`, or None if it is too costly."""
    size = len({q for gate in gates for q in gate.qubits})
    if size <= MAX_SIMULATED:
        matrix = simulate(gates, keep, budget)
        budget.charge(calls=8, flops=2 * matrix.size * min(matrix.shape))
        if matrix.shape[1] > len(matrix):
            # A square matrix with the same reduced state.
            matrix = np.asarray(np.linalg.qr(matrix.T, mode="r")).T
        budget.charge(flops=6 * matrix.size * min(matrix.shape))
        vectors, roots, _ = np.linalg.svd(matrix, full_matrices=False)
        alive = roots > 1e-14
        lost = float(np.linalg.norm(roots[~alive]))
        return Spectrum(roots[alive][::-1] ** 2, vectors.T[alive][::-1], lost)
    density = _contract(gates, keep, budget) if len(keep) <= MAX_CONTRACTED else None
    if density is None:
        return None
    budget.charge(calls=8, flops=3 * len(density) ** 3)
    weights, vectors = np.linalg.eigh(density)
    return Spectrum(weights[weights > 0], vectors.T[weights > 0], _ROOT_ERROR)


def _contract(gates: Sequence[Gate], keep: Sequence[int], budget: Budget) -> Array | None:
    """The density matrix of `keep`, by contracting the circuit with its mirror image."""
    wire: dict[int, int] = {}
    tensors, legs = [], []
    count = 0
    for qubits, matrix, _ in gates:
        inputs = tuple(slice(None) if q in wire else 0 for q in qubits)
        tensors.append(matrix.reshape((2,) * (2 * len(qubits)))[(..., *inputs)])
        outputs = list(range(count, count := count + len(qubits)))
        legs.append(outputs + [wire[q] for q in qubits if q in wire])
        wire.update(zip(qubits, outputs, strict=True))
    traced = {leg for q, leg in wire.items() if q not in keep}
    tensors += [tensor.conj() for tensor in tensors]
    legs += [[leg if leg in traced else ~leg for leg in own] for own in legs]

    budget.charge(calls=6 * len(legs))
    order = _greedy_order([frozenset(own) for own in legs])
    if order is None:
        return None
    for i, j in order:
        shared = [leg for leg in legs[i] if leg in legs[j]]
        axes = [legs[i].index(leg) for leg in shared], [legs[j].index(leg) for leg in shared]
        tensors.append(np.tensordot(tensors[i], tensors[j], axes))
        legs.append([leg for leg in legs[i] + legs[j] if leg not in shared])
        moved = tensors[i].size + tensors[j].size + tensors[-1].size
        budget.charge(flops=(tensors[-1].size << len(shared)) + 12 * moved)
        tensors[i] = tensors[j] = np.empty(0)
    wanted = [wire[q] for q in keep] + [~wire[q] for q in keep]
    return (
        tensors[-1].transpose([legs[-1].index(leg) for leg in wanted]).reshape(2 ** len(keep), -1)
    )


def _greedy_order(legs: list[frozenset[int]]) -> list[tuple[int, int]] | None:
    """Pairs to contract, each result taking the next number; None if a tensor grows too large."""
    holders: dict[int, set[int]] = {}
    alive: set[int] = set()
    queue: list[tuple[int, int, int]] = []

    def enter(j: int) -> None:
        for i in {i for leg in legs[j] for i in holders.get(leg, ()) if i in alive}:
            growth = (1 << len(legs[i] ^ legs[j])) - (1 << len(legs[i])) - (1 << len(legs[j]))
            heapq.heappush(queue, (growth, i, j))
        for leg in legs[j]:
            holders.setdefault(leg, set()).add(j)
        alive.add(j)

    for j in range(len(legs)):
        enter(j)
    order = []
    while len(alive) > 1:
        i, j = heapq.heappop(queue)[1:] if queue else sorted(alive)[:2]
        if i in alive and j in alive:
            legs.append(legs[i] ^ legs[j])
            if len(legs[-1]) > _MAX_LEGS:
                return None
            alive -= {i, j}
            order.append((i, j))
            enter(len(legs) - 1)
    return order
