"""How a run is cut into jobs, where the machine pays by the job or by the setting."""

import itertools

import numpy as np
import pytest

from genstab.execution.running._jobs import Cutter


@pytest.mark.parametrize("size", [3, 4, 12])
def test_few_calibration_circuits_still_mostly_try_every_two_qubits_both_ways(size):
    rng = np.random.default_rng(0)
    cutter = Cutter(size, 1000, rng, job_for_each_circuit=True)
    jobs = [job for job in cutter.schedule([100], 1000, "yes", drifts=True) if job.calibration]

    def tries_all():
        bits = np.concatenate([job.draw_flips(size, rng) for job in jobs]).T
        return all(len(set(a ^ b)) == 2 for a, b in itertools.combinations(bits, 2))

    assert len(jobs) <= 10 and sum(tries_all() for _ in range(200)) >= 150


def test_a_vector_is_turned_into_each_setting_only_a_few_times():
    cutter = Cutter(20, 20_000, np.random.default_rng(0), pays_by_setting=True)
    jobs = cutter.schedule([1000] * 243, 0, "yes", drifts=False)
    assert sum(int(job.shots.sum()) for job in jobs) == 243_000
    assert sum(len(set(job.settings)) for job in jobs) < 4 * 243
