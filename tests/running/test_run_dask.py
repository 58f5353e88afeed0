import itertools
import threading

import cirq
import pytest

import genstab as gs

distributed = pytest.importorskip("distributed")


class SecondCallFails(cirq.ZerosSampler):
    """The first call is still under way when the second fails."""

    calls, failed, finished = itertools.count(1), threading.Event(), []

    def run_sweep(self, program, params, repetitions=1):
        if (call := next(self.calls)) == 2:
            threading.Timer(0.5, self.failed.set).start()
            raise RuntimeError("job failed")
        assert self.failed.wait(20)
        self.finished.append(call)
        return super().run_sweep(program, params, repetitions)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:each job gets a copy")
def test_jobs_under_way_on_dask_are_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(distributed.utils, "_get_ip", lambda *_, **__: "127.0.0.1")
    plan, path = gs.plan(gs.optimize(gs.states.ghz(2), max_settings=2), 40), tmp_path / "run"
    options = {"processes": False, "protocol": "tcp://", "n_workers": 1, "threads_per_worker": 2}
    with distributed.Client(dashboard_address="127.0.0.1:0", host="127.0.0.1", **options) as client:
        call = {"executor": client.get_executor(), "checkpoint": path, "job_shots": 4}
        with pytest.raises(RuntimeError, match="of 10 jobs are saved"):
            gs.run(plan, SecondCallFails(), **call)
        assert 1 in SecondCallFails.finished
        assert len(path.read_text().splitlines()[1:]) == len(SecondCallFails.finished)
        assert gs.run(plan, SecondCallFails(), **call).shots == plan.shots
    assert len(SecondCallFails.finished) == 10
