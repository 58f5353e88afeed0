"""How much entanglement there is across the cuts that part each link."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import networkx as nx

from genstab.verdict.analysis._cuts import Links, Pair, connects_all
from genstab.verdict.analysis._weaker import Tested


def link_negativities(links: Links, tests: Sequence[Tested], level: float) -> dict[Pair, float]:
    """Lower confidence bounds, of which some is false with probability at most `level`.

    Each holds across every cut that parts its pair. A pair is left out if its tests give none.
    Every bound is reported, so unlike a claim that all tests pass, they divide the level.
    """
    each = level / max(1, sum(test.criterion.negativity_scale is not None for test in tests))
    found = links.margins([_negativity(test, each) for test in tests])
    return {pair: value for pair, value in found.items() if value >= 0}


def least_negativity(of_links: Mapping[Pair, float], num_qubits: int) -> float | None:
    """A bound across every cut, since each parts some link of a tree that connects all qubits."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((*pair, value) for pair, value in of_links.items() if value > 0)
    if not connects_all(graph.edges, num_qubits):
        return None
    return float(min(value for *_, value in nx.maximum_spanning_tree(graph).edges(data="weight")))


def _negativity(test: Tested, level: float) -> float:
    if (scale := test.criterion.negativity_scale) is None:
        return -math.inf
    return max(0.0, test.margin(level)) / scale
