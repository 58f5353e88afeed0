import warnings

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.execution import Manifest, circuits, to_qasm
from genstab.measurement._counts import flips_of


@pytest.fixture(scope="module")
def plan():
    return gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), 640, calibration_shots=40)


def test_every_export_in_blocks_says_why_not(plan, tmp_path):
    def save(plan, **options):
        gs.io.save_qasm(plan, tmp_path, overwrite=True, **options)

    for export in circuits, to_qasm, save:
        with pytest.warns(gs.GenstabWarning, match="drift.*interleave"):
            export(plan)
        with warnings.catch_warnings(action="error"):
            export(plan, manifest=Manifest.of(plan, programs=4, symmetrise=False))


@pytest.mark.parametrize("symmetrise", [False, True])
def test_each_setting_has_its_share_of_every_quarter_of_the_programs(plan, symmetrise):
    manifest = Manifest.of(plan, programs=64, seed=1, symmetrise=symmetrise)
    for setting, shots in zip(plan.settings, plan.shots, strict=True):
        for quarter in np.array_split([s == setting for s in manifest.settings], 4):
            assert quarter.sum() * manifest.shots == pytest.approx(shots / 4, rel=0.3)


def test_an_export_without_flips_comes_back_with_its_calibration(plan, tmp_path):
    manifest = Manifest.of(plan, programs=9, seed=1, symmetrise=False)
    gs.io.save_qasm(plan, tmp_path, manifest=manifest)
    assert gs.io.load_manifest(tmp_path) == manifest
    assert {path.stem for path in tmp_path.glob("*.qasm")} == set(manifest.names)
    listed = list(zip(manifest.settings, manifest.flips, strict=True))
    assert {flips for setting, flips in listed if setting} == {"III"}
    assert {flips for setting, flips in listed if not setting} == {"III", "XXX"}
    made = circuits(plan, manifest=manifest)
    counts = manifest.counts([cirq.sample(c, repetitions=manifest.shots) for c in made])
    assert (flips_of(counts).kind, counts.details["symmetrised"]) == ("none", "no")
    assert counts.calibration.tolist() == [[0, 2 * manifest.shots]] * 3
    assert gs.analyze(plan, counts).fidelity_bound == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:ordinary readout errors")
def test_a_drifting_product_pair_passes_in_blocks_and_not_when_interleaved():
    witness = gs.optimize(gs.states.ghz(2), max_settings=2)
    plan, rng = gs.Plan(witness, ["ZZ", "XX"], [200_000] * 2), np.random.default_rng(0)

    def measured(settings, shots):
        """Both qubits lie between Z and X, and turn by 0.1 rad in the course of the run."""
        for k, setting in enumerate(settings):
            angle = np.pi / 4 + 0.1 * ((k + 0.5) / len(settings) - 0.5)
            one = (1 - (np.cos(angle) if setting == "ZZ" else np.sin(angle))) / 2
            seen = rng.multinomial(shots, np.kron([1 - one, one], [1 - one, one]))
            yield dict(zip(["00", "01", "10", "11"], seen.tolist(), strict=True))

    blocks = dict(zip(plan.settings, measured(plan.settings, 200_000), strict=True))
    assert gs.analyze(plan, gs.Counts.from_dict(blocks)).certified
    for seed in range(5):
        manifest = Manifest.of(plan, seed=seed, symmetrise=False)
        counts = manifest.counts(list(measured(manifest.settings, manifest.shots)))
        assert not gs.analyze(plan, counts).certified
