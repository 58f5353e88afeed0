"""What takes the shots of one job. Each backend pickles, so that a job can go to any executor."""

import contextlib
import os
import random
import threading
from collections.abc import Sequence
from typing import Any, Protocol

import attrs
import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.execution.devices._circuits import KEY, MeasurementCircuit, axes_of
from genstab.execution.devices._origin import is_a, origin_of
from genstab.execution.running._jobs import Job
from genstab.execution.running._seeds import generators, portable, reseeded
from genstab.execution.services._aqt import refuse_padding
from genstab.execution.services._vendors import is_remote_aqt
from genstab.numerics.simulation._ideal import StateSampler
from genstab.numerics.simulation._noise import add_noise
from genstab.numerics.simulation._program import Program
from genstab.numerics.simulation._trajectories import distinct_rows
from genstab.states._noise import Effect, Noise, effect_of

_RESEEDING = threading.Lock()


class Backend(Protocol):
    def sample(
        self, settings: Sequence[Setting], flips: Array, shots: Array, rng: np.random.Generator
    ) -> Array:
        """Bits [sum(shots), qubit] as they were read, with the flips not yet undone."""


@attrs.frozen
class ProgramBackend:
    """The light-cone sampler, compiled once for the whole run."""

    measurement: MeasurementCircuit
    program: Program

    def sample(
        self, settings: Sequence[Setting], flips: Array, shots: Array, rng: np.random.Generator
    ) -> Array:
        records = self.program.sample(self.measurement.values(settings, flips), shots, rng)
        return records[KEY][:, 0].view(np.uint8)


@attrs.frozen
class StateBackend:
    """An ideal state that is too wide for the light-cone sampler to be the quickest way."""

    sampler: StateSampler

    def sample(
        self, settings: Sequence[Setting], flips: Array, shots: Array, rng: np.random.Generator
    ) -> Array:
        return self.sampler.sample(axes_of(settings, flips), shots, rng)


@attrs.frozen
class SweepBackend:
    """Any `cirq.Sampler`."""

    measurement: MeasurementCircuit
    sampler: cirq.Sampler
    _home: int = attrs.field(factory=os.getpid)

    def __reduce__(self) -> tuple[Any, ...]:
        return SweepBackend, (self.measurement, portable(self.sampler), self._home)

    def sample(
        self, settings: Sequence[Setting], flips: Array, shots: Array, rng: np.random.Generator
    ) -> Array:
        (repetitions,) = set(shots.tolist())
        global_seed = int(rng.integers(1 << 32))
        if os.getpid() != self._home:
            # Forked workers all start from the same global random numbers.
            np.random.seed(global_seed)
            random.seed(global_seed)
        with contextlib.ExitStack() as stack:
            if generators(self.sampler):
                stack.enter_context(_RESEEDING)
                stack.enter_context(reseeded(self.sampler, rng))
            if origin_of(self.sampler).simulated:
                return self._merged(settings, flips, repetitions, rng)
            return self._take(settings, flips, repetitions).reshape(-1, flips.shape[1])

    def _merged(
        self, settings: Sequence[Setting], flips: Array, repetitions: int, rng: np.random.Generator
    ) -> Array:
        """A simulator pays by the point and does not drift, so equal points run as one."""
        _, kinds = distinct_rows(axes_of(settings, flips).reshape(len(flips), -1))
        order, copies = np.argsort(kinds, kind="stable"), np.bincount(kinds)
        bits = np.empty((len(flips), repetitions, flips.shape[1]), dtype=np.uint8)
        for count in np.unique(copies).tolist():
            points = order[copies[kinds[order]] == count]
            first = points[::count]
            taken = self._take([settings[p] for p in first], flips[first], count * repetitions)
            # qsim returns its shots sorted.
            shuffled = [rng.permutation(rows) for rows in taken] if count > 1 else taken
            bits[points] = np.reshape(shuffled, (len(points), repetitions, -1))
        return bits.reshape(-1, flips.shape[1])

    def _take(self, settings: Sequence[Setting], flips: Array, repetitions: int) -> Array:
        """Bits [point, repetition, qubit]."""
        if self.measurement.can_sweep:
            circuit = self.measurement.circuit
            if is_a(self.sampler, "cirq_aqt", "AQTSampler"):
                circuit = circuit[:-1]  # It measures every qubit by itself, and fails if told to.
            sweep = self.measurement.sweep(settings, flips)
            results = list(self.sampler.run_sweep(circuit, sweep, repetitions))
        else:
            circuits = list(self.measurement.resolved(settings, flips))
            results = [r for rs in self.sampler.run_batch(circuits, None, repetitions) for r in rs]
        parts = [result.measurements.get(KEY, np.zeros(0)) for result in results]
        name = type(self.sampler).__name__
        bits = checked(parts, (len(settings), repetitions, flips.shape[1]), name)
        if is_remote_aqt(self.sampler):
            # A calibration with no flips is meant to give zeros.
            is_blank = not any(self.measurement.preparation.all_operations())
            for shots in bits[flips.any(axis=1)] if is_blank else bits:
                refuse_padding(shots)
        return bits


def shortfall(parts: Sequence[Array], shape: tuple[int, int, int]) -> str | None:
    """What a reply fails to be, if it is not bits [point, repetition, qubit] of this shape."""
    if len(parts) != shape[0] or any(part.shape != shape[1:] for part in parts):
        return f"{shape[0]} results of {shape[1]} shots on {shape[2]} qubits"
    if any(((part != 0) & (part != 1)).any() for part in parts):
        return "outcomes that are all 0 or 1"
    return None


def checked(parts: Sequence[Array], shape: tuple[int, int, int], sampler: str) -> Array:
    if expected := shortfall(parts, shape):
        raise GenstabError(
            f"{sampler} did not return {expected}, so the job was left out; "
            "mend the sampler and run again"
        )
    return np.array(parts, dtype=np.uint8)


def run_job(
    backend: Backend,
    job: Job,
    settings: Sequence[Setting],
    noise: Noise | None,
    rng: np.random.Generator,
) -> bytes:
    """The job's outcomes, as `packed` gives them. `settings` has one for each point."""
    flips = job.draw_flips(len(settings[0]), rng)
    return packed(backend.sample(settings, flips, job.shots, rng), job, flips, noise, rng)


def packed(
    bits: Array, job: Job, flips: Array, noise: Noise | None, rng: np.random.Generator
) -> bytes:
    """The outcomes with any noise added and the flips undone: eight qubits a byte, a row a shot."""
    if noise is not None:
        effect = effect_of(noise)
        # Calibration has no finished state for white or depolarizing noise to act on.
        add_noise(bits, Effect(0, 1, effect.errors) if job.calibration else effect, rng)
    rows = np.packbits(bits, axis=1) ^ np.repeat(np.packbits(flips, axis=1), job.shots, axis=0)
    return bytes(rows.tobytes())
