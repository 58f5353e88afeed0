"""A target as a matrix product, for states that have little entanglement in any order of qubits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array
from genstab.gates._numeric import Block

_MAX_BOND = 64
_MAX_ENTRIES = 1 << 18
_DUST = 1e-8
_SECONDS = 4.0
_SWAP = np.eye(4)[[0, 2, 1, 3]]


class MatrixProduct(NamedTuple):
    """Tensors [left, bit, right], all but the first of them isometries from the left bond.

    Attributes:
        qubits: The qubit of each tensor. Those that no gate touches are left out.
        error: A bound on the distance from the true vector.
    """

    tensors: list[Array]
    qubits: list[int]
    error: float


class _TooWide(Exception):
    pass


def matrix_product(blocks: Sequence[Block]) -> MatrixProduct | None:
    """What the blocks make of |0…0⟩, or None if that takes wide bonds or too long."""
    line = _Line()
    try:
        for block in blocks:
            line.apply(block)
    except _TooWide:
        return None
    line.focus(0)
    return MatrixProduct(line.tensors, line.qubits, line.error)


class _Line:
    """The tensors are isometries toward `centre`, so that a dropped weight is a true distance."""

    def __init__(self) -> None:
        self.tensors: list[Array] = []
        self.qubits: list[int] = []
        self.centre, self.error, self._budget = 0, 0.0, Budget(_SECONDS)

    def apply(self, block: Block) -> None:
        places = sorted(self.qubits.index(q) for q in block.qubits if q in self.qubits)
        first = places[0] if places else len(self.qubits)
        for goal, place in enumerate(places, start=first):
            for left in reversed(range(goal, place)):
                self._act(left, _SWAP)
                self.qubits[left : left + 2] = self.qubits[left + 1], self.qubits[left]
        # A qubit that is still |0⟩ can be put in anywhere.
        for place, qubit in enumerate(set(block.qubits) - set(self.qubits), first + len(places)):
            bond = self.tensors[place - 1].shape[2] if place else 1
            self.tensors.insert(place, np.einsum("lr,s->lsr", np.eye(bond), [1 + 0j, 0]))
            self.qubits.insert(place, qubit)
            self.centre += place <= self.centre < len(self.qubits) - 1
        size = len(block.qubits)
        order = [block.qubits.index(qubit) for qubit in self.qubits[first : first + size]]
        gate = block.unitary.reshape([2] * (2 * size)).transpose(*order, *(size + k for k in order))
        self._act(first, gate.reshape(block.unitary.shape))

    def focus(self, place: int) -> None:
        tensors = self.tensors
        for here in range(self.centre, place):
            kept, rest = np.linalg.qr(tensors[here].reshape(-1, tensors[here].shape[2]))
            tensors[here] = kept.reshape(len(tensors[here]), 2, -1)
            tensors[here + 1] = np.tensordot(rest, tensors[here + 1], 1)
        for here in range(self.centre, place, -1):
            kept, rest = np.linalg.qr(tensors[here].reshape(len(tensors[here]), -1).T)
            tensors[here] = kept.T.reshape(-1, 2, tensors[here].shape[2])
            tensors[here - 1] = tensors[here - 1] @ rest.T
        self._budget.charge(calls=5 * abs(place - self.centre))
        self.centre = place

    def _act(self, first: int, gate: Array) -> None:
        last = first + len(gate).bit_length() - 2
        self.focus(min(max(self.centre, first), last))
        left, right = len(self.tensors[first]), self.tensors[last].shape[2]
        if left * len(gate) * right > _MAX_ENTRIES or self._budget.spent:
            raise _TooWide
        joined = self.tensors[first]
        for tensor in self.tensors[first + 1 : last + 1]:
            joined = joined.reshape(-1, len(tensor)) @ tensor.reshape(len(tensor), -1)
        joined = gate @ joined.reshape(left, -1, right)
        for place in range(last, first, -1):
            rows, weights, columns = np.linalg.svd(joined.reshape(-1, 2 * right), False)
            self._budget.charge(calls=8, flops=20 * joined.size * len(weights))
            if (bond := int(np.count_nonzero(weights > _DUST))) > _MAX_BOND:
                raise _TooWide
            self.error += float(np.linalg.norm(weights[bond:]))
            self.tensors[place] = columns[:bond].reshape(bond, 2, right)
            joined, right = rows[:, :bond] * weights[:bond], bond
        self.tensors[first], self.centre = joined.reshape(left, 2, right), first
