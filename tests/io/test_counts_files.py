import csv
import json
import sys

import numpy as np
import pytest

import genstab as gs

pytestmark = pytest.mark.filterwarnings("error::genstab.GenstabWarning")

EXPECTED = {"XZY": {"001": 12, "110": 1200}, "ZZZ": {"000": 3}}
CSV = "setting,outcome,count\nXZY,001,12\nXZY,110,1200\nZZZ,000,3\n"
JSON = json.dumps(EXPECTED, indent=1)


@pytest.mark.parametrize("text", [CSV, JSON, "Größe\n" + CSV])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, text, newline, encoding):
    assert read(text.replace("\n", newline).encode(encoding)).to_dict() == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", ";"),
        CSV.replace(",", "\t"),
        CSV.replace(",", "  "),
        CSV.replace(",", " , "),
        CSV.replace("\n", ",,\n"),
        CSV.replace("\n", "\n\n,,\n# note\n"),
        CSV.lower().replace("setting,outcome", "SETTING,Outcome"),
        CSV.rstrip(),
        CSV + "Total,,1215\n",
        "sep=,\n[Run 7] each setting and outcome, by day\n\n" + CSV,
        "# " + CSV,
        CSV.replace("001", "0 0 1").replace("110", "'110").replace("000", '="000"'),
        CSV.replace("12\n", "12.0\n").replace("1200", '"1,200"').replace("3", "3.000000e+00"),
        CSV.replace(",", ";").replace("12\n", "12,0\n").replace("1200", "1\xa0200"),
        CSV.replace("ZZZ", '"[[0, 0, 1], [0, 0, 1], [0, 0, 1]]"'),
        ",count,lab,outcome,setting\n0,12,a,001,XZY\n1,3,b,000,ZZZ\n2,1200,a,110,XZY\n",
        CSV.replace("1200", "1000") + "\ufeffsetting,outcome,count\nxzy,110,200\n",
        "shot,setting,outcome,lab\n"
        + "1,XZY,001,a\n" * 12
        + "2,ZZZ,000,\n" * 3
        + "3,XZY,110\n" * 1200,
        '{"XZY": {"001": 5, "110": 1200.0, "001": 6}, "ZZZ": {"0 00": "3"}, "XZY": {"001": 1}}',
        json.dumps([{"setting": s, "Counts": c, "day": 1} for s, c in EXPECTED.items()]),
    ],
)
def test_files_as_people_save_them(read, text):
    assert read(text).to_dict() == EXPECTED


@pytest.mark.parametrize("text", [CSV, JSON])
def test_little_order_reverses_outcomes_only(read, text):
    assert read(text, bit_order="little").to_dict()["XZY"] == {"100": 12, "011": 1200}


def test_eaten_zeros_are_restored_with_a_warning(read):
    with pytest.warns(gs.GenstabWarning, match="line 2: '1' is read as '001'"):
        assert read(CSV.replace("001", "1").replace("000", "0")).to_dict() == EXPECTED


def test_a_short_last_setting_is_flagged(read):
    with pytest.warns(gs.GenstabWarning, match="cut off"):
        read("setting,outcome,count\nX,0,200\nY,0,200\nZ,0,20")


@pytest.mark.parametrize(
    "text, words",
    [
        (CSV.replace("110", "1.01E+19"), ["line 3", "spreadsheet"]),
        (CSV.replace("1200", "0.25"), ["line 3", "frequencies"]),
        (CSV.replace("1200", "25%"), ["line 3", "frequencies"]),
        (CSV.replace("count", "probability"), ["line 1", "frequencies"]),
        (CSV.replace("count", "n"), ["line 2", "name it count"]),
        (CSV.replace("count", ""), ["line 2", "column 3"]),
        (CSV.replace(",count", ""), ["line 2", "more cells"]),
        (CSV.replace("count", "count,Counts"), ["line 1", "two columns"]),
        (CSV.replace("1200", "-4"), ["line 3", "negative"]),
        (CSV.replace("1200", "1.200"), ["line 3", "thousands"]),
        (CSV.replace("1200", "1,200"), ["line 3", "more cells"]),
        (CSV.replace("1200", "1.23E+06"), ["line 3", "rounded"]),
        (CSV.replace("1200", "1e999"), ["line 3", "1e15"]),
        (CSV.replace("1200", ""), ["line 3", "missing"]),
        (CSV.replace("110", "1101"), ["line 3", "4 bits"]),
        (CSV.replace("110", "11"), ["line 3", "2 bits"]),
        (CSV.replace("001", "01"), ["line 2", "2 bits"]),
        (CSV.replace("110", "6"), ["line 3", "0 and 1"]),
        (CSV.replace("ZZZ", "ZZ"), ["line 4", "2 qubits"]),
        (CSV.replace("ZZZ", "ZQZ"), ["line 4", "X, Y and Z"]),
        (CSV[:-5], ["line 4", "cut off"]),
        (CSV + "total,,2000", ["line 5", "1215"]),
        (CSV + "\0\0", ["line 5", "zero byte"]),
        ('setting,outcome,count,note\nX,0,1,"a\nX,1,5,b\n', ["line 2", "quote"]),
        (f"setting,outcome\n{'Z' * 20},1\n{'Z' * 20},{'1' * 15}00000", ["15 digits"]),
        (CSV.partition("\n")[2], ["setting,outcome,count"]),
        (CSV.partition("\n")[0], ["no shots"]),
        (" \n", ["empty"]),
        (b"PK\x03\x04", ["workbook"]),
        (b"\x80\x04K\x01.", ["pickle"]),
        (CSV.encode("utf-16")[:-1], ["cut off"]),
        (JSON[:-9], ["line 7", "cut off"]),
        # Python 3.13 points to the comma, and earlier ones to what follows it.
        (
            JSON.replace("1200", "1200,"),
            [f"line {4 if sys.version_info >= (3, 13) else 5}", "trailing commas"],
        ),
        (JSON + JSON, ["one list"]),
        (JSON.replace("1200", "NaN"), ["finite"]),
        (JSON.replace("1200", "0.5"), ["'XZY'", "frequencies"]),
        ('{"X": {"0": -1, "0": 5}}', ["negative"]),
        ('{"X": {"0": true}}', ["not a number"]),
        ('{"00": 5, "11": 4}', ["X, Y and Z"]),
        ('[{"setting": "X", "counts": {"0": 1}, "counts": {"1": 1}}]', ["entry 1", "twice"]),
        ('[{"setting": "X"}]', ["entry 1", '"counts"']),
    ],
)
def test_damage_is_named(refusal, text, words):
    message = refusal(text)
    assert all(word in message for word in words), message


def test_limits(refusal, read, tmp_path):
    assert "nests" in refusal("[" * 100_000, gs.LimitError)
    assert "digits" in refusal('{"X": {"0": ' + "9" * 9000 + "}}", gs.LimitError)
    note = '\\"' + "[" * 500
    assert read(f'[{{"note": "{note}", "setting": "X", "counts": {{"0": 1}}}}]').shots == (1,)
    with open(tmp_path / "large", "wb") as file:
        file.truncate(256 * 2**20 + 1)
    with pytest.raises(gs.LimitError, match="256 MiB"):
        gs.io.load(tmp_path / "large")


@pytest.fixture
def wide_counts():
    rng = np.random.default_rng(0)
    axes = rng.normal(size=(70, 3))
    settings = ["XY" * 35, axes / np.linalg.norm(axes, axis=1)[:, None]]
    return gs.Counts.from_arrays(
        [(setting, rng.integers(0, 2, (9, 70))) for setting in settings],
        plan_fingerprint="abc",
        source='=1+1,"é"\nXX,00,5',
        details={"depth": 4},
        calibration=[[1, 50]] * 70,
    )


@pytest.mark.parametrize("suffix", [".json", ".CSV"])
def test_counts_come_back_whole_or_not_at_all(saved, refusal, wide_counts, suffix):
    path = saved(wide_counts, suffix)
    assert gs.io.load(path) == wide_counts
    refusal("".join(path.read_text().splitlines(keepends=True)[:-1]))


def test_saved_csv_is_plain_and_can_be_joined(saved, read, wide_counts):
    text = saved(wide_counts, ".csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert sum(int(row["count"]) for row in rows) == 18
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())
    joined = read(text + text)
    assert (joined.shots, joined.plan_fingerprint) == ((18, 18), "abc")
