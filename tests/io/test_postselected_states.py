"""Post-selected targets, against projections of Cirq's state vectors."""

from pathlib import Path

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.measurement._columns import matched
from genstab.states._postselect import circuit_to_run, likely_flags
from genstab.states._state import flagged_of, is_dynamic


def flagged_ghz(size, flags):
    q = cirq.LineQubit.range(size + flags)
    gates = [cirq.H(q[0]), *(cirq.CX(q[i], q[i + 1]) for i in range(size - 1))]
    for k in range(flags):
        gates += [cirq.CX(q[k], q[size + k]), cirq.CX(q[size - 1 - k], q[size + k])]
    return gs.State.from_circuit(cirq.Circuit(gates))


@pytest.mark.parametrize("seed", range(24))
def test_the_target_is_the_projected_vector(seed):
    rng, q = np.random.default_rng(seed), cirq.LineQubit.range(5)
    gates = {cirq.H: 1, cirq.S: 1, cirq.X: 1, cirq.CX: 2, cirq.CZ: 2}
    gates |= {cirq.T: 1} if seed % 3 == 0 else {}
    circuit = cirq.testing.random_circuit(q, 8, 0.9, gates, seed)
    flags = {int(f): int(rng.integers(2)) for f in rng.choice(5, 2, replace=False)}
    data = [qubit for qubit in q if qubit.x not in flags]
    if seed % 3 == 1:
        circuit += [cirq.ISWAP(*data[:2]) ** 0.3, cirq.ry(0.4)(data[2]), cirq.T(q[min(flags)])]
    vector = cirq.final_state_vector(circuit, qubit_order=q, dtype=np.complex128)
    part = vector.reshape([2] * 5)[tuple(flags.get(i, slice(None)) for i in range(5))].ravel()
    whole = gs.State.from_circuit(circuit, qubits=q)
    if np.linalg.norm(part) < 1e-9:
        with pytest.raises(gs.GenstabError, match="never show"):
            whole.postselect(flags)
        return
    state = whole.postselect(flags)
    assert state.labels == tuple(data)
    assert flagged_of(state).probability == pytest.approx(np.linalg.norm(part) ** 2)
    assert abs(np.vdot(state.vector(), part)) == pytest.approx(np.linalg.norm(part))


def test_ghz_on_120_qubits_with_8_flags():
    whole, flags = flagged_ghz(120, 8), dict.fromkeys(range(120, 128), 0)
    assert likely_flags(whole) == flags
    state = whole.postselect(flags)
    assert gs.alpha(state).upper == pytest.approx(0.5)
    assert circuit_to_run(state).whole is whole
    assert circuit_to_run(state).setting("X" * 120) == "X" * 120 + "Z" * 8


def test_flags_are_saved_with_the_state(tmp_path):
    state = flagged_ghz(3, 1).postselect({3: 0})
    gs.io.save(state, tmp_path / "state.json")
    loaded = gs.io.load(tmp_path / "state.json")
    assert loaded == state != gs.State.from_circuit(state.circuit)
    assert flagged_of(loaded) == flagged_of(state)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [({4: 0}, "no qubit"), ({3: 2}, "the bit"), ({}, "the bit"), ({3: 1}, "never show 3=1")],
)
def test_bad_flags_are_refused(flags, cause):
    with pytest.raises(gs.GenstabError, match=cause):
        flagged_ghz(3, 1).postselect(flags)


COUNTS = gs.Counts.from_dict({"ZZZZ": {"0000": 5, "1110": 4, "0011": 3}, "XXXZ": {"0110": 2}})
KEPT = {"ZZZ": {"000": 5, "111": 4}, "XXX": {"011": 2}}


def test_checks_post_select_the_target_only_where_they_are_its_qubits():
    whole, plain = flagged_ghz(3, 1), gs.states.ghz(3)
    selected = whole.postselect({3: 0})
    for given, checks, expected in [
        (whole, {3: 0}, selected),
        (selected, None, selected),
        (selected, {3: 0}, selected),
        (plain, {3: 0}, plain),
    ]:
        state, counts = matched(given, COUNTS, checks)
        assert (state, counts.to_dict()) == (expected, KEPT)
        assert matched(state, counts)[1] is counts


def test_counts_without_their_flags_get_a_warning():
    with pytest.warns(gs.GenstabWarning, match="no columns for the flags"):
        state, _ = matched(flagged_ghz(3, 1), gs.Counts.from_dict(KEPT), {3: 0})
    assert state.num_qubits == 3


def test_a_flag_of_the_target_must_be_read_in_z():
    with pytest.raises(gs.GenstabError, match="not read in Z"):
        matched(gs.states.ghz(3), gs.Counts.from_dict({"XXX": {"000": 1}}), {2: 0})


def test_a_plans_settings_get_z_on_the_flags():
    plan = gs.plan(gs.optimize(flagged_ghz(3, 1).postselect({3: 0}), max_settings=2), shots=100)
    header = {"creg_sizes": [["data", 3], ["flag", 1]]}
    runs = [{"header": header, "data": {"counts": {"0 000": 4, "1 001": 1}}}] * 2
    counts = gs.Counts.from_qiskit(runs, plan)
    assert counts.settings == tuple(setting + "Z" for setting in plan.settings)
    assert matched(plan.state, counts)[1].shots == (4, 4)


def test_flags_are_found_in_counts_as_wide_as_the_device(read):
    gates = "h q[4]; cx q[4], q[1]; cx q[4], q[2]; cx q[1], q[2]; x q[2];"
    whole = read(f"qubit[6] q; bit[3] c; {gates} c = measure q[{{4, 1, 2}}];")
    counts = gs.Counts.from_dict({"ZXZZYZ": {"001010": 3, "010000": 2}})
    assert likely_flags(whole) == {2: 1}
    for given, checks in (whole, {2: 1}), (whole.postselect({2: 1}), None):
        state, cut = matched(given, counts, checks)
        assert (state.labels, cut.to_dict()) == (("q[4]", "q[1]"), {"YX": {"10": 3}})


def test_the_samples_of_the_format_open():
    samples = Path(__file__).parent / "samples/v3"
    flagged, dynamic = (gs.io.load(samples / f"state_{n}.json") for n in ("with_flags", "dynamic"))
    assert (flagged_of(flagged).checks, flagged_of(flagged).whole.num_qubits) == ({3: 0}, 4)
    assert is_dynamic(dynamic)
    for state in flagged, dynamic:
        assert abs(np.vdot(state.vector(), gs.states.ghz(3).vector())) == pytest.approx(1)
