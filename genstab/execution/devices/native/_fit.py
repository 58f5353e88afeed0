"""Fit one-qubit gates around copies of a two-qubit gate, by Levenberg-Marquardt.

All the starting points advance together as one numpy batch, which a general solver cannot do.
"""

import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array

ACCURACY = 1e-9
"""A fit counts when it is this close to its target, in Frobenius norm, up to a phase."""

_STARTS = 24
"""Seeded starting points to try before a number of gates is taken to be too few."""
_STEPS = 150
"""The most steps from one start."""
_PAULIS = PAULI_MATRICES[1:]
_GENERATORS = 1j * np.array(
    [np.kron(p, np.eye(2)) for p in _PAULIS] + [np.kron(np.eye(2), p) for p in _PAULIS]
)


def multiply_out(layers: Array, gate: Array) -> Array:
    """The unitary of `layers[..., k + 1, 2, 2, 2]`, with the gate between each two layers."""
    return _partial_products(layers, gate)[..., -1, :, :]


def fit(target: Array, inputs: Array, gate: Array, count: int) -> Array | None:
    """Layers around `count` gates that act on `inputs` as `target` does, or None if none is found.

    Args:
        target: A 4x4 unitary.
        inputs: Orthonormal columns that span the states on which the two must agree.
        gate: The 4x4 unitary of the native gate.
        count: How many times it is applied.
    """
    angles = np.random.default_rng(0).normal(size=(_STARTS, count + 1, 2, 3))
    angles[0] = 0  # where the bare gates already do, they get no dressing
    layers = _rotations(angles)
    wanted = target @ inputs
    damping = np.ones(_STARTS)
    residual, jacobian = _linearise(layers, gate, inputs, wanted)
    error = earlier = np.linalg.norm(residual, axis=1)
    for step in range(1, _STEPS + 1):
        if error.min() < ACCURACY / 1000:
            break
        normal = jacobian @ jacobian.swapaxes(1, 2)
        normal += (damping * error + 1e-14)[:, None, None] * np.eye(normal.shape[1])
        move = -np.linalg.solve(normal, jacobian @ residual[..., None])
        trial = _rotations(move.reshape(angles.shape)) @ layers
        new_residual, new_jacobian = _linearise(trial, gate, inputs, wanted)
        better = np.linalg.norm(new_residual, axis=1) < error
        layers[better] = trial[better]
        residual[better], jacobian[better] = new_residual[better], new_jacobian[better]
        error = np.linalg.norm(residual, axis=1)
        damping = np.where(better, damping / 3, damping * 5).clip(1e-6, 1e9)
        if step % 10 == 0:
            if (error > 0.9 * earlier).all():
                break
            earlier = error
    return layers[error.argmin()] if error.min() < ACCURACY else None


def _rotations(angles: Array) -> Array:
    """exp(i a·σ) for each vector a along the last axis."""
    size = np.linalg.norm(angles, axis=-1)[..., None, None]
    generator = np.tensordot(angles, _PAULIS, 1)
    return np.asarray(np.cos(size) * np.eye(2) + 1j * np.sinc(size / np.pi) * generator)


def _partial_products(layers: Array, gate: Array) -> Array:
    """The circuit's unitary up to and including each layer."""
    first, second = layers[..., 0, :, None, :, None], layers[..., 1, None, :, None, :]
    products: Array = (first * second).reshape(*layers.shape[:-3], 4, 4)
    for k in range(1, layers.shape[-4]):
        products[..., k, :, :] = products[..., k, :, :] @ gate @ products[..., k - 1, :, :]
    return products


def _linearise(layers: Array, gate: Array, inputs: Array, wanted: Array) -> tuple[Array, Array]:
    """The residual at the best phase, and its derivatives under a turn after each layer."""
    products = _partial_products(layers, gate)
    # Seen from the circuit's input, a turn G after layer k is P_k† G P_k.
    seen = products[:, -1].conj().swapaxes(1, 2) @ wanted
    overlap = (seen.conj() * inputs).sum(axis=(1, 2))
    residual = inputs - np.exp(1j * np.angle(overlap))[:, None, None] * seen
    turns = products.conj().swapaxes(2, 3)[:, :, None] @ (
        _GENERATORS @ (products @ inputs)[:, :, None]
    )
    turns = turns.reshape(len(layers), -1, inputs.size)
    along = inputs.ravel() / np.linalg.norm(inputs)
    turns -= (turns @ along.conj())[..., None] * along  # a change of phase is free
    return residual.reshape(len(layers), -1).view(float), turns.view(float)
