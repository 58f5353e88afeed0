import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genstab as gs


@settings(max_examples=40)
@given(st.integers(2, 12), st.integers(0, 1000))
def test_layers_hold_each_edge_once_and_no_qubit_twice(size, seed):
    graph = nx.gnp_random_graph(size, 0.4, seed=seed)
    layers = gs.graphs.layers(graph)
    assert sorted(edge for layer in layers for edge in layer) == sorted(graph.edges)
    assert all(nx.is_matching(graph, set(layer)) for layer in layers)
    shuffled = nx.Graph([(v, u) for u, v in reversed(list(graph.edges))])
    shuffled.add_nodes_from(graph)
    assert gs.graphs.layers(shuffled) == layers


def test_a_matching_is_found_where_the_greedy_one_fails():
    graph = nx.Graph([(2, 0), (0, 1), (1, 3)])
    assert gs.graphs.pairs(graph) == ((0, 2), (1, 3))
    patch = gs.graphs.honeycomb(2, 3)
    assert nx.is_perfect_matching(patch, set(gs.graphs.pairs(patch)))


def test_heavy_hex_has_rings_of_twelve():
    graph = gs.graphs.heavy_hex(2, 2)
    assert nx.girth(graph) == 12
    assert max(degree for _, degree in graph.degree) == 3


@pytest.mark.parametrize(
    "graph, cause",
    [
        (nx.star_graph(3), "no perfect matching"),
        (nx.path_graph(5), "no perfect matching"),
        (nx.Graph([(0, 1), (1, 1)]), "self-loop"),
        (nx.DiGraph([(0, 1)]), "undirected"),
        (nx.Graph(), "no nodes"),
    ],
)
def test_bad_graphs_are_refused(graph, cause):
    with pytest.raises(gs.GenstabError, match=cause):
        gs.State.on_graph(graph)
