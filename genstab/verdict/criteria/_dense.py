"""An observable on a few qubits, written out in all of its Pauli weights or as a matrix."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg

from genstab.algebra._dense import compose
from genstab.algebra._table import Array
from genstab.algebra._tensor import all_outcomes
from genstab.verdict.criteria._observable import ByWeight, Lookup, Observable


def support_of(cost: Observable) -> list[int]:
    """The qubits that the cost reads, ascending."""
    if cost.rotated:
        return list(range(cost.table.num_qubits))
    pieces = (cost.table, *cost.filters, *cost.parts)
    return sorted({qubit for piece in pieces for qubit in piece.qubits.tolist()})


def pauli_weights(cost: Observable, qubits: Sequence[int] | None = None) -> Array:
    """The coefficient of each of the 4ᵏ strings on all qubits, or on these if it reads no other."""
    size = cost.table.num_qubits
    kept = list(range(size) if qubits is None else qubits)
    places = np.zeros(size, dtype=int)
    places[kept] = 4 ** np.arange(len(kept))[::-1]
    weights = np.zeros(4 ** len(kept))
    weights[0] = cost.constant
    plain = cost.table.take(np.flatnonzero(cost.filter_of < 0))
    np.add.at(weights, plain.dense() @ places, plain.coefficients)
    if cost.frames is not None:
        for frame in cost.frames[kept]:
            weights = (weights.reshape(4, -1).T @ linalg.block_diag(1, frame)).ravel()
    for part in _lookups(cost):
        terms, strings = part.values, np.zeros(1, int)
        for qubit, axis in zip(part.qubits, part.axes, strict=True):
            # Outcomes 0 and 1 have the projectors (1 ± axis·σ)/2.
            terms = terms.reshape(2, -1).T @ np.array([[1, *axis], [1, *-axis]]) / 2
            strings = (strings[:, None] + places[qubit] * np.arange(4)).ravel()
        np.add.at(weights, strings, terms.ravel())
    return weights


def matrix_of(cost: Observable, qubits: Sequence[int] | None = None) -> Array:
    size = cost.table.num_qubits if qubits is None else len(qubits)
    matrix: Array = compose(pauli_weights(cost, qubits)[None], size)[0]
    return matrix


def _lookups(cost: Observable) -> Iterator[Lookup]:
    """All but the constant and the unfiltered terms, with a value for every outcome."""
    size = cost.table.num_qubits
    for part in cost.parts:
        if isinstance(part, ByWeight):
            values = part.values[all_outcomes(len(part.qubits)).sum(axis=1)]
        elif part.outcomes is None:
            values = part.values
        else:
            values = np.zeros(1 << len(part.qubits))
            values[part.outcomes @ (1 << np.arange(len(part.qubits))[::-1])] = part.values
        yield Lookup(part.qubits, part.axes, values)
    for weight, axes in cost.rotated:
        yield Lookup(np.arange(size), axes, weight * (-1.0) ** all_outcomes(size).sum(axis=1))
    frames = np.tile(np.eye(3), (size, 1, 1)) if cost.frames is None else cost.frames
    for row in np.flatnonzero(cost.filter_of >= 0):
        term, checks = cost.table.take(np.array([row])), cost.filters[cost.filter_of[row]]
        letters = np.vstack([term.dense(), checks.dense()])
        read = np.flatnonzero(letters.any(axis=0))
        signs = (-1.0) ** (all_outcomes(len(read)) @ (letters[:, read] > 0).T)
        passed = (signs[:, 1:] == checks.coefficients).all(axis=1)
        axes = frames[read, letters[:, read].max(axis=0) - 1]
        yield Lookup(read, axes, term.coefficients[0] * signs[:, 0] * passed)
