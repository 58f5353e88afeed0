"""The random events of a trajectory, drawn by Born's rule for a whole batch of shots.

`front` is the batch's amplitudes as [the event's qubits, the other qubits, column].
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from genstab.algebra._table import Array


class Batch(NamedTuple):
    amplitudes: Array
    shots: Array
    column: Array | None  # of each shot; None once every shot has its own


_Columns = Array | slice
_Collapse = Callable[[_Columns, _Columns], Array]
"""Gives the states after an event, from old columns and one shot for each new column."""


def apply(matrix: Array, front: Array) -> Array:
    result: Array = (matrix @ front.reshape(len(front), -1)).reshape(-1, front.shape[-1])
    return result


def _norms(amplitudes: Array) -> Array:
    """The squared length of each column."""
    parts = np.ascontiguousarray(amplitudes).view(float)
    squares = np.einsum("ac,ac->c", parts, parts)
    norms: Array = squares[::2] + squares[1::2]
    return norms


def _columns(array: Array, which: _Columns) -> Array:
    # Unlike indexing, `take` leaves the columns as the fastest axis.
    return array[..., which] if isinstance(which, slice) else array.take(which, axis=-1)


class Meter:
    """A noisy one-qubit measurement, as a sharp one followed by a classical error.

    b + v·σ is measured along v, with result s = ±1, and reported as +1 with probability
    (1 + b + s|v|)/2. An event is 2·(index of the observable) + (1 if s = -1).
    """

    def __init__(self, observables: Array, choice: Array) -> None:
        shift, x, y, z = observables.T
        polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        cos, sin, phase = np.cos(polar / 2), np.sin(polar / 2), np.exp(-1j * azimuth)
        length = np.sqrt(x * x + y * y + z * z)
        self._choice = choice
        self._z, self._xy = np.cos(polar), 2 * np.sin(polar) * phase
        self._bra0 = np.column_stack([cos, sin]).ravel()
        self._bra1 = np.column_stack([sin * phase, -cos * phase]).ravel()
        self._reads_one = np.column_stack([1 - shift - length, 1 - shift + length]).ravel() / 2
        self._sharp = np.abs(self._reads_one.reshape(-1, 2) - [0, 1]).max() < 1e-14

    def measure(
        self, front: Array, batch: Batch, setting: Array, rng: np.random.Generator
    ) -> tuple[Array, _Collapse]:
        zero, one = _norms(front[0]), _norms(front[1])
        cross = np.einsum("ac,ac->c", front[0].conj(), front[1])
        if batch.column is not None:
            zero, one, cross = zero[batch.column], one[batch.column], cross[batch.column]
        basis = self._choice[setting]
        total = zero + one
        plus = (total + self._z[basis] * (zero - one) + (self._xy[basis] * cross).real) / 2
        minus = rng.random(len(basis)) * total >= plus
        events = 2 * basis + minus

        def collapse(parents: _Columns, shots: _Columns) -> Array:
            scale = 1 / np.sqrt(np.abs(total[shots] * minus[shots] - plus[shots]))
            old = _columns(front, parents)
            new: Array = old[0] * (self._bra0[events[shots]] * scale)
            new += old[1] * (self._bra1[events[shots]] * scale)
            return new

        return events, collapse

    def report(self, events: Array, rng: np.random.Generator) -> Array:
        return events & 1 if self._sharp else rng.random(len(events)) < self._reads_one[events]


def jump(
    kraus: Array, front: Array, batch: Batch, rng: np.random.Generator
) -> tuple[Array, _Collapse]:
    """Draw a Kraus operator for each shot. Only shots that miss the first weigh the others."""
    usual = apply(kraus[0], front)
    chance = _norms(usual)
    usual *= 1 / np.sqrt(np.where(chance > 0, chance, 1))
    column = np.arange(len(chance)) if batch.column is None else batch.column
    jumped = np.flatnonzero(rng.random(len(column)) >= chance[column])
    events = np.zeros(len(column), dtype=np.intp)
    if len(jumped):
        parents, inverse = np.unique(column[jumped], return_inverse=True)
        states = front.transpose(2, 0, 1)[parents]
        densities = (states.conj() @ states.mT).reshape(len(parents), -1)
        effects = (kraus[1:].conj().mT @ kraus[1:]).reshape(len(kraus) - 1, -1)
        limits = np.maximum((densities @ effects.T).real, 0).cumsum(axis=1)[inverse]
        draws = rng.random(len(jumped)) * limits[:, -1]
        events[jumped] = 1 + (limits[:, :-1] <= draws[:, None]).sum(axis=1)
        # Where the others have no weight at all, only rounding made the shot miss the first.
        events[jumped[limits[:, -1] == 0]] = 0

    def collapse(parents: _Columns, shots: _Columns) -> Array:
        new = _columns(usual, parents)
        if len(odd := np.flatnonzero(events[shots])):
            old = front.transpose(2, 0, 1)[column[shots][odd]]
            moved = (kraus[events[shots][odd]] @ old).reshape(len(odd), -1)
            new[:, odd] = (moved / np.linalg.norm(moved, axis=1, keepdims=True)).T
        return new

    return events, collapse


def split(
    batch: Batch, events: Array, collapse: _Collapse, capacity: int
) -> list[Callable[[], Batch]]:
    """The batches after an event, each built only when its turn comes."""
    shots, column = batch.shots, batch.column
    if column is None:
        return [lambda: Batch(collapse(slice(None), slice(None)), shots, None)]
    histories = column * (events.max() + 1) + events
    order = np.argsort(histories, kind="stable")
    bounds = np.append(np.flatnonzero(np.diff(histories[order], prepend=-1)), len(order))
    shared = 4 * (len(bounds) - 1) < 3 * len(order)
    if not shared:
        bounds = np.arange(len(order) + 1)

    def piece(edges: Array) -> Batch:
        leaders = order[edges[:-1]]
        columns = np.repeat(np.arange(len(leaders)), np.diff(edges)) if shared else None
        members = shots[order[edges[0] : edges[-1]]]
        return Batch(collapse(column[leaders], leaders), members, columns)

    count = len(bounds) - 1
    pieces = -(-count // capacity)
    cuts = [bounds[i * count // pieces : (i + 1) * count // pieces + 1] for i in range(pieces)]
    # The piece with most shots runs last, so at most log2(shots) parents wait in memory.
    return [partial(piece, edges) for edges in sorted(cuts, key=lambda e: e[0] - e[-1])]
