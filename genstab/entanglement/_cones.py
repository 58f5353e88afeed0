"""What a partly chosen cut says about the largest Schmidt weight of a circuit's state.

Sets of qubits and gates are bit masks. `left` holds the gates that are still in the circuit, and
`a` and `b` the qubits that have been put on each side.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Hashable

from genstab._budget import Budget
from genstab.algebra._pauli import bits, mask_of
from genstab.entanglement._fidelity import product_fidelity
from genstab.entanglement._marginal import MAX_SIMULATED, Spectrum, spectrum
from genstab.entanglement._network import Gate, Network
from genstab.gates._cone import relabelled

MAX_SIDE = 8
"""The most qubits on the smaller side of a group whose weight is computed exactly."""

# What other ties count when a region is chosen, beside the two halves of a pair across the cut.
_SAME_SIDE, _SAME_WIRE, _LATER_GATE = 0.1, 0.1, 0.25
_Piece = tuple[tuple[tuple[int, ...], int], ...]


class CutCones:
    """Light cones of a circuit from which final gates are peeled, and the bounds that they give."""

    method = "branch and bound over light cones"
    region_sizes: tuple[int, ...] = (6, 8, 10, 12)
    """The most qubits that a bound reads, by level of effort."""

    ceiling = 1.0
    """A bound on every cut that is known before the search."""

    def __init__(self, network: Network, budget: Budget) -> None:
        self.num_qubits = len(network.names)
        self.budget = budget
        self.error = network.error
        self.gates = network.gates
        self.spans = [mask_of(gate.qubits) for gate in self.gates]
        self.touching = [0] * self.num_qubits
        for g, gate in enumerate(self.gates):
            for q in gate.qubits:
                self.touching[q] |= 1 << g
        self._fresh = [
            all(self.touching[q] % (1 << g) == 0 for q in gate.qubits)
            for g, gate in enumerate(self.gates)
        ]
        self._past = self._spread([0] * self.num_qubits, with_gates=True)
        futures = self._spread([1 << q for q in range(self.num_qubits)], backwards=True)
        self.near = self._spread(futures)
        """For each qubit, all those whose cones can meet its own."""
        self._matrices = {gate.kind: gate.matrix for gate in self.gates}
        self._cones: dict[tuple[int, int], tuple[int, int]] = {}
        self._affinities: dict[tuple[int, int, int], float] = {}
        self._values: dict[Hashable, float | None] = {}
        self._spectrum = functools.lru_cache(maxsize=64)(self._solve)

    def _spread(
        self, masks: list[int], *, backwards: bool = False, with_gates: bool = False
    ) -> list[int]:
        """Merge the masks of each gate's qubits, gate by gate."""
        masks = list(masks)
        order = range(len(self.gates))
        for g in reversed(order) if backwards else order:
            merged = 1 << g if with_gates else 0
            for q in self.gates[g].qubits:
                merged |= masks[q]
            for q in self.gates[g].qubits:
                masks[q] = merged
        return masks

    def peel(self, left: int, side: int, qubit: int) -> int:
        """Drop the final gates that lie within `side` now that it holds `qubit`."""
        pending = [qubit]
        while pending:
            g = (left & self.touching[pending.pop()]).bit_length() - 1
            if g < 0 or self.spans[g] & ~side:
                continue
            qubits = self.gates[g].qubits
            if all((left & self.touching[q]).bit_length() == g + 1 for q in qubits):
                left ^= 1 << g
                pending += qubits
        return left

    def cone(self, left: int, qubit: int) -> tuple[int, int]:
        """The qubits and the gates on which the qubit's reduced state depends."""
        key = qubit, left & self._past[qubit]
        if key not in self._cones:
            self._cones[key] = self._trace_cone(*key)
        return self._cones[key]

    def _trace_cone(self, qubit: int, candidates: int) -> tuple[int, int]:
        qubits, gates = 1 << qubit, 0
        self.budget.charge(calls=candidates.bit_count() / 20)
        for g in reversed(list(bits(candidates))):
            if self.spans[g] & qubits:
                qubits |= self.spans[g]
                gates |= 1 << g
        return qubits, gates

    def weight(self, left: int, side: int) -> float | None:
        """The largest eigenvalue of the reduced state of `side`, or None if it is too costly."""
        if side.bit_count() > MAX_SIDE:
            return None
        piece, keep = self._piece(left, side)
        if (piece, keep) not in self._values:
            state = self._spectrum(piece, keep)
            self._values[piece, keep] = None if state is None else float(state.weights[-1])
        return self._values[piece, keep]

    def bound(self, left: int, a: int, b: int, size: int, focus: int) -> float:
        """A bound on every cut with `a` on one side and `b` on the other, from `size` of them."""
        region = self._region(left, a, b, size, focus)
        if not (region & a and region & b):
            return 1.0
        piece, keep = self._piece(left, region)
        sides = tuple(bool(b >> q & 1) for q in bits(region))
        if (piece, keep, sides) not in self._values:
            state = self._spectrum(piece, keep)
            value = None if state is None else product_fidelity(state, sides, self.budget)
            self._values[piece, keep, sides] = value
        return self._values[piece, keep, sides] or 1.0

    def affinity(self, left: int, p: int, q: int) -> float:
        """A guess at how strongly two qubits are correlated. It only steers the search.

        It counts the gates at which two random walks into the past, from p and from q, meet.
        """
        key = p, q, left & (self._past[p] | self._past[q])
        if key not in self._affinities:
            first, second = self._walk(left, p), self._walk(left, q)
            total = 0.0
            for g in sorted(first.keys() & second.keys()):
                together = sum(map(operator.mul, first[g], second[g]))
                apart = sum(first[g]) * sum(second[g]) - together
                total += apart * (1 if self._fresh[g] else _LATER_GATE) + _SAME_WIRE * together
            self._affinities[key] = total
        return self._affinities[key]

    def _walk(self, left: int, qubit: int) -> dict[int, list[float]]:
        """For each gate, the chances that a walk from the qubit enters by each of its outputs."""
        place, visits = {qubit: 1.0}, {}
        for g in reversed(list(bits(self.cone(left, qubit)[1]))):
            qubits = self.gates[g].qubits
            visits[g] = [place.get(q, 0.0) for q in qubits]
            place.update(dict.fromkeys(qubits, sum(visits[g]) / len(qubits)))
        self.budget.charge(calls=len(visits) / 4)
        return visits

    def _region(self, left: int, a: int, b: int, size: int, focus: int) -> int:
        """Up to `size` qubits around `focus` that are strongly correlated across the cut."""
        if (a | b).bit_count() <= min(size, MAX_SIDE):
            return a | b
        pull = dict.fromkeys(bits(a | b), 0.0)
        fewer = bits(min(a, b, key=int.bit_count))
        q = focus if focus in pull else max(fewer, key=lambda p: self.affinity(left, p, focus))
        region = reach = 0
        while True:
            del pull[q]
            wider = reach | self.cone(left, q)[0]
            if region.bit_count() < MAX_SIDE or wider.bit_count() <= MAX_SIMULATED:
                region, reach = region | 1 << q, wider
                for p in bits(self.near[q] & (a | b)):
                    if p in pull:
                        share = 1 if (a >> p ^ a >> q) & 1 else _SAME_SIDE
                        pull[p] += share * self.affinity(left, p, q)
                self.budget.charge(calls=len(pull) / 10)
            if not pull or region.bit_count() == size:
                return region
            q = max(pull, key=pull.__getitem__)

    def _piece(self, left: int, region: int) -> tuple[_Piece, tuple[int, ...]]:
        """The region's cone and the region, numbered from 0 so that equal problems look equal."""
        gates = 0
        for q in bits(region):
            gates |= self.cone(left, q)[1]
        chosen = [(self.gates[g].qubits, self.gates[g].kind) for g in bits(gates)]
        self.budget.charge(calls=1 + len(chosen) / 6)
        local, piece = relabelled(bits(region), chosen, ascending=True)
        return piece, tuple([local[q] for q in bits(region)])

    def _solve(self, piece: _Piece, keep: tuple[int, ...]) -> Spectrum | None:
        gates = [Gate(qubits, self._matrices[kind], kind) for qubits, kind in piece]
        return spectrum(gates, keep, self.budget)
