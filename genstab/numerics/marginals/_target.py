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
from genstab.gates._cone import Wiring
from genstab.gates._numeric import Block
from genstab.numerics.marginals._chain import Chain
from genstab.numerics.marginals._network import Networks
from genstab.numerics.marginals._request import Marginal, Request, Route
from genstab.numerics.marginals._vector import amplitudes, vector_route
from genstab.states._form import form_of
from genstab.states._noise import Effect
from genstab.states._state import State

Conditions: TypeAlias = tuple[tuple[int, int], ...]
"""Qubits that are read, each with its letter: 1, 2 or 3."""

MAX_SECONDS = 8.0
"""The most estimated work for one marginal."""
_QUICK = 0.03
"""A route this quick is taken without looking for an order of contraction."""
_LONG_CONE = 200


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
        self._kinds = _kinds([block.unitary for block in self._backward])
        self._frame_kinds = _kinds(list(frames))
        self._networks = Networks(budget)
        network = Network.of(self.size, [(block.qubits, block.unitary) for block in self._blocks])
        self.graph = nx.empty_graph(self.size)
        for gate in network.gates:
            self.graph.add_edges_from(
                itertools.combinations([network.names[q] for q in gate.qubits], 2)
            )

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

    def _cone(self, qubits: Sequence[int]) -> tuple[list[int], dict[int, int]] | None:
        """The gates that reach the qubits, last first, and a number for each qubit that they meet.

        None if the cone is long and the matrix product will do, since walking it would be dear.
        """
        walk = self._wiring.cone(qubits, lambda _: True)
        gates = list(itertools.islice(walk, _LONG_CONE))
        if len(gates) == _LONG_CONE and self.chain:
            return None
        gates += walk
        met = itertools.chain(qubits, *(self._backward[index].qubits for index in gates))
        self.budget.charge(calls=len(gates) / 3)
        return gates, {qubit: number for number, qubit in enumerate(dict.fromkeys(met))}

    def cone_size(self, qubit: int) -> int:
        """How many gates reach the qubit, at least."""
        return len(cone[0]) if (cone := self._cone([qubit])) else _LONG_CONE

    def shape(self, qubits: Sequence[int]) -> Hashable:
        """Equal for two lists of qubits only if they have the same marginals."""
        if (cone := self._cone(qubits)) is None:
            return tuple(qubits)
        gates, number = cone
        return tuple(self._frame_kinds[q] for q in qubits), tuple(
            (self._kinds[index], *(number[q] for q in self._backward[index].qubits))
            for index in gates
        )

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
        means = means * (1 - effect.white)
        means[:, 0] += effect.white * 0.5 ** len(conditions)
        return Marginal(outcomes, means)

    def _route(self, request: Request, max_seconds: float) -> Route | None:
        routes = [
            self.chain.route(request) if self.chain else None,
            vector_route(request, self.size, 0, lambda: self.ket),
        ]
        if _seconds(min(routes, key=_seconds)) > _QUICK / 10 and (
            cone := self._cone(request.qubits)
        ):
            gates, number = cone
            local = request._replace(qubits=tuple(range(len(request.qubits))))
            blocks = [
                Block(tuple(number[q] for q in block.qubits), block.unitary)
                for block in (self._backward[index] for index in reversed(gates))
            ]
            ket = functools.partial(amplitudes, blocks, len(number))
            routes.append(vector_route(local, len(number), len(blocks), ket))
            if _seconds(min(routes, key=_seconds)) > _QUICK * (1 + len(blocks) / 20):
                routes.append(self._networks.route(local, blocks, max_seconds))
        return min(routes, key=_seconds)


def _seconds(route: Route | None) -> float:
    return np.inf if route is None else route.seconds


def _kinds(arrays: list[Array]) -> list[int]:
    """A number for each array, the same for equal ones."""
    known: dict[bytes, int] = {}
    return [known.setdefault((array.round(12) + 0.0).tobytes(), len(known)) for array in arrays]
