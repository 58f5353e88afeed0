"""Measuring an operator with settings that span it, along whatever axes they have.

On a set of qubits, a setting's parity has the mean of the tensor product of its axes. A term on
those qubits that is a combination of such products is the same combination of parities. Of all
such combinations, least squares finds the one that varies least on the fully mixed state. It
depends on the settings and their shot numbers alone, and what it misses is charged as error.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import attrs
import numpy as np

from genstab.algebra._table import Array, PauliTable
from genstab.algebra._tensor import kronecker
from genstab.measurement._schedule import Schedule
from genstab.verdict.criteria._dense import pauli_weights, support_of
from genstab.verdict.criteria._observable import Lookup, Observable, Part
from genstab.verdict.criteria._rounding import ROUNDING

MAX_SPANNED_QUBITS = 6
"""The most qubits in one term. Random axes need 3ᵏ settings to span k qubits."""

_MOST_MISSED = 1e-2
"""Settings span a term if they miss no more than this share of it, as rounded axes may."""

_FEWEST_SHOTS = 1e-2
"""A direction that all settings together measure with less than this many shots is left out."""

_Qubits = tuple[int, ...]


class ParitySpan:
    """What the parities of settings [setting, qubit, 3] measure, among the 3ᵏ strings without I."""

    def __init__(self, axes: Array, shots: Array) -> None:
        self._shots = shots
        self._products = kronecker(axes.swapaxes(0, 1)[:, :, None])[:, 0]
        strengths, basis = np.linalg.eigh(self._products.T @ (shots[:, None] * self._products))
        kept = strengths > max(_FEWEST_SHOTS, 1e-12 * strengths[-1])
        self._strengths, self._basis = strengths[kept], basis[:, kept]

    def equivalent_shots(self) -> Array:
        """For each string, the shots along its own axes that would measure it as well; or 0."""
        squares = self._basis**2
        is_spanned = squares.sum(axis=1) > 1 - (_MOST_MISSED / 10) ** 2
        return np.asarray(1 / np.where(is_spanned, squares @ (1 / self._strengths), np.inf))

    def fit(self, strings: Array) -> tuple[Array, Array]:
        """A weight for each setting's mean parity, and what those miss of the strings' weights."""
        dual = self._basis @ (strings @ self._basis / self._strengths)
        weights = self._shots * (self._products @ dual)
        return weights, strings - weights @ self._products


def spanned(cost: Observable, schedule: Schedule) -> Observable | None:
    """A cost on a few qubits as scores for all the settings; None if they do not span it."""
    if len(qubits := support_of(cost)) > MAX_SPANNED_QUBITS:
        return None
    weights = pauli_weights(cost, qubits)
    letters = np.indices([4] * len(qubits), np.uint8).reshape(len(qubits), -1).T
    table = PauliTable.from_dense(letters[1:], weights[1:], qubits, cost.table.num_qubits)
    parts, error, _ = _scores(table, schedule)
    if error > _MOST_MISSED * np.abs(weights[1:]).sum():
        return None
    error += cost.table.error + _rounding(cost.table.coefficients, cost.parts)
    return Observable.of_parts(cost.table.num_qubits, parts, float(weights[0]), error)


def with_spanned_terms(terms: Observable, schedule: Schedule) -> Observable:
    """Pauli terms in the laboratory's letters, with scores for those that are only spanned."""
    table = terms.table
    lacking = ~schedule.in_frames(None).measures(table) & (table.weights <= MAX_SPANNED_QUBITS)
    if not lacking.any():
        return terms
    parts, error, served = _scores(table.take(np.flatnonzero(lacking)), schedule)
    if not served.all():
        # The others stay as terms, so that a refusal can name them.
        lacking[lacking] = served
        parts, error, _ = _scores(table.take(np.flatnonzero(lacking)), schedule)
    rest = attrs.evolve(table.take(np.flatnonzero(~lacking)), error=table.error + error)
    return Observable(terms.constant, rest, parts=(*terms.parts, *parts))


def _scores(table: PauliTable, schedule: Schedule) -> tuple[tuple[Lookup, ...], float, Array]:
    """Scores that measure the terms as nearly as the settings can.

    Returns:
        The scores; a bound on the norm of the operator that they miss; and for each row, whether
        it is spanned, alone or together with the other terms on its qubits.
    """
    rows_on: dict[_Qubits, list[int]] = defaultdict(list)
    for row in np.flatnonzero(table.coefficients).tolist():
        rows_on[tuple(table.qubits[table.indptr[row] : table.indptr[row + 1]].tolist())].append(row)
    parities, error, served = {}, 0.0, np.ones(len(table), dtype=bool)
    for qubits, rows in rows_on.items():
        letters = table.take(np.array(rows)).letters.reshape(len(rows), -1).astype(int)
        places = (letters - 1) @ 3 ** np.arange(len(qubits))[::-1]
        strings = np.bincount(places, table.coefficients[rows], 3 ** len(qubits))
        span = ParitySpan(schedule.axes[:, qubits], schedule.shots)
        parities[qubits], rest = span.fit(strings)
        error += float(np.abs(rest).sum())
        if np.linalg.norm(rest) > _MOST_MISSED * np.abs(strings[places]).min():
            served[rows] = span.equivalent_shots()[places] > 0
    parts = tuple(
        part
        for tile, members in _tiles(list(parities))
        for part in _lookups(tile, {qubits: parities[qubits] for qubits in members}, schedule)
    )
    return parts, error + _rounding(table.coefficients, parts), served


def _tiles(supports: list[_Qubits]) -> Iterator[tuple[_Qubits, list[_Qubits]]]:
    """Neighbouring supports share a table, since the work of scoring goes by the tables."""
    tile: set[int] = set()
    members: list[_Qubits] = []
    for qubits in sorted(supports):
        if len(tile.union(qubits)) > MAX_SPANNED_QUBITS:
            yield tuple(sorted(tile)), members
            tile, members = set(), []
        tile.update(qubits)
        members.append(qubits)
    if members:
        yield tuple(sorted(tile)), members


def _lookups(tile: _Qubits, parities: dict[_Qubits, Array], schedule: Schedule) -> Iterator[Lookup]:
    """A table for each way in which the settings read these qubits."""
    distinct, kind = np.unique(schedule.axes[:, tile], axis=0, return_inverse=True)
    signs = 1.0 - 2 * np.indices([2] * len(tile))
    tables = sum(
        np.multiply.outer(
            np.bincount(kind, weights), signs[[tile.index(q) for q in qubits]].prod(axis=0)
        )
        for qubits, weights in parities.items()
    )
    for axes, table in zip(distinct, np.asarray(tables), strict=True):
        if table.any():
            # A parity that holds a qubit which was not read has no weight.
            yield Lookup.where_read(np.array(tile), axes, table)


def _rounding(coefficients: Array, parts: tuple[Part, ...]) -> float:
    largest = sum(np.abs(part.values).max() for part in parts)
    return ROUNDING * float(np.abs(coefficients).sum() + largest)
