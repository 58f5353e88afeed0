"""Setting some shots aside to learn a frame from, such that the rest are independent of them."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.designs._design import Design, Unmeasured
from genstab.designs._fidelity import FidelityBound
from genstab.entanglement._alpha import assumed_value
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.measurement._split import split_shots
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Draws


def _random() -> np.random.Generator:
    """Fixed, so that a report repeats, and a stream that no simulation's seed gives."""
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=tuple(b"frame")))


def by_shots(counts: Counts, share: float, keep_settings: bool) -> tuple[Counts, Counts]:
    """About this share of each setting's shots, and the rest.

    Unless all settings must be kept, one with a single shot goes whole, with that probability.
    """
    shots, rng = np.array(counts.shots), _random()
    taken = np.floor(share * shots + rng.random(len(shots))).astype(np.int64)
    taken = taken.clip(max=np.where(keep_settings | (shots > 1), shots - 1, 1))
    return _split(counts, taken, share, rng)


@attrs.frozen(eq=False, repr=False, slots=False)
class OtherDraws(FidelityBound):
    """The draws of a sampled design that a frame was not learned from.

    The draw is the independent unit, so a frame that had seen a draw's stabilizer could favour it.

    Attributes:
        settings: Those of the counts that these draws are to judge.
    """

    _is_drawn_ = True

    settings: tuple[Setting, ...]
    _whole: Design
    _criterion: Criterion

    @property
    def name(self) -> str:
        assert isinstance(self._criterion.cost, Draws)
        return f"{len(self._criterion.cost.terms):,} of {self._whole.name}"

    @property
    def references(self) -> tuple[str, ...]:
        return self._whole.references

    @property
    def noise_tolerance(self) -> object:
        return self._whole.noise_tolerance

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        if schedule.settings != self.settings:
            raise Unmeasured("these draws were read from other counts; give the plan instead")
        return [self._criterion]


def by_draws(design: Design, counts: Counts, share: float) -> tuple[Counts, Counts, OtherDraws]:
    """The shots of a random share of the draws, the other shots, and the other draws."""
    [criterion] = design.criteria(Schedule(design.state, counts.settings, counts.shots))
    draws, shots, rng = criterion.cost, np.array(counts.shots), _random()
    assert isinstance(draws, Draws)
    count = len(draws.terms)
    kept = np.sort(rng.permutation(count)[round(share * count) :])
    every, left = (
        np.bincount(s, minlength=len(shots)) for s in (draws.settings, draws.settings[kept])
    )
    taken = shots * (every - left) // every.clip(min=1)
    lessons, rest = _split(counts, taken, share, rng)
    places = np.cumsum(taken < shots) - 1
    others = attrs.evolve(
        draws, terms=draws.terms.take(kept), settings=places[draws.settings[kept]]
    )
    return (
        lessons,
        rest,
        OtherDraws(
            design.state,
            rest.settings,
            design,
            attrs.evolve(criterion, cost=others),
            assumed_alpha=assumed_value(design.alpha),
        ),
    )


def _split(
    counts: Counts, taken: Array, share: float, rng: np.random.Generator
) -> tuple[Counts, Counts]:
    if not 0 < taken.sum() < sum(counts.shots):
        raise GenstabError(
            f"a share of {share:g} leaves no shots to learn from, or none to judge; take more "
            "shots in each setting, or leave the learning out"
        )
    return split_shots(counts, taken, rng)
