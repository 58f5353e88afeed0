"""Which windows are chosen, and their bounds against dense partial transposes."""

import cirq
import networkx as nx
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

import genstab as gs
from genstab.entanglement import _subspace, windows


def pieces(state):
    """The sets of qubits that windows smaller than the state connect."""
    graph = nx.empty_graph(state.num_qubits)
    for window in windows(state):
        if len(window.generators) < state.num_qubits:
            nx.add_path(graph, window.core)
    return sorted(map(sorted, nx.connected_components(graph)))


@pytest.mark.parametrize(("gate", "bound"), [(cirq.SWAP**0.5, 0.625), (cirq.ISWAP**0.5, 0.7285534)])
def test_a_chain_has_windows_of_three_singlets(gate, bound):
    found = windows(gs.states.chain(12, gate))
    middle = [tuple(range(start, start + 4)) for start in (1, 3, 5, 7)]
    assert [window.core for window in found] == [(0, 1, 2), *middle, (9, 10, 11)]
    assert found[2].generators == (2, 3, 4, 5, 6, 7)
    assert [window.bound for window in found] == pytest.approx([bound] * 6, abs=1e-7)


def test_the_bound_stays_above_what_a_product_state_reaches():
    assert all(window.bound > 0.625 for window in windows(gs.states.chain(12)))


def test_a_relabelled_chain_from_qasm_gets_the_same_windows():
    places = np.random.default_rng(0).permutation(16)
    circuit = gs.states.chain(16).circuit.unfreeze()
    moved = circuit.transform_qubits(lambda q: cirq.LineQubit(int(places[q.x])))
    found = windows(gs.State.from_circuit(circuit_from_qasm(cirq.qasm(moved))))
    expected = {frozenset(places[list(w.core)]) for w in windows(gs.states.chain(16))}
    assert {frozenset(window.core) for window in found} == expected
    assert [window.bound for window in found] == pytest.approx([0.625] * 8, abs=1e-6)


def comb(teeth):
    graph = nx.path_graph(teeth)
    graph.add_edges_from((q, q + teeth) for q in range(teeth))
    return gs.State.on_graph(graph)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gs.states.ring(20),
        lambda: gs.states.ring(20, cirq.ISWAP),
        lambda: gs.states.chain(20, cirq.CZ**0.5),
        lambda: gs.states.chain(20, lambda u, v: cirq.SWAP ** (0.3 + u / 50)),
        lambda: gs.states.cluster(5, 5),
        lambda: gs.states.ghz(30),
        lambda: gs.State.on_graph(nx.complete_graph(14), cirq.CZ**0.3, start="plus"),
        lambda: comb(10),
    ],
)
def test_small_windows_connect_all_qubits(make):
    state = make()
    assert len(pieces(state)) == 1
    assert max(len(window.generators) for window in windows(state)) <= 8


def test_no_core_crosses_a_missing_gate():
    state = gs.states.chain(20, lambda u, v: cirq.SWAP ** (0 if u == 7 else 0.5))
    assert pieces(state) == [list(range(8)), list(range(8, 20))]
    assert all(len(window.core) < 20 for window in windows(state))


def test_states_without_small_windows():
    assert windows(gs.State.from_vector([0.6, 0.8])) == ()
    assert windows(gs.State.from_vector([1, 0, 0, 0])) == ()
    whole = max(windows(gs.states.w(14)), key=lambda window: len(window.core))
    assert whole.core == whole.generators == tuple(range(14))
    assert whole.bound == pytest.approx(13 / 14)


def test_ceilings_from_parts_of_a_window_change_no_bound(monkeypatch):
    expected = [window.bound for window in windows(gs.states.chain(10, cirq.SWAP**0.4))]
    monkeypatch.setattr(_subspace, "_CHEAP", 0)
    found = [window.bound for window in windows(gs.states.chain(10, cirq.SWAP**0.4))]
    assert found == pytest.approx(expected, abs=1e-9)
