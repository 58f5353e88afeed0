"""Why the scores of a patch cannot be low on a state that is separable across one cut."""

from __future__ import annotations

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array, read_only
from genstab.algebra._tensor import kronecker
from genstab.verdict.criteria._rounding import ROUNDING
from genstab.verdict.criteria._transpose import separable_floor

MAX_QUBITS = 8


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise GenstabError(f"the global-axis tests are damaged: {fault}; design them again")


def outcome_basis(axis: Array, size: int) -> Array:
    """A column for each outcome of `size` qubits along the axis, the first most significant."""
    plus_then_minus = np.linalg.eigh(np.tensordot(-axis, PAULI_MATRICES[1:], 1))[1]
    return kronecker([plus_then_minus] * size)


@attrs.frozen(eq=False)
class CutScores:
    """A score for each axis and outcome of a patch. Their means add up to at least `floor` on
    every state that is separable across `side`.

    Attributes:
        axes: [axis, 3]: unit vectors.
        side: Some but not all of the patch's qubits, by their places in it.
        values: [axis, outcome].
        root: A factor of the positive Q for which the scores' operator less Q^T is positive.
    """

    axes: Array = attrs.field(converter=read_only)
    side: tuple[int, ...]
    values: Array = attrs.field(converter=read_only)
    root: Array = attrs.field(converter=read_only)
    floor: float = attrs.field(init=False)

    @property
    def assumptions(self) -> tuple[str, ...]:
        return ()

    @property
    def size(self) -> int:
        """The qubits of the patch."""
        return int(self.values.shape[1]).bit_length() - 1

    @floor.default
    def _proved_floor(self) -> float:
        axes, values, root = self.axes, self.values, self.root
        require(axes.ndim == values.ndim == root.ndim == 2, "an array is no table")
        require(axes.dtype == values.dtype == float, "the scores or axes are not real numbers")
        require(axes.shape == (len(values), 3) and len(axes) > 0, "the scores do not fit the axes")
        require(bool(np.abs(np.linalg.norm(axes, axis=1) - 1).max() < 1e-12), "an axis is not unit")
        require(2 <= (size := self.size) <= MAX_QUBITS, "a patch has too few or too many qubits")
        require(
            root.shape[1] <= len(root) == values.shape[1] == 1 << size, "an array's size is off"
        )
        places = set(self.side)
        require(
            set() < places < set(range(size)) and len(places) == len(self.side), "a cut is void"
        )
        bases = (outcome_basis(axis, size) for axis in axes)
        matrix = sum(
            (basis * row) @ basis.conj().T for basis, row in zip(bases, values, strict=True)
        )
        floor = separable_floor(np.asarray(matrix), root.astype(complex), self.side)
        require(bool(np.isfinite(floor)), "a number is not finite")
        return float(floor - ROUNDING * np.abs(values).max(axis=1).sum())
