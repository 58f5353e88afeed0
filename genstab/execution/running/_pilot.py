"""Forecasting a machine as itself: simulated runs under its calibration, which send it nothing."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import attrs
import cirq
import numpy as np

from genstab.algebra._table import Array
from genstab.execution.devices._chip import Chip
from genstab.execution.devices._circuits import MeasurementCircuit
from genstab.execution.devices._device import Device, chip_of
from genstab.execution.devices._ghz import tree_details
from genstab.execution.devices._layers import delayed, one_qubit
from genstab.execution.devices._origin import is_qiskit, origin_of
from genstab.execution.devices.native._pair import synthesize
from genstab.execution.running._backends import ProgramBackend
from genstab.execution.running._course import Course
from genstab.execution.running._jobs import Job
from genstab.execution.running._options import device_behind
from genstab.execution.running._qiskit import MAX_REPETITIONS, laid_out
from genstab.execution.running._run import JOB_SHOTS, QiskitLike
from genstab.execution.running._setup import Setup
from genstab.execution.services._ibm import primitive_for
from genstab.execution.services._vendors import Terms
from genstab.measurement._counts import Counts
from genstab.numerics.simulation._program import Program, measured_operations
from genstab.road.planning._plan import Plan
from genstab.states._noise import Noise
from genstab.states._postselect import circuit_to_run
from genstab.states._state import State

Machine: TypeAlias = Device | QiskitLike


def machine_of(state: State, device: Device | None, sampler: object) -> Machine | None:
    """The calibrated machine that `run` would use with these arguments, if there is one."""
    primitive = primitive_for(sampler)
    machine: Any = sampler if primitive is None else primitive.backend()
    if not is_qiskit(machine):
        machine = device or device_behind(sampler, state, None)
    chip = None if machine is None else _chip(machine)
    calibrated = chip is not None and any((*chip.errors.readout, chip.errors.two_qubit))
    return machine if calibrated else None


def placement(machine: Machine, state: State) -> tuple[str, ...]:
    """The chip's qubit for each of the state's, as in "q(4,5)", or "17" on a Qiskit backend."""
    return tuple(str(_twin(machine, state).details["placement"]).split())


def readout_errors(machine: Machine, state: State) -> Array:
    """[qubit, bit]: the chance that each of the placed qubits misreads 0, and 1."""
    twin = _twin(machine, state)
    return twin.chip.errors.of_readout(twin.qubits)


def equivalent_noise(machine: Machine, state: State) -> Noise:
    """Depolarizing noise that spoils about as many shots as the machine does, readout included."""
    rate = _twin(machine, state).cost / state.num_qubits
    return Noise.depolarize(min(float(f"{rate:.2g}"), 0.5))


def pilot(plan: Plan, machine: Machine, seed: int) -> Counts:
    """Simulated counts such as `run` would give on the machine, flips and calibration included.

    Raises:
        LimitError: If the placed circuit is too wide to simulate.
    """
    twin = _twin(machine, plan.state)
    twin.backend.program.trajectories.check(sum(plan.shots), bases=3)
    setup = Setup(
        twin.backend,
        twin.calibrator if plan.calibration_shots else None,
        {**twin.details, "symmetrised": "yes"},
        {},
        Terms(repetitions=None if isinstance(machine, Device) else MAX_REPETITIONS),
    )
    cutter = setup.cutter(plan.state, JOB_SHOTS, seed)
    jobs = _joined(cutter.schedule(plan.shots, plan.calibration_shots, "yes", drifts=True))
    source = f"simulated pilot of {twin.chip.name}"
    course = Course(plan, setup, jobs, seed, "yes", None, source)
    return course.counts({number: course.task(number)() for number in range(len(jobs))})


def _joined(jobs: Sequence[Job]) -> list[Job]:
    """The simulator takes points with different shots in one pass, so like jobs run as one."""
    groups: dict[tuple[Any, bool], list[Job]] = {}
    for job in jobs:
        groups.setdefault((job.flips, job.calibration), []).append(job)
    return [
        like[0]._replace(
            settings=np.concatenate([job.settings for job in like]),
            shots=np.concatenate([job.shots for job in like]),
        )
        for like in groups.values()
    ]


@attrs.frozen(eq=False, slots=False)
class _Twin:
    """A state on a machine, for the light-cone sampler. It is compiled when first sampled.

    Attributes:
        qubits: The chip's qubits that are measured.
        preparation: The gates on the chip's qubits that come before the last layer of `last`.
        last: Gives that layer, its angles and the measurement.
        model: The machine's own noise, if it is virtual; otherwise the chip's errors serve.
    """

    chip: Chip
    qubits: tuple[cirq.Qid, ...]
    preparation: cirq.FrozenCircuit
    last: MeasurementCircuit
    model: cirq.NoiseModel | None
    cost: float
    details: dict[str, str | int]

    @functools.cached_property
    def backend(self) -> ProgramBackend:
        return self._sampled(self.preparation, self.last)

    @functools.cached_property
    def calibrator(self) -> ProgramBackend:
        return self._sampled(cirq.FrozenCircuit(), MeasurementCircuit(cirq.Circuit(), self.qubits))

    def _sampled(self, before: cirq.FrozenCircuit, last: MeasurementCircuit) -> ProgramBackend:
        ending = last.circuit[-2:].transform_qubits(
            dict(zip(last.qubits, self.qubits, strict=True))
        )
        circuit = cirq.Circuit.from_moments(*before, *ending)
        if self.model is None:
            circuit = self.chip.errors.noisy(circuit, self.chip.gateset)
        operations = measured_operations(circuit, self.model or cirq.NO_NOISE)
        return ProgramBackend(last, Program(operations))


def _chip(machine: Any) -> Chip | None:
    return chip_of(machine) if isinstance(machine, Device) else _chip_of_backend(machine)


@functools.lru_cache(maxsize=4)
def _chip_of_backend(backend: Any) -> Chip | None:
    chip = Chip.of_backend(backend)
    if chip is not None and origin_of(backend).simulated:
        # Aer lets a qubit decay only while a gate acts on it.
        return attrs.evolve(chip, errors=attrs.evolve(chip.errors, idle={}))
    return chip


def _twin(machine: Any, state: State) -> _Twin:
    chip = _chip(machine)
    assert chip is not None, "machine_of gives calibrated machines only"
    whole = circuit_to_run(state).whole
    return _twin_on(machine, chip, whole, whole.labels)


@functools.lru_cache(maxsize=8)
def _twin_on(machine: Machine, chip: Chip, state: State, labels: object) -> _Twin:
    """Kept, since several designs of one state are piloted. Equal states may differ in labels."""
    if isinstance(machine, Device):
        placed = chip.place(state)
        last = MeasurementCircuit(placed.circuit, placed.qubits, chip.gateset)
        details: dict[str, str | int] = {**last.gate_counts(), **placed.details}
        model = machine.noise_model
        return _Twin(chip, placed.qubits, last.preparation, last, model, placed.cost, details)
    backend, tree = laid_out(state, machine, {})
    qubits, gates = tuple(map(cirq.LineQubit, backend.measured)), _gates_of(backend.circuit)
    used = sorted({*qubits, *gates.all_qubits()})
    problem = chip.errors.problem(gates, used, chip.gateset, chip.graph)
    [cost] = problem.costs(np.array([[list(chip.graph).index(qubit) for qubit in used]]))
    details = {**backend.details(), "placement": " ".join(map(str, backend.measured))}
    details.update(tree_details(tree))
    return _Twin(chip, qubits, gates, backend.measurement, None, float(cost), details)


def _gates_of(transpiled: Any) -> cirq.FrozenCircuit:
    """A transpiled circuit with its routing, and its last layer at rest, as CZs and turns."""
    still = {symbol: 0.5 if symbol.name[0] == "a" else 0 for symbol in transpiled.parameters}
    circuit = transpiled.assign_parameters(still)
    operations: list[cirq.Operation] = []
    turns: defaultdict[cirq.Qid, Array] = defaultdict(lambda: np.eye(2, dtype=complex))
    for step in circuit.data:
        if step.name in ("measure", "barrier", "delay"):
            continue
        # Qiskit's first qubit is the least significant.
        qubits = [cirq.LineQubit(circuit.find_bit(qubit).index) for qubit in step.qubits][::-1]
        layers: Any = [[step.matrix]] if len(qubits) == 1 else synthesize(step.matrix, "cz")
        for number, layer in enumerate(layers):
            if number:
                operations += [op for q in qubits for op in one_qubit(turns.pop(q), q)]
                operations.append(cirq.CZ(*qubits))
            for qubit, matrix in zip(qubits, layer, strict=True):
                turns[qubit] = matrix @ turns[qubit]
    return delayed([*operations, *(op for q, turn in turns.items() for op in one_qubit(turn, q))])
