"""IBM's machines, through `SamplerV2`."""

import contextlib
import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.execution.devices._circuits import KEY
from genstab.execution.devices._origin import is_a
from genstab.execution.services._service import JobLost, Service


def primitive_for(value: Any) -> Any:
    """The `SamplerV2` for an IBM backend, a `Batch`, a `Session` or itself; otherwise None."""
    if is_a(value, "qiskit_ibm_runtime", "Session") or _is_remote(value):
        from qiskit_ibm_runtime import SamplerV2

        return SamplerV2(mode=value)  # It joins the batch that is open in this thread.
    ibms = any(kind.__module__.startswith("qiskit_ibm_runtime.") for kind in type(value).__mro__)
    if not ibms or not is_a(value, "qiskit.primitives", "BaseSamplerV2"):
        return None
    if (objection := _objection(value.options)) is not None:
        option, cause = objection
        raise GenstabError(
            f"the sampler's options.{option} would void a verdict, since {cause}; "
            "leave that option as it is by default"
        )
    return value


def _objection(options: Any) -> tuple[str, str] | None:
    """An option that breaks what the statistics assume of the shots, and how."""
    if options.twirling.enable_measure is True:
        return "twirling.enable_measure", "its flips hide genstab's own, and are not recorded"
    if options.twirling.enable_gates is True:
        return "twirling.enable_gates", "shots that share a random circuit are not independent"
    if options.execution.init_qubits is False:
        return "execution.init_qubits", "each shot would start from the outcome of the last"
    if options.execution.meas_type in ("kerneled", "avg_kerneled"):
        return "execution.meas_type", "the outcomes would not be bits"
    if options.experimental:
        return "experimental", "genstab cannot tell what it does to the shots"
    return None


def _is_remote(backend: object) -> bool:
    return is_a(backend, "qiskit_ibm_runtime", "IBMBackend")


class Ibm(Service):
    def __init__(self, primitive: Any) -> None:
        self._primitive, self._backend = primitive, primitive.backend()
        self._mode = primitive.mode or self._backend
        self._jobs: dict[str, Any] = {}

    @contextlib.contextmanager
    def together(self, jobs: int) -> Iterator[None]:
        """In a batch, the jobs queue once. Closing it stops new jobs, and lets these run."""
        if jobs < 2 or not _is_remote(self._mode):
            yield
            return
        from qiskit_ibm_runtime import Batch

        self._mode = Batch(self._backend)
        try:
            yield
        finally:
            batch, self._mode = self._mode, self._backend
            batch.close()

    def submit(
        self, backend: Any, settings: Sequence[Setting], flips: Array, repetitions: int, seed: int
    ) -> str:
        options = copy.deepcopy(self._primitive.options)
        if not _is_remote(self._backend):
            options.simulator.seed_simulator = seed % (1 << 31)  # Its own would repeat in each job.
        sampler = type(self._primitive)(mode=self._mode, options=options)
        job = sampler.run([(backend.circuit, backend.points(settings, flips))], shots=repetitions)
        self._jobs[job.job_id()] = job
        return str(job.job_id())

    def fetch(self, job_id: str, seed: int) -> Sequence[Array]:
        from qiskit_ibm_runtime import RuntimeJobNotFound

        try:
            job = self._job(job_id)
        except RuntimeJobNotFound as error:
            raise JobLost("IBM does not know it") from error
        try:
            results = job.result()
        except Exception as error:
            if job.status() in ("ERROR", "CANCELLED"):
                raise JobLost(f"{error!s:.200}") from error
            raise
        self._jobs.pop(job_id, None)
        if not results or KEY not in results[0].data:
            return []
        bits = results[0].data[KEY]
        return list(np.unpackbits(bits.array, axis=-1)[..., : -bits.num_bits - 1 : -1])

    def cancel(self, job_id: str) -> None:
        self._job(job_id).cancel()

    def _job(self, job_id: str) -> Any:
        if job_id in self._jobs:
            return self._jobs[job_id]
        if not _is_remote(self._backend):
            raise JobLost("it was simulated in another process")
        return self._backend.service.job(job_id)
