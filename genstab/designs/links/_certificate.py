"""A link test, and the check that its verdict rests on.

Read some qubits C, each along one axis, with outcome z. If the state is separable across any cut
between two other qubits, the pair that is left is separable too, for every z. So
W = Σ_z |z⟩⟨z| ⊗ W_z has a mean of at least 0, provided that each W_z has on every separable pair.

Reading C is local across each such cut, so the pair's mean negativity is at most that of the cut
(Vidal and Werner, Phys. Rev. A 65, 032314). A negative mean of W therefore bounds that too.
"""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array, read_only
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Lookup, Observable
from genstab.verdict.criteria._transpose import separable_floor

_FRAME_SLACK = 1e-12
"""How far a frame may be from orthonormal. The floor pays for it a hundred times over."""
_SHORTFALL = 1e-6
"""Scores that rounding leaves this far below 0 are taken, and lower the floor by as much."""
_DENSE_QUBITS = 10
"""With up to this many conditions, a table lists every outcome however few have a score."""
_PROJECTORS = (PAULI_MATRICES[0] + np.multiply.outer([1, -1], PAULI_MATRICES)) / 2


def damaged(fault: str) -> GenstabError:
    return GenstabError(f"a link test {fault}; design it again")


def floors(letters: Array, values: Array, roots: Array) -> Array:
    """For each z, a value that W_z reaches on every separable pair. Arguments are as in `Scores`.

    W_z is built from the values that the shots are scored by. It is written as if each qubit's
    three axes were X, Y and Z: rotating or reflecting a Bloch sphere keeps a pair separable.
    """
    first, second = _PROJECTORS[:, letters[:, 0]], _PROJECTORS[:, letters[:, 1]]
    projectors = np.einsum("srab,trcd->rstacbd", first, second).reshape(-1, 4, 4)
    witnesses = np.tensordot(values.reshape(len(values), -1).astype(float), projectors, 1)
    return separable_floor(witnesses, roots.astype(float) @ np.array([[1], [1j]]), [1])


@attrs.frozen(eq=False, slots=False)
class Scores:
    """The two-qubit witnesses W_z, as a score for each shot. They are checked when they are made.

    Attributes:
        outcomes: [z, conditioning qubit]: distinct rows of bits. Any other outcome scores 0.
        letters: [setting, 2]: the pair's letters, from 1 to 3.
        values: [z, setting, outcome of the pair]. The mean of W is the sum of the settings' means.
        roots: [z, 4, 2]: real and imaginary parts of a vector r with W_z ≥ (r·r†)^T.
    """

    outcomes: Array = attrs.field(converter=read_only)
    letters: Array = attrs.field(converter=read_only)
    values: Array = attrs.field(converter=read_only)
    roots: Array = attrs.field(converter=read_only)
    floor: float = attrs.field(init=False)

    @floor.default
    def _checked_floor(self) -> float:
        outcomes, letters, values = self.outcomes, self.letters, self.values
        if not (
            outcomes.ndim == letters.ndim == 2
            and outcomes.dtype == letters.dtype == np.uint8
            and values.dtype.kind == self.roots.dtype.kind == "f"
            and values.size
            and values.shape == (len(outcomes), len(letters), 4)
            and self.roots.shape == (len(outcomes), 4, 2)
            and letters.shape[1] == 2
            and np.isin(letters, (1, 2, 3)).all()
            and len(np.unique(letters, axis=0)) == len(letters)
            and (outcomes <= 1).all()
            and len(set(map(bytes, outcomes))) == len(outcomes)
            and (np.abs(values) <= 2).all()
        ):
            raise damaged("has tables that do not fit together")
        least = float(floors(letters, values, self.roots).min())
        if not least >= -_SHORTFALL:
            raise damaged(f"can give {least:.3g} on a separable pair, so it proves nothing")
        return 1 + min(least, 0) - 100 * _FRAME_SLACK * len(letters)

    @functools.cached_property
    def negativity_scale(self) -> float | None:
        """The largest ‖r‖². A pair of negativity N gives (r·r†)^T a mean of at least −N·‖r‖²."""
        return float(np.square(self.roots, dtype=float).sum(axis=(1, 2)).max()) or None

    @functools.cached_property
    def tables(self) -> tuple[Array, Array | None]:
        """The values [setting, row], and the rows' outcomes unless all are there in order."""
        count, size = self.outcomes.shape
        values = self.values.astype(float).swapaxes(0, 1)
        if size > _DENSE_QUBITS and 2**size > 4 * count:
            pair = np.tile(np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.uint8), (count, 1))
            return values.reshape(len(values), -1), np.c_[np.repeat(self.outcomes, 4, 0), pair]
        dense = np.zeros((len(values), 2**size, 4))
        dense[:, self.outcomes @ (1 << np.arange(size)[::-1])] = values
        return dense.reshape(len(values), -1), None


@attrs.frozen
class _Certificate:
    floor: float
    assumptions: tuple[str, ...]


def check_frames(frames: Array, num_qubits: int) -> None:
    if not (
        frames.shape == (num_qubits, 3, 3)
        and frames.dtype == float
        and (np.abs(frames @ frames.swapaxes(1, 2) - np.eye(3)) <= _FRAME_SLACK).all()
    ):
        raise damaged("lacks three orthonormal axes for each qubit")


@attrs.frozen(eq=False)
class Link:
    """A test that rules out every cut between two qubits.

    Attributes:
        pair: The two qubits.
        conditions: The conditioning qubits, each with the letter that it keeps in every shot.
        moments: [setting, 2]: the predicted mean and variance of the score, under noise.
        ideal: The predicted mean of W without noise.
    """

    pair: tuple[int, int]
    conditions: tuple[tuple[int, int], ...]
    scores: Scores
    moments: Array = attrs.field(converter=read_only)
    ideal: float

    def __attrs_post_init__(self) -> None:
        qubits, letters = self.qubits, [letter for _, letter in self.conditions]
        if not (
            all(type(number) is int for number in (*qubits, *letters))
            and len(set(qubits)) == len(qubits) == self.scores.outcomes.shape[1] + 2
            and len(self.pair) == 2
            and min(qubits) >= 0
            and set(letters) <= {1, 2, 3}
        ):
            raise damaged("needs distinct qubits, and one axis for each that it conditions on")
        if not (
            self.moments.shape == (len(self.scores.letters), 2)
            and self.moments.dtype.kind == "f"
            and (np.abs(self.moments) <= 16).all()
            and (self.moments[:, 1] >= 0).all()
            and abs(self.ideal) <= 32
        ):
            raise damaged("has a forecast that does not fit its tables")

    @property
    def qubits(self) -> tuple[int, ...]:
        return (*(qubit for qubit, _ in self.conditions), *self.pair)

    def criterion(self, frames: Array, assumptions: tuple[str, ...]) -> Criterion:
        """With the cost 1 + W, for frames that have passed `check_frames`."""
        qubits, kept = np.array(self.qubits), [letter for _, letter in self.conditions]
        values, outcomes = self.scores.tables
        parts = tuple(
            Lookup(qubits, frames[qubits, np.array([*kept, *own]) - 1], table, outcomes, (m, v))
            for own, table, (m, v) in zip(
                self.scores.letters.tolist(), values, self.moments.tolist(), strict=True
            )
        )
        cost = Observable.of_parts(len(frames), parts, constant=1)
        certificate = _Certificate(self.scores.floor, assumptions)
        core, scale = tuple(sorted(self.pair)), self.scores.negativity_scale
        return Criterion(cost, core, certificate, 1 + self.ideal, negativity_scale=scale)
