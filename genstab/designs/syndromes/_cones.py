"""A few generators with the gates in their light cone, free of the qubits' labels."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._pauli import Pauli, bits, mask_of
from genstab.algebra._table import Array
from genstab.algebra._tensor import apply_gate, kronecker
from genstab.gates._cone import Wiring, relabelled
from genstab.states._form import Form

Gate = tuple[tuple[int, ...], bytes]
"""Qubits, and the entries of a unitary on them."""


class Cone(NamedTuple):
    """Pauli generators on qubits 0 to `size` − 1, then gates. Equal segments have equal cones."""

    size: int
    generators: tuple[Pauli, ...]
    gates: tuple[Gate, ...]

    def reduced(self, kept: int, sides: Sequence[int | None]) -> tuple[Cone, tuple[int, ...]]:
        """Just the generators in the mask `kept`, and the qubits that are left to them.

        A last gate that lies on one side of a cut maps the states that are separable across it
        onto themselves, so it is dropped. `sides` has 0 or 1 for each qubit, or None for either.
        """
        generators = [self.generators[index] for index in bits(kept)]
        reached = {qubit for generator in generators for qubit in bits(generator.support)}
        met = []
        for gate in self.gates:
            if not reached.isdisjoint(gate[0]):
                reached.update(gate[0])
                met.append(gate)
        needed: list[Gate] = []
        busy: set[int] = set()
        for gate in reversed(met):
            if not busy.isdisjoint(gate[0]) or {sides[q] for q in gate[0]} not in ({0}, {1}):
                busy.update(gate[0])
                needed.append(gate)
        return _relabelled(generators, needed[::-1])


def _relabelled(generators: Sequence[Pauli], gates: Sequence[Gate]) -> tuple[Cone, tuple[int, ...]]:
    """The cone with its qubits numbered as they come up, and the old label of each."""
    place, moved = relabelled((q for pauli in generators for q in bits(pauli.support)), gates)

    def moved_mask(mask: int) -> int:
        return mask_of(place[qubit] for qubit in bits(mask))

    paulis = (Pauli(moved_mask(x), moved_mask(z), sign) for x, z, sign in generators)
    return Cone(len(place), tuple(paulis), moved), tuple(place)


class Cones:
    """The cones of one state."""

    def __init__(self, form: Form) -> None:
        self._start = form.start
        self._gates = [(b.qubits, b.unitary.astype(complex).tobytes()) for b in form.blocks]
        self._wiring = Wiring(block.qubits for block in form.blocks)

    def of(self, generators: Iterable[int]) -> tuple[Cone, tuple[int, ...]]:
        """The cone of these generators, and the state's qubit for each of the cone's."""
        paulis = [self._start[index] for index in generators]
        qubits = {qubit for pauli in paulis for qubit in bits(pauli.support)}
        met = self._wiring.cone(qubits, lambda _: True)
        return _relabelled(paulis, [self._gates[index] for index in met])


@functools.lru_cache(maxsize=256)
def _start_basis(size: int, generators: tuple[Pauli, ...]) -> tuple[Array, Array]:
    syndrome = np.zeros((1 << size, 1 << size), dtype=complex)
    for index, generator in enumerate(generators):
        factors = [PAULI_MATRICES[generator.letter(qubit)] for qubit in range(size)]
        string = generator.sign * kronecker(factors)
        syndrome += (1 << index) * (np.eye(1 << size) - string) / 2
    values, vectors = np.linalg.eigh(syndrome)
    return vectors, np.rint(values).astype(int)


def eigenbasis(cone: Cone) -> tuple[Array, Array]:
    """Joint eigenvectors of the stabilizers as columns, and for each the mask of those that fail.

    Qubit 0 is the most significant.
    """
    vectors, syndromes = _start_basis(cone.size, cone.generators)
    tensor = vectors.reshape(*[2] * cone.size, -1)
    for qubits, entries in cone.gates:
        unitary = np.frombuffer(entries, dtype=complex).reshape(1 << len(qubits), -1)
        tensor = apply_gate(tensor, unitary, qubits)
    return tensor.reshape(vectors.shape), syndromes
