"""From the options of `run` to what takes the shots, and an honest account of it."""

import hashlib
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import attrs
import cirq
import numpy as np

from genstab.execution.devices._chip import spelled
from genstab.execution.devices._circuits import MeasurementCircuit
from genstab.execution.devices._compile import preparation
from genstab.execution.devices._device import chip_of
from genstab.execution.devices._ghz import tree_details
from genstab.execution.devices._google import configuration_of
from genstab.execution.devices._manifest import settings_to_run
from genstab.execution.devices._origin import is_qiskit
from genstab.execution.running._backends import (
    Backend,
    ProgramBackend,
    StateBackend,
    SweepBackend,
)
from genstab.execution.running._checkpoint import VERSION
from genstab.execution.running._jobs import MAX_JOB_SHOTS, Cutter
from genstab.execution.running._options import Options
from genstab.execution.running._qiskit import MAX_REPETITIONS, laid_out, transpiled
from genstab.execution.services._ibm import Ibm
from genstab.execution.services._vendors import Terms, qubits_for, terms_of, validate
from genstab.numerics.simulation._ideal import needs_no_circuit, sampler_of
from genstab.numerics.simulation._sampler import LightConeSampler, compiled_for
from genstab.road.planning._plan import Plan
from genstab.states._form import form_of
from genstab.states._postselect import circuit_to_run
from genstab.states._state import State

_JOB_WORK = 10**9
"""Amplitude updates in one job of the light-cone sampler: a few seconds."""


@attrs.frozen
class Setup:
    """How a plan is to be run.

    Attributes:
        backend: Measures the state.
        calibrator: Measures |0...0⟩ on the same qubits; None if the plan has no calibration.
        identity: What a checkpoint must share with this run, beside the plan and the source.
        terms: How the sampler takes its jobs.
    """

    backend: Backend
    calibrator: Backend | None
    details: dict[str, str | int]
    identity: dict[str, Any]
    terms: Terms

    def cutter(self, state: State, job_shots: int, entropy: int, version: int = VERSION) -> Cutter:
        flagged = circuit_to_run(state)
        on_vector = isinstance(self.backend, StateBackend) and not form_of(state).is_clifford
        return Cutter(
            flagged.whole.num_qubits,
            job_shots,
            np.random.default_rng(entropy),
            self.terms.repetitions or MAX_JOB_SHOTS,
            self.terms.circuits == 1,
            tuple(flagged.checks),
            pays_by_setting=on_vector and version > 2,
        )

    def job_shots(self, most: int) -> int:
        """Fewer than `most` where a wide state would leave a long wait between saves."""
        if isinstance(self.backend, ProgramBackend):
            work = partial(self.backend.program.trajectories.work, bases=3)
            # Shots that share most of their work would only repeat it in smaller jobs.
            while most >= 4 and work(most) > _JOB_WORK and work(most // 2) < 0.6 * work(most):
                most //= 2
        return most


def set_up(plan: Plan, options: Options, saved: Mapping[str, Any]) -> Setup:
    """Compile, place and validate. Takes no shot.

    Args:
        plan: What to measure.
        options: On what.
        saved: The header of a checkpoint, whose qubits are kept whatever the calibration is now.
    """
    state, sampler, device = circuit_to_run(plan.state).whole, options.sampler, options.device
    if is_qiskit(sampler):
        return _on_qiskit(state, bool(plan.calibration_shots), options, saved)
    gateset = options.gateset if device is None else device.gateset
    circuit: cirq.AbstractCircuit
    if device is None:
        circuit, qubits, where = preparation(state, gateset), qubits_for(sampler, state), {}
        if qubits != state.qubits:
            circuit = circuit.transform_qubits(dict(zip(state.qubits, qubits, strict=True)))
            where = {"placement": " ".join(map(spelled, qubits))}
    else:
        placed = chip_of(device).place(state, saved)
        circuit, qubits, where = placed.circuit, placed.qubits, placed.details
    measurement = MeasurementCircuit(circuit, qubits, gateset)
    details: dict[str, str | int] = {
        **measurement.gate_counts(),
        "symmetrised": options.symmetrised,
        **where,
    }
    identity: dict[str, Any] = {
        "gate_set": _name(gateset),
        "noise_model": _name(getattr(sampler, "noise", getattr(sampler, "_noise", None))),
    }
    if (configuration := configuration_of(sampler)) is not None:
        identity["configuration"], identity["configuration_revision"] = configuration
        details["configuration"] = configuration[0]
    if device is not None:
        device.validate(measurement.circuit)
    validate(sampler, measurement.circuit)

    taker = sampler
    if taker is None:
        taker = LightConeSampler(noise=None if device is None else device.noise_model)
    backend: Backend
    if options.is_ideal and needs_no_circuit(state, settings_to_run(plan), sum(plan.shots)):
        backend = StateBackend(sampler_of(state))
    else:
        # Without noise on gates, how the last layer is spelled makes no difference.
        plain = MeasurementCircuit(circuit, qubits) if options.is_ideal and gateset else measurement
        backend = _backend(taker, plain, sum(plan.shots))
    calibrator = None
    if plan.calibration_shots:
        blank = MeasurementCircuit(cirq.Circuit(), qubits, None if options.is_ideal else gateset)
        calibrator = _backend(taker, blank, plan.calibration_shots)
    terms = terms_of(sampler)
    if not measurement.can_sweep and terms.circuits is None:
        terms = Terms()  # Its circuits go through `run_batch`.
    return Setup(backend, calibrator, details, identity | details, terms)


def _backend(sampler: cirq.Sampler, measurement: MeasurementCircuit, shots: int) -> Backend:
    # A subclass may have a `run_sweep` of its own, which must be called.
    batched = type(sampler) is LightConeSampler and measurement.can_sweep
    if batched and (program := compiled_for(sampler, measurement.circuit)):  # type: ignore[arg-type]
        program.trajectories.check(shots, bases=3)
        return ProgramBackend(measurement, program)
    return SweepBackend(measurement, sampler)


def _on_qiskit(state: State, calibrates: bool, options: Options, saved: Mapping[str, Any]) -> Setup:
    machine, primitive = options.sampler, options.primitive
    backend, tree = laid_out(state, machine, saved)
    calibrator = None
    if calibrates:
        blank = MeasurementCircuit(cirq.Circuit(), state.qubits)
        calibrator = transpiled(blank, machine, backend.measured)
    shared: dict[str, str | int] = {
        "symmetrised": options.symmetrised,
        "placement": " ".join(map(str, backend.measured)),
        **tree_details(tree),
    }
    if primitive is not None and (pulses := primitive.options.dynamical_decoupling).enable is True:
        shared["dynamical_decoupling"] = pulses.sequence_type or "XX"
    identity = {**shared, "layout": " ".join(map(str, backend.layout))}
    service = None if primitive is None else Ibm(primitive)
    terms = Terms(service, machine.max_circuits, MAX_REPETITIONS)
    return Setup(backend, calibrator, backend.details() | shared, identity, terms)


def _name(value: object) -> str:
    """A short text that differs between values whose reprs do, and is the same in each process."""
    if isinstance(value, cirq.Gateset):
        return type(value).__name__  # Its repr lists a set, in any order.
    text = re.sub(r" at 0x\w+", "", repr(value))
    return text if len(text) <= 60 else hashlib.sha256(text.encode()).hexdigest()[:16]
