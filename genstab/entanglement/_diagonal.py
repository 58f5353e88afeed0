"""Weighted graph states: commuting controlled phases on a product state, in any local bases.

Measuring a qubit in its control basis deletes it from the graph, and cannot lower the largest
Schmidt weight. So the qubits that have a side already bound every cut that extends theirs.
"""

from __future__ import annotations

import attrs
import networkx as nx
import numpy as np

from genstab._budget import Budget
from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._table import Array
from genstab.algebra._tensor import kronecker
from genstab.entanglement._cones import MAX_SIDE, CutCones
from genstab.entanglement._network import Gate, Network

_PAULIS = PAULI_MATRICES[1:]
_OFF_DIAGONAL = 1e-7  # what a gate may differ from a diagonal one; it is counted as error


class Phases(CutCones):
    """The cones of commuting gates: any gate can be the last, so a cone is one qubit's edges."""

    method = "branch and bound over a weighted graph"
    region_sizes = (5,)

    def __init__(
        self, network: Network, angles: dict[tuple[int, ...], float], ones: Array, budget: Budget
    ) -> None:
        """`ones[q]` is the probability of 1 in the control basis of qubit q."""
        gates = tuple(
            Gate(edge, np.diag([1, 1, 1, np.exp(1j * angles[edge])]), 0) for edge in angles
        )
        super().__init__(attrs.evolve(network, gates=gates), budget)
        self._ones = ones
        self._angles: list[dict[int, float]] = [{} for _ in ones]
        for (p, q), angle in angles.items():
            self._angles[p][q] = self._angles[q][p] = angle
        self._neighbours = [mask_of(row) for row in self._angles]
        self.near = [self._around(self._around(1 << q)) for q in range(len(ones))]
        # Every cut crosses an edge of a spanning tree, so the tree's weakest edge bounds them all.
        graph = nx.Graph()
        graph.add_weighted_edges_from(
            (p, q, self.subgraph_weight(1 << p, 1 << q)) for p, q in angles
        )
        tree = nx.minimum_spanning_tree(graph)
        self.ceiling = max((weight for *_, weight in tree.edges(data="weight")), default=1.0)

    @classmethod
    def find(cls, network: Network, budget: Budget) -> Phases | None:
        """The network as a weighted graph state, if it is one."""
        # A gate with no control axis rules that out, and the last layer is the likeliest place.
        for qubits, matrix, _ in network.gates[-1:]:
            if len(qubits) != 2 or np.linalg.svd(_images(matrix, 0)[1])[1][-1] > 1e-3:
                return None
        bases: dict[int, Array] = {}
        ones = np.zeros(len(network.names))
        angles: dict[tuple[int, ...], float] = {}
        error = network.error
        for qubits, matrix, _ in network.gates:
            if len(qubits) != 2:
                return None
            before, after = [], []
            for place, q in enumerate(qubits):
                local, leak = _images(matrix, place)
                if q not in bases:
                    axis = np.linalg.svd(leak, full_matrices=False)[0][:, -1]
                    bases[q] = np.linalg.eigh(np.tensordot(axis, _PAULIS, 1))[1]
                    ones[q] = abs(bases[q][0, 1]) ** 2
                axis = (bases[q][:, 1].conj() @ _PAULIS @ bases[q][:, 1]).real
                before.append(bases[q])
                bases[q] = np.linalg.eigh(np.tensordot(axis, local, 1))[1]
                after.append(bases[q])
            turned = kronecker(after).conj().T @ matrix @ kronecker(before)
            phases = np.angle(np.diag(turned))
            distance = float(np.linalg.norm(turned - np.diag(np.exp(1j * phases))))
            if distance > _OFF_DIAGONAL:
                return None
            error += distance
            angles[qubits] = angles.get(qubits, 0.0) + float(phases @ [1, -1, -1, 1])
        return cls(attrs.evolve(network, error=error), angles, ones, budget)

    def peel(self, left: int, side: int, qubit: int) -> int:
        edges = bits(left & self.touching[qubit])
        return left & ~mask_of(g for g in edges if not self.spans[g] & ~side)

    def _trace_cone(self, qubit: int, gates: int) -> tuple[int, int]:
        gates &= self.touching[qubit]
        return 1 << qubit | mask_of(q for g in bits(gates) for q in self.gates[g].qubits), gates

    def affinity(self, left: int, p: int, q: int) -> float:
        return 1.0 if p == q else float(np.sin(self._angles[p].get(q, 0.0) / 2) ** 2)

    def weight(self, left: int, side: int) -> float | None:
        if side.bit_count() > MAX_SIDE:
            return None
        others = 0
        for q in bits(side):
            others |= self.cone(left, q)[0] & ~side
        return self.subgraph_weight(side, others)

    def bound(self, left: int, a: int, b: int, size: int, focus: int) -> float:
        """The product over the pieces that cut edges join, each trimmed to `size` on one side."""
        a, b = sorted((a, b), key=int.bit_count)
        bound = 1.0
        while a:
            kept = 1 << next(bits(a & self._around(1 << focus) or a))
            while kept.bit_count() < size and (
                more := self._around(self._around(kept) & b) & a & ~kept
            ):
                kept |= 1 << next(bits(more))
            others = self._around(kept) & b
            bound *= self.subgraph_weight(kept, others)
            # The pieces must share no edge, so the neighbours of this one are measured away.
            a, b = a & ~kept & ~self._around(others), b & ~others
        return bound

    def _around(self, qubits: int) -> int:
        for q in bits(qubits):
            qubits |= self._neighbours[q]
        return qubits

    def subgraph_weight(self, side: int, others: int) -> float:
        """The largest Schmidt weight of the graph on these two sets of qubits alone."""
        rows, columns = list(bits(side)), list(bits(others))
        angles = np.array([[self._angles[p].get(q, 0.0) for q in columns] for p in rows])
        own, other = self._ones[rows], self._ones[columns]
        key = angles.tobytes(), own.tobytes(), other.tobytes()
        self.budget.charge(calls=3 + angles.size / 30)
        if (weight := self._values.get(key)) is None:
            strings = np.arange(1 << len(rows))[:, None] >> np.arange(len(rows)) & 1
            amplitudes = np.sqrt(np.where(strings, own, np.maximum(1 - own, 0)).prod(axis=1))
            density = np.outer(amplitudes, amplitudes).astype(complex)
            for one, phase in zip(other, np.exp(1j * strings @ angles).T, strict=True):
                density *= 1 - one + one * np.outer(phase, phase.conj())
            self.budget.charge(
                calls=4 + len(columns), flops=density.size * (3 * len(density) + 10 * len(columns))
            )
            weight = self._values[key] = float(np.linalg.eigvalsh(density)[-1])
        return weight


def _images(matrix: Array, place: int) -> tuple[Array, Array]:
    """What the gate makes of X, Y and Z on one qubit: the part that stays there, and the rest."""
    ordered = matrix[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])] if place else matrix
    paulis = np.array([kronecker([pauli, np.eye(2)]) for pauli in _PAULIS])
    images = (ordered @ paulis @ ordered.conj().T).reshape(3, 2, 2, 2, 2)
    local = np.einsum("kaibi->kab", images) / 2
    leak = images - np.einsum("kab,ij->kaibj", local, np.eye(2))
    return local, leak.reshape(3, -1).view(float)
