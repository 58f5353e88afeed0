"""The figure of `largest`: the bound against the size."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from genstab._errors import GenstabError
from genstab.plotting._figure import (
    CORRECTED,
    FONT,
    PAGE_WIDTH,
    PASSES,
    RAW,
    Destination,
    finished,
    new_figure,
    styled,
    wrapped,
)
from genstab.plotting._report import title_lines
from genstab.road._sizes import Largest, SizePoint
from genstab.verdict.analysis._wording_phrases import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH = 0.65 * PAGE_WIDTH


def plot_largest(result: Largest, path: Destination = None) -> Figure:
    """Draw the estimate and its confidence bound against the number of qubits.

    Forecasts are grey, and runs are in colour. The height is the fidelity or its bound, against α.
    If some size has another kind of test, it is each test's margin, against 0.

    Args:
        result: What `genstab.largest` returns.
        path: A file to save the picture to, in the format that its suffix names.

    Returns:
        A Matplotlib figure. Its title makes the claims of the result's report.

    Raises:
        GenstabError: If this is no such result, or the file cannot be written.

    >>> import genstab as gs
    >>> found = gs.largest(gs.states.ghz, noise="depolarize:0.1", shots=500, method="best")
    >>> gs.plotting.plot_largest(found).axes[0].get_xlabel()
    'qubits'
    """
    from matplotlib.ticker import MaxNLocator

    if not isinstance(result, Largest):
        raise GenstabError(f"a {type(result).__name__} cannot be drawn; pass what largest returns")
    title = wrapped(title_lines(result.report), _WIDTH)
    figure = new_figure(_WIDTH, 3.1 + 0.17 * len(title))
    figure.suptitle("\n".join(title), fontsize=FONT + 1, parse_math=False)
    axes = styled(figure.add_subplot())
    is_fidelity = all(None not in (p.fidelity, p.lower_bound, p.alpha) for p in result.points)
    for measured in (False, True):
        _draw_points(axes, result, measured, is_fidelity)
    _draw_threshold(axes, result.points, is_fidelity)
    name = "fidelity, or a lower bound on it" if is_fidelity else "margin of the test"
    axes.set(xlabel="qubits", ylabel=f"{name}\n(readout corrected)" if result.corrected else name)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.legend(fontsize=FONT - 1, title=f"{result.shots:,} shots", title_fontsize=FONT - 1)
    return finished(figure, path)


def _draw_points(axes: Axes, result: Largest, measured: bool, is_fidelity: bool) -> None:
    points = [point for point in result.points if point.measured == measured]
    if not points:
        return
    sizes = [point.qubits for point in points]
    values: Any = [point.fidelity if is_fidelity else point.margin for point in points]
    bounds: Any = [point.lower_bound if is_fidelity else point.lower_margin for point in points]
    colour = (CORRECTED if result.corrected else RAW) if measured else "0.5"
    look: dict[str, Any] = {"color": colour, "linewidth": 0.7, "zorder": 3 if measured else 2}
    axes.vlines(sizes, bounds, values, **look)
    if not measured:
        axes.plot(sizes, values, "o:", markersize=4, mfc="white", label="forecast", **look)
    for point, value in zip(points, values, strict=True) if measured else ():
        outcome = "shown" if point.passes else "not shown"
        label = f"run on {point.qubits} qubits: {outcome}"
        axes.plot(point.qubits, value, "o" if point.passes else "x", ms=5, label=label, **look)
    bound = f"{percent(result.report.confidence)} confidence bound" if measured else None
    axes.plot(sizes, bounds, "_", markersize=6, markeredgewidth=1.2, label=bound, **look)


def _draw_threshold(axes: Axes, points: tuple[SizePoint, ...], is_fidelity: bool) -> None:
    """α may change with the size, as it does for W states."""
    sizes: list[float] = [point.qubits for point in points]
    heights: Any = [point.alpha if is_fidelity else 0.0 for point in points]
    border = max(0.5, 0.04 * (sizes[-1] - sizes[0]))
    sizes = [sizes[0] - border, *sizes, sizes[-1] + border]
    heights = [heights[0], *heights, heights[-1]]
    label = "α" if is_fidelity else "threshold"
    axes.plot(sizes, heights, "--", color="0.25", linewidth=0.8, label=label, zorder=1)
    low, high = axes.get_ylim()
    axes.fill_between(sizes, heights, high, color=PASSES, linewidth=0, zorder=0)
    axes.set(xlim=(sizes[0], sizes[-1]), ylim=(low, high))
