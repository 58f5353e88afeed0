"""The numeric view of a state: Pauli generators, then blocks, then a frame on each qubit."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Protocol

import attrs
import cirq
import numpy as np

from genstab._budget import Budget
from genstab.algebra._pauli import Pauli, bits, commuting_product, mask_of, tabulate
from genstab.algebra._table import ROUND_OFF, Array, PauliTable
from genstab.algebra._tensor import Step
from genstab.gates._numeric import MAX_TERMS, NARROW, Block, BlockCircuit, too_deep
from genstab.states._fuse import CUTOFF, fuse
from genstab.states._products import products
from genstab.states._pullback import Pullback
from genstab.states._reach import Reach

_CHUNK_QUBITS = 64
"""Group elements go through the gates together while they cover no more qubits than this."""
_PART = 10
"""Products of generators are remembered within runs of this many."""
_MANY = 128
"""From this many products, of up to this many generators, arrays are quicker than integers."""


class Form:
    """ψ = frames · blocks · |start⟩, where `start` has taken in all gates that keep it Pauli.

    On the qubits in `unframed`, the last one-qubit gate is a block and not a frame.
    """

    def __init__(
        self,
        operations: Sequence[cirq.Operation],
        masks: Sequence[int],
        unframed: Sequence[int] = (),
    ) -> None:
        self.num_qubits = len(masks)
        fused, self.frames = fuse(self.num_qubits, operations)
        for qubit in unframed:
            fused.append(Block((qubit,), self.frames[qubit].copy()))
            self.frames[qubit] = np.eye(2)
        self._turns = [
            Block((qubit,), frame)
            for qubit, frame in enumerate(self.frames)
            if (frame != np.eye(2)).any()
        ]
        self.circuit_blocks = (*fused, *self._turns)
        self.start, self._start_errors, self.blocks = _absorb(masks, fused)
        self._inexact = mask_of(i for i, error in enumerate(self._start_errors) if error)
        self._parts: dict[int, Pauli] = {}
        self._circuit = BlockCircuit(self.num_qubits, self.blocks)
        self.reach = Reach(self._circuit, self.start)

    @property
    def is_clifford(self) -> bool:
        return not self.blocks

    @property
    def has_gates(self) -> bool:
        """False for a large vector that is known only by its amplitudes."""
        return all(block.is_square for block in self.circuit_blocks)

    @property
    def steps(self) -> list[Step]:
        """The whole circuit as plain matrices, each with its qubits."""
        return [(block.qubits, block.unitary) for block in self.circuit_blocks]

    @property
    def has_frames(self) -> bool:
        return bool(self._turns)

    @property
    def rounding(self) -> float:
        """A bound on the norm by which rounding the generators to Pauli strings moved |ψ⟩⟨ψ|."""
        return sum(self._start_errors)

    def rounding_of(self, mask: int) -> float:
        """The same bound for one element of the stabilizer group."""
        return sum(self._start_errors[index] for index in bits(mask & self._inexact))

    @functools.cached_property
    def axes(self) -> Array:
        """axes[q, k]: the Bloch vector to measure on qubit q for letter k + 1 before the frames."""
        axes = np.tile(np.eye(3), (self.num_qubits, 1, 1))
        for turn in self._turns:
            axes[turn.qubits[0]] = turn.transfer[1:, 1:]
        return axes

    @functools.cached_property
    def supports(self) -> tuple[tuple[int, ...], ...]:
        """For each generator, qubits outside which it is the identity."""
        return tuple(tuple(sorted(self.reach.letters([1 << i]))) for i in range(self.num_qubits))

    @functools.cached_property
    def _support_masks(self) -> list[int]:
        return list(map(mask_of, self.supports))

    def element(self, mask: int) -> Pauli:
        """The product of the generators in `mask`, before the blocks."""
        parts = []
        while mask:
            # Long sums share their parts, so products of neighbouring generators are kept.
            low = ((mask & -mask).bit_length() - 1) // _PART * _PART
            if (part := mask & (1 << _PART) - 1 << low) not in self._parts:
                self._parts[part] = commuting_product(self.start[index] for index in bits(part))
            parts.append(self._parts[part])
            mask ^= part
        return parts[0] if len(parts) == 1 else commuting_product(parts)

    def _elements(self, masks: Sequence[int], coefficients: Sequence[float]) -> PauliTable:
        """Group elements before the blocks. Many products of few generators go as arrays."""
        used = functools.reduce(int.__or__, masks, 0)
        if len(masks) < _MANY or used.bit_count() > _MANY:
            return tabulate(self.num_qubits, list(map(self.element, masks)), coefficients)
        return products(self.num_qubits, self.start, masks, coefficients)

    def expand(
        self, masks: Sequence[int], coefficients: Sequence[float], limit: int = MAX_TERMS
    ) -> PauliTable:
        """Σ cᵢ·S(maskᵢ) for distinct masks, as Pauli terms before the frames."""
        tables: list[PauliTable] = []
        rows = 0
        for chunk in self._chunks(masks):
            start = self._elements([masks[i] for i in chunk], [coefficients[i] for i in chunk])
            tables.append(self._circuit.conjugate(start, CUTOFF, limit))
            if (rows := rows + len(tables[-1])) > limit:
                raise too_deep(limit)
        table = tables[0] if len(tables) == 1 else PauliTable.stack(self.num_qubits, tables)
        table = table if len(tables) == 1 else table.collected()
        pairs = zip(masks, coefficients, strict=True)
        moved = sum(abs(c) * self.rounding_of(mask) for mask, c in pairs if mask & self._inexact)
        return attrs.evolve(table, error=table.error + moved)

    def _chunks(self, masks: Sequence[int]) -> Iterator[list[int]]:
        """Neighbouring elements go through the gates together, on just the qubits they need."""
        if self.num_qubits <= _CHUNK_QUBITS or len(masks) == 1:
            yield list(range(len(masks)))
            return
        place = self.reach.position

        def locality(index: int) -> tuple[bool, int]:
            places = [place[generator] for generator in bits(masks[index])]
            return len(places) > _CHUNK_QUBITS, max(places, default=0)

        chunk: list[int] = []
        covered = 0
        for index in sorted(range(len(masks)), key=locality):
            support = 0
            for generator in bits(masks[index]):
                support |= self._support_masks[generator]
            if support & ~covered and (covered | support).bit_count() > _CHUNK_QUBITS and chunk:
                yield chunk
                chunk, covered = [], 0
            chunk.append(index)
            covered |= support
        if chunk:
            yield chunk

    @functools.cached_property
    def _whole_circuit(self) -> BlockCircuit:
        return BlockCircuit(self.num_qubits, self.circuit_blocks)

    def through_circuit(self, paulis: Sequence[Pauli], coefficients: Sequence[float]) -> PauliTable:
        """U·(Σ cᵢ pᵢ)·U† for the whole circuit U, leaving out nothing but round-off."""
        start = tabulate(self.num_qubits, paulis, coefficients)
        return self._whole_circuit.conjugate(start, ROUND_OFF)

    def after_frames(self, table: PauliTable) -> PauliTable:
        """The terms as the laboratory sees them."""
        if not self._turns:
            return table
        return BlockCircuit(self.num_qubits, self._turns).conjugate(table, ROUND_OFF)

    @functools.cached_property
    def pullback(self) -> Pullback:
        """Means and syndromes on the state before the frames."""
        along = np.zeros(self.num_qubits, dtype=int)
        for place, generator in enumerate(self.reach.order):
            along[list(self.supports[generator])] = place
        return Pullback(self._circuit, self.start, along)

    def mean(self, table: PauliTable, budget: Budget | None = None) -> float:
        """⟨table⟩ on the state before the frames."""
        return self.pullback.mean(table, budget)


class HasForm(Protocol):
    @property
    def _form(self) -> Form: ...


def form_of(state: HasForm) -> Form:
    """The numeric view of a state. This is how other folders reach it."""
    return state._form


def _absorb(
    masks: Sequence[int], blocks: Sequence[Block]
) -> tuple[tuple[Pauli, ...], list[float], tuple[Block, ...]]:
    """Push the generators through each first block that leaves them single Pauli strings."""
    generators = [Pauli(z=mask) for mask in masks]
    errors = [0.0] * len(masks)
    acting_on = defaultdict(set)
    for index, mask in enumerate(masks):
        for qubit in bits(mask):
            acting_on[qubit].add(index)
    kept: list[Block] = []
    closed: set[int] = set()
    for block in blocks:
        if len(block.qubits) <= NARROW and closed.isdisjoint(block.qubits):
            touched = sorted(set().union(*(acting_on[qubit] for qubit in block.qubits)))
            images = block.transfer[[generators[i].pattern(block.qubits) for i in touched]]
            if (np.count_nonzero(np.abs(images) > CUTOFF, axis=1) == 1).all():
                for index, image in zip(touched, images, strict=True):
                    pattern = int(np.abs(image).argmax())
                    x, z, sign = generators[index].with_pattern(block.qubits, pattern)
                    generators[index] = Pauli(x, z, sign if image[pattern] > 0 else -sign)
                    weight = abs(float(image[pattern]))
                    errors[index] += float(np.abs(image).sum()) - weight + abs(1 - weight)
                    for qubit in block.qubits:
                        members = acting_on[qubit]
                        (members.add if (x | z) >> qubit & 1 else members.discard)(index)
                continue
        kept.append(block)
        closed.update(block.qubits)
    return tuple(generators), errors, tuple(kept)
