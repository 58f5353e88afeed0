"""The scores that tell a patch's outcomes from those of every separable state in fewest shots.

Among states with a positive partial transpose, find the one whose outcomes are nearest to the
expected ones in χ². The best score of an outcome is how much likelier it is on that state, and χ²
is the squared number of standard errors that each shot then adds.
"""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array
from genstab.algebra._tensor import kronecker
from genstab.designs.global_axes._certificate import CutScores, outcome_basis
from genstab.numerics._splitting import Splitting, coarse, has_parities, transposable

_RARE = 0.1
"""Outcomes count as this much likelier, beside the average one, which keeps their scores small."""
_STEPS = 12
"""Steps of the search between two checks of what it proves."""
_ROUNDS = 30
"""The most such checks."""
_CLOSE = 0.85
"""Scores with this share of the greatest possible strength are good enough."""


class Proposal(NamedTuple):
    """Scores that are not checked yet, and the squared standard errors that one shot adds."""

    strength: float
    side: tuple[int, ...]
    values: Array
    root: Array
    floor: float


class Reading:
    """The linear map from a patch's state to the chances of its outcomes along some axes."""

    def __init__(self, axes: Array, shares: Array, size: int) -> None:
        self.axes, self.shares, self.dimension = axes, shares, 1 << size
        self._halves = 1 << size // 2, 1 << size - size // 2

        def projectors(count: int) -> Array:
            bases = np.array([outcome_basis(axis, count) for axis in axes], dtype=np.complex64)
            entries: Array = np.einsum("sio,sjo->soij", bases.conj(), bases)
            return entries.reshape(len(axes), 1 << count, -1)

        # The map is a product over qubits, so it is applied to one half of them at a time.
        self._left, self._right = projectors(size // 2), projectors(size - size // 2)
        self._size = size

    def chances(self, state: Array) -> Array:
        a, b = self._halves
        paired = state.reshape(a, b, a, b).swapaxes(1, 2).reshape(a * a, b * b)
        found = self._left @ paired @ self._right.swapaxes(1, 2)
        return np.asarray(found.real.reshape(len(self.axes), -1))

    def operator(self, values: Array) -> Array:
        a, b = self._halves
        half = values.reshape(-1, a, b).astype(np.complex64) @ self._right
        paired = self._left.reshape(-1, a * a).T @ half.reshape(-1, b * b)
        return np.asarray(paired.reshape(a, a, b, b).swapaxes(1, 2).reshape(a * b, -1).conj())

    @functools.cached_property
    def overlaps(self) -> Array:
        """Between the traceless parts of the outcomes' projectors."""

        def block(cosine: float) -> Array:
            one = np.array([[1 + cosine, 1 - cosine], [1 - cosine, 1 + cosine]]) / 2
            return kronecker([one] * self._size)

        blocks = [list(map(block, row)) for row in self.axes @ self.axes.T]
        return np.block(blocks) - 1 / self.dimension

    @functools.cached_property
    def is_even(self) -> bool:
        """Whether reversing X, Y or Z maps the axes onto themselves."""
        mirrored = self.axes * (1 - 2 * np.eye(3))[:, None]
        return bool((np.abs(mirrored @ self.axes.T).max(axis=2) > 1 - 1e-9).all())


class Scorer:
    """Proposes scores for each cut of one patch."""

    def __init__(self, reading: Reading, chances: Array, budget: Budget) -> None:
        self._reading, self._chances, self._budget = reading, chances, budget
        self._weights = reading.shares[:, None] / (chances + _RARE / reading.dimension)
        seen = reading.operator(chances)
        alike = reading.is_even and all(
            abs(one - two) < 1e-9 for one, two in itertools.pairwise(reading.shares)
        )
        # Three axes at most are X, Y and Z, which a reversal leaves in place, whatever their shots.
        alike |= reading.is_even and bool((np.abs(reading.axes).max(axis=1) > 1 - 1e-9).all())
        self._real = alike and bool(np.abs(seen.imag).max() < 1e-6)
        self._parities = alike and has_parities(seen)
        roots = np.sqrt(self._weights).ravel()
        self._curvatures, vectors = np.linalg.eigh(roots[:, None] * reading.overlaps * roots)
        self._modes = (roots[:, None] * vectors).astype(np.float32)
        budget.charge(calls=50, flops=2 * len(roots) ** 3)

    def _operator(self, values: Array) -> Array:
        matrix = self._reading.operator(values)
        return matrix.real if self._real else matrix

    def _strength(self, values: Array, floor: float) -> float:
        means = (self._chances * values).sum(axis=1)
        variances = (self._chances * values**2).sum(axis=1) - means**2
        rare = _RARE * values.var(axis=1)
        spread = ((variances + rare) / self._reading.shares).sum()
        return float(max(floor - means.sum(), 0) ** 2 / spread) if spread > 0 else 0.0

    def propose(self, side: tuple[int, ...], ample: float, useless: float) -> Proposal | None:
        """The search ends at the strength `ample`, and gives up if it cannot pass `useless`."""
        reading, dimension = self._reading, self._reading.dimension
        identity = np.eye(dimension, dtype=np.float32 if self._real else np.complex64)
        values = np.zeros_like(self._chances)

        def nearest(centre: Array, stiffness: float) -> Array:
            centre = centre + (1 - np.trace(centre).real) / dimension * identity
            off = (reading.chances(centre) - self._chances).astype(np.float32).ravel() @ self._modes
            damped = (off / (1 + self._curvatures / stiffness)).astype(np.float32)
            values[:] = (self._modes @ damped).reshape(values.shape)
            values[:] -= values.mean(axis=1, keepdims=True)
            return np.asarray(centre - self._operator(values) / np.float32(stiffness))

        search = Splitting(identity / dimension, side, self._parities, dimension / 10, self._budget)
        best = None
        for _ in range(_ROUNDS):
            search.run(nearest, _STEPS)
            self._budget.charge(calls=10 * _STEPS, flops=_STEPS * 2 * self._modes.size)
            floor = search.floor(self._operator(values))
            if (strength := self._strength(values, floor)) > (best.strength if best else useless):
                best = Proposal(strength, side, values.copy(), search.root(), floor)
            off = reading.chances(transposable(search.state, side)) - self._chances
            most = float((self._weights * off**2).sum())
            if most < useless or strength > min(ample, _CLOSE * most) or self._budget.spent:
                break
            search.rebalance()
        return best

    def checked(self, proposal: Proposal) -> CutScores:
        """The proposal, scaled so that the expected outcomes cost 0 and the floor is near 1."""
        means = (self._chances * proposal.values).sum(axis=1, keepdims=True)
        lead = proposal.floor - means.sum()
        values = ((proposal.values - means) / lead).astype(np.float32).astype(float)
        root = proposal.root / np.float32(np.sqrt(lead))
        root = coarse(root, self._operator(values), proposal.side, 0.99)
        return CutScores(self._reading.axes, proposal.side, values, root)
