"""Making and saving figures, with no window and no global state."""

from __future__ import annotations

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

    return Figure(figsize=(width, height), layout="constrained")


def finished(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    """The figure, saved first if there is a path."""
    if path is not None:
        picture = io.BytesIO()
        try:
            figure.savefig(picture, dpi=150, format=Path(path).suffix[1:] or "png")
        except ValueError as error:
            raise GenstabError(f"the picture cannot be saved: {error}; give another path") from None
        write_atomically(path, [picture.getvalue()])
    return figure
