"""The search for patches whose cuts can be ruled out, and which connect the qubits."""

from __future__ import annotations

import functools
import heapq
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence

import networkx as nx
import numpy as np

from genstab._budget import Budget
from genstab._progress import progress
from genstab.algebra._dense import compose
from genstab.algebra._table import Array
from genstab.designs.global_axes._certificate import MAX_QUBITS, CutScores
from genstab.designs.global_axes._scores import Proposal, Reading, Scorer
from genstab.designs.global_axes._tests import PatchScores, ScoredPatch, joined
from genstab.numerics.marginals._target import Target
from genstab.states._noise import NO_EFFECT, Effect
from genstab.verdict.criteria._transpose import cuts_of

# A strength is the squared number of standard errors that one shot adds.
_AMPLE = 3e-2
"""Scores this strong take 300 shots for three standard errors, and are not improved."""
_USUAL = range(2, 7)
NARROW = ((1e-3, _USUAL), (1e-5, _USUAL))
"""Passes of the search: the least strength that is of use, and the sizes of the patches."""
WIDE = ((1e-5, range(7, MAX_QUBITS + 1)), (1e-7, _USUAL))
_MAX_OUTCOMES = 800
"""The most axes times outcomes of a patch, which are the variables of its search."""


class _Kind:
    """Patches with the same chances of each outcome, and the scores found for their cuts."""

    def __init__(self, reading: Reading, chances: Array, effect: Effect, budget: Budget) -> None:
        self.chances, self.size, self._budget = chances, reading.dimension.bit_length() - 1, budget
        self._scorer = Scorer(reading, effect.on_outcomes(chances), budget)
        self.found: dict[tuple[int, ...], Proposal] = {}
        self._tried = math.inf
        self._checked = functools.cache(lambda side: self._scorer.checked(self.found[side]))
        self._scores = functools.cache(self._with_cuts)
        self.groups = functools.cache(self._groups)

    def search(self, useless: float) -> None:
        if useless >= self._tried:
            return
        self._tried, labels = useless, [0] * self.size
        for side in cuts_of(self.size):
            # A cut that stands parts its two sides for good. Others matter only within those.
            if side not in self.found and _splits(side, labels) and not self._budget.spent:
                if proposal := self._scorer.propose(side, _AMPLE, useless):
                    self.found[side] = proposal
                else:
                    labels = [2 * label + (place in side) for place, label in enumerate(labels)]
        self.groups.cache_clear()

    def _groups(self, strength: float) -> list[list[int]]:
        """The places that tests of this strength hold together."""
        strong = (side for side, found in self.found.items() if found.strength >= strength)
        return [group for group in joined(self.size, strong) if len(group) > 1]

    def _with_cuts(self, sides: tuple[tuple[int, ...], ...]) -> PatchScores:
        cuts: Iterator[CutScores] = map(self._checked, sides)
        return PatchScores(self.chances, tuple(cuts))

    def scores(self, groups: Sequence[Sequence[int]]) -> PatchScores:
        """For just the cuts that split one of these groups."""
        needed = (s for s in self.found if any(0 < len({*g} & {*s}) < len(g) for g in groups))
        return self._scores(tuple(needed))


def _splits(side: Sequence[int], labels: Sequence[int]) -> bool:
    outside = {label for place, label in enumerate(labels) if place not in side}
    return any(labels[place] in outside for place in side)


def _around(graph: nx.Graph, seed: int, size: int) -> tuple[int, ...]:
    """The qubits nearest to a seed, those with the most links to the rest first."""
    distance, patch, waiting = {seed: 0}, list[int](), [(0, 0, seed)]
    while waiting and len(patch) < size:
        if (qubit := heapq.heappop(waiting)[2]) not in patch:
            patch.append(qubit)
            for other in graph[qubit]:
                steps = distance.setdefault(other, distance[qubit] + 1)
                heapq.heappush(waiting, (-sum(q in patch for q in graph[other]), steps, other))
    return tuple(sorted(patch))


class PatchSearch:
    """Patches of growing size for one set of axes. Equal patches are solved once."""

    def __init__(self, target: Target, axes: Array, shares: Array, effect: Effect) -> None:
        self._target, self._axes, self._effect, self._budget = target, axes, effect, target.budget
        self._reading = functools.cache(lambda size: Reading(axes, shares, size))
        self._by_shape: dict[Hashable, _Kind | None] = {}
        self._by_chances: dict[bytes, _Kind] = {}
        self._patches: dict[tuple[int, ...], _Kind] = {}

    def _kind(self, qubits: tuple[int, ...]) -> _Kind | None:
        if (shape := self._target.shape(qubits)) not in self._by_shape:
            kind, reading = None, self._reading(len(qubits))
            if marginal := self._target.marginal((), qubits, NO_EFFECT):
                state = compose(marginal.means.astype(float), len(qubits))[0]
                chances = np.maximum(reading.chances(state), 0)
                chances /= chances.sum(axis=1, keepdims=True)
                # The odd offset keeps round values away from the edges at which rounding differs.
                if (key := np.floor(chances * 1e4 + 0.381966).tobytes()) not in self._by_chances:
                    self._by_chances[key] = _Kind(reading, chances, self._effect, self._budget)
                kind = self._by_chances[key]
            self._by_shape[shape] = kind
        return self._by_shape[shape]

    def _sets(self, strength: float) -> nx.utils.UnionFind:
        sets = nx.utils.UnionFind(range(self._target.size))
        for qubits, kind in self._patches.items():
            for group in kind.groups(strength):
                sets.union(*(qubits[place] for place in group))
        return sets

    def count_parts(self, strength: float = 0) -> int:
        """How many sets of qubits are left by the tests of at least this strength."""
        return len(list(self._sets(strength).to_sets()))

    def grow(self, passes: Iterable[tuple[float, range]]) -> None:
        """Look at wider patches, and then at weaker tests, until the qubits are connected."""
        for useless, sizes in passes:
            if self.count_parts() == nx.number_connected_components(self._target.graph):
                return
            for size in sizes:
                if size <= self._target.size and len(self._axes) << size <= _MAX_OUTCOMES:
                    self._look(size, useless, 10 * useless if size in _USUAL else 0)

    def _look(self, size: int, useless: float, enough: float) -> None:
        sets = self._sets(enough)
        patches = dict.fromkeys(
            _around(self._target.graph, q, size) for q in range(self._target.size)
        )
        for qubits in progress(patches, f"patches of {size} qubits"):
            wanted = len(qubits) == size and len({sets[qubit] for qubit in qubits}) > 1
            if wanted and not self._budget.spent and (kind := self._kind(qubits)):
                kind.search(useless)
                self._patches[qubits] = kind
                for group in kind.groups(enough):
                    sets.union(*(qubits[place] for place in group))

    def weakest(self) -> float:
        """About the strength of the weakest test that it takes to connect all that can be."""
        strength, fewest = _AMPLE, self.count_parts()
        while self.count_parts(strength) > fewest:
            strength /= 1.25
        return strength

    def chosen(self) -> tuple[ScoredPatch, ...]:
        """Few patches that connect all that can be connected, with no test weaker than need be."""
        sets = nx.utils.UnionFind(range(self._target.size))
        used: dict[tuple[int, ...], list[list[int]]] = {}
        weakest = self.weakest()
        for strength in (16 * weakest, 4 * weakest, 2 * weakest, weakest):
            offers = [
                (g, qubits) for qubits, k in self._patches.items() for g in k.groups(strength)
            ]
            for least in range(MAX_QUBITS, 1, -1):
                for group, qubits in (offer for offer in offers if len(offer[0]) >= least):
                    if len(parts := {sets[qubits[place]] for place in group}) >= least:
                        sets.union(*parts)
                        used.setdefault(qubits, []).append(group)
        return tuple(
            ScoredPatch(q, self._patches[q].scores(groups)) for q, groups in sorted(used.items())
        )
