"""The repeatable choices that turn a graph into a circuit."""

import numbers
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

import cirq
import networkx as nx

from genstab._errors import GenstabError

Edge: TypeAlias = tuple[Any, Any]


def _is_position(label: Any) -> bool:
    if isinstance(label, tuple):
        return all(isinstance(part, numbers.Integral) for part in label)
    return isinstance(label, numbers.Integral | cirq.Qid)


def qubit_order(graph: nx.Graph) -> tuple[Hashable, ...]:
    """The nodes in the order of their qubits.

    Integers, tuples of integers and Cirq qubits are sorted. Other labels, and mixtures, keep the
    order in which the graph holds them.

    Args:
        graph: Simple and undirected, with a node for each qubit.

    Returns:
        The node of each qubit.

    Raises:
        GenstabError: If the graph is empty, or is not simple and undirected.

    >>> import networkx as nx, genstab as gs
    >>> gs.graphs.qubit_order(nx.Graph([(2, 1), (1, 0)]))
    (0, 1, 2)
    >>> gs.graphs.qubit_order(nx.Graph([("right", "left")]))
    ('right', 'left')
    """
    if not isinstance(graph, nx.Graph) or graph.is_directed() or graph.is_multigraph():
        raise GenstabError(
            f"expected a simple undirected graph, not {type(graph).__name__}; pass nx.Graph(...)"
        )
    if not len(graph):
        raise GenstabError("the graph has no nodes; add one for each qubit")
    for node in nx.nodes_with_selfloops(graph):
        raise GenstabError(f"node {node!r} has a self-loop; remove it, as a gate needs two qubits")
    try:
        return tuple(sorted(graph) if all(map(_is_position, graph)) else graph)
    except TypeError:
        return tuple(graph)


def _numbered(graph: nx.Graph) -> tuple[tuple[Hashable, ...], list[tuple[int, int]]]:
    nodes = qubit_order(graph)
    index = {node: place for place, node in enumerate(nodes)}
    ends = ((index[u], index[v]) for u, v in graph.edges)
    return nodes, sorted((min(edge), max(edge)) for edge in ends)


def pairs(graph: nx.Graph) -> tuple[Edge, ...]:
    """A perfect matching: each qubit in turn takes its first free neighbour.

    If that leaves a qubit alone, networkx's maximum matching is used instead.

    Args:
        graph: Simple and undirected, with a node for each qubit.

    Returns:
        Edges that hold each node once.

    Raises:
        GenstabError: If the graph has no perfect matching, or is not simple and undirected.

    >>> import networkx as nx, genstab as gs
    >>> gs.graphs.pairs(nx.cycle_graph(6))
    ((0, 1), (2, 3), (4, 5))
    """
    nodes, edges = _numbered(graph)
    matching = _first_fit(edges)[0] if edges else []
    if 2 * len(matching) < len(nodes):
        matching = sorted(sorted(e) for e in nx.max_weight_matching(nx.Graph(edges)))  # type: ignore[misc]
    if alone := set(range(len(nodes))).difference(*matching):
        raise GenstabError(
            f"the graph has no perfect matching: at best {len(alone)} of its {len(nodes)} nodes "
            f"stay alone, such as {nodes[min(alone)]!r}; add or remove a node, give `pairs`, "
            'or use start="plus"'
        )
    return tuple((nodes[u], nodes[v]) for u, v in matching)


def layers(graph: nx.Graph, skip: Iterable[Edge] = ()) -> tuple[tuple[Edge, ...], ...]:
    """The edges, but for those in `skip`, in layers within which no two share a qubit.

    Edges are sorted by their qubits, and each goes into the first layer that has room for it.

    Args:
        graph: Simple and undirected, with a node for each qubit.
        skip: Edges to leave out, in either direction.

    Returns:
        The layers in order, each as its edges.

    Raises:
        GenstabError: If the graph is empty, or is not simple and undirected.

    >>> import networkx as nx, genstab as gs
    >>> gs.graphs.layers(nx.path_graph(4))
    (((0, 1), (2, 3)), ((1, 2),))
    """
    nodes, edges = _numbered(graph)
    skipped = set(map(frozenset, skip))
    kept = [(u, v) for u, v in edges if frozenset((nodes[u], nodes[v])) not in skipped]
    return tuple(tuple((nodes[u], nodes[v]) for u, v in layer) for layer in _first_fit(kept))


def _first_fit(edges: list[tuple[int, int]]) -> list[list[tuple[int, int]]]:
    busy: dict[int, int] = defaultdict(int)
    result: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for u, v in edges:
        taken = busy[u] | busy[v]
        layer = ~taken & (taken + 1)
        busy[u] |= layer
        busy[v] |= layer
        result[layer].append((u, v))
    return [result[layer] for layer in sorted(result)]
