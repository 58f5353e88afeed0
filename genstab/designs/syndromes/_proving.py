"""Finding the Q of each segment and cut, for costs that are given."""

from __future__ import annotations

import functools
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from genstab._budget import Budget
from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.designs.syndromes._certificate import (
    Case,
    Piece,
    ProvedSegment,
    SegmentCertificate,
    least_over_others,
)
from genstab.designs.syndromes._layout import Layout, Option, Shape, options
from genstab.designs.syndromes._least import least_costs
from genstab.numerics._splitting import Splitting, coarse, has_parities, transposable
from genstab.states._projectors import Expression
from genstab.verdict.criteria._transpose import partial_transpose

_STEPS = 8
"""Steps of the search between two checks of what it proves."""
_ROUNDS_OF_A_PART = 3
"""Such checks for a proof from just some of a segment's generators, which is a short cut."""
_ROUNDS = 40
"""The same for a proof from all of them."""
_LOSS = 1e-5
"""The share of the floor that may be lost by saving a proof with few digits."""


class Attempt(NamedTuple):
    """A floor that a root is to prove, and a state that may show why it is no higher."""

    floor: float
    root: Array | None
    state: Array | None


class Shortfall(NamedTuple):
    """A cut whose floor is below the aim.

    Attributes:
        segment: Its index in the layout.
        cut: Its index among the segment's cuts.
        state: On the piece of the cut's last option, with a positive partial transpose.
    """

    floor: float
    segment: int
    cut: int
    state: Array


def _attempt(piece: Piece, table: Array, aim: float, rounds: int, budget: Budget) -> Attempt:
    # The search runs in single precision, so it takes costs that start at 0 and aim at 1.
    least = float(table.min())
    if least >= aim:
        return Attempt(least, None, None)
    scale = aim - least
    cost = piece.matrix((table - least) / scale).astype(np.complex64)
    budget.charge(calls=30, flops=4 * len(cost) ** 3)
    identity = np.eye(len(cost), dtype=np.complex64)
    plain = float(np.linalg.eigvalsh(partial_transpose(cost, piece.side))[0])
    if plain >= 1:
        return Attempt(least + scale * plain, None, None)

    def nearest(centre: Array, stiffness: float) -> Array:
        moved = centre - cost / stiffness
        return np.asarray(moved + (1 - np.trace(moved).real) / len(cost) * identity)

    start = identity / len(cost)
    search = Splitting(start, piece.side, has_parities(cost), np.sqrt(len(cost)), budget)
    best, root = 0.0, None
    for _ in range(rounds):
        search.run(nearest, _STEPS)
        if (floor := search.floor(cost)) > best:
            best, root = floor, search.root()
        state = transposable(search.state, piece.side) if best < 1 else start
        if best >= 1 or budget.spent or np.vdot(cost, state).real - best < 0.1 * (1 - best):
            break
        search.rebalance()
    if root is not None:
        root = coarse(root, cost, piece.side, min(best, 1) - _LOSS) * np.float32(np.sqrt(scale))
        budget.charge(calls=20, flops=8 * len(cost) ** 3)
    return Attempt(least + scale * best, root, state)


def certified(
    cost: Expression, layout: Layout, aim: float, budget: Budget, wanted: Fraction | None = None
) -> tuple[SegmentCertificate, list[Shortfall]] | None:
    """A certificate that tries for the floor `aim`, and its shortfalls; None if time is up."""
    tables = least_costs(cost, (generators for generators, _ in layout.segments))
    roots: dict[bytes, tuple[int, Array]] = {}
    shortfalls = []

    @functools.cache
    def attempt(piece: Piece, costs: bytes, rounds: int) -> Attempt:
        return _attempt(piece, np.frombuffer(costs), aim, rounds, budget)

    def prove_cut(table: Array, choices: tuple[Option, ...]) -> tuple[Case, Attempt]:
        for kept, piece in choices:
            rounds = _ROUNDS if kept == choices[-1][0] else _ROUNDS_OF_A_PART
            found = attempt(piece, least_over_others(table, kept).tobytes(), rounds)
            if found.floor >= aim:
                break
        if found.root is None:
            return Case(kept, -1), found
        key = repr(found.root.shape).encode() + found.root.tobytes()
        return Case(kept, roots.setdefault(key, (len(roots), found.root))[0]), found

    proved: dict[tuple[Shape, bytes], tuple[Case, ...]] = {}
    segments = []
    for index, (generators, shape) in enumerate(progress(layout.segments, "proving segments")):
        if (key := (shape, tables[generators].tobytes())) not in proved:
            cases = []
            for cut, choices in enumerate(options(shape)):
                if budget.spent:
                    return None
                case, found = prove_cut(tables[generators], choices)
                cases.append(case)
                if found.floor < aim and found.state is not None:
                    shortfalls.append(Shortfall(found.floor, index, cut, found.state))
            proved[key] = tuple(cases)
        segments.append(ProvedSegment(generators, proved[key]))
    factors = tuple(root for _, root in roots.values())
    return SegmentCertificate(cost, layout.order, tuple(segments), factors, wanted), shortfalls
