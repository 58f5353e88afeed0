"""What windows prove when GME is not shown: inseparable links, and one deep block.

Each test here is one of a family fixed by the state, the settings and the shot numbers. Outcomes
decide only which members are worth computing, so the levels below hold for the one reported.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from genstab.analysis._report import Link
from genstab.entanglement._windows import Window
from genstab.estimation._betting import Evidence

Measured = Mapping[Window, Evidence]
Pair = tuple[int, int]

_CLEAR_BLAME = 0.4  # summed over a link's stabilizers, how far they fall below the usual value


def judge_links(graph: Any, windows: Measured, level: float) -> tuple[Link, ...]:
    """The graph's links with their margins.

    If the state is separable across some cut, the links with a positive margin connect all qubits
    with probability at most `level`.
    """
    holders: dict[Pair, list[Window]] = defaultdict(list)
    for window in windows:
        for pair in _links_within(graph, window.core):
            holders[pair].append(window)
    # With c independent cycles, no c + 1 links can all fail and leave the rest connected. So a
    # false claim needs one of c + 1 links across the true cut to pass: on a chain, the one link.
    covered = nx.Graph(list(holders))
    cycles = len(holders) - len(covered) + nx.number_connected_components(covered)
    chances = min(len(windows), (cycles + 1) * max(map(len, holders.values()), default=0))
    margin = {w: seen.lower_bound(level / max(chances, 1)) - w.bound for w, seen in windows.items()}
    pairs = sorted({*holders, *((min(edge), max(edge)) for edge in graph.edges)})
    return tuple(
        Link(pair, max((margin[window] for window in holders[pair]), default=None))
        for pair in pairs
    )


def _links_within(graph: Any, core: Sequence[int]) -> Iterator[Pair]:
    """Links that connect the core: the graph's own, and more where those leave it in pieces."""
    inside = graph.subgraph(core)
    yield from ((min(edge), max(edge)) for edge in inside.edges)
    yield from itertools.pairwise(sorted(map(min, nx.connected_components(inside))))


def connects_all(links: Sequence[Link], num_qubits: int) -> bool:
    graph = nx.Graph([link.qubits for link in links if link._proved])
    return len(graph) == num_qubits and bool(nx.is_connected(graph))


def weak_links(
    links: Sequence[Link], supports: Sequence[Sequence[int]], values: Sequence[float | None]
) -> tuple[Pair, ...]:
    """The likeliest fault in each connected stretch of links that are not proved, worst first.

    One bad gate spoils every window that holds it, so margins alone cannot locate it. The
    stabilizers that it spoils all act on both of its qubits.
    """
    failed = {link.qubits: link.margin for link in links if not link._proved}
    graph = nx.Graph(list(failed))
    seen = [(s, value) for s, value in zip(supports, values, strict=True) if value is not None]
    typical = float(np.quantile([value for _, value in seen], 0.75)) if seen else 0
    blame: dict[Pair, float] = defaultdict(float)
    for support, value in seen:
        for edge in graph.subgraph(support).edges:
            blame[min(edge), max(edge)] += max(typical - value, 0)

    def rank(pair: Pair) -> tuple[float, float, Pair]:
        return -blame[pair], failed[pair] or 0, pair

    stretches = (
        [(min(edge), max(edge)) for edge in graph.edges(part)]
        for part in nx.connected_components(graph)
    )
    worst = sorted((min(stretch, key=rank) for stretch in stretches), key=rank)
    # Where every link fails alike, there is nothing to point to.
    return tuple(p for p in worst if len(failed) < len(links) or blame[p] > _CLEAR_BLAME)


def deepest_block(
    windows: Measured,
    measure: Callable[[tuple[int, ...]], Evidence | None],
    num_qubits: int,
    level: float,
) -> tuple[int, ...]:
    """The largest block found to be entangled as one. It is false with probability ≤ `level`.

    A block is the r windows nearest to a seed window, for any seed and r. A cut that splits their
    cores' union splits one of the cores, so the threshold is the largest of their bounds.

    Args:
        windows: The measured windows.
        measure: The evidence on the product of these generators' projectors, if it is measured.
        num_qubits: A block of all qubits would be GME, which is left to the witness.
        level: Shared evenly among the seeds, and in proportion to 1/r among the sizes.
    """
    share = level / max(1, len(windows) * sum(1 / r for r in range(1, len(windows) + 1)))
    at_qubit = defaultdict(list)
    for window in windows:
        for qubit in window.core:
            at_qubit[qubit].append(window)

    def proved_core(block: list[Window]) -> tuple[int, ...]:
        core = sorted({qubit for window in block for qubit in window.core})
        if len(core) == num_qubits:
            return ()
        generators = tuple(sorted({g for window in block for g in window.generators}))
        seen = windows[block[0]] if len(block) == 1 else measure(generators)
        threshold = max(window.bound for window in block)
        return tuple(core) if seen and seen.p_value(threshold) < share / len(block) else ()

    def promise(block: list[Window]) -> float:
        return sum(windows[w].estimate for w in block) - len(block) * max(w.bound for w in block)

    passed = {window: core for window in windows if (core := proved_core([window]))}
    seeds = sorted(passed, key=lambda window: (len(window.core), promise([window])))
    best = passed[seeds[-1]] if seeds else ()
    # Double the size and then bisect, trying one promising block a size: few bounds are needed.
    reached, beyond = 1, len(windows) + 1
    while seeds and reached + 1 < beyond:
        size = min(2 * reached, (reached + beyond) // 2)
        starts = itertools.islice(passed, 0, None, max(1, size // 4))
        blocks = [b for seed in starts if len(b := _nearest(seed, at_qubit, size)) == size]
        if blocks and (core := proved_core(max(blocks, key=promise))):
            reached, best = size, max(best, core, key=len)
        else:
            beyond = size
    return best


def _nearest(seed: Window, at_qubit: Mapping[int, list[Window]], size: int) -> list[Window]:
    """The first windows of a breadth-first walk along overlapping cores."""
    found, known = [seed], {seed}
    for window in found:
        if len(found) >= size:
            break
        overlaps = dict.fromkeys(w for q in window.core for w in at_qubit[q] if w not in known)
        found += overlaps
        known.update(overlaps)
    return found[:size]
