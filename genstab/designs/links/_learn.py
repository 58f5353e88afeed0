"""Learning link tests from a random part of the real shots, which the verdict then leaves out."""

from __future__ import annotations

import numbers

import attrs
import numpy as np

from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab.designs.links._belief import Lessons, corrected, fitted_model
from genstab.designs.links._certificate import Link
from genstab.designs.links._conditions import MOST_GROWN
from genstab.designs.links._fit import Pairs, moments, rounded
from genstab.designs.links._supply import Supply
from genstab.designs.links._tests import LinkTests
from genstab.measurement._counts import Counts, outcomes_of
from genstab.measurement._outcomes import Outcomes
from genstab.measurement._schedule import Schedule
from genstab.measurement._split import split_shots
from genstab.numerics.marginals._target import Target
from genstab.numerics.simulation._sampler import check_seed
from genstab.states._noise import NO_EFFECT, Effect


def learn(
    tests: LinkTests, counts: Counts, *, share: float = 0.1, seed: int = 0
) -> tuple[LinkTests, Counts]:
    """Refit the tests to the state that was really made, such as one with coherent errors.

    Each setting's shots are split uniformly at random. One part corrects the prediction, and only
    the other may be judged. Fix `share` and `seed` beforehand: trying several voids the verdict.

    Args:
        tests: Their pairs and conditions are kept.
        counts: Shots in which every qubit was read.
        share: The part of the shots to learn from.
        seed: Chooses that part.

    Returns:
        New tests, and the remaining counts to `analyze` them by.

    Raises:
        GenstabError: If the tests were learned already, or the counts cannot be split.
    """
    if not isinstance(tests, LinkTests) or not isinstance(counts, Counts):
        raise GenstabError("learning takes link tests and their counts; design for 'inseparable'")
    if tests._held_out is not None:
        raise GenstabError("these tests were learned already; start from those of the plan")
    schedule = Schedule(tests.state, counts.settings, counts.shots, tests._frames)
    if not schedule.axes.any(axis=2).all():
        raise GenstabError(
            "marginals may be cut from the same shots, so no part of them can be left out of the "
            "verdict; give counts of all the qubits, or do not learn"
        )
    taken, rest = split(counts, share, seed)
    target = Target(tests.state, tests._frames, Budget(np.inf))
    taken_in = dict(zip(taken.settings, outcomes_of(taken), strict=True))
    nothing = Outcomes(outcomes_of(taken)[0].packed[:0], np.zeros(0, dtype=int))
    parts = (taken_in.get(setting, nothing) for setting in counts.settings)
    seen = [
        (np.unpackbits(part.packed, axis=1, count=target.size) ^ against, part.multiplicity)
        for part, against in zip(parts, schedule.reversed, strict=True)
    ]
    lessons = Lessons(Supply(schedule.letters, np.array(rest.shots)), seen)
    effect = Effect(*tests._forecast_for, (0.0, 0.0))
    model = fitted_model(tests.state, tests._frames, effect, tests._links, lessons)
    links = tuple(_refitted(link, model, effect, lessons, target) for link in tests._links)
    return attrs.evolve(tests, links=links, held_out=tuple(sorted(rest.shots))), rest


def split(counts: Counts, share: float, seed: int) -> tuple[Counts, Counts]:
    """A uniformly random part of each setting's shots, and the rest with the same provenance."""
    if not (isinstance(share, numbers.Real) and 0 < share < 1):
        raise GenstabError(f"cannot learn from a share of {share!r:.40}; give one such as 0.1")
    check_seed(seed)
    # A stream of its own, since the same seed may have simulated the shots.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(b"split")))
    if not any(taken := [int(share * shots) for shots in counts.shots]):
        raise GenstabError(
            f"a share of {share} leaves no shot of any setting to learn from; give a larger one"
        )
    return split_shots(counts, np.array(taken), rng)


def _refitted(link: Link, model: Target, effect: Effect, lessons: Lessons, target: Target) -> Link:
    """The link for the state that the shots suggest; or as it was, if that shows nothing."""
    shots = lessons.supply.shots(link.pair, link.conditions, ())[0]
    believed = model.marginal(link.conditions, link.pair, effect, np.inf)
    ideal = target.marginal(link.conditions, link.pair, NO_EFFECT, np.inf)
    if not (shots.any() and believed and ideal):
        return link
    if len(link.conditions) <= MOST_GROWN:
        believed = corrected(believed, *lessons.parities(link.conditions, link.pair))
    if (scores := rounded(Pairs.of(believed), shots)) is None:
        return link
    mean = float(moments(scores, ideal)[:, 0].sum())
    return attrs.evolve(link, scores=scores, moments=moments(scores, believed), ideal=mean)
