"""What is known of a run before it is planned."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

import attrs

from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab.entanglement._alpha import check_state
from genstab.execution.running._options import device_and_sampler
from genstab.execution.running._pilot import Machine, equivalent_noise, machine_of, readout_errors
from genstab.road._standard import Standard
from genstab.road.planning._forecast import without_readout
from genstab.road.planning._plan import MOST_BY_DEFAULT
from genstab.states._noise import Noise
from genstab.states._state import State

DeviceLike: TypeAlias = Machine | str


@attrs.frozen(kw_only=True, eq=False)
class Conditions:
    """Where the shots will be taken, and how many.

    Attributes:
        noise: The noise to expect, if one was stated.
        machine: A machine with a calibration, which pilots can simulate.
        corrects: Whether the verdict may be corrected for readout.
        calibration_shots: For that; 0 to have them sized by the forecast.
        pays_by_circuit: Whether each circuit is a paid job, so that settings are what is scarce.
        is_shown: Whether the shots needed will be shown, and not only compared.
        clock: Bounds all of the design and its forecast.
    """

    noise: Noise | None = None
    machine: Machine | None = None
    shots: int | None = None
    corrects: bool = False
    calibration_shots: int = 0
    standard: Standard = attrs.Factory(Standard)
    pays_by_circuit: bool = False
    is_shown: bool = False
    clock: Budget = attrs.Factory(lambda: Budget.of(None))

    @property
    def seconds_left(self) -> float | None:
        return max(self.clock.seconds - self.clock.used, 0) if self.clock.by_clock else None

    @property
    def most_shots(self) -> int:
        """Those that were given, or else the most that a plan takes unasked."""
        return self.shots or MOST_BY_DEFAULT

    @property
    def misreads(self) -> bool:
        """Whether there are readout errors for a correction to remove."""
        parts = () if self.noise is None else self.noise.parts
        return self.machine is not None or any(part.kind == "readout" for part in parts)

    @property
    def removes_misreads(self) -> bool:
        """Whether a correction is asked for, and has something to remove."""
        return self.corrects and self.misreads

    @property
    def needs_pilot(self) -> bool:
        return self.machine is not None or self.removes_misreads or bool(self.standard.axis_error)

    def expected_noise(self, state: State) -> Noise | None:
        """The stated noise, or the one rate that stands for the machine's."""
        if self.noise is None and self.machine is not None:
            return equivalent_noise(self.machine, state)
        return self.noise

    def lasting_noise(self, state: State) -> Noise | None:
        """The noise to design for, which is what a correction would leave."""
        if not self.removes_misreads:
            return self.expected_noise(state)
        if self.noise is None and self.machine is not None:
            rate = equivalent_noise(self.machine, state).probability
            rate -= readout_errors(self.machine, state).mean()
            return Noise.depolarize(float(f"{max(rate, 0):.2g}"))
        assert self.noise is not None
        return without_readout(self.noise)


def target_of(state: State, postselect: Mapping[int, int] | None) -> State:
    if not isinstance(state, State):
        check_state(state)
    return state.postselect(postselect) if postselect else state


def calibrated(state: State, device: DeviceLike | None) -> Machine | None:
    """The machine that a design or a plan is asked to be for."""
    if device is None:
        return None
    machine = machine_of(state, *device_and_sampler(device, None))
    if machine is None:
        raise GenstabError(
            f"{device!r:.60} has no calibration to forecast from; leave the device out, and state "
            "the noise that you expect"
        )
    return machine
