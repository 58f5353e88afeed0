"""A picture of where a device is weak."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.plotting._figure import finished, new_figure
from genstab.plotting._places import places_of
from genstab.verdict.analysis._report import Report
from genstab.verdict.analysis._wording_phrases import headline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.figure import Figure

_UNMEASURED = "0.8"
_MOST_LABELS = 130


def plot_report(report: Report, path: str | os.PathLike[str] | None = None) -> Figure:
    """Draw the qubits and their links, coloured by what was measured.

    A qubit's colour is its `qubit_quality`. A link is blue where it is proved and red and dashed
    where it is not; the report's weak links have a cross. Grey is not measured. Grids are drawn
    upright, and qubits of a device at their places on it.

    Args:
        report: What to draw. Pass `report.corrected` for the figures corrected for readout.
        path: A file to save the picture to, in the format that its suffix names.

    >>> import genstab as gs
    >>> figure = gs.plotting.plot_report(gs.certify(gs.states.chain(6), shots=3000, seed=1))
    >>> print(figure.axes[0].get_title())
    chain:6: genuinely multipartite entangled
    (simulated)
    """
    from matplotlib.ticker import MaxNLocator

    if not isinstance(report, Report):
        raise GenstabError(f"a {type(report).__name__} is not a report; pass what analyze returns")
    places = places_of(report)
    span = np.ptp(places, axis=0) + 1
    inches = min(0.8, 8 / span.max())  # between neighbours
    figure = new_figure(8.5, max(2.8, inches * span[1] + 1.8))
    axes = figure.add_subplot(aspect="equal", frame_on=False, xticks=[], yticks=[])
    title = headline(report)
    axes.set_title(title + f"\n({report.source})" * bool(report.source), parse_math=False)
    axes.update_datalim([places.min(axis=0) - 0.5, places.max(axis=0) + 0.5])
    links = _draw_links(axes, report, places, inches)
    keys = {
        "quality of each qubit (1 is ideal)": _draw_qubits(axes, report, places, inches),
        "margin of each link (proved above 0)": links,
    }
    for pair in report.weak_links:
        x, y = places[list(pair)].mean(axis=0)
        axes.scatter(x, y, s=max(30, (23 * inches) ** 2), marker="x", color="black", zorder=4)
    shown = {n: drawn for n, drawn in keys.items() if np.ma.count(np.ma.array(drawn.get_array()))}
    heights = [figure.get_figheight() - 1.2, 0.15]
    grid = figure.add_gridspec(2, max(1, len(shown)), height_ratios=heights)
    axes.set_subplotspec(grid[0, :])
    for column, (name, drawn) in enumerate(shown.items()):
        bar = figure.add_subplot(grid[1, column])
        figure.colorbar(drawn, bar, location="bottom", label=name, ticks=MaxNLocator(4))
    return finished(figure, path)


def _draw_links(axes: Axes, report: Report, places: Array, inches: float) -> Collection:
    import matplotlib as mpl
    from matplotlib.collections import LineCollection

    margins = np.array([link.margin for link in report.links], dtype=float)
    reach = np.nanmax(np.abs([0.01, *margins]))
    # The pale middle of the map is left out, so that a small margin still shows its sign.
    signed = mpl.colormaps["RdBu"](np.r_[np.linspace(0, 0.3, 64), np.linspace(0.7, 1, 64)])
    links = LineCollection(
        [_path(places, *link.qubits) for link in report.links],
        array=np.ma.masked_invalid(margins),
        cmap=mpl.colors.ListedColormap(signed).with_extremes(bad=_UNMEASURED),
        clim=(-reach, reach),
        linewidths=max(1, (7 if report.claim == "gme" else 4) * inches),
        linestyles=["-" if margin > 0 else (0, (1, 0.5)) for margin in margins] or "-",
    )
    axes.add_collection(links)
    return links


def _path(places: Array, first: int, second: int) -> Array:
    """A straight line, or an arc if that would pass through another qubit."""
    start, step = places[first], places[second] - places[first]
    normal = step[::-1] * (-1, 1) / (np.linalg.norm(step) or 1)
    along = (places - start) @ step / (step @ step or 1)
    if not ((np.abs(along - 0.5) < 0.45) & (np.abs((places - start) @ normal) < 0.3)).any():
        return places[[first, second]]
    t = np.linspace(0, 1, 24)[:, None]
    return np.asarray(start + t * step + 0.5 * np.sqrt(4 * t * (1 - t)) * normal)


def _draw_qubits(axes: Axes, report: Report, places: Array, inches: float) -> Collection:
    import matplotlib as mpl

    # Reports of format version 1 have only each stabilizer's mean.
    values = np.array(report.qubit_quality or report.stabilizer_values, dtype=float)
    lowest = np.nanmin([0.85, *values])
    nodes = axes.scatter(
        places[:, 0],
        places[:, 1],
        s=(40 * inches) ** 2,
        c=values,
        cmap=mpl.colormaps["viridis"].with_extremes(bad=_UNMEASURED),
        vmin=lowest,
        vmax=1,
        plotnonfinite=True,
        zorder=3,
    )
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
    return nodes
