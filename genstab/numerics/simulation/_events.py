"""The random events of a trajectory, drawn by Born's rule for a whole batch of shots.

`front` is the batch's amplitudes as [real or imaginary part, the event's qubits, the other qubits,
column]. Real arrays are several times quicker than complex ones in such thin products.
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


_AT_ONCE = 4096
"""BLAS takes products of up to about this many columns without first copying them."""


class KrausStep:
    """Kraus operators, the heaviest first. Columns need not have length 1, before or after."""

    def __init__(self, kraus: Array) -> None:
        self.kraus = kraus
        usual = kraus[0]
        self._usual = np.block([[usual.real, -usual.imag], [usual.imag, usual.real]])
        if len(kraus) > 1:
            effects = kraus.conj().mT @ kraus
            self._effects = effects.reshape(len(kraus), -1).T
            self._least_chance = np.linalg.eigvalsh(effects[0])[0]

    def apply(self, front: Array) -> Array:
        """The first operator on every column."""
        matrix = self._usual.astype(front.dtype, copy=False)
        old = front.reshape(matrix.shape[1], -1)
        new = np.empty((len(matrix), old.shape[1]), old.dtype)
        whole = old.shape[1] // _AT_ONCE * _AT_ONCE

        def stacked(rows: Array) -> Array:
            return rows[:, :whole].reshape(len(rows), -1, _AT_ONCE).swapaxes(0, 1)

        if whole:
            np.matmul(matrix, stacked(old), out=stacked(new))
        np.matmul(matrix, old[:, whole:], out=new[:, whole:])
        return new.reshape(2, -1, front.shape[-1])

    def jump(self, front: Array, batch: Batch, rng: np.random.Generator) -> tuple[Array, _Collapse]:
        """Draw an operator for each shot.

        A draw below the least chance that any state gives the first operator picks that one, so
        only the few other shots have their states weighed.
        """
        usual = self.apply(front)
        column = np.arange(front.shape[-1]) if batch.column is None else batch.column
        draws = rng.random(len(column))
        events = np.zeros(len(column), dtype=np.intp)
        if len(undecided := np.flatnonzero(draws >= self._least_chance)):
            parents, inverse = np.unique(column[undecided], return_inverse=True)
            states = _states(front, parents)
            densities = (states.conj() @ states.mT).reshape(len(parents), -1)
            limits = np.maximum((densities @ self._effects).real, 0).cumsum(axis=1)[inverse]
            events[undecided] = (limits[:, :-1] <= draws[undecided, None] * limits[:, -1:]).sum(1)

        def collapse(parents: _Columns, shots: _Columns) -> Array:
            new = _columns(usual, parents)
            if len(odd := np.flatnonzero(events[shots])):
                old = _states(front, column[shots][odd])
                moved = (self.kraus[events[shots][odd]] @ old).reshape(len(odd), -1)
                moved = (moved / np.linalg.norm(moved, axis=1, keepdims=True)).T
                new[0][:, odd], new[1][:, odd] = moved.real, moved.imag
            return new

        return events, collapse


def _states(front: Array, columns: Array) -> Array:
    """Complex amplitudes [column, the event's qubits, the other qubits]."""
    parts = front.transpose(3, 1, 2, 0)[columns]
    return np.ascontiguousarray(parts, dtype=float).view(complex)[..., 0]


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
        on_zero = np.column_stack([cos, sin]).ravel()
        on_one = np.column_stack([sin * phase, -cos * phase]).ravel()
        # [part after, part before and the qubit's bit, event]
        self._bras = np.array(
            [
                [on_zero, on_one.real, 0 * on_zero, -on_one.imag],
                [0 * on_zero, on_one.imag, on_zero, on_one.real],
            ]
        )
        self._reads_one = np.column_stack([1 - shift - length, 1 - shift + length]).ravel() / 2
        self._sharp = np.abs(self._reads_one.reshape(-1, 2) - [0, 1]).max() < 1e-14

    def measure(
        self, front: Array, batch: Batch, setting: Array, rng: np.random.Generator
    ) -> tuple[Array, _Collapse]:
        zero, one = np.einsum("isac,isac->sc", front, front).astype(float, copy=False)
        parts = np.einsum("iac,jac->ijc", front[:, 0], front[:, 1])
        cross = parts[0, 0] + parts[1, 1] + 1j * (parts[0, 1] - parts[1, 0])
        if batch.column is not None:
            zero, one, cross = zero[batch.column], one[batch.column], cross[batch.column]
        basis = self._choice[setting]
        total = zero + one
        plus = (total + self._z[basis] * (zero - one) + (self._xy[basis] * cross).real) / 2
        minus = rng.random(len(basis)) * total >= plus
        events = 2 * basis + minus

        def collapse(parents: _Columns, shots: _Columns) -> Array:
            scale = 1 / np.sqrt(np.abs(total[shots] * minus[shots] - plus[shots]))
            bras = (self._bras.take(events[shots], axis=2) * scale).astype(front.dtype, copy=False)
            old = _columns(front, parents)
            new: Array = np.einsum("okc,kac->oac", bras, old.reshape(4, *old.shape[2:]))
            return new

        return events, collapse

    def report(self, events: Array, rng: np.random.Generator) -> Array:
        return events & 1 if self._sharp else rng.random(len(events)) < self._reads_one[events]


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
