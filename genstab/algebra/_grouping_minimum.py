"""The proved minimum number of settings for a Pauli table."""

from __future__ import annotations

import math
import time

import numpy as np
import scipy.optimize

from genstab._errors import LimitError
from genstab.algebra._grouping import deadline_after, group
from genstab.algebra._grouping_program import (
    build_windows,
    constraints,
    join,
    program_size,
    windows_of,
)
from genstab.algebra._grouping_rows import Rows, maximal_rows
from genstab.algebra._table import Array, PauliTable

MAX_SIZE = 1_000_000
"""Variables and matrix entries together: enough for one window of 12 qubits."""

_MAX_ROWS = 100_000
_SOLVER_TOLERANCE = 1e-3


def minimum_group(table: PauliTable, *, time_limit: float | None = 60.0) -> Array:
    """As `group`, with the fewest settings possible, as proved by HiGHS.

    Raises:
        LimitError: The integer program is past `MAX_SIZE`, or was not solved in `time_limit`
            seconds. The message then gives the range in which the minimum lies.
    """
    deadline = deadline_after(time_limit)
    rows = Rows.of(table)
    if len(rows.table) > _MAX_ROWS:
        raise LimitError(
            f"proving the fewest settings for {len(rows.table):,} terms is past the limit of "
            f"{_MAX_ROWS:,}; use a greedy cover"
        )
    best = group(table, time_limit=time_limit)
    if len(best) <= 2:  # The greedy pass opens a second setting only for two rows that clash.
        return best
    core = maximal_rows(rows.table)
    layout = windows_of(core)
    if program_size(core, layout) > MAX_SIZE:
        raise LimitError(
            f"proving the fewest settings over windows of {max(map(len, layout))} qubits is past "
            f"the limit of {MAX_SIZE:,} entries; use a greedy cover, which takes {len(best)}"
        )
    windows = build_windows(core, layout)
    cover, agree = constraints(windows)
    total = (np.arange(cover.shape[1]) < windows[0].measures.shape[1]).astype(float)

    def seconds() -> float:
        return max(deadline - time.monotonic(), 0.0)

    relaxed = scipy.optimize.linprog(
        total,
        -cover,
        -np.ones(cover.shape[0]),
        agree,
        np.zeros(agree.shape[0]),
        method="highs-ipm",
        options={"time_limit": seconds()},
    )
    fewest = math.ceil(relaxed.fun - _SOLVER_TOLERANCE) if relaxed.success else 2
    if fewest >= len(best):
        return best
    if seconds():
        whole = scipy.optimize.milp(
            total,
            constraints=[(cover, 1, np.inf), (agree, 0, 0)],
            integrality=1,
            options={"time_limit": seconds(), "mip_rel_gap": 0},
        )
        if whole.success:
            return rows.restore(join(windows, np.rint(whole.x).astype(np.int64), table.num_qubits))
    raise LimitError(
        f"the fewest settings lie between {fewest} and {len(best)}, and were not pinned down in "
        f"{time_limit} s; raise time_limit, or use a greedy cover"
    )
