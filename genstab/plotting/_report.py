"""The figure of a report: its claims, its estimates, and its map."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genstab._errors import GenstabError
from genstab.plotting import _estimates, _map
from genstab.plotting._figure import (
    FONT,
    PAGE_WIDTH,
    Destination,
    add_axes,
    finished,
    new_figure,
    wrapped,
)
from genstab.verdict.analysis import _wording_phrases as say
from genstab.verdict.analysis._report import Report

if TYPE_CHECKING:
    from matplotlib.collections import Collection
    from matplotlib.figure import Figure

# The page, in inches. Panels of estimates stand on the left, and the map fills the rest.
_PANEL_WIDTH, _PANEL_GAP = 1.25, 0.7
_LOWEST, _TALLEST_PANEL, _TALLEST_MAP = 1.7, 2.8, 5.0
_FOOT, _LINE = 1.0, 0.17


def plot_report(report: Report, path: Destination = None) -> Figure:
    """Draw a report: the estimate against its threshold, beside a map of the qubits and links.

    The title makes the report's claims, with the same conditions. Corrected estimates stand beside
    raw ones. On the map, a proved link is blue, by its negativity where the report has those
    and otherwise by its margin. A qubit's colour is its `qubit_quality` or, without one, the mean
    of its links. A state that ran on a device is drawn at the chip's own coordinates.

    Args:
        report: What to draw. The map is raw, unless only correction shows GME or full
            inseparability. Pass `report.corrected` for the corrected figures alone.
        path: A file to save the picture to, in the format that its suffix names.

    Returns:
        A Matplotlib figure, as wide as two columns of a journal. Its first axes hold the map.

    Raises:
        GenstabError: If this is no report, or the file cannot be written.

    >>> import genstab as gs
    >>> figure = gs.plotting.plot_report(gs.certify(gs.states.chain(6), shots=3000, seed=1))
    >>> print(figure.axes[0].get_title())
    chain:6: genuinely multipartite entangled
    (simulated)
    """
    if not isinstance(report, Report):
        raise GenstabError(f"a {type(report).__name__} is not a report; pass what analyze returns")
    parts = [report]
    if report.corrected and report.corrected.readout_corrected:
        parts.append(report.corrected)
    mapped = _map.as_mapped(max(parts, key=_strength))
    panels = [] if say.fidelity_decides(report) else [_estimates.draw_witness]
    if report.lower_confidence_bound is not None:
        panels.append(_estimates.draw_fidelity)

    layout, title = _map.layout_of(mapped), wrapped(title_lines(report), PAGE_WIDTH)
    left = len(panels) * (_PANEL_WIDTH + _PANEL_GAP) + (0.65 if layout.is_chip else 0.25)
    room = PAGE_WIDTH - left - 0.1
    inches = layout.inches_to_fit(room, _TALLEST_MAP)
    width, height = inches * layout.span
    body = max(height, _LOWEST)
    top = _FOOT + body
    figure = new_figure(PAGE_WIDTH, top + 0.42 + _LINE * len(title), arranged=False)

    axes = add_axes(figure, left + (room - width) / 2, top - (body + height) / 2, width, height)
    axes.set_title("\n".join(title), fontsize=FONT + 1, parse_math=False, va="top", y=1)
    axes.title.set(
        transform=figure.dpi_scale_trans, x=PAGE_WIDTH / 2, y=figure.get_figheight() - 0.08
    )
    _draw_colour_bars(figure, _map.draw_map(axes, mapped, layout, inches), left, room)
    lefts = [0.7 + number * (_PANEL_WIDTH + _PANEL_GAP) for number in range(len(panels))]
    tall = min(body, _TALLEST_PANEL)
    for draw, start in zip(panels, lefts, strict=True):
        draw(add_axes(figure, start, top - tall, _PANEL_WIDTH, tall), parts)

    letters = [f"({letter})" for letter in "abc"[: len(panels) + 1]]
    if len(parts) > 1:
        letters[-1] += " corrected" if mapped.readout_corrected else " raw"
    for letter, start in zip(letters, [*(x - 0.6 for x in lefts), left], strict=True):
        figure.text(start, top + 0.08, letter, fontsize=FONT, transform=figure.dpi_scale_trans)
    marks = [*_estimates.legend_of(report), *_map.legend_of(mapped)]
    figure.legend(
        handles=marks,
        loc="upper left",
        bbox_to_anchor=(0.1, top - tall - 0.22),
        bbox_transform=figure.dpi_scale_trans,
        fontsize=FONT - 1,
        labelspacing=0.3,
        frameon=False,
    )
    return finished(figure, path)


def _strength(report: Report) -> tuple[bool, bool]:
    return report.certified, report.fully_inseparable


def title_lines(report: Report) -> list[str]:
    """The report's claims with their conditions, and where its counts came from."""
    first, *others = say.claims_in_brief(report, report.corrected)
    remarks = [report.source] if report.source else []
    if report.warnings:
        remarks.append(f"the report has {say.counted(len(report.warnings), 'warning')}")
    lines = [f"{report.state}: {first}", *others]
    return [*lines, f"({'; '.join(remarks)})"] if remarks else lines


def _draw_colour_bars(
    figure: Figure, keys: dict[str, Collection], left: float, room: float
) -> None:
    from matplotlib.ticker import MaxNLocator

    for number, (label, drawn) in enumerate(keys.items()):
        share = room / len(keys)
        width = min(share - 0.35, 2.2)
        bar = add_axes(figure, left + (number + 0.5) * share - width / 2, 0.42, width, 0.08)
        figure.colorbar(
            drawn, bar, location="bottom", label=label, ticks=MaxNLocator(int(2.5 * width))
        )
