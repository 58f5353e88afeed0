import csv
import os
import subprocess
import sys
from pathlib import Path

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.cli import main
from genstab.execution.running._checkpoint import Checkpoint

DESIGN_KEYS = {"qubits", "alpha", "alpha_exact", "noise_tolerance", "num_settings"}
REPORT_KEYS = DESIGN_KEYS | {
    *("shots", "fidelity_bound", "standard_error", "lower_confidence_bound", "p_value"),
    *("certified", "fully_inseparable", "entanglement_depth"),
}
BELL = "setting,outcome,count\nXX,00,50\nXX,11,50\nZZ,00,50\nZZ,11,50\n"


@pytest.mark.parametrize("arguments", ["--help", "--version", "certify -h", "design --nothing"])
def test_help_and_usage_errors_load_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "genstab", *arguments.split()]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == (2 if "nothing" in arguments else 0)
    assert "genstab.cli" in result.stderr
    assert not any(name in result.stderr for name in ("cirq", "numpy", "sympy"))


def test_design_prints_a_bound_below_the_projector(genstab):
    result = genstab("design chain:4 --max-settings 9 --terms")
    assert set(result) >= DESIGN_KEYS
    assert (result["qubits"], result["alpha"], result["alpha_exact"]) == (4, 0.625, True)
    assert len(result["settings"]) == result["num_settings"] <= 9
    bound = sum(c * cirq.unitary(cirq.DensePauliString(p)) for p, c in result["terms"].items())
    vector = gs.states.chain(4).vector()
    assert np.linalg.eigvalsh(np.outer(vector, vector.conj()) - bound).min() > -1e-9
    assert result["noise_tolerance"] == pytest.approx(0.375 / (1 - result["terms"]["IIII"]))


@pytest.mark.parametrize(
    "target, qubits, alpha",
    [
        ("chain:4 --gate sqrt_iswap", 4, 0.728553),
        ("chain:4 --gate swap:0.25", 4, 0.890165),
        ("chain:4 --gate syc", 4, 0.629410),
        ("Ring:4", 4, 1),
        ("grid:2x2 --gate iswap:1/2", 4, 0.5),
        ("cluster:2x3", 6, 0.5),
        ("w:3", 3, 2 / 3),
        ("chain:4 --alpha 3/4 --time-limit 5 --method paper", 4, 0.75),
    ],
)
def test_states_and_gates(genstab, target, qubits, alpha):
    result = genstab(f"design {target}")
    assert (result["qubits"], result["alpha"]) == (qubits, pytest.approx(alpha, abs=1e-6))
    assert result["alpha_assumed"] == ("--alpha" in target)


def test_tolerance_asks_for_the_fewest_settings(genstab):
    assert genstab("design ghz:5 --tolerance 0.3")["num_settings"] == 2
    assert genstab("design ghz:5 --tolerance 0.45")["num_settings"] > 2


@pytest.mark.parametrize("noise, shown", [(0.03, True), (0.9, False)])
def test_certify(genstab, noise, shown):
    result = genstab(f"certify chain:4 --noise white:{noise} --shots 4e3 --seed 1 -o report.json")
    assert set(result) >= REPORT_KEYS
    assert (result["certified"], result["shots"]) == (shown, 4000)
    assert gs.io.load("report.json").summary() == result


@pytest.mark.parametrize("name", ["counts.json", "counts.csv"])
def test_design_run_analyze(genstab, refused, name):
    assert genstab("design chain:4 --max-settings 9 --shots 500 -o plan.json")["shots"] == 500
    run = f"run plan.json -o {name} --shots 3,001 --noise readout:0.01 --seed 2 --correct-readout"
    assert genstab(run)["shots"] == 3001
    assert {path.name for path in Path().iterdir()} == {"bell.csv", "plan.json", name}
    result = genstab(f"analyze plan.json {name} --confidence 0.999 --correct-readout")
    assert (result["certified"], result["shots"], result["confidence"]) == (True, 3001, 0.999)
    assert result["corrected"]["fidelity_bound"] > result["fidelity_bound"]
    assert genstab(f"analyze chain:4 {name}")["certified"]

    before = Path(name).read_bytes()
    for command in (run, "design ghz:2 -o counts.json", f"analyze chain:4 {name} -o {name}"):
        if name in command:
            refused(command)
    assert Path(name).read_bytes() == before
    assert genstab(f"run plan.json -o {name} --overwrite")["shots"] == 500
    genstab("design chain:4 --gate cz -o plan.json")
    assert "another plan" in refused(f"analyze plan.json {name}")


def test_an_interrupted_run_resumes(genstab, refused, capsys, monkeypatch):
    genstab("design ghz:3 --shots 70000 -o plan.json")
    run = "run plan.json --noise white:0.1 --seed 3 -o"
    save, saved = Checkpoint.save, []

    def interrupt_the_third(self, job, packed):
        saved.append(job)
        if len(saved) == 3:
            raise KeyboardInterrupt
        save(self, job, packed)

    monkeypatch.setattr(Checkpoint, "save", interrupt_the_third)
    assert main([*run.split(), "resumed.json"]) == 130
    assert "resumes" in capsys.readouterr().err
    assert not Path("resumed.json").exists()
    assert "delete resumed.json.checkpoint" in refused("run plan.json -o resumed.json")
    genstab(f"{run} resumed.json")
    assert not set(saved[:2]) & set(saved[2:])
    genstab(f"{run} whole.json")
    assert gs.io.load("resumed.json") == gs.io.load("whole.json")


def test_warnings_stay_out_of_the_json(genstab):
    Path("eaten.csv").write_text(BELL.replace("00", "0"))
    assert genstab("analyze ghz:2 eaten.csv")["fidelity_bound"] == pytest.approx(1)
    assert genstab.errors.startswith("genstab: warning: eaten.csv: restored the leading zeros")


def test_exported_programs_prepare_the_state_in_each_basis(genstab, refused):
    genstab("design chain:4 --max-settings 30 --qasm out")
    genstab("design chain:4 --max-settings 9 --shots 900 -o plan.json")
    assert "--overwrite" in refused("design plan.json --qasm out")
    genstab("design plan.json --qasm out --gateset cz --overwrite")
    rows = list(csv.DictReader(Path("out/settings.csv").read_text().splitlines()))
    assert {row["file"] for row in rows} == {path.name for path in Path("out").glob("*.qasm")}
    assert sum(int(row["shots"]) for row in rows) == 900
    parity = 1 - 2.0 * (np.bitwise_count(np.arange(16)) % 2)
    vector = gs.states.chain(4).vector()
    for row in rows:
        measured = np.abs(gs.io.load(f"out/{row['file']}").vector()) ** 2 @ parity
        observable = cirq.unitary(cirq.DensePauliString(row["setting"]))
        assert measured == pytest.approx(np.vdot(vector, observable @ vector).real, abs=1e-8)


def test_pictures_and_text(genstab, capsys):
    result = genstab("frontier chain:4 --max-settings 18 --plot curves.svg")
    assert result["best"][-1]["noise_tolerance"] >= result["paper"][-1]["noise_tolerance"] > 0
    assert main(["analyze", "ghz:2", "bell.csv", "--plot", "links.png"]) == 0
    assert "genuinely multipartite entangled" in capsys.readouterr().out
    assert "<svg" in Path("curves.svg").read_text(encoding="utf-8")
    assert Path("links.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_device_and_its_qubits(genstab):
    pytest.importorskip("cirq_google")
    result = genstab("certify ghz:2 --device willow_pink --qubits 5,5;5,6 --shots 2000 --seed 1")
    assert result["certified"]
    assert result["details"]["placement"] == "q(5,5) q(5,6)"


@pytest.mark.parametrize(
    "command, cause",
    [
        ("", "COMMAND"),
        ("prove chain:4", "invalid choice"),
        ("design", "STATE"),
        ("design chain:4 --colour", "--colour"),
        ("design chain:5", "even"),
        ("design chain:0", "at least"),
        ("design chain:-4", "chain:N"),
        ("design chain", "chain:N"),
        ("design grid:8", "grid:RxC"),
        ("design ghz:2x2", "ghz:N"),
        ("design ghz:99999999999", "limit"),
        ("design grid:100000x100000", "limit"),
        (f"design cluster:{'9' * 5000}", "limit"),
        ("design star:4", "no state"),
        ("design missing.qasm", "no file"),
        ("design .", "cannot be read"),
        ("design bell.csv", "holds counts"),
        ("design ghz:3 --gate cz", "leave --gate out"),
        ("design bell.csv --gate sqrt_swap", "leave --gate out"),
        ("design chain:4 --gate swap:nan", "no gate"),
        ("design chain:4 --max-settings 0", "whole number"),
        ("design chain:4 --max-settings 1", "the cheapest found takes"),
        ("design chain:4 --alpha 0.5", "0.625"),
        ("design chain:4 --tolerance 0.9", "tolerate"),
        ("design chain:4 --time-limit inf", "seconds"),
        ("design chain:4 --gateset cz", "--qasm"),
        ("design chain:4 --qasm=", "empty"),
        ("design chain:4 --qasm out --gateset none", "none"),
        ("design chain:4 -o missing/plan.json", "does not exist"),
        (f"design chain:4 -o {'long' * 100}", "too long"),
        ("certify chain:4 --noise white:2", "0 to 1"),
        ("certify chain:4 --shots 2", "cannot cover"),
        ("certify chain:4 --shots 1e30", "up to"),
        ("certify chain:4 --seed -1", "whole number"),
        ("certify chain:4 --qubits 1,2", "--device"),
        ("certify chain:4 --plot links.txt", ".png"),
        ("run plan.json", "-o"),
        ("run plan.json -o counts.json", "cannot be read"),
        ("run plan.json -o bell.csv", "--overwrite"),
        ("analyze ghz:3 bell.csv", "2 qubits"),
        ("analyze ghz:2 bell.csv --confidence 99", "between 0 and 1"),
        ("analyze ghz:2 bell.csv --correct-readout", "no readout calibration"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_input_gets_one_line_and_writes_nothing(refused, command, cause):
    assert cause in refused(command)
    assert [path.name for path in Path().iterdir()] == ["bell.csv"]


PLUS_BELL = np.kron([1, 1], [1, 0, 0, 1]) / 2


@pytest.mark.skipif("GENSTAB_ION_DATA" not in os.environ, reason="GENSTAB_ION_DATA is not set")
@pytest.mark.parametrize(
    "name, target, fidelity, error",
    [
        ("a1", PLUS_BELL, 0.9229, 0.0095),
        ("a3", np.kron(np.kron([1, 1j], [1, 1j]), [1, -1]) * PLUS_BELL, 0.9179, 0.0100),
        ("c1", np.eye(8)[1], 0.9974, 0.0010),
    ],
)
def test_trapped_ion_counts(genstab, name, target, fidelity, error):
    """Set ions_024 of github.com/RobStarek/gme-activation-experiment, as CSV."""
    np.save("target.npy", target)
    Path("ions.csv").write_bytes(Path(os.environ["GENSTAB_ION_DATA"], f"{name}.csv").read_bytes())
    result = genstab("analyze target.npy ions.csv")
    assert result["fidelity_bound"] == pytest.approx(fidelity, abs=6e-5)
    assert result["standard_error"] == pytest.approx(error, abs=1e-4)
    assert (result["alpha"], result["certified"], result["shots"]) == (1, False, 5400)
    assert result["cut"]
