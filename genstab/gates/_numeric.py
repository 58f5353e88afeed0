"""Conjugation with floats, on Pauli strings packed two bits to a qubit."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab.algebra._dense import compose, decompose
from genstab.algebra._table import Array, PauliTable, equal_rows
from genstab.gates._cone import Wiring

MAX_TERMS = 4_000_000
NARROW = 3
"""Gates on up to this many qubits keep a table of their action on every Pauli string."""
MAX_WIDE = 10
_LETTERS_OF_BYTE = (
    (np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3).astype(np.uint8).view("<u4")[:, 0]
)


@attrs.frozen(eq=False)
class Block:
    """A unitary on some qubits, the first of them most significant.

    A block that prepares a large vector comes first, and has only the column for |0…0⟩.
    """

    qubits: tuple[int, ...]
    unitary: Array

    @property
    def is_square(self) -> bool:
        return bool(self.unitary.shape[1] > 1)

    @functools.cached_property
    def transfer(self) -> Array:
        """Row p holds the Pauli weights of U·p·U†. For narrow blocks only."""
        return _transfer(self.unitary.astype(complex).tobytes(), len(self.qubits))

    def conjugate(self, weights: Array) -> Array:
        """U·O·U† for each row of Pauli weights."""
        if len(self.qubits) <= NARROW:
            result: Array = weights @ self.transfer
            return result
        return _conjugate(self.unitary, weights, len(self.qubits))


def _conjugate(unitary: Array, weights: Array, size: int) -> Array:
    return decompose(unitary @ compose(weights, size) @ unitary.conj().T, size).real


@functools.lru_cache(maxsize=4096)
def _transfer(entries: bytes, size: int) -> Array:
    unitary = np.frombuffer(entries, dtype=complex).reshape(2**size, 2**size)
    transfer = _conjugate(unitary, np.eye(4**size), size)
    # Weights such as 1/2 then carry no round-off, and terms that should cancel do so exactly.
    steps = np.round(transfer * 64) / 64
    return np.where(np.abs(transfer - steps) < 1e-15, steps, transfer)


def too_deep(limit: int) -> LimitError:
    return LimitError(
        f"the circuit is too deep to expand: it gives over {limit:,} Pauli terms; "
        "use fewer layers of non-Clifford gates, or fewer stabilizers in a product"
    )


class _Rows:
    """Pauli terms at work. A qubit gets a column when the light cone first reaches it."""

    def __init__(self, table: PauliTable) -> None:
        qubits, slots = np.unique(table.qubits, return_inverse=True)
        self.columns = {qubit: slot for slot, qubit in enumerate(qubits.tolist())}
        self.words = np.zeros((len(table), len(qubits) // 32 + 1), dtype="<u8")
        shifted = table.letters.astype(np.uint64) << (2 * (slots % 32)).astype(np.uint64)
        np.add.at(self.words, (table.rows, slots // 32), shifted)
        self.values, self.error = table.coefficients, table.error
        self.active: set[int] = set()

    def _place(self, qubit: int) -> tuple[int, np.uint64]:
        word, slot = divmod(self.columns.setdefault(qubit, len(self.columns)), 32)
        if word == self.words.shape[1]:
            self.words = np.pad(self.words, ((0, 0), (0, 1)))
        return word, np.uint64(2 * slot)

    def apply(self, block: Block, cutoff: float, limit: int) -> None:
        places = [self._place(qubit) for qubit in block.qubits]
        patterns = np.zeros(len(self.values), dtype=np.uint64)
        for word, shift in places:
            patterns = patterns << np.uint64(2) | self.words[:, word] >> shift & np.uint64(3)
        touched, spared = np.flatnonzero(patterns != 0), np.flatnonzero(patterns == 0)
        rest, values = self.words.take(touched, axis=0), self.values[touched]
        self.active = set()
        if not len(values):
            return
        for word, shift in places:
            rest[:, word] &= ~(np.uint64(3) << shift)
        # Terms that agree off the block mix only with each other, so this also collects them.
        order, starts = equal_rows(rest)
        if len(starts) * 4 ** len(places) > 16 * limit + 4**MAX_WIDE or len(places) > MAX_WIDE:
            raise too_deep(limit)
        weights = np.zeros((len(starts), 4 ** len(places)))
        group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
        weights[group, patterns[touched][order]] = values[order]
        weights = block.conjugate(weights)
        sizes = np.abs(weights)
        scale = np.add.reduceat(np.abs(values[order]), starts)
        alive = sizes > cutoff * (scale[:, None] if len(places) <= NARROW else sizes.max())
        self.error += float((sizes * ~alive).sum())
        kept = np.flatnonzero(alive)
        group, pattern = kept >> 2 * len(places), kept & 4 ** len(places) - 1
        if len(group) + len(spared) > limit:
            raise too_deep(limit)
        new, letters = rest.take(order[starts][group], axis=0), pattern.astype(np.uint64)
        for qubit, (word, shift) in zip(block.qubits[::-1], places[::-1], strict=True):
            if (letter := letters & np.uint64(3)).any():
                new[:, word] |= letter << shift
                self.active.add(qubit)
            letters >>= np.uint64(2)
        self.words = np.concatenate([self.words.take(spared, axis=0), new])
        self.values = np.concatenate([self.values[spared], weights.ravel()[kept]])

    def table(self, num_qubits: int) -> PauliTable:
        qubits = sorted(self.columns)
        slots = np.array([self.columns[qubit] for qubit in qubits], dtype=int)
        packed = np.ascontiguousarray(self.words).view(np.uint8)[:, : (len(slots) + 3) // 4]
        letters = _LETTERS_OF_BYTE.take(packed).view(np.uint8).take(slots, axis=1)
        return PauliTable.from_dense(letters, self.values, qubits, num_qubits, self.error)


class BlockCircuit:
    """Blocks in order, through which Pauli sums are pushed along their light cones."""

    def __init__(self, num_qubits: int, blocks: Sequence[Block]) -> None:
        self.num_qubits = num_qubits
        self.blocks = tuple(blocks)
        self.wiring = Wiring(block.qubits for block in blocks)

    def conjugate(
        self, table: PauliTable, cutoff: float, limit: int = MAX_TERMS, budget: Budget | None = None
    ) -> PauliTable:
        """U·table·U†, for a table of distinct strings.

        A weight below `cutoff` times those that it came from is left out, and counted in `error`.
        """
        rows = _Rows(table)
        for index in self.wiring.cone(list(rows.columns), lambda qubit: qubit in rows.active):
            rows.apply(block := self.blocks[index], cutoff, limit)
            if budget is not None:
                budget.charge(calls=10, flops=len(rows.values) * (200 + 4 ** len(block.qubits)))
                if budget.spent:
                    raise LimitError("the circuit is too deep to expand; use fewer layers")
        return rows.table(self.num_qubits)

    def inverse(self) -> BlockCircuit:
        undone = [Block(block.qubits, block.unitary.conj().T) for block in reversed(self.blocks)]
        return BlockCircuit(self.num_qubits, undone)
