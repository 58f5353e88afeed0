"""From the options of `run` to what takes the shots, and an honest account of it."""

import hashlib
import re
from functools import partial

import attrs
import cirq

from genstab._errors import GenstabError
from genstab.devices._circuits import MeasurementCircuit, gate_counts
from genstab.devices._compile import Gateset, preparation
from genstab.devices._device import Device
from genstab.planning._plan import Plan
from genstab.running._backends import Backend, CliffordBackend, ProgramBackend, SweepBackend
from genstab.simulation._ideal import StateSampler
from genstab.simulation._sampler import LightConeSampler, compiled_for
from genstab.states._form import form_of
from genstab.states._noise import Noise, effect_of

_JOB_WORK = 10**9
"""Amplitude updates in one job of the light-cone sampler: some ten seconds."""


@attrs.frozen
class Setup:
    """How a plan is to be run.

    Attributes:
        backend: Measures the state.
        calibrator: Measures |0...0⟩ on the same qubits; None if the plan has no calibration.
        sampler: The user's or the device's sampler; None if genstab picked its own.
        symmetrised: Whether readout is symmetrised and settings are interleaved.
        identity: What a checkpoint must share with this run, beside the plan.
    """

    backend: Backend
    calibrator: Backend | None
    sampler: cirq.Sampler | None
    noise: Noise | None
    symmetrised: bool
    source: str
    details: dict[str, str | int]
    identity: dict[str, str | int]

    def job_shots(self, most: int) -> int:
        """Fewer than `most` where a wide state would leave a long wait between saves."""
        if isinstance(self.backend, ProgramBackend):
            work = partial(self.backend.program.trajectories.work, bases=3)
            # Shots that share most of their work would only repeat it in smaller jobs.
            while most >= 4 and work(most) > _JOB_WORK and work(most // 2) < 0.6 * work(most):
                most //= 2
        return most


def set_up(
    plan: Plan,
    sampler: cirq.Sampler | None,
    noise: Noise | str | None,
    device: Device | str | None,
    gateset: Gateset,
) -> Setup:
    """Check the options, compile, place and validate. Takes no shot."""
    device = Device.virtual(device) if isinstance(device, str) else device
    noise = None if noise is None else _checked_noise(noise)
    _check_options(sampler, noise, device, gateset)
    source = _source(sampler, noise, device)
    state = plan.state
    qubits: tuple[cirq.Qid, ...] = state.qubits
    circuit = preparation(state, gateset if device is None else device.gateset)
    if device is not None:
        qubits = device.place(state)
        circuit = circuit.transform_qubits(dict(zip(state.qubits, qubits, strict=True)))
        sampler = device.sampler if sampler is None else sampler
    measurement = MeasurementCircuit(circuit, qubits)
    ideal = sampler is None and device is None
    details: dict[str, str | int] = {
        **gate_counts(measurement.circuit),
        "symmetrised": "not needed" if ideal else "yes",
    }
    if device is not None:
        device.validate(measurement.circuit)
        details["placement"] = " ".join(str(qubit).replace(" ", "") for qubit in qubits)

    taker = sampler
    if taker is None:
        taker = LightConeSampler(noise=None if device is None else device.noise_model)
    backend: Backend
    if ideal and form_of(state).is_clifford:
        backend = CliffordBackend(StateSampler(form_of(state)))
    else:
        backend = _backend(taker, measurement, sum(plan.shots))
    calibrator = None
    if plan.calibration_shots:
        blank = MeasurementCircuit(cirq.Circuit(), qubits)
        calibrator = _backend(taker, blank, plan.calibration_shots)
    identity = {
        "source": source,
        "gate_set": _name(gateset if device is None else device.gateset),
        "noise_model": _name(getattr(sampler, "noise", getattr(sampler, "_noise", None))),
        **details,
    }
    return Setup(backend, calibrator, sampler, noise, not ideal, source, details, identity)


def _backend(sampler: cirq.Sampler, measurement: MeasurementCircuit, shots: int) -> Backend:
    # A subclass may have a `run_sweep` of its own, which must be called.
    if type(sampler) is LightConeSampler and (
        program := compiled_for(sampler, measurement.circuit)
    ):
        program.trajectories.check(shots, bases=3)
        return ProgramBackend(measurement, program)
    return SweepBackend(measurement, sampler)


def _checked_noise(noise: Noise | str) -> Noise:
    if isinstance(noise, cirq.NoiseModel | cirq.Gate):
        raise GenstabError(
            "a Cirq noise model belongs to a sampler; "
            "give genstab.execution.LightConeSampler(noise=...) as the sampler"
        )
    noise = Noise.parse(noise)
    effect_of(noise).numeric()  # refuses symbols
    return noise


def _check_options(sampler: object, noise: Noise | None, device: object, gateset: Gateset) -> None:
    if sampler is not None and not isinstance(sampler, cirq.Sampler):
        raise GenstabError(
            f"{sampler!r:.60} is no cirq.Sampler; "
            "give one such as cirq.Simulator(), or give a device as device=..."
        )
    if device is None:
        return
    if not isinstance(device, Device):
        raise GenstabError(
            f"{device!r:.60} is no device; give a name such as 'willow_pink', or a genstab.Device"
        )
    if gateset is not None:
        raise GenstabError("a device has its own gates; give gateset= to the Device, not to run")
    if noise is not None and sampler is None and not device.is_virtual:
        raise GenstabError(f"simulated noise would spoil the shots of {device.name}; leave it out")


def _source(sampler: cirq.Sampler | None, noise: Noise | None, device: Device | None) -> str:
    if sampler is not None:
        simulates = isinstance(sampler, cirq.SimulatesSamples | LightConeSampler)
        source = f"{'simulated by' if simulates else 'sampler'} {type(sampler).__name__}"
        source += "" if device is None else f", compiled for {device.name}"
    elif device is not None:
        simulates = device.is_virtual
        source = f"{'virtual device' if simulates else 'device'} {device.name}"
    else:
        simulates, source = True, "simulated"
    if noise is None:
        return source
    return f"{source}, {noise}" if simulates else f"{source}, with simulated {noise} added"


def _name(value: object) -> str:
    """A short text that differs between values whose reprs do, and is the same in each process."""
    if isinstance(value, cirq.Gateset):
        return type(value).__name__  # Its repr lists a set, in any order.
    text = re.sub(r" at 0x\w+", "", repr(value))
    return text if len(text) <= 60 else hashlib.sha256(text.encode()).hexdigest()[:16]
