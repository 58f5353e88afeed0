"""A Pauli table in the form that the covering algorithms work on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import scipy.sparse

from genstab.algebra._table import Array, PauliTable

_LOCAL_WEIGHT = 32
"""Heavier rows say nothing about which qubits are near."""

_MEMORY = 0.75
"""How much of a qubit's pull on its neighbours is left one step of the walk later."""

_CHUNK = 4096
"""Rows that are unpacked in one step, which bounds the memory."""
_STRETCH = 64


@attrs.frozen(eq=False)
class Rows:
    """The distinct non-identity rows of a table, heaviest first and then in dictionary order.

    Qubits are renumbered along a walk that follows the rows, so that neither the order of the
    rows nor the labels of the qubits decide a cover: qubit q here is `walk[q]` of the caller's.
    The coefficients of `table` are magnitudes.
    """

    table: PauliTable
    walk: Array

    @classmethod
    def of(cls, table: PauliTable) -> Rows:
        walk = _walk(table)
        codes = 4 * np.argsort(walk)[table.qubits] + table.letters
        codes = codes.astype(np.min_scalar_type(4 * table.num_qubits))
        weights = table.weights
        by_weight = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        blocks = []
        for rows in np.split(by_weight, np.flatnonzero(np.diff(weights[by_weight])) + 1):
            if not len(rows):
                continue
            weight = int(weights[rows[0]])
            block = np.sort(codes[table.indptr[rows, None] + np.arange(weight)], axis=1)
            _, first, which = np.unique(_keys(block), return_index=True, return_inverse=True)
            sizes = np.bincount(which, np.abs(table.coefficients[rows]))
            indptr, flat = weight * np.arange(len(first) + 1), block[first].ravel()
            letters = (flat & 3).astype(np.uint8)
            blocks.append(PauliTable(table.num_qubits, indptr, flat >> 2, letters, sizes))
        return cls(PauliTable.stack(table.num_qubits, blocks), walk)

    def restore(self, settings: Array) -> Array:
        """The settings on the caller's qubits."""
        return np.ascontiguousarray(settings[:, np.argsort(self.walk)], dtype=np.uint8)


def codes_of(table: PauliTable) -> Array:
    """Each entry of the table as one number: 4 * qubit + letter."""
    return 4 * table.qubits.astype(np.int64) + table.letters


def code_lists(table: PauliTable, order: Array) -> Iterator[Sequence[int]]:
    """The codes of the given rows, converted a few at a time for loops that may stop early."""
    for start in range(0, len(order), _CHUNK):
        part = table.take(order[start : start + _CHUNK])
        flat, ends = codes_of(part), part.indptr.tolist()
        # Bytes are far quicker to make and to cut than lists.
        codes = flat.astype(np.uint8).tobytes() if table.num_qubits <= 64 else flat.tolist()
        yield from map(codes.__getitem__, map(slice, ends, ends[1:]))


def maximal_rows(table: PauliTable) -> PauliTable:
    """The rows that lie inside no other, of a table that has its heaviest rows first."""
    kept = np.zeros(len(table), bool)
    owners = np.repeat(np.arange(len(table)), table.weights)
    stretches = table.qubits // _STRETCH
    homes = stretches[table.indptr[:-1]]
    # A stretch of qubits at a time keeps the bit sets short, and so the cost linear along a chain.
    for stretch in np.unique(homes):
        near = np.unique(owners[stretches == stretch])
        outermost = near[_outermost(code_lists(table, near))]
        kept[outermost[homes[outermost] == stretch]] = True
    return table.take(np.flatnonzero(kept))


def _outermost(rows: Iterator[Sequence[int]]) -> list[int]:
    """The positions of the rows that lie inside no earlier one."""
    rows_with: dict[int, int] = defaultdict(int)
    kept: list[int] = []
    for index, row in enumerate(rows):
        containing = rows_with[row[-1]]
        for code in row:
            containing &= rows_with[code]
        if not containing:
            bit = 1 << len(kept)
            kept.append(index)
            for code in row:
                rows_with[code] |= bit
    return kept


def _keys(block: Array) -> Array:
    """Each row as one byte string: big-endian, so that it sorts as the codes do."""
    block = np.ascontiguousarray(block, dtype=block.dtype.newbyteorder(">"))
    return block.view(f"S{block.shape[1] * block.itemsize}").ravel()


def _walk(table: PauliTable) -> Array:
    """All qubits, from an end, each followed by the one sharing most rows with the last few."""
    size = table.num_qubits
    local = np.repeat(table.weights <= _LOCAL_WEIGHT, table.weights)
    incidence = scipy.sparse.csr_array(
        (local.astype(np.float32), table.qubits, table.indptr), (len(table), size), copy=True
    )
    incidence.eliminate_zeros()
    shared = (incidence.T @ incidence).tocsr()
    rows = shared.diagonal()
    # A qubit with few neighbours is an end; this tiny pull decides only where nothing else does.
    restart = -1e-200 * np.argsort(np.lexsort((rows, np.diff(shared.indptr))))
    # As a share of a qubit's own rows, or the busy middle would draw the walk past a quiet end.
    shares = shared.data / rows[shared.indices].astype(float)
    pull = np.zeros(size)
    walk = np.zeros(size, np.int64)
    for step in range(size):
        walk[step] = qubit = np.argmax(pull + restart)
        restart[qubit] = -np.inf
        near = slice(shared.indptr[qubit], shared.indptr[qubit + 1])
        pull *= _MEMORY
        pull[shared.indices[near]] += shares[near]
    return walk
