"""Confidence limits in closed form, for many means at once."""

import math

import numpy as np
from scipy import special

from genstab.algebra._table import Array

_STAKES = 0.9 * 0.7 ** np.arange(20)  # the lowest suits some 10⁷ units; any values are valid


def binomial_limits(hits: Array, trials: Array, failure: float) -> tuple[Array, Array]:
    """Clopper and Pearson's exact limits on each rate. Each one fails with at most this chance."""
    low = special.betaincinv(np.maximum(hits, 1), trials - hits + 1, failure)
    high = special.betainccinv(hits + 1, np.maximum(trials - hits, 1), failure)
    return np.where(hits > 0, low, 0), np.where(hits < trials, high, 1)


def lower_limit(means: Array, variances: Array, units: float, failure: float) -> Array:
    """A lower limit on the common mean of independent values that are never negative.

    Args:
        means: The values' weighted mean, for each of several such sets.
        variances: Their weighted mean squared distance from that.
        units: The sum of the weights, which are at most 1 and do not depend on the values.
        failure: The chance with which each limit may fail.
    """
    # docs/methods/readout.md: the limit is mean/(1 + g), where g solves a·g² − b·g + c = 0.
    spread = (variances / np.maximum(means, 1e-100) ** 2)[:, None]
    loss = -_STAKES - np.log1p(-_STAKES)
    a, b = loss * (1 + spread), _STAKES - 2 * loss * spread
    c = loss * spread + math.log(len(_STAKES) / failure) / units
    with np.errstate(invalid="ignore", over="ignore"):
        root = b + np.sqrt(b**2 - 4 * a * c)
    root = np.where(root > 0, root, 0)
    return np.asarray(means * (root / (root + 2 * c)).max(axis=1))
