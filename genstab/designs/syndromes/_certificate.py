"""Why a polynomial H in the projectors cannot be low on a biseparable state.

Put the qubits in a row. Every cut has a first qubit that lies on another side than all before it.
That qubit has a segment: a few generators, with H ≥ h for a function h of their syndrome. For each
way in which the cut can go on through the segment's light cone, a positive Q bounds ⟨h⟩ from below
on all states that are separable across it. So the least of these bounds holds for every cut, and
for mixtures over cuts.
"""

from __future__ import annotations

import decimal
import functools
import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.designs.syndromes._cones import Cone, Cones, eigenbasis
from genstab.designs.syndromes._least import least_costs
from genstab.states._form import form_of
from genstab.states._projectors import Expression, products_of
from genstab.verdict.criteria._rounding import ROUNDING
from genstab.verdict.criteria._transpose import partial_transpose, separable_floor

MAX_QUBITS = 8
"""The most qubits of a matrix that is checked, and the most generators of a segment."""

Known: TypeAlias = tuple[int | None, ...]
"""For each qubit of a cone: its side of the cut, 0 or 1, or None if it may lie on either."""


class Case(NamedTuple):
    """The proof for one cut of a segment.

    Attributes:
        kept: The mask of the segment's generators that it looks at.
        root: The index of a factor of Q, or −1 if the partial transpose alone will do.
    """

    kept: int
    root: int


class ProvedSegment(NamedTuple):
    """Some generators, and a case for each of `cuts`."""

    generators: tuple[int, ...]
    cases: tuple[Case, ...]


class Piece(NamedTuple):
    """What is left of a segment's cone across one cut, and the qubits on side 1."""

    cone: Cone
    side: tuple[int, ...]

    @classmethod
    def of(cls, cone: Cone, kept: int, sides: Sequence[int]) -> Piece:
        left, qubits = cone.reduced(kept, sides)
        return cls(left, tuple(place for place, qubit in enumerate(qubits) if sides[qubit]))

    def matrix(self, table: Array) -> Array:
        vectors, syndromes = eigenbasis(self.cone)
        return np.asarray((vectors * table[syndromes]) @ vectors.conj().T)


def known_sides(ranks: Sequence[int], first: int) -> Known:
    """The sides of the qubits with these places in the row, if `first` is the first on side 1."""
    return tuple(None if rank > first else int(rank == first) for rank in ranks)


def cuts(known: Known) -> Iterator[tuple[int, ...]]:
    return itertools.product(*((0, 1) if side is None else (side,) for side in known))


def least_over_others(table: Array, kept: int) -> Array:
    """The table for just the generators in the mask `kept`."""
    size = len(table).bit_length() - 1
    others = tuple(size - 1 - bit for bit in range(size) if not kept >> bit & 1)
    return np.asarray(table.reshape([2] * size).min(axis=others).ravel())


def _require(holds: bool) -> None:
    if not holds:
        raise GenstabError("the witness's certificate does not fit its state; design it again")


@attrs.frozen(eq=False)
class SegmentCertificate:
    """⟨cost⟩ ≥ `floor` on every biseparable state. Making one works the floor out.

    Attributes:
        order: All qubits, in a row.
        segments: One for each qubit of the row but the first.
        roots: The factors that the cases refer to.
        wanted: The threshold to state, if it is proved.
        threshold: The floor as an exact number: `wanted`, or else four digits of what is proved.
    """

    cost: Expression
    order: tuple[int, ...]
    segments: tuple[ProvedSegment, ...]
    roots: tuple[Array, ...]
    wanted: Fraction | None = None
    threshold: Fraction = attrs.field(init=False)

    @property
    def floor(self) -> float:
        return float(self.threshold)

    @property
    def assumptions(self) -> tuple[str, ...]:
        return ()

    @threshold.default
    def _threshold(self) -> Fraction:
        proved = self._proved_floor()
        if self.wanted is not None and self.wanted <= proved:
            return self.wanted
        # A little is held back, so that another machine's rounding proves as much.
        digits = decimal.Context(prec=4, rounding=decimal.ROUND_FLOOR)
        return Fraction(digits.create_decimal(proved - 1e-9 * abs(proved)))

    def _proved_floor(self) -> float:
        form = form_of(self.cost.state)
        everything = set(range(form.num_qubits))
        _require(len(self.order) == len(self.segments) + 1 == len(everything) > 1)
        _require(set(self.order) == everything)
        for generators, _ in self.segments:
            _require(0 < len(generators) == len(everything.intersection(generators)) <= MAX_QUBITS)
        rank = {qubit: place for place, qubit in enumerate(self.order)}
        cones, tables = Cones(form), least_costs(self.cost, (w.generators for w in self.segments))

        @functools.cache
        def piece_floor(piece: Piece, costs: bytes, index: int) -> float:
            _require(piece.cone.size <= MAX_QUBITS and -1 <= index < len(self.roots))
            matrix = piece.matrix(table := np.frombuffer(costs))
            if index < 0:
                # Transposing one side maps the separable states onto themselves.
                matrix, root = partial_transpose(matrix, piece.side), matrix[:, :0]
            else:
                root = self.roots[index].astype(complex)
            _require(root.ndim == 2 and root.shape[1] <= len(root) == len(matrix))
            floor = separable_floor(matrix, root, piece.side) - ROUNDING * np.abs(table).max()
            return float(max(table.min(), floor))

        @functools.cache
        def segment_floor(cone: Cone, known: Known, costs: bytes, cases: tuple[Case, ...]) -> float:
            _require(len(cases) == 1 << known.count(None))
            table, floors = np.frombuffer(costs), []
            for sides, (kept, root) in zip(cuts(known), cases, strict=True):
                _require(0 < kept < len(table))
                own = least_over_others(table, kept).tobytes()
                floors.append(piece_floor(Piece.of(cone, kept, sides), own, root))
            return float(np.min(floors))

        floors = []
        for first, (generators, cases) in enumerate(progress(self.segments, "checking"), start=1):
            cone, qubits = cones.of(generators)
            known = known_sides([rank[qubit] for qubit in qubits], first)
            floors.append(segment_floor(cone, known, tables[generators].tobytes(), cases))
        # The cones hold the generators as Pauli strings, which they may be only nearly.
        moved = sum(
            abs(float(weight)) * form.rounding_of(check >> 1)
            for key, weight in products_of(self.cost).items()
            for check in key
        )
        _require(bool(np.isfinite(floor := float(np.min(floors)) - moved)))
        return floor
