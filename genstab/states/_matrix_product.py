"""A target as a matrix product, for states that have little entanglement in any order of qubits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array
from genstab.algebra._tensor import apply_gate
from genstab.gates._numeric import Block

_MAX_BOND = 64
_MAX_ENTRIES = _MAX_BOND**2 << 8
"""The most numbers under one gate: eight qubits between two of the widest bonds."""
_DUST = 1e-8
"""Smaller Schmidt coefficients are left out, and counted as error."""
_SECONDS = 4.0
"""The estimated work after which a state is taken to be too entangled."""
_FREE_SECONDS = 0.25
"""Estimated work that no time limit cuts short, so that a simple state is always known."""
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


class TooWide(Exception):
    """A bond has grown past what a matrix product may have."""


def apply_to_sites(
    sites: list[Array], places: Sequence[int], gate: Array, weights: Array, negligible: float
) -> list[tuple[Array, float]]:
    """Apply a gate to tensors [left, bit, right] in place, and split them and those between again.

    This is Hastings' update (arXiv:0903.3253), which never divides by a small Schmidt coefficient.

    Args:
        sites: Those past the gate must be isometries from the left bond. All but the gate's first
            come out so.
        places: Of the gate's qubits.
        gate: A unitary.
        weights: The length of the orthogonal vectors that the bond left of the gate stands for.
        negligible: Smaller Schmidt coefficients are dropped.

    Returns:
        For each bond under the gate, its Schmidt coefficients and the norm of those dropped.

    Raises:
        TooWide: If a bond, or all that lies under the gate, is too large.
    """
    first, last = min(places), max(places)
    if len(sites[first]) * sites[last].shape[2] << last - first + 1 > _MAX_ENTRIES:
        raise TooWide
    joined = sites[first]
    for site in sites[first + 1 : last + 1]:
        joined = np.tensordot(joined, site, 1)
    joined = apply_gate(joined, gate, [1 + place - first for place in places])
    bonds = []
    for place in range(last, first, -1):
        matrix = joined.reshape(-1, 2 * joined.shape[-1])
        weighted = np.repeat(weights, len(matrix) // len(joined))[:, None] * matrix
        _, values, rows = np.linalg.svd(weighted, full_matrices=False)
        if (bond := int(np.count_nonzero(values > negligible))) > _MAX_BOND:
            raise TooWide
        bonds.append((values[:bond], math.hypot(*values[bond:])))
        sites[place] = rows[:bond].reshape(bond, 2, -1)
        joined = (matrix @ rows[:bond].conj().T).reshape(*joined.shape[:-2], bond)
    sites[first] = joined
    return bonds[::-1]


def matrix_product(blocks: Sequence[Block], clock: Budget | None = None) -> MatrixProduct | None:
    """What the blocks make of |0…0⟩, or None if that takes wide bonds or too long."""
    line = _Line(clock)
    try:
        for block in blocks:
            line.gather(block.qubits)
            line.act([line.qubits.index(qubit) for qubit in block.qubits], block.unitary)
    except TooWide:
        return None
    line.focus(0)
    return MatrixProduct(line.tensors, line.qubits, line.error)


class _Line:
    """The tensors are isometries toward `centre`, so that a dropped weight is a true distance."""

    def __init__(self, clock: Budget | None) -> None:
        self._clock = clock
        self.tensors: list[Array] = []
        self.qubits: list[int] = []
        self.centre, self.error, self._budget = 0, 0.0, Budget(_SECONDS)

    def gather(self, qubits: Sequence[int]) -> None:
        """Make these qubits neighbours, by swaps."""
        places = sorted(self.qubits.index(q) for q in qubits if q in self.qubits)
        first = places[0] if places else len(self.qubits)
        for goal, place in enumerate(places, start=first):
            for left in reversed(range(goal, place)):
                self.act([left, left + 1], _SWAP)
                self.qubits[left : left + 2] = self.qubits[left + 1], self.qubits[left]
        # A qubit that is still |0⟩ can be put in anywhere.
        for place, qubit in enumerate(set(qubits) - set(self.qubits), first + len(places)):
            bond = self.tensors[place - 1].shape[2] if place else 1
            self.tensors.insert(place, np.einsum("lr,s->lsr", np.eye(bond), [1 + 0j, 0]))
            self.qubits.insert(place, qubit)
            if place <= self.centre < len(self.qubits) - 1:
                self.centre += 1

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

    def act(self, places: Sequence[int], gate: Array) -> None:
        """Apply a gate on neighbouring places."""
        is_late = self._clock is not None and self._clock.spent
        if self._budget.spent or (is_late and self._budget.used > _FREE_SECONDS):
            raise TooWide
        first, last = min(places), max(places)
        self.focus(min(max(self.centre, first), last))
        left, right = len(self.tensors[first]), self.tensors[last].shape[2]
        bonds = apply_to_sites(self.tensors, places, gate, np.ones(left), _DUST)
        self.centre = first
        for kept, dropped in reversed(bonds):
            rows, columns = left << last - first, 2 * right
            self._budget.charge(calls=8, flops=20 * rows * columns * min(rows, columns))
            self.error += dropped
            last, right = last - 1, len(kept)
