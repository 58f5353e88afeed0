"""A score for each axis and number of ones, checked to add up to at most |ψ⟩⟨ψ|."""

from __future__ import annotations

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._spin import block_of
from genstab.algebra._table import Array
from genstab.states._symmetric import Symmetric
from genstab.verdict.criteria._observable import ByWeight, Lookup, Observable, Part
from genstab.verdict.criteria._rounding import eigenvalue_margin


@attrs.frozen(eq=False)
class Scores:
    """B = constant + Σ values[axis, k]·[k ones along that axis], with the largest safe constant.

    Attributes:
        axes: [axis, 3]: unit vectors, as the symmetric state sees them.
        constant: The least eigenvalue of |ψ⟩⟨ψ| less the sum, so whatever the axes miss of the
            projector is taken off here. So are rounding and the target's distance from symmetry.
        shortfall: The most by which any state's fidelity exceeds its mean of B.
    """

    target: Symmetric
    axes: Array
    values: Array
    _gap: tuple[float, float] = attrs.field(init=False)

    @property
    def constant(self) -> float:
        return self._gap[0]

    @property
    def shortfall(self) -> float:
        return self._gap[1] - self._gap[0]

    @_gap.default
    def _eigenvalues(self) -> tuple[float, float]:
        """Bounds on the least and the largest eigenvalue of |ψ⟩⟨ψ| less the sum."""
        amplitudes, count = self.target.amplitudes, len(self.axes)
        if (
            self.axes.shape != (count, 3)
            or self.values.shape != (count, len(amplitudes))
            or not np.abs(np.linalg.norm(self.axes, axis=1) - 1).max(initial=0) < 1e-14
            or not 1e-12 < (total := np.abs(self.values).max(axis=1).sum()) < 1e12
        ):
            raise GenstabError("the scores of the global axes are damaged; design them again")
        least, largest = np.inf, -np.inf
        for size in range(len(amplitudes), 0, -2):
            gap = -block_of(size, self.axes, self.values)
            if size == len(amplitudes):
                gap += np.outer(amplitudes, amplitudes.conj())
            values = np.linalg.eigvalsh(gap)
            least, largest = min(least, values[0]), max(largest, values[-1])
        margin = eigenvalue_margin(len(amplitudes), 1 + total) + self.target.distance
        return float(least - margin), float(largest + margin)

    def laboratory_axes(self) -> Array:
        """[axis, qubit, 3]."""
        return np.asarray(np.einsum("qij,sj->sqi", self.target.rotations, self.axes))

    def observable(self, moments: Array) -> Observable:
        """B, with each score in the form that is cheapest to correct for readout errors.

        `moments` is a guess of each score's mean and variance.
        """
        size = self.values.shape[1] - 1
        qubits, signs = np.arange(size), (-1.0) ** np.arange(size + 1)
        ends = np.array([[0] * size, [1] * size], dtype=np.uint8)
        rotated, parts = [], list[Part]()
        for axes, values, guess in zip(self.laboratory_axes(), self.values, moments, strict=True):
            if (values == values[0] * signs).all():
                rotated.append((float(values[0]), axes))
            elif values[1:-1].any():
                parts.append(ByWeight(qubits, axes, values, tuple(guess)))
            else:
                parts.append(Lookup(qubits, axes, values[[0, -1]], ends, tuple(guess)))
        observable = Observable.of_parts(size, tuple(parts), self.constant)
        return attrs.evolve(observable, rotated=tuple(rotated))
