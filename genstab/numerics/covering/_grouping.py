"""Few measurement settings that between them measure every row of a Pauli table."""

from __future__ import annotations

import math
from typing import overload

import numpy as np

from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab._progress import progress
from genstab.algebra._table import Array, PauliTable
from genstab.numerics.covering._dive import Diver
from genstab.numerics.covering._greedy import Packing, fit, sweep_order
from genstab.numerics.covering._rows import Rows, code_lists, maximal_rows
from genstab.numerics.covering._tabu import MAX_PAIRS, shrink

_REPEATED_ROWS = 20_000
"""So many of the largest rows are offered the positions that a cover leaves free."""

_SEARCH_GAIN = 1.5
"""The short local search is not expected to shrink a cover by more than this factor."""

_WIDE = 1_500
"""A first cover with more settings than this is one of large windows."""

_PATIENCE = 1_000
"""The most moves that the local search makes without a gain."""
_DIVE_WORK = 100_000
"""The work for rounding the linear program, at each level of effort."""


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
    """Settings, as letters 1..3 a qubit, such that each row agrees with one on its support.

    Args:
        table: The rows to measure. One with none but the identity needs no setting.
        effort: 0 is one greedy pass. 1 takes the best of two or three, and a short local search.
            Each level from 2 up adds a longer round of rounding the linear program, and of local
            search. More effort never gives more settings.
        time_limit: Seconds after which the best cover so far is returned. The first pass always
            runs to its end. Without a limit, the result depends on the arguments alone.
        seed: Seeds the random choices.
        give_up_above: Return None if the greedy passes make it plain that the cover will have
            more settings than this. A near miss is returned like any other cover.
    """
    if effort < 0:
        raise GenstabError(f"the effort is {effort}; give a whole number from 0 up")
    budget = Budget.of(time_limit)
    limit = math.inf if give_up_above is None else give_up_above
    rows = Rows.of(table)
    # Later passes trim the first by a tenth or so, and by more only on small tables.
    trimmed = 2 if limit * len(rows.table) <= MAX_PAIRS else 1.25
    packing = fit(rows.table, sweep_order(rows.table), trimmed * limit + 64 if effort else limit)
    if packing is None:
        return None
    if not effort or len(packing) <= 1:
        return rows.restore(packing.settings(rows.table))
    rng = np.random.default_rng(seed)
    # Dictionary order suits small windows, and random ties suit large ones.
    orders = [np.arange(len(rows.table))] if len(packing) <= _WIDE else []
    for order in [*orders, sweep_order(rows.table, rng.random(len(rows.table)))]:
        if not budget.spent:
            packing = fit(rows.table, order, len(packing) - 1) or packing
    if effort == 1 and len(packing) > _SEARCH_GAIN * limit + 4:
        return None
    return rows.restore(_improve(rows.table, packing, effort, budget, rng))


def _improve(
    table: PauliTable,
    packing: Packing,
    effort: int,
    budget: Budget,
    rng: np.random.Generator,
) -> Array:
    if not budget.spent:
        largest = np.argsort(-table.coefficients, kind="stable")[:_REPEATED_ROWS]
        packing.repeat(code_lists(table, largest))
    settings = packing.settings(table)
    searchable = len(settings) * len(table) <= MAX_PAIRS
    if (effort == 1 and not searchable) or budget.spent:
        return settings
    core = maximal_rows(table)
    patience = min(2 * len(core), _PATIENCE)
    if searchable:
        settings = shrink(core, settings, patience, budget, rng)
    if effort == 1 or budget.spent:
        return settings
    diver = Diver(core, budget, rng)
    for level in progress(range(1, effort), "covering"):
        if budget.spent:
            break
        settings = diver.improve(settings, level * _DIVE_WORK)
        settings = shrink(core, settings, 10 * level * patience, budget, rng)
    return settings
