"""Making and saving figures, with no window and no global state."""

from __future__ import annotations

import functools
import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from genstab._errors import GenstabError
from genstab.io._disk import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    # A notebook draws figures only once pyplot is in use, unless they can draw themselves.
    figure._repr_png_ = functools.partial(_drawn, figure, "png", 100)  # type: ignore[attr-defined]
    return figure


def _drawn(figure: Figure, kind: str, dpi: int) -> bytes:
    picture = io.BytesIO()
    try:
        figure.savefig(picture, dpi=dpi, format=kind)
    except ValueError as error:
        raise GenstabError(f"the picture cannot be saved: {error}; give another path") from None
    return picture.getvalue()


def finished(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    """The figure, saved first if there is a path."""
    if path is not None:
        write_atomically(path, [_drawn(figure, Path(path).suffix[1:] or "png", 150)])
    return figure
