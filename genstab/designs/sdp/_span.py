"""The operators that some settings measure, and the scores that measure them.

A setting gives the parity of each subset of its qubits. Parities of different subsets share no
Pauli string, so the span splits into one small block for each subset.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator

import attrs
import numpy as np
from scipy import linalg, sparse

from genstab.algebra._dense import decompose
from genstab.algebra._table import Array
from genstab.designs._terms import NEGLIGIBLE, table_of
from genstab.designs.sdp._program import Family
from genstab.states._noise import Noise, effect_of
from genstab.verdict.criteria._dense import pauli_weights
from genstab.verdict.criteria._observable import Lookup, Observable

SIGMAS = 3.0
"""The standard errors that a verdict is taken to need."""
_ZERO = 1e-10
"""A smaller mean, weight or part of an axis is round-off, and adds no variable."""
_FEWEST_SHOTS = 1e-2
"""A direction that all settings together measure with less than this many shots is left out."""


@functools.cache
def letters_of(size: int) -> Array:
    """[string, qubit]: all Pauli strings, in the order of `pauli_weights`."""
    return np.indices([4] * size).reshape(size, -1).T


def means_of(vector: Array) -> Array:
    """The mean of each Pauli string."""
    projector = np.outer(vector, vector.conj())
    return np.asarray(
        decompose(projector[None], len(vector).bit_length() - 1)[0].real * len(vector)
    )


def under(means: Array, noise: Noise) -> Array:
    """The same means under a noise, with readout symmetrised."""
    effect = effect_of(noise).numeric()
    lengths = np.count_nonzero(letters_of(len(means).bit_length() // 2), axis=1)
    return np.asarray(effect.damping(lengths) * means)


def turned(weights: Array, frames: Array) -> Array:
    """Rows of Pauli weights, in the letters of these frames."""
    count = len(weights)
    for frame in frames:
        weights = weights.reshape(count, 4, -1).transpose(0, 2, 1) @ linalg.block_diag(1, frame.T)
    return weights.reshape(count, -1)


def _parities(axes: Array) -> Iterator[tuple[int, Array, Array]]:
    """Each subset as a mask on outcomes, its strings, and [setting, string]: their weights."""
    size = axes.shape[1]
    for mask in range(1, 1 << size):
        strings, weights = np.zeros(1, int), np.ones((len(axes), 1))
        for qubit in (q for q in range(size) if mask >> size - 1 - q & 1):
            strings = (strings[:, None] + 4 ** (size - 1 - qubit) * np.arange(1, 4)).ravel()
            weights = (weights[:, :, None] * axes[:, qubit, None]).reshape(len(axes), -1)
        yield mask, strings, np.where(np.abs(weights) > _ZERO, weights, 0)


def _symmetric(axes: Array, means: Array) -> tuple[Array, bool]:
    """The strings that an optimum needs, and whether it is real.

    Averaging over a symmetry of both target and settings loses nothing. Those used here only turn
    the signs of strings: complex conjugation, and the Pauli strings that fix the target.
    """
    present, letters = np.abs(means) > _ZERO, letters_of(axes.shape[1])
    needed, used = np.ones(len(means), bool), np.abs(axes) > _ZERO
    if (used.sum(axis=2) <= 1).all():
        # With X, Y, Z as 1, 2, 3, strings multiply by XOR. These are the target's products.
        needed = np.arange(len(means)) == 0
        for string in np.flatnonzero(present):
            if not needed[string]:
                needed |= needed[np.arange(len(means)) ^ string]
    even = (letters == 2).sum(axis=1) % 2 == 0
    real = not (present & ~even).any() and not (used[..., 1] & used[..., ::2].any(axis=2)).any()
    return needed & even if real else needed, real


def _columns(strings: Array, block: Array, count: int) -> sparse.csc_array:
    rows, columns = np.nonzero(np.abs(block) > _ZERO)
    return sparse.csc_array(
        (block[rows, columns], (strings[rows], columns)), (count, block.shape[1])
    )


class Span:
    """An orthonormal basis of what the settings measure. Variable 0 is the identity's weight.

    Errors are those on the fully mixed state, with these shots. For Pauli settings the scores
    then average each string over all shots that measure it.

    Args:
        axes: [setting, qubit, 3], with zeros where a qubit is not read.
        means: A target whose symmetries may be used to shrink the basis.
    """

    def __init__(self, axes: Array, shots: Array, means: Array | None = None) -> None:
        count, self._shots = 4 ** axes.shape[1], shots
        needed, real = (np.ones(count, bool), False) if means is None else _symmetric(axes, means)
        columns, self._blocks = [sparse.eye_array(count, 1)], []
        for mask, strings, weights in _parities(axes):
            measured = needed[strings] & weights.any(axis=0)
            strings, weights = strings[measured], weights[:, measured]
            strengths, basis = np.linalg.eigh(weights.T @ (shots[:, None] * weights))
            kept = strengths > max(_FEWEST_SHOTS, 1e-12 * strengths.max(initial=0))
            columns.append(_columns(strings, basis[:, kept], count))
            self._blocks.append((mask, weights, basis[:, kept], strengths[kept]))
        errors = np.concatenate([[0], *(block[-1] ** -0.5 for block in self._blocks)])
        spread = sparse.diags_array(errors, format="csc")
        self.family = Family(sparse.hstack(columns, "csc"), (errors > 0) - 1, spread, real)

    def parities(self, x: Array) -> Array:
        """[setting, subset]: the weights of parities that measure x with the least error."""
        result, start = np.zeros((len(self._shots), len(self._blocks) + 1)), 1
        for mask, weights, basis, strengths in self._blocks:
            part = x[start : (start := start + len(strengths))]
            result[:, mask] = self._shots * (weights @ (basis @ (part / strengths)))
        return result


class SettingScores:
    """A variable for the identity, then one for each parity of each setting.

    Each setting is a group, whose error is the standard deviation of one shot's score on the
    state with these `means`. That state must give every outcome some chance.
    """

    def __init__(self, axes: Array, means: Array) -> None:
        count, width = len(means), 1 << axes.shape[1]
        needed, real = _symmetric(axes, means)
        moments, self._used = np.ones((len(axes), width)), np.zeros((len(axes), width), bool)
        columns = [sparse.csc_array((count, len(axes)))]
        for mask, strings, weights in _parities(axes):
            moments[:, mask] = weights @ means[strings]
            self._used[:, mask] = weights[:, needed[strings]].any(axis=1)
            columns.append(_columns(strings, weights.T, count))
        settings, masks = np.nonzero(self._used)
        terms = sparse.hstack(columns, "csc")[:, masks * len(axes) + settings]
        roots = [np.zeros((1, 1))]
        for row, used in zip(moments, self._used, strict=True):
            if len(own := np.flatnonzero(used)):
                covariance = row[own[:, None] ^ own] - np.outer(row[own], row[own])
                roots.append(np.linalg.cholesky(covariance).T)
        spread = sparse.block_diag(
            [sparse.csc_array(r * (np.abs(r) > _ZERO)) for r in roots], "csc"
        )
        self.settings, groups = np.unique(settings, return_inverse=True)
        terms = sparse.hstack([sparse.eye_array(count, 1), terms], "csc")
        self.family = Family(terms, np.append(-1, groups), spread, real)

    def parities(self, x: Array) -> Array:
        """[setting, subset]: the weights of the parities."""
        result = np.zeros(self._used.shape)
        result[self._used] = x[1:]
        return result


def scored(axes: Array, constant: float, parities: Array) -> tuple[Observable, Array]:
    """A table of scores for each setting that has any, and the indices of those settings."""
    size, largest = axes.shape[1], np.abs(parities).max(axis=1)
    used = np.flatnonzero(largest > NEGLIGIBLE * largest.max())
    tables = (parities[used] @ linalg.hadamard(1 << size)).reshape(-1, *[2] * size)
    pairs = zip(axes[used], tables, strict=True)
    parts = (Lookup.where_read(np.arange(size), own, table) for own, table in pairs)
    return Observable.of_parts(size, tuple(parts), constant), used


def pooled(axes: Array, constant: float, parities: Array) -> tuple[Observable, Array]:
    """As `scored`, but in Pauli terms if the axes are X, Y and Z: any shots can serve those."""
    cost, used = scored(axes, constant, parities)
    if ((np.abs(axes[used]) > _ZERO).sum(axis=2) > 1).any():
        return cost, used
    return Observable(constant, attrs.evolve(table_of(pauli_weights(cost)), error=0.0)), used
