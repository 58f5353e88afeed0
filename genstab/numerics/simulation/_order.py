"""An order for a circuit's blocks that keeps few qubits alive at once.

A qubit is alive from its first block to its last, after which it is measured and dropped. The
best order is NP-hard to find, so a few rules are tried and the cheapest is kept. All of them work
from the graph of who shares a block, so the qubits' labels only break ties.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence

import networkx as nx

from genstab.algebra._pauli import bits

_NARROW = 4
"""A width at which no other order is worth looking for."""

_WIDE = 10
"""From this width on, shots take so long that a search for a better order pays."""
_BEAM = 32
"""The partial orders that the search keeps."""
_MAX_SEARCHED_QUBITS = 200

_Rule = Callable[["_Walk", int], tuple[int, int]]


def narrow_order(
    supports: Sequence[tuple[int, ...]], num_qubits: int, max_width: int
) -> list[int] | None:
    """Indices of the blocks in a valid order, or None if no rule stays within `max_width`.

    Args:
        supports: The qubits of each block, in circuit order. Every qubit is in some block.
        num_qubits: How many qubits there are.
        max_width: The most qubits that may be alive at once.
    """
    rank, branch = _layout(supports, num_qubits)
    rules: list[_Rule] = [
        # Chains and strips: advance as one front.
        lambda walk, q: (rank[q], 0),
        # Trees: finish side branches before moving along the trunk.
        lambda walk, q: (-branch[q], rank[q]),
        # Lattices: take the step, or finish the qubit, that wakes the fewest qubits.
        lambda walk, q: (walk.wakes(walk.lines[q][walk.position[q]]), rank[q]),
        lambda walk, q: (walk.wakes(walk.lines[q][-1]), rank[q]),
    ]
    starts = sorted(range(num_qubits), key=rank.__getitem__)
    best: _Walk | None = None
    for rule in rules:
        walk = _Walk(supports, num_qubits)
        if walk.follow(rule, starts, max_width) and (best is None or walk.cost < best.cost):
            best = walk
            if best.width <= _NARROW:
                break
    if best is not None and best.width >= _WIDE and num_qubits <= _MAX_SEARCHED_QUBITS:
        starts = _finishing_order([best.cones[line[-1]] for line in best.lines])
        turn = {qubit: place for place, qubit in enumerate(starts)}
        walk = _Walk(supports, num_qubits)
        if walk.follow(lambda _, q: (turn[q], 0), starts, max_width) and walk.cost < best.cost:
            best = walk
    return None if best is None else best.order


def _finishing_order(cones: Sequence[int]) -> list[int]:
    """A cheap order in which to finish the qubits, by beam search. Each has its past as a mask."""
    # For each set of finished qubits: its cost so far, the qubits woken, and the order.
    beam: dict[int, tuple[int, int, list[int]]] = {0: (0, 0, [])}
    for count in range(len(cones)):
        longer: dict[int, tuple[int, int, list[int]]] = {}
        for done, (cost, woken, order) in beam.items():
            for qubit in bits(woken & ~done or (1 << len(cones)) - 1 & ~done):
                wider, finished = woken | cones[qubit], done | 1 << qubit
                total = cost + (1 << wider.bit_count() - count)
                if finished not in longer or total < longer[finished][0]:
                    longer[finished] = total, wider, [*order, qubit]
        # The qubits that are alive will cost as much again for a few more steps.
        promise = {
            done: cost + (4 << woken.bit_count() - count)
            for done, (cost, woken, _) in longer.items()
        }
        beam = {done: longer[done] for done in heapq.nsmallest(_BEAM, promise, promise.__getitem__)}
    [(_, _, order)] = beam.values()
    return order


def _layout(supports: Sequence[tuple[int, ...]], num_qubits: int) -> tuple[list[int], list[int]]:
    """Each qubit's breadth-first rank from a far end, and how many side branches lead to it."""
    graph = nx.empty_graph(num_qubits)
    for support in supports:
        nx.add_path(graph, support)
    rank, branch, size = [0] * num_qubits, [0] * num_qubits, [1] * num_qubits
    ranked = 0
    for component in nx.connected_components(graph):
        root = min(component)
        for _ in range(2):
            distance = nx.single_source_shortest_path_length(graph, root)
            root = max((d, -graph.degree[q], q) for q, d in distance.items())[2]
        edges = list(nx.bfs_edges(graph, root))
        for qubit in [root, *(child for _, child in edges)]:
            rank[qubit] = ranked
            ranked += 1
        trunk: dict[int, int] = {}
        for parent, child in reversed(edges):
            size[parent] += size[child]
            if size[child] > size[trunk.setdefault(parent, child)]:
                trunk[parent] = child
        for parent, child in edges:
            branch[child] = branch[parent] + (trunk[parent] != child)
    return rank, branch


class _Walk:
    """One attempt at an order."""

    def __init__(self, supports: Sequence[tuple[int, ...]], num_qubits: int) -> None:
        self.supports = supports
        self.lines: list[list[int]] = [[] for _ in range(num_qubits)]
        self.cones: list[int] = []  # the qubits in each block's past, as a bit mask
        for block, support in enumerate(supports):
            cone = 0
            for q in support:
                cone |= self.cones[self.lines[q][-1]] if self.lines[q] else 1 << q
                self.lines[q].append(block)
            self.cones.append(cone)
        self.position = [0] * num_qubits
        self.done = [False] * len(supports)
        self.alive: set[int] = set()
        self.woken = 0
        self.order: list[int] = []
        self.width = self.cost = 0

    def wakes(self, block: int) -> int:
        """How many untouched qubits the block waits for."""
        return (self.cones[block] & ~self.woken).bit_count()

    def follow(self, rule: _Rule, starts: Sequence[int], max_width: int) -> bool:
        """Keep advancing the living qubit that the rule ranks first. False if it gets too wide."""
        pasts: dict[int, Iterator[int]] = {}
        for start in starts:
            while self.alive or not self.position[start]:
                qubit = min(self.alive, key=lambda q: rule(self, q), default=start)
                target = self.lines[qubit][self.position[qubit]]
                # One block at a time: a qubit that it wakes may be the better one to finish.
                self._run(next(pasts.setdefault(target, self._past(target))))
                if self.width > max_width:
                    return False
        return True

    def _waits_for(self, block: int) -> int | None:
        for q in self.supports[block]:
            if (first := self.lines[q][self.position[q]]) != block:
                return first
        return None

    def _past(self, target: int) -> Iterator[int]:
        """The blocks still to run before the target, then the target, each when it is ready."""
        stack = [target]
        while stack:
            if self.done[stack[-1]]:
                stack.pop()
            elif (earlier := self._waits_for(stack[-1])) is not None:
                stack.append(earlier)
            else:
                yield stack.pop()

    def _run(self, first: int) -> None:
        """Run a block, then every block that this frees and that wakes no qubit."""
        stack = [first]
        while stack:
            block = stack.pop()
            support = self.supports[block]
            if self.done[block] or self._waits_for(block) is not None:
                continue
            if block != first and not self.alive.issuperset(support):
                continue
            self.done[block] = True
            self.order.append(block)
            self.alive.update(support)
            self.width = max(self.width, len(self.alive))
            self.cost += 1 << len(self.alive)
            for q in support:
                self.woken |= 1 << q
                self.position[q] += 1
                if self.position[q] == len(self.lines[q]):
                    self.alive.remove(q)
                else:
                    stack.append(self.lines[q][self.position[q]])
