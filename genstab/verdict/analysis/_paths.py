"""Entanglement depth from paths through the windows.

In a product of blocks, a qubit is in the root's block, or else the path to it is cut and costs at
least its floor. So the root's block has a mean size of at least 1 + Σ (1 − cost/floor), summed over
the paths to any fixed set of qubits. docs/methods/statistics.md has the proof.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import networkx as nx
import numpy as np
from scipy import sparse

from genstab.algebra._pauli import mask_of
from genstab.algebra._table import Array, PauliTable
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis._cuts import Pair
from genstab.verdict.analysis._paths_scorer import ProductScorer
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.estimation._scorer import Scorer

_LANDMARKS = 128  # qubits whose distances decide which is the most central
_MAX_LENGTH = 40  # Only a line has longer paths, and there they show no more than a block does.
_MAX_COLOURS = 8  # A setting with under 1/8 of the shots would leave its products too uncertain.


class Edge(NamedTuple):
    """Each cut between two qubits makes these generators' projectors fail with at least `floor`."""

    generators: Sequence[int]
    floor: float


class Step(NamedTuple):
    """A generator on a path.

    Attributes:
        before: The last step before it that has the same colour.
        qubits: A mask of the qubits that it and those earlier steps act on.
        fresh: The share of its own qubits on which no earlier one acts.
    """

    before: int | None
    generator: int
    qubits: int
    fresh: float


class _Path(NamedTuple):
    """Its generators, the last step of each of its colours, and the least floor of its edges."""

    generators: frozenset[int]
    last: Mapping[int, int]
    floor: float


class Paths:
    """The shortest paths from a central qubit, as one tree. Outcomes play no part in it.

    A path's cost is the number of its colours in which some generator fails. A *colour* is a set of
    generators that one setting measures, or else a single one.

    Args:
        edges: The pairs that windows join; at least one.
        stabilizers: The generators that the edges name, each measured in full.
        schedule: What was measured.
    """

    def __init__(
        self, edges: Mapping[Pair, Edge], stabilizers: Mapping[int, Observable], schedule: Schedule
    ) -> None:
        self._stabilizers, self._schedule = stabilizers, schedule
        self._colour = _colours(stabilizers, schedule)
        self._steps: list[Step] = []
        self._scorers: dict[int, Scorer] = {}
        self._supports = {g: mask_of(each.table.qubits.tolist()) for g, each in stabilizers.items()}
        graph = nx.Graph(list(edges))
        root = _centre(graph)
        layers = list(itertools.islice(nx.bfs_layers(graph, root), 1 + _MAX_LENGTH))
        paths = {root: _Path(frozenset(), {}, 1.0)}
        for inner, outer in itertools.pairwise(layers):
            ends = {qubit: paths[qubit] for qubit in inner}
            for b in outer:
                ways = [(ends[a], edges[min(a, b), max(a, b)]) for a in graph[b] if a in ends]
                paths[b] = self._extended(*min(ways, key=lambda way: self._exposure(*way)))
        _, lasts, floors = zip(*list(paths.values())[1:], strict=True)
        lengths = list(map(len, lasts))
        columns = list(itertools.chain.from_iterable(last.values() for last in lasts))
        # [path, step]: what the path pays, in floors, if that step's product fails.
        self._costs = sparse.csr_array(
            (np.repeat(1 / np.array(floors), lengths), columns, np.cumsum([0, *lengths]))
        )
        self._within = np.cumsum(list(map(len, layers[1:])))

    def _exposure(self, path: _Path, edge: Edge) -> float:
        """The errors on single qubits that the longer path would pay for. Staircases have few."""
        qubits = {colour: self._steps[step].qubits for colour, step in path.last.items()}
        for generator in set(edge.generators) - path.generators:
            colour = self._colour.get(generator, generator)
            qubits[colour] = qubits.get(colour, 0) | self._supports[generator]
        return sum(map(int.bit_count, qubits.values())) / min(path.floor, edge.floor)

    def _extended(self, path: _Path, edge: Edge) -> _Path:
        last = dict(path.last)
        for generator in sorted(set(edge.generators) - path.generators):
            colour, own = self._colour.get(generator, generator), self._supports[generator]
            earlier = self._steps[last[colour]].qubits if colour in last else 0
            fresh = (own & ~earlier).bit_count() / own.bit_count()
            self._steps.append(Step(last.get(colour), generator, earlier | own, fresh))
            last[colour] = len(self._steps) - 1
        return _Path(path.generators.union(edge.generators), last, min(path.floor, edge.floor))

    @property
    def num_choices(self) -> int:
        """The paths are taken up to some length, and there are this many lengths."""
        return len(self._within)

    def most_promising(self, means: Array) -> tuple[int, float]:
        """How many paths to take if the generators have these means, and the depth to expect."""
        passing: list[float] = []
        for step in self._steps:
            # An error on a qubit that an earlier generator has would have failed that one already.
            chance = min(1.0, max(0.0, (1 + means[step.generator]) / 2)) ** step.fresh
            passing.append(chance if step.before is None else chance * passing[step.before])
        depths = 1 + np.cumsum(1 - self._costs @ (1 - np.array(passing)))
        count = int(self._within[depths[self._within - 1].argmax()])
        return count, float(depths[count - 1])

    def scorer(self, count: int) -> Scorer:
        """For the bound on the mean size of the root's block, from this many shortest paths."""
        if count not in self._scorers:
            weights = np.trim_zeros(self._costs[:count].sum(axis=0), "b")
            steps, ideal = self._steps[: len(weights)], 1.0 + count
            build = self._of_products if self._colour else self._of_single_generators
            self._scorers[count] = build(steps, weights, ideal)
        return self._scorers[count]

    def _of_single_generators(self, steps: Sequence[Step], weights: Array, ideal: float) -> Scorer:
        """Each step fails with (1 − S)/2."""
        parts = [
            self._stabilizers[step.generator].affine(weight / 2, -weight / 2)
            for step, weight in zip(steps, weights, strict=True)
        ]
        table = PauliTable.stack(self._schedule.state.num_qubits, [part.table for part in parts])
        constant = ideal + math.fsum(part.constant for part in parts)
        observable = Observable(constant, table.collected(), frames=parts[0].frames)
        return Scorer(observable, self._schedule, ideal)

    def _of_products(self, steps: Sequence[Step], weights: Array, ideal: float) -> Scorer:
        """Each step fails with 1 minus the filter of its own generator and those before it."""
        size = self._schedule.state.num_qubits
        strings = [self._stabilizers[step.generator] for step in steps]
        checks = PauliTable.stack(size, [string.table for string in strings])
        rounding = checks.error + np.abs(1 - np.abs(checks.coefficients)).sum()
        checks = attrs.evolve(checks, coefficients=np.sign(checks.coefficients), error=0.0)
        chains: list[list[int]] = []
        for index, step in enumerate(steps):
            chains.append([index] if step.before is None else [*chains[step.before], index])
        no_letters = np.zeros((len(steps), 0), np.uint8)
        observable = Observable(
            ideal - weights.sum(),
            PauliTable.from_dense(no_letters, weights, [], size, rounding * weights.sum()),
            filters=tuple(checks.take(np.array(chain)) for chain in chains),
            filter_of=np.arange(len(steps)),
            frames=strings[0].frames,
        )
        return ProductScorer(observable, self._schedule, ideal, checks, chains)


def _colours(stabilizers: Mapping[int, Observable], schedule: Schedule) -> dict[int, int]:
    """For Pauli strings that a large setting measures, the least generator of their colour."""
    if any(len(each.table) != 1 or each.constant for each in stabilizers.values()):
        return {}
    generators, strings = np.array(list(stabilizers)), list(stabilizers.values())
    table = PauliTable.stack(schedule.state.num_qubits, [string.table for string in strings])
    rows, settings = schedule.in_frames(strings[0].frames).matches(table)
    left = _MAX_COLOURS * schedule.shots[settings] >= schedule.shots.sum()
    colour: dict[int, int] = {}
    while left.any():
        own = rows[left & (settings == np.bincount(settings[left]).argmax())]
        colour |= dict.fromkeys(generators[own].tolist(), int(generators[own].min()))
        left &= ~np.isin(rows, own)
    return colour


def _centre(graph: nx.Graph) -> int:
    """In the largest connected part, a qubit whose squared distances from the others are small."""
    parts: list[list[int]] = [sorted(part) for part in nx.connected_components(graph)]
    members = max(parts, key=len)
    landmarks = np.random.default_rng(0).permutation(len(members))[:_LANDMARKS]
    joined = sparse.csr_matrix(nx.to_scipy_sparse_array(graph, members, dtype=float))
    distances = sparse.csgraph.shortest_path(joined, "D", indices=landmarks)
    return int(members[(distances**2).sum(axis=0).argmin()])
