"""Which qubits belong together: the pairs worth trying, and whom to condition on first."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator

import networkx as nx
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array
from genstab.designs.links._supply import right_handed
from genstab.numerics.marginals._target import Target
from genstab.numerics.marginals._vector import MAX_WIDTH
from genstab.states._noise import NO_EFFECT

_AROUND = 24
"""Correlations are found with about this many qubits around each, the nearest by gates."""
_JOINED, _APART, _ENOUGH = 2.0, 0.5, 60.0
"""Seconds of work: for two qubits that share a gate, for two that do not, and for all of those."""
_POLARISED = 0.3
"""A shorter Bloch vector says too little about which axis to read."""
_PARTNERS = 4
"""Each qubit is tried in a pair with this many others, the most correlated."""
_GATE = 0.1
"""What sharing a gate counts for. Graph states have no correlations between two qubits."""


class Nearby:
    """The target's correlations between pairs of qubits.

    Attributes:
        correlated: A graph with the norm of each connected correlation as its edge's weight.
    """

    def __init__(self, target: Target) -> None:
        self._target = target
        self.correlated = nx.empty_graph(target.size)
        self._ties: list[dict[int, float]] = [{} for _ in range(target.size)]
        known: dict[Hashable, float] = {}
        # A state that is too deep shows it soonest where the gates are densest.
        for a in sorted(target.graph, key=lambda qubit: -target.cone_size(qubit)):
            for steps, layer in self._layers(a):
                for b in (b for b in layer if b not in self._ties[a]):
                    if (shape := target.shape((a, b))) not in known:
                        known[shape] = self._correlation(a, b)
                    self._ties[a][b] = self._ties[b][a] = known[shape] + _GATE**steps
                    if known[shape]:
                        self.correlated.add_edge(a, b, weight=known[shape])
                if steps > 1 and not any(self.correlated.has_edge(a, b) for b in layer):
                    break

    def _layers(self, qubit: int) -> Iterator[tuple[int, list[int]]]:
        room = _AROUND if self._target.size <= 100 else _AROUND // 2
        layers = itertools.islice(nx.bfs_layers(self._target.graph, qubit), 1, None)
        for steps, layer in enumerate(layers, 1):
            yield steps, layer[:room]
            if (room := room - len(layer)) <= 0:
                return

    def _correlation(self, a: int, b: int) -> float:
        joined = self._target.graph.has_edge(a, b)
        if not joined and self._target.budget.used > _ENOUGH + 0.05 * self._target.size:
            return 0.0
        marginal = self._target.marginal((), (a, b), NO_EFFECT, _JOINED if joined else _APART)
        if marginal is None and joined:
            raise LimitError(
                f"the light cone of qubits {a} and {b} is too large to predict their state; "
                f"use fewer layers, a narrower state, or at most {MAX_WIDTH} qubits"
            )
        if marginal is None:
            return 0.0
        means = marginal.means.reshape(4, 4)
        # Rounding lets equal surroundings give equal choices.
        return round(float(np.linalg.norm(means - np.outer(means[:, 0], means[0]))), 4)

    def tie(self, a: int, b: int) -> float:
        return self._ties[a].get(b, 0.0)

    def pairs(self) -> list[tuple[int, int]]:
        """Each qubit with its closest partners, and enough others to connect what gates do."""
        graph = nx.Graph(self._target.graph.edges)
        graph.add_weighted_edges_from(
            (a, b, tie) for a, ties in enumerate(self._ties) for b, tie in ties.items()
        )
        found = set(nx.maximum_spanning_tree(graph).edges)
        for a, ties in enumerate(self._ties):
            ranked = sorted(ties, key=lambda b: (-ties[b], b))
            found.update((a, b) for b in ranked[:_PARTNERS])
            found.update((a, b) for b in ranked[: 3 * _PARTNERS] if b in self._target.graph[a])
        return sorted({(min(pair), max(pair)) for pair in found})

    def around(self, pair: tuple[int, int]) -> list[int]:
        """Other qubits, first those most correlated with the pair, directly or through a third."""
        worth: dict[int, float] = defaultdict(float)
        for end in pair:
            for near, tie in self._ties[end].items():
                worth[near] += tie**2
                for far, onward in self._ties[near].items():
                    worth[far] += (tie * onward) ** 2 / 8
        ranked = sorted(worth.keys() - set(pair), key=lambda q: (-float(f"{worth[q]:.6g}"), q))
        return ranked[:_AROUND]


def aligned_frames(target: Target) -> Array | None:
    """Frames with Z along each qubit's Bloch vector; None if they are so already, or it has none.

    In a state that is close to a product, those are the outcomes that tell most. Y is then put
    where the correlations with the qubit's neighbours are strongest.
    """
    frames = target.frames.copy()
    for qubit in range(target.size):
        bloch, spread = np.zeros(3), np.zeros((3, 3))
        for other in itertools.islice(target.graph[qubit], _PARTNERS):
            if marginal := target.marginal((), (qubit, other), NO_EFFECT, _APART):
                means = marginal.means.reshape(4, 4).astype(float).round(4)
                bloch, joint = means[1:, 0], (means - np.outer(means[:, 0], means[0]))[1:]
                spread += joint @ joint.T
        if (length := np.linalg.norm(bloch)) > _POLARISED and np.abs(bloch).max() < 0.999 * length:
            frames[qubit] = (
                np.linalg.eigh(spread + 1e3 * np.outer(bloch, bloch))[1].T @ frames[qubit]
            )
    frames = right_handed(frames)
    return frames if (frames != target.frames).any() else None
