"""The trade-off figure: required fidelity, and shots, against settings."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from genstab.plotting._figure import finished, new_figure
from genstab.search._frontier import Frontier

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_frontier(
    frontiers: Frontier | Sequence[Frontier], path: str | os.PathLike[str] | None = None
) -> Figure:
    """Draw the curves of one or more states beside Algorithm 1's, and save them if given a path.

    >>> import genstab as gs
    >>> figure = gs.plotting.plot_frontier(gs.frontier(gs.states.chain(6), max_settings=18))
    >>> len(figure.axes)
    2
    """
    frontiers = [frontiers] if isinstance(frontiers, Frontier) else frontiers
    figure = new_figure(10, 4.3)
    tolerance, shots = figure.subplots(1, 2)
    for index, frontier in enumerate(frontiers):
        for curve, method, style in (
            (frontier.best, "genstab", "o-"),
            (frontier.paper, "Algorithm 1", "s--"),
        ):
            colour = f"C{index if len(frontiers) > 1 else int(method != 'genstab')}"
            look = {"color": colour, "drawstyle": "steps-post", "markersize": 3.5}
            label = f"{frontier.state}, {method}".replace("$", r"\$")
            sizes = [point.num_settings for point in curve]
            needed = [100 * (1 - point.noise_tolerance) for point in curve]
            tolerance.plot(list(map(float, sizes)), needed, style, label=label, **look)
            counted = [(point.num_settings, point.shots) for point in curve if point.shots]
            if counted:
                shots.plot(*zip(*counted, strict=True), style, **look)
    tolerance.set(ylabel="fidelity needed, $F_{min}$ (%)", title="Tolerance of white noise")
    shots.set(ylabel="shots", title=f"Shots for 3σ under {frontiers[0].noise}")
    if shots.lines:
        shots.set_yscale("log")
    else:
        shots.text(0.5, 0.5, "no number of shots will do", ha="center", transform=shots.transAxes)
    for axes in (tolerance, shots):
        axes.set(xlabel="measurement settings", xscale="log")
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, fontsize="small", frameon=False)
    return finished(figure, path)
