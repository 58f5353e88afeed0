import json
import re
from pathlib import Path

import attrs
import cirq
import networkx as nx
import numpy as np
import pytest

import genstab as gs

SAMPLES = Path(__file__).parents[1] / "io/samples"


def words(report):
    return " ".join(str(report).split())


@pytest.fixture(scope="module")
def report():
    shots = {"shots": 4000, "calibration_shots": 4000}
    exact = gs.optimize(gs.states.ghz(3))
    return gs.certify(exact.state, noise="readout:0.02,0.05", witness=exact, seed=1, **shots)


def test_an_exact_fidelity_is_not_called_a_bound_and_a_bound_says_that_it_is_one(report):
    assert report.fidelity_exact and "Fidelity bound" not in words(report)
    assert words(report).count("readout noise included") == 1
    bound = gs.certify(gs.states.ghz(4), max_settings=2, shots=500, seed=1)
    assert bound.fidelity_exact is False and "the fidelity itself may be higher" in words(bound)
    assert "a lower bound on the fidelity" in bound.methods()
    assert "lower bound on the fidelity" not in report.methods()


def test_a_p_value_at_its_floor_is_an_upper_limit(report):
    assert "(p ≤ 0.005)" in words(report.corrected)
    assert "(p ≤ 1e-99)" in words(attrs.evolve(report, p_value=1e-300))
    assert "(p ≤ 0.0032)" in words(attrs.evolve(report, p_value=0.00311))
    assert "(p = 0.31)" in words(attrs.evolve(report, p_value=0.311, certified=False))


def test_bounds_are_rounded_outward(report):
    bounds = {"lower_confidence_bound": 0.7009, "upper_confidence_bound": 0.9001}
    shown = attrs.evolve(report, standard_error=0.02, **bounds)
    assert "at least 0.700 and at most 0.901" in words(shown)


def test_the_paragraph_has_the_version_each_assumption_and_a_reference_for_each_citation(report):
    report = attrs.evolve(report, references=("A. Author, A work",))
    paragraph, references = report.methods().split("\n\n")
    assert f"genstab {gs.__version__}" in paragraph and "simulated" in paragraph
    assert all(line in paragraph for line in report.corrected.assumptions)
    cited = [int(n) for group in re.findall(r"\[([\d, ]+)\]", paragraph) for n in group.split(",")]
    listed = [int(number) for number in re.findall(r"^\[(\d+)\]", references, re.MULTILINE)]
    assert list(dict.fromkeys(cited)) == listed and "A. Author, A work." in references


def test_a_depth_from_paths_names_no_block_and_a_rotated_target_is_labelled(report):
    failed = attrs.evolve(report, certified=False, block=(), path_depth=3, corrected=None)
    assert "depth ≥ 3" in words(failed) and "single out no block" in words(failed)
    turned = attrs.evolve(report, rotations=((0, 0, 0), (0, 0, -0.31), (0.3, 0.4, 0)))
    assert "qubit 2 by 0.50 rad about (0.60, 0.80, 0.00), qubit 1 by -0.31 rad" in words(turned)
    assert "rotated target" in words(turned) and "rotated target" in turned.methods()


def test_a_saved_report_carries_its_version_and_an_old_one_has_none(report, tmp_path):
    older = attrs.evolve(report.corrected, version="0.0.9")
    older = attrs.evolve(report, version="0.0.9", corrected=older)
    gs.io.save(older, tmp_path / "report.json")
    assert json.loads((tmp_path / "report.json").read_text("utf-8"))["genstab_version"] == "0.0.9"
    assert gs.io.load(tmp_path / "report.json") == older
    old = gs.io.load(SAMPLES / "v2/report_corrected.json")
    assert old.version is None and old.corrected.version is None
    assert old.corrected.readout_corrected and "with genstab," in old.methods()


def test_a_state_starts_from_bits():
    state = gs.State.on_graph(nx.path_graph(3), cirq.SWAP, start="011", layers=[[(0, 1)], [(1, 2)]])
    np.testing.assert_allclose(abs(state.vector()), np.eye(8)[0b110], atol=1e-12)
    with pytest.raises(gs.GenstabError, match="has 2 bits; give 3"):
        gs.State.on_graph(nx.path_graph(3), start="01")


def test_a_preparation_tolerance_stands_beside_the_strongest_claim_alone(report):
    weaker = attrs.evolve(report.corrected, certified=False, preparation_tolerance=0.02)
    headline = words(weaker).partition(" Verdict")[0]
    assert headline.endswith("fully inseparable, if preparation errors are at most 2%")
    assert "depth" not in headline
    for text in (words(weaker), weaker.methods()):
        assert "Full inseparability stands if preparation errors are at most 2%." in text
