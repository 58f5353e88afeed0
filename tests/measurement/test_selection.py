"""Unread qubits, short outcomes, marginals and post-selection."""

import itertools

import numpy as np
import pytest

import genstab as gs
from genstab.measurement._columns import matched
from genstab.measurement._counts import calibration_of, flips_of
from genstab.measurement._flips import Flips
from genstab.measurement._split import split_shots

pytestmark = pytest.mark.filterwarnings("error::genstab.GenstabWarning")


def load(tmp_path, text, **options):
    (tmp_path / "file").write_text(text)
    return gs.io.load(tmp_path / "file", **options)


def test_an_unread_qubits_bit_may_be_given_or_left_out(tmp_path):
    same = [
        gs.Counts.from_dict({"XIZI": {"10": 2, "01": 1}}),
        gs.Counts.from_dict({"XIZI": {"01": 2, "10": 1}}, bit_order="little"),
        gs.Counts.from_dict({"xizi": {"1100": 1, "1001": 1, "0-1-": 1}}),
        gs.Counts.from_arrays({"XIZI": [[1, 0], [1, 0], [0, 1]]}),
        gs.Counts.from_dict([([[1, 0, 0], [0, 0, 0], [0, 0, 1], [0, 0, 0]], {"10": 2, "01": 1})]),
        load(tmp_path, "setting,outcome,count\nXIZI,10,2\nXIZI,01,1\n"),
    ]
    for counts in same:
        assert counts.to_dict() == {"XIZI": {"1000": 2, "0010": 1}}
    for name in "saved.csv", "saved.json":
        gs.io.save(same[0], tmp_path / name)
        assert gs.io.load(tmp_path / name) == same[0]
    for tally in {2: 1}, {"1": 1, "10": 1}, {"01": 1, "0010": 1}:
        with pytest.raises(gs.GenstabError, match="bit"):
            gs.Counts.from_dict({"XIZI": tally})
    with pytest.raises(gs.GenstabError, match="not a string over"):
        gs.Counts.from_dict({"II": {"00": 1}})


def test_a_plan_reads_every_qubit():
    with pytest.raises(gs.GenstabError, match="not a string over"):
        gs.Plan(gs.optimize(gs.states.ghz(2), max_settings=2), ["XX", "ZZ", "ZI"], [1, 1, 1])


def test_short_outcomes_are_padded_before_they_are_reversed():
    with pytest.warns(gs.GenstabWarning, match="leading zeros"):
        counts = gs.Counts.from_dict({"ZZZ": {"1": 2, "110": 3}}, bit_order="little")
    assert counts.to_dict() == {"ZZZ": {"100": 2, "011": 3}}
    with pytest.raises(gs.GenstabError, match="has 2 bits"):
        gs.Counts.from_dict({"ZZZ": {"11": 2}, "XXX": {"01": 3}})


def wide_counts():
    rng = np.random.default_rng(0)
    rows = {
        setting: rng.integers(2, size=(50, 10)) for setting in ("XYZ" * 3 + "Z", "XZZ" * 3 + "Z")
    }
    calibration = [[[q, 100], [2 * q, 100]] for q in range(10)]
    flips = Flips("pairs", 4, 100, tuple(range(40, 50)))
    return rows, gs.Counts.from_arrays(rows, calibration=calibration, symmetrised=flips)


def test_a_marginal_takes_its_calibration_and_flips_along():
    rows, counts = wide_counts()
    assert counts.marginal([9, 0]) == gs.Counts.from_arrays(
        {"ZX": np.vstack(list(rows.values()))[:, [9, 0]]},
        calibration=[[[9, 100], [18, 100]], [[0, 100], [0, 100]]],
        symmetrised=Flips("pairs", 4, 100, (49, 40)),
    )
    for qubits in [0, 0], [10], [-1], [], 3:
        with pytest.raises(gs.GenstabError, match="distinct qubits"):
            counts.marginal(qubits)


def test_marginals_of_the_same_shots_are_not_added():
    counts = gs.Counts.from_dict({"XZI": {"00": 9}, "IZX": {"00": 8}, "YZI": {"00": 5}})
    with pytest.warns(gs.GenstabWarning, match="same shots"):
        assert counts.marginal([1]).shots == (14,)


def test_post_selection_keeps_its_record(tmp_path):
    rows, counts = wide_counts()
    passed = {s[:2] + s[3:9]: r[(r[:, 2] == 1) & (r[:, 9] == 0)] for s, r in rows.items()}
    expected = gs.Counts.from_arrays({s: np.delete(r, [2, 9], axis=1) for s, r in passed.items()})
    chosen, kept = counts.postselect({9: 0, 2: 1}), sum(expected.shots)
    assert chosen.to_dict() == counts.postselect({9: 0}).postselect({2: 1}).to_dict()
    assert chosen.to_dict() == expected.to_dict()
    assert chosen.details["kept"].startswith(f"{kept} of 100 shots")
    assert counts.postselect({9: 0}).postselect({2: 1}).details["kept"] == chosen.details["kept"]
    assert flips_of(chosen).kind == "mixed"
    assert calibration_of(chosen).table[:, 0, 0].tolist() == [0, 1, 3, 4, 5, 6, 7, 8]
    gs.io.save(chosen, tmp_path / "saved.csv")
    for twice in chosen + chosen, load(tmp_path, 2 * (tmp_path / "saved.csv").read_text()):
        assert twice.details["kept"].startswith(f"{2 * kept} of 200 shots")
    for other in expected, counts.postselect({9: 1, 2: 1}):
        with pytest.raises(gs.GenstabError, match="post-selected alike"):
            chosen + other


def test_joined_files_keep_their_flips(tmp_path):
    counts = wide_counts()[1]
    other = gs.Counts.from_dict(counts.to_dict(), symmetrised=True, source="elsewhere")
    for name, part in ("a.csv", counts), ("b.csv", other):
        gs.io.save(part, tmp_path / name)
    joined = load(tmp_path, (tmp_path / "a.csv").read_text() + (tmp_path / "b.csv").read_text())
    assert joined == counts + other and flips_of(joined).kind == "pairs"


def test_checks_that_follow_the_setting_are_refused():
    # A mixture of product states, flagged in Z or in X, would pass for a Bell pair.
    fake = {"ZZZ": {"000": 50, "110": 50}, "XXX": {"000": 50, "110": 50}}
    for data in fake, {"ZZZ": fake["ZZZ"], "XXI": {"00": 50}}:
        with pytest.raises(gs.GenstabError, match="along one axis"):
            gs.Counts.from_dict(data).postselect({2: 0})


def test_post_selection_finds_the_state_behind_a_flag():
    noise = {f"{a}{b}1": 200 for a, b in itertools.product("01", repeat=2)}
    counts = gs.Counts.from_dict({s: {"000": 201, "110": 199, **noise} for s in ("ZZZ", "XXZ")})
    assert not gs.analyze(gs.states.ghz(2), counts.marginal([0, 1])).certified
    report = gs.analyze(gs.states.ghz(2), counts.postselect({2: 0}))
    assert report.certified and "800 of 2400 shots" in " ".join(str(report).split())


def test_counts_as_wide_as_the_circuit_are_cut_to_the_state(tmp_path):
    state = load(tmp_path, "qreg q[4]; creg c[2]; measure q[3] -> c[0]; measure q[1] -> c[1];")
    counts = gs.Counts.from_dict({"ZXZY": {"0001": 3, "1100": 4}})
    assert matched(state, counts)[1].to_dict() == {"YX": {"01": 4, "10": 3}}
    assert matched(state, counts, {0: 1})[1].to_dict() == {"YX": {"01": 4}}
    assert matched(state, narrow := counts.marginal([0, 1]))[1] is narrow


def test_a_random_part_of_paired_shots_says_that_its_pairs_are_unequal():
    paired = gs.Counts.from_dict({"ZZ": {"00": 50, "11": 50}}, symmetrised=Flips("pairs", 20))
    for part in split_shots(paired, np.array([30]), np.random.default_rng(0)):
        assert flips_of(part) == Flips("pairs", 20, is_thinned=True)
