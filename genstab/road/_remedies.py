"""What to say before a run that is forecast to fail. Only what is forecast to work is advised."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator

import attrs

from genstab._advice import WEAKER_CLAIM, Remedy, advised
from genstab._budget import Budget
from genstab._errors import GenstabError, GenstabWarning
from genstab._progress import waiting
from genstab.designs._request import FullRequest
from genstab.road._auto import Choice, choose_for
from genstab.road._conditions import Conditions
from genstab.road._outlook import Outlook
from genstab.road.planning._plan import CLAIMS, rounded_up
from genstab.states._postselect import likely_flags
from genstab.states._state import State

_SECONDS = 10
"""What the search for a remedy may take."""
_ORDINARY_SHOTS = 100_000
"""With the shots open, correction is advised if this many would do. That keeps its pilot short."""
_CORRECTION = Remedy("correct the readout", "correct_readout", True)


@attrs.frozen
class Advice:
    """A poor forecast, and what would mend it.

    Attributes:
        claim: The claim that is at stake.
        is_urgent: Whether the run as planned is expected to show nothing that it tests.
    """

    cause: str
    remedies: tuple[Remedy, ...]
    claim: str = "gme"
    is_urgent: bool = True

    def __str__(self) -> str:
        return advised(self.cause, self.remedies)

    @property
    def sentence(self) -> str:
        text = str(self)
        return f"{text[0].upper()}{text[1:]}."


@waiting("Forecasting")
def advice_on(choice: Choice, request: FullRequest | None) -> Advice | None:
    """None if all is well. Without the request that led to the design, no other is looked for."""
    outlook, design = choice.outlook, choice.outlook.design
    if choice.strongest is not None:
        remedies = tuple(_for_the_same_design(choice.strongest))
        return (
            Advice("GME is within reach of another run", remedies, is_urgent=False)
            if remedies
            else None
        )
    if design.alpha is not None and design.alpha.lower >= 1:
        return advice_on_flags(design.state)
    if design._notes_() or (outlook.conditions.clock.spent and not outlook.is_forecast):
        return None
    if outlook.trial.noise is None and design.alpha is None and design.noise_tolerance == 0:
        return Advice("the target itself does not pass this witness", (Remedy("check its signs"),))
    is_guess = outlook.trial.noise is None and not outlook.conditions.needs_pilot
    if is_guess or not outlook.fails:
        return None
    others = () if request is None else _with_another_design(outlook, request)
    return Advice(_cause(outlook), (*_for_the_same_design(outlook), *others), design.claim)


def advice_on_flags(state: State) -> Advice | None:
    """For a target that is a product, if that may be because it still holds its flag qubits."""
    if not (flags := likely_flags(state)):
        return None
    listed = ",".join(f"{qubit}={bit}" for qubit, bit in flags.items())
    remedy = Remedy(f"if they are flags, keep their shots (--postselect {listed}, or postselect=)")
    return Advice("some qubits of the target end in a definite bit", (remedy,), is_urgent=False)


def warn_of(advice: Advice | None) -> None:
    if advice is not None and advice.is_urgent:
        warnings.warn(str(advice), GenstabWarning, stacklevel=3)


def _cause(outlook: Outlook) -> str:
    conditions, claim = outlook.conditions, CLAIMS[outlook.design.claim]
    where = f"under {conditions.noise}" if conditions.noise else "even without noise"
    if conditions.machine is not None:
        where = f"on {conditions.machine.name}"
    if conditions.standard.axis_error:
        where += ", allowing for the axis error"
    shots = "no number of shots will"
    if outlook.shots_needed is not None:
        shots = f"{sum(outlook.plan().shots):,} shots are too few to"
    return f"the forecast is that {where}, {shots} show {claim} with this witness"


def _briefly(conditions: Conditions) -> Conditions:
    left = conditions.seconds_left
    clock = Budget.of(_SECONDS if left is None else min(left, _SECONDS))
    return attrs.evolve(conditions, clock=clock, is_shown=False)


def _for_the_same_design(outlook: Outlook) -> Iterator[Remedy]:
    conditions, design = outlook.conditions, outlook.design
    if outlook.is_sure and outlook.shots_needed is not None:
        shots = rounded_up(2 * outlook.shots_needed)
        yield Remedy(f"take {shots:,} shots", "shots", shots)
    if conditions.corrects or not conditions.misreads or conditions.clock.spent:
        return
    corrected = attrs.evolve(
        _briefly(conditions), corrects=True, shots=conditions.shots or _ORDINARY_SHOTS
    )
    noise = corrected.lasting_noise(design.state)
    margins = None if noise is None else design._expected_margins_(noise)
    # The formula is rough for a device, and only spares the pilot where there is no hope.
    is_hopeless = margins is not None and min(margins) < -0.1
    if not is_hopeless and Outlook(design, corrected, outlook.second).passes:
        yield _CORRECTION


def _with_another_design(outlook: Outlook, request: FullRequest) -> Iterator[Remedy]:
    """What the chooser would take, had the request not named a method or a claim."""
    is_open = request.method == "auto" and request.claim is None
    if is_open or request.witness is not None or outlook.design.claim != "gme":
        return
    conditions, state = _briefly(outlook.conditions), outlook.design.state
    free = FullRequest(
        max_settings=request.max_settings, global_axes=request.global_axes, method="auto"
    )
    with contextlib.suppress(GenstabError), warnings.catch_warnings():
        warnings.simplefilter("ignore", GenstabWarning)
        if request.method != "auto" and not conditions.clock.spent:
            other = choose_for(state, attrs.evolve(free, claim="gme"), conditions)
            if other.outlook.passes:
                yield other.remedy or Remedy("let genstab choose", "method", "auto")
                return
        if state.num_qubits > 2 and not conditions.clock.spent:
            weaker = attrs.evolve(free, claim="inseparable", method="best")
            if choose_for(state, weaker, conditions).outlook.passes:
                yield WEAKER_CLAIM
