"""The cheapest tree of links. Only the pairs that may end up in it are worked on."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import numpy as np

from genstab._budget import Budget
from genstab.designs.links._conditions import MOST_GROWN, NOTHING, Choice, Chooser
from genstab.designs.links._nearby import Nearby

Pair = tuple[int, int]
_HOPE = (4.0, 2.5, 1.6, 1.3, 1.15)
"""By how much a pair's cost may yet fall, after each step of work on it."""
_UNSEEN = 1e5
"""The cost that is guessed for a closely tied pair that has shown no entanglement so far."""
_CHEAP = 15
"""A link that leads by a standard error in so few shots is not worth more work."""
_SECONDS_PER_SHOT = 0.002
"""The work that is worth spending for each shot of a tree's cost, which is for 1σ."""


def _steps(chooser: Chooser, pair: Pair, around: list[int], most: int) -> Iterator[Choice]:
    """Choices for the pair, each from more work than the last."""
    yield (choice := chooser.extended(pair, (), around[: min(4, most)]) or NOTHING)
    used = min(4, most)
    if min(len(around), most) > 4 and (wider := chooser.extended(pair, (), around[: min(6, most)])):
        used = min(6, most)
        yield (choice := min(wider, choice, key=chooser.cost))
    idle = 0
    while (
        idle < 2
        and used < len(around)
        and (count := len(choice.conditions)) < min(most, MOST_GROWN)
    ):
        size = min(4 if count <= 4 else 3 if count <= 8 else 2, most - count, MOST_GROWN - count)
        grown = chooser.extended(pair, choice.conditions, around[used : used + size])
        if grown is None:
            break
        used += size
        better = chooser.cost(grown) < chooser.cost(choice) or choice.shots == np.inf
        idle += not better
        yield (choice := grown if better else choice)
    # Qubits that help little one by one may help much when all are read.
    if choice.shots > _CHEAP:
        for letter in (3, 1, 2) if most >= chooser.target.size - 2 > 6 else ():
            yield chooser.uniform(pair, letter)


class _Candidate:
    def __init__(self, chooser: Chooser, nearby: Nearby, pair: Pair, most: int) -> None:
        self._chooser, self._steps = chooser, _steps(chooser, pair, nearby.around(pair), most)
        self._unseen = _UNSEEN / (nearby.tie(*pair) + 1e-3)
        self.best, self.cost, self.done, self.depth = NOTHING, np.inf, False, 0

    def advance(self) -> None:
        choice = next(self._steps, None)
        self.done, self.depth = choice is None, self.depth + 1
        if choice and (cost := self._chooser.cost(choice)) < self.cost:
            self.best, self.cost = choice, cost

    @property
    def hope(self) -> float:
        """An optimistic guess of the final cost."""
        if self.done:
            return self.cost
        return min(self.cost, self._unseen) / _HOPE[min(self.depth, len(_HOPE)) - 1]


def _spanning(costs: dict[Pair, float]) -> list[Pair]:
    """Kruskal's forest, the costliest link first."""
    parts, forest = nx.utils.UnionFind(), []
    for a, b in sorted(costs, key=costs.__getitem__):
        if costs[a, b] < np.inf and parts[a] != parts[b]:
            parts.union(a, b)
            forest.append((a, b))
    return forest[::-1]


def cheapest_tree(
    chooser: Chooser, nearby: Nearby, most: int, limit: Budget | None
) -> dict[Pair, Choice]:
    """Links with up to `most` conditions each, which connect all the qubits that they can.

    Without a `limit`, the work grows with the shots that it could save, up to a cap.
    """
    size, work = chooser.target.size, chooser.target.budget
    candidates = {pair: _Candidate(chooser, nearby, pair, most) for pair in nearby.pairs()}
    for candidate in candidates.values():
        candidate.advance()
    start, cap = work.used, min(3.0 * size, 200 + 0.1 * size)

    def spent(allowance: float) -> bool:
        return limit.spent if limit else work.used - start > allowance

    while tree := [
        candidates[pair] for pair in _spanning({p: c.hope for p, c in candidates.items()})
    ]:
        known = [candidates[p] for p in _spanning({p: c.cost for p, c in candidates.items()})]
        shots = sum(c.best.shots for c in known[:40]) if len(known) == len(tree) else np.inf
        allowance = min(cap, 5 + 0.02 * size + _SECONDS_PER_SHOT * shots)
        # A link that is far cheaper than the costliest ones hardly adds to the shots.
        matters = np.mean([c.hope for c in tree[:10]]) / 10
        waiting = [c for c in tree if not c.done and c.cost > matters and c.best.shots > _CHEAP / 3]
        if not waiting or spent(allowance):
            break
        for candidate in waiting:
            if candidate.hope >= waiting[0].hope / 3 and not spent(allowance):
                candidate.advance()
    costs = {pair: candidate.cost for pair, candidate in candidates.items()}
    return {pair: candidates[pair].best for pair in sorted(_spanning(costs))}
