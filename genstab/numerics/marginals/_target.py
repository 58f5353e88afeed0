"""A target's marginals, each by whichever route is estimated to be cheapest."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Hashable, Sequence
from typing import TypeAlias

import networkx as nx
import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array
from genstab.entanglement._network import Network, sweep_order
from genstab.gates._cone import Wiring, kinds_of, relabelled
from genstab.gates._numeric import Block
from genstab.numerics.marginals._chain import Chain
from genstab.numerics.marginals._network import Networks
from genstab.numerics.marginals._request import Marginal, Request, Route
from genstab.numerics.marginals._vector import amplitudes, vector_route
from genstab.states._form import Form, form_of
from genstab.states._noise import Effect
from genstab.states._state import State

Conditions: TypeAlias = tuple[tuple[int, int], ...]
"""Qubits that are read, each with its letter: 1, 2 or 3."""

MAX_SECONDS = 8.0
"""The most estimated work for one marginal."""
_QUICK = 0.03
"""A route this quick is taken without looking for an order of contraction."""
_LONG_CONE = 200
"""A cone with this many gates is not walked to its end where a matrix product will do."""


class Target:
    """Predicts marginals in letters of the given frames [qubit, letter, 3].

    Attributes:
        graph: The qubits, with an edge where two share an entangling gate. Swaps are undone.
    """

    def __init__(self, state: State, frames: Array, budget: Budget) -> None:
        self.size, self.frames, self.budget = state.num_qubits, frames, budget
        self._blocks = form_of(state).circuit_blocks
        self._backward = self._blocks[::-1]
        self._wiring = Wiring(block.qubits for block in self._backward)
        self._kinds = kinds_of(block.unitary.round(12) for block in self._backward)
        self._frame_kinds = kinds_of(frames.round(12))
        self._networks = Networks(budget)
        self.graph = nx.empty_graph(self.size)
        for qubits in _entangling_gates(form_of(state)):
            self.graph.add_edges_from(itertools.combinations(qubits, 2))

    @functools.cached_property
    def chain(self) -> Chain | None:
        """The state as a matrix product, if it is narrow enough."""
        wires = nx.empty_graph(self.size)
        for block in self._blocks:
            wires.add_edges_from(itertools.combinations(block.qubits, 2))

        def length(order: Sequence[int]) -> int:
            place = np.argsort(order)
            return sum(int(place[a] - place[b]) ** 2 for a, b in wires.edges)

        return Chain.of(self._blocks, min(range(self.size), sweep_order(wires), key=length))

    @functools.cached_property
    def ket(self) -> Array:
        """The amplitudes, with an axis for each qubit. Only for small states."""
        return amplitudes(self._blocks, self.size)

    def _cone(self, qubits: Sequence[int]) -> list[int] | None:
        """The gates that reach the qubits, last first.

        None if the cone is long and the matrix product will do, since walking it would be slow.
        """
        walk = self._wiring.cone(qubits, lambda _: True)
        gates = list(itertools.islice(walk, _LONG_CONE))
        if len(gates) == _LONG_CONE and self.chain:
            return None
        gates += walk
        self.budget.charge(calls=len(gates) / 3)
        return gates

    def cone_size(self, qubit: int) -> int:
        """How many gates reach the qubit, at least."""
        return _LONG_CONE if (cone := self._cone([qubit])) is None else len(cone)

    def shape(self, qubits: Sequence[int]) -> Hashable:
        """Equal for two lists of qubits only if they have the same marginals."""
        if (cone := self._cone(qubits)) is None:
            return tuple(qubits)
        _, gates = relabelled(qubits, [(self._backward[i].qubits, self._kinds[i]) for i in cone])
        return tuple(self._frame_kinds[q] for q in qubits), gates

    def marginal(
        self,
        conditions: Conditions,
        opened: Sequence[int],
        effect: Effect,
        max_seconds: float = MAX_SECONDS,
    ) -> Marginal | None:
        """Under numeric noise with symmetrised readout; None if it would take too long."""
        qubits = (*(qubit for qubit, _ in conditions), *opened)
        axes = np.array([self.frames[q, letter - 1] for q, letter in conditions]).reshape(-1, 3)
        request = Request(qubits, axes, self.frames[list(opened)], effect.contrast)
        route = self._route(request, max_seconds)
        if route is None or route.seconds > max_seconds:
            return None
        self.budget.charge(calls=route.calls, flops=route.flops)
        outcomes, means = route.run()
        on_mixed = np.eye(1, means.shape[1], dtype=means.dtype) * 0.5 ** len(conditions)
        return Marginal(outcomes, effect.whitened(means, on_mixed))

    def _route(self, request: Request, max_seconds: float) -> Route | None:
        routes = [
            self.chain.route(request) if self.chain else None,
            vector_route(request, self.size, 0, lambda: self.ket),
        ]
        is_slow = _seconds(min(routes, key=_seconds)) > _QUICK / 10
        if is_slow and (cone := self._cone(request.qubits)) is not None:
            met = [(self._backward[i].qubits, self._backward[i].unitary) for i in cone]
            number, gates = relabelled(request.qubits, met)
            local = request._replace(qubits=tuple(range(len(request.qubits))))
            blocks = [Block(*gate) for gate in reversed(gates)]
            ket = functools.partial(amplitudes, blocks, len(number))
            routes.append(vector_route(local, len(number), len(blocks), ket))
            if _seconds(min(routes, key=_seconds)) > _QUICK * (1 + len(blocks) / 20):
                routes.append(self._networks.route(local, blocks, max_seconds))
        return min(routes, key=_seconds)


def _entangling_gates(form: Form) -> list[Sequence[int]]:
    """The qubits of each gate that is left once local gates and swaps are folded away."""
    if not form.has_gates:
        return [range(form.num_qubits)]
    network = Network.of(form.num_qubits, [(b.qubits, b.unitary) for b in form.circuit_blocks])
    return [[network.names[q] for q in gate.qubits] for gate in network.gates]


def _seconds(route: Route | None) -> float:
    return np.inf if route is None else route.seconds
