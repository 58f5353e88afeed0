import cirq
import networkx as nx
import numpy as np
import pytest

import genstab as gs


def drawn_pairs(figure):
    """The singlets, and the gates of each colour in the order of the key."""
    singlets, gates, nodes = figure.axes[0].collections

    def ends(line):
        distances = np.linalg.norm(nodes.get_offsets()[:, None] - line[[0, -1]], axis=2)
        return tuple(sorted(distances.argmin(axis=0).tolist()))

    layers = {}
    for line, colour in zip(gates.get_segments(), gates.get_colors(), strict=True):
        layers.setdefault(tuple(colour), set()).add(ends(line))
    return set(map(ends, singlets.get_segments())), list(layers.values())


def test_a_ladder_shows_where_its_singlets_landed():
    graph = nx.ladder_graph(5)
    pairs = gs.graphs.pairs(graph)
    singlets, layers = drawn_pairs(gs.State.on_graph(graph).draw())
    assert singlets == set(pairs) and (4, 9) in singlets
    assert layers == list(map(set, gs.graphs.layers(graph, pairs)))


def test_stated_layers_are_kept_though_a_gate_could_come_earlier():
    layers = [[(0, 1)], [(1, 2), (3, 4)], [(0, 1), (2, 3)]]
    state = gs.State.on_graph(nx.path_graph(5), cirq.ISWAP, start="01010", layers=layers)
    assert drawn_pairs(state.draw()) == (set(), list(map(set, layers)))


def test_only_a_state_is_drawn():
    with pytest.raises(gs.GenstabError, match="not a state"):
        gs.plotting.plot_state(nx.path_graph(4))


def test_a_post_selected_state_is_drawn_as_the_circuit_that_was_written():
    a, b, flag = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.CNOT(a, flag), cirq.CNOT(b, flag))
    figure = gs.State.from_circuit(circuit).postselect({2: 0}).draw()
    assert drawn_pairs(figure)[1] == [{(0, 1)}, {(0, 2)}, {(1, 2)}]
    assert "2 qubits and 1 flag" in figure.get_suptitle()
