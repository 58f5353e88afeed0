"""The map of a report: where the state is strong, and where it is weak."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from genstab.algebra._table import Array
from genstab.plotting._figure import FONT
from genstab.plotting._places import NODE, Layout, graph_layout, grid_layout
from genstab.verdict.analysis._findings import Link
from genstab.verdict.analysis._report import Report

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

_UNMEASURED, _UNPROVED = "0.8", "#B2182B"
_ABOVE_ZERO = 1e-300  # where the scale starts, so that a link that is not proved falls under it
_DASHES = (0, (1, 0.6))
_FURTHEST_SKIP = 4  # qubits of a line that a link may span


def layout_of(report: Report) -> Layout:
    """The device's own places if the report has them, else the target's."""
    details, size = dict(report.details), report.qubits
    names, cells = (str(details.get(key, "")).split() for key in ("placement", "coordinates"))
    if chip := grid_layout(names, size, is_chip=True):
        return chip
    pairs = [link.qubits for link in report.links]
    if report.claim != "gme" and all(abs(a - b) <= _FURTHEST_SKIP for a, b in pairs):
        # Link tests may skip a few qubits of a line, which is still best drawn as one.
        pairs = [(qubit, qubit + 1) for qubit in range(size - 1)]
    found = (
        grid_layout(cells, size, is_chip=True)
        or grid_layout(report.labels, size)
        or graph_layout(report.labels, pairs)
    )
    return attrs.evolve(found, names=names) if len(names) == size else found


def as_mapped(report: Report) -> Report:
    """The report with the links to draw: the couplers that grew a GHZ state, if it names those."""
    if report.fully_inseparable:
        # That proves every link, even one whose own test failed.
        links = tuple(Link(k.qubits, max(k.margin or 0, _ABOVE_ZERO)) for k in report.links)
        report = attrs.evolve(report, links=links)
    words = str(dict(report.details).get("ghz_tree", "")).split()
    found = [match for word in words if (match := re.fullmatch(r"(\d{1,5})-(\d{1,5})", word))]
    pairs = [(int(match[1]), int(match[2])) for match in found]
    if not pairs or max(map(max, pairs)) >= report.qubits:
        return report
    # A cut between two qubits parts one of the target's links, so the least margin holds for each.
    least = min((link.margin for link in report.links if link.margin is not None), default=None)
    if least is not None and least > 0 and not report.fully_inseparable:
        least = None
    links = tuple(Link(pair, least) for pair in pairs)
    return attrs.evolve(report, links=links, negativities=(), weak_links=())


def draw_map(axes: Axes, report: Report, layout: Layout, inches: float) -> dict[str, Collection]:
    """Returns what needs a colour bar, by its label."""
    layout.frame(axes)
    name, links = _draw_links(axes, report, layout, inches)
    # Reports of format version 1 have only each stabilizer's mean.
    quality = np.array(report.qubit_quality or report.stabilizer_values, dtype=float)
    if np.isnan(quality).all():
        look = {"c": _mean_of_links(report, links), "cmap": links.cmap, "norm": links.norm}
        _draw_qubits(axes, layout, inches, look)
        keys = {f"{name} (qubits: mean of links)": links}
    else:
        look = {"c": quality, "cmap": _colours("viridis", 0.15, 1), "vmax": 1}
        look["vmin"] = np.nanmin([0.9, *quality])
        keys = {"qubit quality": _draw_qubits(axes, layout, inches, look), name: links}
    for pair in report.weak_links:
        line = layout.line(*pair)
        x, y = (line[(len(line) - 1) // 2] + line[len(line) // 2]) / 2
        axes.scatter(x, y, s=max(20, (20 * inches) ** 2), marker="x", color="black", zorder=4)
    is_blue = any(link.proved for link in report.links)
    return {label: drawn for label, drawn in keys.items() if is_blue or drawn is not links}


def _colours(name: str, start: float, stop: float) -> Any:
    import matplotlib as mpl

    shades = mpl.colormaps[name](np.linspace(start, stop, 128))
    return mpl.colors.ListedColormap(shades).with_extremes(bad=_UNMEASURED, under=_UNPROVED)


def _negativities(report: Report) -> dict[tuple[int, int], float]:
    """One for each proved link, if the report has any."""
    own = {(a, b): value for a, b, value in report.negativities}
    if max([report.negativity_bound or 0, *own.values()]) <= 0:
        return {}
    least = max(report.negativity_bound or 0, _ABOVE_ZERO)
    return {
        link.qubits: max(own.get(link.qubits, 0), least) for link in report.links if link.proved
    }


def _draw_links(
    axes: Axes, report: Report, layout: Layout, inches: float
) -> tuple[str, Collection]:
    from matplotlib.collections import LineCollection

    margins = np.array([link.margin for link in report.links], dtype=float)
    name, values = "margin of proof", margins
    if found := _negativities(report):
        name = "negativity at least"
        values = np.array([found.get(link.qubits, link.margin) for link in report.links], float)
    links = LineCollection(
        [layout.line(*link.qubits) for link in report.links],
        array=np.ma.masked_invalid(values),
        # The palest shades are left out, so that a link that is only just proved still shows.
        cmap=_colours("Blues", 0.25, 1),
        clim=_scale(values),
        linewidths=max(1, 9 * inches),
        linestyles=["-" if margin > 0 else _DASHES for margin in margins] or "-",
    )
    axes.add_collection(links)
    return name, links


def _scale(values: Array) -> tuple[float, float]:
    """From just above 0, or from near the lowest value if every link is proved."""
    highest = float(np.nanmax([0.01, *values]))
    return max(_ABOVE_ZERO, 0.9 * float(np.nanmin([highest, *values]))), highest


def _mean_of_links(report: Report, links: Collection) -> Array:
    """A link that is not proved counts as 0."""
    total, count = np.zeros((2, report.qubits))
    for link, value in zip(report.links, np.ma.array(links.get_array()), strict=True):
        if link.margin is not None:
            total[list(link.qubits)] += max(value, 0)
            count[list(link.qubits)] += 1
    return np.asarray(total / np.where(count, count, np.nan))


def _draw_qubits(axes: Axes, layout: Layout, inches: float, look: dict[str, Any]) -> Collection:
    x, y = layout.places.T
    size = (72 * NODE * inches) ** 2
    edge: dict[str, Any] = {"edgecolors": "white", "linewidths": 1.5 * inches}
    nodes = axes.scatter(x, y, s=size, plotnonfinite=True, zorder=3, **edge, **look)
    brightness = nodes.to_rgba(np.ma.masked_invalid(look["c"]))[:, :3] @ (0.3, 0.6, 0.1)
    layout.write_names(axes, inches, ["black" if b > 0.5 else "white" for b in brightness])
    return nodes


def legend_of(report: Report) -> list[Artist]:
    """The marks on this report's map that no colour bar explains."""
    from matplotlib.lines import Line2D

    margins = [link.margin for link in report.links]
    dashed: dict[str, Any] = {"linestyle": _DASHES, "linewidth": 3}
    marks = []
    if any(margin is not None and margin <= 0 for margin in margins):
        marks.append(Line2D([], [], color=_UNPROVED, label="not proved", **dashed))
    if None in margins:
        marks.append(Line2D([], [], color=_UNMEASURED, label="not tested", **dashed))
    if report.weak_links:
        cross: dict[str, Any] = {"marker": "x", "linestyle": "", "markersize": FONT - 2}
        marks.append(Line2D([], [], color="black", label="weak link", **cross))
    return list(marks)
