"""Shots from an ideal state, in many settings at once."""

import functools
import math
import weakref
from collections.abc import Sequence

import numpy as np

from genstab._errors import LimitError
from genstab._progress import progress
from genstab.algebra._rotations import Rotations, overlaps
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.algebra._tensor import prepared
from genstab.gates._fusion import Channel
from genstab.numerics.simulation._clifford import sample_stabilizer_state
from genstab.numerics.simulation._trajectories import (
    MAX_WORK,
    Detector,
    Trajectories,
    distinct_rows,
)
from genstab.states._form import Form, form_of
from genstab.states._state import State
from genstab.states._vector import MAX_KEPT_QUBITS

_NARROW = 4
"""Up to this width trajectories are quicker than Gaussian elimination for each setting."""

_LITTLE_WORK = 3e7
"""Trajectories that take fewer amplitude updates, a third of a second, need no alternative."""

_SETTINGS_AT_ONCE = 32
"""Enough to keep the threads busy, and few enough for a progress bar to move."""

_SIGN_GUIDE = np.array([1, math.e, math.pi])
"""Of an axis and its reverse, the one on this vector's side stands for both."""

_samplers: "weakref.WeakKeyDictionary[Form, StateSampler]" = weakref.WeakKeyDictionary()


def sampler_of(state: State) -> "StateSampler":
    """The state's sampler, which is built once."""
    if (form := form_of(state)) not in _samplers:
        _samplers[form] = StateSampler(form)
    return _samplers[form]


def needs_no_circuit(state: State, settings: Sequence[Setting], shots: int) -> bool:
    """Whether `StateSampler` has a quicker way for this run than following the gates."""
    if form_of(state).is_clifford:
        return True
    if state.num_qubits > MAX_KEPT_QUBITS:
        return False
    bases = 3 if all(isinstance(setting, str) for setting in settings) else len(settings)
    return sampler_of(state).prefers_vector(len(settings), shots, bases)


def sample_state(
    state: State, axes: Array, shots: Array, rng: np.random.Generator, max_work: float = MAX_WORK
) -> Array:
    """Bits [sum(shots), qubit]: `shots[s]` rows along the unit vectors `axes[s]`, for each s.

    Raises:
        LimitError: If the state is too wide, or the shots take over `max_work` amplitude updates
            (about 10⁸ a second).
    """
    return sampler_of(state).sample(np.asarray(axes, float), np.asarray(shots, int), rng, max_work)


class StateSampler:
    """The stabilizer formalism, trajectories or the whole vector, whichever is quickest."""

    def __init__(self, form: Form) -> None:
        self._size = form.num_qubits
        self._generators = form.start if form.is_clifford else None
        self._letter_axes = form.axes
        self._steps = form.steps
        self._has_gates = form.has_gates
        self._trajectories: Trajectories | str
        try:
            gates = (Channel(qubits, matrix[None]) for qubits, matrix in self._steps)
            self._trajectories = Trajectories(gates, form.num_qubits)
        except LimitError as refusal:
            self._trajectories = str(refusal)

    def prefers_vector(self, settings: int, shots: int, bases: int = 3) -> bool:
        """Whether to turn the whole vector into each setting. A qubit has up to `bases` axes."""
        if self._size > MAX_KEPT_QUBITS or isinstance(self._trajectories, str):
            return False
        work = self._trajectories.work(shots, bases)
        return not self._has_gates or work > _LITTLE_WORK + self._vector_work(settings)

    def sample(
        self, axes: Array, shots: Array, rng: np.random.Generator, max_work: float = MAX_WORK
    ) -> Array:
        """As `sample_state`."""
        if (bits := self._from_stabilizers(axes, shots, rng)) is not None:
            return bits
        if isinstance(self._trajectories, str):
            raise LimitError(self._trajectories)
        readouts = []
        for of_qubit in axes.transpose(1, 0, 2):
            distinct, choice = distinct_rows(of_qubit)
            readouts.append(Detector(np.column_stack([np.zeros(len(distinct)), distinct]), choice))
        total, bases = int(shots.sum()), max(len(readout.observables) for readout in readouts)
        if len(axes) and self.prefers_vector(1, total, bases):
            reverse = axes @ _SIGN_GUIDE < 0
            unsigned = np.where(reverse[..., None], -axes, axes) + 0.0
            distinct, kinds = distinct_rows(unsigned.reshape(len(axes), -1))
            if self.prefers_vector(len(distinct), total, bases):
                bits, shots_of = _reversed_and_sorted(reverse, kinds, shots)
                self._from_vector(distinct, shots_of, bits, rng, max_work)
                return bits
        self._trajectories.check(total, bases, max_work)
        return self._trajectories.sample(readouts, shots, rng)

    def _from_stabilizers(
        self, axes: Array, shots: Array, rng: np.random.Generator
    ) -> Array | None:
        """None unless this is a wide stabilizer state, measured along its own letters."""
        if self._generators is None or not len(axes):
            return None
        if isinstance(self._trajectories, Trajectories) and self._trajectories.width <= _NARROW:
            return None
        turned = np.einsum("qka,sqa->sqk", self._letter_axes, axes)
        rounded = np.rint(turned)
        if np.abs(turned - rounded).max() >= 1e-12:
            return None
        distinct, kinds = distinct_rows(np.abs(rounded).argmax(axis=2) + 1)
        bits, shots_of = _reversed_and_sorted(rounded.sum(axis=2) < 0, kinds, shots)
        for letters, rows in zip(distinct, shots_of, strict=True):
            bits[rows] ^= sample_stabilizer_state(self._generators, letters, len(rows), rng)
        return bits

    @functools.cached_property
    def _vector(self) -> Array:
        return prepared(self._steps, range(self._size)).ravel()

    def _vector_work(self, settings: int) -> int:
        """As amplitude updates: two for each amplitude in each setting, and the calls' overhead."""
        return settings * (10_000 + (2 << self._size))

    def _from_vector(
        self,
        settings: Array,
        shots_of: list[Array],
        bits: Array,
        rng: np.random.Generator,
        max_work: float,
    ) -> None:
        """Add each setting's outcomes to its rows of `bits`, modulo 2."""
        if (work := self._vector_work(len(settings))) > max_work:
            raise LimitError(
                f"{len(settings):,} settings on a vector of {self._size} qubits take {work:.1e} "
                f"amplitude updates, past the limit of {max_work:.0e}; use fewer settings"
            )
        starts = range(0, len(settings), _SETTINGS_AT_ONCE)
        for start in progress(starts, "Simulating settings", len(starts)):
            part = slice(start, start + _SETTINGS_AT_ONCE)
            draws = [rng.random(len(rows)) for rows in shots_of[part]]
            outcomes = _outcomes(self._vector, settings[part].reshape(-1, self._size, 3), draws)
            for rows, found in zip(shots_of[part], outcomes, strict=True):
                bits[rows] ^= (found[:, None] >> np.arange(self._size)[::-1] & 1).astype(np.uint8)


def _outcomes(vector: Array, axes: Array, draws: list[Array]) -> list[Array]:
    """For each setting, the outcomes that its uniform draws stand for, as numbers."""
    outcomes = list(draws)

    def look_up(turned: Array, batch: slice) -> None:
        all_limits = overlaps(turned, turned).cumsum(axis=1, dtype=float)
        for setting, limits in enumerate(all_limits, start=batch.start):
            outcomes[setting] = limits.searchsorted(draws[setting] * limits[-1], side="right")

    # In single precision, impossible outcomes have a chance of about 10⁻¹³ together.
    Rotations(axes, np.float32).visit(vector, look_up)
    return outcomes


def _reversed_and_sorted(reverse: Array, kinds: Array, shots: Array) -> tuple[Array, list[Array]]:
    """A 1 for each shot and qubit whose axis is reversed, and the shots of each kind of setting.

    Settings of one kind differ only by reversed axes, so they are simulated as one.
    """
    of_shot = np.repeat(kinds, shots)
    ends = np.bincount(of_shot, minlength=kinds.max() + 1).cumsum()
    shots_of = np.split(np.argsort(of_shot, kind="stable"), ends[:-1])
    return np.repeat(reverse.astype(np.uint8), shots, axis=0), shots_of
