"""What a design is expected to take. No verdict rests on it."""

from __future__ import annotations

import functools
import math
import statistics
from collections.abc import Sequence

import attrs

from genstab.algebra._settings import Setting
from genstab.designs._design import Design
from genstab.road.planning._allocation import Allocation, kept_share
from genstab.states._noise import Noise

_TEST_SIGMAS = 3.3255
"""The margin, in standard errors, at which the test at 99 % passes half of the time."""
_SKEW_SIGMAS = 0.7
"""What local criteria take on top, as their values are skewed."""
_CHANCE = 0.75
"""How often all criteria are to pass together."""
EXTRA_SHOTS = 120
"""What that test takes even if the shots do not vary at all."""
_EXTRA_FOR_A_SETTING = 10
"""The same for local criteria, each of which sees only some of the shots."""


def without_readout(noise: Noise) -> Noise:
    """What a correction for readout would leave of the noise."""
    lasting = [part for part in noise.parts if part.kind != "readout"]
    return sum(lasting[1:], lasting[0]) if lasting else Noise.white(0)


@attrs.frozen
class Piloted:
    """A forecast that a plan cannot work out by itself, and what it was made for."""

    shots_needed: int | None
    noise: Noise | None
    calibration_shots: int
    is_simulated: bool = True
    """False if no pilot could be run, so that the formula stood in."""


@attrs.frozen(slots=False, eq=False)
class Forecast:
    """What a design is expected to take under a noise, each part worked out at most once."""

    witness: Design
    settings: Sequence[Setting]
    given_noise: Noise | None

    @functools.cached_property
    def noise(self) -> Noise:
        tolerance = None if self.given_noise else self.witness.noise_tolerance
        return self.given_noise or Noise.white(float(f"{float(tolerance or 0) / 2:.2g}"))

    @functools.cached_property
    def margins(self) -> Sequence[float] | None:
        return self.witness._expected_margins_(self.noise)

    @property
    def is_hopeless(self) -> bool:
        return self.margins is not None and min(self.margins, default=0) <= 1e-12

    @functools.cached_property
    def allocation(self) -> Allocation:
        # One criterion takes the same shares whatever its margin, which may be slow to work out.
        margins = None if self.witness.claim == "gme" else self.margins
        return Allocation(
            self.witness.state, self.witness, self.settings, self.noise, margins=margins
        )

    @functools.cached_property
    def shots(self) -> int | None:
        if self.margins is None or self.is_hopeless:
            return None
        sigmas = _TEST_SIGMAS + statistics.NormalDist().inv_cdf(_CHANCE ** (1 / len(self.margins)))
        extra = EXTRA_SHOTS
        if self.witness.claim == "inseparable":
            sigmas += _SKEW_SIGMAS
            extra = max(extra, _EXTRA_FOR_A_SETTING * len(self.settings))
        kept = extra + self.allocation.shots_for(self.margins, round(sigmas, 3))
        return math.ceil(kept / kept_share(self.witness.state))
