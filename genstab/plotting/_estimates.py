"""An estimate and its confidence bounds against the threshold, raw beside corrected."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from genstab.plotting._figure import CORRECTED, FONT, PASSES, RAW
from genstab.verdict.analysis import _wording_phrases as say
from genstab.verdict.analysis._report import Report

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_BOUND: dict[str, Any] = {"marker": "_", "markersize": 9, "markeredgewidth": 1.4, "linestyle": ""}
_ESTIMATE: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": ""}


def draw_fidelity(axes: Axes, parts: Sequence[Report]) -> None:
    for place, part in enumerate(parts):
        if part.fidelity_bound is None or part.lower_confidence_bound is None:
            continue
        error, lower, upper = (
            part.standard_error,
            part.lower_confidence_bound,
            part.upper_confidence_bound,
        )
        bounds = {lower: say.lower_limit(lower)}
        if upper is not None and upper < 1:
            bounds[upper] = say.upper_limit(upper)
        _draw_one(axes, place, part, part.fidelity_bound, error, bounds)
    first = parts[0]
    name = "fidelity" if first.fidelity_exact else "lower bound on the fidelity"
    if not first.fidelity_exact and first.upper_confidence_bound is not None:
        name = "bounds on the fidelity"
    axes.set_ylabel(f"{name} (rotated target)" if first.rotations else name)
    if first.alpha is not None:
        label = f"{'assumed' if first.alpha_assumed else 'passes above'} α = {first.alpha:.4g}"
        _draw_threshold(axes, parts, first.alpha, label, passes_above=True)


def draw_witness(axes: Axes, parts: Sequence[Report]) -> None:
    for place, part in enumerate(parts):
        if part.witness_value is not None and (upper := part.witness_upper_bound) is not None:
            bounds = {upper: say.upper_limit(upper)}
            _draw_one(axes, place, part, part.witness_value, say.witness_error(part), bounds)
    axes.set_ylabel("witness value" if parts[0].claim == "gme" else "value of the weakest test")
    _draw_threshold(axes, parts, 0.0, "passes below 0", passes_above=False)


def _draw_one(
    axes: Axes, place: int, part: Report, value: float, error: float, bounds: dict[float, str]
) -> None:
    colour = CORRECTED if part.readout_corrected else RAW
    axes.vlines(place, min(value, *bounds), max(value, *bounds), color=colour, linewidth=0.7)
    axes.errorbar(place, value, error, color=colour, elinewidth=2, **_ESTIMATE)
    for bound, text in bounds.items():
        axes.plot(place, bound, color=colour, **_BOUND)
        axes.annotate(
            text.replace("-", "−"),
            (place, bound),
            (6, 0),
            textcoords="offset points",
            fontsize=FONT - 1,
            color=colour,
            va="bottom" if bound > value else "top",  # Two close bounds need room for both.
        )


def _draw_threshold(
    axes: Axes, parts: Sequence[Report], threshold: float, label: str, passes_above: bool
) -> None:
    low, high = min(axes.dataLim.y0, threshold), max(axes.dataLim.y1, threshold)
    border = 0.13 * max(high - low, 0.01)
    low, high = low - border, high + border
    axes.axhspan(threshold, high if passes_above else low, color=PASSES, linewidth=0, zorder=0)
    axes.axhline(threshold, color="0.25", linewidth=0.8, linestyle="--", zorder=1)
    axes.set(xlim=(-0.3 if len(parts) > 1 else -0.6, len(parts) - 0.15), ylim=(low, high))
    names = ["corrected" if part.readout_corrected else "raw" for part in parts]
    axes.set_xticks(range(len(parts)), names, fontsize=FONT)
    axes.set_title(label, fontsize=FONT - 1, pad=4)


def legend_of(report: Report) -> list[Artist]:
    from matplotlib.lines import Line2D

    bound = f"{say.percent(report.confidence)} confidence bound"
    return [
        Line2D([], [], color="0.25", label="estimate ± standard error", **_ESTIMATE),
        Line2D([], [], color="0.25", label=bound, **_BOUND),
    ]
