"""What a design is expected to do under the conditions of a run, and the plan that follows."""

from __future__ import annotations

import contextlib
import functools
import math
from collections import Counter

import attrs

from genstab._errors import LimitError
from genstab._progress import waiting
from genstab.algebra._settings import Setting
from genstab.designs._design import Design
from genstab.execution.running._pilot import placement
from genstab.road._conditions import Conditions
from genstab.road._pilot import Reading, piloted, throwaway_seed
from genstab.road.planning._forecast import EXTRA_SHOTS, Piloted
from genstab.road.planning._plan import (
    MOST_BY_DEFAULT,
    Plan,
    default_shots,
    fewest_shots,
    margins_of,
    rounded_up,
    spread_shots,
)
from genstab.states._state import flagged_of

_FEWEST_CALIBRATION_SHOTS = 2000
_EVEN_CHANCE = 0.7
"""With this share of the shots needed, half of the runs pass."""
_AMPLE = 2
"""With this many times the shots needed, over nine runs in ten pass."""
_FEW_SHOTS = 20_000
"""A design that needs no more than this is not worth the wait for a better one."""
_WITHOUT_NOISE = 1 / 4
"""With no noise stated, a plan expects half of the margin. All of it takes this share of shots."""
_NEAR_MISS = 0.02
"""The margin by which the formula for a draw may be too low."""
_FOR_THE_FIDELITY = 0.15, 0.5
"""The least and the most of the shots for a second witness, which gets what can be spared."""
_SAFELY = 5
"""The first keeps this many times the shots that it needs, should the forecast be rosy."""
_WITH_A_SECOND_WITNESS = 1.25
"""The factor on the shots needed: that least share, and the divided error probability."""


@attrs.frozen(eq=False, slots=False)
class Outlook:
    """A design under some conditions. Each forecast is made when it is first asked for.

    Attributes:
        second: A witness of the fidelity, to be measured beside a design that bounds none.
        fixed: A plan for the design, whose settings and proportions are to be kept.
    """

    design: Design
    conditions: Conditions
    second: Outlook | None = None
    fixed: Plan | None = None

    @functools.cached_property
    def _stand_in(self) -> Design:
        """A random draw that will be judged must play no part in any choice."""
        return self.design if self.fixed else self.design._redrawn_(throwaway_seed("draw"))

    @functools.cached_property
    def trial(self) -> Plan:
        """The plan that is forecast."""
        noise, shots = self.conditions.expected_noise(self.design.state), self.conditions.shots
        if self.fixed is None:
            return spread_shots(self._stand_in, shots, noise)
        plan = attrs.evolve(self.fixed, noise=noise, calibration_shots=0)
        return plan if shots in (None, sum(plan.shots)) else plan.with_shots(shots or 0)

    @functools.cached_property
    def reading(self) -> Reading | None:
        """From pilot runs, where a formula will not do, and time and the simulator allow."""
        if self.conditions.clock.spent:
            return None
        if self.conditions.needs_pilot or self._formula_falls_short:
            with contextlib.suppress(LimitError):
                return piloted(self.trial, self.conditions)
        return None

    @property
    def _flags_meet_noise(self) -> bool:
        """The formula does not know which errors the flags catch."""
        return flagged_of(self.design.state) is not None and self.trial.noise is not None

    @property
    def _formula_falls_short(self) -> bool:
        if (margins := margins_of(self.trial)) is None or self._flags_meet_noise:
            return True
        if not self.design._is_drawn_ or self.trial.noise is None or min(margins) < -_NEAR_MISS:
            return False
        # For a draw it is cautious, and must not be what gives up the claim.
        return (self.trial.shots_needed or math.inf) > self.conditions.most_shots

    @functools.cached_property
    def _by_formula(self) -> Plan:
        """The trial plan, for a forecast with no pilot."""
        if self.conditions.removes_misreads:
            return attrs.evolve(self.trial, calibration_shots=1)
        return self.trial

    @property
    def margin(self) -> float | None:
        """By how much the weakest criterion should pass; None if no forecast could be made."""
        if self.reading is not None:
            return self.reading.margin
        margins = margins_of(self._by_formula)
        return None if margins is None else min(margins)

    @functools.cached_property
    def calibration_shots(self) -> int:
        conditions = self.conditions
        if conditions.calibration_shots or not conditions.corrects:
            return conditions.calibration_shots
        usual = max(_FEWEST_CALIBRATION_SHOTS, sum(self.trial.shots) // 2)
        reading = self.reading if conditions.misreads else None
        if reading is None or reading.margin <= 0:
            return usual
        ours, theirs = reading.calibration_spread, reading.spread
        # The fewest shots in all are taken if the two share the margin in this proportion.
        allowed = reading.margin / (1 + (theirs / ours) ** (2 / 3)) if ours else math.inf
        if conditions.shots is not None:
            left = reading.margin - theirs / math.sqrt(conditions.shots)
            allowed = min(allowed, max(left, reading.margin / 10))
        wanted = rounded_up(math.ceil(_AMPLE * (ours / allowed) ** 2))
        return max(usual, min(wanted, 2 * MOST_BY_DEFAULT))

    @functools.cached_property
    def shots_needed(self) -> int | None:
        """For three runs in four to pass; None if no number will do, or none is known."""
        if self.design._notes_():
            return None
        if self.reading is None:
            needed = self._by_formula.shots_needed
        elif (needed := self.reading.shots_needed(self.calibration_shots)) is not None:
            needed = max(rounded_up(needed + EXTRA_SHOTS), fewest_shots(self.trial))
        if needed is None or self.second is None:
            return needed
        return math.ceil(_WITH_A_SECOND_WITNESS * needed) + fewest_shots(self.second.trial)

    @property
    def price(self) -> float:
        """The shots needed under the noise that is expected, which is none if none is known."""
        if self.shots_needed is None:
            return math.inf
        is_guessed = self.trial.noise is None and self.reading is None
        return self.shots_needed * (_WITHOUT_NOISE if is_guessed else 1)

    def lower_margin(self, shots: int) -> float:
        """The confidence bound on the margin that this many shots should give."""
        if self.reading is not None:
            return self.reading.lower_margin(shots, self.calibration_shots)
        margin, needed = self.margin or 0.0, self.shots_needed
        return margin if needed is None else margin * (1 - math.sqrt(_EVEN_CHANCE * needed / shots))

    @property
    def fails(self) -> bool:
        """Whether most runs are expected to fail."""
        return self.margin is not None and _EVEN_CHANCE * self.price > self.conditions.most_shots

    @property
    def passes(self) -> bool:
        """Whether most runs are expected to pass. With no forecast, neither this nor `fails` is."""
        return self.margin is not None and not self.fails

    @property
    def is_sure(self) -> bool:
        """Whether the margin is known well enough to promise that some number of shots will do."""
        return self.reading is None or self.reading.is_clearly_positive

    @property
    def is_forecast(self) -> bool:
        """Whether the work of forecasting has been done, or must be to size the plan."""
        return "shots_needed" in vars(self) or self.conditions.shots is None

    @property
    def is_good_enough(self) -> bool:
        """Whether no other design is worth looking for."""
        shots = self.conditions.shots
        return self.price <= (_FEW_SHOTS if shots is None else shots / _AMPLE)

    @waiting("Planning")
    def plan(self) -> Plan:
        """The plan to run."""
        conditions, plan = self.conditions, self.trial
        is_piloted = (
            conditions.needs_pilot
            or self._flags_meet_noise
            or self.second is not None
            or (conditions.shots is None and self.reading is not None)
        )
        if self._stand_in is not self.design:
            plan = spread_shots(self.design, sum(plan.shots), plan.noise)
        if conditions.shots is None and is_piloted:
            plan = plan.with_shots(
                default_shots(self.shots_needed, max(10 * len(plan.settings), fewest_shots(plan)))
            )
        if self.second is not None:
            plan = self._with_second(plan, self.second.trial)
        plan = attrs.evolve(plan, calibration_shots=self.calibration_shots)
        if (machine := conditions.machine) is not None:
            plan = attrs.evolve(plan, device=machine.name, placement=placement(machine, plan.state))
        made_for = plan.noise, plan.calibration_shots
        if is_piloted:
            return attrs.evolve(
                plan, pilot=lambda: Piloted(self.shots_needed, *made_for, self.reading is not None)
            )
        return plan

    def _with_second(self, plan: Plan, second: Plan) -> Plan:
        total = sum(plan.shots)
        if self.conditions.shots is None:
            # With no limit, the fidelity is given as precisely as it would be alone.
            reserved = min(sum(second.shots), default_shots(None, fewest_shots(second)))
            reserved = max(reserved, round(_FOR_THE_FIDELITY[0] * total))
        else:
            least, most = _FOR_THE_FIDELITY
            share = min(max(1 - _SAFELY * self.price / total, least), most)
            reserved = max(round(share * total), fewest_shots(second))
            plan = plan.with_shots(max(total - reserved, fewest_shots(plan)))
            reserved = total - sum(plan.shots)
        return attrs.evolve(
            joined(plan, second.with_shots(reserved)), fidelity_witness=second.witness
        )


def joined(plan: Plan, other: Plan) -> Plan:
    """The first plan with the other's settings and shots added."""
    shots: Counter[Setting] = Counter()
    for part in (plan, other):
        shots.update(dict(zip(part.settings, part.shots, strict=True)))
    return attrs.evolve(plan, settings=tuple(shots), shots=tuple(shots.values()))
