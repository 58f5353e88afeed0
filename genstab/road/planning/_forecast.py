"""What a design is expected to take. No verdict rests on it."""

from __future__ import annotations

import functools
import statistics
from collections.abc import Sequence

import attrs

from genstab.algebra._settings import Setting
from genstab.designs._design import Design
from genstab.road.planning._allocation import Allocation
from genstab.states._noise import Noise

_TEST_SIGMAS = 3.3255
"""The lead, in standard errors, at which the test at 99 % passes half of the time."""
_SKEW_SIGMAS = 0.7
"""What local criteria take on top, as their values are skewed."""
_CHANCE = 0.75
"""How often all criteria are to pass together."""
_EXTRA_SHOTS = 120
"""What that test takes even if the shots do not vary at all."""
_EXTRA_FOR_A_SETTING = 10
"""The same for local criteria, each of which sees only some of the shots."""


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
    def leads(self) -> Sequence[float] | None:
        return self.witness._expected_margins_(self.noise)

    @property
    def is_hopeless(self) -> bool:
        return self.leads is not None and min(self.leads, default=0) <= 1e-12

    @functools.cached_property
    def allocation(self) -> Allocation:
        # One criterion takes the same shares whatever its lead, which may be dear to work out.
        leads = None if self.witness.claim == "gme" else self.leads
        return Allocation(self.witness.state, self.witness, self.settings, self.noise, leads=leads)

    @functools.cached_property
    def shots(self) -> int | None:
        if self.leads is None or self.is_hopeless:
            return None
        sigmas = _TEST_SIGMAS + statistics.NormalDist().inv_cdf(_CHANCE ** (1 / len(self.leads)))
        extra = _EXTRA_SHOTS
        if self.witness.claim == "inseparable":
            sigmas += _SKEW_SIGMAS
            extra = max(extra, _EXTRA_FOR_A_SETTING * len(self.settings))
        return extra + self.allocation.shots_for(self.leads, round(sigmas, 3))
