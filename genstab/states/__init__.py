"""Target states, their generalized stabilizers, and a catalogue."""

from genstab.states._catalogue import (
    chain,
    cluster,
    dicke,
    ghz,
    graph_state,
    grid,
    ring,
    w,
    weighted_graph_state,
)

__all__ = [
    "chain",
    "cluster",
    "dicke",
    "ghz",
    "graph_state",
    "grid",
    "ring",
    "w",
    "weighted_graph_state",
]
