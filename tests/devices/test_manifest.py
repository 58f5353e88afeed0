import functools
import json
from pathlib import Path

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

import genstab as gs
from genstab.execution import Manifest, circuits, to_qasm
from genstab.io._programs import load_results
from genstab.measurement._counts import calibration_of, flips_of

SAMPLE = Path(__file__).parents[1] / "io/samples/v2/settings.csv"


@functools.cache
def exported():
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.H(a), cirq.CNOT(a, b), cirq.X(c), cirq.CNOT(b, c), cirq.X(a) ** 0.3]
    design = gs.optimize(gs.State.from_circuit(cirq.Circuit(gates)), max_settings=2)
    plan = gs.plan(design, 24_000, calibration_shots=12_000)
    return plan, Manifest.of(plan, programs=12, seed=0)


@functools.cache
def results(zero=0.0, one=0.0):
    """What a machine that takes only QASM would return, with the last qubit first."""
    (plan, manifest), rng, found = exported(), np.random.default_rng(0), []
    confusion = functools.reduce(np.kron, [[[1 - zero, one], [zero, 1 - one]]] * 3)
    for program in to_qasm(plan, "cz", manifest=manifest):
        vector = circuit_from_qasm(program).final_state_vector(
            ignore_terminal_measurements=True, dtype=complex
        )
        seen = rng.multinomial(
            manifest.shots, (confusion @ abs(vector) ** 2).round(12) * (1 - 1e-11)
        )
        found.append({f"{k:03b}"[::-1]: int(count) for k, count in enumerate(seen) if count})
    return found


def test_the_flips_of_an_export_are_undone_and_recorded():
    plan, manifest = exported()
    clean = manifest.counts(results(), bit_order="little")
    assert gs.analyze(plan, clean).fidelity_bound == pytest.approx(1)
    assert (
        np.abs(
            np.subtract(clean.shots, [plan.shots[plan.settings.index(s)] for s in clean.settings])
        ).max()
        <= manifest.shots
    )
    named = {f"{name}.qasm": r for name, r in zip(manifest.names, results(0.01, 0.15), strict=True)}
    counts = manifest.counts(dict(reversed(named.items())), bit_order="little")
    flips, (errors, trials) = flips_of(counts), calibration_of(counts).table.T
    assert (flips.kind, flips.largest, flips.paired) == ("pairs", 4000, sum(counts.shots))
    assert np.divide(flips.ones, flips.paired) == pytest.approx([0.43] * 3, abs=0.012)
    assert pytest.approx(np.tile([0.01, 0.15], (3, 1)), abs=0.015) == (errors / trials).T


def test_by_default_an_export_has_as_many_patterns_as_a_run():
    plan = exported()[0]
    manifest = Manifest.of(plan, seed=1)
    assert sum(setting is not None for setting in manifest.settings) == pytest.approx(1232, abs=40)
    assert manifest == Manifest.of(plan, seed=1) != Manifest.of(plan)


def test_results_that_do_not_fit_the_list_are_caught():
    _, manifest = exported()
    with pytest.warns(gs.GenstabWarning, match="check the bit order"):
        manifest.counts(results())
    with pytest.raises(gs.GenstabError, match="17 results for 18 circuits"):
        manifest.counts(results()[1:])
    with pytest.raises(gs.GenstabError, match="no result, such as 'genstab-00'"):
        manifest.counts(dict(zip(manifest.names[1:], results(), strict=False)))
    with pytest.raises(gs.GenstabError, match=r"result of 'genstab-00'.*negative"):
        manifest.counts([{"000": -1}, *results()[1:]])
    doubled = [{k: v * (1 + i % 2) for k, v in r.items()} for i, r in enumerate(results())]
    with pytest.warns(gs.GenstabWarning, match="18,000 shots, picked at random"):
        assert flips_of(manifest.counts(doubled, bit_order="little")).largest == 4000
    with pytest.raises(gs.GenstabError, match="not this plan's"):
        circuits(gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), 9), manifest=manifest)


def test_the_folder_keeps_the_list_through_a_spreadsheet(tmp_path):
    plan, manifest = exported()
    gs.io.save_qasm(plan, tmp_path, "cz", manifest=manifest)
    assert (tmp_path / "genstab-17.qasm").read_text() == to_qasm(plan, "cz", manifest=manifest)[17]
    index = tmp_path / "settings.csv"
    header, *rows = index.read_text().splitlines()
    index.write_text("\r\n".join(["My run", header, "", *rows[::-1]]), encoding="utf-16")
    assert gs.io.load_manifest(tmp_path) == manifest
    (tmp_path / "results.json").write_text(json.dumps(results()))
    counts = load_results(tmp_path / "results.json", tmp_path, "little")
    assert counts == manifest.counts(results(), bit_order="little", source="results.json")
    index.write_text("\n".join([header, *rows[1:]]))
    with pytest.raises(gs.GenstabError, match="lacks its partner"):
        gs.io.load_manifest(index)
    with pytest.raises(gs.GenstabError, match="holds an export already"):
        gs.io.save_qasm(plan, tmp_path)
    gs.io.save_qasm(plan, tmp_path, overwrite=True)
    assert len(list(tmp_path.glob("*.qasm"))) == 2
    with pytest.raises(gs.GenstabError, match="no list of circuits with flips"):
        gs.io.load_manifest(tmp_path)


@pytest.mark.slow
def test_qiskits_results_are_matched_by_order_or_by_name():
    qiskit, aer = pytest.importorskip("qiskit"), pytest.importorskip("qiskit_aer")
    plan, manifest = exported()
    loaded = list(map(qiskit.qasm2.loads, to_qasm(plan, "cz", manifest=manifest)))
    plain = aer.AerSimulator().run(loaded, shots=20).result()
    for circuit, name in zip(loaded, manifest.names, strict=True):
        circuit.name = name
    named = aer.AerSimulator().run(loaded[::-1], shots=20).result()
    for result in plain, plain.get_counts(), named, named.to_dict():
        assert gs.analyze(plan, manifest.counts(result)).fidelity_bound == pytest.approx(1)


def test_a_stored_list_opens():
    manifest = gs.io.load_manifest(SAMPLE)
    assert (manifest.shots, set(manifest.settings)) == (76, {"XXX", "ZZZ", None})


def test_qiskits_results_keep_their_backend_and_an_error_names_no_stand_in_setting():
    manifest = exported()[1]
    listed = [{"header": {"name": "c"}, "data": {"counts": tally}} for tally in results()]
    served = {"backend_name": "aer_simulator", "results": listed}
    assert manifest.counts(served).source == "aer_simulator"
    assert manifest.counts(served, source="my lab").source == "my lab"
    with pytest.raises(gs.GenstabError, match=r"the result of 'genstab-00': (?!setting)"):
        manifest.counts([{"012": 1}, *results()[1:]])
