"""Target states, their generalized stabilizers, and a catalogue."""

from genstab.states._catalogue import (
    chain,
    cluster,
    ghz,
    graph_state,
    grid,
    ring,
    w,
    weighted_graph_state,
)

__all__ = ["chain", "cluster", "ghz", "graph_state", "grid", "ring", "w", "weighted_graph_state"]
