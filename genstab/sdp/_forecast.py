"""The mean of a cost on the noisy target. It steers choices, and no verdict rests on it."""

import numpy as np

from genstab.criteria._observable import Observable
from genstab.sdp._certificate import MAX_PROVED_QUBITS, pauli_weights
from genstab.sdp._span import means_of, under
from genstab.states._form import Form, form_of
from genstab.states._noise import Noise, effect_of
from genstab.states._state import State, unframed

NO_NOISE, ALL_NOISE = Noise.white(0), Noise.white(1)


def laboratory_form(state: State) -> Form:
    """The view of the state whose `mean` takes the laboratory's letters."""
    form = form_of(state)
    return form_of(unframed(state, range(state.num_qubits))) if form.has_frames else form


def mean_of(cost: Observable, state: State, noise: Noise) -> float:
    """Raises `LimitError` if the circuit is too deep."""
    if state.num_qubits <= MAX_PROVED_QUBITS:
        return float(pauli_weights(cost) @ under(means_of(state.vector()), noise))
    effect = effect_of(noise).numeric()
    table = cost.table.scaled(np.float64(effect.contrast) ** cost.table.weights)
    return float(cost.constant + (1 - effect.white) * laboratory_form(state).mean(table))


def tolerance_of(cost: Observable, state: State, floor: float) -> float:
    """The share of white noise up to which the cost stays below the floor."""
    ideal = mean_of(cost, state, NO_NOISE)
    if ideal >= floor:
        return 0.0
    return (floor - ideal) / (max(floor, mean_of(cost, state, ALL_NOISE)) - ideal)
