"""The proved minimum number of settings for a Pauli table."""

from __future__ import annotations

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab.algebra._table import Array, PauliTable
from genstab.numerics.covering._grouping import group
from genstab.numerics.covering._program import MAX_ENTRIES, CoverProgram
from genstab.numerics.covering._rows import Rows, maximal_rows


def minimum_group(table: PauliTable, *, time_limit: float | None = 60.0) -> Array:
    """As `group`, with the fewest settings possible, as proved by HiGHS.

    Raises:
        LimitError: The integer program is past `MAX_ENTRIES`, or was not solved in `time_limit`
            seconds. The message says what is known of the minimum.
    """
    budget = Budget.of(time_limit)
    best = group(table, time_limit=time_limit)
    if len(best) <= 2:  # The greedy pass opens a second setting only for two rows that clash.
        return best
    rows = Rows.of(table)
    program = CoverProgram.of(maximal_rows(rows.table))
    if program is None:
        raise LimitError(
            f"the integer program for the fewest settings is past the limit of {MAX_ENTRIES:,} "
            f"entries; leave out `minimum` for a cover of {len(best)}"
        )
    counts = program.relaxed(0.0, budget)
    fewest = 2 if counts is None else program.fewest(counts)
    if fewest >= len(best):
        return best
    counts = None if counts is None else program.solved(budget)
    settings = None if counts is None else program.settings(counts)
    if settings is None:
        raise LimitError(
            f"the fewest settings lie between {fewest} and {len(best)}, and were not pinned down "
            f"in {time_limit} s; leave out `minimum` for a cover of {len(best)}"
        )
    return rows.restore(settings)
