"""Settings with their shot numbers, indexed by what they measure."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._settings import Setting, bloch_vectors
from genstab.algebra._table import Array, PauliTable
from genstab.states._form import form_of
from genstab.states._projectors import Expression, products_of
from genstab.states._state import State, unframed

AXIS_SLACK = 1e-3
"""An axis this close to the one that a term needs measures it. The bound pays for the distance."""
MAX_MATCHES = 4 * 10**10
"""The most terms times settings that are compared."""
_WORDS_AT_ONCE = 1 << 19
_MOST_SCANNED = 200
"""With more settings than this, an index by their axes is quicker than a scan for each table."""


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


def _up_to_signs(axes: Array) -> Array:
    """Equal for axes that differ only by rounding and reversal, but for rare near misses."""
    signs = np.sign(axes @ np.sqrt([2, 3, 5]))  # No usual axis is at right angles to this.
    return np.asarray((axes * signs[..., None]).round(9) + 0.0)


class Matches(NamedTuple):
    """Settings that measure along given axes.

    Attributes:
        reversed: [setting, qubit]: whether the setting's axis points against the given one.
        distance: The most by which the axes of one setting are off, summed over the qubits.
    """

    settings: Array
    reversed: Array
    distance: float


class Schedule:
    """What was measured and how often. It knows nothing of the outcomes.

    The attributes below are promised, and the methods serve genstab's own kinds. Their letters are
    X, Y and Z in some frames, which are three axes on each qubit: those of `reading` by default.

    Attributes:
        state: The target.
        settings: As in a plan, or with I where a qubit was not read.
        shots: The number taken in each.
        axes: [setting, qubit]: the Bloch vector, or zeros where the qubit was not read.

    >>> import genstab as gs
    >>> schedule = gs.designs.Schedule(gs.states.ghz(2), ["XX", "ZZ"], [100, 300])
    >>> schedule.shots.tolist(), schedule.axes[1, 0].tolist()
    ([100, 300], [0.0, 0.0, 1.0])
    """

    def __init__(
        self,
        state: State,
        settings: Sequence[Setting],
        shots: Sequence[int] | Array,
        frames: Array | None = None,
    ) -> None:
        for setting in (s for s in settings if len(s) != state.num_qubits):
            raise GenstabError(
                f"a setting has {len(setting)} qubits and the state {state.num_qubits}; "
                "use the state that was measured"
            )
        self.state, self.settings = state, tuple(settings)
        self.shots = np.array(shots, dtype=np.int64)
        self.axes = np.array(list(map(bloch_vectors, settings))).reshape(-1, state.num_qubits, 3)
        self._frames = frames
        self._reframed: dict[bytes, Schedule] = {}
        self._index: tuple[bytes, dict[bytes, list[int]]] = b"", {}
        self._taken = _packed(self.shots > 0)

    def __len__(self) -> int:
        return len(self.settings)

    @functools.cached_property
    def reading(self) -> State:
        """The state, with just those of its last rotations as frames that the settings follow."""
        state, form = self.state, form_of(self.state)
        if not form.has_frames:
            return state
        # Tomography ignores the state's last rotations, which then go into the terms instead.
        plain, own = (
            (_nearest(self.axes, frames)[2] <= AXIS_SLACK).sum(axis=0)
            for frames in (self._laboratory, form.axes)
        )
        return unframed(state, np.flatnonzero(plain > own).tolist()) if any(plain > own) else state

    @functools.cached_property
    def _laboratory(self) -> Array:
        return np.tile(np.eye(3), (self.state.num_qubits, 1, 1))

    @property
    def frames(self) -> Array:
        """[qubit, letter, 3]."""
        return form_of(self.reading).axes if self._frames is None else self._frames

    def in_frames(self, frames: Array | None) -> Schedule:
        """The same schedule with letters in these frames, or for None in the laboratory's.

        Args:
            frames: [qubit, letter, 3]: three orthonormal axes for each qubit.

        Returns:
            A schedule of the same settings and shots.
        """
        frames = self._laboratory if frames is None else frames
        if frames is self.frames or np.array_equal(frames, self.frames):
            return self
        if (key := frames.tobytes()) not in self._reframed:
            self._reframed[key] = Schedule(self.state, self.settings, self.shots, frames)
        return self._reframed[key]

    @functools.cached_property
    def _spelled(self) -> tuple[Array, Array, Array]:
        nearest, against, distance = _nearest(self.axes, self.frames)
        close = (distance <= AXIS_SLACK) & (self.shots > 0)[:, None]
        letters = np.where(close, nearest + 1, 0).astype(np.uint8)
        return letters, against, (distance * close).max(axis=0, initial=0)

    @property
    def letters(self) -> Array:
        """[setting, qubit]: the letter that the axis measures, or 0."""
        return self._spelled[0]

    @property
    def reversed(self) -> Array:
        """[setting, qubit]: whether the axis points against that letter's."""
        return self._spelled[1]

    @property
    def slack(self) -> Array:
        """For each qubit, the largest distance between an axis and its letter's."""
        return self._spelled[2]

    @functools.cached_property
    def _having(self) -> Array:
        """[4·qubit + letter]: a bit for each setting that has the letter there."""
        return np.concatenate(_packed(self.letters.T[:, None] == np.arange(4)[:, None]))

    def read(self, expression: Expression) -> Expression:
        """The expression, such that its terms come out in the letters of these settings.

        Args:
            expression: A polynomial in the state's projectors.

        Returns:
            The same polynomial on `reading`.
        """
        return Expression(self.reading, products_of(expression))

    def _words(self, table: PauliTable) -> Iterator[tuple[Array, Array]]:
        """Some rows at a time, each with one bit for every setting that measures it."""
        if len(table) * len(self) > MAX_MATCHES:
            raise LimitError(
                f"{len(table):,} terms in {len(self):,} settings are past the limit of "
                f"{MAX_MATCHES:.0e} pairs; allow fewer settings"
            )
        weights, having = table.weights, self._having
        for weight in np.unique(weights):
            rows = np.flatnonzero(weights == weight)
            pieces = 1 + len(rows) * max(weight, len(self._taken)) // _WORDS_AT_ONCE
            for part in np.array_split(rows, min(pieces, len(rows))):
                entries = table.indptr[part] + np.arange(weight)[:, None]
                words = np.tile(self._taken, (len(part), 1))
                for codes in 4 * table.qubits[entries] + table.letters[entries]:
                    words &= having.take(codes, axis=0)
                yield part, words

    def measures(self, table: PauliTable) -> Array:
        """For each row, whether some setting measures it.

        Args:
            table: Pauli strings in the letters of `frames`.

        Returns:
            A boolean for each row.

        Raises:
            LimitError: If there are too many pairs of a row and a setting to compare.
        """
        found = np.zeros(len(table), dtype=bool)
        for rows, words in self._words(table):
            found[rows] = words.any(axis=1)
        return found

    def matches(self, table: PauliTable) -> tuple[Array, Array]:
        """Every pair of a row and a setting that measures it.

        Args:
            table: Pauli strings in the letters of `frames`.

        Returns:
            The index of the row, and that of the setting, for each pair.

        Raises:
            LimitError: If there are too many pairs of a row and a setting to compare.
        """
        all_rows, all_settings = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        for rows, words in self._words(table):
            row, word = np.nonzero(words)
            flags = np.unpackbits(words[row, word].view(np.uint8), bitorder="little")
            places = np.flatnonzero(flags.view(bool)).astype(np.int32)
            all_rows.append(rows[row].astype(np.int32).take(places >> 6))
            all_settings.append((word << 6).astype(np.int32).take(places >> 6) | places & 63)
        return np.concatenate(all_rows), np.concatenate(all_settings)

    def _candidates(self, axes: Array, qubits: Array) -> Array:
        """Settings among which the nearest to these axes are."""
        if len(self) > _MOST_SCANNED:
            # Tables on the same qubits come one after another, so only the last index is kept.
            indexed, listed = self._index
            if indexed != qubits.tobytes():
                listed, rows = {}, _up_to_signs(self.axes[:, qubits])
                for setting in np.flatnonzero(self.shots > 0).tolist():
                    listed.setdefault(rows[setting].tobytes(), []).append(setting)
                self._index = qubits.tobytes(), listed
            if equal := listed.get(_up_to_signs(axes).tobytes()):
                return np.array(equal)
        found = np.flatnonzero(self.shots > 0)
        for place in (0, -1):
            found = found[np.abs(self.axes[found, qubits[place]] @ axes[place]) > 0.999]
        return found

    def along(self, axes: Array, qubits: Array | None = None) -> Matches:
        """The settings that have these axes, up to signs, on these qubits or else on all.

        Args:
            axes: [qubit, 3]: unit vectors.
            qubits: The qubit of each axis.

        Returns:
            The nearest settings that have shots, with their signs and their distance.
        """
        qubits = np.arange(len(axes)) if qubits is None else qubits
        found = self._candidates(axes, qubits)
        taken = self.axes[found[:, None], qubits]
        against = np.einsum("sqa,qa->sq", taken, axes) < 0
        distance = np.linalg.norm(taken - (1 - 2.0 * against[..., None]) * axes, axis=2)
        close = distance.max(axis=1) <= AXIS_SLACK
        # Settings that are much further off than the nearest would cost more than they add.
        close &= distance.sum(axis=1) <= 2 * distance[close].sum(axis=1).min(initial=np.inf) + 1e-9
        total = float(distance[close].sum(axis=1).max(initial=0))
        return Matches(found[close], against[close], total)
