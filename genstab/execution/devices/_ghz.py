"""A GHZ state may grow along any tree of couplers, and a shallow tree leaves less time to decay."""

import functools
import heapq
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import cirq
import networkx as nx
import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._pauli import ghz_letters
from genstab.algebra._table import Array
from genstab.numerics.simulation._clifford import sample_stabilizer_state
from genstab.states._form import form_of
from genstab.states._state import State

Tree: TypeAlias = tuple[tuple[int, int], ...]
"""The (control, target) of each CNOT, in the order in which they act."""

_SMALLEST = 4
"""Every tree on fewer qubits is a line."""
_DEPTH_PRICES = (0.0, 0.25, 0.5, 1.0, 2.0)
"""What a step from the root adds to a qubit's cost, in idle rounds. Each gives other trees."""


@functools.lru_cache(maxsize=16)
def ghz_turns(state: State) -> list[Array] | None:
    """A unitary for each qubit that turns |0…0⟩ + |1…1⟩ into the state, if any are found."""
    form = form_of(state)
    if state.num_qubits < _SMALLEST or not form.is_clifford:
        return None
    if (poles := ghz_letters(form.start)) is None:
        return None
    along = np.array(list(map(poles.letter, range(state.num_qubits))))
    # One branch of the superposition, and a generator that exchanges it with the other.
    [branch] = sample_stabilizer_state(form.start, along, 1, np.random.default_rng(0))
    exchange = next(generator for generator in form.start if generator.clashes(poles))
    turns = []
    for qubit, (letter, bit) in enumerate(zip(along, branch, strict=True)):
        zero = np.linalg.eigh(PAULI_MATRICES[letter])[1][:, 1 - bit]
        one = PAULI_MATRICES[exchange.letter(qubit)] @ zero * (exchange.sign if qubit == 0 else 1)
        turns.append(form.frames[qubit] @ np.column_stack([zero, one]))
    return turns


def grown(tree: Tree, turns: Sequence[Array] = ()) -> State:
    """The state that these CNOTs make from |+⟩ on the first control, with these turns after."""
    qubits = cirq.LineQubit.range(len(tree) + 1)
    circuit = cirq.Circuit(
        cirq.H(qubits[tree[0][0]]),
        (cirq.CNOT(qubits[a], qubits[b]) for a, b in tree),
        (cirq.MatrixGate(turn).on(qubits[index]) for index, turn in enumerate(turns)),
    )
    return State.from_circuit(circuit)


def tree_details(tree: Tree) -> dict[str, str]:
    """The tree, if there is one, for the details of counts and for a checkpoint."""
    return {"ghz_tree": " ".join(f"{a}-{b}" for a, b in tree)} if tree else {}


def tree_in(details: Mapping[str, object]) -> Tree:
    edges = re.findall(r"(\d{1,6})-(\d{1,6})", str(details.get("ghz_tree")))
    return tuple((int(a), int(b)) for a, b in edges)


def spans(tree: Tree, size: int) -> bool:
    """Whether the CNOTs reach each of the qubits once, and each from one that was reached."""
    order = [*(a for a, _ in tree[:1]), *(b for _, b in tree)]
    whole = sorted(order) == list(range(size))
    return whole and all(a in order[: k + 1] for k, (a, _) in enumerate(tree))


def best_tree(
    sites: nx.Graph, site_costs: Array, link_costs: Array, idle_costs: Array, size: int
) -> Tree | None:
    """A cheap tree on `size` of the sites; None if so many are not connected.

    Args:
        sites: The device's graph, on 0..m-1.
        site_costs: `[m]`: the cost of using each site.
        link_costs: `[m, m]`: the cost of a CNOT between two sites.
        idle_costs: `[m]`: the cost of each round of gates that an entangled site sits out.
        size: The number of qubits.
    """
    steps = {a: [(link_costs[a, b] + site_costs[b], b) for b in sites[a]] for a in sites}
    best, least = None, np.inf
    for price in np.median(idle_costs) * np.array(_DEPTH_PRICES):
        for root in sites:
            if len(edges := _cheapest_first(steps, root, size, price)) < size - 1:
                continue
            tree, waits = _scheduled(edges)
            cost = site_costs[root] + sum(link_costs[a, b] + site_costs[b] for a, b in edges)
            cost += sum(idle_costs[site] * rounds for site, rounds in waits.items())
            if cost < least:
                best, least = tree, cost
    return best


def _cheapest_first(
    steps: dict[int, list[tuple[float, int]]], root: int, size: int, price: float
) -> list[tuple[int, int]]:
    """Prim's algorithm, with a price on depth, stopped at `size` sites."""
    depth, edges = {root: 0}, []
    frontier = sorted((cost, root, site) for cost, site in steps[root])
    while frontier and len(depth) < size:
        _, parent, site = heapq.heappop(frontier)
        if site not in depth:
            depth[site] = depth[parent] + 1
            edges.append((parent, site))
            for cost, other in steps[site]:
                heapq.heappush(frontier, (cost + price * depth[site], site, other))
    return edges


def _scheduled(edges: Sequence[tuple[int, int]]) -> tuple[Tree, dict[int, int]]:
    """The gates in the order that ends soonest, and the rounds that each site then sits out.

    Rounds are counted back from the readout, since each gate acts as late as it can. A site serves
    its slowest branch first.
    """
    children: dict[int, list[int]] = {edges[0][0]: []}
    for parent, child in edges:
        children[parent].append(child)
        children[child] = []
    busy: dict[int, int] = {}  # the round of a site's first gate as a control
    joins: dict[int, int] = {}  # the round of its gate as a target
    for site in reversed(children):
        busy[site] = 0
        for child in sorted(children[site], key=busy.__getitem__):
            busy[site] = joins[child] = max(busy[site], busy[child]) + 1
    waits = {
        site: (joins[site] - 1 if site in joins else busy[site]) - len(served)
        for site, served in children.items()
    }
    return tuple(sorted(edges, key=lambda edge: -joins[edge[1]])), waits
