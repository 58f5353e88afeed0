"""The search for witnesses. `genstab.optimize` and `genstab.frontier` run it."""

from genstab.search._frontier import Frontier, FrontierPoint

__all__ = ["Frontier", "FrontierPoint"]
