"""A picture of where a device is weak."""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.analysis._report import Report
from genstab.analysis._wording import claim_in_brief
from genstab.plotting._figure import finished, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNMEASURED = "0.8"
_MOST_LABELS = 130
_MOST_SPRINGS = 300  # qubits up to which the quadratic layout is quick


def plot_report(report: Report, path: str | os.PathLike[str] | None = None) -> Figure:
    """Draw the state's graph, coloured by what was measured.

    Qubit i has the colour of stabilizer i's mean. A link is blue where it is proved and red and
    dashed where it is not; the report's weak links have a cross. Grey is not measured.

    Args:
        report: What to draw. Pass `report.corrected` for the figures corrected for readout.
        path: A file to save the picture to, in the format that its suffix names.

    >>> import genstab as gs
    >>> figure = gs.plotting.plot_report(gs.certify(gs.states.chain(6), shots=3000, seed=1))
    >>> print(figure.axes[0].get_title())
    chain:6: genuinely multipartite entangled
    (simulated)
    """
    import matplotlib as mpl
    from matplotlib.collections import LineCollection

    if not isinstance(report, Report):
        raise GenstabError(f"a {type(report).__name__} is not a report; pass what analyze returns")
    pairs = np.array([link.qubits for link in report.links], dtype=int).reshape(-1, 2)
    places = _layout(report.qubits, pairs)
    span = np.ptp(places, axis=0) + 1
    inches = min(0.7, 8 / span.max())  # between neighbours
    figure = new_figure(8.5, max(2.8, inches * span[1] + 1.8))
    axes = figure.add_subplot(aspect="equal", frame_on=False, xticks=[], yticks=[])
    axes.set_title(_title(report), parse_math=False)
    axes.update_datalim([places.min(axis=0) - 0.5, places.max(axis=0) + 0.5])

    margins = np.array([link.margin for link in report.links], dtype=float)
    reach = np.nanmax(np.abs([0.05, *margins]))
    # The pale middle of the map is left out, so that a small margin still shows its sign.
    signed = mpl.colormaps["RdBu"](np.r_[np.linspace(0, 0.3, 64), np.linspace(0.7, 1, 64)])
    links = LineCollection(
        list(places[pairs]),
        array=np.ma.masked_invalid(margins),
        cmap=mpl.colors.ListedColormap(signed).with_extremes(bad=_UNMEASURED),
        clim=(-reach, reach),
        linewidths=max(1, 7 * inches),
        linestyles=["-" if margin > 0 else (0, (1, 0.5)) for margin in margins] or "-",
    )
    axes.add_collection(links)
    values = np.array(report.stabilizer_values, dtype=float)
    lowest = np.nanmin([0.7, *values])
    size = (40 * inches) ** 2
    nodes = axes.scatter(
        places[:, 0],
        places[:, 1],
        s=size,
        c=values,
        cmap=mpl.colormaps["viridis"].with_extremes(bad=_UNMEASURED),
        vmin=lowest,
        vmax=1,
        plotnonfinite=True,
        zorder=3,
    )
    for pair in report.weak_links:
        x, y = places[list(pair)].mean(axis=0)
        axes.scatter(x, y, s=max(30, size / 3), marker="x", color="black", zorder=4)
    if report.qubits <= _MOST_LABELS:
        for (x, y), label, value in zip(places, report.labels, values, strict=True):
            axes.text(
                x,
                y,
                label[:12],
                color="white" if value < 0.6 + 0.4 * lowest else "black",
                fontsize=min(10, 55 * inches / max(3, len(label[:12]))),
                ha="center",
                va="center_baseline",
                parse_math=False,
            )
    key = figure.add_gridspec(2, 2, height_ratios=[figure.get_figheight() - 1.2, 0.15])
    axes.set_subplotspec(key[0, :])
    for column, (drawn, name) in enumerate(
        [(nodes, "stabilizer's mean"), (links, "link's margin")]
    ):
        figure.colorbar(drawn, figure.add_subplot(key[1, column]), location="bottom", label=name)
    return finished(figure, path)


def _title(report: Report) -> str:
    claim = claim_in_brief(report)
    return f"{report.state}: {claim}" + (f"\n({report.source})" if report.source else "")


def _layout(num_qubits: int, pairs: Array) -> Array:
    """A place for each qubit, with neighbours about 1 apart."""
    graph: Any = nx.empty_graph(num_qubits)
    graph.add_edges_from(pairs.tolist())
    places = np.zeros((num_qubits, 2))
    if max(degree for _, degree in graph.degree) <= 2:
        parts = [graph.subgraph(part) for part in nx.connected_components(graph)]
        ends = [min(part, key=lambda q: (graph.degree[q], q)) for part in parts]
        order = [qubit for end in ends for qubit in nx.dfs_preorder_nodes(graph, end)]
        steps = np.arange(num_qubits)
        if len(pairs) == num_qubits and len(parts) == 1:
            turn = np.exp(2j * np.pi * steps / num_qubits) / (2 * np.sin(np.pi / num_qubits))
            places[order] = np.column_stack([turn.imag, turn.real])
        else:  # a chain winds to and fro
            width = max(12, math.ceil(math.sqrt(2 * num_qubits)))
            row, column = np.divmod(steps, width)
            places[order] = np.column_stack([np.where(row % 2, width - 1 - column, column), -row])
        return places
    found = nx.spectral_layout(graph)
    if num_qubits <= _MOST_SPRINGS:
        # From a circle, springs tend to settle in a twist. The nudge parts qubits that coincide.
        nudge = np.random.default_rng(0).normal(0, 0.01, (num_qubits, 2))
        found = nx.kamada_kawai_layout(graph, pos={q: found[q] + nudge[q] for q in graph})
    places = np.array([found[qubit] for qubit in range(num_qubits)])
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T  # the long side lies flat
    step = np.median(np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1))
    return np.asarray(places / max(min(step, np.ptp(places) / math.sqrt(num_qubits)), 1e-3))
