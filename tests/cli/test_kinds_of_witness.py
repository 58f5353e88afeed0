"""The options that choose a claim or a method, and those that describe a laboratory's counts."""

import json
from pathlib import Path

import numpy as np
import pytest

import genstab as gs

MERMIN = {"III": 2, "XXX": -1, "XYY": 1, "YXY": 1, "YYX": 1}


def write(name, data):
    Path(name).write_text(json.dumps(data))


def test_link_tests_go_the_whole_road_and_never_show_gme(genstab):
    design = genstab("design w:5 --claim inseparable --shots 20000 --correct-readout -o p --terms")
    assert (design["claim"], design["alpha"], design["terms"]) == ("inseparable", None, None)
    genstab("run p -o counts.csv --noise depolarize:0.01+readout:0.01,0.05 --seed 1")
    for command in ("analyze p", "analyze w:5 --claim inseparable", "analyze p --learn 0.2"):
        report = genstab(f"{command} counts.csv -o report --plot links.png")
        for part in (report, report["corrected"]):
            assert part["fully_inseparable"] and not part["certified"]
            assert part["fidelity_bound"] is None and part["witness_value"] < 0
        assert gs.io.load("report").summary() == report
    assert report["shots"] == pytest.approx(16_000, abs=50)


def test_the_default_falls_back_and_says_so_but_a_named_claim_does_not(genstab, refused):
    report = genstab("certify grid:2x4 --max-settings 20 --seed 1")
    assert report["fully_inseparable"] and "weaker claim" in report["notes"][0]
    assert "--claim inseparable" in refused("certify grid:2x4 --max-settings 20 --claim gme")


def test_a_hopeless_run_is_announced_and_its_advice_works(genstab):
    command = "certify chain:8 --noise depolarize:0.08 --shots 40000 --seed 1"
    assert not genstab(f"{command} --claim gme --max-settings 27")["certified"]
    assert "no number of shots" in genstab.errors and "--claim inseparable" in genstab.errors
    assert genstab(f"{command} --claim inseparable --max-settings 27")["fully_inseparable"]
    assert not genstab.errors


def test_a_program_finds_gme_below_alpha(genstab):
    design = genstab("design w:3 --method sdp --for-noise white:0.45 --terms -o plan")
    assert design["alpha"] is None and design["witness_terms"]
    genstab("run plan -o counts --noise white:0.45 --seed 1")
    assert genstab("analyze plan counts -o report")["certified"] and gs.io.load("report").certified
    assert genstab("analyze w:3 counts --method sdp")["certified"]
    assert not genstab("analyze w:3 counts --method best")["certified"]
    both = genstab("analyze w:3 counts -o report")
    assert both["certified"] and both["lower_confidence_bound"] < both["alpha"]
    assert gs.io.load("report").summary() == both


def test_a_users_witness_is_proved_refused_or_assumed(genstab, refused):
    write("w", MERMIN)
    report = genstab("certify ghz:3 --witness w --shots 2000 --seed 1")
    assert report["certified"] and report["witness_value"] == pytest.approx(-2)
    write("w", MERMIN | {"III": 1.5})
    assert "--assume" not in refused("certify ghz:3 --witness w --assume-witness")
    write("w", {"I" * 7: 6, "X" * 7: -1} | {"I" * k + "ZZ" + "I" * (5 - k): -1 for k in range(6)})
    assert "--assume-witness" in refused("design ghz:7 --witness w")
    report = genstab("certify ghz:7 --witness w --assume-witness --shots 2000 --seed 1")
    assert report["certified"] and report["witness_assumed"]


def test_a_calibration_file_corrects_a_laboratory_that_does_not_flip(genstab, refused):
    genstab("design ghz:2 --shots 40000 -o plan")
    genstab("run plan -o counts --noise readout:0.02,0.1 --no-flips --seed 1")
    write("lab", gs.io.load("counts").to_dict())
    chances = np.kron(*[[[0.98, 0.02], [0.1, 0.9]]] * 2)
    names = ["00", "01", "10", "11"]
    write(
        "cal", {names[i]: dict(zip(names, np.rint(1e5 * chances[i]), strict=True)) for i in (0, 3)}
    )
    report = genstab("analyze ghz:2 lab --calibration cal")
    assert report["corrected"]["fidelity_bound"] == pytest.approx(1, abs=0.015)
    assert genstab("analyze ghz:2 lab")["readout_tolerance"]["gme"] >= 0.1
    assert genstab("analyze ghz:2 lab --symmetrised")["readout_tolerance"] is None
    genstab("run plan -o flipped --noise readout:0.02,0.1")
    assert "its own flips" in refused("analyze plan flipped --symmetrised")


def test_counts_are_cut_and_post_selected(genstab):
    tally = {"0000": 400, "1100": 400, "0101": 200}
    write("wide", {"XXZZ": tally, "ZZXZ": tally})
    report = genstab("analyze ghz:2 wide --postselect 3=0 --only-qubits 0,1")
    assert (report["fidelity_bound"], report["shots"]) == (pytest.approx(1), 1600)
    assert "1600 of 2000" in report["details"]["kept"]


def test_marginals_that_may_share_their_shots_get_a_wider_bound(genstab):
    pairs, parity = (
        {"00": 96, "11": 95, "01": 9},
        {"000": 49, "011": 48, "101": 48, "110": 48, "001": 7},
    )
    write("counts", {"ZZI": pairs, "IZZ": pairs, "XXX": parity})
    shared, apart = (genstab(f"analyze ghz:3 counts {flag}") for flag in ("", "--separate-runs"))
    assert shared["fidelity_bound"] == apart["fidelity_bound"]
    assert shared["lower_confidence_bound"] < apart["lower_confidence_bound"] - 0.02


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("design chain:4 --claim inseparable --method sdp", "does not go with"),
        ("design chain:4 --assume-witness", "no witness to assume"),
        ("design chain:4 --flips", "--qasm"),
        ("design chain:4 --interleave", "--qasm"),
        ("largest ghz --shots 1000", "a device or a noise"),
        ("certify ghz:3 --axis-error 100", "degrees"),
        ("analyze ghz:2 bell.csv --postselect 1", "qubit=bit"),
        ("certify chain:4 --noise depolarize:0.1,0.2", "only readout"),
    ],
)
def test_options_that_do_not_fit_are_refused(refused, command, cause):
    assert cause in refused(command)
