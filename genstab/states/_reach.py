"""Where stabilizers can reach, and with which letters, found without expanding them."""

from __future__ import annotations

import functools
import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import networkx as nx
import numpy as np

from genstab.algebra._pauli import Pauli, bits, digits
from genstab.gates._cone import kinds_of
from genstab.gates._numeric import NARROW, BlockCircuit
from genstab.states._fuse import CUTOFF

Site = tuple[int, ...]
"""Qubits whose bases are chosen together: those of a final gate, or one qubit."""
Patterns = frozenset[int]
Walk = tuple[Mapping[int, Patterns], Mapping[int, Patterns]]
"""The letters on each qubit, and the patterns that leave each block on the way."""

_ANY = frozenset(range(4))
_IDLE = frozenset([0])
_REMEMBERED_WALKS, _REMEMBERED_QUBITS = 1 << 12, 48


@functools.cache
def _with_letter(known: Patterns, letter: int) -> Patterns:
    return known | {letter ^ other for other in known}


class Reach:
    """Tracks a set of possible letters on each qubit, and so errs only toward too many.

    Attributes:
        kinds: A number for each block, which blocks with the very same matrix share.
    """

    def __init__(self, circuit: BlockCircuit, start: Sequence[Pauli]) -> None:
        self._circuit, self._start = circuit, start
        self._outputs: dict[tuple[int, tuple[Patterns, ...]], tuple[Patterns, list[Patterns]]] = {}
        self._letters: dict[int, list[tuple[int, int]]] = {}
        self._walks: dict[tuple[int, ...], Walk] = {}
        self.kinds = kinds_of(block.unitary for block in circuit.blocks)
        last = {qubit: gates[-1] for qubit, gates in circuit.wiring.on_qubit.items()}
        self._final = {
            index
            for index, block in enumerate(circuit.blocks)
            if len(block.qubits) <= NARROW and all(last[q] == index for q in block.qubits)
        }

    def _through(self, index: int, inputs: tuple[Patterns, ...]) -> tuple[Patterns, list[Patterns]]:
        """The patterns that can leave a block, and the letters that they put on each qubit."""
        if (size := len(inputs)) > NARROW:
            return _IDLE, [_ANY] * size
        if (key := (self.kinds[index], inputs)) not in self._outputs:
            rows = [
                functools.reduce(lambda high, low: 4 * high + low, letters)
                for letters in itertools.product(*inputs)
            ]
            weights = np.abs(self._circuit.blocks[index].transfer[rows]).max(axis=0)
            patterns = frozenset(np.flatnonzero(weights > CUTOFF).tolist())
            columns = zip(*(digits(pattern, size) for pattern in patterns), strict=True)
            self._outputs[key] = patterns, list(map(frozenset, columns))
        return self._outputs[key]

    def _walk(self, masks: tuple[int, ...]) -> Walk:
        if masks in self._walks:
            return self._walks[masks]
        letters: dict[int, Patterns] = {}
        for mask in masks:
            for qubit, letter in self._start_letters(mask):
                letters[qubit] = _with_letter(letters.get(qubit, _IDLE), letter)
        met: dict[int, Patterns] = {}
        for index in self._circuit.wiring.cone(list(letters), lambda q: len(letters[q]) > 1):
            qubits = self._circuit.blocks[index].qubits
            inputs = tuple([letters.get(qubit, _IDLE) for qubit in qubits])
            met[index], outputs = self._through(index, inputs)
            letters.update(zip(qubits, outputs, strict=True))
        walk = {qubit: found for qubit, found in letters.items() if len(found) > 1}, met
        if len(self._walks) >= _REMEMBERED_WALKS:
            self._walks.clear()
        if len(letters) <= _REMEMBERED_QUBITS:
            self._walks[masks] = walk
        return walk

    def _start_letters(self, mask: int) -> list[tuple[int, int]]:
        if mask not in self._letters:
            x = z = 0
            for index in bits(mask):
                x, z = x ^ self._start[index].x, z ^ self._start[index].z
            self._letters[mask] = Pauli(x, z).letters()
        return self._letters[mask]

    def cone(self, masks: Iterable[int]) -> list[int]:
        """The blocks that products of these group elements can meet, in order."""
        return list(self._walk(tuple(masks))[1])

    def letters(self, masks: Iterable[int]) -> Mapping[int, Patterns]:
        """The letters that products of these group elements can have on each qubit."""
        return self._walk(tuple(masks))[0]

    def patterns(self, masks: Iterable[int]) -> dict[Site, Patterns]:
        """The patterns that products of these group elements can have on each site."""
        letters, met = self._walk(tuple(masks))
        sites = {self._circuit.blocks[i].qubits: met[i] for i in met if i in self._final}
        inside = set().union(*sites)
        return sites | {(qubit,): found for qubit, found in letters.items() if qubit not in inside}

    @functools.cached_property
    def overlaps(self) -> nx.Graph:
        """The generators, with edges weighted by the number of qubits that two can share."""
        acting_on = defaultdict(list)
        for index in range(len(self._start)):
            for qubit in self.letters([1 << index]):
                acting_on[qubit].append(index)
        shared: Counter[tuple[int, int]] = Counter()
        for members in acting_on.values():
            # A hub would give a clique. Near neighbours in it say as much.
            for place, first in enumerate(members):
                shared.update((first, second) for second in members[place + 1 : place + 33])
        graph = nx.empty_graph(len(self._start))
        graph.add_weighted_edges_from((u, v, weight) for (u, v), weight in sorted(shared.items()))
        return graph

    @functools.cached_property
    def order(self) -> tuple[int, ...]:
        """The generators from one end of the state to the other, whatever the qubits' labels.

        Each next one overlaps most with those before it; the latest neighbour breaks ties.
        """
        graph = self.overlaps
        order: dict[int, None] = {}
        for members in sorted(nx.connected_components(graph), key=min):
            ends: list[int] = []
            for _ in range(2):
                distance = nx.single_source_shortest_path_length(
                    graph, (ends or [min(members)])[-1]
                )
                ends.append(
                    max(distance, key=lambda g: (distance[g], -graph.degree(g, "weight"), -g))
                )
            pull: Counter[int] = Counter()
            waiting = [(0, 0, ends[-1])]
            while waiting:
                if (generator := heapq.heappop(waiting)[2]) not in order:
                    order[generator] = None
                    for other, edge in graph[generator].items():
                        pull[other] += edge["weight"]
                        heapq.heappush(waiting, (-pull[other], -len(order), other))
        return tuple(order)

    @functools.cached_property
    def position(self) -> dict[int, int]:
        """Each generator's place in `order`."""
        return {generator: place for place, generator in enumerate(self.order)}
