"""From a pair's predicted states to the scores that show them entangled in the fewest shots."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array
from genstab.links._certificate import Scores, floors
from genstab.links.marginals._request import Marginal

MAX_OUTCOMES = 1 << 14
"""The most conditioning outcomes that a link scores."""
LEAST_NEGATIVITY = 1e-5
"""Predictions are in single precision, so less than this may be round-off."""
_DOUBT = 0.05
"""Scores are spread as if this share of the shots were random, which keeps rare ones small."""
_MOST_LOSS = 1.5
"""A cap on a score, in units in which the best bet stakes 1. Larger ones force timid bets."""
_SAMPLE = 96

LETTERS = np.array(list(itertools.product((1, 2, 3), repeat=2)), np.uint8)
"""The pair's nine settings."""
_SIDE = np.array([[np.eye(4)[0] + sign * np.eye(4)[k] for sign in (1, -1)] for k in (1, 2, 3)]) / 2
PROJECTORS = np.einsum("isa,jtb->ijstab", _SIDE, _SIDE).reshape(9, 4, 16)
"""[setting, outcome, Pauli string]: the weights of each outcome's projector."""
_TRANSPOSED = np.einsum("iab,jdc->ijacbd", PAULI_MATRICES, PAULI_MATRICES).reshape(16, 16)


def negativity(means: Array) -> Array:
    """Minus the least eigenvalue of the partial transpose, or 0, for Pauli means [4, 4, state].

    The search asks this of millions of states, so it solves the characteristic polynomial, whose
    coefficients are sums over the means (Gamel, Phys. Rev. A 93, 062320).
    """
    a, b, r = means[1:, 0], means[0, 1:], means[1:, 1:]
    cofactors = np.empty_like(r)
    for i, j in itertools.product(range(3), repeat=2):
        cofactors[i, j] = r[i - 2, j - 2] * r[i - 1, j - 1] - r[i - 2, j - 1] * r[i - 1, j - 2]

    def dot(x: Array, y: Array) -> Array:
        count = means.shape[2]
        return np.asarray(np.einsum("is,is->s", x.reshape(-1, count), y.reshape(-1, count)))

    ar, rb = np.einsum("is,ijs->js", a, r), np.einsum("ijs,js->is", r, b)
    aa, bb = dot(a, a), dot(b, b)
    second, third = aa + bb + dot(r, r), dot(a, rb) + dot(r[0], cofactors[0])
    mixed = dot(a, np.einsum("ijs,js->is", cofactors, b))
    fourth = second**2 - 4 * (
        aa * bb + dot(ar, ar) + dot(rb, rb) + dot(cofactors, cofactors) + 2 * mixed
    )
    # The eigenvalues are (1 − x)/4 at the roots x, and at most one of them is negative.
    found = np.flatnonzero(1 - 2 * second + 8 * third + fourth < -1e-13)
    second, third, fourth = second[found], third[found], fourth[found]
    x = np.sqrt(3 * second)
    for _ in range(6):  # Laguerre's method, which falls to the largest root from above.
        value = (x * x - 2 * second) * x * x + 8 * third * x + fourth
        slope, bend = 4 * x * (x * x - second) + 8 * third, 12 * x * x - 4 * second
        x -= 4 * value / (slope + np.sqrt(np.abs(9 * slope**2 - 12 * value * bend)) + 1e-30)
    result = np.zeros(means.shape[2])
    result[found] = np.clip((x - 1) / 4, 0, 0.5)
    return result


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


def _negative_vectors(states: Array) -> Array:
    """The eigenvector of each partial transpose that has the least eigenvalue."""
    return np.linalg.eigh((states @ _TRANSPOSED).reshape(-1, 4, 4))[1][:, :, 0]


def _weights_of(roots: Array) -> Array:
    """The Pauli weights of (r·r†)^T."""
    outer = (roots.conj()[:, :, None] * roots[:, None]).reshape(-1, 16)
    return np.asarray((outer @ _TRANSPOSED.T).real / 4)


def _confined(weights: Array, roots: Array, measured: Array) -> tuple[Array, Array]:
    """Drop the terms that are not measured, and add the constant that makes up for them."""
    if np.abs(weights[:, ~measured]).max(initial=0) < 1e-7:
        return weights * measured, roots
    weights = weights * measured
    # With an axis missing, what is left is half a partial transpose plus a positive operator.
    rest = weights - np.multiply.outer([1, 0.5], _weights_of(roots))
    matrices = (rest * np.tile([1, 1, -1, 1], 4)) @ _TRANSPOSED
    least = np.linalg.eigvalsh(matrices.reshape(2, -1, 4, 4))[..., 0]
    weights[:, 0] -= least.max(axis=0)
    return weights, roots * np.sqrt([1, 0.5])[least.argmax(axis=0), None]


def fit(pairs: Pairs, shots: Array) -> Fit:
    """The best scores when the pair's nine settings have these shots, some perhaps none."""
    roots = _negative_vectors(pairs.states)
    measured = PROJECTORS[shots > 0].any(axis=(0, 1))
    weights, roots = _confined(_weights_of(roots), roots, measured)
    leads = np.maximum(-(weights * pairs.states).sum(axis=1) - LEAST_NEGATIVITY / 2, 0)
    # Many tables add up to the same W_z. Least squares finds the one that varies least.
    basis, shares = PROJECTORS.reshape(36, 16), np.repeat(shots / shots.sum(), 4)
    chances = (1 - _DOUBT) * np.maximum(pairs.states @ basis.T, 0) + _DOUBT / 4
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
    weights = _weights_of(_negative_vectors(pairs.states)).reshape(-1, 4, 4)[:, 1:, 1:]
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
