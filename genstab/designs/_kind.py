"""How a kind of witness proposes its designs to the chooser."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Protocol, runtime_checkable

import attrs
import networkx as nx

from genstab._advice import Remedy
from genstab.designs._design import Design
from genstab.designs._request import FullRequest, Request
from genstab.measurement._schedule import Schedule
from genstab.search._optimize import optimize, optimize_to_run
from genstab.states._noise import Noise, effect_of
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.witnesses._witness import Witness

# The shares of shots without an error below which a search for a witness of GME is spared. They
# are generous, since some errors are harmless and a device's one rate is rough.
_LEAST_FOR_A_FIDELITY = 0.35
_LEAST_FOR_A_PROGRAM = 0.2


@runtime_checkable
class Kind(Protocol):
    """A source of designs, which `optimize`, `certify` and `analyze` take as `kinds=`.

    A subclass of `Design` is one if it has `_propose_` as a class method. The chooser forecasts
    each proposal, and takes it if it needs fewer shots than genstab's own.

    >>> import genstab as gs
    >>> class TwoSettings:
    ...     def _propose_(self, state, request):
    ...         yield gs.optimize(state, max_settings=2)
    >>> isinstance(TwoSettings(), gs.designs.Kind)
    True
    """

    def _propose_(self, state: State, request: Request) -> Iterable[Design]:
        """Designs for the state, the cheapest to find first; none if the kind does not apply.

        Those that take too many settings, test another claim, or are not measured by the request's
        schedule are passed over, so a kind need not check that.

        Raises:
            GenstabError: To say why there is none.
        """


def _nothing(_: object, request: FullRequest) -> None:
    return None


@attrs.frozen
class OwnKind:
    """One of genstab's kinds. Each function gives None unless the request is for this kind.

    Where the user names a method, a kind proposes only what it holds to be better than the
    request's rival, so that the last proposal stands.

    Attributes:
        design: Proposes a design, with settings of its own choice.
        measured: Proposes one for settings that were measured.
        remedy: How a user asks for it.
    """

    design: Callable[[State, FullRequest], Design | None] = _nothing
    measured: Callable[[Schedule, FullRequest], Design | None] = _nothing
    remedy: Remedy | None = None

    def _propose_(self, state: State, request: Request) -> Iterable[Design]:
        assert isinstance(request, FullRequest)
        schedule = request.schedule
        found = (
            self.design(state, request) if schedule is None else self.measured(schedule, request)
        )
        return () if found is None else (found,)


def searched(state: State, request: FullRequest, time_limit: float | None) -> Witness:
    """The best polynomial bound on the fidelity, which other kinds may have to beat."""
    method = request.method
    return (optimize_to_run if request.to_run else optimize)(
        state,
        request.max_settings,
        noise=request.noise,
        tolerance=request.tolerance,
        method=method if callable(method) or method == "paper" else "best",
        alpha=request.alpha,
        time_limit=time_limit,
    )


def joined_by(criteria: Iterable[Criterion], num_qubits: int) -> nx.Graph:
    """A graph in which two qubits are connected if a chain of the criteria holds them together."""
    graph = nx.empty_graph(num_qubits)
    for criterion in criteria:
        nx.add_path(graph, criterion.core)
    return graph


def clean_share(state: State, noise: Noise | None) -> float:
    """The share of shots with no error at all, which is a little below the fidelity."""
    if noise is None:
        return 1.0
    effect = effect_of(noise).numeric()
    return float((1 - effect.white) * ((1 + 3 * effect.contrast) / 4) ** state.num_qubits)


def may_beat_alpha(state: State, noise: Noise | None) -> bool:
    """Whether the noisy target's fidelity could be above 1/2, which α never is below."""
    return clean_share(state, noise) >= _LEAST_FOR_A_FIDELITY


def is_worth_a_program(state: State, request: FullRequest, left: float = 0.5) -> bool:
    """Whether to look beyond the fidelity, which costs time and buys tolerance of noise.

    Unasked, it is if the noise leaves less than the share `left` of the rival's margin.
    """
    if not request.asks_for("auto"):
        return request.asks_for("sdp")
    if request.global_axes or request.noise is None or request.alpha is not None:
        return False
    if clean_share(state, request.noise) < _LEAST_FOR_A_PROGRAM:
        return False
    if request.rival is None:
        return True
    ideal, noisy = map(request.rival._expected_margins_, (Noise.white(0), request.noise))
    return ideal is None or noisy is None or min(noisy) < left * min(ideal)
