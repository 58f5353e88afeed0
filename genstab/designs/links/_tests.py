"""Link tests as a design, which plans, runs, reports and files take like any witness."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator, Sequence

import attrs
import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.designs._design import PERES, Design, Goal
from genstab.designs._record import Record
from genstab.designs.links._certificate import Link, Scores, check_frames, damaged
from genstab.designs.links._fit import moments
from genstab.designs.links._supply import off_letters
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.numerics.marginals._target import Target
from genstab.states._noise import Effect, Noise, effect_of
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Observable, is_measured
from genstab.verdict.criteria._spanned import spanned

Parts = tuple[tuple[int, ...], ...]
_TABLES = ("outcomes", "letters", "values", "roots")
_SPLIT = (
    "The share and seed that chose the shots to learn from were fixed in advance, and any readout "
    "flips are as balanced in the other shots as in all."
)


@attrs.frozen(eq=False, repr=False, slots=False)
class LinkTests(Design):
    """Tests that each show two qubits entangled, given the outcomes of some others.

    If those that pass connect all qubits, the state is fully inseparable. They never show genuine
    multipartite entanglement.

    Attributes:
        state: The target.
        settings: Settings that measure every test.
        factors: Sets of qubits that the target itself was found not to entangle with the others.

    >>> import genstab as gs
    >>> tests = gs.optimize(gs.states.chain(4), claim="inseparable")
    >>> tests.claim, len(tests.pairs), tests.parts
    ('inseparable', 3, ((0, 1, 2, 3),))
    """

    _kind_name_ = "links"
    _references_ = (PERES,)

    state: State
    settings: tuple[Setting, ...]
    _links: tuple[Link, ...]
    _frames: Array
    _forecast_for: tuple[float, float]
    """The white noise and the contrast that the links' moments are for."""
    factors: Parts = ()
    _shares: tuple[float, ...] | None = None
    """The spread of shots over the settings that the scores were fitted to."""
    _held_out: tuple[int, ...] | None = None
    """If the tests were learned from shots, the sorted numbers of those that were kept back."""

    def __attrs_post_init__(self) -> None:
        size = self.state.num_qubits
        check_frames(self._frames, size)
        if not self._links or any(max(link.qubits) >= size for link in self._links):
            raise damaged(f"is missing, or is not for these {size} qubits")
        if {len(setting) for setting in self.settings} != {size}:
            raise damaged(f"has no settings for {size} qubits")
        if self._shares is not None and not (
            len(self._shares) == len(self.settings) and all(0 < s <= 1 for s in self._shares)
        ):
            raise damaged("lacks a share of the shots for each setting")

    @property
    def name(self) -> str:
        tests = "1 link test" if len(self._links) == 1 else f"{len(self._links):,} link tests"
        return tests if self._held_out is None else f"{tests}, learned from other shots"

    @property
    def claim(self) -> Goal:
        return "inseparable"

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """The two qubits of each test."""
        return tuple(link.pair for link in self._links)

    @functools.cached_property
    def parts(self) -> Parts:
        """The sets of qubits that the tests connect. Full inseparability needs there to be one."""
        return connected(self.state.num_qubits, self.pairs)

    @functools.cached_property
    def noise_tolerance(self) -> float | None:
        """The share of white noise up to which every test passes."""
        ideal = np.array([link.ideal for link in self._links])
        if (ideal >= 0).any():
            return None
        return float((ideal / (ideal - self._mixed_means)).min())

    def derivation(self) -> str:
        return (
            "(1) Each test is W = Σ |z⟩⟨z| ⊗ W_z, for a pair and the outcomes z of some others\n"
            "    by definition\n"
            "(2) <W_z> >= 0 on every separable pair\n"
            "    by the least eigenvalue of W_z − Q^T for a positive Q, less a rounding margin\n"
            "(3) <W> >= 0 on every state that is separable across a cut between the pair\n"
            "    as measuring the others leaves the pair separable: (1), (2)"
        )

    @property
    def _target_is_product_(self) -> bool:
        return bool(self.factors)

    def _learn_(self, counts: Counts, share: float) -> tuple[Design, Counts]:
        from genstab.designs.links._learn import learn  # which imports this module

        return learn(self, counts, share=share)

    @functools.cached_property
    def _mixed_means(self) -> Array:
        return np.array(
            [link.scores.values.sum(dtype=float) * 0.5 ** len(link.qubits) for link in self._links]
        )

    @functools.cached_property
    def _criteria(self) -> tuple[Criterion, ...]:
        assumed = () if self._held_out is None else (_SPLIT,)
        return tuple(link.criterion(self._frames, assumed) for link in self._links)

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        if self._held_out not in (None, tuple(sorted(schedule.shots.tolist()))):
            raise GenstabError(
                "these tests were learned from a part of some counts, and can judge only the rest "
                "of those; analyze the counts that came with the tests"
            )
        others = off_letters(schedule.in_frames(self._frames))
        return [
            _as_measured(criterion, schedule, others[:, link.qubits])
            for link, criterion in zip(self._links, self._criteria, strict=True)
        ]

    def _expected_margins_(self, noise: Noise) -> Sequence[float] | None:
        effect = effect_of(noise).numeric()
        if (effect.white, effect.contrast) == self._forecast_for:
            return [-float(link.moments[:, 0].sum()) for link in self._links]
        if (means := self._means_at(effect.contrast)) is None:
            return None
        return list(-effect.whitened(means, self._mixed_means))

    @functools.cached_property
    def _means_by_contrast(self) -> dict[float, Array | None]:
        return {1.0: np.array([link.ideal for link in self._links])}

    def _means_at(self, contrast: float) -> Array | None:
        if contrast not in self._means_by_contrast:
            target = Target(self.state, self._frames, Budget(np.inf))
            means = np.array(list(_means(target, self._links, Effect(0.0, contrast, (0.0, 0.0)))))
            self._means_by_contrast[contrast] = None if np.isnan(means).any() else means
        return self._means_by_contrast[contrast]

    def _shares_(self, noise: Noise) -> Array | None:
        return None if self._shares is None else np.array(self._shares)

    def _to_record_(self) -> dict[str, object]:
        distinct = dict.fromkeys(link.scores for link in self._links)
        number = {scores: index for index, scores in enumerate(distinct)}
        return {
            "settings": self.settings,
            "frames": self._frames,
            "forecast_for": self._forecast_for,
            "factors": self.factors,
            "shares": self._shares,
            "held_out": self._held_out,
            "scores": [{name: getattr(scores, name) for name in _TABLES} for scores in distinct],
            "links": [
                {
                    "pair": link.pair,
                    "conditions": link.conditions,
                    "scores": number[link.scores],
                    "moments": link.moments.tolist(),
                    "ideal": link.ideal,
                }
                for link in self._links
            ],
        }

    @classmethod
    def _from_record_(cls, state: State, record: Record) -> Design:
        tables = (Scores(*(entry[name].array() for name in _TABLES)) for entry in record["scores"])
        scores = dict(enumerate(tables))
        links = tuple(
            Link(
                tuple(entry["pair"].data),
                tuple((qubit, letter) for qubit, letter in entry["conditions"].data),
                scores[entry["scores"].integer()],
                entry["moments"].data,
                entry["ideal"].number(),
            )
            for entry in record["links"]
        )
        white, contrast = (value.number() for value in record["forecast_for"])
        shares, held_out = record["shares"], record["held_out"]
        return cls(
            state,
            record["settings"].settings(state.num_qubits),
            links,
            record["frames"].array(),
            (white, contrast),
            tuple(factor.integers() for factor in record["factors"]),
            None if shares.data is None else tuple(share.number() for share in shares),
            None if held_out.data is None else held_out.integers(),
        )

    def _digest_(self) -> Iterable[bytes | ArrayLike]:
        yield self._frames
        for link in self._links:
            yield [*link.pair, *(number for condition in link.conditions for number in condition)]
        for scores in dict.fromkeys(link.scores for link in self._links):
            yield from (a.tobytes() for a in (scores.outcomes, scores.letters, scores.values))

    def _rows_(self) -> dict[str, str]:
        most = max(len(link.conditions) for link in self._links)
        others = "1 other qubit" if most == 1 else f"{most} other qubits"
        return {"Conditions": f"on up to {others}" if most else "none"}

    def _notes_(self) -> tuple[str, ...]:
        if len(self.parts) == 1:
            return ()
        smallest = min(self.factors or self.parts, key=len)
        listed = ", ".join(map(str, smallest if len(smallest) <= 8 else (*smallest[:8], "…")))
        qubits = f"qubit {listed}" if len(smallest) == 1 else f"qubits {listed}"
        cause = (
            f"the target is itself a product across the cut between {qubits} and the rest"
            if self.factors
            else f"no link test was found between {qubits} and the rest"
        )
        return (f"{cause}, so full inseparability cannot be shown",)


def _as_measured(criterion: Criterion, schedule: Schedule, tilted: Array) -> Criterion:
    """With scores for all settings, if those with other axes are needed or hold most shots.

    `tilted` says which settings read each of the link's qubits along none of its letters.
    """
    cost = criterion.cost
    assert isinstance(cost, Observable)
    share = schedule.shots @ tilted.any(axis=1) / max(schedule.shots.sum(), 1)
    if share == 0 or (share < 1 / 2 and is_measured(cost, schedule)):
        return criterion
    return attrs.evolve(criterion, cost=spanned(cost, schedule) or cost)


def _means(target: Target, links: Sequence[Link], effect: Effect) -> Iterator[float]:
    known: dict[Hashable, float] = {}
    for link in links:
        if (key := (target.shape(link.qubits), link.scores)) not in known:
            marginal = target.marginal(link.conditions, link.pair, effect)
            known[key] = moments(link.scores, marginal)[:, 0].sum() if marginal else np.nan
        yield known[key]


def connected(size: int, pairs: Iterable[tuple[int, int]]) -> Parts:
    graph = nx.empty_graph(size)
    graph.add_edges_from(pairs)
    return tuple(sorted(tuple(sorted(part)) for part in nx.connected_components(graph)))
