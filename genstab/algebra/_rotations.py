"""Turning a vector into many settings, and back.

With V_s the rotation into setting s, a table D_s of values on each setting's outcomes stands for
the operator Σ_s V_s†·diag(D_s)·V_s, which is applied here but never built.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import grouped, kronecker

Visitor = Callable[[Array, slice], object]
"""Is given V_s·vector as [setting, real or imaginary, outcome], and which settings those are."""

_AMPLITUDES_AT_ONCE = 1 << 14
"""Settings are turned in batches of about this many amplitudes, which fit a core's cache."""
_PIECE = 512
"""Columns in one matrix product. They stay in the cache, and BLAS starts no threads for so few."""
_LANES = 4
"""The batches are dealt into this many lanes, which threads take. A fixed number keeps the order
of every sum, and so its rounding, the same on any number of cores."""
_WORTH_THREADS = 1 << 18
"""With fewer amplitudes than this in all settings, starting threads takes longer than the work."""


class Rotations:
    """The rotations into some settings.

    A qubit's rotation is a phase and then a real matrix. So the matrix products, which are nearly
    all of the work, act on real and imaginary parts alike, at half the cost of complex ones.

    Args:
        axes: [setting, qubit, 3]: unit vectors. The outcome 0 is the state along the axis.
        precision: `np.float64` for a proof. `np.float32` is faster, and does for a search.
    """

    def __init__(self, axes: Array, precision: type[np.floating] = np.float64) -> None:
        self.count, size = axes.shape[:2]
        self.length = 1 << size
        self._real, self._complex = precision, np.result_type(precision, np.complex64)
        self._batch = min(self.count, max(1, _AMPLITUDES_AT_ONCE // self.length))
        x, y, z = np.moveaxis(axes, -1, 0)
        half = np.arctan2(np.hypot(x, y), z) / 2
        # cos(π/2) must be 0 and not 6e-17, whose powers underflow and slow a product down.
        cos, sin = np.sin(np.pi / 2 - half), np.sin(half)
        turns = np.stack([cos, sin, sin, -cos], axis=-1).reshape(self.count, size, 2, 2)
        self._groups = [group.astype(precision) for group in grouped(turns)]
        phase = np.exp(-1j * np.arctan2(y, x))
        phases = np.stack([np.ones_like(phase), phase], axis=-1).swapaxes(0, 1)[..., None]
        none = np.ones((self.count, 1, 1))
        self._first_phases = kronecker([none, *phases[: size // 2]]).astype(self._complex)
        self._last_phases = kronecker(phases[size // 2 :]).astype(self._complex).mT

    def visit(self, vector: Array, visitor: Visitor) -> None:
        """Show the visitor each batch of settings. Several threads may call it at once."""
        self._sweep(vector, visitor, back=False)

    def there_and_back(self, vector: Array, visitor: Visitor) -> Array:
        """Σ_s V_s†·(V_s·vector as the visitor leaves it)."""
        return self._sweep(vector, visitor, back=True)

    def probabilities(self, vector: Array) -> Array:
        """[setting, outcome]: the chances of measuring the vector, the first qubit leading."""
        chances = np.empty((self.count, self.length), self._real)
        self.visit(vector, lambda turned, batch: overlaps(turned, turned, chances[batch]))
        return chances

    def apply(self, tables: Array, vector: Array) -> Array:
        """The operator of tables [setting, outcome] times the vector."""
        return self.there_and_back(
            vector, lambda turned, batch: np.multiply(turned, tables[batch, None], out=turned)
        )

    def _sweep(self, vector: Array, visitor: Visitor, back: bool) -> Array:
        vector = vector.astype(self._complex, copy=False)
        batches = [slice(start, start + self._batch) for start in range(0, self.count, self._batch)]
        if self.count * self.length < _WORTH_THREADS:
            return self._lane(vector, visitor, back, batches)
        lanes = [batches[lane::_LANES] for lane in range(_LANES)]
        with ThreadPoolExecutor(cores()) as threads:
            totals = threads.map(functools.partial(self._lane, vector, visitor, back), lanes)
            return functools.reduce(np.add, totals)

    def _lane(self, vector: Array, visitor: Visitor, back: bool, batches: list[slice]) -> Array:
        # Fresh memory for each product would cost as much as the product, past 16 qubits.
        memory = np.empty((3, self._batch, self.length), self._complex)
        total = np.zeros(self.length, self._complex)
        for batch in batches:
            first, groups = self._first_phases[batch], [group[batch] for group in self._groups]
            phases, rows, spare = memory[:, : len(first)]
            np.multiply(first, self._last_phases[batch], out=phases.reshape(*first.shape[:2], -1))
            np.multiply(phases, vector, out=rows)
            rows, spare = rows.view(self._real), spare.view(self._real)
            # Each product moves its group's qubits from first to last. In the end they are in
            # order again, and the axis of real and imaginary parts has come to the front.
            for group in groups:
                np.matmul(_leading(rows, group).mT, group.mT[:, None], out=_trailing(spare, group))
                rows, spare = spare, rows
            visitor(rows.reshape(-1, 2, self.length), batch)
            if not back:
                continue
            for group in reversed(groups):
                np.matmul(group.mT[:, None], _trailing(rows, group).mT, out=_leading(spare, group))
                rows, spare = spare, rows
            np.conjugate(phases, out=phases)
            phases *= rows.view(self._complex)
            total += phases[0] if len(phases) == 1 else phases.sum(axis=0)
        return total


def _leading(rows: Array, group: Array) -> Array:
    """A view [row, piece, group's outcome, column] of rows in which the group comes first."""
    side = group.shape[-1]
    return rows.reshape(len(rows), side, -1, min(_PIECE, rows.shape[1] // side)).swapaxes(1, 2)


def _trailing(rows: Array, group: Array) -> Array:
    """A view [row, piece, column, group's outcome] of rows in which the group comes last."""
    side = group.shape[-1]
    return rows.reshape(len(rows), -1, min(_PIECE, rows.shape[1] // side), side)


def overlaps(left: Array, right: Array, out: Array | None = None) -> Array:
    """[setting, outcome]: Re(conj(left)·right), for vectors as a `Visitor` is given them."""
    return np.asarray(np.einsum("spx,spx->sx", left, right, out=out))


def with_contrast(chances: Array, contrast: float) -> Array:
    """Rows of probabilities, once each bit has been flipped with the chance (1 − contrast)/2.

    This is for a `Visitor`, and so works in pieces. Larger products would start BLAS's own threads,
    which then fight ours for the cores.
    """
    if contrast == 1:
        return chances
    for group in _flips(contrast, chances.shape[1].bit_length() - 1):
        flipped = _leading(chances, group).mT @ group.astype(chances.dtype)
        chances = flipped.reshape(chances.shape)
    return chances


@functools.lru_cache(maxsize=8)
def _flips(contrast: float, size: int) -> list[Array]:
    matrix = (1 + contrast * np.array([[1, -1], [-1, 1]])) / 2
    return grouped(np.broadcast_to(matrix, (1, size, 2, 2)))


def reach(tables: Array) -> float:
    """Σ_s max |D_s|, which bounds the norm of the tables' operator."""
    return float(np.maximum(tables.max(axis=1), -tables.min(axis=1)).sum(dtype=float))


def rounding_of_apply(tables: Array) -> float:
    """A bound on the norm of the error of `Rotations.apply` on a unit vector, in double precision.

    docs/methods/randomized.md derives it: 32 units for each qubit on the way there, as many on the
    way back, and one for each term of the sum.
    """
    units: int = 64 * (tables.shape[1].bit_length() - 1) + len(tables)
    return units * float(np.finfo(float).eps) * reach(tables)


def cores() -> int:
    """How many threads to use. The variable that limits NumPy's threads limits these too."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(_LANES, int(limit) if limit.isdecimal() else os.cpu_count() or 1))
