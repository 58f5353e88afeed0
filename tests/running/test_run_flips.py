import functools
import json
from pathlib import Path

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.execution import LightConeSampler
from genstab.execution.running._jobs import Cutter
from genstab.measurement._counts import calibration_of, flips_of

SAMPLES = Path(__file__).parent / "samples"
UNEQUAL = "readout:0.01,0.15"


@functools.cache
def ghz_plan(shots=40_000, calibration_shots=20_001):
    design = gs.optimize(gs.states.ghz(3), max_settings=2)
    return gs.plan(design, shots, calibration_shots=calibration_shots)


def share_of_ones(counts):
    tally = counts.to_dict()["ZZZ"]
    return (
        sum(outcome.count("1") * seen for outcome, seen in tally.items()) / sum(tally.values()) / 3
    )


@pytest.mark.parametrize("make", [lambda: None, LightConeSampler, cirq.Simulator])
@pytest.mark.parametrize("symmetrise", [True, False])
def test_unequal_errors_are_evened_out_unless_asked_and_both_are_calibrated(make, symmetrise):
    counts = gs.run(ghz_plan(), make(), noise=UNEQUAL, symmetrise=symmetrise, seed=0)
    assert counts.shots == ghz_plan().shots
    assert share_of_ones(counts) == pytest.approx(0.5 if symmetrise else 0.43, abs=0.015)
    assert counts.details["symmetrised"] == ("yes" if symmetrise else "no")
    errors, trials = calibration_of(counts).table.T
    assert pytest.approx(np.tile([0.01, 0.15], (3, 1)), abs=0.013) == (errors / trials).T
    assert np.abs(trials[0] - trials[1]).tolist() == [1] * 3
    flips = flips_of(counts)
    assert flips.kind == ("pairs" if symmetrise else "none")
    if symmetrise:
        assert 2 * 40_000 / flips.largest == pytest.approx(8 * 40_000**0.5, rel=0.05)
        assert np.divide(flips.ones, flips.paired) == pytest.approx([0.43] * 3, abs=0.012)


def test_the_record_says_when_flips_are_needless_or_unshared():
    assert flips_of(gs.run(ghz_plan(100, 0), noise="readout:0.1")).kind == "not needed"
    assert flips_of(gs.run(ghz_plan(1500, 0), noise=UNEQUAL)).kind == "each shot"


@pytest.mark.parametrize(("shots", "kind"), [(100, "each shot"), (4000, "pairs")])
def test_runs_with_one_seed_do_not_pass_for_fresh_patterns_when_pooled(shots, kind, tmp_path):
    a, b, c = (gs.run(ghz_plan(shots, 0), noise=UNEQUAL, seed=seed) for seed in (1, 2, 1))
    gs.io.save(a + b, tmp_path / "pooled.json")
    pooled = gs.io.load(tmp_path / "pooled.json")
    assert (flips_of(pooled).kind, flips_of(pooled + c).kind) == (kind, "mixed")


@pytest.mark.parametrize("shots", [[300, 301], [50_000] * 4, [10**7, 9], [40] * 3000])
def test_the_patterns_do_not_depend_on_the_size_of_a_job(shots):
    found, wanted = set(), max(1024, 8 * sum(shots) ** 0.5, 2 * len(shots))
    for job_shots in 2000, 20_000, 5_000_000:
        jobs = Cutter(2, job_shots, np.random.default_rng(0)).schedule(shots, 0, "yes", drifts=True)
        assert all((job.flips == "single") == (job.shots[0] == 1) for job in jobs)
        found.add(sum(len(job.shots) for job in jobs))
    (points,) = found
    assert min(0.99 * wanted, sum(shots)) <= points <= 1.1 * wanted


def options_of(name):
    if name == "processor":
        engine = pytest.importorskip("cirq_google").engine
        weber = engine.create_noiseless_virtual_engine_from_latest_templates().get_processor(
            "weber"
        )
        return {"device": gs.Device.from_processor(weber, sampler=cirq.Simulator())}
    return {
        "simulated": {"noise": "readout:0.1", "seed": 1},
        "sampler": {"sampler": cirq.Simulator(), "gateset": "cz"},
        "device": {"device": "willow_pink", "seed": 2},
    }[name]


@pytest.mark.parametrize("name", ["simulated", "sampler", "device", "processor"])
def test_checkpoints_of_format_1_resume(name, tmp_path):
    expected = json.loads((SAMPLES / "expected.json").read_text())[name]
    lines = (SAMPLES / f"{name}.checkpoint").read_bytes().splitlines(keepends=True)
    plan, path = gs.io.load(SAMPLES / "plan.json"), tmp_path / "run.checkpoint"
    run = functools.partial(gs.run, plan, checkpoint=path, job_shots=256, **options_of(name))
    path.write_bytes(b"".join(lines))
    counts = run()
    assert counts.to_dict() == expected["counts"]
    assert counts.calibration.tolist() == expected["calibration"]
    assert flips_of(counts).largest == (0 if name == "simulated" else 8)
    path.write_bytes(b"".join(lines[:-1]))
    assert run().shots == plan.shots
    assert path.read_bytes().splitlines(keepends=True)[:-1] == lines[:-1]
    with pytest.raises(gs.GenstabError, match="another symmetrised"):
        run(symmetrise=False)


def test_a_checkpoint_of_format_2_resumes():
    plan, path = gs.io.load(SAMPLES / "plan.json"), SAMPLES / "version_2.checkpoint"
    saved = path.read_bytes()
    counts = gs.run(plan.with_shots(2400), noise=UNEQUAL, checkpoint=path)
    assert (sum(counts.shots), flips_of(counts).largest) == (2400, 4)
    assert path.read_bytes() == saved


def test_a_ghz_line_that_format_2_began_is_finished_as_a_line(tmp_path):
    plan, path = gs.io.load(SAMPLES / "ghz_line_plan.json"), tmp_path / "run.checkpoint"
    path.write_bytes(saved := (SAMPLES / "ghz_line_version_2.checkpoint").read_bytes())
    counts = gs.run(plan, device="willow_pink", seed=1, job_shots=12, checkpoint=path)
    assert counts.details["placement"] == "q(4,12) q(4,11) q(4,10) q(3,10) q(3,9)"
    assert (counts.details["depth"], "ghz_tree" in counts.details) == (9, False)
    assert path.read_bytes().startswith(saved) and path.read_bytes() != saved
