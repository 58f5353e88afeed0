"""Few measurement settings that between them measure every row of a Pauli table."""

from __future__ import annotations

from typing import overload

import numpy as np

from genstab.algebra._table import Array, PauliTable


@overload
def group(
    table: PauliTable, *, effort: int = 1, time_limit: float | None = None, seed: int = 0
) -> Array: ...
@overload
def group(
    table: PauliTable,
    *,
    effort: int = 1,
    time_limit: float | None = None,
    seed: int = 0,
    give_up_above: int | None,
) -> Array | None: ...
def group(
    table: PauliTable,
    *,
    effort: int = 1,
    time_limit: float | None = None,
    seed: int = 0,
    give_up_above: int | None = None,
) -> Array | None:
    """Settings, as letters 1..3 a qubit, such that each row agrees with one on its support."""
    weights = table.weights
    rows = np.flatnonzero(weights)
    rows = rows[np.lexsort((-weights[rows], table.qubits[table.indptr[rows]]))]
    codes = (4 * table.qubits + table.letters).tolist()
    indptr = table.indptr.tolist()
    blocked = [0] * (4 * table.num_qubits)
    cells: list[set[int]] = []
    for row in rows.tolist():
        term = codes[indptr[row] : indptr[row + 1]]
        taken = 0
        for code in term:
            taken |= blocked[code]
        bit = ~taken & (taken + 1)
        if bit.bit_length() > len(cells):
            cells.append(set())
            if give_up_above is not None and len(cells) > give_up_above:
                return None
        mine = cells[bit.bit_length() - 1]
        for code in term:
            if code not in mine:
                mine.add(code)
                for step in (1, 2, 3):
                    blocked[code ^ step] |= bit
    settings = np.full((len(cells), table.num_qubits), 3, dtype=np.uint8)
    for setting, mine in zip(settings, cells, strict=True):
        chosen = np.array(list(mine))
        setting[chosen >> 2] = chosen & 3
    return settings
