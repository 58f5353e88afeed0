"""A circuit cut down to the gates that entangle, with its qubits numbered along a sweep."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import networkx as nx
import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import Step, kronecker
from genstab.gates._cone import kinds_of
from genstab.gates._fusion import Channel, Fusion

NEGLIGIBLE = 1e-9
"""A gate this close to a simpler one is replaced by it, and the distance is counted as error."""


class Gate(NamedTuple):
    """A unitary on ascending qubits. Gates of one `kind` have the same matrix."""

    qubits: tuple[int, ...]
    matrix: Array
    kind: int


@attrs.frozen(eq=False)
class Network:
    """Gates on two or more qubits that prepare a state from |0…0⟩, up to one-qubit unitaries.

    Qubit q here is qubit `names[q]` of the state. `error` bounds the distance between the two
    vectors. `island` is a proper subset of the qubits that no gate leaves, if there is one.
    `has_swaps` says that some qubit ends on another wire than it began.
    """

    gates: tuple[Gate, ...]
    names: tuple[int, ...]
    island: tuple[int, ...]
    depth: int
    error: float
    has_swaps: bool

    @classmethod
    def of(cls, num_qubits: int, steps: Sequence[Step]) -> Network:
        fused, error, has_swaps = _without_local_gates(num_qubits, steps)
        graph = nx.empty_graph(num_qubits)
        for qubits, _ in fused:
            nx.add_path(graph, qubits)
        pieces = [tuple(sorted(piece)) for piece in nx.connected_components(graph)]
        island = min(pieces, key=len) if len(pieces) > 1 else ()
        names = sweep_order(graph)
        number = {name: q for q, name in enumerate(names)}

        # Sorting by layer and place makes like parts of a lattice read alike, for the caches.
        depth = [0] * num_qubits
        layered = []
        for qubits, matrix in fused:
            renamed = [number[q] for q in qubits]
            layer = 1 + max(depth[q] for q in renamed)
            for q in renamed:
                depth[q] = layer
            ascending = tuple(sorted(renamed))
            layered.append((layer, ascending, reorder(matrix, renamed, ascending)))
        layered.sort(key=lambda item: item[:2])
        kinds = kinds_of(matrix for _, _, matrix in layered)
        gates = tuple(Gate(*item[1:], kind) for item, kind in zip(layered, kinds, strict=True))
        return cls(gates, names, island, max(depth), error, has_swaps)


def reorder(matrix: Array, qubits: Sequence[int], order: Sequence[int]) -> Array:
    """The same operator, written for its qubits in another order."""
    axes = [qubits.index(q) for q in order]
    tensor = matrix.reshape((2,) * (2 * len(axes)))
    return tensor.transpose(axes + [len(axes) + a for a in axes]).reshape(matrix.shape)


def nearest_unitary(matrix: Array) -> tuple[Array, float]:
    """The closest unitary and its distance. Cirq accepts matrices that are only nearly unitary."""
    left, values, right = np.linalg.svd(matrix)
    distance = float(np.abs(values - 1).max())
    return (matrix if distance < 1e-14 else left @ right), distance


def _without_local_gates(num_qubits: int, steps: Sequence[Step]) -> tuple[list[Step], float, bool]:
    """Fold one-qubit gates, products of them and swaps into the gates that follow."""
    wire = list(range(num_qubits))  # the wire that each qubit now holds
    fusion, error = Fusion(), 0.0
    for qubits, given in steps:
        wires = tuple(wire[q] for q in qubits)
        matrix, distance = nearest_unitary(np.asarray(given, dtype=complex))
        error += distance
        core = fusion.add(Channel(wires, matrix[None]))
        if core and len(core.qubits) == 2 and (split := _split(core.kraus[0])):
            first, second, swapped, distance = split
            fusion.dissolve(core.qubits, [first, second])
            error += distance
            if swapped:
                wire[qubits[0]], wire[qubits[1]] = wires[1], wires[0]
    end = {w: q for q, w in enumerate(wire)}
    wholes = (block.whole for block in fusion.blocks)
    gates = [(tuple(end[w] for w in wires), kraus[0]) for wires, kraus in wholes]
    return gates, error, wire != sorted(wire)


def _split(matrix: Array) -> tuple[Array, Array, bool, float] | None:
    """A and B with matrix ≈ A⊗B or SWAP·(A⊗B), which of the two, and the distance."""
    for swapped, plain in ((False, matrix), (True, matrix[[0, 2, 1, 3]])):
        left, values, right = np.linalg.svd(plain.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
        if values[1] < NEGLIGIBLE:
            first = nearest_unitary(np.sqrt(2) * left[:, 0].reshape(2, 2))[0]
            second = nearest_unitary(np.sqrt(2) * right[0].reshape(2, 2))[0]
            distance = float(np.linalg.norm(plain - kronecker([first, second])))
            return first, second, swapped, distance
    return None


def sweep_order(graph: nx.Graph) -> tuple[int, ...]:
    """Each piece breadth first from a far end, so that a prefix has a short border."""
    orders = []
    for piece in nx.connected_components(graph):
        order = [min(piece)]
        for _ in range(3):
            order = [q for layer in nx.bfs_layers(graph, order[-1]) for q in layer]
        orders += order
    return tuple(orders)
