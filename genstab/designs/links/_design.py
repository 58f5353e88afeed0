"""Designing link tests, for settings of our choice or for a user's own."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterator, Mapping

import attrs
import numpy as np

from genstab._advice import Refusal, Remedy
from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab.algebra._settings import as_setting
from genstab.algebra._table import Array
from genstab.designs._noise import usual_noise
from genstab.designs.links._certificate import Link
from genstab.designs.links._conditions import Choice, Chooser
from genstab.designs.links._factors import factors_of
from genstab.designs.links._fit import Pairs, moments, rounded
from genstab.designs.links._nearby import Nearby, aligned_frames
from genstab.designs.links._packing import packed
from genstab.designs.links._supply import (
    AnySupply,
    SpanningSupply,
    Supply,
    frames_of,
    off_letters,
    spanned_frames,
)
from genstab.designs.links._tests import LinkTests, connected
from genstab.designs.links._tree import Pair, cheapest_tree
from genstab.entanglement._alpha import check_state
from genstab.measurement._schedule import Schedule
from genstab.numerics.marginals._target import Target
from genstab.states._form import form_of
from genstab.states._noise import NO_EFFECT, Effect, Noise, effect_of
from genstab.states._state import State

_WORTH_OTHER_AXES = 700
"""Links that need fewer shots than this for a lead of one standard error are cheap enough that a
second search, along other axes, would save less than it costs."""
_FEWER_CONDITIONS = (6, 4, 2, 1, 0)
"""The caps on a link's conditions that are tried in turn, until the settings are few enough."""


def design(
    state: State,
    *,
    max_settings: int | None = None,
    noise: Noise | str | None = None,
    time_limit: float | None = None,
) -> LinkTests:
    """Link tests that show the state fully inseparable in few shots.

    Where links cannot connect all qubits, the tests cover the parts that they can.

    Args:
        state: The target.
        max_settings: The most settings to use. By default, up to nine for each link.
        noise: The noise to expect. It steers the choice of tests, never the verdict.
        time_limit: Seconds for improving the tests. By default a fixed amount of work is done.
    """
    check_state(state)
    whole = isinstance(max_settings, numbers.Integral) and not isinstance(max_settings, bool)
    if max_settings is not None and not (whole and max_settings >= 1):
        raise GenstabError(f"cannot use {max_settings!r:.60} settings; give a whole number from 1")
    limit = None if time_limit is None else Budget.of(time_limit)
    target = Target(state, form_of(state).axes, Budget(np.inf))
    nearby = Nearby(target)
    chooser, tree = _search(target, nearby, noise, None, limit)
    is_expensive = len(tree) < target.size - 1 or _shots(tree) > _WORTH_OTHER_AXES
    if is_expensive and (frames := aligned_frames(target)) is not None:
        other = _search(Target(state, frames, target.budget), nearby, noise, None, limit)
        # Plain axes are easier to measure, so the others must be clearly better.
        fair = other[0].effect == chooser.effect
        if fair and (-len(other[1]), 1.3 * _shots(other[1])) < (-len(tree), _shots(tree)):
            (chooser, tree), target = other, other[0].target
    factors = factors_of(target, nearby, tree)
    if not tree:
        raise _no_links(len(factors) == state.num_qubits or state.num_qubits == 1)
    room, needed = max_settings or 9 * len(tree), len(tree)
    fewest = len((supply := packed(target.size, tree, room)).counts)
    for most in _FEWER_CONDITIONS:
        if fewest > room and len(tree := cheapest_tree(chooser, nearby, most, limit)) >= needed:
            fewest = min(fewest, len((supply := packed(target.size, tree, room)).counts))
    if fewest > room:
        raise Refusal(
            f"the link tests that were found need {fewest} settings, and {room} are allowed",
            Remedy(f"allow {fewest}", "max_settings", fewest),
        )
    axes = target.frames[np.arange(target.size), supply.letters - 1]
    settings = tuple(map(as_setting, axes))
    noisy = chooser.effect.white, chooser.effect.contrast
    if not (links := tuple(_links(chooser, tree, supply))):
        raise _no_links(False)
    shares = tuple((supply.counts / supply.counts.sum()).tolist())
    return LinkTests(state, settings, links, target.frames, noisy, factors, shares)


def _shots(tree: Mapping[Pair, Choice]) -> float:
    """Roughly, for a lead of one standard error: only the few costliest links get in the way."""
    return sum(sorted(choice.shots for choice in tree.values())[-10:])


def _no_links(is_product: bool) -> GenstabError:
    if is_product:
        cause = "the target is a product of single qubits, so there is no entanglement to show"
        return Refusal(cause, Remedy("add an entangling gate"))
    return Refusal(
        "no two qubits of the target were found entangled given the outcomes of a few others",
        Remedy("use a shallower state"),
        Remedy("test genuine multipartite entanglement", "claim", "gme"),
    )


def measured(
    state: State,
    schedule: Schedule,
    *,
    noise: Noise | str | None = None,
    time_limit: float | None = None,
) -> LinkTests | None:
    """The best link tests that these settings and shot numbers measure; None if there are none.

    They may leave gaps. Along axes that are not orthogonal, a link uses every setting, provided
    that they span its few qubits. A qubit that was not read is never scored or conditioned on.
    """
    check_state(state)
    limit = None if time_limit is None else Budget.of(time_limit)
    nearby, found = None, []
    for frames, supply in _supplies(schedule):
        target = Target(state, frames, Budget(np.inf))
        nearby = nearby or Nearby(target)
        chooser, tree = _search(target, nearby, noise, supply, limit)
        found.append((chooser, tree, supply))
        if len(tree) == target.size - 1:
            break
    if nearby is None:
        return None
    chooser, tree, supply = max(found, key=lambda each: len(each[1]))
    if not (links := tuple(_links(chooser, tree, supply))):
        return None
    noisy = chooser.effect.white, chooser.effect.contrast
    factors = factors_of(chooser.target, nearby, tree)
    return LinkTests(state, schedule.settings, links, chooser.target.frames, noisy, factors)


def _supplies(schedule: Schedule) -> list[tuple[Array, AnySupply]]:
    """Frames with what the settings hold in them, first the way that uses more of the shots."""
    lettered = schedule.in_frames(frames_of(schedule))
    supplies: list[tuple[Array, AnySupply]] = []
    if any(len(set(column) - {0}) > 1 for column in lettered.letters.T.tolist()):
        supplies.append((lettered.frames, Supply(lettered.letters, lettered.shots)))
    if others := (schedule.shots @ off_letters(lettered)).sum():
        frames = spanned_frames(schedule)
        supplies.append((frames, SpanningSupply(schedule, frames)))
    if others > (schedule.shots @ (lettered.letters > 0)).sum():
        supplies.reverse()
    return supplies


def _search(
    target: Target,
    nearby: Nearby,
    noise: Noise | str | None,
    supply: AnySupply | None,
    limit: Budget | None,
) -> tuple[Chooser, dict[Pair, Choice]]:
    """Links for the noise; or for none, if a guessed noise leaves gaps or a given one no link."""
    most = supply.most_conditions if supply else target.size

    def under(effect: Effect) -> tuple[Chooser, dict[Pair, Choice]]:
        chooser = Chooser(target, effect, supply)
        return chooser, cheapest_tree(chooser, nearby, most, limit)

    found = under(
        effect_of(usual_noise(local=True) if noise is None else Noise.parse(noise)).numeric()
    )
    possible = target.size - len(connected(target.size, target.graph.edges))
    if len(found[1]) < (possible if noise is None else 1):
        return max(found, under(NO_EFFECT), key=lambda each: len(each[1]))
    return found


def _links(chooser: Chooser, tree: Mapping[Pair, Choice], supply: AnySupply) -> Iterator[Link]:
    """Each choice with scores that suit the shots that it gets."""
    target = chooser.target
    known: dict[Hashable, Link | None] = {}
    for pair, (conditions, *_) in tree.items():
        shots = supply.shots(pair, conditions, ())[0]
        # Scores gain little from exact shares, and rough ones let equal links share their tables.
        rough = np.rint(2 * np.log2(shots / shots.sum() + 1e-99))
        qubits, letters = [q for q, _ in conditions], tuple(k for _, k in conditions)
        if (key := (target.shape([*qubits, *pair]), letters, rough.tobytes())) not in known:
            known[key] = None
            noisy, ideal = (
                target.marginal(conditions, pair, effect, np.inf)
                for effect in (chooser.effect, NO_EFFECT)
            )
            if noisy and ideal and (scores := rounded(Pairs.of(noisy), shots)):
                mean = float(moments(scores, ideal)[:, 0].sum())
                known[key] = Link(pair, conditions, scores, moments(scores, noisy), mean)
        if link := known[key]:
            yield attrs.evolve(link, pair=pair, conditions=conditions)
