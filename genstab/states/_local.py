"""Telling equal local problems apart from others, so that each is solved once."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from genstab.algebra._table import Array, PauliTable
from genstab.gates._cone import relabelled
from genstab.states._form import Form


@attrs.frozen(eq=False)
class Neighbourhood:
    """Some generators, and the gates that they meet.

    Attributes:
        qubits: Those of the generators and of the gates, ascending.
        shape: The start strings and the gates, with the qubits numbered from 0. If two
            neighbourhoods of one state have equal shapes, each polynomial in their projectors has
            the same Pauli terms in both, and the same rounding error.
    """

    qubits: Array
    shape: Hashable

    @classmethod
    def of(cls, form: Form, generators: Sequence[int]) -> Neighbourhood:
        strings = [form.start[index].letters() for index in generators]
        cone = form.reach.cone(1 << index for index in generators)
        place, gates = relabelled(
            (qubit for string in strings for qubit, _ in string),
            [(form.blocks[index].qubits, form.reach.kinds[index]) for index in cone],
            ascending=True,
        )
        start = tuple(
            (form.start[i].sign, form.rounding_of(1 << i), *((place[q], p) for q, p in string))
            for i, string in zip(generators, strings, strict=True)
        )
        return cls(np.array(list(place), dtype=np.int32), (start, gates))

    def moved(self, table: PauliTable, to: Neighbourhood) -> PauliTable:
        """Terms on this neighbourhood, as they are on another of its shape."""
        if to is self:
            return table
        return attrs.evolve(table, qubits=to.qubits[np.searchsorted(self.qubits, table.qubits)])
