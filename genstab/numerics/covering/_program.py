"""The smallest cover as an integer program whose size grows linearly along a chain.

The qubits are laid out in overlapping stretches so that each row lies inside one, and each qubit in
a run of consecutive ones. A variable counts the settings that show one pattern of letters in one
stretch. Whole counts that agree on each overlap join up into settings, and every list of settings
gives such counts, so the program's optimum is the true minimum.
"""

from __future__ import annotations

import itertools

import attrs
import numpy as np
import scipy.optimize
import scipy.sparse

from genstab._budget import Budget
from genstab.algebra._table import Array, PauliTable

MAX_ENTRIES = 1_000_000
"""Variables and matrix entries together: enough for one stretch of 12 qubits."""

TOLERANCE = 1e-4
"""Well above the error of HiGHS on these programs, whose data are all 0, 1 or -1."""


@attrs.frozen(eq=False)
class _Stretch:
    """The patterns on some qubits, numbered in base 3 with the first qubit most significant."""

    qubits: Array
    shared_before: tuple[bool, ...]
    shared_after: tuple[bool, ...]
    first_variable: int

    @property
    def variables(self) -> Array:
        return self.first_variable + np.arange(3 ** len(self.qubits))

    def letters(self, patterns: Array) -> Array:
        return np.stack(np.unravel_index(patterns, (3,) * len(self.qubits)), axis=1) + 1


@attrs.frozen(eq=False)
class CoverProgram:
    """Minimise `total @ x` over whole x >= 0 with `cover @ x >= 1` and `agree @ x == 0`."""

    total: Array
    cover: scipy.sparse.csr_array
    agree: scipy.sparse.csr_array
    _stretches: list[_Stretch]
    _num_qubits: int

    @classmethod
    def of(cls, table: PauliTable, *, periodic: bool = False) -> CoverProgram | None:
        """The program for a table with no identity row, or None if it is past `MAX_ENTRIES`.

        With `periodic`, stretches that hold the same rows share their variables. A uniform chain of
        any length is then a small program; its solutions are covers, but need not be smallest.
        """
        last = table.qubits[table.indptr[1:] - 1]
        reach = np.full(table.num_qubits, -1)
        np.maximum.at(reach, table.qubits, np.repeat(last, table.weights))
        # A stretch holds the qubits in play at the point where one is used for the last time.
        ends = np.unique(reach[reach >= 0])
        layout = [np.flatnonzero(reach[: end + 1] >= end) for end in ends]
        if 3 ** max(map(len, layout)) > MAX_ENTRIES:
            return None
        homes = np.searchsorted(ends, last)
        stretches, blocks, size, entries = [], [], 0, 0
        starts: dict[object, int] = {}
        padded = [ends[:0], *layout, ends[:0]]
        for index, qubits in enumerate(layout):
            rows = table.take(np.flatnonzero(homes == index))
            inside = np.searchsorted(qubits, rows.qubits)
            letters = attrs.evolve(rows, num_qubits=len(qubits), qubits=inside).dense()
            before, after = (tuple(np.isin(qubits, padded[index + i]).tolist()) for i in (0, 2))
            kind = (letters.tobytes(), before, after) if periodic else index
            if kind not in starts:
                entries += 3 ** len(qubits) + int((3 ** (len(qubits) - rows.weights)).sum())
                if entries > MAX_ENTRIES:
                    return None
                starts[kind] = size
                size += 3 ** len(qubits)
                blocks.append(_measured_by(letters))
            stretches.append(_Stretch(qubits, before, after, starts[kind]))
        total = np.zeros(size)
        total[stretches[0].variables] = 1
        joints = {
            (a.first_variable, b.first_variable): (a, b) for a, b in itertools.pairwise(stretches)
        }
        agree = [
            _tally(a, a.shared_after, size) - _tally(b, b.shared_before, size)
            for a, b in joints.values()
        ]
        return cls(
            total,
            scipy.sparse.block_diag(blocks, format="csr"),
            scipy.sparse.vstack([scipy.sparse.csr_array((0, size)), *agree], format="csr"),
            stretches,
            table.num_qubits,
        )

    def relaxed(self, at_least: Array | float, budget: Budget) -> Array | None:
        """The best fractional counts that are `at_least` these, or None if time ran out."""
        if (seconds := budget.seconds - budget.used) <= 0:
            return None
        result = scipy.optimize.linprog(
            self.total,
            -self.cover,
            -np.ones(self.cover.shape[0]),
            self.agree,
            np.zeros(self.agree.shape[0]),
            bounds=np.stack(np.broadcast_arrays(at_least, np.inf), axis=-1),
            method="highs-ipm",
            # If presolve uses up the time, the interior-point solver runs with no limit at all.
            options={"time_limit": seconds, "presolve": False},
        )
        return np.asarray(result.x) if result.success else None

    def solved(self, budget: Budget) -> Array | None:
        """The best whole counts, or None if time ran out before they were proved best."""
        if (seconds := budget.seconds - budget.used) <= 0:
            return None
        result = scipy.optimize.milp(
            self.total,
            constraints=[(self.cover, 1, np.inf), (self.agree, 0, 0)],
            integrality=1,
            options={"time_limit": seconds, "mip_rel_gap": 0},
        )
        return np.asarray(result.x) if result.success else None

    def fewest(self, counts: Array) -> int:
        """The number of settings in these counts, rounded up."""
        return int(np.ceil(self.total @ counts - TOLERANCE))

    def settings(self, counts: Array) -> Array | None:
        """The settings for the nearest whole counts, or None if those are not a solution."""
        counts = np.rint(counts).astype(np.int64)
        if (self.cover @ counts < 1).any() or (self.agree @ counts).any():
            return None
        settings = np.full((self.fewest(counts), self._num_qubits), 3, np.uint8)
        overlaps = np.zeros(len(settings), np.int64)
        for stretch in self._stretches:
            patterns = np.repeat(
                stretch.variables - stretch.first_variable, counts[stretch.variables]
            )
            patterns = patterns[np.argsort(_cut(stretch.shared_before)[patterns], kind="stable")]
            rank = np.argsort(np.argsort(overlaps, kind="stable"))
            settings[:, stretch.qubits] = stretch.letters(patterns[rank])
            overlaps = _cut(stretch.shared_after)[patterns[rank]]
        return settings


def _measured_by(letters: Array) -> scipy.sparse.csr_array:
    """For each row of letters, a 1 for each pattern that measures it."""
    row, pattern = np.arange(len(letters)), np.zeros(len(letters), np.int64)
    for column in letters.T:
        entry, digit = np.nonzero((column[row, None] == 0) | (column[row, None] == (1, 2, 3)))
        row, pattern = row[entry], 3 * pattern[entry] + digit
    shape = (len(letters), 3 ** letters.shape[1])
    return scipy.sparse.csr_array((np.ones(len(row)), (row, pattern)), shape)


def _cut(kept: tuple[bool, ...]) -> Array:
    """Each pattern of a stretch, cut down to the kept qubits, as a number."""
    numbers = np.arange(3 ** sum(kept)).reshape([3 if keep else 1 for keep in kept])
    return np.broadcast_to(numbers, (3,) * len(kept)).ravel()


def _tally(stretch: _Stretch, kept: tuple[bool, ...], size: int) -> scipy.sparse.csr_array:
    """The matrix that counts the settings that show each pattern on the kept qubits."""
    entries = (np.ones(3 ** len(kept)), (_cut(kept), stretch.variables))
    return scipy.sparse.csr_array(entries, (3 ** sum(kept), size))
