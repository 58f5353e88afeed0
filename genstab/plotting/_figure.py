"""Making and saving figures, with no window and no global state."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from genstab._errors import GenstabError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def finished(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    """The figure, saved first if there is a path."""
    if path is not None:
        try:
            figure.savefig(path, dpi=150)
        except (OSError, ValueError) as error:
            raise GenstabError(f"the picture cannot be saved: {error}; give another path") from None
    return figure
