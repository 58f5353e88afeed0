"""Minimising over states whose partial transpose is positive. This only proposes certificates."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array
from genstab.verdict.criteria._transpose import partial_transpose, separable_floor

_RELAXATION = 1.7
"""Each step goes this far past its aim. Anything below 2 converges, and over 1 does so sooner."""
_UNITS = (2**-5, 2**-7, 2**-10, 2**-14)
"""The steps that a root is rounded to, the coarsest first."""
_NOISE = 1e-5
"""What single precision cannot tell from 0, beside the largest entry."""


def _odd(dimension: int) -> Array:
    return np.asarray(np.bitwise_count(np.arange(dimension)) & 1, dtype=bool)


def has_parities(matrix: Array) -> bool:
    """Whether the matrix commutes with X on every qubit and with Z on every qubit."""
    odd, small = _odd(len(matrix)), _NOISE * np.abs(matrix).max()
    mixed = np.abs(matrix[np.ix_(odd, ~odd)]).max()
    return bool(max(mixed, np.abs(matrix - matrix[::-1, ::-1]).max()) <= small)


def _clipped(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    scaled = vectors * np.maximum(values, 0)[..., None, :]
    return np.asarray(scaled @ vectors.conj().swapaxes(-1, -2))


class _Blocks:
    """The blocks of matrices that `has_parities` holds for, or else the matrices themselves."""

    def __init__(self, dimension: int, parities: bool) -> None:
        odd, half = _odd(dimension), dimension // 2
        self._split = parities and dimension >= 32
        # On an odd number of qubits, X on all swaps the two parities. Else it halves each.
        self._halved = not odd[-1]
        rows = (
            np.array([np.flatnonzero(~odd[:half]), np.flatnonzero(odd[:half])])
            if self._halved
            else np.flatnonzero(~odd)[None]
        )
        self._same = rows[:, :, None] * dimension + rows[:, None, :]
        self._across = rows[:, :, None] * dimension + dimension - 1 - rows[:, None, :]
        self.size = rows.shape[1] if self._split else dimension

    def of(self, matrices: Array) -> Array:
        if not self._split:
            return matrices[:, None]
        flat = matrices.reshape(len(matrices), -1)
        if not self._halved:
            return np.asarray(flat[:, self._same])
        same, across = flat[:, self._same], flat[:, self._across]
        return np.concatenate([same + across, same - across], axis=1)

    def positive_part(self, matrices: Array) -> Array:
        blocks = _clipped(self.of(matrices))
        if not self._split:
            return blocks[:, 0]
        flat = np.zeros_like(matrices).reshape(len(matrices), -1)
        if self._halved:
            flat[:, self._same] = (blocks[:, :2] + blocks[:, 2:]) / 2
            flat[:, self._across] = (blocks[:, :2] - blocks[:, 2:]) / 2
        else:
            flat[:, self._same] = blocks
        return (flat + flat[:, ::-1]).reshape(matrices.shape)


class Splitting:
    """The alternating direction method of multipliers, in single precision, for one cut.

    One copy of a matrix is kept positive, and another has a positive partial transpose. A third
    minimises the caller's function near those two. The multiplier of the second is the Q of a
    certificate, at every step.

    Attributes:
        state: The third copy. It tends to the minimum, and is only then positive.
        stiffness: The weight of the squared distance between copies.
    """

    def __init__(
        self, start: Array, side: Sequence[int], parities: bool, stiffness: float, budget: Budget
    ) -> None:
        self.state = start.astype(np.complex64 if np.iscomplexobj(start) else np.float32)
        self.stiffness, self._side, self._budget = stiffness, side, budget
        self._parities, self._blocks = parities, _Blocks(len(start), parities)
        self._points = self._copies(self.state)
        self._positive = self._blocks.positive_part(self._points)

    def _copies(self, matrix: Array) -> Array:
        return np.array([matrix, partial_transpose(matrix, self._side)])

    def run(self, nearest: Callable[[Array, float], Array], steps: int) -> None:
        """`nearest(v, s)` minimises the function plus s·‖x − v‖²/2 over all x of trace 1."""
        for _ in range(steps):
            plain, turned = 2 * self._positive - self._points
            centre = (plain + partial_transpose(turned, self._side)) / 2
            self.state = nearest(centre, 2 * self.stiffness).astype(centre.dtype, copy=False)
            self._points += _RELAXATION * (self._copies(self.state) - self._positive)
            self._positive = self._blocks.positive_part(self._points)
        work = (14 if np.iscomplexobj(self.state) else 5) * self._blocks.size**2 + 60 * len(plain)
        self._budget.charge(calls=12 * steps, flops=steps * len(plain) * work)

    def rebalance(self) -> None:
        """Set the stiffness so that the copies and the multipliers are of one size."""
        multipliers = self._positive - self._points
        ratio = np.linalg.norm(multipliers) / (np.linalg.norm(self._positive) + 1e-20)
        factor = float(np.clip(ratio, 0.25, 4))
        self.stiffness *= factor
        self._points = self._positive - multipliers / factor

    @property
    def _multiplier(self) -> Array:
        return np.asarray(self.stiffness * (self._positive[1] - self._points[1]))

    def floor(self, cost: Array) -> float:
        """About what `separable_floor` will make of the cost and `root`."""
        rest = cost - partial_transpose(self._multiplier, self._side)
        return float(np.linalg.eigvalsh(self._blocks.of(rest[None])).min())

    def root(self) -> Array:
        """A factor of Q, with as many columns as its rank."""
        # Taken block by block, half of its entries are 0.
        root, odd = np.zeros_like(self._multiplier), _odd(len(self.state))
        for rows in (odd, ~odd) if self._parities else (odd | ~odd,):
            values, vectors = np.linalg.eigh(self._multiplier[np.ix_(rows, rows)])
            root[np.ix_(rows, rows)] = vectors * np.sqrt(np.maximum(values, 0))
        weights = np.linalg.norm(root, axis=0) ** 2
        return np.asarray(root[:, weights > _NOISE * weights.max()])


def transposable(state: Array, side: tuple[int, ...]) -> Array:
    """The state, with as much white noise as makes it and its partial transpose positive."""
    lowest = np.linalg.eigvalsh([state, partial_transpose(state, side)]).min()
    mixed = state - min(lowest, 0) * np.eye(len(state))
    return np.asarray(mixed / np.trace(mixed).real)


def coarse(root: Array, cost: Array, side: tuple[int, ...], floor: float) -> Array:
    """The root with few digits, as long as it proves the floor, so that files are small."""
    for unit in _UNITS:
        rounded = np.round(root / unit) * unit + 0
        rounded = rounded[:, rounded.any(axis=0)]
        if separable_floor(cost, rounded, side) >= floor:
            return np.asarray(rounded)
    return root
