"""How close a product state can come to the subspace that a few stabilizers fix."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from genstab._budget import Budget
from genstab.algebra._dense import compose
from genstab.algebra._pauli import bits
from genstab.algebra._table import Array
from genstab.entanglement._measured import below
from genstab.entanglement._search import TIE

MAX_SUPPORT = 12
USELESS = 1 - 1e-6
"""No experiment beats a bound this high."""

_MAX_FLOPS = 8e9
_CHEAP = 1e8
"""Below this much arithmetic, every cut is worked out without first bounding it by its parts."""


class Local(NamedTuple):
    """A stabilizer on some axes of a window: its Pauli patterns in base 4, and their weights."""

    axes: tuple[int, ...]
    patterns: bytes
    weights: bytes


class Subspaces:
    """Bounds on ⟨∏ (1 + S)/2⟩ for separable states. Each distinct problem is solved once."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._bounds: dict[tuple[tuple[Local, ...], int], float] = {}
        self._tables: dict[tuple[Local, ...], Array] = {}

    def bound(self, stabilizers: Iterable[Local], core: int) -> float:
        """A bound for every cut that splits the axes in the mask `core`; 1 if none is found."""
        problem = tuple(sorted(stabilizers)), core
        if problem not in self._bounds and not self._budget.spent:
            self._bounds[problem] = self._solve(*problem)
        return self._bounds.get(problem, 1.0)

    def _solve(self, stabilizers: tuple[Local, ...], core: int) -> float:
        size = _size(stabilizers)
        sides = np.arange(2, 1 << size, 2)
        sides = sides[(sides & core != 0) & (sides & core != core)]
        costs = _costs(sides, size, len(stabilizers))
        ceilings = np.ones(len(sides))
        if costs.sum() > _CHEAP:
            for axes in dict.fromkeys(stabilizer.axes for stabilizer in stabilizers):
                inside = sum((sides >> axis & 1) << k for k, axis in enumerate(axes))
                ceilings = np.minimum(ceilings, self._table(_within(stabilizers, axes))[inside])
        # Cuts are worked out from the highest ceiling down, and the rest keep their ceilings.
        order = np.lexsort((costs, -ceilings.round(9)))
        allowance = np.where(ceilings[order] > USELESS, _MAX_FLOPS, _MAX_FLOPS / 8)
        order = order[np.cumsum(costs[order]) <= allowance]
        bound = float(np.delete(ceilings, order).max(initial=0))
        if bound > USELESS:
            return 1.0
        basis, error = _fixed_space(stabilizers, self._budget)
        for index in order:
            if bound + TIE < ceilings[index] and bound <= USELESS:
                operator = _transposed(basis, int(sides[index]), self._budget)
                if not below(operator, bound + TIE):
                    bound = max(bound, min(ceilings[index], _top(operator, self._budget)))
        return float(bound + error)

    def _table(self, stabilizers: tuple[Local, ...]) -> Array:
        """A bound for each side, by its mask. More projectors can only lower it."""
        if stabilizers not in self._tables:
            size = _size(stabilizers)
            table = self._tables[stabilizers] = np.ones(1 << size)
            sides = np.arange(2, 1 << size, 2)
            if _costs(sides, size, len(stabilizers)).sum() <= _MAX_FLOPS / 8:
                basis, error = _fixed_space(stabilizers, self._budget)
                for side in sides.tolist():
                    operator = _transposed(basis, side, self._budget)
                    table[side] = table[~side] = _top(operator, self._budget) + error
        return self._tables[stabilizers]


def _size(stabilizers: Sequence[Local]) -> int:
    return 1 + max(axis for stabilizer in stabilizers for axis in stabilizer.axes)


def _within(stabilizers: Sequence[Local], axes: tuple[int, ...]) -> tuple[Local, ...]:
    """The stabilizers that act on these axes alone, renumbered from 0."""
    return tuple(
        each._replace(axes=tuple(map(axes.index, each.axes)))
        for each in stabilizers
        if set(each.axes) <= set(axes)
    )


def _costs(sides: Array, size: int, count: int) -> Array:
    """The multiply-adds that `_transposed` and one factorisation take for each side."""
    ones = np.bitwise_count(sides).astype(float)
    first, second, third = np.sort(2 ** np.array([ones, size - ones, 0 * ones + size - count]), 0)
    return np.asarray((first * second) ** 2 * (first * second / 3 + third + 40))


def _transposed(basis: Array, side: int, budget: Budget) -> Array:
    """An operator whose top eigenvalue bounds a product state's weight in the subspace.

    That weight is the basis tensor's largest squared overlap with any a ⊗ b ⊗ c. The best vector
    on the longest axis can be eliminated, which leaves a positive operator on the other two, and
    its partial transpose takes the same values on products.
    """
    size = basis.ndim - 1
    order = [*bits(side), *bits(side ^ (1 << size) - 1), size]
    tensor = basis.transpose(order).reshape(1 << side.bit_count(), -1, basis.shape[-1])
    tensor = tensor.transpose(np.argsort(tensor.shape, kind="stable"))
    first, second, third = tensor.shape
    flat = tensor.reshape(-1, third)
    budget.charge(calls=5, flops=len(flat) ** 2 * (len(flat) / 3 + third + 40))
    square = (flat @ flat.conj().T).reshape(first, second, first, second)
    return np.asarray(square.swapaxes(0, 2).reshape(len(flat), -1))


def _top(operator: Array, budget: Budget) -> float:
    budget.charge(calls=2, flops=2 * len(operator) ** 3)
    return float(np.linalg.eigvalsh(operator)[-1])


def _fixed_space(stabilizers: Sequence[Local], budget: Budget) -> tuple[Array, float]:
    """An orthonormal basis on the last axis, and its projector's distance from the true one."""
    size = _size(stabilizers)
    rank = 1 << (size - len(stabilizers))
    shape = (2,) * size + (rank,)
    basis = np.random.default_rng(0).normal(size=(*shape, 2)).view(complex)[..., 0]
    budget.charge(calls=30 * len(stabilizers), flops=basis.size * 8 * rank)
    # The second round removes the rounding that an unlucky start has magnified.
    for _ in range(2):
        for stabilizer in stabilizers:
            basis = (basis + _applied(stabilizer, basis)) / 2
        basis = np.linalg.qr(basis.reshape(-1, rank))[0].reshape(shape)
    # Projectors of equal rank differ by what one leaves of the other's basis.
    residues = (np.linalg.norm(basis - _applied(each, basis)) / 2 for each in stabilizers)
    return basis, float(sum(residues))


def _applied(stabilizer: Local, basis: Array) -> Array:
    axes, front = stabilizer.axes, range(len(stabilizer.axes))
    moved = np.moveaxis(basis, axes, front)
    matrix = _matrix(len(axes), stabilizer.patterns, stabilizer.weights)
    return np.moveaxis((matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape), front, axes)


@functools.lru_cache(maxsize=MAX_SUPPORT)
def _matrix(size: int, patterns: bytes, weights: bytes) -> Array:
    row = np.zeros((1, 4**size))
    row[0, np.frombuffer(patterns, dtype=np.int64)] = np.frombuffer(weights)
    matrix: Array = compose(row, size)[0]
    return matrix
