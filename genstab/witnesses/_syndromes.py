"""All syndromes at once, as paths through a layered graph.

Generators are decided one at a time. A node remembers only what the monomials that are still open
need to know, so local terms give few nodes, and a product of any length adds a single bit.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._pauli import bits, echelon
from genstab.states._projectors import Monomial

MAX_STEPS = 20_000_000
_LOCAL = 24
"""Products of more generators than this say nothing about which are neighbours."""
_MAX_LISTED_VARIABLES = 20
_MAX_LISTED_CHECKS = 1 << 30
"""Within these two limits, listing every syndrome is quicker for a polynomial of many terms."""


class Step(NamedTuple):
    """An edge between two layers, whose nodes are numbered from 0 in each."""

    source: int
    target: int
    fails: bool
    completed: tuple[int, ...]
    """The monomials that this edge decides to be 1."""


def _variables(key: Monomial) -> list[int]:
    union = 0
    for check in key:
        union |= check
    return list(bits(union >> 1))


def narrow_order(monomials: Sequence[Monomial], hint: Sequence[int] = ()) -> list[int]:
    """The variables, in the order (of a few tried) that keeps the fewest monomials open."""
    scopes = [scope for scope in map(_variables, monomials) if scope]
    used = set().union(*scopes)
    graph = nx.empty_graph(sorted(used))
    for scope in (scope for scope in scopes if len(scope) <= _LOCAL):
        graph.add_edges_from(pairwise([*scope, scope[0]]) if len(scope) > 1 else ())

    def width(order: list[int]) -> int:
        place = {variable: k for k, variable in enumerate(order)}
        change = [0] * len(order)
        for scope in scopes:
            change[min(map(place.__getitem__, scope))] += 1
            change[max(map(place.__getitem__, scope))] -= 1
        return sum(count**2 for count in accumulate(change))

    orders = [sorted(used), list(nx.utils.cuthill_mckee_ordering(graph))]
    if hint:
        orders.append([variable for variable in hint if variable in used])
    return min(orders, key=width)


def layers(
    monomials: Sequence[Monomial], order: Sequence[int], limit: int = MAX_STEPS
) -> Iterator[list[Step]]:
    """The edges for each variable in `order`. Each path is a syndrome, and the last layer one node.

    The empty monomial is never reported. `limit` bounds edges times open monomials.
    """
    place = {variable: k for k, variable in enumerate(order)}
    # In each layer, for each monomial: the checks that a failure flips, and those that end there.
    flips: list[dict[int, int]] = [defaultdict(int) for _ in order]
    ends: list[dict[int, int]] = [defaultdict(int) for _ in order]
    opening: list[list[tuple[int, int]]] = [[] for _ in order]
    last = {}
    for index, key in enumerate(monomials):
        moved = (sum(2 << place[v] for v in bits(check >> 1)) | check & 1 for check in key)
        checks = [(list(bits(check >> 1)), check & 1) for check in echelon(moved)]
        for number, (places, _) in enumerate(checks):
            for k in places:
                flips[k][index] |= 1 << number
            ends[places[-1]][index] |= 1 << number
        if checks:
            owed = sum(parity << number for number, (_, parity) in enumerate(checks))
            opening[min(places[0] for places, _ in checks)].append((index, owed))
            last[index] = max(places[-1] for places, _ in checks)

    nodes: dict[tuple[tuple[int, int], ...], int] = {(): 0}
    for k, (flip, end) in enumerate(zip(flips, ends, strict=True)):
        if (limit := limit - 2 * sum(len(node) + len(opening[k]) + 1 for node in nodes)) < 0:
            raise LimitError(
                "the terms are too interwoven to check syndrome by syndrome; "
                "prove smaller claims and combine them, or use a rule such as first_failure"
            )
        following: dict[tuple[tuple[int, int], ...], int] = {}
        steps = []
        for node, source in nodes.items():
            for fails in (False, True):
                still_open, completed = [], []
                for index, owed in (*node, *opening[k]):
                    if fails:
                        owed ^= flip.get(index, 0)
                    if owed & end.get(index, 0):
                        continue
                    if last[index] == k:
                        completed.append(index)
                    else:
                        still_open.append((index, owed))
                target = following.setdefault(tuple(still_open), len(following))
                steps.append(Step(source, target, fails, tuple(completed)))
        yield steps
        nodes = following


def minimum(
    monomials: Sequence[Monomial], weights: Sequence[Any], hint: Sequence[int] = ()
) -> tuple[Any, tuple[int, ...]]:
    """The least value of Σ weight·monomial, and the generators that fail where it is reached."""
    order = narrow_order(monomials, hint)
    if (
        len(monomials) > 4 * len(order)
        and len(order) <= _MAX_LISTED_VARIABLES
        and sum(map(len, monomials)) << len(order) <= _MAX_LISTED_CHECKS
        and all(type(weight) is int for weight in weights)
        and sum(map(abs, weights)) < 1 << 62
    ):
        return _listed_minimum(monomials, weights, sorted(order))
    constant = sum(weight for key, weight in zip(monomials, weights, strict=True) if not key)
    # For each node: the least sum, then the fewest failures, then those failures as a mask.
    best = {0: (constant, 0, 0)}
    for variable, steps in zip(order, layers(monomials, order), strict=True):
        reached: dict[int, tuple[Any, int, int]] = {}
        for source, target, fails, completed in steps:
            value, count, failed = best[source]
            value += sum(weights[index] for index in completed)
            path = value, count + fails, failed | fails << variable
            if target not in reached or path < reached[target]:
                reached[target] = path
        best = reached
    value, _, failed = best[0]
    return value, tuple(bits(failed))


def _listed_minimum(
    monomials: Sequence[Monomial], weights: Sequence[int], variables: Sequence[int]
) -> tuple[int, tuple[int, ...]]:
    """Many terms on few generators share no structure, so every syndrome is tried."""
    place = {variable: k for k, variable in enumerate(variables)}
    syndromes = np.arange(1 << len(variables), dtype=np.uint32)
    values = np.zeros(len(syndromes), dtype=np.int64)
    for key, weight in zip(monomials, weights, strict=True):
        passing = np.ones(len(syndromes), dtype=bool)
        for check in key:
            mask = sum(1 << place[variable] for variable in bits(check >> 1))
            passing &= (np.bitwise_count(syndromes & mask) & 1) == (check & 1)
        values[passing] += weight
    least = syndromes[values == values.min()]
    best = int(least[np.bitwise_count(least).argmin()])
    return int(values[best]), tuple(variables[k] for k in bits(best))
