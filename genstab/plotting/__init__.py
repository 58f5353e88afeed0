"""Figures of states, of reports, of the largest size, and of settings against noise."""

from genstab.plotting._frontier import plot_frontier
from genstab.plotting._largest import plot_largest
from genstab.plotting._report import plot_report
from genstab.plotting._state import plot_state

__all__ = ["plot_frontier", "plot_largest", "plot_report", "plot_state"]
