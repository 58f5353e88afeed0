import pickle
from collections import Counter

import attrs
import cirq
import numpy as np
import pytest

from genstab._errors import GenstabError
from genstab.measurement._counts import Counts


@pytest.mark.parametrize("n", [1, 7, 8, 9, 64, 65, 200])
def test_arrays_are_tallied_like_a_counter(n):
    rng = np.random.default_rng(n)
    bits = rng.integers(0, 2, (20, n))[rng.integers(0, 20, 300)]
    expected = Counter("".join(map(str, row)) for row in bits)
    counts = Counts.from_arrays([("X" * n, bits[:100]), ("x" * n, bits[100:].astype(bool))])
    assert list(counts.to_dict()["X" * n].items()) == sorted(expected.items())
    assert (counts.num_qubits, counts.shots) == (n, (300,))
    assert counts == Counts.from_dict({"X" * n: expected})
    assert counts == Counts.from_arrays({"X" * n: bits[:, ::-1]}, bit_order="little")


def test_every_spelling_of_the_first_qubit_flipped():
    qubits = cirq.LineQubit.range(3)
    one_key = cirq.sample(
        cirq.Circuit(cirq.X(qubits[0]), cirq.measure(*qubits, key="m")), repetitions=5
    )
    each = cirq.sample(cirq.Circuit(cirq.X(qubits[0]), cirq.measure_each(*qubits)), repetitions=5)
    for counts in [
        Counts.from_results({"ZZZ": one_key}),
        Counts.from_results({"ZZZ": each}, keys=["q(0)", "q(1)", "q(2)"]),
        Counts.from_dict({"ZZZ": one_key.histogram(key="m")}),
        Counts.from_dict({"ZZZ": {"001": 2, "0 01": 2.0, "0x1": 1}}, bit_order="little"),
        Counts.from_dict([([[0, 0, 1]] * 3, {(1, 0, 0): np.int64(5), "111": 0})]),
    ]:
        assert counts.to_dict() == {"ZZZ": {"100": 5}}
    with pytest.raises(GenstabError, match="keys="):
        Counts.from_results({"ZZZ": each})


@pytest.mark.parametrize(
    "data, cause",
    [
        ({"XX": {"0": 1, "01": 1}}, "has 1 bits"),
        ({"XX": {"02": 1}}, "0 and 1"),
        ({"XX": {"0é": 1}}, "0 and 1"),
        ({"XX": {4: 1}}, "2-bit"),
        ({"XX": {"00": -1}}, "negative"),
        ({"XX": {"00": 0.5}}, "frequencies"),
        ({"XX": {"00": float("nan")}}, "not a number"),
        ({"XX": {"00": True}}, "not a number"),
        ({"XX": {"00": 10**5000}}, "1e15"),
        ({"XX": {"00": 0}}, "no shots"),
        ({"XX": {"00": 1}, "X": {"0": 1}}, "first has 2"),
        ({"XX": 3}, "not a dictionary"),
        ({"01": 3}, "X, Y and Z"),
        (3, "without its setting"),
    ],
)
def test_bad_dictionaries(data, cause):
    with pytest.raises(GenstabError, match=cause):
        Counts.from_dict(data)


@pytest.mark.parametrize("bits", [[[1, -1]], [[0, 256]], [[0.5, 1]], [0, 1], [[0], [0, 1]], "01"])
def test_bad_arrays(bits):
    with pytest.raises(GenstabError):
        Counts.from_arrays({"XX": bits})


def test_a_sum_keeps_only_the_provenance_that_both_share():
    a = Counts.from_dict(
        {"X": {"0": 2}}, plan_fingerprint="a", source="lab", details={"d": 1}, calibration=[[1, 9]]
    )
    b = Counts.from_dict({"Z": {"1": 1}, "X": {"0": 1}}, source="simulated")
    assert (a + a).calibration.tolist() == [[1, 9]]
    assert (a + attrs.evolve(a, calibration=[[2, 9]]) + a).calibration.tolist() == [[3, 18]]
    assert ((a + a).plan_fingerprint, (a + a).details) == ("a", {"d": 1})
    assert (a + attrs.evolve(a, details={"d": 2})).calibration is None
    total = a + b + b
    assert total.to_dict() == {"X": {"0": 4}, "Z": {"1": 2}}
    assert (total.plan_fingerprint, total.calibration, total.details) == (None, None, {})
    assert total.source == "lab + simulated"
    assert pickle.loads(pickle.dumps(a)) == a
    assert len({a, attrs.evolve(a), b}) == 2
