"""Biseparable states that break a user's witness, at any size."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import attrs
import cirq
import numpy as np

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab._progress import progress
from genstab.algebra._dense import compose
from genstab.algebra._table import Array, PauliTable
from genstab.designs._false import FalseWitnessError, false_on_target, false_witness
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS, rounding_of
from genstab.designs.sdp._forecast import averaging, fits_a_vector, vector_mean
from genstab.designs.sdp._span import letters_of, means_of
from genstab.entanglement._alpha import alpha
from genstab.numerics._biseparable import Product, lowest_product
from genstab.states._state import State
from genstab.verdict.criteria._dense import matrix_of
from genstab.verdict.criteria._observable import Observable

_DENSE_QUBITS = 8
"""Up to here, every cut is searched for its lowest product."""
_MEASURED_QUBITS, _MEASURED_TERMS = 24, 2000
"""The most qubits that are each tried as the measured one, and about the terms that they touch."""
_SMALL_SIDE, _PROJECTED_LETTERS = 3, 3e8
"""The most qubits that are projected, and the most letters that this may take."""
_MOST_LETTERS = 1_000_000
"""Averaging more letters than this on the target, again and again, would take minutes."""
_LISTED = 32
"""The most amplitudes or Bloch vectors that a message spells out."""


def refute(witness: Observable, state: State) -> None:
    """Raise `FalseWitnessError` if a search finds a biseparable state with a negative mean."""
    for error in _attempts(witness, state):
        # Light cones drop terms of up to 1e-10, so long circuits get more room than rounding.
        room = 1 if state.num_qubits <= _DENSE_QUBITS else 1e4
        if error.value < -room * rounding_of(witness):
            raise error


def _attempts(witness: Observable, state: State) -> Iterator[FalseWitnessError]:
    if (size := state.num_qubits) <= _DENSE_QUBITS:
        starts, rounds = (12, 150) if size < MAX_PROVED_QUBITS else (2 ** (9 - size), 20)
        yield _spelled(lowest_product(matrix_of(witness), starts=starts, rounds=rounds))
        return
    yield _lowest_unentangled(witness)
    if cirq.is_parameterized(state):
        return  # The other attempts start from the target. They are made once it is resolved.
    if fits_a_vector(witness.table):
        yield _spelled(_nearest_to_target(witness, state))
    if len(witness.table.qubits) > _MOST_LETTERS:
        return
    with contextlib.suppress(LimitError):
        if (best := alpha(state)).lower == 1:
            value = witness.constant + averaging(state, witness.table)(witness.table)
            yield false_on_target(value, best.cut)
        yield _target_with_a_qubit_measured(witness, state)
        if not fits_a_vector(witness.table):
            yield from _target_projected(witness, state)


def _halves(vector: Array, side: tuple[int, ...]) -> tuple[Array, Array]:
    """The two factors of the product that is nearest to the vector."""
    tensor = np.moveaxis(
        vector.reshape([2] * (len(vector).bit_length() - 1)), side, range(len(side))
    )
    left, _, right = np.linalg.svd(tensor.reshape(1 << len(side), -1), full_matrices=False)
    return left[:, 0], right[0]


def _amplitudes(vector: Array) -> str:
    vector = np.round(vector * np.exp(-1j * np.angle(vector[np.abs(vector).round(3).argmax()])), 4)
    return f"[{', '.join(f'{a:.4g}' if a.imag else f'{a.real:.4g}' for a in vector + 0)}]"


def _spelled(product: Product) -> FalseWitnessError:
    left, right = _halves(product.vector, product.side)
    side = list(product.side)
    text = f"a product of qubits {side} and the others"
    if max(len(left), len(right)) <= _LISTED:
        text = f"{_amplitudes(left)} on qubits {side} times {_amplitudes(right)} on the others"
    return false_witness(product.value, product.side, product.vector, text)


def _nearest_to_target(witness: Observable, state: State) -> Product:
    """The state that reaches α, which breaks a fidelity witness with too low a constant."""
    size, side = state.num_qubits, alpha(state).cut
    tensor = np.outer(*_halves(state.vector(), side)).reshape([2] * size)
    vector = np.moveaxis(tensor, range(len(side)), side).ravel()
    return Product(witness.constant + vector_mean(vector, witness.table), side, vector)


def _target_projected(witness: Observable, state: State) -> Iterator[FalseWitnessError]:
    """The same state as `_nearest_to_target` by light cones, if one side of α's cut is small.

    With that side projected on φ, a term P ⊗ R has the mean ⟨φ|P|φ⟩·⟨|φ⟩⟨φ| ⊗ R⟩/⟨|φ⟩⟨φ|⟩.
    """
    table, size, side = witness.table, state.num_qubits, list(alpha(state).cut)
    if len(side) > _SMALL_SIDE or len(table) * size * 4 ** len(side) > _PROJECTED_LETTERS:
        return
    mean, strings = averaging(state, table), letters_of(len(side))
    marginal = [mean(PauliTable.from_dense(row[None], np.ones(1), side, size)) for row in strings]
    chances, vectors = np.linalg.eigh(compose(np.array([marginal]), len(side))[0])
    own, letters, total = means_of(vectors[:, -1]), table.dense(), 0.0
    weights = table.coefficients * own[letters[:, side] @ 4 ** np.arange(len(side))[::-1]]
    for string, weight in zip(strings, own, strict=True):
        letters[:, side] = string
        total += weight * mean(PauliTable.from_dense(letters, weights))
    text = f"the target after qubits {side} are projected on {_amplitudes(vectors[:, -1])}"
    yield false_witness(float(witness.constant + total / chances[-1]), tuple(side), None, text)


def _touching(table: PauliTable, rows: Array, qubit: int) -> tuple[PauliTable, Array]:
    """The terms that act on a qubit, and where its letters are among theirs."""
    part = table.take(rows[table.qubits == qubit])
    return part, np.flatnonzero(part.qubits == qubit)


def _lowest_unentangled(witness: Observable) -> FalseWitnessError:
    """Turn one qubit's Bloch vector at a time against the field that the others make."""
    table, budget, rows = witness.table, Budget(2), witness.table.rows
    bloch = np.random.default_rng(0).normal(size=(8, table.num_qubits, 3))
    bloch[:3] = 0.1 * bloch[:3] + np.eye(3)[:, None]
    bloch /= np.linalg.norm(bloch, axis=2, keepdims=True)
    for qubit in progress(np.tile(np.unique(table.qubits), 30), "looking for a counterexample"):
        part, own = _touching(table, rows, qubit)
        factors = bloch[:, part.qubits, part.letters - 1]
        factors[:, own] = 1
        products = np.multiply.reduceat(factors, part.indptr[:-1], axis=1) * part.coefficients
        field = products @ np.eye(3)[part.letters[own] - 1]
        strength = np.linalg.norm(field, axis=1, keepdims=True)
        np.divide(-field, strength, out=bloch[:, qubit], where=strength > 1e-100)
        budget.charge(calls=10, flops=20 * factors.size + len(rows))
        if budget.spent:
            break
    factors = bloch[:, table.qubits, table.letters - 1]
    values = np.multiply.reduceat(factors, table.indptr[:-1], axis=1) @ table.coefficients
    best = (np.round(bloch[values.argmin()], 4) + 0).tolist()
    more = f" and {len(best) - _LISTED} more" if len(best) > _LISTED else ""
    text = f"the product with the Bloch vectors {best[:_LISTED]}{more}"
    return false_witness(witness.constant + float(values.min()), (0,), None, text)


def _target_with_a_qubit_measured(witness: Observable, state: State) -> FalseWitnessError:
    """Measuring a qubit along a cuts it off, and turns its σᵢ into aᵢ·(a·σ) in each term."""
    table, rows, mean = witness.table, witness.table.rows, averaging(state, witness.table)
    whole, active, found = witness.constant + mean(table), np.unique(table.qubits), []
    count = int(np.clip(_MEASURED_TERMS * len(active) / len(rows), 1, _MEASURED_QUBITS))
    for qubit in np.unique(active[np.linspace(0, len(active) - 1, count, dtype=int)]):
        part, own = _touching(table, rows, qubit)
        means = np.zeros((3, 3))
        for letter in np.unique(part.letters[own]):
            terms = part.take(np.flatnonzero(part.letters[own] == letter))
            for other in range(3):
                letters = np.where(terms.qubits == qubit, other + 1, terms.letters).astype(np.uint8)
                means[letter - 1, other] = mean(attrs.evolve(terms, letters=letters))
        values, axes = np.linalg.eigh((means + means.T) / 2)
        found.append(
            (values[0] - means.trace(), int(qubit), (np.round(axes[:, 0], 4) + 0).tolist())
        )
    change, qubit, axis = min(found)
    text = f"the target after qubit {qubit} is measured along {axis}"
    return false_witness(float(whole + change), (qubit,), None, text)
