"""From a pair's predicted states to the scores that show them entangled in the fewest shots."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from genstab.algebra._table import Array
from genstab.designs.links._certificate import Scores, floors
from genstab.designs.links._pair import negativity, witnesses
from genstab.numerics.marginals._request import Marginal

MAX_OUTCOMES = 1 << 14
"""The most conditioning outcomes that a link scores."""
LEAST_NEGATIVITY = 1e-5
"""Predictions are in single precision, so less than this may be round-off."""
_RANDOM_SHARE = 0.05
"""Scores are spread as if this share of the shots were random, which keeps rare ones small."""
_MOST_LOSS = 1.5
"""A cap on a score, in units in which the best bet stakes 1. Larger ones force timid bets."""
_SAMPLE = 96
"""The outcomes on which a choice of conditions is priced."""

LETTERS = np.array(list(itertools.product((1, 2, 3), repeat=2)), np.uint8)
"""The pair's nine settings."""
_SIDE = np.array([[np.eye(4)[0] + sign * np.eye(4)[k] for sign in (1, -1)] for k in (1, 2, 3)]) / 2
PROJECTORS = np.einsum("isa,jtb->ijstab", _SIDE, _SIDE).reshape(9, 4, 16)
"""[setting, outcome, Pauli string]: the weights of each outcome's projector."""


def thinned(worth: Array, count: int) -> tuple[Array, Array]:
    """At most `count` rows, spread evenly by worth, and how many rows each one stands for."""
    if len(worth) <= count:
        return np.arange(len(worth)), np.ones(len(worth))
    # A fixed shuffle keeps the stride from falling in step with the outcomes' bits.
    order = np.random.default_rng(0).permutation(len(worth))
    edges = np.cumsum(worth[order], dtype=float)
    picks = order[np.searchsorted(edges, (np.arange(count) + 0.5) / count * edges[-1])]
    rows, times = np.unique(picks, return_counts=True)
    return rows, times * edges[-1] / count / worth[rows]


class Pairs(NamedTuple):
    """The outcomes that leave the pair entangled, with their chances and normalised states."""

    outcomes: Array
    chances: Array
    states: Array
    negativities: Array

    @classmethod
    def of(cls, marginal: Marginal) -> Pairs:
        rows = np.flatnonzero(marginal.means[:, 0] > 1e-5 / len(marginal.means))
        chances = marginal.means[rows, 0].astype(float)
        states = marginal.means[rows] / chances[:, None]
        sizes = negativity(np.ascontiguousarray(states.T).reshape(4, 4, -1))
        worth = chances * sizes**2 * (sizes > LEAST_NEGATIVITY)
        order = np.argsort(-worth, kind="stable")[:MAX_OUTCOMES]
        # The tail adds next to nothing, and would fill the tables.
        ahead = np.cumsum(worth[order]) - worth[order]
        kept = np.sort(order[ahead < 0.995 * worth.sum()])
        return cls(marginal.outcomes[rows[kept]], chances[kept], states[kept], sizes[kept])

    def sample(self) -> Pairs:
        """A few of them, weighted to stand for all."""
        rows, times = thinned(self.chances * self.negativities**2, _SAMPLE)
        return Pairs._make(field[rows] for field in self)._replace(
            chances=self.chances[rows] * times
        )


class Fit(NamedTuple):
    """Scores for some `Pairs`, before rounding.

    Attributes:
        values: [z, setting, outcome of the pair], for all nine settings.
        roots: [z, 4], complex.
        squares: For each setting, the mean of the squared score.
        strength: The squared lead over the variance, for the shots that were given.
    """

    values: Array
    roots: Array
    squares: Array
    strength: float


def fit(pairs: Pairs, shots: Array) -> Fit:
    """The best scores when the pair's nine settings have these shots, some perhaps none."""
    measured = PROJECTORS[shots > 0].any(axis=(0, 1))
    weights, roots = witnesses(pairs.states, measured)
    leads = np.maximum(-(weights * pairs.states).sum(axis=1) - LEAST_NEGATIVITY / 2, 0)
    # Many tables add up to the same W_z. Least squares finds the one that varies least.
    basis, shares = PROJECTORS.reshape(36, 16), np.repeat(shots / shots.sum(), 4)
    chances = (1 - _RANDOM_SHARE) * np.maximum(pairs.states @ basis.T, 0) + _RANDOM_SHARE / 4
    gram = (shares / chances) @ np.einsum("oa,ob->oab", basis, basis).reshape(36, -1)
    dual = np.linalg.solve(gram.reshape(-1, 16, 16) + np.diag(~measured), weights[..., None])
    per_shot = dual[..., 0] @ basis.T / chances * (shares > 0)
    squares = chances * per_shot**2 * shares
    scale = np.minimum(
        leads / (squares.sum(axis=1) + 1e-30), _MOST_LOSS / np.maximum(per_shot.max(axis=1), 1e-30)
    )
    values = (scale[:, None] * per_shot * shares).reshape(-1, 9, 4)
    spread = ((pairs.chances * scale**2) @ squares).reshape(9, 4).sum(axis=1)
    strength = (pairs.chances @ (scale * leads)) ** 2 / (spread.sum() + 1e-300) * shots.sum()
    return Fit(values, roots * np.sqrt(scale)[:, None], spread * shares[::4], float(strength))


def best_shares(pairs: Pairs) -> Array:
    """How a link that has its settings to itself should spread its shots over the nine."""
    weights = witnesses(pairs.states, np.ones(16, bool))[0].reshape(-1, 4, 4)[:, 1:, 1:]
    shares = np.sqrt((pairs.chances * pairs.negativities**2) @ weights.reshape(-1, 9) ** 2)
    used = shares > 1e-3 * shares.max()
    shares = np.sqrt(fit(pairs, used * np.maximum(shares, 0.05 * shares.max())).squares) + 1e-30
    shares = used * np.maximum(shares, 0.05 * shares.max())
    return np.asarray(shares / shares.sum())


def rounded(pairs: Pairs, shots: Array) -> Scores | None:
    """Checked scores in half precision, which keeps files small; None if none would lead."""
    values, roots, _, strength = fit(pairs, shots)
    if not strength:
        return None
    largest, sizes = np.abs(values).max(), np.abs(values).max(axis=(1, 2))
    kept, letters = sizes > 1e-4 * largest, LETTERS[shots > 0]
    values = (values[kept][:, shots > 0] / largest).astype(np.float16)
    roots = roots[kept] / np.sqrt(largest)
    roots = np.stack([roots.real, roots.imag], axis=2).astype(np.float16)
    # Rounding may leave W_z a little short. Raising one setting's scores raises it as a whole.
    busiest = int(shots[shots > 0].argmax())
    raised = values[:, busiest] + np.maximum(-floors(letters, values, roots), 0)[:, None]
    nearest = raised.astype(np.float16)
    values[:, busiest] = np.where(nearest < raised, np.nextafter(nearest, np.float16(4)), nearest)
    return Scores(pairs.outcomes[kept], letters, values, roots)


def moments(scores: Scores, marginal: Marginal) -> Array:
    """[setting, 2]: the mean and variance of the score, on a marginal of the link's qubits."""
    row_of = {bytes(outcome): row for row, outcome in enumerate(scores.outcomes)}
    rows = np.array([row_of.get(bytes(outcome), -1) for outcome in marginal.outcomes])
    projectors = PROJECTORS[3 * scores.letters[:, 0] + scores.letters[:, 1] - 4]
    chances = np.tensordot(marginal.means[rows >= 0], projectors, (1, 2))
    values = scores.values[rows[rows >= 0]].astype(float)
    mean, square = ((chances * values**power).sum(axis=(0, 2)) for power in (1, 2))
    return np.column_stack([mean, np.maximum(square - mean**2, 0)])
