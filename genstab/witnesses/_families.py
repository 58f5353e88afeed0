"""Which stabilizers are cheap to measure together, read off the gates."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import attrs
import networkx as nx

from genstab.algebra._pauli import bits, mask_of
from genstab.covering._cover import choices, product_cost
from genstab.states._form import form_of
from genstab.states._state import State

Family = tuple[int, ...]
"""Stabilizer-group elements, as masks of generators, from one end of the state to the other."""


@attrs.frozen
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

    def within(self, generators: Iterable[int]) -> Families:
        """The same split of a part. A pair that is cut leaves its generator in every family."""
        inside = mask_of(generators)
        cells = tuple(kept for cell in self.cells if (kept := tuple(m for m in cell if m & inside)))
        if not self.redundant:
            parts = (tuple(mask for mask in family if mask & inside) for family in self.spanning)
            return Families(cells, tuple(filter(None, parts)), ())

        def part(family: Family) -> Family:
            members = (m for m, c in zip(family, self.cells, strict=True) if sum(c) & inside)
            return tuple(m if len(c) == 2 else c[0] for m, c in zip(members, cells, strict=True))

        return Families(cells, tuple(map(part, self.spanning)), tuple(map(part, self.redundant)))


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
        for (mask,), earlier in zip(singles, neighbours(state, singles), strict=True):
            taken = {colours[j] for j in earlier if friction(mask, singles[j][0])}
            colours.append(next(c for c in itertools.count() if c not in taken))
        spanning = tuple(
            tuple(mask for (mask,), c in zip(singles, colours, strict=True) if c == colour)
            for colour in range(max(colours) + 1)
        )
        return Families(tuple(cells), spanning, ())

    rows: list[tuple[int, ...]] = []
    for cell, earlier in zip(cells, neighbours(state, cells), strict=True):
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
