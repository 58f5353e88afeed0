"""Which segment looks at which cuts, chosen from the gates alone."""

from __future__ import annotations

import functools
import itertools
import statistics
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import attrs

from genstab._errors import LimitError
from genstab.algebra._pauli import bits, mask_of
from genstab.designs.syndromes._certificate import MAX_QUBITS, Known, Piece, cuts, known_sides
from genstab.designs.syndromes._cones import Cone, Cones
from genstab.states._form import form_of
from genstab.states._state import State
from genstab.witnesses._families import families

_CELLS = 3
"""The cells that a segment takes in, if they fit."""


class Shape(NamedTuple):
    """A segment without its labels.

    Attributes:
        cells: Masks of the cone's generators, the most needed first.
    """

    cone: Cone
    known: Known
    cells: tuple[int, ...]


Option = tuple[int, Piece]
"""A mask of a segment's generators, and what is left of them across a cut."""


@functools.lru_cache(maxsize=4096)
def options(shape: Shape) -> tuple[tuple[Option, ...], ...]:
    """For each cut of a segment, the parts of it that may prove the cut, the smallest first.

    Cells that no cut gate ties to the first qubit on side 1 are left out. They could only help on
    some cuts of the whole state, and the others need a proof as well.
    """
    cone, known, cells = shape
    found = []
    for sides in cuts(known):
        spans = [set(cone.reduced(cell, sides)[1]) for cell in cells]
        masks = []
        for count in range(min(2, len(cells)), len(cells) + 1):
            reached, kept = {known.index(1)}, 0
            for cell, span in list(zip(cells, spans, strict=True))[:count] * count:
                if reached & span:
                    reached, kept = reached | span, kept | cell
            masks.append(kept or cells[0])
        found.append(tuple((kept, Piece.of(cone, kept, sides)) for kept in dict.fromkeys(masks)))
    return tuple(found)


@attrs.frozen(eq=False)
class Layout:
    """A row of the qubits, and for each but the first a segment of neighbouring cells.

    Attributes:
        cells: The generators from one end of the state to the other, with each pair's together.
        segments: The generators of each segment, and its shape.
    """

    state: State
    cells: tuple[tuple[int, ...], ...]
    order: tuple[int, ...]
    segments: tuple[tuple[tuple[int, ...], Shape], ...]

    @classmethod
    def of(cls, state: State) -> Layout:
        """Raises `LimitError` if some light cone is too wide."""
        form, split = form_of(state), families(state)
        cells = tuple(tuple(mask.bit_length() - 1 for mask in cell) for cell in split.cells)
        cones = Cones(form)
        home: dict[int, int] = {}
        reaching = defaultdict(list)
        for index, cell in enumerate(cells):
            for qubit in (q for generator in cell for q in bits(form.start[generator].support)):
                home.setdefault(qubit, index)
            for qubit in cones.of(cell)[1]:
                reaching[qubit].append(index)
        order = tuple(sorted(home, key=lambda q: (home[q], statistics.fmean(reaching[q]), q)))
        rank = {qubit: place for place, qubit in enumerate(order)}

        def segment(chosen: Iterable[int], first: int) -> tuple[tuple[int, ...], Shape]:
            generators = tuple(g for index in sorted(chosen) for g in cells[index])
            cone, qubits = cones.of(generators)
            masks = tuple(mask_of(map(generators.index, cells[index])) for index in chosen)
            return generators, Shape(cone, known_sides([rank[q] for q in qubits], first), masks)

        segments = []
        for first, qubit in enumerate(order[1:], start=1):
            # After the cells that reach the qubit come later ones, where the cut is still open.
            own = home[qubit]
            row = (own + step for step in (1, 2, -1, -2, 3, -3) if 0 <= own + step < len(cells))
            reach = sorted(reaching[qubit], key=lambda cell: abs(cell - own))
            near = list(dict.fromkeys([*reach, *row]))
            grown = (segment(near[:count], first) for count in range(min(_CELLS, len(near)), 0, -1))
            if (best := next((found for found in grown if _fits(found[1])), None)) is None:
                raise LimitError(
                    f"the segment of qubit {qubit} spreads over more than {MAX_QUBITS} qubits, too "
                    "many to prove costs on; use a fidelity witness, or fewer layers of gates"
                )
            # Further cells are free if their light cones lie within the segment's.
            for count in itertools.takewhile(len(near).__ge__, itertools.count(_CELLS + 1)):
                wider = segment(near[:count], first)
                if wider[1].cone.size > best[1].cone.size or not _fits(wider[1]):
                    break
                best = wider
            segments.append(best)
        return cls(state, cells, order, tuple(segments))


def _fits(shape: Shape) -> bool:
    cone, known, cells = shape
    return len(cone.generators) <= MAX_QUBITS >= cone.reduced(sum(cells), known)[0].size
