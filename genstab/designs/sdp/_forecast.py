"""The mean of a cost on the noisy target. It steers choices, and no verdict rests on it."""

import functools
from collections.abc import Callable

import numpy as np

from genstab.algebra._table import Array, PauliTable
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS
from genstab.designs.sdp._span import means_of, under
from genstab.states._form import form_of
from genstab.states._noise import Noise, effect_of
from genstab.states._state import State, unframed
from genstab.verdict.criteria._dense import pauli_weights
from genstab.verdict.criteria._observable import Observable

_VECTOR_QUBITS = 16
_VECTOR_WORK = 1e8
"""The most terms times amplitudes. Past these limits, means come from light cones."""


def vector_mean(vector: Array, table: PauliTable) -> float:
    letters, places = table.dense(), 1 << np.arange(table.num_qubits)[::-1]
    flips, signs = np.isin(letters, (1, 2)) @ places, (letters >= 2) @ places
    weights = table.coefficients * 1j ** (letters == 2).sum(axis=1)
    indices, total = np.arange(len(vector)), 0j
    for flip, sign, weight in zip(flips, signs, weights, strict=True):
        turned = np.where(np.bitwise_count(indices & sign) & 1, -vector, vector)
        total += weight * np.vdot(vector[indices ^ flip], turned)
    return total.real


def fits_a_vector(table: PauliTable) -> bool:
    return table.num_qubits <= _VECTOR_QUBITS and len(table) << table.num_qubits <= _VECTOR_WORK


def averaging(state: State, table: PauliTable) -> Callable[[PauliTable], float]:
    """The mean on the target, for terms in the laboratory's letters and as many as these."""
    if fits_a_vector(table):
        return functools.partial(vector_mean, state.vector())
    form = form_of(state)
    return (form_of(unframed(state, range(state.num_qubits))) if form.has_frames else form).mean


def mean_of(cost: Observable, state: State, noise: Noise) -> float:
    """Raises `LimitError` if the circuit is too deep."""
    if state.num_qubits <= MAX_PROVED_QUBITS:
        return float(pauli_weights(cost) @ under(means_of(state.vector()), noise))
    effect = effect_of(noise).numeric()
    table = cost.table.scaled(np.float64(effect.contrast) ** cost.table.weights)
    return float(cost.constant + (1 - effect.white) * averaging(state, table)(table))
