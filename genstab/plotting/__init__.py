"""Pictures of reports and of the trade-off between settings and noise."""

from genstab.plotting._frontier import plot_frontier
from genstab.plotting._graph import plot_report

__all__ = ["plot_frontier", "plot_report"]
