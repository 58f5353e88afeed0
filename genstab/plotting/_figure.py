"""Making and saving figures, with no window and no global state. Lengths are in inches."""

from __future__ import annotations

import functools
import io
import os
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from genstab._errors import GenstabError
from genstab.io._disk import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Destination: TypeAlias = str | os.PathLike[str] | None

PAGE_WIDTH = 7.0
"""Two columns of a journal. The type is sized for printing at this width."""
FONT = 8
RAW, CORRECTED = "#0072B2", "#D55E00"  # Colour-blind readers can tell these apart.
PASSES = "#E3F1E6"
_PRINT_DPI, _SCREEN_DPI = 300, 120
_LETTERS_PER_INCH = 15  # at the size of a title


def new_figure(width: float, height: float, *, arranged: bool = True) -> Figure:
    """Unless it is `arranged`, its axes are placed by `add_axes`."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    if not arranged:
        figure.set_layout_engine("none")
    # A notebook draws figures only once pyplot is in use, unless they can draw themselves.
    figure._repr_png_ = functools.partial(_drawn, figure, "png", _SCREEN_DPI)  # type: ignore[attr-defined]
    return figure


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    return styled(figure.add_axes((left / across, bottom / up, width / across, height / up)))


def styled(axes: Axes) -> Axes:
    axes.tick_params(which="both", labelsize=FONT - 1, width=0.6)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set_fontsize(FONT)
    axes.spines[:].set_linewidth(0.6)
    return axes


def wrapped(lines: Iterable[str], width: float) -> list[str]:
    """The lines of a title, broken to fit this width."""
    return [part for line in lines for part in textwrap.wrap(line, int(width * _LETTERS_PER_INCH))]


def literal(text: str) -> str:
    """A user's text, for places where Matplotlib would read dollar signs as mathematics."""
    return text.replace("$", r"\$")


def _drawn(figure: Figure, kind: str, dpi: int) -> bytes:
    import matplotlib as mpl

    picture = io.BytesIO()
    try:
        with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):  # Journals refuse Type 3.
            figure.savefig(picture, dpi=dpi, format=kind)
    except ValueError as error:
        raise GenstabError(f"the picture cannot be saved: {error}; give another path") from None
    return picture.getvalue()


def finished(figure: Figure, path: Destination) -> Figure:
    """The figure, saved first if there is a path."""
    if path is not None:
        write_atomically(path, [_drawn(figure, Path(path).suffix[1:] or "png", _PRINT_DPI)])
    return figure
