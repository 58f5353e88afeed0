"""Settings with their shot numbers, indexed by what they measure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._settings import Setting, bloch_vectors
from genstab.algebra._table import Array, PauliTable
from genstab.states._projectors import Expression
from genstab.states._state import State

AXIS_SLACK = 1e-3
"""An axis this close to the one that a term needs measures it. The bound pays for the distance."""
MAX_MATCHES = 4 * 10**10
"""The most terms times settings that are compared."""
_WORDS_AT_ONCE = 1 << 21


def _packed(flags: Array) -> Array:
    """Booleans along the last axis, as 64-bit words."""
    data = np.packbits(flags, axis=-1, bitorder="little")
    padding = [(0, 0)] * (data.ndim - 1) + [(0, -data.shape[-1] % 8)]
    return np.ascontiguousarray(np.pad(data, padding)).view("<u8")


def _nearest(axes: Array, frames: Array) -> tuple[Array, Array, Array]:
    """For each axis: the nearest of its qubit's three, whether it is reversed, and how far off."""
    overlap = np.einsum("sqa,qla->sql", axes, frames)
    nearest = np.abs(overlap).argmax(axis=2)
    against = np.take_along_axis(overlap, nearest[..., None], axis=2) < 0
    wanted = frames[np.arange(len(frames)), nearest] * (1 - 2.0 * against)
    return nearest, against[..., 0], np.linalg.norm(axes - wanted, axis=2)


class Schedule:
    """What was measured and how often. It knows nothing of the outcomes.

    Attributes:
        reading: The state, with just those frames that the settings follow.
        axes: [setting, qubit]: the Bloch vector.
        letters: [setting, qubit]: the letter that the axis measures, before the frames, or 0.
        reversed: [setting, qubit]: whether the axis points against that letter's.
        slack: For each qubit, the largest distance between an axis and its letter's.
    """

    def __init__(self, state: State, settings: Sequence[Setting], shots: Sequence[int]) -> None:
        for setting in (s for s in settings if len(s) != state.num_qubits):
            raise GenstabError(
                f"a setting has {len(setting)} qubits and the state {state.num_qubits}; "
                "use the state that was measured"
            )
        self.state, self.settings = state, tuple(settings)
        self.shots = np.array(shots, dtype=np.int64)
        self.axes = np.array(list(map(bloch_vectors, settings))).reshape(-1, state.num_qubits, 3)
        self.reading = state
        nearest, self.reversed, distance = _nearest(self.axes, state._form.axes)
        if state._form.has_frames:
            # Tomography ignores the state's last rotations, which then go into the terms instead.
            plain = _nearest(self.axes, np.tile(np.eye(3), (state.num_qubits, 1, 1)))[2]
            fits = (plain <= AXIS_SLACK).sum(axis=0) > (distance <= AXIS_SLACK).sum(axis=0)
            if fits.any():
                self.reading = state._unframed(np.flatnonzero(fits).tolist())
                nearest, self.reversed, distance = _nearest(self.axes, self.reading._form.axes)
        close = (distance <= AXIS_SLACK) & (self.shots > 0)[:, None]
        self.letters = np.where(close, nearest + 1, 0).astype(np.uint8)
        self.slack = (distance * close).max(axis=0, initial=0)
        self._having = _packed(self.letters.T[:, None] == np.arange(4)[:, None])
        self._taken = _packed(self.shots > 0)

    def __len__(self) -> int:
        return len(self.settings)

    def read(self, expression: Expression) -> Expression:
        """The expression, such that its terms come out in the letters of these settings."""
        return Expression(self.reading, expression._terms)

    def _words(self, table: PauliTable) -> Iterator[tuple[Array, Array]]:
        """Some rows at a time, each with one bit for every setting that measures it."""
        if len(table) * len(self) > MAX_MATCHES:
            raise LimitError(
                f"{len(table):,} terms in {len(self):,} settings are past the limit of "
                f"{MAX_MATCHES:.0e} pairs; allow fewer settings"
            )
        weights = table.weights
        for weight in np.unique(weights):
            rows = np.flatnonzero(weights == weight)
            pieces = 1 + len(rows) * weight * len(self._taken) // _WORDS_AT_ONCE
            for part in np.array_split(rows, min(pieces, len(rows))):
                entries = table.indptr[part] + np.arange(weight)[:, None]
                words = self._having[table.qubits[entries], table.letters[entries]]
                yield part, np.bitwise_and.reduce(words, axis=0) & self._taken

    def measures(self, table: PauliTable) -> Array:
        """For each row, whether some setting measures it."""
        found = np.zeros(len(table), dtype=bool)
        for rows, words in self._words(table):
            found[rows] = words.any(axis=1)
        return found

    def matches(self, table: PauliTable) -> tuple[Array, Array]:
        """Every pair of a row and a setting that measures it."""
        all_rows, all_settings = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        for rows, words in self._words(table):
            row, word = np.nonzero(words)
            flags = np.unpackbits(words[row, word].view(np.uint8), bitorder="little")
            hit, bit = np.divmod(np.flatnonzero(flags), 64)
            all_rows.append(rows[row[hit]].astype(np.int32))
            all_settings.append((64 * word[hit] + bit).astype(np.int32))
        return np.concatenate(all_rows), np.concatenate(all_settings)

    def along(self, axes: Array) -> tuple[Array, Array, float]:
        """The settings with these axes up to signs, each one's overall sign, and the distance."""
        candidates = np.flatnonzero(self.shots > 0)
        for qubit in (0, -1):
            candidates = candidates[np.abs(self.axes[candidates, qubit] @ axes[qubit]) > 0.999]
        signs = np.sign(np.einsum("sqa,qa->sq", self.axes[candidates], axes))
        distance = np.linalg.norm(self.axes[candidates] - signs[..., None] * axes, axis=2)
        close = distance.max(axis=1) <= AXIS_SLACK
        total = float(distance[close].sum(axis=1).max(initial=0))
        return candidates[close], signs[close].prod(axis=1), total
