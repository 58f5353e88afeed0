"""An upper confidence bound on the fidelity of the state as it was read."""

from __future__ import annotations

import attrs

from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._shares import UPPER_SHARE
from genstab.verdict.analysis._weaker import left_for_shots
from genstab.verdict.estimation._readout import Readout


def fidelity_upper_bound(case: Case, readout: Readout, level: float) -> float | None:
    """It is false with probability at most `UPPER_SHARE · level`; None if the witness gives none.

    `readout` is that of the raw claims.
    """
    criterion = case.criteria[0]
    if len(case.criteria) > 1 or criterion.fidelity_range is None:
        return None
    level = left_for_shots(criterion, UPPER_SHARE * level)
    if readout.failure_probability:
        # The raw claims have paid for flips that raise the estimate, but not for the opposite.
        level /= 2
        readout = attrs.evolve(readout, failure_probability=level)
    of_cost = case.evidence(case.scorer(criterion), _not_shrunk(readout), negated=True)
    offset, scale = criterion.fidelity_range
    return min(1.0, max(0.0, offset + scale * (1 - of_cost.lower_bound(level))))


def _not_shrunk(readout: Readout) -> Readout:
    """Shrinking outcomes by λ would lower the fidelity, so 1/λ − 1 counts as a bias instead.

    It goes with the outcome's own mean, and so is a disturbance and not a constant offset.
    """
    if readout.gains is None:
        return readout
    disturbance = 1 / readout.gains[:, 0] - 1
    if readout.disturbance is not None:
        disturbance += readout.disturbance
    return attrs.evolve(readout, gains=None, disturbance=disturbance)
