"""What scores should give on the noisy target. No verdict rests on this."""

import functools

import numpy as np
from scipy import special

from genstab.algebra._spin import chances_along, schmidt_weights
from genstab.algebra._table import Array
from genstab.designs._noise import scaled_noise
from genstab.designs.symmetric._certificate import Scores
from genstab.states._noise import Noise, effect_of
from genstab.states._symmetric import Symmetric

_PARTS_OF_ROOM = 6
"""By default, white and local noise each use up one of this many parts of the room."""


def room(target: Symmetric) -> float:
    """About 1 − α: how much fidelity may be lost."""
    return max(1 - float(schmidt_weights(target.amplitudes, 1)[0]), 1e-3)


def _binomial(count: int, chance: float) -> Array:
    ones = np.arange(count + 1)
    return np.asarray(special.comb(count, ones) * chance**ones * (1 - chance) ** (count - ones))


@functools.lru_cache(maxsize=8)
def _flipping(size: int, flip: float) -> Array:
    """[k, k′]: the chance that k ones are read as k′."""
    return np.array(
        [np.convolve(_binomial(k, 1 - flip), _binomial(size - k, flip)) for k in range(size + 1)]
    )


def chances(target: Symmetric, axes: Array, noise: Noise | None = None) -> Array:
    """[axis, k]: the chance of k ones under this noise, or else the usual one."""
    size, lost = len(target.turns), room(target) / _PARTS_OF_ROOM
    effect = effect_of(noise or scaled_noise(size, lost, white=lost)).numeric()
    local = chances_along(target.amplitudes, axes) @ _flipping(size, (1 - effect.contrast) / 2)
    return np.asarray(effect.whitened(local, _binomial(size, 0.5)))


def moments(scores: Scores, noise: Noise | None = None) -> Array:
    """[axis, 2]: each score's mean and variance."""
    weights = chances(scores.target, scores.axes, noise)
    means = (weights * scores.values).sum(axis=1)
    return np.column_stack([means, (weights * (scores.values - means[:, None]) ** 2).sum(axis=1)])


def mean(scores: Scores, noise: Noise | None = None) -> float:
    return scores.constant + float(moments(scores, noise)[:, 0].sum())


def is_exact(scores: Scores) -> bool:
    """Whether B is the projector. Their gap is positive, so it is if no block holds any of it."""
    size = scores.values.shape[1] - 1
    # Block i has the rows from i to n − i.
    traces = [scores.values[:, i : size + 1 - i].sum() for i in range(size // 2 + 1)]
    sizes = np.arange(size + 1, 0, -2)
    gaps = (np.eye(len(sizes))[0] - traces) / sizes - scores.constant
    return bool(gaps.max() < 1e-6 + 2 * scores.target.distance)
