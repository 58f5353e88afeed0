"""Running a plan."""

import concurrent.futures
import itertools
import os
import warnings
from typing import Any, Protocol

import attrs
import cirq
import numpy as np

from genstab._errors import GenstabError, GenstabWarning, LimitError
from genstab._progress import progress
from genstab.execution.devices._compile import Gateset
from genstab.execution.devices._device import Device, as_planned
from genstab.execution.devices._origin import is_a
from genstab.execution.running._backends import Backend, ProgramBackend, StateBackend, SweepBackend
from genstab.execution.running._checkpoint import VERSION, Checkpoint
from genstab.execution.running._course import Course, announce
from genstab.execution.running._executors import run_on
from genstab.execution.running._jobs import MAX_JOB_SHOTS, Job, digest
from genstab.execution.running._options import Options, checked_options
from genstab.execution.running._queue import Queue
from genstab.execution.running._seeds import draw_entropy, generators
from genstab.execution.running._setup import Setup, set_up
from genstab.measurement._counts import Counts
from genstab.numerics.simulation._sampler import check_seed
from genstab.road.planning._plan import Plan
from genstab.states._noise import NoiseLike
from genstab.states._postselect import circuit_to_run

MAX_BYTES = 10**9
"""The outcomes of one run, at eight qubits a byte."""
MAX_JOBS = 10**6
JOB_SHOTS = 20_000
"""The default size of a job, which is the most that an interruption can lose of one."""
_MOST_HALVED_JOBS = 500
"""A simulated run that halving would cut into more jobs than this is refused as too long."""


class QiskitLike(Protocol):
    """A `qiskit.providers.BackendV2`, for type checkers that have no Qiskit."""

    @property
    def name(self) -> str: ...
    @property
    def target(self) -> Any: ...


class IbmLike(Protocol):
    """A `Batch`, `Session` or `SamplerV2` of `qiskit_ibm_runtime`."""

    def backend(self) -> Any: ...


def run(
    plan: Plan,
    sampler: cirq.Sampler | QiskitLike | IbmLike | None = None,
    *,
    noise: NoiseLike | None = None,
    device: Device | QiskitLike | str | None = None,
    gateset: Gateset = None,
    seed: int | None = None,
    executor: concurrent.futures.Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    job_shots: int = JOB_SHOTS,
    symmetrise: bool = True,
) -> Counts:
    """Take the plan's shots: exactly the planned number in each setting.

    On a device or a sampler of your own, the settings are interleaved against drift. Readout is
    symmetrised: each qubit is flipped at random in half of the shots, and flipped back in the
    counts. Before anything is sent to a machine, a line on standard error says how many jobs,
    circuits and shots it will be.

    Args:
        plan: What to measure.
        sampler: Any `cirq.Sampler`, a Qiskit backend, or IBM's `Batch`, `Session` or `SamplerV2`.
            By default the device's sampler, or else an exact simulator.
        noise: Simulated noise on the finished state, such as "white:0.03".
        device: A `Device`, or the name of a virtual one, to compile for and run on. A plan that
            was made for it keeps its qubits. A Qiskit backend may be given here too.
        gateset: Without a device, a native gate such as "cz" or a Cirq target gate set to
            compile to. By default the circuit runs as it was written.
        seed: Makes the run repeat. It takes the place of a simulator's own seed. Runs whose
            counts you will add need different seeds, or none.
        executor: Runs the jobs side by side. The counts are the same as without it. The queues of
            Google, IBM, IonQ and AQT get all jobs at once, and need none.
        checkpoint: A file in which each job is saved as it ends, and a queued job's id as it is
            sent. The same call resumes from it. The file stays when the run is over, so delete it
            to take new shots.
        job_shots: The most shots in one call to the sampler.
        symmetrise: False leaves the flips out, as many laboratories do. Calibration shots then
            prepare all 0 and all 1.

    Returns:
        The counts, with the calibration and the record of the flips. For a post-selected state
        they hold all shots and the flags too, and `analyze` selects among them.

    Raises:
        GenstabError: If the options clash, the state does not fit the machine, the checkpoint is
            another run's, or a job gives no shots.
        LimitError: If the state is too wide to simulate, or the run too large.

    >>> import genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.ghz(4), max_settings=2), shots=1000)
    >>> print(gs.run(plan, noise="white:0.1", seed=1))
    1,000 shots in 2 settings on 4 qubits (simulated, white:0.1)
    """
    _check(plan, seed, executor, job_shots)
    store = None if checkpoint is None else Checkpoint(checkpoint)
    options = checked_options(plan.state, sampler, noise, device, gateset, symmetrise)
    if options.device is not None and options.device.name == plan.device:
        options = attrs.evolve(
            options, device=as_planned(options.device, plan.state, plan.placement)
        )
    setup = set_up(plan, options, {} if store is None else store.header)
    if seed is not None:
        entropy = int(seed)
    elif store is not None and store.entropy is not None:
        entropy = store.entropy
    else:
        entropy = draw_entropy(options.sampler if isinstance(setup.backend, SweepBackend) else None)
    version = VERSION if store is None else store.version
    saved_digest = None if store is None else store.header.get("schedule")
    jobs = _jobs(plan, options, setup, int(job_shots), entropy, version, saved_digest)
    done: dict[int, bytes] = {}
    source = options.source
    if store is not None:
        identity = {
            "plan": f"{plan.fingerprint} with {sum(plan.shots)}+{plan.calibration_shots} shots",
            "source": source if version == VERSION else options.released_sources(version),
            **setup.identity,
            "seed": None if seed is None else entropy,
            "job_size": int(job_shots),
            "entropy": entropy,
            "schedule": _digest(jobs, plan, entropy, version),
        }
        done = store.resume(identity, [int(job.shots.sum()) * _row_bytes(plan) for job in jobs])
        if done and version < VERSION and is_a(options.sampler, "cirq_ionq", "Sampler"):
            source = _unknown_target(store)
    course = Course(plan, setup, jobs, entropy, options.symmetrised, options.noise, source)
    try:
        _take(course, done, store, executor, options.origin.simulated)
    except BaseException as error:
        if store is not None:
            saved = f"{len(done)} of {len(jobs)} jobs are saved in {store.path}"
            error.add_note(f"{saved}; the same call resumes.")
        elif done:
            error.add_note("To keep the finished jobs of a failed run, give run a checkpoint=.")
        raise
    return course.counts(done)


def _take(
    course: Course,
    done: dict[int, bytes],
    store: Checkpoint | None,
    executor: concurrent.futures.Executor | None,
    simulated: bool,
) -> None:
    """Run the jobs that are not yet `done`, and add each to it and to the checkpoint."""

    def keep(number: int, packed: bytes) -> None:
        if store is not None:
            store.save(number, packed)
        done[number] = packed

    waiting = [number for number in range(len(course.jobs)) if number not in done]
    if (service := course.setup.terms.service) is not None:
        Queue(service, course, store, keep).run(waiting)
        return
    if not simulated:
        announce(course.source, [course.shots(part) for part in course.parts(waiting)])
    if executor is None:
        for number in progress(waiting, "Running jobs", len(waiting)):
            keep(number, course.task(number)())
    else:
        _warn_of_hidden_seeds(course.setup.backend, executor)
        run_on(executor, course.task, waiting, keep)


def _unknown_target(store: Checkpoint) -> str:
    """The source as an earlier version saved it, which claims no device."""
    warnings.warn(
        f"{store.path} does not say whether IonQ's simulator or a QPU took its shots, and a seeded "
        "simulator's jobs repeated one another; unless it was this QPU, delete it and run again",
        GenstabWarning,
        stacklevel=3,
    )
    return str(store.header["source"])


def _jobs(
    plan: Plan,
    options: Options,
    setup: Setup,
    job_shots: int,
    entropy: int,
    version: int,
    saved_digest: object,
) -> list[Job]:
    """The run's jobs, cut as a checkpoint has them.

    The built-in simulator halves the jobs of a wide state by an estimate of its work. A checkpoint
    may be from a version whose estimate was another, so each number of halvings is tried.
    """

    def cut(size: int) -> list[Job]:
        cutter, drifts = setup.cutter(plan.state, size, entropy, version), not options.is_ideal
        shots = plan.shots, plan.calibration_shots
        return cutter.schedule(*shots, options.symmetrised, drifts=drifts, version=version)

    jobs = cut(setup.job_shots(job_shots))
    if saved_digest is None or not isinstance(setup.backend, ProgramBackend | StateBackend):
        return jobs
    sizes = (job_shots >> halvings for halvings in range(job_shots.bit_length() - 1))
    others = (cut(size) for size in sizes if sum(plan.shots) <= _MOST_HALVED_JOBS * size)
    candidates = itertools.chain([jobs], others)
    return next((c for c in candidates if _digest(c, plan, entropy, version) == saved_digest), jobs)


def _digest(jobs: list[Job], plan: Plan, entropy: int, version: int) -> str:
    return digest(jobs, circuit_to_run(plan.state).whole.num_qubits, entropy, version)


def _check(plan: Plan, seed: object, executor: object, job_shots: int) -> None:
    if not isinstance(plan, Plan):
        raise GenstabError(f"run takes a plan, not a {type(plan).__name__}; use genstab.plan first")
    check_seed(seed)
    if executor is not None and not isinstance(executor, concurrent.futures.Executor):
        raise GenstabError(
            f"{executor!r:.60} is no concurrent.futures.Executor; "
            "give a pool, or Dask's client.get_executor()"
        )
    if not isinstance(job_shots, int | np.integer) or not 2 <= job_shots <= MAX_JOB_SHOTS:
        raise GenstabError(
            f"job_shots is {job_shots!r:.60}; give a whole number from 2 to {MAX_JOB_SHOTS:,}"
        )
    shots = sum(plan.shots) + plan.calibration_shots
    if shots > (most := MAX_BYTES // _row_bytes(plan)):
        raise LimitError(
            f"{shots:,} shots are past the limit of {most:,} for one run on this many qubits; "
            "take several smaller runs and add their counts"
        )
    if shots > MAX_JOBS * job_shots:
        raise LimitError(f"the run is past the limit of {MAX_JOBS:,} jobs; raise job_shots")


def _row_bytes(plan: Plan) -> int:
    return -(-circuit_to_run(plan.state).whole.num_qubits // 8)


def _warn_of_hidden_seeds(backend: Backend, executor: concurrent.futures.Executor) -> None:
    copied = not isinstance(executor, concurrent.futures.ThreadPoolExecutor)
    if copied and isinstance(backend, SweepBackend) and not generators(backend.sampler):
        warnings.warn(
            f"each job gets a copy of {type(backend.sampler).__name__}, which has no random "
            "generator to reseed; if it is a seeded simulator, its jobs repeat one another and "
            "the verdict is void, so run it without an executor",
            GenstabWarning,
            stacklevel=3,
        )
