"""Proved entanglement witnesses for states built from any Cirq gates.

One road: state → witness → plan → counts → report.
"""

import importlib
from typing import TYPE_CHECKING, Any

# Importing Cirq takes seconds, so each name is loaded when it is first used.
if TYPE_CHECKING:
    from genstab import (
        entanglement,
        execution,
        gates,
        graphs,
        io,
        plotting,
        search,
        states,
        testing,
        witnesses,
    )
    from genstab._errors import GenstabError, GenstabWarning, LimitError
    from genstab.algebra._sum import PauliSum
    from genstab.analysis._report import Report
    from genstab.criteria._design import Design
    from genstab.devices._device import Device
    from genstab.entanglement._alpha import alpha
    from genstab.measurement._counts import Counts
    from genstab.planning._plan import Plan, plan
    from genstab.road._analyze import analyze
    from genstab.road._certify import certify
    from genstab.road._estimate import Estimate, estimate
    from genstab.road._optimize import optimize
    from genstab.running._run import run
    from genstab.sdp._counterexample import FalseWitnessError
    from genstab.search._frontier import frontier
    from genstab.states._noise import Noise
    from genstab.states._stabilizer import GeneralizedStabilizer
    from genstab.states._state import State
    from genstab.witnesses._witness import Witness

__version__ = "0.1.0"

_HOMES = {
    "Counts": "measurement._counts",
    "Design": "criteria._design",
    "Device": "devices._device",
    "Estimate": "road._estimate",
    "FalseWitnessError": "sdp._counterexample",
    "GeneralizedStabilizer": "states._stabilizer",
    "GenstabError": "_errors",
    "GenstabWarning": "_errors",
    "LimitError": "_errors",
    "Noise": "states._noise",
    "PauliSum": "algebra._sum",
    "Plan": "planning._plan",
    "Report": "analysis._report",
    "State": "states._state",
    "Witness": "witnesses._witness",
    "alpha": "entanglement._alpha",
    "analyze": "road._analyze",
    "certify": "road._certify",
    "estimate": "road._estimate",
    "frontier": "search._frontier",
    "optimize": "road._optimize",
    "plan": "planning._plan",
    "run": "running._run",
}

__all__ = [
    "Counts",
    "Design",
    "Device",
    "Estimate",
    "FalseWitnessError",
    "GeneralizedStabilizer",
    "GenstabError",
    "GenstabWarning",
    "LimitError",
    "Noise",
    "PauliSum",
    "Plan",
    "Report",
    "State",
    "Witness",
    "alpha",
    "analyze",
    "certify",
    "entanglement",
    "estimate",
    "execution",
    "frontier",
    "gates",
    "graphs",
    "io",
    "optimize",
    "plan",
    "plotting",
    "run",
    "search",
    "states",
    "testing",
    "witnesses",
]

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _HOMES:
            return getattr(importlib.import_module(f"genstab.{_HOMES[name]}"), name)
        if name in __all__:
            return importlib.import_module(f"genstab.{name}")
        raise AttributeError(f"module 'genstab' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
