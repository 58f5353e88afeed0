"""Shots from an ideal state, in many settings at once."""

import weakref

import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array
from genstab.numerics.simulation._channels import Channel
from genstab.numerics.simulation._clifford import sample_stabilizer_state
from genstab.numerics.simulation._trajectories import (
    MAX_WORK,
    Detector,
    Trajectories,
    distinct_rows,
)
from genstab.states._form import Form, form_of
from genstab.states._state import State

_NARROW = 4
"""Up to this width trajectories are quicker than Gaussian elimination for each setting."""

_samplers: "weakref.WeakKeyDictionary[Form, StateSampler]" = weakref.WeakKeyDictionary()


def sample_state(
    state: State, axes: Array, shots: Array, rng: np.random.Generator, max_work: float = MAX_WORK
) -> Array:
    """Bits [sum(shots), qubit]: `shots[s]` rows along the unit vectors `axes[s]`, for each s.

    Raises:
        LimitError: If the state is too wide, or the shots take over `max_work` amplitude updates
            (about 10⁸ a second).
    """
    form = form_of(state)
    if form not in _samplers:
        _samplers[form] = StateSampler(form)
    return _samplers[form].sample(np.asarray(axes, float), np.asarray(shots, int), rng, max_work)


class StateSampler:
    """Trajectories, or the stabilizer formalism where that applies and is quicker."""

    def __init__(self, form: Form) -> None:
        self._generators = form.start if form.is_clifford else None
        self._letter_axes = form.axes
        self._trajectories: Trajectories | str
        try:
            gates = (Channel(block.qubits, block.unitary[None]) for block in form.circuit_blocks)
            self._trajectories = Trajectories(gates, form.num_qubits)
        except LimitError as refusal:
            self._trajectories = str(refusal)

    def sample(
        self, axes: Array, shots: Array, rng: np.random.Generator, max_work: float = MAX_WORK
    ) -> Array:
        """As `sample_state`."""
        narrow = (
            isinstance(self._trajectories, Trajectories) and self._trajectories.width <= _NARROW
        )
        if self._generators is not None and not narrow and len(axes):
            turned = np.einsum("qka,sqa->sqk", self._letter_axes, axes)
            rounded = np.rint(turned)
            if np.abs(turned - rounded).max() < 1e-12:
                letters, reverse = np.abs(rounded).argmax(axis=2) + 1, rounded.sum(axis=2) < 0
                # Settings that differ only by reversed axes share one elimination.
                distinct, kinds = distinct_rows(letters)
                of_shot = np.repeat(kinds, shots)
                order = np.argsort(of_shot, kind="stable")
                totals = np.bincount(of_shot, minlength=len(distinct))
                bits: Array = np.repeat(reverse.astype(np.uint8), shots, axis=0)
                for row, rows in zip(distinct, np.split(order, totals.cumsum()[:-1]), strict=True):
                    bits[rows] ^= sample_stabilizer_state(self._generators, row, len(rows), rng)
                return bits
        if isinstance(self._trajectories, str):
            raise LimitError(self._trajectories)
        readouts = []
        for of_qubit in axes.transpose(1, 0, 2):
            distinct, choice = distinct_rows(of_qubit)
            readouts.append(Detector(np.column_stack([np.zeros(len(distinct)), distinct]), choice))
        self._trajectories.check(
            int(shots.sum()), max(len(r.observables) for r in readouts), max_work
        )
        return self._trajectories.sample(readouts, shots, rng)
