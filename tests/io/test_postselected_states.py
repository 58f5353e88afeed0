"""Post-selected targets, against projections of Cirq's state vectors."""

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.measurement._columns import matched
from genstab.states._postselect import circuit_to_run, likely_flags
from genstab.states._state import flagged_of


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
