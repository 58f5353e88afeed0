import json
from fractions import Fraction
from pathlib import Path

import cirq
import numpy as np
import pytest
import sympy

import genstab as gs

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(scope="module")
def plan():
    witness = gs.optimize(gs.states.chain(4), max_settings=9)
    return gs.plan(witness, 2000, noise=gs.Noise.white(Fraction(1, 10)), calibration_shots=500)


def test_each_stage_comes_back_equal(saved, plan):
    counts = gs.run(plan, noise="readout:0.02", seed=1)
    for value in (plan.witness, plan, counts, gs.analyze(plan, counts)):
        assert gs.io.load(saved(value), type(value)) == value


@pytest.mark.parametrize(
    "state, options",
    [
        (gs.states.ghz(4), {"max_settings": 5}),
        (gs.states.chain(6, gs.gates.SQRT_ISWAP), {"max_settings": 30, "alpha": 0.8}),
        (gs.states.chain(24), {"max_settings": 10**6, "method": "paper"}),
    ],
)
def test_witnesses_keep_their_settings_and_tolerance(saved, state, options):
    witness = gs.optimize(state, **options)
    loaded = gs.io.load(saved(witness))
    assert loaded == witness
    for name in ("name", "alpha", "num_settings", "noise_tolerance"):
        assert getattr(loaded, name) == getattr(witness, name)
    assert loaded.settings[1] == witness.settings[1]


def test_a_symbolic_witness(saved):
    state = gs.states.chain(4, cirq.SWAP ** sympy.Symbol("t"))
    witness = gs.Witness(gs.witnesses.union_bound(state.projectors()))
    assert gs.io.load(saved(witness)) == witness


def test_counts_match_a_plan_whose_gate_came_back_as_a_matrix(saved):
    class Mine(cirq.testing.TwoQubitGate):
        def _decompose_(self, qubits):
            return [cirq.ry(0.3)(qubits[0]), cirq.SWAP(*qubits) ** 0.4]

    plan = gs.plan(gs.optimize(gs.states.chain(4, Mine()), 30), 500)
    assert gs.io.load(saved(plan)).fingerprint == plan.fingerprint


def test_alpha_is_worked_out_for_the_state_in_the_file(saved, read, refusal, plan):
    record = json.loads(saved(plan.witness).read_text())
    assert "0.625" in refusal(
        json.dumps({**record, "witness": {**record["witness"], "assumed_alpha": 0.5}})
    )
    record["state"]["operations"].pop()  # the gate that joins the two singlets
    assert read(json.dumps(record)).alpha.upper == 1


def with_one_number_changed(data):
    if type(data) in (int, float):
        yield from (data + 1, data - 1)
    elif isinstance(data, list):
        for index, item in enumerate(data):
            for edit in with_one_number_changed(item):
                yield [*data[:index], edit, *data[index + 1 :]]
    elif isinstance(data, dict):
        for key, item in data.items():
            yield from ({**data, key: edit} for edit in with_one_number_changed(item))


def test_no_edit_of_a_proof_gives_a_bound_above_the_fidelity(saved, read, plan):
    record = json.loads(saved(plan.witness).read_text())
    vector = plan.state.vector()
    refused = 0
    for edit in with_one_number_changed(record["witness"]):
        try:
            terms = read(json.dumps({**record, "witness": edit})).terms()
        except gs.GenstabError:
            refused += 1
            continue
        gap = np.outer(vector, vector.conj()) - gs.PauliSum(terms).matrix()
        assert np.linalg.eigvalsh(gap).min() > -1e-9
    assert refused > 10


def test_a_plan_that_lost_a_setting_gives_no_verdict(saved, read, plan):
    record = json.loads(saved(plan).read_text())
    record["settings"][0] = record["settings"][1]
    with pytest.raises(gs.GenstabError):
        edited = read(json.dumps(record))
        gs.analyze(edited, gs.run(edited, seed=1))


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.*")), ids=lambda path: path.name)
def test_version_1_samples_open_whole(saved, path):
    """Saving a sample again gives all that it held. The samples are never to be made anew."""
    value = gs.io.load(path)
    assert path.name.startswith(type(value).__name__.lower())
    again = saved(value, path.suffix)
    if path.suffix == ".csv":
        new = again.read_text().replace(', ""symmetrised"": null', "")
        assert new.replace('""version"": 3', '""version"": 1') == path.read_text()
        return
    before, after = json.loads(path.read_text()), json.loads(again.read_text())
    assert before.pop("version") == 1
    assert {key: after[key] for key in before} == before


def test_version_1_samples_keep_their_meaning():
    """The counts are simulated."""
    plan, counts, report = (
        gs.io.load(SAMPLES / f"{name}.json") for name in ("plan", "counts", "report")
    )
    assert plan.state == gs.states.chain(4)
    assert counts == gs.io.load(SAMPLES / "counts.csv")
    assert counts.plan_fingerprint == plan.fingerprint
    fresh = gs.analyze(plan, counts)
    assert fresh.fidelity_bound == pytest.approx(report.fidelity_bound)
    assert fresh.certified and report.certified
    assert gs.io.load(SAMPLES / "witness.json").noise_tolerance == Fraction(6, 31)


def test_version_2_samples_keep_their_meaning():
    """The counts are simulated."""
    plan = gs.io.load(SAMPLES / "v2/plan_joined_noise.json")
    assert str(plan.noise) == "depolarize:0.01+readout:0.01,0.05"
    counts = gs.io.load(SAMPLES / "v2/counts_with_flips.json")
    assert counts == gs.io.load(SAMPLES / "v2/counts_with_flips.csv")
    fresh, saved = gs.analyze(plan, counts), gs.io.load(SAMPLES / "v2/report_corrected.json")
    assert fresh.corrected.fidelity_bound == pytest.approx(saved.corrected.fidelity_bound)
    assert fresh.corrected.certified and not fresh.readout_tolerance and not fresh.warnings
    links = gs.io.load(SAMPLES / "v2/report_links.json")
    assert links.fully_inseparable and links.fidelity_bound is None and not links.certified
