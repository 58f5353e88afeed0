"""A weighted graph state on a patch of the kagome lattice."""

import cirq
import networkx as nx

import genstab as gs


def kagome(rows, columns):
    """Corner-sharing triangles: a site for each edge of a honeycomb."""
    return nx.line_graph(gs.graphs.honeycomb(rows, columns))


state = gs.State.on_graph(kagome(1, 2), cirq.CZ**0.9, start="plus", name="kagome patch")
print(gs.optimize(state, max_settings=200))

# Dense checks need few qubits, so they get a smaller patch.
gs.testing.assert_consistent_state(gs.State.on_graph(kagome(1, 1), cirq.CZ**0.9, start="plus"))
