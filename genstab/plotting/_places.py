"""Where to draw each qubit, and the lines between them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import networkx as nx
import numpy as np

from genstab.algebra._table import Array
from genstab.plotting._figure import FONT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SPRINGS = 300  # qubits up to which the quadratic layout is quick
_CELL = r"q?\(?(-?\d{1,6}), ?(-?\d{1,6})\)?"
_SHORTEST_ROW = 10  # of a chain that winds to and fro
_LONGEST_NAME = 12
_SMALLEST_FONT = 3.5
NODE = 0.56
"""A qubit's diameter, where neighbours are 1 apart."""


@attrs.frozen(eq=False)
class Layout:
    """A drawing's geometry.

    Attributes:
        places: [qubit, (x, y)], with neighbours about 1 apart.
        names: What to write on each qubit.
        is_chip: Whether the places are (column, −row) on a device.
    """

    places: Array
    names: Sequence[str]
    is_chip: bool = False

    @property
    def span(self) -> Array:
        """The width and height, with a border for the qubits and for arcs."""
        return np.asarray(np.ptp(self.places, axis=0) + 1.2)

    def inches_to_fit(self, width: float, height: float) -> float:
        """The distance between neighbours."""
        return float(min(0.55, *(np.array([width, height]) / self.span)))

    def frame(self, axes: Axes) -> None:
        """Set the limits, and on a chip mark its rows and columns."""
        from matplotlib.ticker import MaxNLocator

        (left, bottom), (width, height) = self.places.min(axis=0) - 0.6, self.span
        axes.set(xlim=(left, left + width), ylim=(bottom, bottom + height), frame_on=self.is_chip)
        if not self.is_chip:
            axes.set(xticks=[], yticks=[])
            return
        axes.set(xlabel="column on the chip", ylabel="row on the chip")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(lambda y, _: f"{-y:z.0f}")

    def write_names(self, axes: Axes, inches: float, colours: Sequence[str]) -> None:
        """Nothing is written where it would be too small to read."""
        names = [name[:_LONGEST_NAME] for name in self.names]
        size = min(FONT, 54 * inches / max(2.5, *map(len, names)))
        if size < _SMALLEST_FONT:
            return
        for (x, y), name, colour in zip(self.places, names, colours, strict=True):
            look = {"color": colour, "fontsize": size, "ha": "center", "va": "center_baseline"}
            axes.text(x, y, name, look, parse_math=False, zorder=5)

    def line(self, first: int, second: int, aside: float = 0.0) -> Array:
        """A straight line moved `aside`, or an arc if it would pass through another qubit."""
        places = self.places
        start, step = places[first], places[second] - places[first]
        normal = step[::-1] * (-1, 1) / (np.linalg.norm(step) or 1)
        along = (places - start) @ step / (step @ step or 1)
        if not ((np.abs(along - 0.5) < 0.45) & (np.abs((places - start) @ normal) < 0.3)).any():
            return np.asarray(places[[first, second]] + aside * normal)
        t = np.linspace(0, 1, 24)[:, None]
        return np.asarray(start + t * step + (0.48 * np.sqrt(4 * t * (1 - t)) + aside) * normal)


def grid_layout(names: Sequence[str], size: int, is_chip: bool = False) -> Layout | None:
    """Rows and columns upright, if each of the `size` qubits has a name such as "(4, 5)"."""
    cells = [match.groups() for name in names if (match := re.fullmatch(_CELL, name))]
    if not len(set(cells)) == len(names) == size:
        return None
    places = np.array(cells, dtype=float)[:, ::-1] * (1, -1)
    return Layout(places, [",".join(cell) for cell in cells], is_chip)


def graph_layout(names: Sequence[str], pairs: Sequence[tuple[int, int]]) -> Layout:
    """Places that keep the two qubits of each pair close."""
    graph = nx.empty_graph(len(names))
    graph.add_edges_from(pairs)
    is_thin = max(degree for _, degree in graph.degree) <= 2
    return Layout(_along_lines(graph) if is_thin else _by_springs(graph), names)


def _along_lines(graph: nx.Graph) -> Array:
    size, places = len(graph), np.zeros((len(graph), 2))
    parts = [graph.subgraph(part) for part in nx.connected_components(graph)]
    ends = [min(part, key=lambda q: (graph.degree[q], q)) for part in parts]
    order = [qubit for end in ends for qubit in nx.dfs_preorder_nodes(graph, end)]
    if graph.number_of_edges() == size and len(parts) == 1:
        turn = np.exp(2j * np.pi * np.arange(size) / size) / (2 * np.sin(np.pi / size))
        places[order] = np.column_stack([turn.imag, turn.real])
    else:
        rows = math.ceil(size / max(_SHORTEST_ROW, math.sqrt(2 * size)))
        width = math.ceil(size / rows)
        row, column = np.divmod(np.arange(size), width)
        places[order] = np.column_stack([np.where(row % 2, width - 1 - column, column), -row])
    return places


def _by_springs(graph: nx.Graph) -> Array:
    size, found = len(graph), nx.spectral_layout(graph)
    if size <= _MOST_SPRINGS:
        # From a circle, springs tend to settle in a twist. The nudge parts qubits that coincide.
        nudge = np.random.default_rng(0).normal(0, 0.01, (size, 2))
        start = {qubit: found[qubit] + nudge[qubit] for qubit in graph}
        found = nx.kamada_kawai_layout(graph, dist=_distances(graph), pos=start)
    places = np.array([found[qubit] for qubit in range(size)])
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T  # the long side lies flat
    places *= np.where(places[0] * (1, -1) > 0, -1, 1)  # the first qubit is at the top left
    first, second = np.array(graph.edges).T
    step = np.median(np.linalg.norm(places[first] - places[second], axis=1))
    return np.asarray(places / max(min(step, np.ptp(places) / math.sqrt(size)), 1e-3))


def _distances(graph: nx.Graph) -> dict[int, dict[int, float]]:
    """Qubits that no path joins are held just a little further apart than any others."""
    found = dict(nx.shortest_path_length(graph))
    far = 1 + max(max(row.values()) for row in found.values())
    return {a: {b: found[a].get(b, far) for b in graph} for a in graph}
