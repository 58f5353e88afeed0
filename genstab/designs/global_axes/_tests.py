"""Tests of full inseparability whose settings have one axis for all qubits."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import attrs
import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from genstab.algebra._display import set_text
from genstab.algebra._settings import Setting, as_setting
from genstab.algebra._table import Array
from genstab.designs._design import PERES, Design, Goal
from genstab.designs._record import Record
from genstab.designs.global_axes._certificate import CutScores, require
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise, effect_of
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Lookup, Observable
from genstab.verdict.criteria._transpose import cuts_of


@attrs.frozen(eq=False)
class PatchScores:
    """What equal patches share.

    Attributes:
        chances: [axis, outcome] on the target without noise. They serve forecasts only.
        cuts: Scores for the cuts that are to be ruled out.
    """

    chances: Array
    cuts: tuple[CutScores, ...]

    def to_record(self) -> dict[str, object]:
        cuts = [{"side": cut.side, "values": cut.values, "root": cut.root} for cut in self.cuts]
        return {"chances": self.chances, "cuts": cuts}

    @classmethod
    def from_record(cls, axes: Array, record: Record) -> PatchScores:
        chances = record["chances"].array()
        record.require(chances.dtype == float and chances.ndim == 2, "has no table of chances")
        within = ((chances >= 0) & (chances <= 1)).all()
        record.require(within and np.allclose(chances.sum(axis=1), 1), "has a forecast that is off")
        cuts = []
        for entry in record["cuts"]:
            side, values = entry["side"].integers(), entry["values"].array()
            entry.require(values.shape == chances.shape)
            cuts.append(cut := CutScores(axes, side, values, entry["root"].array()))
            entry.require(cut.floor > (values * chances).sum(), "is not passed by the target")
        return cls(chances, tuple(cuts))


class ScoredPatch(NamedTuple):
    qubits: tuple[int, ...]
    scores: PatchScores


def joined(size: int, sides: Iterable[Sequence[int]]) -> list[list[int]]:
    """The places of a patch, in groups that no cut can part once these cuts are ruled out."""
    everything = frozenset(range(size))
    ruled_out = {cut for side in map(frozenset, sides) for cut in (side, everything - side)}
    left = [cut for cut in map(frozenset, cuts_of(size)) if cut not in ruled_out]
    groups = defaultdict(list)
    for place in range(size):
        groups[tuple(place in cut for cut in left)].append(place)
    return list(groups.values())


@attrs.frozen(repr=False, eq=False, slots=False)
class GlobalAxisTests(Design):
    """A witness for each cut of some small patches, from settings with one axis for all qubits.

    If all of them pass and the patches connect all qubits, the state is fully inseparable. That
    is weaker than genuine multipartite entanglement.

    Attributes:
        state: The target.

    >>> import genstab as gs
    >>> tests = gs.optimize(gs.states.chain(6), claim="inseparable", global_axes=True)
    >>> tests.claim, tests.settings
    ('inseparable', ('XXXXXX', 'YYYYYY', 'ZZZZZZ'))
    """

    _kind_name_ = "global axes"
    _has_global_axes_ = True
    _references_ = (PERES,)

    state: State
    _patches: tuple[ScoredPatch, ...]
    _forecast: Noise

    def __attrs_post_init__(self) -> None:
        require(bool(self._patches) and all(kind.cuts for kind in self._kinds), "a test is missing")
        everything = set(range(self.state.num_qubits))
        for qubits, scores in self._patches:
            inside = len(everything.intersection(qubits))
            require(inside == len(qubits) == scores.cuts[0].size, "a patch's qubits are off")
        for kind in self._kinds:
            for cut in kind.cuts:
                alike = np.array_equal(cut.axes, self._axes)
                require(alike and cut.values.shape == kind.chances.shape, "the tests do not match")

    @functools.cached_property
    def _kinds(self) -> tuple[PatchScores, ...]:
        return tuple(dict.fromkeys(patch.scores for patch in self._patches))

    @property
    def _axes(self) -> Array:
        return self._patches[0].scores.cuts[0].axes

    @property
    def name(self) -> str:
        """What reports call the tests."""
        widest = max(len(patch.qubits) for patch in self._patches)
        return f"global axes, on each cut of patches of up to {widest} qubits"

    @property
    def claim(self) -> Goal:
        """Always "inseparable"."""
        return "inseparable"

    @functools.cached_property
    def settings(self) -> tuple[Setting, ...]:
        """One for each axis."""
        return tuple(as_setting([axis] * self.state.num_qubits) for axis in self._axes)

    @functools.cached_property
    def parts(self) -> tuple[tuple[int, ...], ...]:
        """The sets of qubits that the tests hold together. Full inseparability takes just one."""
        groups = {k: joined(k.cuts[0].size, (cut.side for cut in k.cuts)) for k in self._kinds}
        sets = nx.utils.UnionFind(range(self.state.num_qubits))
        for qubits, scores in self._patches:
            for group in groups[scores]:
                sets.union(*(qubits[place] for place in group))
        return tuple(sorted(tuple(sorted(part)) for part in sets.to_sets()))

    def derivation(self) -> str:
        return (
            "(1) Each patch has scores for each of its cuts, whose mean is at least a floor on "
            "the states that are separable across that cut\n"
            "    by the least eigenvalue of the scores less Q^T for a positive Q\n"
            "(2) If every mean is below its floor, the state is separable across no cut that "
            f"splits {parts_text(self.parts)}\n"
            "    as such a cut splits some patch in one of those ways: (1)"
        )

    def _expected_margins_(self, noise: Noise) -> Sequence[float]:
        effect, margins = effect_of(noise).numeric(), {}
        for kind in self._kinds:
            chances = effect.on_outcomes(kind.chances)
            margins[kind] = [cut.floor - float((cut.values * chances).sum()) for cut in kind.cuts]
        return [margin for patch in self._patches for margin in margins[patch.scores]]

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        return self._criteria

    @functools.cached_property
    def _criteria(self) -> tuple[Criterion, ...]:
        effect = effect_of(self._forecast).numeric()

        @functools.cache
        def forecasts(kind: PatchScores, cut: CutScores) -> tuple[float, list[tuple[float, float]]]:
            chances = effect.on_outcomes(kind.chances)
            means = (chances * cut.values).sum(axis=1)
            variances = (chances * (cut.values - means[:, None]) ** 2).sum(axis=1)
            moments = list(zip(means.tolist(), variances.tolist(), strict=True))
            return float((kind.chances * cut.values).sum()), moments

        criteria = []
        for qubits, kind in self._patches:
            read, axes = np.array(qubits), np.repeat(self._axes[:, None], len(qubits), axis=1)
            for cut in kind.cuts:
                ideal, moments = forecasts(kind, cut)
                rows = zip(axes, cut.values, moments, strict=True)
                parts = tuple(Lookup(read, a, values, moments=m) for a, values, m in rows)
                side = tuple(sorted(qubits[place] for place in cut.side))
                cost = Observable.of_parts(self.state.num_qubits, parts)
                criteria.append(Criterion(cost, tuple(sorted(qubits)), cut, ideal, side))
        return tuple(criteria)

    def _shares_(self, noise: Noise) -> Array:
        # The scores were chosen for equal shares.
        return np.full(len(self._axes), 1 / len(self._axes))

    def _to_record_(self) -> dict[str, object]:
        number = {kind: index for index, kind in enumerate(self._kinds)}
        return {
            "axes": self._axes,
            "forecast": str(self._forecast),
            "windows": [[number[scores], *qubits] for qubits, scores in self._patches],
            "scores": [kind.to_record() for kind in self._kinds],
        }

    @classmethod
    def _from_record_(cls, state: State, record: Record) -> Design:
        axes = record["axes"].array()
        kinds = [PatchScores.from_record(axes, entry) for entry in record["scores"]]
        rows = (row.integers() for row in record["windows"])
        patches = tuple(ScoredPatch(row[1:], kinds[row[0]]) for row in rows)
        return cls(state, patches, Noise.parse(record["forecast"].text()))

    def _digest_(self) -> Iterator[bytes | ArrayLike]:
        yield b"global axes"
        number = {kind: index for index, kind in enumerate(self._kinds)}
        yield from ((number[scores], *qubits) for qubits, scores in self._patches)
        for cut in (cut for kind in self._kinds for cut in kind.cuts):
            yield from (cut.side, cut.values)

    def _rows_(self) -> dict[str, str]:
        cuts = sum(len(patch.scores.cuts) for patch in self._patches)
        return {"Tests": f"{cuts:,} cuts in {len(self._patches):,} patches"}

    def _notes_(self) -> tuple[str, ...]:
        gap = (
            "the global axes do not connect all qubits, and can show only that no cut splits "
            f"{parts_text(self.parts)}; measure along more axes"
        )
        return (gap,) if len(self.parts) > 1 else ()


def parts_text(parts: Sequence[Sequence[int]]) -> str:
    several = [part for part in parts if len(part) > 1]
    listed = " or ".join(map(set_text, several[:4]))
    return f"{listed} or …" if len(several) > 4 else listed
