"""Covers from the linear program, by rounding up a few counts at a time and solving again.

Greedy passes and local moves cannot see how many settings each overlap of two stretches will need.
The linear program can, which is worth about a tenth of the settings on wide windows.
"""

from __future__ import annotations

import itertools

import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array, PauliTable
from genstab.numerics.covering._program import TOLERANCE, CoverProgram

MAX_VARIABLES = 15_000
"""Larger programs take too long to solve again and again."""

_OVERHEAD = 1_000
"""What any call to the solver costs, counted in variables."""


class Diver:
    """Repeated randomised roundings of one table's periodic program."""

    def __init__(self, table: PauliTable, budget: Budget, rng: np.random.Generator) -> None:
        self._budget, self._rng = budget, rng
        # A quick coarse dive first, then ever more careful ones.
        self._shares = itertools.chain([0.1], itertools.cycle([0.03, 0.01]))
        self._work = 0
        program = CoverProgram.of(table, periodic=True)
        self._root = None
        if program is not None and len(program.total) <= MAX_VARIABLES:
            counts = program.relaxed(0.0, budget)
            self._root = None if counts is None else (program, counts)

    def improve(self, settings: Array, work: int) -> Array:
        """The best cover after dives that solve for about `work` variables in all."""
        stop = self._work + work
        while self._root and self._work < stop:
            program, counts = self._root
            if program.fewest(counts) >= len(settings):
                break
            found = self._dive(program, counts, len(settings))
            settings = settings if found is None else found
        return settings

    def _dive(self, program: CoverProgram, counts: Array, to_beat: int) -> Array | None:
        share, by_pattern = next(self._shares), program.cover.T.tocsr()
        at_least = np.zeros(len(counts))
        while program.fewest(counts) < to_beat:
            whole = np.floor(counts + TOLERANCE)
            split = np.flatnonzero(counts - whole > TOLERANCE)
            self._work += len(counts) + _OVERHEAD
            if not len(split):
                return program.settings(counts)
            # Prefer patterns that are nearly whole, and measure many rows with no cover to spare.
            waiting = program.cover @ at_least < 1
            need = by_pattern @ (waiting / (program.cover @ counts).clip(min=1) ** 4) + 1
            score = ((counts - whole) * need)[split] * self._rng.uniform(1, 1.001, len(split))
            taken: set[int] = set()
            for variable in split[np.argsort(-score)[: max(1, int(share * len(split)))]]:
                rows = by_pattern.indices[slice(*by_pattern.indptr[variable : variable + 2])]
                rows = rows[waiting[rows]].tolist()
                if taken.isdisjoint(rows):  # Two patterns for one row are rivals: keep the better.
                    taken.update(rows)
                    at_least[variable] = whole[variable] + 1
            following = program.relaxed(at_least, self._budget)
            if following is None:
                self._root = None
                break
            counts = following
        return None
