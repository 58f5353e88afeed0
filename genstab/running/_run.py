"""Running a plan."""

import concurrent.futures
import contextlib
import hashlib
import itertools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import cirq
import numpy as np

from genstab._errors import GenstabError, GenstabWarning, LimitError
from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.devices._compile import Gateset
from genstab.devices._device import Device
from genstab.measurement._counts import Counts
from genstab.measurement._outcomes import Outcomes
from genstab.planning._plan import Plan
from genstab.running._backends import SweepBackend, run_job
from genstab.running._checkpoint import Checkpoint
from genstab.running._jobs import (
    MAX_JOB_SHOTS,
    Job,
    interleaved,
    plain_jobs,
    symmetrised_jobs,
)
from genstab.running._seeds import draw_entropy, generators
from genstab.running._setup import Setup, set_up
from genstab.simulation._sampler import check_seed
from genstab.states._noise import Noise

MAX_BYTES = 10**9
"""The outcomes of one run, at eight qubits a byte."""
MAX_JOBS = 10**6

_IN_FLIGHT = 256


def run(
    plan: Plan,
    sampler: cirq.Sampler | None = None,
    *,
    noise: Noise | str | None = None,
    device: Device | str | None = None,
    gateset: Gateset = None,
    seed: int | None = None,
    executor: concurrent.futures.Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    job_shots: int = 20_000,
) -> Counts:
    """Take the plan's shots: exactly the planned number in each setting.

    On a device or a sampler of your own, the settings go as sweeps, interleaved against drift.
    Readout is symmetrised: each qubit is flipped in half of the shots, and flipped back in the
    counts.

    Args:
        plan: What to measure.
        sampler: Any `cirq.Sampler`. By default the device's, or else an exact simulator.
        noise: Simulated noise on the finished state, such as "white:0.03".
        device: A `Device`, or the name of a virtual one, to compile for and run on.
        gateset: Without a device, a native gate such as "cz" or a Cirq target gate set to
            compile to. By default the circuit runs as it was written.
        seed: Makes the run repeat. It takes the place of a simulator's own seed.
        executor: Runs the jobs side by side. The counts are the same as without it.
        checkpoint: A file in which each job is saved as it ends. The same call resumes from it.
            The file stays when the run is over, so delete it to take new shots.
        job_shots: The most shots in one call to the sampler.

    Raises:
        LimitError: If the state is too wide to simulate.

    >>> import genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.ghz(4), max_settings=2), shots=1000)
    >>> print(gs.run(plan, noise="white:0.1", seed=1))
    1,000 shots in 2 settings on 4 qubits (simulated, white:0.1)
    """
    _check(plan, seed, executor, job_shots)
    store = None if checkpoint is None else Checkpoint(checkpoint)
    setup = set_up(plan, sampler, noise, device, gateset)
    if seed is not None:
        entropy = int(seed)
    elif store is not None and store.entropy is not None:
        entropy = store.entropy
    else:
        entropy = draw_entropy(setup.sampler)
    rng = np.random.default_rng(entropy)
    jobs = _schedule(plan, setup.symmetrised, setup.job_shots(int(job_shots)), rng)

    done: dict[int, bytes] = {}
    if store is not None:
        identity = {
            "plan": f"{plan.fingerprint} with {sum(plan.shots)}+{plan.calibration_shots} shots",
            **setup.identity,
            "seed": None if seed is None else entropy,
            "job_size": int(job_shots),
            "entropy": entropy,
            "schedule": _digest(jobs),
        }
        done = store.resume(identity, [int(job.shots.sum()) * _row_bytes(plan) for job in jobs])

    def keep(number: int, packed: bytes) -> None:
        if store is not None:
            store.save(number, packed)
        done[number] = packed

    waiting = [number for number in range(len(jobs)) if number not in done]
    task = partial(_task, plan, setup, jobs, entropy)
    try:
        if executor is None:
            for number in progress(waiting, "Running jobs", len(waiting)):
                keep(number, task(number)())
        else:
            _warn_of_hidden_seeds(setup, executor)
            _run_on(executor, task, waiting, keep)
    except BaseException as error:
        if store is not None:
            saved = f"{len(done)} of {len(jobs)} jobs are saved in {store.path}"
            error.add_note(f"{saved}; the same call resumes.")
        elif done:
            error.add_note("To keep the finished jobs of a failed run, give run a checkpoint=.")
        raise
    return _counts(plan, setup, jobs, done)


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
    return -(-plan.state.num_qubits // 8)


def _schedule(plan: Plan, symmetrised: bool, job_shots: int, rng: np.random.Generator) -> list[Job]:
    def cut(shots: Sequence[int]) -> list[list[Job]]:
        if symmetrised:
            return symmetrised_jobs(shots, plan.state.num_qubits, job_shots, rng)
        return plain_jobs(shots, plan.state.num_qubits, job_shots)

    calibration = [
        [job._replace(calibration=True) for job in series]
        for series in cut([plan.calibration_shots])
    ]
    return interleaved(cut(plan.shots) + calibration, rng)


def _digest(jobs: Sequence[Job]) -> str:
    """Saved shots must never be read as those of another setting, whatever numpy's version."""
    digest = hashlib.sha256()
    for job in jobs:
        digest.update(repr((job.settings.tolist(), job.shots.tolist(), job.calibration)).encode())
    return digest.hexdigest()[:16]


def _task(
    plan: Plan, setup: Setup, jobs: Sequence[Job], entropy: int, number: int
) -> Callable[[], bytes]:
    """A call that pickles, and whose random numbers depend on the job's number alone."""
    job, backend, choices = jobs[number], setup.backend, plan.settings
    if job.calibration and setup.calibrator is not None:
        backend, choices = setup.calibrator, ("Z" * plan.state.num_qubits,)
    settings = [choices[index] for index in job.settings]
    seed = np.random.SeedSequence(entropy, spawn_key=(number,))
    return partial(run_job, backend, job, settings, setup.noise, seed)


def _warn_of_hidden_seeds(setup: Setup, executor: concurrent.futures.Executor) -> None:
    copied = not isinstance(executor, concurrent.futures.ThreadPoolExecutor)
    if copied and isinstance(setup.backend, SweepBackend) and not generators(setup.sampler):
        warnings.warn(
            f"each job gets a copy of {type(setup.sampler).__name__}, which has no random "
            "generator to reseed; if it is a seeded simulator, its jobs repeat one another and "
            "the verdict is void, so run it without an executor",
            GenstabWarning,
            stacklevel=3,
        )


def _run_on(
    executor: concurrent.futures.Executor,
    task: Callable[[int], Callable[[], bytes]],
    numbers: Sequence[int],
    keep: Callable[[int, bytes], None],
) -> None:
    """Run the jobs and keep each result, those that end after another job has failed included."""
    running: dict[concurrent.futures.Future[bytes], int] = {}

    def ended() -> Iterator[concurrent.futures.Future[bytes]]:
        queue = iter(numbers)
        while True:
            for number in itertools.islice(queue, _IN_FLIGHT - len(running)):
                running[executor.submit(task(number))] = number
            if not running:
                return
            yield from concurrent.futures.wait(running, return_when="FIRST_COMPLETED").done

    try:
        for future in progress(ended(), "Running jobs", len(numbers)):
            keep(running[future], future.result())
            del running[future]
    finally:
        # A job that has started may be spending a device's time, so it is awaited and kept.
        started = [future for future in running if not future.cancel()]
        for future in concurrent.futures.as_completed(started):
            if future.exception() is None:
                with contextlib.suppress(GenstabError):  # The first error is the one to report.
                    keep(running[future], future.result())


def _counts(plan: Plan, setup: Setup, jobs: Sequence[Job], done: Mapping[int, bytes]) -> Counts:
    n = plan.state.num_qubits
    parts: list[list[Array]] = [[] for _ in plan.settings]
    errors = np.zeros(n, dtype=np.int64)
    for number, job in enumerate(jobs):
        rows = np.frombuffer(done[number], dtype=np.uint8).reshape(-1, _row_bytes(plan))
        if job.calibration:
            errors += np.unpackbits(rows, axis=1, count=n).sum(axis=0, dtype=np.int64)
            continue
        for index, part in zip(job.settings, np.split(rows, job.shots.cumsum()[:-1]), strict=True):
            parts[index].append(part)
    trials = plan.calibration_shots
    return Counts._collect(
        (
            (setting, Outcomes(rows := np.concatenate(part), np.ones(len(rows), dtype=np.int64)))
            for setting, part in zip(plan.settings, parts, strict=True)
            if part
        ),
        {
            "plan_fingerprint": plan.fingerprint,
            "source": setup.source,
            "details": setup.details,
            "calibration": [(wrong, trials) for wrong in errors.tolist()] if trials else None,
        },
    )
