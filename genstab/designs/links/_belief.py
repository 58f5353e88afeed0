"""What some real shots suggest about the state that was made. It only suggests better tests."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import attrs
import cirq
import numpy as np

from genstab._budget import Budget
from genstab.algebra._dense import compose, decompose
from genstab.algebra._table import Array
from genstab.algebra._tensor import all_outcomes, along_axes
from genstab.designs.links._certificate import Link
from genstab.designs.links._fit import PROJECTORS
from genstab.designs.links._supply import Supply
from genstab.gates._operations import once_per_gate, unitary_of
from genstab.numerics.marginals._request import Marginal
from genstab.numerics.marginals._target import Conditions, Target
from genstab.states._noise import Effect
from genstab.states._state import State

_PARITY = np.array([[1.0, 1], [1, -1]])
_SIZES = (1e-4, 0.01, 0.03, 0.1)
"""Predicted means between two of these are expected to be wrong by about as much."""
_MOST_KINDS = 5
_MOST_LINKS = 40
_FIT_CONDITIONS = 4
"""The fit reads only so many of a link's conditions, since more would leave few shots a cell."""
_USUAL_ERROR = 0.1
"""The share by which a gate is expected to be off. It holds back errors that no shot shows."""
_STEP = 0.01
"""The change in an error by which its slope is found."""
_ROUNDS = 4
"""The most steps of the fit. The model is nearly linear, so few are needed."""


@attrs.frozen(eq=False)
class Lessons:
    """The shots to learn from: for each of the supply's settings, rows of bits and their counts."""

    supply: Supply
    seen: list[tuple[Array, Array]]

    def parities(self, conditions: Conditions, pair: tuple[int, int]) -> tuple[Array, Array]:
        """Means [Pauli string of the pair, subset of the conditions], and each string's shots."""
        qubits = [*(qubit for qubit, _ in conditions), *pair]
        tally = np.zeros((4, 4, 1 << len(qubits)))
        for setting in self.supply.matching(conditions):
            bits, times = self.seen[setting]
            cells = bits[:, qubits] @ (1 << np.arange(len(qubits))[::-1])
            tally[*self.supply.letters[setting, pair]] += np.bincount(cells, times, tally.shape[2])
        tally = tally[1:, 1:].reshape(9, -1, 4)
        shots = (tally.sum(axis=(1, 2)) @ PROJECTORS.any(axis=1))[:, None]
        sums = Marginal(
            all_outcomes(len(conditions)), np.tensordot(tally, PROJECTORS, ((0, 2), (0, 1)))
        )
        return 4 * _parities(sums) / np.maximum(shots, 1), shots


def _parities(marginal: Marginal) -> Array:
    size = marginal.outcomes.shape[1]
    means = np.zeros((1 << size, 16))
    means[marginal.outcomes @ (1 << np.arange(size)[::-1])] = marginal.means
    return along_axes(means, [_PARITY] * size).reshape(16, -1)


def fitted_model(
    state: State, frames: Array, effect: Effect, links: Sequence[Link], lessons: Lessons
) -> Target:
    """The target with each kind of gate turned too far or too little, as fits the shots best.

    Gauss and Newton's method, on the links' marginals with their first few conditions. The noise
    is fitted too, and then dropped: it takes up what the model misses, and would hide real links.
    """
    operations = list(state.circuit.all_operations())
    kinds = _kinds(operations)
    stride = math.ceil(len(links) / _MOST_LINKS)
    asked = [(link.conditions[:_FIT_CONDITIONS], link.pair) for link in links[::stride]]
    found = [lessons.parities(*each) for each in asked]

    def model(errors: Array) -> tuple[Target, Effect]:
        turned = (
            cirq.pow(operation, 1 + float(errors[1 + kind]), operation)
            for operation, kind in zip(operations, kinds, strict=True)
        )
        made = State.from_circuit(cirq.Circuit(turned), qubits=state.qubits)
        contrast = effect.contrast * (1 + errors[0])
        return Target(made, frames, Budget(np.inf)), attrs.evolve(effect, shrink=contrast)

    def misses(errors: Array) -> Array:
        target, noise = model(errors)
        rows = [errors / _USUAL_ERROR]
        for each, (means, shots) in zip(asked, found, strict=True):
            marginal = target.marginal(*each, noise, np.inf)
            predicted = _parities(marginal) if marginal else means
            rows.append(((predicted - means) * np.sqrt(shots)).ravel())
        return np.concatenate(rows)

    errors = np.zeros(max(kinds) + 2)
    now = misses(errors)
    for _ in range(_ROUNDS):
        slopes = np.array([misses(errors + step) - now for step in _STEP * np.eye(len(errors))])
        moved = errors - _STEP * np.linalg.lstsq(slopes.T, now)[0]
        gain = now @ now - (then := misses(moved)) @ then
        if gain < 4 * len(errors):  # Chance alone gains about 1 for each parameter.
            break
        errors, now = moved, then
    return model(errors)[0]


def _kinds(operations: Sequence[cirq.Operation]) -> list[int]:
    """A number for each distinct gate; or, if those are many, for each width of gate."""
    matrix = once_per_gate(unitary_of)
    keys: list[Hashable] = [(matrix(each).round(9) + 0.0).tobytes() for each in operations]
    if len(set(keys)) > _MOST_KINDS:
        keys = [min(len(each.qubits), _MOST_KINDS) for each in operations]
    number = {key: index for index, key in enumerate(dict.fromkeys(keys))}
    return [number[key] for key in keys]


def corrected(predicted: Marginal, found: Array, shots: Array) -> Marginal:
    """The prediction, moved toward the parities that were found as far as that is significant.

    A few shots say little about each outcome. But errors move mostly the parities of the first,
    closest conditions, and those that are large already.
    """
    size, means = predicted.outcomes.shape[1], _parities(predicted)
    noise = np.maximum(1 - means**2, 0.1) / np.maximum(shots, 1e-9)
    subsets = np.arange(1 << size)
    farthest = np.bitwise_count((subsets - 1) & ~subsets & (len(subsets) - 1))
    kinds = (size + 1) * np.searchsorted(_SIZES, np.abs(means)) + farthest
    for kind in np.unique(kinds[shots[:, 0] > 0]):
        alike = (kinds == kind) & (shots > 0)
        prior, misses, weights = means[alike], (found - means)[alike], 1 / noise[alike]
        # Predictions of one kind may be too large as a whole, and each may be off by itself.
        shift = prior * (weights @ (prior * misses)) / (weights @ prior**2 + 10)
        excess = weights**2 @ ((misses - shift) ** 2 - 1 / weights) / (weights @ weights)
        spread = max(excess - 2 * np.sqrt(2 / (weights @ weights)), 0)
        means[alike] += shift + (misses - shift) * spread / (spread + 1 / weights)
    means = along_axes(means.T, [_PARITY / 2] * size).reshape(16, -1).T
    values, vectors = np.linalg.eigh(compose(means, 2))
    positive = vectors * np.maximum(values, 0)[:, None] @ vectors.conj().swapaxes(1, 2)
    means = decompose(positive, 2).real
    return Marginal(all_outcomes(size), means / means[:, 0].sum())
