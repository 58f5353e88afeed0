"""Criteria and the counts that they are to judge, with the scoring that is done once."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence
from typing import Protocol

import networkx as nx
import numpy as np

from genstab._budget import Budget
from genstab._errors import GenstabError, LimitError
from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.designs._design import Design
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.states._form import form_of
from genstab.verdict.analysis._cuts import Links
from genstab.verdict.analysis._paths import Edge, Paths
from genstab.verdict.analysis._weaker import Tested
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Draws, Observable
from genstab.verdict.estimation._betting import Evidence
from genstab.verdict.estimation._draws import DrawScorer
from genstab.verdict.estimation._readout import Readout
from genstab.verdict.estimation._scorer import Scorer, Scorers
from genstab.verdict.estimation._shots import Shots

# A stabilizer that is measured in part is judged by its heaviest measured terms, if they have a
# large enough mean on the target.
_TELLING_TERMS = 128
_TELLING_PART = 0.05
_WORK_FOR_PARTS = 1.0  # seconds to find those means, and as much again for each 100 qubits
_TERMS_FOR_PARTS = 1 << 18  # at once on the way to a mean, which keeps it within some 100 MB
_DEEP_TERMS = 4**7  # in a generator; one that has more acts on 8 qubits at least
_MAX_MARGINALS = 10_000  # Comparing settings with I takes memory for every pair.


class LocalTests(Protocol):
    """What else the settings measure. It is chosen without the outcomes."""

    def windows(self) -> Sequence[Criterion]:
        """Criteria that each rule out every cut of a few qubits."""

    def generators(self, window: Criterion) -> Sequence[int]:
        """Those whose projectors, multiplied, fail with at least the floor across those cuts."""

    def union(self, windows: Sequence[Criterion]) -> Criterion | None:
        """One for the union of these windows' overlapping cores, unless that is all qubits."""

    def stabilizers(self) -> Sequence[Observable | None]:
        """Each generator in Pauli terms; None if they are too many."""


class Case:
    """The design's criteria must all pass. The local ones support weaker claims."""

    def __init__(
        self,
        design: Design,
        local: LocalTests | None,
        schedule: Schedule,
        counts: Counts,
        separate_runs: bool = False,
    ) -> None:
        self.criteria = criteria = design.criteria(schedule)
        self.local, self.schedule, self._claim = local, schedule, design.claim
        self.shots, self.size = Shots.of(counts), counts.num_qubits
        self._classes = None if separate_runs else independent_classes(schedule)
        self._scorers: dict[Criterion, Scorer | DrawScorer] = {}
        self._maker = Scorers(schedule)
        self._unions: dict[tuple[Criterion, ...], Criterion | None] = {}
        self.links = Links(schedule.state.graph, criteria)
        self.used = np.zeros(len(schedule), dtype=bool)
        for criterion in progress(criteria, "Matching settings", len(criteria)):
            self.used |= self.scorer(criterion).used

    @property
    def has_marginals(self) -> bool:
        """Whether some settings may share their shots."""
        return self._classes is not None and bool(self._classes.any())

    @property
    def is_for_gme(self) -> bool:
        """Whether GME is the goal, and one criterion rules out every cut."""
        first = self.criteria[0] if len(self.criteria) == 1 and self._claim == "gme" else None
        return first is not None and first.side is None and len(first.core) == self.size

    def scorer(self, criterion: Criterion) -> Scorer | DrawScorer:
        """For minus the cost."""
        if criterion not in self._scorers:
            value, ideal = criterion.cost.affine(-1, 0), -criterion.ideal
            self._scorers[criterion] = (
                DrawScorer(value, self.schedule, ideal)
                if isinstance(value, Draws)
                else self._maker.of(value, ideal, self.is_for_gme and criterion in self.criteria)
            )
        return self._scorers[criterion]

    def test(self, criterion: Criterion, readout: Readout) -> Tested:
        return Tested(criterion, self.evidence(self.scorer(criterion), readout))

    def evidence(
        self, scorer: Scorer | DrawScorer, readout: Readout, negated: bool = False
    ) -> Evidence:
        """On what the scorer estimates, or on minus that."""
        return scorer.evidence(
            self.shots, readout, self.count_classes(scorer.used), negated=negated
        )

    def count_classes(self, used: Array) -> int:
        """The most of these settings that may have been cut from one shot."""
        return count_classes(self._classes, used)

    def _is_measured(self, criterion: Criterion | None) -> bool:
        try:
            return criterion is not None and bool(self.scorer(criterion))
        except GenstabError:
            return False

    @functools.cached_property
    def windows(self) -> list[Criterion]:
        # Windows are products of generators, and take long to find where those have many terms.
        is_deep = any(each is None or len(each.table) > _DEEP_TERMS for each in self._generators)
        if self.local is None or (is_deep and not any(self.whole_stabilizers)):
            return []
        listed = self.local.windows()
        return list(filter(self._is_measured, progress(listed, "Windows", len(listed))))

    @functools.cached_property
    def window_links(self) -> Links:
        return Links(self.schedule.state.graph, self.windows)

    def test_union(self, windows: Sequence[Criterion], readout: Readout) -> Tested | None:
        if (key := tuple(windows)) not in self._unions:
            union = self.local.union(windows) if self.local else None
            self._unions[key] = union if self._is_measured(union) else None
        return None if (union := self._unions[key]) is None else self.test(union, readout)

    @functools.cached_property
    def paths(self) -> Paths | None:
        """Through the windows whose generators are each measured in full."""
        if self.local is None:
            return None
        listed = enumerate(zip(self._generators, self.whole_stabilizers, strict=True))
        whole = {index: terms for index, (terms, is_whole) in listed if terms and is_whole}
        offered = [Edge(self.local.generators(window), window.floor) for window in self.windows]
        edges = {}
        for pair, holders in self.window_links.holders.items():
            usable = [offered[i] for i in holders if whole.keys() >= set(offered[i].generators)]
            if usable:
                edges[pair] = min(usable, key=lambda edge: len(edge.generators) / edge.floor)
        return Paths(edges, whole, self.schedule) if edges else None

    @functools.cached_property
    def _generators(self) -> Sequence[Observable | None]:
        return self.local.stabilizers() if self.local else [None] * self.size

    @functools.cached_property
    def _stabilizers(self) -> list[tuple[Scorer | None, bool]]:
        budget = Budget(_WORK_FOR_PARTS * (1 + self.size / 100))
        listed = progress(self._generators, "Stabilizers", self.size)
        return [self._stabilizer(whole, budget) for whole in listed]

    def _stabilizer(self, whole: Observable | None, budget: Budget) -> tuple[Scorer | None, bool]:
        """Its scorer; or that of its measured terms, scaled to have the mean 1 on the target."""
        if whole is None:
            return None, False
        with contextlib.suppress(GenstabError):
            return self._maker.of(whole, 1.0), True
        with contextlib.suppress(GenstabError):
            rows = np.flatnonzero(self.schedule.measures(whole.table))
            heaviest = np.argsort(-np.abs(whole.table.coefficients[rows]), kind="stable")
            part = whole.table.take(rows[heaviest[:_TELLING_TERMS]])
            ideal = form_of(self.schedule.reading).pullback.mean(part, budget, _TERMS_FOR_PARTS)
            if ideal > _TELLING_PART:
                scaled = Observable(0, part, frames=whole.frames).affine(1 / ideal, 0)
                return self._maker.of(scaled, 1.0), False
        return None, False

    @property
    def whole_stabilizers(self) -> list[bool]:
        """For each generator, whether all of its terms are measured."""
        return [is_whole for _, is_whole in self._stabilizers]

    def stabilizers(self, gains: Array | None) -> list[tuple[float, float] | None]:
        """Each generator's mean and its standard error."""
        return self._raw_stabilizers if gains is None else self._estimates(gains)

    @functools.cached_property
    def _raw_stabilizers(self) -> list[tuple[float, float] | None]:
        return self._estimates(None)

    def _estimates(self, gains: Array | None) -> list[tuple[float, float] | None]:
        return [s.estimate(self.shots, gains) if s else None for s, _ in self._stabilizers]


def independent_classes(schedule: Schedule) -> Array | None:
    """A class for each setting, such that no two of a class can have been cut from one shot.

    Two settings can if they agree on every qubit that both have read.
    """
    read = np.asarray(schedule.axes.any(axis=2))
    if read.all():
        return None
    if len(schedule) > _MAX_MARGINALS:
        raise LimitError(
            f"over {_MAX_MARGINALS:,} settings with I are too many to compare; if none share their "
            "shots, say so (--separate-runs, or separate_runs=True)"
        )
    # Between two settings, this sums the squared sines of the angles on the qubits both read.
    outer = np.einsum("sqa,sqb->sqab", schedule.axes, schedule.axes).reshape(len(read), -1)
    apart = read.astype(float) @ read.T - outer @ outer.T
    colours = nx.greedy_color(nx.Graph(np.triu(apart < 1e-4 * read.shape[1] / 25, 1)))
    return np.array([colours[setting] for setting in range(len(read))])


def count_classes(classes: Array | None, used: Array) -> int:
    return 1 if classes is None else max(1, len(np.unique(classes[used])))
