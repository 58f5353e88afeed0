"""The search for costs that do better than the default witness."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab.algebra._settings import Setting
from genstab.designs._design import Design
from genstab.designs._noise import NO_NOISE, scaled_noise, usual_noise
from genstab.designs.syndromes._certificate import SegmentCertificate
from genstab.designs.syndromes._layout import Layout
from genstab.designs.syndromes._program import CostProgram
from genstab.designs.syndromes._proving import certified
from genstab.designs.syndromes._terms import Kinds, Terms, cover_of, measured_terms, pools
from genstab.designs.syndromes._witness import SyndromeWitness
from genstab.entanglement._alpha import alpha, check_state
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import Cover, smallest
from genstab.road.planning._plan import spread_shots
from genstab.search._optimize import DEFAULT_SETTINGS, check_budget, optimize
from genstab.search._search import MAX_FORECAST_SETTINGS
from genstab.states._form import form_of
from genstab.states._noise import Noise, effect_of
from genstab.states._projectors import all_pass, elements_of
from genstab.states._state import State

_AIM = 0.9995
"""The program scales costs to a floor of 1. Proving a little less is much quicker."""
_ENOUGH = 0.997
"""A floor that is so near 1 that mending the costs cannot gain `_LEAST_GAIN` twice over."""
_MENDINGS = 4
"""Rounds of mending the costs where their proof fell short."""
_LEAST_GAIN = 2e-3
"""The share by which new costs must beat the best so far."""
_ERRORS_IN_A_SHOT = 0.5
"""Local noise with this many errors in a shot leaves a fidelity near 0.6."""
_FEWEST_SHARING = 5
"""Smaller states get no more errors on each qubit than one of this many qubits."""
_MOST_COMPARED = 256
"""Past this many qubits the default witness is slow to find, so clear winners skip it."""
_CLEARLY = 0.9
"""A clear winner loses at most this share of what the default witness would."""


def _budget(state: State, time_limit: float | None) -> Budget:
    return Budget.of(time_limit, 60 + state.num_qubits / 4)


def _telling_noise(state: State) -> Noise:
    """Local noise that brings the fidelity near α, where the choice of witness matters."""
    return scaled_noise(max(state.num_qubits, _FEWEST_SHARING), _ERRORS_IN_A_SHOT)


def _loss(design: Design | None, noise: Noise) -> float:
    """The share of its lead that a design loses to the noise. It passes if that is below 1."""
    ideal, noisy = (design and design._expected_margins_(each) for each in (NO_NOISE, noise))
    return 1 - noisy[0] / ideal[0] if ideal and noisy and ideal[0] > 0 else math.inf


def _proved(
    layout: Layout, program: CostProgram, to_beat: float, budget: Budget
) -> tuple[SegmentCertificate, float] | None:
    """The best costs that are proved in a few rounds, and their loss, if it is below `to_beat`."""
    best = None
    for _ in range(_MENDINGS):
        if not (solved := program.solve(to_beat, (budget.used + budget.seconds) / 2)):
            break
        cost, mean = solved
        if not (found := certified(cost, layout, _AIM, budget)):
            break
        certificate, shortfalls = found
        if mean < to_beat * certificate.floor:
            best = certificate, mean / certificate.floor
            to_beat = best[1] * (1 - _LEAST_GAIN)
        if certificate.floor >= _ENOUGH or not shortfalls:
            break
        for shortfall in shortfalls:
            program.mend(shortfall)
    return best


def _best_within(
    kinds: Kinds, schedules: Iterable[Schedule], noise: Noise, to_beat: float, budget: Budget
) -> SyndromeWitness | None:
    """The costs with the least loss below `to_beat` that any one of the schedules measures."""
    state, best = kinds.state, None
    tried: list[Terms] = []
    try:
        layout = Layout.of(state)
        for schedule in itertools.takewhile(lambda _: not budget.spent, schedules):
            terms = measured_terms(schedule, kinds)
            if any(set(terms) <= set(earlier) for earlier in [(), *tried]):
                continue
            tried.append(terms)
            program = CostProgram(layout, kinds, terms, noise, budget)
            if found := _proved(layout, program, to_beat * (1 - _LEAST_GAIN), budget):
                taken = (s for s, n in zip(schedule.settings, schedule.shots, strict=True) if n)
                best, to_beat = (
                    SyndromeWitness(found[0], Cover(form_of(state), tuple(taken))),
                    found[1],
                )
    except LimitError:
        pass
    return best


def design(
    state: State,
    *,
    max_settings: int | None = None,
    noise: Noise | str | None = None,
    time_limit: float | None = None,
    default: Callable[[float | None], Design] | None = None,
) -> Design:
    """A witness with a cost for each syndrome, or the default witness if that is no worse.

    Under a given noise, the costs must lose less of their lead and take no more shots. With none,
    they are found for weak local noise, and must tolerate as much white noise as the default.

    Args:
        default: Makes the witness to beat within a time limit. If not given, `optimize` does.
    """
    check_state(state)
    check_budget(max_settings)
    budget, kinds = _budget(state, time_limit), Kinds(state)
    stated = None if noise is None else Noise.parse(noise)
    if stated is not None:
        effect_of(stated).numeric()
    limit = min(DEFAULT_SETTINGS if max_settings is None else max_settings, MAX_FORECAST_SETTINGS)

    @functools.cache
    def own() -> tuple[Cover, ...]:
        timely = itertools.takewhile(lambda _: not budget.spent, pools(kinds))
        return tuple(itertools.islice(filter(None, (cover_of(state, p, limit) for p in timely)), 1))

    def schedules(*others: Sequence[Setting]) -> Iterator[Schedule]:
        for settings in (*own(), *others):
            yield Schedule(state, list(settings), [1] * len(settings))

    if stated is None and state.num_qubits > _MOST_COMPARED:
        # The default search is most of the work here. To first order, its witnesses lose 1/(1 − α)
        # for each error, so costs that are clearly below that need no comparison.
        to_beat = _CLEARLY * _ERRORS_IN_A_SHOT / max(1 - alpha(state).threshold, 1e-9)
        if found := _best_within(kinds, schedules(), _telling_noise(state), to_beat, budget):
            return _with_fewer_settings(found)

    half = None if time_limit is None else time_limit / 2
    rival = (
        default(half) if default else optimize(state, max_settings, noise=stated, time_limit=half)
    )
    borrowed = [rival.settings] if rival.num_settings <= MAX_FORECAST_SETTINGS else []
    for aim in (_telling_noise(state), usual_noise(local=False)) if stated is None else (stated,):
        to_beat = _loss(rival, aim)
        if found := _best_within(kinds, schedules(*borrowed), aim, to_beat, budget):
            found = _with_fewer_settings(found)
            if stated is None and found.noise_tolerance >= (rival.noise_tolerance or 0):
                return found
            if stated is not None and (to_beat >= 1 or _shots(found, aim) <= _shots(rival, aim)):
                return found
    return rival


def _shots(design: Design, noise: Noise) -> float:
    return spread_shots(design, None, noise).shots_needed or math.inf


def _with_fewer_settings(witness: SyndromeWitness) -> SyndromeWitness:
    """The settings for just the stabilizers that are left in the cost."""
    certificate, cover = witness._certificate, witness._cover
    terms = tuple(all_pass([mask]) for mask in elements_of(witness.cost) if mask)
    return SyndromeWitness(certificate, smallest(cover, cover_of(witness.state, terms, cover.size)))


def measured(
    state: State,
    schedule: Schedule,
    *,
    default: Design | None = None,
    noise: Noise | str | None = None,
    time_limit: float | None = None,
) -> Design | None:
    """Costs that these settings measure, or `default` if none lose less of their lead to the noise.

    The noise is a forecast. By default it is weak and local.
    """
    aim = _telling_noise(state) if noise is None else Noise.parse(noise)
    budget = _budget(state, time_limit)
    return _best_within(Kinds(state), [schedule], aim, _loss(default, aim), budget) or default
