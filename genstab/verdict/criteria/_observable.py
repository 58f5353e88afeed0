"""An operator as things that one shot can give.

An outcome is a bit: 0 for the eigenvalue +1 along the qubit's axis, and 1 for −1. Each term and
each part is averaged over all the shots that measure it, so an observable does not say which
settings to take. Its arrays are read-only, since a certificate is checked against them just once.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TypeAlias

import attrs
import numpy as np

from genstab.algebra._table import Array, PauliTable
from genstab.measurement._schedule import Schedule


@attrs.frozen(eq=False)
class Lookup:
    """A value for each outcome of some qubits, each measured along one axis.

    Attributes:
        qubits: Distinct qubits, in any order.
        axes: [qubit, 3]: a unit vector for each, as the laboratory sees it.
        values: One for each outcome, the first qubit most significant; or one for each row of
            `outcomes`. Readout correction of up to 20 qubits works on the whole table, and of
            more on each row in turn.
        outcomes: [row, qubit]: the distinct outcomes that have a value. All others have 0.
        moments: A guess of the value's mean and variance on the noisy target. It steers the
            spread of shots and the bets, and cannot make a bound false.
    """

    qubits: Array
    axes: Array
    values: Array
    outcomes: Array | None = None
    moments: tuple[float, float] | None = None

    @classmethod
    def where_read(cls, qubits: Array, axes: Array, table: Array) -> Lookup:
        """From a table with an index for each qubit, of which those with no axis are left out."""
        read = np.asarray(axes.any(axis=1))
        values = table[tuple(slice(None) if is_read else 0 for is_read in read)].ravel()
        return cls(qubits[read], axes[read], values)


@attrs.frozen(eq=False)
class ByWeight:
    """A value for each number of ones, 0 to k, among k qubits. Attributes are as for `Lookup`."""

    qubits: Array
    axes: Array
    values: Array
    moments: tuple[float, float] | None = None


Part: TypeAlias = Lookup | ByWeight


@attrs.frozen(eq=False, slots=False)
class Observable:
    """constant + Σ coefficient·parity·filter + Σ coefficient·(rotated parity) + Σ parts.

    Attributes:
        table: The parities, as Pauli strings in `frames`. Its `error` bounds the operator norm
            of all that is left out of the whole observable, and is charged to every estimate.
        filters: Strings that one setting measures together. A filter is 1 on a shot in which
            each string's outcome equals its coefficient, and 0 on any other.
        filter_of: For each row of `table`, the index of its filter, or −1.
        rotated: Coefficients of the parity of all qubits, each with an axis for every qubit.
        parts: Other functions of the outcomes.
        frames: [qubit, letter, 3]: three orthonormal axes for X, Y and Z; None for the
            laboratory's own.
    """

    constant: float
    table: PauliTable
    filters: tuple[PauliTable, ...] = ()
    filter_of: Array = attrs.field(
        default=attrs.Factory(lambda self: np.full(len(self.table), -1), takes_self=True)
    )
    rotated: tuple[tuple[float, Array], ...] = ()
    parts: tuple[Part, ...] = ()
    frames: Array | None = None

    def __attrs_post_init__(self) -> None:
        _lock(self)

    @classmethod
    def of_parts(
        cls, num_qubits: int, parts: tuple[Part, ...], constant: float = 0, error: float = 0
    ) -> Observable:
        """With no Pauli terms."""
        empty = attrs.evolve(PauliTable.stack(num_qubits, []), error=error)
        return cls(constant, empty, parts=parts)

    def affine(self, scale: float, shift: float) -> Observable:
        """scale·self + shift."""
        table = _times(scale, self.table)
        parts = tuple(
            attrs.evolve(
                part,
                values=scale * part.values,
                moments=part.moments and (scale * part.moments[0], scale**2 * part.moments[1]),
            )
            for part in self.parts
        )
        rotated = tuple((scale * weight, axes) for weight, axes in self.rotated)
        constant = scale * self.constant + shift
        return attrs.evolve(self, constant=constant, table=table, rotated=rotated, parts=parts)

    @functools.cached_property
    def needs(self) -> PauliTable:
        """For each row, the letters that a setting must have to give it."""
        if not self.filters:
            return self.table
        parts = [self.table.take(np.flatnonzero(self.filter_of < 0))]
        for index, checks in enumerate(self.filters):
            rows = self.table.take(np.flatnonzero(self.filter_of == index))
            letters = rows.dense()
            letters[:, checks.qubits] = checks.letters
            parts.append(PauliTable.from_dense(letters, rows.coefficients))
        return PauliTable.stack(self.table.num_qubits, parts)


@attrs.frozen(eq=False)
class Draws:
    """constant + the mean of a Pauli term that is drawn at random, again and again.

    The operator is the mean over the draw, so the independent unit is the draw and not the shot.

    Attributes:
        terms: One row for each draw, in `frames`, repeats and identities included.
        settings: For each draw, the index in the schedule of the setting that was taken for it.
            Draws that share a setting have its shots split among them at random.
        largest: A bound on the coefficient of any term that could have been drawn.
        frames: As for `Observable`.
    """

    constant: float
    terms: PauliTable
    settings: Array
    largest: float = 1.0
    frames: Array | None = None

    def __attrs_post_init__(self) -> None:
        _lock(self)

    def affine(self, scale: float, shift: float) -> Draws:
        """scale·self + shift."""
        constant, largest = scale * self.constant + shift, abs(scale) * self.largest
        return attrs.evolve(
            self, constant=constant, terms=_times(scale, self.terms), largest=largest
        )


def arrays_of(cost: Observable | Draws) -> Iterator[Array]:
    """Every array that the cost's value depends on."""
    arrays: list[Array | None] = [cost.frames]
    if isinstance(cost, Draws):
        tables = [cost.terms]
        arrays.append(cost.settings)
    else:
        tables = [cost.table, *cost.filters]
        arrays += [cost.filter_of, *(axes for _, axes in cost.rotated)]
        for part in cost.parts:
            arrays += [part.qubits, part.axes, part.values]
            if isinstance(part, Lookup):
                arrays.append(part.outcomes)
    for table in tables:
        arrays += [table.indptr, table.qubits, table.letters, table.coefficients]
    return (array for array in arrays if array is not None)


def _lock(cost: Observable | Draws) -> None:
    for array in arrays_of(cost):
        array.setflags(write=False)


def _times(scale: float, table: PauliTable) -> PauliTable:
    return attrs.evolve(
        table, coefficients=scale * table.coefficients, error=abs(scale) * table.error
    )


def unmeasured(observable: Observable, schedule: Schedule) -> tuple[PauliTable, list[Array]]:
    """The Pauli terms, and the rotated settings, that the schedule lacks."""
    rows = np.flatnonzero(~schedule.in_frames(observable.frames).measures(observable.needs))
    lacking = [axes for _, axes in observable.rotated if not len(schedule.along(axes).settings)]
    return observable.needs.take(rows), lacking


def is_measured(observable: Observable | None, schedule: Schedule) -> bool:
    return (
        observable is not None
        and not any(len(lack) for lack in unmeasured(observable, schedule))
        and all(len(schedule.along(part.axes, part.qubits).settings) for part in observable.parts)
    )
