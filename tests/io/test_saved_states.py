import json
import os
from fractions import Fraction

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import genstab as gs

T = sympy.Symbol("t")
ANGLE = sympy.Symbol("θ + import", positive=True)
MATRIX = cirq.testing.random_unitary(4, random_state=0)


@pytest.mark.parametrize(
    "gate",
    [
        cirq.SWAP**0.5,
        cirq.SWAP ** sympy.Rational(1, 3),
        cirq.ISWAP ** (sympy.cos(T) ** 2 + sympy.sqrt(2) / sympy.pi),
        cirq.FSimGate(ANGLE, T / 2),
        cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5),
        cirq.givens(0.3),
        cirq.ms(0.3),
        cirq.MatrixGate(MATRIX, name="mine"),
        cirq.ControlledGate(cirq.ry(0.2), control_values=[0]),
        cirq.ParallelGate(cirq.H, 2),
        cirq.TwoQubitDiagonalGate([0.1, 0.2, 0.3, 0.5]),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XY"), exponent_neg=0.2),
        cirq.CliffordGate.CNOT,
        gs.gates.xxz(T, anisotropy=sympy.Rational(1, 3)),
        gs.gates.evolution(gs.PauliSum({"XY": 0.3, "ZI": 1}), 0.7),
    ],
    ids=lambda gate: type(gate).__name__,
)
def test_gates_come_back_as_they_were(saved, gate):
    state = gs.states.chain(4, gate)
    loaded = gs.io.load(saved(state))
    assert (loaded, loaded.name) == (state, state.name)
    assert loaded.projectors("YY") == state.projectors("YY")
    assert saved(loaded).read_text() == saved(state).read_text()


def test_every_constructor(saved):
    for state in [
        gs.State.from_vector(MATRIX[0]),
        gs.State.from_stabilizers(["-XX", "YY"]),
        gs.State.from_stabilizers(gs.states.chain(4).stabilizers),
        gs.states.w(3),
    ]:
        loaded = gs.io.load(saved(state))
        assert loaded == state
        assert [s.terms for s in loaded.stabilizers] == [s.terms for s in state.stabilizers]


class ByMatrix(cirq.SwapPowGate):
    def _unitary_(self):
        return MATRIX


class ByParts(cirq.Gate):
    def __init__(self, angle):
        self.angle = angle

    def _num_qubits_(self):
        return 2

    def _decompose_(self, qubits):
        return [cirq.ry(self.angle)(qubits[1]), cirq.CNOT(*qubits[::-1]) ** self.angle]

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.angle)

    def _parameter_names_(self):
        return cirq.parameter_names(self.angle)

    def _resolve_parameters_(self, resolver, recursive):
        return ByParts(resolver.value_of(self.angle))


@pytest.mark.parametrize("gate", [ByMatrix(), ByParts(0.3), ByParts(T), ByParts(0.3).controlled(0)])
def test_users_gates_keep_their_action(saved, gate):
    state = gs.states.chain(4, gate)
    loaded = gs.io.load(saved(state))
    assert cirq.parameter_names(loaded) == cirq.parameter_names(state)
    before, after = (cirq.resolve_parameters(s, {T: 0.4}).vector() for s in (state, loaded))
    np.testing.assert_allclose(after, before, atol=1e-12)


def test_labels(saved):
    labels = ["a", -1, 2.5, (0, ("b", None)), frozenset({1, "c"}), b"\xff", Fraction(1, 3), T]
    labels += [cirq.GridQubit(1, 2), cirq.NamedQubit("n"), np.int64(7), 1j, True, "\ud800"]
    state = gs.states.graph_state(nx.path_graph(labels))
    assert gs.io.load(saved(state)).labels == state.labels
    with pytest.warns(gs.GenstabWarning, match="saved as text"):
        path = saved(gs.states.graph_state(nx.path_graph([range(2), 5])))
    assert set(gs.io.load(path).labels) == {"range(0, 2)", 5}


def test_an_edited_gate_must_still_be_unitary(saved, refusal):
    record = json.loads(saved(gs.State.from_vector(MATRIX[0])).read_text())
    record["gates"][0]["values"][0][0] += 0.01
    assert "unit vector" in refusal(json.dumps(record))
    record["gates"][0] = {"gate": "eigenbasis", "operators": [{"XX": 2}, {"ZZ": 1}]}
    assert "not unitary" in refusal(json.dumps(record))
    record["gates"][0] = {"cirq_type": "MatrixGate", "qid_shape": [2, 2]}
    record["gates"][0]["matrix"] = (1.1 * np.eye(4)).tolist()
    assert "unitary" in refusal(json.dumps(record))
    imaginary = {"cirq_type": "sympy.I"}
    for record["gates"][0] in [
        {"cirq_type": "CZPowGate", "exponent": 1, "global_shift": imaginary},
        {"cirq_type": "TwoQubitDiagonalGate", "diag_angles_radians": [imaginary, 0, 0, 0]},
        {"gate": "evolution", "hamiltonian": {"XX": 1}, "time": imaginary},
    ]:
        assert "not real" in refusal(json.dumps(record))


def test_versions_and_types(saved, refusal):
    text = saved(gs.states.ghz(2)).read_text()
    assert "upgrade genstab" in refusal(text.replace('"version": 3', '"version": 4'))
    assert "holds a state; give counts" in refusal(text, kind=gs.Counts)
    assert "twice" in refusal(text.replace('"name"', '"name": "a", "name"'))
    with pytest.raises(gs.GenstabError, match="cannot be saved"):
        saved([1])
    with pytest.raises(gs.GenstabError, match="only counts"):
        saved(gs.states.ghz(2), ".csv")


def test_only_what_can_be_made_again_is_replaced_unasked(saved):
    state, counts = gs.states.ghz(2), gs.Counts.from_dict({"X": {"0": 1}})
    gs.io.save(gs.states.ghz(3), path := saved(state))
    assert gs.io.load(path) == gs.states.ghz(3)
    path = saved(counts)
    for value in (state, counts + counts):
        with pytest.raises(gs.GenstabError, match="overwrite"):
            gs.io.save(value, path)
    assert gs.io.load(path) == counts
    gs.io.save(state, path, overwrite=True)
    assert gs.io.load(path) == state


def test_a_failed_write_leaves_the_old_file(saved, tmp_path, monkeypatch):
    path = saved(gs.states.ghz(2))

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(gs.GenstabError, match="No space"):
        gs.io.save(gs.states.ghz(3), path)
    assert gs.io.load(path) == gs.states.ghz(2)
    assert list(tmp_path.iterdir()) == [path]


def test_gates_edited_within_cirqs_tolerance_cannot_inflate_the_state(saved, read):
    record = json.loads(saved(gs.states.ghz(2)).read_text())
    matrix = (1 + 4e-7) * np.eye(4)
    record["operations"] += [[len(record["gates"]), 0, 1]] * 100
    record["gates"] += [{"cirq_type": "MatrixGate", "matrix": matrix.tolist(), "qid_shape": [2, 2]}]
    assert np.linalg.norm(read(json.dumps(record)).vector()) == pytest.approx(1, abs=1e-10)
