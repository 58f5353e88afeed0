"""Google's Quantum Engine, where a sweep is one job."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

import numpy as np

from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.execution.devices._circuits import KEY
from genstab.execution.services._service import JobLost, Service


class Engine(Service):
    def __init__(self, sampler: Any) -> None:
        self._sampler, self.most_queued = sampler, sampler.max_concurrent_jobs
        self._streaming: dict[str, Any] = {}  # Jobs of this process, whose results are pushed.

    def submit(
        self, backend: Any, settings: Sequence[Setting], flips: Array, repetitions: int, seed: int
    ) -> str:
        sampler, measurement = self._sampler, backend.measurement
        job = sampler.processor.run_sweep(
            program=measurement.circuit,
            params=measurement.sweep(settings, flips),
            repetitions=repetitions,
            run_name=sampler.run_name,
            snapshot_id=sampler.snapshot_id,
            device_config_name=sampler.device_config_name,
        )
        self._streaming[job_id := f"{job.program_id}/{job.job_id}"] = job
        return job_id

    def fetch(self, job_id: str, seed: int) -> Sequence[Array]:
        from cirq_google.engine import EngineException

        job = self._job(job_id)
        try:
            results = job.results()
        except EngineException as error:
            if error.code == HTTPStatus.NOT_FOUND:
                raise JobLost("the engine does not know it") from error
            raise
        except RuntimeError as error:
            if job.status() in ("FAILURE", "CANCELLED"):
                raise JobLost(str(error)) from error
            raise
        self._streaming.pop(job_id, None)
        return [result.measurements.get(KEY, np.zeros(0)) for result in results]

    def cancel(self, job_id: str) -> None:
        self._job(job_id).cancel()

    def _job(self, job_id: str) -> Any:
        if job_id in self._streaming:
            return self._streaming[job_id]
        program, _, job = job_id.partition("/")
        return self._sampler.processor.engine().get_program(program).get_job(job)
