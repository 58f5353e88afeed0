"""IonQ, where each circuit is a job with a minimum price."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.execution.devices._circuits import KEY
from genstab.execution.devices._origin import origin_of
from genstab.execution.services._service import JobLost, Service


@attrs.define
class IonQ(Service):
    sampler: Any

    def submit(
        self, backend: Any, settings: Sequence[Setting], flips: Array, repetitions: int, seed: int
    ) -> str:
        [circuit] = backend.measurement.resolved(settings, flips)
        # Debiasing pools variants of the circuit on other ions, which no calibration would match.
        mitigation = None if origin_of(self.sampler).simulated else {"debiasing": False}
        job = self.sampler._service.create_job(
            circuit, repetitions, target=self.sampler._target, error_mitigation=mitigation
        )
        return str(job.job_id())

    def fetch(self, job_id: str, seed: int) -> Sequence[Array]:
        import cirq_ionq

        try:
            job = self.sampler._service.get_job(job_id)
        except cirq_ionq.IonQNotFoundException as error:
            raise JobLost("IonQ does not know it") from error
        timeout = self.sampler._timeout_seconds
        try:
            result = job.results() if timeout is None else job.results(timeout_seconds=timeout)
        except StopIteration:  # The client's error for an empty histogram.
            return []
        except RuntimeError as error:
            if job.status() in job.UNSUCCESSFUL_STATES:
                raise JobLost(str(error)) from error
            raise
        [result] = result if isinstance(result, list) else [result]
        if isinstance(result, cirq_ionq.SimulatorResult):
            # The simulator returns probabilities. The sampler's seed would draw every job alike.
            draws = np.random.RandomState(np.random.PCG64(seed))
            return [result.to_cirq_result(seed=draws).measurements[KEY]]
        return [result.to_cirq_result().measurements[KEY]]

    def cancel(self, job_id: str) -> None:
        self.sampler._service.get_job(job_id).cancel()
