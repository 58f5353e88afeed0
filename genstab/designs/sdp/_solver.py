"""SCS, within a budget and with progress shown."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from genstab._budget import Budget
from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.designs.sdp._real_cones import embedding

_FEWEST_STEPS, _MOST_STEPS = 25, 20_000
"""Bounds on the solver's steps, whatever the budget. Setting up is charged as the fewest."""
_STEPS_AT_ONCE, _SECONDS_AT_ONCE = 200, 10
"""A pause costs the solver its momentum, so a stretch is at least both of these."""


def run_scs(
    data: dict[str, Any],
    cones: dict[str, Any],
    options: dict[str, float],
    starts: dict[str, Array],
    flops: float,
    budget: Budget,
    share: float,
) -> dict[str, Any]:
    """SCS's result, for a share of what the budget has left. `flops` is one step's work."""
    import scs

    if "cs" in cones and scs.__version__.startswith("3.2."):  # It takes no complex cones.
        into = embedding(len(data["b"]), cones["cs"])
        result = run_scs(
            {**data, "A": into @ data["A"], "b": into @ data["b"]},
            {"z": cones["z"], "q": cones["q"], "s": [2 * width for width in cones["cs"]]},
            options,
            {**starts, "y": into @ starts["y"], "s": into @ starts["s"]},
            2 * flops,
            budget,
            share,
        )
        return {**result, "y": into.T @ result["y"], "s": into.T @ result["s"]}
    step = Budget(math.inf)
    step.charge(flops=flops)
    seconds = share * (budget.seconds - budget.used)
    steps = int(np.clip(seconds / step.used, _FEWEST_STEPS, _MOST_STEPS))
    stretches = max(1, int(steps / max(_STEPS_AT_ONCE, _SECONDS_AT_ONCE / step.used)))
    if budget.by_clock and steps > _FEWEST_STEPS:
        steps, stretches, options = (
            _MOST_STEPS,
            1,
            {**options, "time_limit_secs": min(seconds, 1e9)},
        )
    solver = scs.SCS(data, cones, max_iters=steps // stretches, verbose=False, **options)
    for _ in progress(range(stretches), "solving"):
        result = solver.solve(warm_start=bool(starts["y"].any()), **starts)
        budget.charge(flops=flops * (result["info"]["iter"] + _FEWEST_STEPS))
        if (status := result["info"]["status_val"]) == scs.SIGINT:
            raise KeyboardInterrupt
        if status != scs.SOLVED_INACCURATE:
            break
        starts = {key: result[key] for key in starts}
    return result
