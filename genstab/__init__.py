"""Proved entanglement witnesses for states built from any Cirq gates.

One road: state → witness → plan → counts → report.
"""

from typing import TYPE_CHECKING

from genstab._lazy import lazy_names

if TYPE_CHECKING:
    from genstab import (
        designs,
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
    from genstab.designs._design import Design
    from genstab.designs._false import FalseWitnessError
    from genstab.entanglement._alpha import alpha
    from genstab.execution.devices._device import Device
    from genstab.execution.running._run import run
    from genstab.measurement._counts import Counts
    from genstab.road._analyze import analyze
    from genstab.road._certify import certify
    from genstab.road._estimate import Estimate, estimate
    from genstab.road._frontier import frontier
    from genstab.road._largest import largest
    from genstab.road._optimize import optimize
    from genstab.road._plan import plan
    from genstab.road._sizes import Largest
    from genstab.road.planning._plan import Plan
    from genstab.states._noise import Noise
    from genstab.states._stabilizer import GeneralizedStabilizer
    from genstab.states._state import State
    from genstab.verdict.analysis._report import Report
    from genstab.witnesses._witness import Witness

__version__ = "0.2.0"

_HOMES = {
    "Counts": "measurement._counts",
    "Design": "designs._design",
    "Device": "execution.devices._device",
    "Estimate": "road._estimate",
    "FalseWitnessError": "designs._false",
    "GeneralizedStabilizer": "states._stabilizer",
    "GenstabError": "_errors",
    "GenstabWarning": "_errors",
    "Largest": "road._sizes",
    "LimitError": "_errors",
    "Noise": "states._noise",
    "PauliSum": "algebra._sum",
    "Plan": "road.planning._plan",
    "Report": "verdict.analysis._report",
    "State": "states._state",
    "Witness": "witnesses._witness",
    "alpha": "entanglement._alpha",
    "analyze": "road._analyze",
    "certify": "road._certify",
    "estimate": "road._estimate",
    "frontier": "road._frontier",
    "largest": "road._largest",
    "optimize": "road._optimize",
    "plan": "road._plan",
    "run": "execution.running._run",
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
    "Largest",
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
    "designs",
    "entanglement",
    "estimate",
    "execution",
    "frontier",
    "gates",
    "graphs",
    "io",
    "largest",
    "optimize",
    "plan",
    "plotting",
    "run",
    "search",
    "states",
    "testing",
    "witnesses",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_names(__name__, {name: _HOMES.get(name, name) for name in __all__})
