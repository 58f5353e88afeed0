"""Entanglement of two qubits, for many states at once. A state is its 16 Pauli means."""

from __future__ import annotations

import itertools

import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array

_TRANSPOSED = np.einsum("iab,jdc->ijacbd", PAULI_MATRICES, PAULI_MATRICES).reshape(16, 16)
"""The Pauli strings with the second qubit transposed, as rows of entries."""
_NEWTON_STEPS = 4
"""Steps toward the least entangled state. Stopping early weakens a witness, but keeps it valid."""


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
        return np.asarray(np.einsum("is,is->s" if x.ndim == 2 else "ijs,ijs->s", x, y))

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


def witnesses(states: Array, measured: Array) -> tuple[Array, Array]:
    """For each state, a witness W in the measured Pauli strings, and r with W ≥ (r·r†)^T.

    With all strings measured, r is the negative eigenvector of the partial transpose. Otherwise
    the best r is that of the least entangled state that agrees in what is measured.
    """
    values, vectors = _spectrum(states)
    weights, roots = _weights_of(vectors[..., 0]), vectors[..., 0].copy()
    rows = np.flatnonzero(np.abs(weights[:, ~measured]).max(axis=1, initial=0) > 1e-5)
    weights *= measured
    if len(rows):
        given, values, vectors = states[rows], values[rows], vectors[rows]
        guess, tried = given.copy(), [_confined(roots[rows], measured)]
        for _ in range(_NEWTON_STEPS):
            guess[:, ~measured] += _ascent(values, vectors, _TRANSPOSED[~measured])
            values, vectors = _spectrum(guess)
        tried.append(_confined(vectors[..., 0], measured))
        later = ((tried[1][0] - tried[0][0]) * given).sum(axis=1, keepdims=True) < 0
        weights[rows], roots[rows] = (np.where(later, b, a) for a, b in zip(*tried, strict=True))
    return weights, roots


def _spectrum(states: Array) -> tuple[Array, Array]:
    """Of four times the partial transpose."""
    return np.linalg.eigh((states @ _TRANSPOSED).reshape(-1, 4, 4))


def _weights_of(roots: Array) -> Array:
    """The Pauli weights of (r·r†)^T."""
    outer = (roots.conj()[:, :, None] * roots[:, None]).reshape(-1, 16)
    return np.asarray((outer @ _TRANSPOSED.T).real / 4)


def _ascent(values: Array, vectors: Array, strings: Array) -> Array:
    """A damped Newton step in these strings' means, which raises the least eigenvalue."""
    moved = np.tensordot(vectors[..., 0], strings.reshape(-1, 4, 4), (1, 2))
    overlaps = moved @ vectors.conj()
    slope, gaps = overlaps[..., :1].real, values[:, None, 1:] - values[:, None, :1] + 1e-3
    bend = 2 * ((overlaps[..., 1:] / gaps) @ overlaps[..., 1:].conj().swapaxes(1, 2)).real
    damping = np.linalg.norm(slope, axis=1, keepdims=True) + 1e-3
    return np.linalg.solve(bend + damping * np.eye(len(strings)), slope)[..., 0]


def _confined(roots: Array, measured: Array) -> tuple[Array, Array]:
    """(r·r†)^T without the strings that are not measured, plus the constant that makes up."""
    whole = _weights_of(roots)
    weights = whole * measured
    # With an axis missing, what is left is half a partial transpose plus a positive operator.
    rest = (weights - np.multiply.outer([1, 0.5], whole)) * np.tile([1, 1, -1, 1], 4)
    least = np.linalg.eigvalsh((rest @ _TRANSPOSED).reshape(2, -1, 4, 4))[..., 0]
    weights[:, 0] -= least.max(axis=0)
    return weights, roots * np.sqrt([1, 0.5])[least.argmax(axis=0), None]
