"""Find a cheap chain or ring of a given length on a device, by simulated annealing."""

import math
import random
from itertools import pairwise

import networkx as nx
import numpy as np

from genstab.algebra._table import Array

_RUNS = 3
"""Seeded runs to choose among."""
_MOST_RUNS = 12
"""Runs to try while none has reached the length."""
_STEPS_PER_QUBIT = 1_000
"""A count and not a time, so that a placement repeats on every machine."""

# Costs are in units of a typical link.
_FIRST_TEMPERATURE, _COOLING = 0.6, 0.1
"""At first a tour readily takes a link that is half as bad again; it ends ten times as strict."""
_STEERING = 0.002
"""How much the reward for a site changes in each step at which the length is wrong."""
_STRAIN = 0.05
"""The cost of each site too many or too few."""
_LONGEST_DETOUR = 6
"""The most sites that one move adds or removes: enough to go round a few squares of a grid."""


def anneal_line(
    sites: nx.Graph, site_costs: Array, link_costs: Array, length: int, closed: bool
) -> list[list[int]]:
    """Walks over `length` distinct sites, the best of each seeded run; none if all runs fail.

    A chain is treated as a ring through one extra site that neighbours all the others.
    """
    hub = len(sites)
    # Each link carries half the cost of its two sites, in units of a typical link.
    total = link_costs + (site_costs[:, None] + site_costs) / 2
    unit = np.median([total[edge] for edge in sites.edges]) if sites.size() else 1.0
    cost = [{b: float(total[a, b] / unit) for b in sorted(sites[a])} for a in range(hub)]
    if closed:
        starts = nx.cycle_basis(sites)
    else:
        cost.append({a: float(site_costs[a] / unit / 2) for a in range(hub)})
        for a in range(hub):
            cost[a][hub] = cost[hub][a]
        starts = [[hub, a, b] for a, b in sites.edges]
    walks: list[list[int]] = []
    for seed in range(_MOST_RUNS if starts else 0):
        rng = random.Random(seed)
        tour = _anneal(list(rng.choice(starts)), cost, length + (not closed), rng)
        if tour is not None:
            cut = len(tour) if closed else tour.index(hub)
            walks.append(tour[cut + 1 :] + tour[:cut])
        if walks and seed + 1 >= _RUNS:
            break
    return walks


def _anneal(
    tour: list[int], cost: list[dict[int, float]], length: int, rng: random.Random
) -> list[int] | None:
    """The cheapest ring of that length met while the tour grows, shrinks and wanders."""
    neighbours = [list(row) for row in cost]
    used = set(tour)
    total = sum(cost[a][b] for a, b in pairwise([*tour, tour[0]]))
    best, best_total = None, math.inf
    reward = 1.0  # for each site in the tour; steered so that the length stays near its goal
    steps = _STEPS_PER_QUBIT * length
    for step in range(steps):
        temperature = _FIRST_TEMPERATURE * _COOLING ** (step / steps)
        reward += _STEERING * ((len(tour) < length) - (len(tour) > length))
        start = int(rng.random() * len(tour))
        tour = tour[start:] + tour[:start]
        move = _propose(tour, used, neighbours, rng)
        if move is None:
            continue
        end, middle = move
        old, new = tour[: end + 1], [tour[0], *middle, tour[end]]
        change = sum(cost[a][b] for a, b in pairwise(new))
        change -= sum(cost[a][b] for a, b in pairwise(old))
        growth = len(new) - len(old)
        strain = _STRAIN * (abs(len(tour) + growth - length) - abs(len(tour) - length))
        if change - reward * growth + strain > temperature * rng.expovariate(1):
            continue
        used.difference_update(old)
        used.update(new)
        tour[1:end] = middle
        total += change
        if len(tour) == length and total < best_total:
            best, best_total = tour.copy(), total
    return best


def _propose(
    tour: list[int], used: set[int], neighbours: list[list[int]], rng: random.Random
) -> tuple[int, list[int]] | None:
    """Another way from `tour[0]` to `tour[end]`, as `end` and the sites between; or None."""
    here = tour[0]
    middle: list[int] = []
    while len(middle) < _LONGEST_DETOUR:
        options = neighbours[here]
        here = options[int(rng.random() * len(options))]
        if here in middle or here == tour[0]:
            return None
        if here not in used:
            middle.append(here)
            continue
        end = tour.index(here)
        if not middle and 1 < end < len(tour) - 1 and tour[end + 1] in neighbours[tour[1]]:
            return end + 1, tour[end:0:-1]  # turn a stretch around, which moves a chain's end
        changes = middle or end > 1
        return (end, middle) if changes and end <= min(_LONGEST_DETOUR + 1, len(tour) - 2) else None
    return None
