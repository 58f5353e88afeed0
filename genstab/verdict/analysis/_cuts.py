"""Which pairs of qubits no cut can part, given how far each criterion was beaten."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import networkx as nx
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array
from genstab.verdict.criteria._criterion import Criterion

Pair: TypeAlias = tuple[int, int]

_MAX_SIDED_CORE = 14


class Links:
    """The pairs that some criteria could join. They are fixed before any outcome is seen.

    Attributes:
        holders: For each pair, the criteria that rule out all the cuts between it by themselves.
    """

    def __init__(self, graph: nx.Graph, criteria: Sequence[Criterion]) -> None:
        self.holders: dict[Pair, list[int]] = defaultdict(list)
        sided: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for index, criterion in enumerate(criteria):
            if criterion.side is None:
                for pair in _links_within(graph, criterion.core):
                    self.holders[pair].append(index)
            else:
                sided[criterion.core].append(index)
        self._groups = [_Group(graph, core, own, criteria) for core, own in sided.items()]
        self.pairs = sorted({*self.holders, *(p for group in self._groups for p in group.pairs)})

    def margins(self, of_criteria: Sequence[float]) -> dict[Pair, float]:
        """For each pair, the least margin with which a cut between it is ruled out."""
        best = {pair: max(of_criteria[i] for i in own) for pair, own in self.holders.items()}
        for group in self._groups:
            for pair, margin in group.margins(of_criteria):
                best[pair] = max(margin, best.get(pair, margin))
        return best


class _Group:
    """Criteria for single cuts of one core. A cut is a mask of the side without the last qubit."""

    def __init__(
        self, graph: nx.Graph, core: tuple[int, ...], own: list[int], criteria: Sequence[Criterion]
    ) -> None:
        if len(core) > _MAX_SIDED_CORE:
            raise LimitError(f"cuts are listed for {_MAX_SIDED_CORE} qubits at most; use fewer")
        self._own, self._place = own, {qubit: place for place, qubit in enumerate(core)}
        masks = (sum(1 << self._place[q] for q in set(criteria[i].side or ())) for i in own)
        self._cuts = [min(mask, mask ^ (1 << len(core)) - 1) for mask in masks]
        self._sides: Array = np.arange(1 << len(core) - 1) >> np.arange(len(core))[:, None] & 1
        still_open = np.delete(self._sides, self._cuts, axis=1)
        together = defaultdict(list)
        for qubit, sides in zip(core, still_open, strict=True):
            together[sides.tobytes()].append(qubit)
        self.pairs = [pair for part in together.values() for pair in _links_within(graph, part)]

    def margins(self, of_criteria: Sequence[float]) -> Iterator[tuple[Pair, float]]:
        of_cuts = np.full(self._sides.shape[1], -np.inf)
        np.maximum.at(of_cuts, self._cuts, [of_criteria[index] for index in self._own])
        for a, b in self.pairs:
            parting = self._sides[self._place[a]] != self._sides[self._place[b]]
            yield (a, b), float(of_cuts[parting].min())


def _links_within(graph: nx.Graph, core: Sequence[int]) -> Iterator[Pair]:
    """Links that connect the core: the graph's own, and more where those leave it in pieces."""
    inside, joined = set(core), nx.utils.UnionFind(core)
    for pair in ((a, b) for a in core for b in graph[a] if a < b and b in inside):
        joined.union(*pair)
        yield pair
    yield from itertools.pairwise(sorted(map(min, joined.to_sets())))


def connects_all(pairs: Iterable[Pair], num_qubits: int) -> bool:
    graph = nx.Graph(list(pairs))
    return len(graph) == num_qubits and bool(nx.is_connected(graph))


def positive(margins: Mapping[Pair, float]) -> list[Pair]:
    return [pair for pair, margin in margins.items() if margin > 0]
