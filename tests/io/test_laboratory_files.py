"""Counts and calibrations in the shapes that providers and laboratories keep them."""

import json

import numpy as np
import pytest

import genstab as gs
from genstab.measurement._counts import calibration_of, repeats_of

TABLE = {"ZX": {"00": 5, "01": 3}, "YY": {"10": 2}}


def executor_result(items, twirling=False, compressed=True):
    """Written by IBM's own models of the file."""
    tensors = pytest.importorskip("ibm_quantum_schemas.common.tensor")
    model = tensors.CompressedTensorModel if compressed else tensors.TensorModel
    data = [
        {"results": {name: model.from_numpy(bits).model_dump() for name, bits in item.items()}}
        for item in items.values()
    ]
    notes = {"twirling": twirling, "circuits_metadata": [{"setting": name} for name in items]}
    passed = {"post_processor": notes}
    return json.dumps({"schema_version": "v2.0", "data": data, "passthrough_data": passed})


@pytest.mark.slow
@pytest.mark.parametrize("compressed", [True, False])
def test_an_executor_result(read, compressed):
    shots = {s: np.random.default_rng(7).random((41, 3)) < [0.1, 0.5, 0.9] for s in ("XYZ", "ZZZ")}
    text = executor_result({s: {"meas": bits} for s, bits in shots.items()}, False, compressed)
    assert read(text).to_dict() == gs.Counts.from_arrays(shots).to_dict()


@pytest.mark.slow
def test_an_executors_twirls_are_undone(read, refusal):
    rng = np.random.default_rng(0)
    bits, flips = rng.random((4, 2, 9, 2)) < [0.1, 0.8], rng.random((4, 2, 1, 2)) < 0.5
    text = executor_result({"sweep": {"c": bits ^ flips, "measurement_flips.c": flips}}, True)
    with pytest.warns(gs.GenstabWarning, match="twirled"):
        counts = read(text, settings=["XX", "ZZ"])
    expected = {"XX": bits[:, 0].reshape(-1, 2), "ZZ": bits[:, 1].reshape(-1, 2)}
    assert counts.to_dict() == gs.Counts.from_arrays(expected).to_dict()
    assert "not bits" in refusal(executor_result({"XX": {"c": np.zeros((3, 2))}}))
    short = executor_result({"XX": {"c": bits[0, 0]}}).replace("[9, 2]", "[90, 2]")
    assert "damaged" in refusal(short)


def tomography(counts, **metadata):
    metadata = {"clbits": [0, 1], "cond_clbits": None, "m_idx": [1, 2], **metadata}
    return json.dumps([{"counts": counts, "shots": 7, "metadata": metadata}])


def test_tomography_has_its_bases_by_number_and_its_own_bits(read, refusal):
    assert read(tomography({"01": 7})).to_dict() == {"XY": {"10": 7}}
    for key in ("01 1", "0x3"):
        assert read(tomography({key: 7}, clbits=[1, 2], m_idx=[0, 1])).to_dict() == {
            "ZX": {"10": 7}
        }
    assert "process tomography" in refusal(tomography({"01": 7}, p_idx=[0, 1]))
    assert "Pauli basis" in refusal(tomography({"01": 7}, m_idx=[0, 3]))
    assert "clbits" in refusal(tomography({"01": 7}, clbits=[0, 2]))


def braket(shots=3, **fields):
    header = {"name": "braket.task_result.gate_model_task_result", "version": "1"}
    task = {"id": "task", "shots": shots, "deviceId": "sv1"}
    return {"braketSchemaHeader": header, "measuredQubits": [0, 1], "taskMetadata": task, **fields}


def test_braket_results(read, refusal):
    rows = braket(measurements=[[0, 1], [0, 1], [1, 1]])
    shares = braket(measurementProbabilities={"10": 0.333333, "00": 0.666667})
    expected = {"XZ": {"01": 2, "11": 1}, "ZZ": {"00": 2, "10": 1}}
    programs = {**braket(), "programResults": [{"executableResults": [rows]}] * 2}
    assert read(json.dumps([rows, shares]), settings=["XZ", "ZZ"]).to_dict() == expected
    assert read(json.dumps({"XZ": rows, "ZZ": shares}), bit_order="little").to_dict() == expected
    assert read(json.dumps(programs), settings=["XZ", "ZZ"]).shots == (3, 3)
    assert read(json.dumps(rows), settings="XZ").source == "sv1"
    for data, cause in [
        (rows, "--settings"),
        ({"XX": braket(measurementProbabilities={"00": 0.5, "11": 0.5})}, "no whole counts"),
        ({"XX": braket(0, resultTypes=[])}, "no shots"),
        ({"XX": rows, "ZZ": {**rows, "measuredQubits": [0, 2]}}, "the same qubits"),
        ({**braket(), "programResults": ["programs/0/results.json"]}, "other files"),
    ]:
        assert cause in refusal(json.dumps(data))


@pytest.mark.parametrize(
    "data",
    [
        {"job": "a", "shots": 10, "results": TABLE},
        {"x": 0.5, "date": "today", **TABLE},
        {"run": {"layout": [3, 4], "data": [{"basis": s, "counts": t} for s, t in TABLE.items()]}},
    ],
)
def test_the_one_table_among_other_keys(read, data):
    assert read(json.dumps(data)).to_dict() == TABLE


@pytest.mark.parametrize("word", ["GENSTAB", " genstab ", "genstab.", "\uff47enstab"])
def test_saved_counts_whose_format_was_retyped_stay_whole(read, tmp_path, word):
    counts = gs.Counts.from_dict(TABLE, calibration=[(1, 90), (2, 90)], symmetrised=True)
    gs.io.save(counts, path := tmp_path / "saved.json")
    assert read(json.dumps(json.loads(path.read_text()) | {"format": word})) == counts


def test_an_ambiguous_file_names_what_it_holds(read, refusal):
    assert "at 'raw', 'ideal'" in refusal(json.dumps({"raw": TABLE, "ideal": TABLE}))
    assert "'ZQ'" in refusal(json.dumps({"job": 1, **TABLE, "ZQ": {"00": 1}}))
    assert "keys 'job', 'shots'" in refusal(json.dumps({"job": 1, "shots": 2}))
    bare = json.dumps({"job": 1, "counts": {"01": 2}})
    assert "outcomes at 'counts', but no settings" in refusal(bare)
    assert read(bare, settings="XZ").to_dict() == {"XZ": {"01": 2}}
    ordered = json.dumps({"endianness": "little", "counts": {"ZZ": {"01": 2}}})
    assert "--bit-order" in refusal(ordered)
    assert read(ordered, bit_order="little").to_dict() == {"ZZ": {"10": 2}}
    with pytest.warns(gs.GenstabWarning, match="left out those at 'readout/00'"):
        assert read(json.dumps({"data": TABLE, "readout": {"00": {"00": 9}}})).to_dict() == TABLE


def test_polarisations(read, refusal):
    text = "Projection;Coincidences\nHR;1\nHL;2\nVR;0\nVL;4\nDD;5\nAD;7\nDA;6\nAA;8\n"
    counts = read(text)
    assert counts.to_dict() == {
        "ZY": {"00": 1, "01": 2, "11": 4},
        "XX": {"00": 5, "01": 6, "10": 7, "11": 8},
    }
    assert "R/L" in counts.details["polarisations"]
    assert "no row for 'VR'" in refusal(text.replace("VR;0\n", ""))
    assert "came before" in refusal(text + "HR;1\n")
    assert "equally long" in refusal("basis,count,time (s)\nH,5,1\nV,50,10\n")
    assert "none holds the outcomes" in refusal("setting,count\nXX,5\n")


def test_a_table_of_one_setting(read, refusal):
    text = "Bitstring,Count\n'001',4\n'110',5\n"
    assert read(text, settings="XYZ", bit_order="little").to_dict() == {"XYZ": {"011": 5, "100": 4}}
    assert "none holds the setting" in refusal(text)
    assert "none holds the setting" in refusal(text, settings=["XXX", "ZZZ"])
    assert "looks like a setting" in refusal("op,outcome,count\nXX,00,1\nZZ,11,1", settings="XX")


@pytest.mark.parametrize(
    ("rows", "jobs"),
    [
        ("setting,outcome,count ZZ,00,1 ZZ,11,2 XX,00,1 XX,11,1 ZZ,00,3 ZZ,11,4", [3, 7]),
        ("job,setting,outcome,count a,ZZ,00,1 b,ZZ,00,3 a,ZZ,11,2 b,ZZ,11,4", [3, 7]),
        ("setting,outcome,count ZZ,00,4 XX,00,1 ZZ,11,6 XX,11,1", []),
        ("setting,outcome,count ZZ,00,1 XX,00,1 ZZ,00,3 XX,11,1 ZZ,11,6", []),
    ],
)
def test_a_csv_keeps_jobs_apart_only_where_it_marks_them(read, rows, jobs):
    counts = read(rows.replace(" ", "\n"))
    assert counts.to_dict()["ZZ"] == {"00": 4, "11": 6}
    assert [job.multiplicity.sum() for job in repeats_of(counts)[0]] == jobs


@pytest.fixture
def calibrated(read, tmp_path):
    def calibrated(content, **options):
        (path := tmp_path / "calibration").write_text(content)
        return calibration_of(read(json.dumps(TABLE), calibration=path, **options)).table.tolist()

    return calibrated


def test_mthrees_matrices(calibrated):
    first, second = [[0.99, 0.04], [0.01, 0.96]], [[1.0, 0.2], [0.0, 0.8]]
    expected = [[[5, 500], [20, 500]], [[0, 500], [100, 500]]]
    plain = {"timestamp": None, "shots": 500, "cals": [first, second]}
    wide = {**plain, "cals": [None, second, None, first]}
    assert calibrated(json.dumps(plain), bit_order="little") == expected
    assert calibrated(json.dumps({**wide, "qubits": [3, 1]})) == expected
    for data, cause in [
        ({**plain, "shots": None}, "no error bar"),
        ([first, second], "no error bar"),
        (wide, r"qubits \[1, 3\] of a device of 4"),
        ({**plain, "cals": [np.transpose(first).tolist(), second]}, "a column for each prepared"),
    ]:
        with pytest.raises(gs.GenstabError, match=cause):
            calibrated(json.dumps(data))


def test_a_calibration_among_other_keys(calibrated):
    data = {"timestamp": "noon", "counts": {"00": {"00": 9, "01": 1}, "11": {"11": 8}}}
    assert calibrated(json.dumps(data)) == [[[0, 10], [0, 8]], [[1, 10], [0, 8]]]


def test_a_table_without_its_counts_is_not_taken_for_shots(calibrated, read):
    rows = "prepared,outcome\n00,00\n00,01\n11,11\n11,10\n"
    with pytest.raises(gs.GenstabError, match="no count column"):
        calibrated(rows)
    assert calibrated(rows + "00,00\n")[1] == [[1, 3], [1, 2]]
    with pytest.warns(gs.GenstabWarning, match="no count column"):
        read("setting,outcome\nZZ,00\nZZ,01\nZZ,10\nZZ,11\n")


def test_qiskits_counts_keep_their_own_order():
    result = pytest.importorskip("qiskit.result")
    data = {"XZ": result.Counts({"01": 3})}
    with pytest.warns(gs.GenstabWarning, match="first qubit last"):
        assert gs.Counts.from_dict(data).to_dict() == {"XZ": {"10": 3}}
    assert gs.Counts.from_dict(data, bit_order="little").to_dict() == {"XZ": {"10": 3}}
    with pytest.raises(gs.GenstabError, match="plain dictionaries"):
        gs.Counts.from_dict({**data, "ZZ": {"01": 1}})


def test_a_register_that_is_silent_in_one_circuit_is_still_a_candidate():
    def run(key):
        return {"header": {"creg_sizes": [["m", 2], ["c", 2]]}, "data": {"counts": {key: 1}}}

    with pytest.raises(gs.GenstabError, match="register="):
        gs.Counts.from_qiskit([run("00 01"), run("11 00")], ["XX", "ZZ"])
