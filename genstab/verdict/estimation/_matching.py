"""Which settings measure each term and part of an observable."""

from __future__ import annotations

import functools

import numpy as np
from scipy import sparse

from genstab.algebra._table import Array, PauliTable
from genstab.measurement._schedule import Schedule
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.estimation._exact import distributions
from genstab.verdict.estimation._parts import value_range


def acts_on(table: PauliTable) -> sparse.csr_array:
    """[row, qubit]: 1 where the row acts."""
    shape = len(table), table.num_qubits
    return sparse.csr_array((np.ones(len(table.qubits)), table.qubits, table.indptr), shape)


class Matching:
    """Pairs of a term and a setting that measures it, in the order of the settings.

    Attributes:
        schedule: In the observable's frames.
        table: The observable's terms, and then one on all qubits for each rotated parity.
        rows: The term of each pair.
        settings: The setting of each pair.
        signs: The sign with which the setting gives the term.
        starts: Where each setting's pairs begin, and where the last ends.
        parts: For each of the observable's parts, the settings that measure it.
        complete: Whether everything is measured. Nothing else has a meaning otherwise.
        error: A bound on the bias from rounding and from axes that are slightly off.
    """

    def __init__(self, observable: Observable, schedule: Schedule) -> None:
        self.observable, needs = observable, observable.needs
        self.schedule = schedule = schedule.in_frames(observable.frames)
        rows, settings = schedule.matches(needs)
        signs = np.ones(len(rows), dtype=np.int8)
        drift = np.bincount(needs.rows, schedule.slack[needs.qubits], len(needs))
        self.error = observable.table.error + float(np.abs(needs.coefficients) @ drift)
        for row, (coefficient, axes) in enumerate(observable.rotated, start=len(needs)):
            found, against, distance = schedule.along(axes)
            rows, settings = np.append(rows, [row] * len(found)), np.append(settings, found)
            signs = np.append(signs, (-1.0) ** (against ^ schedule.reversed[found]).sum(axis=1))
            self.error += abs(coefficient) * distance
        self.parts = [schedule.along(part.axes, part.qubits) for part in observable.parts]
        for part, found_for in zip(observable.parts, self.parts, strict=True):
            self.error += float(np.ptp(value_range(part))) / 2 * found_for.distance
        self.table = self._with_rotated(observable.table)
        self.filter_of = np.append(observable.filter_of, np.full(len(observable.rotated), -1))
        order = np.argsort(settings.astype(np.min_scalar_type(len(schedule))), kind="stable")
        self.rows = rows.astype(np.int32, copy=False).take(order)
        self.signs = signs.take(order) if observable.rotated else signs
        self.settings = settings.astype(np.int32, copy=False).take(order)
        self.starts = np.searchsorted(self.settings, np.arange(len(schedule) + 1))
        self.complete = bool(np.bincount(self.rows, minlength=len(self.table)).all()) and all(
            len(found.settings) for found in self.parts
        )

    def _with_rotated(self, table: PauliTable) -> PauliTable:
        if not (rotated := self.observable.rotated):
            return table
        letters = np.ones((len(rotated), table.num_qubits), np.uint8)
        whole = PauliTable.from_dense(letters, np.array([weight for weight, _ in rotated]))
        return PauliTable.stack(table.num_qubits, [table, whole])

    @functools.cached_property
    def used(self) -> Array:
        """For each setting, whether it measures anything."""
        used = np.diff(self.starts) > 0
        for found in self.parts:
            used[found.settings] = True
        return used

    @functools.cached_property
    def parts_in(self) -> list[list[tuple[int, Array]]]:
        """For each setting, the parts that it measures, each with the qubits that it reverses."""
        listed: list[list[tuple[int, Array]]] = [[] for _ in range(len(self.schedule))]
        for index, found in enumerate(self.parts):
            for setting, against in zip(found.settings.tolist(), found.reversed, strict=True):
                listed[setting].append((index, against))
        return listed

    @functools.cached_property
    def acts(self) -> sparse.csr_array:
        """[term or part, qubit]: 1 where its value depends on the outcome."""
        table, parts = self._with_rotated(self.observable.needs), self.observable.parts
        qubits = np.concatenate([table.qubits, *(part.qubits for part in parts)])
        sizes = np.array([len(part.qubits) for part in parts], dtype=int)
        starts = np.append(table.indptr, table.indptr[-1] + np.cumsum(sizes))
        shape = len(starts) - 1, table.num_qubits
        return sparse.csr_array((np.ones(len(qubits)), qubits, starts), shape)

    @functools.cached_property
    def masks(self) -> tuple[Array, Array]:
        """For each pair, on a few qubits: the term as a mask on outcomes, and its axes' sign."""
        table, places = self.table, 1 << np.arange(self.table.num_qubits)[::-1]
        masks = np.bincount(table.rows, places[table.qubits], len(table)).astype(int)[self.rows]
        turned = np.bitwise_count(masks & (self.schedule.reversed @ places)[self.settings]) & 1
        return masks, 1 - 2.0 * turned

    @functools.cached_property
    def ideal(self) -> Array:
        """[setting, outcome]: the chances on the target, on a few qubits."""
        return distributions(self.schedule.state.vector(), self.schedule.axes)
