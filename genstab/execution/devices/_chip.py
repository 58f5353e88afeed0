"""A machine's qubits, couplers and errors, and the circuit that prepares a state on them."""

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs
import cirq
import networkx as nx
import numpy as np

from genstab._errors import GenstabError
from genstab.execution.devices._compile import preparation
from genstab.execution.devices._error_rates import Errors
from genstab.execution.devices._ghz import (
    Tree,
    best_tree,
    ghz_turns,
    grown,
    spans,
    tree_details,
    tree_in,
)
from genstab.execution.devices._layers import delayed
from genstab.execution.devices._placement import embed
from genstab.states._postselect import circuit_to_run
from genstab.states._state import State


@attrs.frozen(eq=False)
class Placed:
    """A state on a chip.

    Attributes:
        qubits: The chip's qubit for each of the state's.
        circuit: Prepares the state on them, with the chip's gates.
        cost: The errors to expect in a shot.
        tree: How a GHZ state grows; empty if the state's own gates prepare it.
    """

    qubits: tuple[cirq.Qid, ...]
    circuit: cirq.FrozenCircuit
    cost: float
    tree: Tree = ()

    @property
    def details(self) -> dict[str, str]:
        """What `Chip.place` needs to repeat this, whatever the calibration is by then."""
        return {"placement": " ".join(map(spelled, self.qubits)), **tree_details(self.tree)}


@attrs.frozen(eq=False)
class Chip:
    """The part of a machine that may be used.

    Attributes:
        name: What to call it in a refusal.
        graph: Its qubits, with an edge for each coupler.
        listed: The qubit for each of a state's, if the user has chosen them.
    """

    name: str
    graph: nx.Graph
    gateset: tuple[str, ...]
    errors: Errors
    listed: tuple[cirq.Qid, ...] | None = None

    @classmethod
    def of_backend(cls, backend: Any) -> "Chip | None":
        """That of a Qiskit backend, on line qubits; None if any two of its qubits are coupled."""
        target = backend.target
        if (couplers := target.build_coupling_map()) is None:
            return None
        graph = nx.empty_graph(cirq.LineQubit.range(target.num_qubits))
        for a, b in sorted(couplers.get_edges()):
            graph.add_edge(cirq.LineQubit(a), cirq.LineQubit(b))
        return cls(backend.name, graph, ("cz",), Errors.from_target(target))

    def place(self, state: State, earlier: Mapping[str, Any] | None = None) -> Placed:
        """Where and how the state is prepared. The details of an `earlier` run spare a search."""
        state = circuit_to_run(state).whole
        if not earlier:
            return _placed(self, state, state.labels, None, None)
        names = {spelled(qubit): qubit for qubit in self.graph}
        qubits = tuple(map(names.get, str(earlier.get("placement")).split()))
        return _placed(self, state, state.labels, qubits, tree_in(earlier))

    def grow(self, state: State) -> Placed | None:
        """A GHZ state on the best tree that is found; None for any other, or if none fits."""
        if (turns := ghz_turns(state)) is None:
            return None
        nodes, line = list(self.graph), grown(((0, 1), (1, 2)))
        # The costs of a line's last qubit and gate are those of any that a tree adds.
        last = self.errors.problem(
            preparation(line, self.gateset), line.qubits, self.gateset, self.graph
        )
        idle = self.errors.of_idling(nodes)
        found = best_tree(last.sites, last.site_costs[2], last.link_costs[1, 2], idle, len(turns))
        if found is None:
            return None
        # In this order, qubits with neighbouring numbers mostly lie side by side.
        walk = nx.dfs_preorder_nodes(nx.DiGraph(found), found[0][0])
        qubits = self.listed or tuple(nodes[site] for site in walk)
        index = {nodes.index(qubit): number for number, qubit in enumerate(qubits)}
        return self.on(state, qubits, tuple((index[a], index[b]) for a, b in found))

    def on(self, state: State, qubits: Sequence[Any], tree: Tree = ()) -> Placed | None:
        """The state on just these qubits; None unless they are the chip's and fit its gates."""
        size = state.num_qubits
        if not len(qubits) == len(set(qubits) & set(self.graph)) == size:
            return None
        if not tree:
            circuit = _compiled(state, self.gateset)
        elif spans(tree, size) and (turns := ghz_turns(state)) is not None:
            circuit = delayed(preparation(grown(tree, turns), self.gateset).all_operations())
        else:
            return None
        nodes = list(self.graph)
        problem = self.errors.problem(circuit, state.qubits, self.gateset, self.graph)
        [cost] = problem.costs(np.array([[nodes.index(qubit) for qubit in qubits]]))
        if np.isinf(cost):
            return None
        moved = circuit.unfreeze().transform_qubits(dict(zip(state.qubits, qubits, strict=True)))
        return Placed(tuple(qubits), moved.freeze(), float(cost), tree)


@functools.lru_cache(maxsize=32)
def _placed(
    chip: Chip,
    state: State,
    labels: tuple[Hashable, ...],
    earlier: tuple[cirq.Qid | None, ...] | None,
    tree: Tree | None,
) -> Placed:
    """Kept, since every forecast and run of a state asks. Equal states may differ in labels."""
    size = state.num_qubits
    if chip.listed is not None and len(chip.listed) != size:
        raise GenstabError(
            f"{len(chip.listed)} qubits were listed for a state of {size}; "
            "list one for each, or give a set to choose from"
        )
    if size > len(chip.graph):
        raise GenstabError(
            f"the state is too large: it has {size} qubits and {chip.name} has "
            f"{len(chip.graph)}; use a smaller state"
        )
    placed = chip.on(state, chip.listed or labels)
    if placed is None and earlier is not None and chip.listed in (None, earlier):
        placed = chip.on(state, earlier, tree or ())
    if placed := placed or chip.grow(state):
        return placed
    problem = chip.errors.problem(
        _compiled(state, chip.gateset), state.qubits, chip.gateset, chip.graph
    )
    if (listed := chip.listed) is not None:
        a, b = next(
            (a, b) for a, b in problem.link_costs if not chip.graph.has_edge(listed[a], listed[b])
        )
        raise GenstabError(
            f"qubits {labels[a]} and {labels[b]} share a gate, but {listed[a]} and {listed[b]} "
            f"have no coupler on {chip.name}; list neighbours, or give a set to choose from"
        )
    nodes = list(chip.graph)
    placed = chip.on(state, [nodes[site] for site in embed(problem, chip.name, labels)])
    assert placed is not None
    return placed


@functools.lru_cache(maxsize=4)
def _compiled(state: State, gateset: tuple[str, ...]) -> cirq.FrozenCircuit:
    return preparation(state, gateset).freeze()


def spelled(qubit: cirq.Qid) -> str:
    return str(qubit).replace(" ", "")
