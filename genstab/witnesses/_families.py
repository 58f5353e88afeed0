"""Which stabilizers are cheap to measure together, read off the gates."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import attrs
import networkx as nx

from genstab._progress import progress
from genstab.algebra._pauli import bits
from genstab.numerics.covering._cover import choices, product_cost
from genstab.states._form import form_of
from genstab.states._state import State

Family = tuple[int, ...]
"""Stabilizer-group elements, as masks of generators, from one end of the state to the other."""


@attrs.frozen(slots=False)
class Families:
    """Ways to split some of a state's generators.

    Attributes:
        cells: The generators, with the two of each pair together.
        spanning: Families that between them fix the same states as the generators.
        redundant: Three families of which any two span, if the state is made of pairs.
    """

    cells: tuple[Family, ...]
    spanning: tuple[Family, ...]
    redundant: tuple[Family, ...]

    @functools.cached_property
    def _cell_of(self) -> dict[int, int]:
        return {mask: place for place, cell in enumerate(self.cells) for mask in cell}

    @functools.cached_property
    def _place_of(self) -> dict[int, tuple[int, int]]:
        return {m: (f, k) for f, family in enumerate(self.spanning) for k, m in enumerate(family)}

    def within(self, generators: Iterable[int]) -> Families:
        """The same split of a part. A pair that is cut leaves its generator in every family."""
        inside = {1 << generator for generator in generators}
        places = sorted({self._cell_of[mask] for mask in inside})
        cells = tuple(tuple(mask for mask in self.cells[p] if mask in inside) for p in places)
        if not self.redundant:
            ordered = sorted(inside, key=self._place_of.__getitem__)
            parts = itertools.groupby(ordered, key=lambda mask: self._place_of[mask][0])
            return Families(cells, tuple(tuple(part) for _, part in parts), ())

        def part(family: Family) -> Family:
            pairs = zip(places, cells, strict=True)
            return tuple(family[place] if len(cell) == 2 else cell[0] for place, cell in pairs)

        return Families(cells, tuple(map(part, self.spanning)), tuple(map(part, self.redundant)))

    @property
    def shape(self) -> tuple[tuple[Family, ...], ...]:
        """The same split with the generators numbered from 0."""
        rank = {g: k for k, g in enumerate(bits(sum(map(sum, self.cells))))}
        return tuple(
            tuple(tuple(sum(1 << rank[g] for g in bits(mask)) for mask in each) for each in split)
            for split in (self.cells, self.spanning, self.redundant)
        )


def neighbours(state: State, units: Sequence[Family]) -> list[set[int]]:
    """For each unit of group elements, the earlier units that may share a qubit with it."""
    overlaps: nx.Graph = form_of(state).reach.overlaps
    holding: dict[int, set[int]] = defaultdict(set)
    result = []
    for index, unit in enumerate(units):
        generators = {generator for mask in unit for generator in bits(mask)}
        near = generators.union(*(overlaps[generator] for generator in generators))
        result.append(set().union(*(holding[generator] for generator in near)))
        for generator in generators:
            holding[generator].add(index)
    return result


def _with_neighbours(state: State, units: Sequence[Family]) -> Iterable[tuple[Family, set[int]]]:
    pairs = zip(units, neighbours(state, units), strict=True)
    return progress(pairs, "grouping stabilizers", len(units))


def _cells(state: State) -> list[Family]:
    form = form_of(state)
    partner: dict[int, int] = {}
    for supports in ([p.support for p in form.start], form.supports):
        sharing = defaultdict(list)
        for generator in (g for g in form.reach.order if g not in partner):
            sharing[supports[generator]].append(generator)
        for first, second in (pair for pair in sharing.values() if len(pair) == 2):
            partner[first], partner[second] = second, first
    cells = (sorted({g, partner.get(g, g)}) for g in form.reach.order)
    return list(dict.fromkeys(tuple(1 << generator for generator in cell) for cell in cells))


@functools.lru_cache(maxsize=8)
def families(state: State) -> Families:
    """Split the generators so that the members of a family need the same bases where they meet."""
    reach = form_of(state).reach
    alone = functools.cache(lambda mask: reach.patterns([mask]))

    @functools.cache
    def friction(first: int, second: int) -> float:
        """How many more bases the two need together than the more demanding one alone."""
        a, b = alone(first), alone(second)
        joint = reach.patterns([first, second])
        shared = a.keys() & b.keys()
        return sum(choices(joint, s) - max(choices(a, s), choices(b, s)) for s in shared)

    cells = _cells(state)
    if form_of(state).is_clifford or 4 * sum(len(cell) == 2 for cell in cells) < state.num_qubits:
        singles = [(1 << generator,) for generator in reach.order]
        colours: list[int] = []
        for (mask,), earlier in _with_neighbours(state, singles):
            taken = {colours[j] for j in earlier if friction(mask, singles[j][0])}
            colours.append(next(c for c in itertools.count() if c not in taken))
        spanning = tuple(
            tuple(mask for (mask,), c in zip(singles, colours, strict=True) if c == colour)
            for colour in range(max(colours) + 1)
        )
        return Families(tuple(cells), spanning, ())

    rows: list[tuple[int, ...]] = []
    for cell, earlier in _with_neighbours(state, cells):
        members = (*cell, cell[0] ^ cell[1]) if len(cell) == 2 else cell * 3
        rows.append(
            min(
                itertools.permutations(members),
                key=lambda row: sum(sum(map(friction, row, rows[j])) for j in earlier),
            )
        )
    three = tuple(zip(*rows, strict=True))
    by_cost = sorted(three, key=lambda family: math.prod(product_cost(alone(m)) for m in family))
    return Families(tuple(cells), tuple(by_cost[:2]), three)
