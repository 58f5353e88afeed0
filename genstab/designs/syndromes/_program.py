"""The linear program for the costs, with cutting planes from states that are not entangled enough.

Each plane says that one state of a segment must cost at least 1. Nothing here is trusted: the costs
that come out are proved afterwards.
"""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from genstab._budget import Budget
from genstab._progress import progress
from genstab.algebra._pauli import mask_of
from genstab.algebra._table import Array
from genstab.designs.syndromes._certificate import Piece
from genstab.designs.syndromes._cones import eigenbasis
from genstab.designs.syndromes._layout import Layout, Option, options
from genstab.designs.syndromes._proving import Shortfall
from genstab.designs.syndromes._terms import Kinds, Terms, cost_of, generators_of
from genstab.numerics._biseparable import lowest_product
from genstab.states._noise import Noise
from genstab.states._projectors import Expression, Monomial, as_weight
from genstab.witnesses._expectation import expectation

_ALWAYS_WATCHED = 4  # qubits
_ROUNDS = 150
"""The most rounds of adding cutting planes."""
_GAP = 1e-3
"""Costs within this share of the optimum are good enough."""
_THRIFT = 1e-3
"""The share of its price that a weight pays for its size, so that none cancel for no gain."""
_LEAST_PRICE = 1e-9
"""Without noise, weights would otherwise be free."""
_GRIDS = (12, 120)
"""Denominators that are tried, so that the costs are plain fractions."""
_FINE_GRID = 10_000
"""The denominator if none of those does as well."""


class _Linear(NamedTuple):
    """A value for each syndrome of a segment, as `matrix @ weights[columns]`."""

    columns: Array
    matrix: Array


class _Watched(NamedTuple):
    piece: Piece
    costs: _Linear
    vectors: Array
    syndromes: Array

    def plane(self, chances: Array) -> _Linear:
        """The cost of a state with these chances of each eigenvector."""
        return _Linear(self.costs.columns, chances[None] @ self.costs.matrix[self.syndromes])


class CostProgram:
    """Weights for Σ weight·(1 − term) with the least mean under a noise. A kind has one weight.

    The cost may not fall when a cell beyond all failing ones fails as well. For a given syndrome
    of a segment it is then least if nothing else fails, which is linear in the weights.

    Attributes:
        prices: For each kind, the mean of its terms' 1 − term under the noise, summed.
    """

    def __init__(
        self, layout: Layout, kinds: Kinds, terms: Terms, noise: Noise, budget: Budget
    ) -> None:
        self._layout, self._terms, self._budget = layout, terms, budget
        self._seeds = itertools.count()
        _, firsts, self._column, counts = np.unique(
            [kinds.of(term)[0] for term in terms], True, True, True
        )
        samples = (cost_of(layout.state, [terms[first]], [1]) for first in firsts)
        means = [float(expectation(sample, noise)) for sample in samples]
        self.prices = counts * np.maximum(means, _LEAST_PRICE)
        self._holding = defaultdict(list)
        for index, term in enumerate(terms):
            for generator in generators_of(term):
                self._holding[generator].append(index)
        self._costs = functools.cache(self._segment_costs)
        self._watched: dict[tuple[Piece, bytes, bytes], _Watched] = {}
        self._planes: list[_Linear] = []
        self._rising: list[_Linear] = []
        self._inside: Array = np.ones(len(self.prices))
        distinct = {(shape, self._keys(g)): (g, shape) for g, shape in layout.segments}
        for generators, shape in distinct.values():
            columns, matrix = costs = self._costs(generators)
            rises = []
            for cells in (sorted(shape.cells), sorted(shape.cells, reverse=True)):
                grown = np.arange(len(matrix)) & np.cumsum([0, *cells])[:, None]
                rises += list(np.diff(matrix[grown], axis=0))
            self._rising.append(_Linear(columns, np.unique(np.concatenate(rises), axis=0)))
            smallest = min(choices[-1][1].cone.size for choices in options(shape))
            for *_, option in options(shape):
                if option[1].cone.size <= max(smallest, _ALWAYS_WATCHED):
                    self._watch(costs, option)

    def _keys(self, generators: tuple[int, ...]) -> tuple[tuple[int, Monomial], ...]:
        """The column of each term that meets a segment, and its checks on the segment's bits."""
        met = sorted({index for generator in generators for index in self._holding[generator]})
        return tuple(
            (
                int(self._column[index]),
                tuple(
                    mask_of(bit for bit, g in enumerate(generators) if check >> g + 1 & 1)
                    for check in self._terms[index]
                ),
            )
            for index in met
        )

    def _segment_costs(self, generators: tuple[int, ...]) -> _Linear:
        keys, syndromes = self._keys(generators), np.arange(1 << len(generators))
        columns = np.unique([column for column, _ in keys]).astype(int)
        matrix = np.zeros((len(syndromes), len(columns)))
        for column, checks in keys:
            fails = np.bitwise_count(syndromes[:, None] & checks) & 1
            matrix[:, np.searchsorted(columns, column)] += fails.any(axis=1)
        return _Linear(columns, matrix)

    def _watch(self, costs: _Linear, option: Option) -> _Watched:
        kept, piece = option
        matrix = costs.matrix[np.arange(len(costs.matrix)) & ~kept == 0]
        own = _Linear(costs.columns[matrix.any(axis=0)], matrix[:, matrix.any(axis=0)])
        if (key := (piece, own.columns.tobytes(), own.matrix.tobytes())) not in self._watched:
            self._watched[key] = _Watched(piece, own, *eigenbasis(piece.cone))
        return self._watched[key]

    def mend(self, shortfall: Shortfall) -> None:
        """Take in a cut that the last costs did not serve."""
        generators, shape = self._layout.segments[shortfall.segment]
        watched = self._watch(self._costs(generators), options(shape)[shortfall.cut][-1])
        chances = (watched.vectors.conj() * (shortfall.state @ watched.vectors)).sum(axis=0).real
        self._planes.append(watched.plane(chances))

    def _floor(self, weights: Array) -> float:
        """The least cost of any state found so far. New ones that cost under 1 become planes."""
        for watched in self._watched.values():
            (columns, matrix), vectors = watched.costs, watched.vectors
            values = (matrix @ weights[columns])[watched.syndromes]
            operator = (vectors * values) @ vectors.conj().T
            sides, seed = [watched.piece.side], next(self._seeds)
            found = lowest_product(operator, sides, starts=6, rounds=12, seed=seed)
            self._budget.charge(calls=120, flops=(10 * len(vectors) + 5000) * vectors.size)
            if found.value < 1 - _GAP / 10:
                self._planes.append(watched.plane(np.abs(found.vector @ vectors.conj()) ** 2))
        costs = (float((matrix @ weights[columns]).min()) for columns, matrix in self._planes)
        return min([1.0, *costs])

    def _relaxed(self) -> Array | None:
        """The best weights that the planes so far allow."""
        from scipy import optimize, sparse

        blocks = [*self._planes, *self._rising]
        widths = np.concatenate([[len(columns)] * len(matrix) for columns, matrix in blocks])
        rows = sparse.csr_array(
            (
                np.concatenate([matrix.ravel() for _, matrix in blocks]),
                np.concatenate([np.tile(columns, len(matrix)) for columns, matrix in blocks]),
                np.concatenate([[0], np.cumsum(widths)]),
            ),
            shape=(len(widths), len(self.prices)),
        )
        least = np.arange(len(widths)) < sum(len(matrix) for _, matrix in self._planes)
        prices = self.prices / self.prices.mean()
        result = optimize.linprog(
            np.concatenate([(_THRIFT + 1) * prices, (_THRIFT - 1) * prices]),
            sparse.hstack([-rows, rows]),
            -least.astype(float),
        )
        self._budget.charge(calls=300 + 0.5 * rows.nnz)
        return np.subtract(*np.split(result.x, 2)) if result.success else None

    def solve(self, to_beat: float, until: float) -> tuple[Expression, float] | None:
        """A cost of at least 1 on every state found, and its mean; None if that is too high.

        The program's own answers swing about, so states are sought half way between them and the
        best weights that have held so far. This stops when the budget has used `until`.
        """
        if (floor := self._floor(self._inside)) < 1e-6:
            return None
        inside, bound = self._inside / floor, 0.0
        outside = None
        for _ in progress(range(_ROUNDS), "finding costs"):
            if self._budget.used > until:
                break
            if (outside := self._relaxed()) is None or (
                bound := float(self.prices @ outside)
            ) >= to_beat:
                return None
            while self.prices @ inside > (1 + _GAP) * bound:
                middle = (inside + outside) / 2
                floor = self._floor(middle)
                inside = min(inside, middle / max(floor, 1e-6), key=self.prices.dot)
                if floor < 1 - _GAP / 4:
                    break
            else:
                break
        self._inside = inside
        steps, grid = self._rounded(inside, inside if outside is None else outside)
        weights = [as_weight(step) / grid for step in steps.astype(int).tolist()]
        cost = cost_of(self._layout.state, self._terms, (weights[c] for c in self._column))
        return cost, float(self.prices @ steps) / grid

    def _rounded(self, inside: Array, outside: Array) -> tuple[Array, int]:
        """Weights as multiples of a fraction: a plain one if that does as well."""
        for grid, weights in itertools.product(_GRIDS, (outside, inside)):
            steps = np.rint(weights * grid)
            if (
                self.prices @ steps <= grid * (1 + _GAP) * self.prices @ inside
                and all((matrix @ steps[columns]).min() >= 0 for columns, matrix in self._rising)
                and self._floor(steps / grid) > 1 - _GAP / 4
            ):
                return steps, grid
        # Rounding up makes no syndrome cheaper.
        return np.ceil(inside * _FINE_GRID - 1e-3), _FINE_GRID
