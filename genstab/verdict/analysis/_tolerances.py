"""Up to which errors the claims stand, where no data bound those errors."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from genstab.measurement._counts import Counts, is_simulated
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._claims import Claims, judge
from genstab.verdict.analysis._cuts import positive
from genstab.verdict.estimation._readout import Readout

_READOUT_STEPS = (0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3)
_DECADE = (10, 12, 15, 20, 25, 30, 40, 50, 60, 80)
PREPARATION_STEPS = (0.0, *(step / scale for scale in (1e5, 1e4, 1e3) for step in _DECADE), 0.1)
_ORDINARY_PREPARATION_ERROR = 0.01


def is_fragile(preparation_tolerance: float, counts: Counts) -> bool:
    """Whether the machine may well start its qubits less surely than a claim needs."""
    return preparation_tolerance < _ORDINARY_PREPARATION_ERROR and not is_simulated(counts)


def standing(claims: Claims, other: Claims) -> dict[str, bool]:
    """For each claim that the first makes, the strongest first: whether the other makes it too."""
    if claims.gme:
        return {"gme": other.gme}
    found = {"inseparable": other.inseparable} if claims.inseparable else {}
    if claims.depth > 2:
        found["depth"] = other.depth >= claims.depth
    if not claims.inseparable and (proved := set(positive(claims.margins))):
        found["links"] = proved <= set(positive(other.margins))
    return found


def readout_tolerances(
    case: Case, claims: Claims, readout_for: Callable[[float], Readout], level: float
) -> Iterator[tuple[str, float]]:
    """For each claim, the readout error up to which it stands.

    A claim must pass at every step up to the one reported, so also at the first step above the
    true errors. That one test keeps the level.
    """
    reached = dict.fromkeys(standing(claims, claims), 0.0)
    alive = set(reached)
    for error in _READOUT_STEPS:
        if not alive:
            break
        harder = judge(case, readout_for(error), level, local=not claims.gme)
        alive = {claim for claim in alive if standing(claims, harder)[claim]}
        reached |= dict.fromkeys(alive, error)
    yield from reached.items()


def preparation_tolerance(
    case: Case, claims: Claims, readout_for: Callable[[float], Readout], level: float
) -> float:
    """The preparation error up to which the strongest claim stands, found by bisection.

    To overstate it, a false claim must pass one of the steps at or above the true error that lie
    on the way to that error. So the level is shared among as many tests as the search makes.
    """
    strongest = next(iter(standing(claims, claims)))
    each = level / math.ceil(math.log2(len(PREPARATION_STEPS)))
    passed, failed = 0, len(PREPARATION_STEPS)
    while failed - passed > 1:
        middle = (passed + failed) // 2
        harder = judge(case, readout_for(PREPARATION_STEPS[middle]), each, local=not claims.gme)
        if standing(claims, harder)[strongest]:
            passed = middle
        else:
            failed = middle
    return PREPARATION_STEPS[passed]
