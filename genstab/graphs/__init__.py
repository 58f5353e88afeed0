"""From a networkx graph to qubits, pairs and layers; and the lattices that networkx lacks."""

from genstab.graphs._lattices import heavy_hex, honeycomb
from genstab.graphs._layout import layers, pairs, qubit_order

__all__ = ["heavy_hex", "honeycomb", "layers", "pairs", "qubit_order"]
