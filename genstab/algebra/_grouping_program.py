"""The smallest cover as an integer program whose size grows linearly along a chain.

The qubits are laid out in overlapping windows so that each row lies inside one, and each qubit in
a run of consecutive ones. A variable counts the settings that show one pattern of letters in one
window. Whole counts that agree on each overlap join up into settings, and every list of settings
gives such counts, so the program's optimum is the true minimum.
"""

from __future__ import annotations

import itertools

import attrs
import numpy as np
import scipy.sparse

from genstab.algebra._table import Array, PauliTable


def windows_of(table: PauliTable) -> list[Array]:
    """The qubits of each window, ascending: those in play just before one is done with."""
    last = table.qubits[table.indptr[1:] - 1]
    reach = np.full(table.num_qubits, -1)
    np.maximum.at(reach, table.qubits, np.repeat(last, table.weights))
    return [np.flatnonzero(reach[: end + 1] >= end) for end in np.unique(reach[reach >= 0])]


def _homes(table: PauliTable, windows: list[Array]) -> Array:
    """For each row, the first window that holds it."""
    return np.searchsorted([window[-1] for window in windows], table.qubits[table.indptr[1:] - 1])


def program_size(table: PauliTable, windows: list[Array]) -> float:
    """The number of variables and matrix entries, found without building them."""
    widths = np.array([len(window) for window in windows])
    free = widths[_homes(table, windows)] - table.weights
    return float((3.0 ** np.concatenate([widths, free]).clip(max=100)).sum())


@attrs.frozen(eq=False)
class Window:
    """The patterns on some qubits, numbered in base 3 with the first qubit most significant."""

    qubits: Array
    measures: scipy.sparse.csr_array
    """For each row at home here, a 1 for each pattern that measures it."""

    def letters(self, patterns: Array) -> Array:
        return np.stack(np.unravel_index(patterns, (3,) * len(self.qubits)), axis=1) + 1

    def seen_from(self, other: Window) -> Array:
        """Each pattern, cut down to the qubits shared with `other`, as a number."""
        shape = [3 if qubit in other.qubits else 1 for qubit in self.qubits]
        numbers = np.arange(np.prod(shape)).reshape(shape)
        return np.broadcast_to(numbers, (3,) * len(shape)).ravel()


def build_windows(table: PauliTable, layout: list[Array]) -> list[Window]:
    homes = _homes(table, layout)
    windows = []
    for index, qubits in enumerate(layout):
        rows = table.take(np.flatnonzero(homes == index))
        letters = np.zeros((len(rows), len(qubits)), np.int64)
        letters[
            np.repeat(np.arange(len(rows)), rows.weights), np.searchsorted(qubits, rows.qubits)
        ] = rows.letters
        # Spell out each row's free positions, one qubit at a time.
        row, pattern = np.arange(len(rows)), np.zeros(len(rows), np.int64)
        for column in letters.T:
            entry, digit = np.nonzero((column[row, None] == 0) | (column[row, None] == (1, 2, 3)))
            row, pattern = row[entry], 3 * pattern[entry] + digit
        shape = (len(rows), 3 ** len(qubits))
        measures = scipy.sparse.csr_array((np.ones(len(row)), (row, pattern)), shape)
        windows.append(Window(qubits, measures))
    return windows


def _tally(numbers: Array) -> scipy.sparse.csr_array:
    """The matrix that adds up the variables that have the same number."""
    return scipy.sparse.csr_array((np.ones(len(numbers)), (numbers, np.arange(len(numbers)))))


def constraints(windows: list[Window]) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]:
    """Matrices C and A: counts x are a cover when C x >= 1 and A x = 0."""
    cover = scipy.sparse.block_diag([window.measures for window in windows], format="csr")
    if len(windows) == 1:
        return cover, scipy.sparse.csr_array((0, cover.shape[1]))
    blocks: list[list[scipy.sparse.csr_array | None]] = []
    for index, (left, right) in enumerate(itertools.pairwise(windows)):
        blocks.append([None] * len(windows))
        blocks[-1][index] = _tally(left.seen_from(right))
        blocks[-1][index + 1] = -_tally(right.seen_from(left))
    return cover, scipy.sparse.block_array(blocks, format="csr")


def join(windows: list[Window], counts: Array, num_qubits: int) -> Array:
    """The settings that whole counts of all windows' patterns stand for."""
    ends = np.cumsum([window.measures.shape[1] for window in windows])
    lists = [np.repeat(np.arange(len(part)), part) for part in np.split(counts, ends[:-1])]
    patterns = lists[0]
    settings = np.full((len(patterns), num_qubits), 3, np.uint8)
    settings[:, windows[0].qubits] = windows[0].letters(patterns)
    for (left, right), following in zip(itertools.pairwise(windows), lists[1:], strict=True):
        settings = settings[np.argsort(left.seen_from(right)[patterns], kind="stable")]
        patterns = following[np.argsort(right.seen_from(left)[following], kind="stable")]
        settings[:, right.qubits] = right.letters(patterns)
    return settings
