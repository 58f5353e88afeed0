"""Embed a circuit's graph in a device's graph, on the qubits with the least error."""

from collections.abc import Hashable, Sequence

import attrs
import networkx as nx
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.execution.devices._annealing import anneal_line

_BEAM_WIDTHS = (3_000, 30_000)
"""Partial placements to keep: in a first search, and in a second if that finds none."""
_SHORT_LINE = 14
"""The beam alone finds the best place for a chain or ring of up to about this many qubits."""


@attrs.frozen(eq=False)
class Problem:
    """Where n qubits may go among m sites, and the error that each choice costs.

    Attributes:
        sites: The device's graph, on 0..m-1.
        site_costs: `[n, m]`: the cost of each qubit on each site.
        link_costs: For each pair of qubits that share a gate, `[m, m]`: the cost of those gates
            on each pair of sites. It is symmetric, and infinite where there is no coupler.
    """

    sites: nx.Graph
    site_costs: Array
    link_costs: dict[tuple[int, int], Array]

    @property
    def graph(self) -> nx.Graph:
        """Who shares a gate with whom, on 0..n-1."""
        graph = nx.empty_graph(len(self.site_costs))
        graph.add_edges_from(self.link_costs)
        return graph

    def costs(self, placements: Array) -> Array:
        """The cost of each row of `placements[k, n]`."""
        total = self.site_costs[np.arange(placements.shape[1]), placements].sum(axis=1)
        for (a, b), cost in self.link_costs.items():
            total += cost[placements[:, a], placements[:, b]]
        return np.asarray(total)


def embed(problem: Problem, device: str, labels: Sequence[Hashable]) -> list[int]:
    """A site for each qubit. The same problem always gets the same answer.

    Args:
        problem: The two graphs and the costs.
        device: What to call the sites in a refusal.
        labels: What to call each qubit in a refusal.
    """
    graph = problem.graph
    _refuse_misfit(graph, problem.sites, device, labels)
    line = _as_line(graph)
    found, complete = _beam(problem, _BEAM_WIDTHS[0])
    if line is not None and len(line) > _SHORT_LINE and not complete:
        found = np.vstack([found, _along_line(problem, line)])
    if not len(found) and not complete:
        found, complete = _beam(problem, _BEAM_WIDTHS[1])
    if len(found):
        return [int(site) for site in found[problem.costs(found).argmin()]]
    if complete:
        raise GenstabError(
            f"the state's graph fits nowhere on {device}; "
            "use a state whose gates follow the device's couplers"
        )
    raise GenstabError(
        f"the search found no place for the state's graph on {device}; "
        "use a smaller state, or list the qubits to use"
    )


def _refuse_misfit(
    graph: nx.Graph, sites: nx.Graph, device: str, labels: Sequence[Hashable]
) -> None:
    """Raise where counting alone shows that no embedding exists."""
    qubit, degree = max(graph.degree, key=lambda item: item[1])
    most = max(count for _, count in sites.degree)
    if degree > most:
        raise GenstabError(
            f"qubit {labels[qubit]} has gates with {degree} neighbours, and a qubit of {device} "
            f"has at most {most}; use a state whose gates follow the device's couplers"
        )
    if not nx.is_bipartite(sites):
        return
    if not nx.is_bipartite(graph):
        cycle = min((cycle for cycle in nx.cycle_basis(graph) if len(cycle) % 2), key=len)
        shown = ", ".join(str(labels[qubit]) for qubit in sorted(cycle)[:6])
        raise GenstabError(
            f"the gates form an odd ring of {len(cycle)} qubits "
            f"({shown}{', ...' if len(cycle) > 6 else ''}), and every ring on {device} is even; "
            "use an even ring or a chain, or for a state given as a vector, write its circuit"
        )
    # Neighbours alternate between two colours, and a ring can use no site on a dead end.
    for part, room, where in (
        (graph, sites, ""),
        (nx.k_core(graph, 2), nx.k_core(sites, 2), " on rings"),
    ):
        offered = _colour_counts(room)
        for few, many in _colour_counts(part):
            if not any(few <= small and many <= large for small, large in offered):
                small, large = max(offered, default=(0, 0))
                raise GenstabError(
                    f"the state is too large for {device}: it needs {few} and {many} qubits"
                    f"{where} on the two colours of the checkerboard, and there are {small} and "
                    f"{large}; use a smaller state"
                )


def _colour_counts(graph: nx.Graph) -> list[tuple[int, int]]:
    """The sizes of the two colours in each connected part, the smaller first."""
    colour = nx.bipartite.color(graph)
    parts = [(sum(colour[v] for v in part), len(part)) for part in nx.connected_components(graph)]
    return [(min(dark, size - dark), max(dark, size - dark)) for dark, size in parts]


def _beam(problem: Problem, width: int) -> tuple[Array, bool]:
    """Place one qubit at a time, keeping the cheapest partial placements.

    Returns the full placements `[k, n]`, and whether no partial placement was given up.
    """
    graph, size = problem.graph, len(problem.sites)
    coupled = nx.to_numpy_array(problem.sites, nodelist=range(size), dtype=np.float32)
    distance = nx.floyd_warshall_numpy(problem.sites, nodelist=range(size))
    placed = np.zeros((1, len(graph)), dtype=np.int16)
    free = np.ones((1, size), dtype=bool)
    total, complete = np.zeros(1), True
    remaining = graph.copy()
    done: set[int] = set()
    for qubit in _order(graph):
        cost = total[:, None] + problem.site_costs[qubit]
        # A site needs room for the neighbours to come, and must stay within reach of every
        # qubit that the rest of the graph leads back to.
        allowed = free & (free @ coupled >= len(set(graph[qubit]) - done))
        for other, hops in nx.single_source_shortest_path_length(remaining, qubit).items():
            if other in done:
                allowed &= (distance <= hops)[placed[:, other]]
        for other in done.intersection(graph[qubit]):
            link = problem.link_costs[min(qubit, other), max(qubit, other)]
            cost += link[placed[:, other]]
            remaining.remove_edge(qubit, other)
        rows, sites = np.nonzero(allowed & np.isfinite(cost))
        keep = np.argsort(cost[rows, sites], kind="stable")[:width]
        complete &= len(keep) == len(rows)
        rows, sites = rows[keep], sites[keep]
        placed, free, total = placed[rows], free[rows], cost[rows, sites]
        placed[:, qubit] = sites
        free[np.arange(len(rows)), sites] = False
        done.add(qubit)
    return placed, complete


def _order(graph: nx.Graph) -> list[int]:
    """Qubits with the most placed neighbours first, so that dead ends show early."""
    size = {v: len(part) for part in nx.connected_components(graph) for v in part}
    waiting = dict.fromkeys(graph, (0, 0))
    order: list[int] = []
    while waiting:
        qubit = max(waiting, key=lambda v: (waiting[v], size[v], graph.degree[v] > 2, -v))
        del waiting[qubit]
        order.append(qubit)
        for other in waiting.keys() & graph[qubit]:
            count, since = waiting[other]
            waiting[other] = (count + 1, since or -len(order))
    return order


def _as_line(graph: nx.Graph) -> list[int] | None:
    """The qubits in order along one ring, or along chains laid end to end; otherwise None."""
    if max(degree for _, degree in graph.degree) > 2:
        return None
    if not nx.is_forest(graph) and not nx.is_connected(graph):
        return None
    return [
        qubit
        for part in nx.connected_components(graph)
        for qubit in nx.dfs_preorder_nodes(graph, min(sorted(part), key=graph.degree))
    ]


def _along_line(problem: Problem, line: list[int]) -> Array:
    """Placements of a long chain or ring, in which a beam would wall itself in."""
    closed = len(problem.link_costs) == len(line)
    links = list(problem.link_costs.values())
    mean_link = np.mean(links, axis=0) if links else np.zeros((len(problem.sites),) * 2)
    walks = anneal_line(
        problem.sites, problem.site_costs.mean(axis=0), mean_link, len(line), closed
    )
    turns = [
        np.roll(walk[::direction], shift)
        for walk in walks
        for direction in (1, -1)
        for shift in range(len(line) if closed else 1)
    ]
    return np.array(turns, dtype=np.int16).reshape(-1, len(line))[:, np.argsort(line)]
