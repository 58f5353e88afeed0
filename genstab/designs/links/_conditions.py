"""Choosing which qubits a pair conditions on, and along which axes, a few qubits at a time."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import all_outcomes, along_axes
from genstab.designs.links._fit import (
    LEAST_NEGATIVITY,
    MAX_OUTCOMES,
    Pairs,
    best_shares,
    fit,
    thinned,
)
from genstab.designs.links._pair import negativity
from genstab.designs.links._supply import AnySupply
from genstab.numerics.marginals._request import Marginal
from genstab.numerics.marginals._target import Conditions, Target
from genstab.states._noise import Effect

MOST_GROWN = 14
"""The most conditioning qubits that are chosen one by one."""
_MOST_UNIFORM = 200
_MOST_SHOTS = 1e8
_SHOTS_PER_ROW = 0.003
"""A price on large tables, which swell files and slow the analysis."""
_DISAGREEING = 0.7
"""What a condition along X or Y adds to a link's crowding, beside one along Z."""
_STATES_AT_ONCE = 40_000
_READINGS = np.array(
    [[2, 0, 0, 0], *(np.eye(4)[0] + s * e for e in np.eye(4)[1:] for s in (1, -1))]
)
_READINGS = _READINGS / 2
"""From a qubit's four Pauli means to seven cases: unread, and each outcome of each letter."""
_BY_LETTER = np.repeat(np.eye(4), [1, 2, 2, 2], axis=1)


class Choice(NamedTuple):
    """Conditions for a pair, and what they are forecast to cost.

    Attributes:
        shots: At which the lead is one standard error; infinite if the pair stays separable.
            With given settings, these are shots of them all, in the given proportions.
        shares: Of the pair's nine settings.
        rows: The conditioning outcomes that get a score.
    """

    conditions: Conditions
    shots: float
    shares: Array
    rows: int = 0


NOTHING = Choice((), np.inf, np.zeros(9))


class Chooser:
    """Improves choices. Pairs with equal surroundings are solved once."""

    def __init__(self, target: Target, effect: Effect, supply: AnySupply | None) -> None:
        self.target, self.effect, self.supply = target, effect, supply
        self._known: dict[Hashable, Choice | None] = {}
        self._scattered: set[int] = set()

    def _crowding(self, letters: Array) -> Array:
        """What a link's shots count for, given its conditions' letters along the last axis.

        A link with many conditions shares its settings with few others, and links that overlap can
        share only if they agree. Preferring Z makes them agree wherever that costs little.
        """
        count = np.count_nonzero(letters, axis=-1)
        if self.supply:
            return np.asarray(self.supply.condition_price**count)
        blocked = 1 / (1 / (count + 3) + 2 / self.target.size)
        blocked = blocked * (1 + _DISAGREEING * np.isin(letters, (1, 2)).sum(axis=-1) / (count + 3))
        return np.asarray(blocked**0.7 * 1.02 ** np.minimum(count, MOST_GROWN))

    def cost(self, choice: Choice) -> float:
        shots = choice.shots + _SHOTS_PER_ROW * choice.rows
        return shots * float(self._crowding(np.array([k for _, k in choice.conditions])))

    def extended(
        self, pair: tuple[int, int], conditions: Conditions, batch: Sequence[int]
    ) -> Choice | None:
        """The best way to read or leave each qubit of the batch; None if that is too slow."""
        qubits = [*(qubit for qubit, _ in conditions), *batch, *pair]
        shots = self.supply.shots(pair, conditions, batch) if self.supply else None
        given = None if shots is None else hash(shots.tobytes())
        key = self.target.shape(qubits), tuple(letter for _, letter in conditions), given
        if key not in self._known:
            marginal = self.target.marginal(conditions, (*batch, *pair), self.effect)
            self._known[key] = marginal and self._best(marginal, conditions, len(batch), shots)
        if (found := self._known[key]) is None:
            return None
        return found._replace(conditions=tuple((qubits[i], k) for i, k in found.conditions))

    def uniform(self, pair: tuple[int, int], letter: int) -> Choice:
        """With every other qubit read along one letter, as a W or GHZ state needs."""
        if self.target.size > _MOST_UNIFORM or letter in self._scattered:
            return NOTHING
        conditions = tuple((q, letter) for q in range(self.target.size) if q not in pair)
        shots = self.supply.shots(pair, conditions, ())[0] if self.supply else None
        if shots is not None and not _usable(shots):
            return NOTHING
        marginal = self.target.marginal(conditions, pair, self.effect, max_seconds=1)
        # If no few outcomes are likely, they will not be for another pair either.
        if marginal is None or np.sort(marginal.means[:, 0])[-MAX_OUTCOMES:].sum() < 0.01:
            self._scattered.add(letter)
            return NOTHING
        return self._priced(conditions, marginal, shots)

    def _priced(self, conditions: Conditions, marginal: Marginal, shots: Array | None) -> Choice:
        pairs = (entangled := Pairs.of(marginal)).sample()
        self.target.budget.charge(calls=100 + 5 * len(pairs.chances), flops=2e3 * len(marginal[0]))
        if not len(pairs.chances):
            return NOTHING._replace(conditions=conditions)
        shares = best_shares(pairs) if shots is None else shots
        strength = fit(pairs, shares).strength / (self.supply.counts.sum() if self.supply else 1)
        # Rounding keeps round-off from deciding between equal choices.
        needed = float(f"{1 / strength:.4g}") if strength > 1 / _MOST_SHOTS else np.inf
        return Choice(conditions, needed, shares, len(entangled.chances))

    def _best(self, marginal: Marginal, kept: Conditions, size: int, shots: Array | None) -> Choice:
        """Its conditions name each qubit by its place among the kept ones and the batch."""
        patterns = np.indices([4] * size).reshape(size, 4**size).T
        counts = np.count_nonzero(patterns, axis=1)
        entangled, correlated = self._merits(marginal, size)
        if entangled.any():
            before = np.tile([letter for _, letter in kept], (len(patterns), 1))
            merits = entangled / self._crowding(np.c_[before, patterns])
        else:
            # More qubits may yet reveal a link, so read these in the way that promises most.
            merits = (correlated + 1e-6) * 1.02**counts * 1.001 ** (patterns == 3).sum(axis=1)
        choices = []
        for index in _shortlist(merits, shots):
            added = [(len(kept) + i, k) for i, k in enumerate(patterns[index].tolist()) if k]
            conditions = (*((i, letter) for i, (_, letter) in enumerate(kept)), *added)
            given = None if shots is None else shots[index]
            choices.append(self._priced(conditions, _read(marginal, patterns[index]), given))
        return min(choices, key=self.cost, default=NOTHING)

    def _merits(self, marginal: Marginal, size: int) -> tuple[Array, Array]:
        """For each pattern of letters, the pair's mean squared negativity and correlation."""
        chances = np.maximum(marginal.means[:, 0], 1e-30)
        rows, times = thinned(chances, max(_STATES_AT_ONCE // 7**size, 1))
        means = (marginal.means[rows] * times[:, None]).reshape(len(rows), -1, 16)
        means = along_axes(means.transpose(1, 2, 0), [_READINGS] * size).reshape(4, 4, -1)
        self.target.budget.charge(calls=100, flops=1000 * means.shape[2])
        chances = means[0, 0] * (means[0, 0] > 1e-7)
        means = means / np.where(chances > 0, chances, np.inf)
        sizes = negativity(means)
        connected = means[1:, 1:] - means[1:, :1] * means[:1, 1:]
        entangled, correlated = (
            along_axes((chances * each).reshape(len(rows), -1).sum(axis=0), [_BY_LETTER] * size)
            for each in (
                sizes**2 * (sizes > LEAST_NEGATIVITY),
                np.einsum("ijs,ijs->s", connected, connected),
            )
        )
        return entangled.ravel(), correlated.ravel()


def _usable(shots: Array) -> Array:
    """Whether each qubit of the pair has two axes, without which nothing can be shown."""
    taken = shots.reshape(*shots.shape[:-1], 3, 3) > 0
    return np.asarray((taken.any(axis=-1).sum(-1) > 1) & (taken.any(axis=-2).sum(-1) > 1))


def _shortlist(merits: Array, shots: Array | None) -> Iterator[int]:
    """The patterns that deserve an exact price."""
    merits = (merits / merits.max()).round(4)
    if shots is None:
        yield int(merits.argmax())
        return
    # How many of the nine settings a link needs is not known yet, so try each likely number.
    ranked, usable = -np.sort(-shots, axis=1), _usable(shots)
    found = {0} if usable[0] else set()
    for needed in (2, 3, 5, 9):
        worth = usable * merits * needed / (1 / (ranked[:, :needed] + 1e-9)).sum(axis=1)
        worth *= ranked[:, needed - 1] > 0
        found.update(int(i) for i in np.argsort(-worth, kind="stable")[:2] if worth[i])
    yield from sorted(found)


def _read(marginal: Marginal, pattern: Array) -> Marginal:
    """The marginal once the first open qubits are read in these letters, or left for 0."""
    outcomes, means = marginal
    for letter in pattern:
        cases = _READINGS[_BY_LETTER[letter] > 0]
        means = (cases @ means.reshape(len(means), 4, -1)).reshape(len(means) * len(cases), -1)
        if letter:
            outcomes = np.c_[
                np.repeat(outcomes, 2, 0), np.tile(all_outcomes(1)[:, 0], len(outcomes))
            ]
    return Marginal(outcomes, means)
