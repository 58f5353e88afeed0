import concurrent.futures
import functools
import itertools
import multiprocessing
import os
import signal

import cirq
import pytest

import genstab as gs
from genstab.execution import LightConeSampler
from genstab.execution.running._setup import Setup


class Flaky(cirq.Sampler):
    """Fails on one call, and counts the shots that it returned."""

    def __init__(self, fail_on=None, failure=None):
        self.inner, self.calls, self.shots = LightConeSampler(seed=0), itertools.count(1), []
        self.fail_on, self.failure = fail_on, failure

    def run_sweep(self, program, params, repetitions=1):
        if next(self.calls) == self.fail_on:
            if self.failure is None:
                os.kill(os.getpid(), signal.SIGKILL)
            raise self.failure
        self.shots.append(len(params) * repetitions)
        return self.inner.run_sweep(program, params, repetitions)


@functools.cache
def small_plan(shots=401):
    return gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), shots, calibration_shots=50)


def run(sampler=None, plan=None, **options):
    options = {"noise": "readout:0.1", "seed": 3, "job_shots": 64, **options}
    return gs.run(plan or small_plan(), sampler, **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.mark.parametrize("failure", [RuntimeError("job failed"), KeyboardInterrupt()])
@pytest.mark.parametrize("threads", [False, True])
def test_a_run_that_fails_midway_resumes_with_every_shot_taken_once(path, failure, threads):
    first, second, third = Flaky(3, failure), Flaky(2, failure), Flaky()
    raises = pytest.raises(type(failure), match="the same call resumes")
    with concurrent.futures.ThreadPoolExecutor(2) as pool, raises:
        run(first, checkpoint=path, executor=pool if threads else None)
    if not threads:
        with pytest.raises(type(failure)):
            run(second, checkpoint=path)
    assert run(third, checkpoint=path) == run(Flaky())
    assert len(first.shots) >= 2
    assert sum(first.shots + second.shots + third.shots) == 451


def test_a_killed_run_resumes(path):
    small_plan()
    child = multiprocessing.get_context("fork").Process(
        target=run, args=(Flaky(5),), kwargs={"checkpoint": path}
    )
    child.start()
    child.join()
    assert child.exitcode == -signal.SIGKILL
    resumed, whole = Flaky(), Flaky()
    assert run(resumed, checkpoint=path) == run(whole)
    assert resumed.shots == whole.shots[4:]


def test_a_file_cut_anywhere_resumes_to_the_same_file(path):
    counts = run(checkpoint=path)
    whole = path.read_bytes()
    ends = [index + 1 for index, byte in enumerate(whole) if byte == ord("\n")]
    for cut in {0, 5, 50, *(end - back for end in ends for back in (0, 1, 9))}:
        path.write_bytes(whole[:cut])
        assert run(checkpoint=path) == counts
        assert path.read_bytes() == whole


def test_an_unseeded_run_resumes_with_the_seed_that_it_drew(path):
    counts = run(checkpoint=path, seed=None)
    path.write_bytes(path.read_bytes()[:-200])
    assert run(checkpoint=path, seed=None) == counts != run(seed=None)


def test_repeated_lines_count_once_and_damaged_ones_are_run_again(path):
    counts = run(checkpoint=path)
    header, first, *rest = path.read_bytes().splitlines(keepends=True)
    damaged = first[:20] + bytes([first[20] ^ 1]) + first[21:]
    path.write_bytes(b"".join([header, damaged, *rest, *rest]))
    with pytest.warns(gs.GenstabWarning, match="1 damaged"):
        assert run(checkpoint=path) == counts


def test_a_finished_run_takes_no_new_shots(path):
    again = Flaky()
    assert run(Flaky(), checkpoint=path) == run(again, checkpoint=path)
    assert not again.shots


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda: {"plan": small_plan(400)}, "plan"),
        (lambda: {"noise": "readout:0.2"}, "source"),
        (lambda: {"sampler": cirq.Simulator()}, "source"),
        (lambda: {"sampler": LightConeSampler(noise=cirq.depolarize(0.1))}, "noise model"),
        (lambda: {"gateset": "cz"}, "gate set"),
        (lambda: {"seed": None}, "seed"),
        (lambda: {"job_shots": 32}, "job size"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(path, change, name):
    run(LightConeSampler(), checkpoint=path)
    saved = path.read_bytes()
    with pytest.raises(gs.GenstabError, match=f"another {name}"):
        run(**{"sampler": LightConeSampler(), **change()}, checkpoint=path)
    assert path.read_bytes() == saved


@pytest.mark.parametrize(
    "text", ["my notes", "\n", '{"XZ": {"00": 1}}\n', '{"format": "genstab checkpoint", 3\n']
)
def test_another_file_is_never_overwritten(path, text):
    path.write_text(text)
    with pytest.raises(gs.GenstabError, match="no checkpoint"):
        run(checkpoint=path)
    assert path.read_text() == text


def test_a_path_that_cannot_be_written_is_refused_before_any_shot(tmp_path):
    sampler = Flaky()
    for path in tmp_path, tmp_path / "missing" / "run.checkpoint":
        with pytest.raises(gs.GenstabError, match="checkpoint"):
            run(sampler, checkpoint=path)
    assert not sampler.shots


def test_a_checkpoint_resumes_though_the_estimate_of_the_work_has_changed(tmp_path, monkeypatch):
    plan = gs.plan(gs.optimize(gs.states.chain(4), 9), 900)
    options = {"checkpoint": tmp_path / "run", "job_shots": 400}
    with monkeypatch.context() as earlier:
        earlier.setattr(Setup, "job_shots", lambda _, most: most // 4)
        first = gs.run(plan, **options)
    assert gs.run(plan, **options) == first
