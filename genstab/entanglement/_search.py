"""Best-first branch and bound over the cuts of a circuit's state.

Qubit 0 is on side A, and some qubit is the first on side B: those are the roots. A node then puts
one more qubit on a side. Gates that end the circuit within one side are peeled off, and what is
left falls into independent groups, whose Schmidt weights multiply.
"""

from __future__ import annotations

import heapq
import itertools
from typing import NamedTuple

import attrs

from genstab._progress import progress
from genstab.algebra._pauli import bits
from genstab.entanglement._cones import CutCones

TIE = 1e-10
"""A cut that could beat the best by no more than this is not followed. The margin covers it."""


class Node(NamedTuple):
    """All cuts with `a` on one side and `b` on the other. None of them exceeds `bound`."""

    a: int
    b: int
    left: int  # the gates that are neither peeled nor in a finished group
    live: int  # the qubits of a and b that those gates touch
    finished: float  # the product of the finished groups' weights
    groups: tuple[int, ...]  # the unfinished groups that have qubits on both sides
    bound: float
    level: int  # the effort spent on the bound
    root: int  # the qubit that began the unfinished groups
    last: int  # the qubit placed last


@attrs.frozen
class Outcome:
    """The best cut found and a bound on all. If a cut is better, so is one in `undecided`."""

    lower: float
    cut: int
    upper: float
    undecided: tuple[Node, ...] = ()

    @property
    def settled(self) -> bool:
        return self.upper <= self.lower + TIE


class Search:
    def __init__(self, cones: CutCones) -> None:
        self._cones = cones
        self._all = (1 << cones.num_qubits) - 1
        self._all_gates = (1 << len(cones.gates)) - 1
        self._lower, self._cut = 0.5, 1  # one qubit has two weights, so it reaches 1/2
        self._queue: list[tuple[float, int, Node]] = []
        self._tickets = itertools.count(0, -1)  # of tied nodes, the newest goes first
        self._seen: dict[tuple[int, int, int], float] = {}

    def run(self) -> Outcome:
        cones = self._cones
        self._try_cut(1)
        prefix = Node(0, 0, self._all_gates, 0, 1.0, (), cones.ceiling, 0, 0, 0)
        for q in range(cones.num_qubits):
            if q and cones.budget.spent:
                # One node, which is never split, stands for all the roots that were not made.
                self._enqueue(prefix)
                break
            if q:
                self._push(self._place(prefix, q, on_b=True))
            prefix = self._place(prefix, q, on_b=False)
        for _ in progress(itertools.count(), "Bounding α"):
            if self._settled() or cones.budget.spent or not self._step():
                break
        if not self._settled():
            self._try_simple_cuts()
        undecided = tuple(node for _, _, node in self._queue if node.bound > self._lower + TIE)
        upper = max((node.bound for node in undecided), default=self._lower)
        return Outcome(self._lower, self._cut, upper, undecided)

    def _settled(self) -> bool:
        return not self._queue or self._queue[0][2].bound <= self._lower + TIE

    def _step(self) -> bool:
        """Sharpen or split the node with the highest bound. False if neither can be done."""
        node = self._queue[0][2]
        sizes = self._cones.region_sizes
        largest = max((group.bit_count() for group in node.groups), default=0)
        free = self._all & ~(node.a | node.b)
        sharpen = node.level < len(sizes) and largest > (sizes[node.level - 1] if node.level else 0)
        if not sharpen and not free:
            return False
        heapq.heappop(self._queue)
        if sharpen:
            bound = node.finished
            for group in node.groups:
                a, b = group & node.a, group & node.b
                bound *= self._cones.bound(node.left, a, b, sizes[node.level], node.last)
            self._push(node._replace(bound=min(bound, node.bound), level=node.level + 1))
            return True
        qubit = self._next_qubit(node, free)
        for on_b in (True, False):
            child = self._place(node, qubit, on_b=on_b)
            # Nodes that differ only in their finished groups have the same future.
            key = child.left, child.live & child.a, child.live & child.b
            if child.finished > self._seen.get(key, 0.0):
                self._seen[key] = child.finished
                self._push(child)
        return True

    def _push(self, node: Node) -> None:
        if not (node.live & node.a and node.live & node.b):
            # With every free qubit on the side of the live ones, all the gates left are peeled.
            self._found(node.finished, node.a if node.live & node.b else node.b)
        elif node.bound > self._lower + TIE:
            self._enqueue(node)

    def _enqueue(self, node: Node) -> None:
        heapq.heappush(self._queue, (-round(node.bound, 11), next(self._tickets), node))

    def _found(self, weight: float, cut: int) -> None:
        if weight > self._lower + TIE:
            self._lower, self._cut = weight, cut

    def _place(self, node: Node, qubit: int, *, on_b: bool) -> Node:
        """The node with one more qubit on a side."""
        cones = self._cones
        bit = 1 << qubit
        a, b = (node.a, node.b | bit) if on_b else (node.a | bit, node.b)
        left = cones.peel(node.left, b if on_b else a, qubit)
        live, finished = node.live | bit, node.finished
        for g in bits(left ^ node.left):
            for q in cones.gates[g].qubits:
                if not left & cones.touching[q]:
                    live &= ~(1 << q)
        groups = []
        seeds = live & b
        cones.budget.charge(calls=2)
        while seeds:
            group, reach, gates = self._group(left, live, next(bits(seeds)))
            seeds &= ~group
            if not group & a:
                continue
            smaller = min(group & a, group & b, key=int.bit_count)
            weight = cones.weight(left, smaller) if reach == group else None
            if weight is None:
                groups.append(group)
            else:
                left, live, finished = left & ~gates, live & ~group, finished * weight
        bound, root = min(node.bound, finished), node.root if node.groups else qubit
        return Node(a, b, left, live, finished, tuple(groups), bound, 0, root, qubit)

    def _group(self, left: int, live: int, seed: int) -> tuple[int, int, int]:
        """The live qubits that overlapping cones join to the seed, and their joint cone."""
        cones = self._cones
        group, reach, gates = 1 << seed, 0, 0
        pending = [seed]
        while pending:
            p = pending.pop()
            own_qubits, own_gates = cones.cone(left, p)
            reach |= own_qubits
            gates |= own_gates
            others = list(bits(cones.near[p] & live & ~group))
            cones.budget.charge(calls=0.2 + len(others) / 12)
            for q in others:
                if cones.cone(left, q)[0] & own_qubits:
                    group |= 1 << q
                    pending.append(q)
        return group, reach, gates

    def _next_qubit(self, node: Node, free: int) -> int:
        """The free qubit most tied to the unfinished groups, or else the next in order."""
        cones = self._cones
        pull: dict[int, float] = {}
        for group in node.groups:
            for p in bits(group):
                for q in bits(cones.cone(node.left, p)[0] & free):
                    pull[q] = pull.get(q, 0.0) + cones.affinity(node.left, p, q)
        cones.budget.charge(calls=1 + len(pull) / 3)
        # Staying near the root completes one region before the search widens.
        for q in pull:
            pull[q] *= 0.02 + cones.affinity(self._all_gates, node.root, q)
        return max(pull, key=lambda q: (pull[q], -q), default=next(bits(free)))

    def _try_cut(self, side: int) -> None:
        if side == self._all:
            return
        left = self._all_gates
        for q in bits(side):
            left = self._cones.peel(left, side, q)
        if all(left & self._cones.touching[q] for q in bits(side)):
            self._found(self._cones.weight(left, side) or 0.0, side)

    def _try_simple_cuts(self) -> None:
        """Raise the lower bound with cuts around a qubit or a gate, for a little more work."""
        budget = self._cones.budget
        stop = budget.used + budget.seconds / 8
        singles = (1 << q for q in range(self._cones.num_qubits))
        for side in itertools.chain(singles, self._cones.spans):
            if budget.used >= stop:
                break
            self._try_cut(side)
