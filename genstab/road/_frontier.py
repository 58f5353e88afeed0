"""The trade-off between settings and shots, under a noise or on a machine."""

from __future__ import annotations

import functools
import math

import attrs

from genstab.road._conditions import Conditions, DeviceLike, calibrated
from genstab.road._outlook import Outlook
from genstab.search._frontier import Frontier, curves
from genstab.states._noise import Noise, NoiseLike
from genstab.states._state import State
from genstab.witnesses._witness import Witness

_SIGMAS = 3


def frontier(
    state: State,
    max_settings: int | None = None,
    *,
    noise: NoiseLike = "white:0.05",
    alpha: float | None = None,
    time_limit: float | None = None,
    device: DeviceLike | None = None,
) -> Frontier:
    """How tolerance and shots improve with settings, for our search and for Algorithm 1.

    Args:
        state: The target.
        max_settings: Where the curves end; by default at 10⁹, or where they stop improving.
        noise: The noise that shots are counted for.
        alpha: Assume this α in place of a proved one.
        time_limit: Seconds for each curve, after which it has the points found so far.
        device: As in `plan`. The shots are then from simulated runs under its calibration.

    Returns:
        The two curves.

    Raises:
        GenstabError: If the state has symbols, or does not fit the device.

    >>> import genstab as gs
    >>> curves = gs.frontier(gs.states.chain(16), max_settings=18)
    >>> [round(1 - curve[-1].noise_tolerance, 4) for curve in (curves.paper, curves.best)]
    [0.9464, 0.9167]
    """
    if (machine := calibrated(state, device)) is None:
        return curves(state, max_settings, Noise.parse(noise), alpha, time_limit)
    conditions = Conditions(machine=machine)

    @functools.cache
    def shots_of(witness: Witness) -> int | None:
        outlook = Outlook(witness, conditions)
        if (reading := outlook.reading) is None or not reading.is_clearly_positive:
            return None
        needed = reading.shots * (_SIGMAS * reading.error / reading.margin) ** 2
        return max(math.ceil(needed), witness.num_settings)

    stand_in = conditions.expected_noise(state)
    assert stand_in is not None
    found = curves(state, max_settings, stand_in, alpha, time_limit, shots_of)
    return attrs.evolve(found, device=machine.name)
