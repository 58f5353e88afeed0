"""Lattices of hardware. Chains, rings and square grids come straight from networkx."""

import networkx as nx

from genstab._errors import GenstabError


def honeycomb(rows: int, columns: int) -> nx.Graph:
    """A patch of rows × columns hexagons, with its sites numbered from 0.

    Args:
        rows: Of hexagons, from 1.
        columns: Of hexagons, from 1.

    Returns:
        The graph of the sites.

    Raises:
        GenstabError: If the patch would be empty.

    >>> import genstab as gs
    >>> len(gs.graphs.honeycomb(1, 2))
    10
    """
    if rows < 1 or columns < 1:
        raise GenstabError(f"a patch of {rows} × {columns} hexagons is empty; use 1 × 1 or more")
    patch = nx.hexagonal_lattice_graph(rows, columns)
    return nx.convert_node_labels_to_integers(patch, ordering="sorted")


def heavy_hex(rows: int, columns: int) -> nx.Graph:
    """A honeycomb patch with one more site on each edge.

    Beyond one hexagon it has more edge sites than corners, and so no perfect matching: start it
    from "plus", or give `pairs` and leave the other qubits unpaired.

    Args:
        rows: Of hexagons, from 1.
        columns: Of hexagons, from 1.

    Returns:
        The graph of the sites.

    Raises:
        GenstabError: If the patch would be empty.

    >>> import genstab as gs
    >>> len(gs.graphs.heavy_hex(1, 2))
    21
    """
    patch = honeycomb(rows, columns)
    graph = nx.empty_graph(len(patch))
    for middle, (u, v) in enumerate(sorted(patch.edges), start=len(patch)):
        nx.add_path(graph, [u, middle, v])
    return graph
