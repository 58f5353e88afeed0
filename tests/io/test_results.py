"""Results as Qiskit and other providers give them, and calibration files."""

import json

import numpy as np
import pytest

import genstab as gs
from genstab.measurement._counts import calibration_of

# Qubit 0 is |1⟩ and qubit 9 is |−⟩, which shows any slip in the order of bits or bytes.
EXPECTED = {"Z" * 9 + "X": {"1000000001": 8}, "X" + "Z" * 9: {"0100000000": 8}}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::genstab.GenstabWarning")
def test_qiskits_objects_and_the_files_that_it_writes(read):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, primitives

    aer = pytest.importorskip("qiskit_aer")

    first, second = settings = list(EXPECTED)
    split = QuantumCircuit(
        QuantumRegister(10), ClassicalRegister(3, "z"), ClassicalRegister(7, "a")
    )
    split.x([0, 9])
    split.measure(range(10), range(10))
    spare = QuantumCircuit(10, 10)
    spare.x(1)
    spare.measure_all()
    split.metadata, spare.metadata = {"setting": first}, {"name": f"ghz_{second}-3"}
    run = aer.AerSimulator().run([split, spare], shots=8).result()
    sampled = primitives.StatevectorSampler().run([split, spare], shots=8).result()
    for result in run, sampled:
        assert gs.Counts.from_qiskit(result, settings).to_dict() == EXPECTED
        assert gs.Counts.from_qiskit(result).to_dict() == EXPECTED
        assert read(json.dumps(result, cls=runtime.RuntimeEncoder)).to_dict() == EXPECTED
    assert read(json.dumps(run.to_dict())).source == "aer_simulator"
    assert gs.Counts.from_qiskit(run.get_counts(0), [first]).to_dict() == {first: EXPECTED[first]}

    sweep = QuantumCircuit(2)
    sweep.rx(pytest.importorskip("qiskit.circuit").Parameter("t"), 0)
    sweep.measure_all()
    swept = primitives.StatevectorSampler().run([(sweep, [[0], [np.pi]])], shots=3).result()
    counts = gs.Counts.from_qiskit(swept, ["XZ", "YZ"])
    assert counts.to_dict() == {"XZ": {"00": 3}, "YZ": {"10": 3}}


def backend_file(names, keys=("0x1", "0x2")):
    results = [
        {"header": {"name": name, "memory_slots": 2}, "data": {"counts": {key: 5}}}
        for name, key in zip(names, keys, strict=True)
    ]
    return json.dumps({"backend_name": "simulated", "results": results})


def test_settings_come_from_a_list_then_from_names_then_from_the_plan(read, refusal):
    plan = gs.plan(gs.optimize(gs.states.ghz(2), max_settings=2), shots=10)
    a, b = plan.settings
    straight, crossed = {a: {"10": 5}, b: {"01": 5}}, {b: {"10": 5}, a: {"01": 5}}
    unnamed, named = backend_file(["XY_model_0", "XY_model_1"]), backend_file([f"bell {b}", a])
    assert read(unnamed, settings=plan).to_dict() == straight
    assert (
        read(named, settings=plan).to_dict() == read(named, bit_order="little").to_dict() == crossed
    )
    with pytest.warns(gs.GenstabWarning, match="order of the settings"):
        assert read(named, settings=[a, b]).to_dict() == straight
    assert "not named after" in refusal(unnamed)
    assert "2 circuit(s) for 1" in refusal(unnamed, settings=[a])
    assert "3 qubits" in refusal(unnamed, settings=["XXX", "ZZZ"])
    assert "2-bit" in refusal(backend_file([a, b], ["0x1", "0x4"]))
    assert "own settings" in refusal('{"XX": {"00": 1}}', settings=["ZZ"])
    bare = '[{"01": 5}, {"10": 5}]'
    assert read(bare, settings=plan, bit_order="little").to_dict() == straight
    assert "without their settings" in refusal(bare)


@pytest.mark.parametrize("size", [{}, {"num_bits": 3}])
def test_samples_as_ibms_platform_serves_them(read, size):
    text = json.dumps({"results": [{"data": {"c": {"samples": ["0x1", "0x3", "0x1"], **size}}}]})
    assert read(text, settings=["XYZ"]).to_dict() == {"XYZ": {"100": 2, "110": 1}}


@pytest.mark.parametrize(
    "data, cause",
    [
        ({"quasi_dists": [{"0": 0.5}], "metadata": []}, "quasi-probabilities"),
        ({"results": [{"data": {"evs": 0.3, "stds": 0.1}}]}, "estimator"),
        ({"results": [{"data": {}, "success": False, "status": "ERROR"}]}, "failed"),
        ({"results": [{"data": {"c": {"array": "AAAA", "num_bits": 2}}}]}, "damaged"),
        ({"0": 0.5, "3": 0.5}, "IonQ"),
        ({"status": "completed", "results": {"c": ["00", "11"]}}, "Quantinuum"),
        ({"DataFormat": "microsoft.quantum-results.v2"}, "Azure"),
        ({"qubits": [], "bits": [["c", [0]]], "shots": {"width": 1, "array": [[0]]}}, "pytket"),
        ({"cirq_type": "ResultDict", "records": {}}, "Counts.from_results"),
    ],
)
def test_what_cannot_be_read_is_named(refusal, data, cause):
    assert cause in refusal(json.dumps(data))


@pytest.mark.filterwarnings("ignore:.*leading zeros")
@pytest.mark.parametrize(
    "text",
    [
        '{"00": {"00": 90, "10": 10}, "11": {"11": 40, "10": 7, "00": 3}}',
        '{"0": {"0": 90, "10": 10}, "11": {"11": 40, "10": 7}, "11": {"0": 3}}',
        '[{"prepared": "00", "counts": {"0x0": 90, "0x2": 10}},'
        ' {"prepared": "11", "counts": {"11": 40, "10": 7, "00": 3}}]',
        "prepared,outcome,count\n00,00,90\n00,10,10\n11,11,40\n11,10,7\n11,00,3\n",
        "Monday\nCount;Prepared;Measured\n90;0;0\n10;0;10\n40;11;11\n7;11;10\n3;11;0\n",
    ],
)
def test_calibration_files(read, refusal, tmp_path, text):
    (path := tmp_path / "calibration").write_text(text)
    table = [[[10, 100], [3, 50]], [[0, 100], [10, 50]]]
    for order, expected in (None, table), ("little", table[::-1]):
        counts = read('{"ZZ": {"00": 1}}', calibration=path, bit_order=order)
        assert calibration_of(counts).table.tolist() == expected
    assert "bit order" in refusal(backend_file(["XX", "ZZ"]), calibration=path)
    assert "calibration" in refusal('{"Z": {"0": 1}}', calibration=path)
