"""The options of `run` that say what takes the shots: checked, completed, and put in words."""

from typing import Any

import attrs
import cirq

from genstab._errors import GenstabError
from genstab.execution.devices._compile import Gateset
from genstab.execution.devices._device import Device
from genstab.execution.devices._origin import Origin, is_a, is_qiskit, origin_of, processor_of
from genstab.execution.running._jobs import Symmetrised
from genstab.execution.services._ibm import primitive_for
from genstab.execution.services._vendors import gateset_for
from genstab.states._noise import Noise, NoiseLike, effect_of
from genstab.states._postselect import circuit_to_run
from genstab.states._state import State


@attrs.frozen
class Options:
    """What a run is taken on.

    Attributes:
        sampler: The user's or the device's sampler, or a Qiskit backend; None for genstab's own.
        primitive: IBM's `SamplerV2` for that backend, if jobs go through one.
    """

    sampler: Any
    noise: Noise | None
    device: Device | None
    gateset: Gateset
    symmetrise: bool
    primitive: Any = None

    @property
    def is_ideal(self) -> bool:
        """Whether the built-in simulator prepares the state, without drift or gate errors."""
        return self.sampler is None and self.device is None

    @property
    def symmetrised(self) -> Symmetrised:
        if not self.symmetrise:
            return "no"
        zero, one = (0, 0) if self.noise is None else effect_of(self.noise).numeric().errors
        return "not needed" if self.is_ideal and zero == one else "yes"

    @property
    def origin(self) -> Origin:
        if self.sampler is not None:
            return origin_of(self.sampler)
        if self.device is not None:
            return Origin(f"virtual device {self.device.name}", True, self.device.name)
        return Origin("simulated", True)

    @property
    def source(self) -> str:
        origin = self.origin
        foreign = self.device is not None and origin.machine != self.device.name
        text = origin.text + self._compiled if foreign else origin.text
        return self._with_noise(text, origin.simulated)

    def released_sources(self, version: int) -> list[str]:
        """What a checkpoint of an earlier version may have called the same source."""
        sampler, device = self.sampler, self.device
        names = []
        if sampler is not None:
            names.append(f"sampler {type(sampler).__name__}{self._compiled}")
        if is_a(sampler, "qiskit_ibm_runtime", "IBMBackend"):
            names.append(f"device {sampler.name}")  # Mock backends were taken for devices.
        sources = [self.source, *(self._with_noise(name, False) for name in names)]
        if version == 1 and device is not None and sampler is device.sampler is not None:
            sources.append(self._with_noise(f"device {device.name}", False))
            if device.is_virtual:
                sources.append(self._with_noise(f"virtual device {device.name}", True))
        return sources

    @property
    def _compiled(self) -> str:
        return "" if self.device is None else f", compiled for {self.device.name}"

    def _with_noise(self, text: str, simulated: bool) -> str:
        if self.noise is None:
            return text
        return (
            f"{text}, {self.noise}" if simulated else f"{text}, with simulated {self.noise} added"
        )


def device_and_sampler(device: Any, sampler: Any) -> tuple[Device | None, Any]:
    """A name stands for a virtual device, and a Qiskit backend may be given as either."""
    if sampler is None and is_qiskit(device):
        return None, device
    return Device.virtual(device) if isinstance(device, str) else device, sampler


def checked_options(
    state: State,
    sampler: Any,
    noise: NoiseLike | None,
    device: Any,
    gateset: Gateset,
    symmetrise: bool,
) -> Options:
    device, sampler = device_and_sampler(device, sampler)
    noise = None if noise is None else _checked_noise(noise)
    if not isinstance(symmetrise, bool):
        raise GenstabError(f"symmetrise is {symmetrise!r:.60}; give True or False")
    if (primitive := primitive_for(sampler)) is not None:
        sampler = primitive.backend()
    if is_qiskit(sampler):
        if device is not None or gateset is not None:
            raise GenstabError(
                "a Qiskit backend has its own qubits and gates; leave out device= and gateset="
            )
        if noise is not None and not origin_of(sampler).simulated:
            raise _spoils(sampler.name)
    elif sampler is not None and not isinstance(sampler, cirq.Sampler):
        raise GenstabError(
            f"{sampler!r:.60} is no cirq.Sampler or Qiskit backend; give one such as "
            "cirq.Simulator() or qiskit_aer.AerSimulator(), or give a device as device=..."
        )
    if device is None and (device := device_behind(sampler, state, gateset)) is not None:
        sampler = gateset = None
    if device is not None:
        if not isinstance(device, Device):
            raise GenstabError(
                f"{device!r:.60} is no device; give a name such as 'willow_pink', a "
                "genstab.Device or a Qiskit backend"
            )
        if gateset is not None:
            raise GenstabError(
                "a device has its own gates; give gateset= to the Device, not to run"
            )
        if noise is not None and sampler is None and not device.is_virtual:
            raise _spoils(device.name)
        sampler = device.sampler if sampler is None else sampler
    else:
        gateset = gateset_for(sampler, gateset)
    return Options(sampler, noise, device, gateset, symmetrise, primitive)


def device_behind(sampler: Any, state: State, gateset: Gateset) -> Device | None:
    """The processor of a bare Google sampler, which would reject any other qubits or gates."""
    processor: Any = processor_of(sampler)
    if processor is None or not isinstance(gateset, str | None):
        return None
    try:
        if not is_a(processor.get_device(), "cirq_google", "GridDevice"):
            return None
    except ValueError:  # It has no specification.
        return None
    labels: Any = circuit_to_run(state).whole.labels
    own = all(isinstance(label, cirq.GridQubit) for label in labels)
    return Device.from_processor(
        processor, labels if own else None, gateset=gateset, sampler=sampler
    )


def _spoils(name: str) -> GenstabError:
    return GenstabError(f"simulated noise would spoil the shots of {name}; leave it out")


def _checked_noise(noise: NoiseLike) -> Noise:
    noise = Noise.parse(noise)
    effect_of(noise).numeric()  # refuses symbols
    return noise
