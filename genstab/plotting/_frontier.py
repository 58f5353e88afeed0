"""The trade-off figure: required fidelity, and shots, against settings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from genstab.plotting._figure import (
    FONT,
    PAGE_WIDTH,
    Destination,
    finished,
    literal,
    new_figure,
    styled,
)
from genstab.search._frontier import Frontier

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_frontier(frontiers: Frontier | Sequence[Frontier], path: Destination = None) -> Figure:
    """Draw the fidelity and the shots that are needed against the settings, beside Algorithm 1's.

    Args:
        frontiers: What `frontier` returns, or several of those.
        path: A file to save the picture to, in the format that its suffix names.

    Returns:
        A Matplotlib figure.

    Raises:
        GenstabError: If the file cannot be written.

    >>> import genstab as gs
    >>> figure = gs.plotting.plot_frontier(gs.frontier(gs.states.chain(6), max_settings=18))
    >>> len(figure.axes)
    2
    """
    frontiers = [frontiers] if isinstance(frontiers, Frontier) else frontiers
    figure = new_figure(PAGE_WIDTH, 3.1)
    tolerance, shots = map(styled, figure.subplots(1, 2))
    for index, frontier in enumerate(frontiers):
        for curve, method, style in (
            (frontier.best, "genstab", "o-"),
            (frontier.paper, "Algorithm 1", "s--"),
        ):
            colour = f"C{index if len(frontiers) > 1 else int(method != 'genstab')}"
            look: dict[str, Any] = {
                "color": colour,
                "drawstyle": "steps-post",
                "markersize": 2.5,
                "linewidth": 1,
            }
            label = literal(f"{frontier.state}, {method}")
            sizes = [point.num_settings for point in curve]
            needed = [100 * (1 - point.noise_tolerance) for point in curve]
            tolerance.plot(list(map(float, sizes)), needed, style, label=label, **look)
            counted = [(point.num_settings, point.shots) for point in curve if point.shots]
            if counted:
                shots.plot(*zip(*counted, strict=True), style, **look)
    tolerance.set(ylabel="fidelity needed, $F_{min}$ (%)", title="Tolerance of white noise")
    first = frontiers[0]
    where = f"on simulated {first.device}" if first.device else f"under {first.noise}"
    shots.set(ylabel="shots", title=literal(f"Shots for 3σ {where}"))
    if shots.lines:
        shots.set_yscale("log")
    else:
        shots.text(0.5, 0.5, "no number of shots will do", ha="center", transform=shots.transAxes)
    for axes in (tolerance, shots):
        axes.set(xlabel="measurement settings", xscale="log")
        axes.title.set_fontsize(FONT + 1)
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, fontsize=FONT - 1, frameon=False)
    return finished(figure, path)
