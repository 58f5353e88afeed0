"""The circuit of a state on a graph: a start, then a gate on each edge."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import cirq
import networkx as nx

from genstab._errors import GenstabError
from genstab.graphs import _layout
from genstab.graphs._layout import Edge
from genstab.states._synthesis import Recipe, operator_recipe

Gates: TypeAlias = cirq.Gate | Mapping[Edge, cirq.Gate | None] | Callable[[Any, Any], Any]
Layers: TypeAlias = Iterable[Iterable[Edge]] | Mapping[Edge, int]
NumberedLayers: TypeAlias = tuple[tuple[tuple[int, int], ...], ...]


def _check_edges(graph: nx.Graph, edges: Iterable[Edge], where: str) -> None:
    for edge in edges:
        if not isinstance(edge, tuple | list) or len(edge) != 2 or not graph.has_edge(*edge):
            raise GenstabError(f"{edge!r} in `{where}` is no edge of the graph; give edges (u, v)")


def _check_disjoint(edges: Sequence[Edge], where: str) -> None:
    seen: set[Hashable] = set()
    for node in (node for edge in edges for node in edge):
        if node in seen:
            raise GenstabError(f"node {node!r} occurs twice in {where}; use it at most once there")
        seen.add(node)


def _chosen_layers(graph: nx.Graph, layers: Layers, paired: Sequence[Edge]) -> list[list[Edge]]:
    if isinstance(layers, Mapping):
        numbers = sorted(set(layers.values()))
        layers = [[edge for edge, place in layers.items() if place == k] for k in numbers]
    chosen = [list(layer) for layer in layers]
    for number, layer in enumerate(chosen):
        _check_edges(graph, layer, "layers")
        _check_disjoint(layer, f"layer {number}")
    if left := _layout.layers(graph, [*paired, *(edge for layer in chosen for edge in layer)]):
        raise GenstabError(f"the edge {left[0][0]!r} is in no layer; add it to one, or remove it")
    return chosen


def _gate_on(gates: Gates, u: Hashable, v: Hashable) -> tuple[Any, Edge]:
    if isinstance(gates, Mapping):
        for edge in ((u, v), (v, u)):
            if edge in gates:
                return gates[edge], edge
        raise GenstabError(f"`gate` has no entry for the edge {(u, v)!r}; add a gate, or None")
    function = callable(gates) and not isinstance(gates, cirq.Gate | type)
    return gates(u, v) if function else gates, (u, v)  # type: ignore[arg-type]


def graph_circuit(
    graph: nx.Graph,
    gates: Gates,
    start: str | Sequence[Any],
    pairs: Iterable[Edge] | None,
    layers: Layers | None,
) -> tuple[Recipe, tuple[str, ...], NumberedLayers]:
    """The circuit, the name of each generator's family, and the layers of edges."""
    nodes = _layout.qubit_order(graph)
    qubit = dict(zip(nodes, cirq.LineQubit.range(len(nodes)), strict=True))
    operations: list[cirq.Operation] = []
    masks = tuple(1 << index for index in range(len(nodes)))
    families = ["Z"] * len(nodes)
    paired: list[Edge] = []
    if not isinstance(start, str):
        if len(start) != len(nodes):
            raise GenstabError(
                f"`start` has {len(start)} generators; give {len(nodes)}, one a node"
            )
        (operations, masks), _ = operator_recipe(start)
        families = ["S"] * len(nodes)
    elif start == "singlets":
        paired = list(_layout.pairs(graph) if pairs is None else pairs)
        _check_edges(graph, paired, "pairs")
        _check_disjoint(paired, "`pairs`")
        for a, b in (sorted((qubit[u], qubit[v])) for u, v in paired):
            operations += [cirq.X(a), cirq.X(b), cirq.H(a), cirq.CNOT(a, b)]
            families[a.x], families[b.x] = "XX", "ZZ"
    elif start == "plus":
        operations, families = list(cirq.H.on_each(qubit.values())), ["X"] * len(nodes)
    elif start and set(start) <= {"0", "1"}:
        if len(start) != len(nodes):
            raise GenstabError(f"`start` has {len(start)} bits; give {len(nodes)}, one a node")
        operations = [cirq.X(q) for q, bit in zip(qubit.values(), start, strict=True) if bit == "1"]
    elif start != "zero":
        raise GenstabError(
            f'unknown start {start!r}; use "singlets", "plus", "zero", bits such as "0101", or a '
            "list of Pauli strings"
        )
    if pairs is not None and not (isinstance(start, str) and start == "singlets"):
        raise GenstabError('`pairs` says where singlets go; leave it out, or use start="singlets"')

    order = (
        _layout.layers(graph, paired) if layers is None else _chosen_layers(graph, layers, paired)
    )
    edges = [edge for layer in order for edge in layer]
    if isinstance(gates, Mapping):
        _check_edges(graph, gates, "gate")
        used = set(map(frozenset, edges))
        for edge in (e for e, gate in gates.items() if gate and frozenset(e) not in used):
            raise GenstabError(
                f"the edge {edge!r} has a gate but holds a singlet; "
                "choose other `pairs`, or name the edge in `layers`"
            )
    for edge in edges:
        gate, (u, v) = _gate_on(gates, *edge)
        if gate is None:
            continue
        if not isinstance(gate, cirq.Gate) or cirq.qid_shape(gate) != (2, 2):
            shape = cirq.qid_shape(gate, None) if isinstance(gate, cirq.Gate) else None
            fault = (
                "is no Cirq gate"
                if shape is None
                else f"acts on {len(shape)} qubit(s)"
                if set(shape) <= {2}
                else "acts on qudits"
            )
            raise GenstabError(f"{gate} for the edge {edge!r} {fault}; give a gate on two qubits")
        operations.append(gate.on(qubit[u], qubit[v]))
    numbered = tuple(tuple((qubit[u].x, qubit[v].x) for u, v in layer) for layer in order)
    return (operations, masks), tuple(families), numbered
