"""The jobs of one run: what each of them is to do, and the counts that they add up to."""

import functools
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.execution.devices._manifest import settings_to_run
from genstab.execution.devices._patterns import Tally
from genstab.execution.running._backends import Backend, run_job
from genstab.execution.running._jobs import Job, Symmetrised, generator_of
from genstab.execution.running._setup import Setup
from genstab.measurement._counts import Counts
from genstab.measurement._flips import Kind
from genstab.measurement._outcomes import Outcomes
from genstab.road.planning._plan import Plan
from genstab.states._noise import Noise
from genstab.states._postselect import circuit_to_run

_UNPAIRED: dict[str, Kind] = {"yes": "each shot", "no": "none", "not needed": "not needed"}


class Part(NamedTuple):
    """The points of one of the run's jobs that make one job of the machine's."""

    number: int
    start: int
    stop: int

    @property
    def key(self) -> tuple[int, int]:
        return self.number, self.start


@attrs.frozen(slots=False)
class Course:
    """A plan that has been cut into jobs.

    Attributes:
        entropy: With a job's number, it fixes the job's random numbers.
        noise: Simulated noise to add to the outcomes.
        source: What takes the shots, for the counts.
    """

    plan: Plan
    setup: Setup
    jobs: Sequence[Job]
    entropy: int
    symmetrised: Symmetrised
    noise: Noise | None
    source: str

    @functools.cached_property
    def _settings(self) -> list[Setting]:
        return settings_to_run(self.plan)

    def parts(self, numbers: Sequence[int]) -> list[Part]:
        parts = []
        for number in numbers:
            points = len(self.jobs[number].shots)
            step = self.setup.terms.circuits or points
            parts += [Part(number, k, min(k + step, points)) for k in range(0, points, step)]
        return parts

    def shots(self, part: Part) -> Array:
        return self.jobs[part.number].shots[part.start : part.stop]

    def work(self, number: int) -> tuple[Backend, Job, list[Setting], np.random.Generator]:
        """A job, with its backend, the setting of each of its points, and its generator afresh."""
        job, backend, choices = self.jobs[number], self.setup.backend, self._settings
        if job.calibration and self.setup.calibrator is not None:
            backend, choices = self.setup.calibrator, ["Z" * len(choices[0])]
        settings = [choices[index] for index in job.settings]
        return backend, job, settings, generator_of(self.entropy, number)

    def task(self, number: int) -> Callable[[], bytes]:
        """A call that runs the job, and that pickles."""
        backend, job, settings, rng = self.work(number)
        return functools.partial(run_job, backend, job, settings, self.noise, rng)

    def counts(self, done: Mapping[int, bytes]) -> Counts:
        flags = list(circuit_to_run(self.plan.state).checks)
        tally, width = Tally(self._settings, flags), len(self._settings[0])
        for number, job in enumerate(self.jobs):
            rows = np.frombuffer(done[number], dtype=np.uint8).reshape(int(job.shots.sum()), -1)
            outcomes = Outcomes(rows, np.broadcast_to(np.int64(1), len(rows)))
            patterns = job.draw_flips(width, generator_of(self.entropy, number))
            if job.calibration:
                tally.calibrate(patterns, job.shots, outcomes, job.flips == "paired")
                continue
            tally.add(job.settings, job.shots, outcomes)
            if job.flips == "paired":
                tally.note_pairs(patterns, job.shots, outcomes)
        return tally.counts(
            _UNPAIRED[self.symmetrised],
            self.entropy,
            {
                "plan_fingerprint": self.plan.fingerprint,
                "source": self.source,
                "details": self.setup.details,
            },
        )


def announce(source: str, jobs: Sequence[Array], queued: int = 0) -> None:
    """Say on standard error what is about to be sent. Each job is the shots of its circuits."""
    if queued:
        print(f"genstab: waiting for {queued:,} job(s) that were sent before", file=sys.stderr)
    if jobs:
        circuits, shots = sum(map(len, jobs)), sum(int(job.sum()) for job in jobs)
        print(
            f"genstab: sending {len(jobs):,} job(s) with {circuits:,} circuit(s) and "
            f"{shots:,} shots in all ({source})",
            file=sys.stderr,
            flush=True,
        )
