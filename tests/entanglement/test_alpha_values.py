"""α against published values, closed forms and dense Schmidt decompositions."""

import itertools
import math
from fractions import Fraction

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from cirq.contrib.qasm_import import circuit_from_qasm

import genstab as gs
from genstab.entanglement._alpha import assume

SYC = cirq.FSimGate(np.pi / 2, np.pi / 6)


def weight(vector, cut):
    size = vector.size.bit_length() - 1
    matrix = np.moveaxis(vector.reshape([2] * size), cut, range(len(cut)))
    return np.linalg.norm(matrix.reshape(2 ** len(cut), -1), 2) ** 2


def assert_exact(state, expected):
    found = gs.alpha(state)
    assert found.exact
    assert not found.assumed
    assert found.lower == found.upper == pytest.approx(expected, abs=6e-7)
    if state.num_qubits <= 16:
        assert weight(state.vector(), found.cut) == pytest.approx(float(found.lower), abs=1e-9)
    return found


@pytest.mark.parametrize(
    ("gate", "chain", "ring_of_four", "ring"),
    [
        (cirq.SWAP**0.5, 5 / 8, 1, 1 / 2),
        (cirq.ISWAP**0.5, 0.728553, 1 / 2, 9 / 16),
        (cirq.ISWAP, 1 / 2, 1, 1 / 2),
        (cirq.CZ, 1 / 2, 1, 1 / 2),
        (SYC, 0.629410, 0.933013, 0.533494),
        (cirq.SWAP**0.25, 0.890165, 5 / 8, 0.796415),
    ],
)
def test_chains_and_rings(gate, chain, ring_of_four, ring):
    for size in (4, 6, 8, 12, 30):
        assert_exact(gs.states.chain(size, gate), chain)
        assert_exact(gs.states.ring(size, gate), ring_of_four if size == 4 else ring)


@pytest.mark.parametrize(
    ("gate", "values"),
    [
        (cirq.SWAP**0.5, (1, 0.677036, 0.53125, 1 / 2)),
        (cirq.ISWAP**0.5, (1 / 2, 0.530790, 0.530790, 1 / 2)),
    ],
)
def test_grids(gate, values):
    for shape, value in zip([(2, 2), (2, 4), (2, 6), (3, 4)], values, strict=True):
        assert_exact(gs.states.grid(*shape, gate), value)


def test_fractions_are_named_and_verdicts_get_a_margin():
    found = gs.alpha(gs.states.chain(10))
    assert found.upper == Fraction(5, 8)
    assert isinstance(found.upper, Fraction)
    assert 0.625 < found.threshold < 0.625 + 1e-7
    assert isinstance(gs.alpha(gs.states.chain(10, cirq.ISWAP**0.5)).upper, float)


def test_a_nearly_equal_state_gets_its_own_value():
    first = gs.states.chain(4, cirq.SWAP**0.5)
    second = gs.states.chain(4, cirq.SWAP ** (0.5 - 1e-7))
    assert gs.alpha(first).upper == Fraction(5, 8)
    assert gs.alpha(second).upper > 0.625 + 1e-7


@pytest.mark.slow
def test_large_states():
    assert assert_exact(gs.states.chain(1000), 5 / 8).upper == Fraction(5, 8)
    assert assert_exact(gs.states.ring(1000), 1 / 2).upper == Fraction(1, 2)
    assert_exact(gs.states.grid(2, 20), 17 / 32)
    wide = gs.alpha(gs.states.grid(6, 6))
    assert 0.5 <= wide.lower < wide.upper < 0.85
    assert not wide.exact


@pytest.mark.slow
def test_sixteen_qubits_are_exact():
    assert assert_exact(gs.states.grid(4, 4), 1 / 2).method == "every cut"


@pytest.mark.slow
def test_twenty_qubits_in_two_dimensions_are_exact():
    assert assert_exact(gs.states.grid(5, 4), 1 / 2).upper == Fraction(1, 2)


def test_relabelled_chain_from_qasm():
    places = np.random.default_rng(1).permutation(24)
    circuit = gs.states.chain(24).circuit.unfreeze()
    moved = circuit.transform_qubits(lambda q: cirq.LineQubit(int(places[q.x])))
    state = gs.State.from_circuit(circuit_from_qasm(cirq.qasm(moved)))
    assert assert_exact(state, 5 / 8).upper == Fraction(5, 8)


def test_a_ring_breaks_at_its_two_weakest_gates():
    def gate(u, v):
        return cirq.SWAP ** {7: 0.1, 31: 0.2}.get(min(u, v), 0.5)

    def alone(exponent):
        return weight(gs.states.chain(4, cirq.SWAP**exponent).vector(), (0, 1))

    found = assert_exact(gs.states.ring(60, gate), alone(0.1) * alone(0.2))
    assert found.cut == tuple(range(8, 32))


@pytest.mark.parametrize("gate", [cirq.FSimGate(1.2, 3.1), cirq.FSimGate(0.002, 0.5)])
def test_weakly_entangled_pairs(gate):
    def ring(size):
        qubits = cirq.LineQubit.range(size)
        pairs = [[cirq.ry(0.3)(q), cirq.CNOT(q, q + 1)] for q in qubits[::2]]
        links = [gate(q, qubits[(q.x + 1) % size]) for q in qubits[1::2]]
        return gs.State.from_circuit(cirq.Circuit(pairs, links))

    assert_exact(ring(40), gs.alpha(ring(10)).upper)


def test_a_tree_of_pairs():
    comb = nx.path_graph(20)
    comb.add_edges_from((q, q + 20) for q in range(20))
    assert_exact(gs.State.on_graph(comb), 5 / 8)


def test_stabilizer_states():
    for state in (gs.states.ghz(200), gs.states.cluster(9, 9)):
        assert assert_exact(state, 1 / 2).upper == Fraction(1, 2)
    apart = gs.states.graph_state(nx.disjoint_union(nx.cycle_graph(30), nx.path_graph(3)))
    assert assert_exact(apart, 1).cut == (30, 31, 32)


@pytest.mark.parametrize("missing", [None, cirq.SWAP**0, cirq.SWAP])
def test_a_broken_chain_is_a_product_at_any_size(missing):
    state = gs.states.chain(60, lambda u, v: missing if u == 19 else cirq.SWAP**0.5)
    found = assert_exact(state, 1)
    assert found.cut == ((*range(19), 20) if missing == cirq.SWAP else tuple(range(20)))
    assert found.threshold == 1
    assert "product" in str(found)


def test_a_gate_that_meets_its_eigenstate_joins_nothing():
    qubits = cirq.LineQubit.range(40)
    halves = gs.states.chain(20).circuit.unfreeze()
    circuit = cirq.Circuit(cirq.SWAP(qubits[18], qubits[20]) ** 0.3) + halves
    circuit += halves.transform_qubits(lambda q: q + 20)
    assert assert_exact(gs.State.from_circuit(circuit), 1).cut == tuple(range(20))


def test_weighted_graph_states():
    tree = nx.random_labeled_tree(60, seed=0)
    angles = np.random.default_rng(0).uniform(0.5, 3, 59)
    nx.set_edge_attributes(tree, dict(zip(tree.edges, angles, strict=True)), "weight")
    assert_exact(gs.states.weighted_graph_state(tree), (1 + math.cos(angles.min() / 2)) / 2)
    square = nx.grid_2d_graph(7, 7)
    nx.set_edge_attributes(square, 1.0, "weight")
    assert_exact(gs.states.weighted_graph_state(square), (1 + math.cos(1 / 2) ** 2) / 2)


@pytest.mark.parametrize("size", [2, 3, 8, 16, 100])
def test_w_states(size):
    assert assert_exact(gs.states.w(size), 1 - 1 / size).upper == Fraction(size - 1, size)


def test_an_uneven_ghz_state():
    qubits = cirq.LineQubit.range(50)
    circuit = cirq.Circuit(cirq.ry(1)(qubits[0]), cirq.X(qubits[7]))
    circuit += map(cirq.CNOT, qubits, qubits[1:])
    assert_exact(gs.State.from_circuit(circuit), math.cos(1 / 2) ** 2)


def test_a_random_vector():
    vector = cirq.testing.random_superposition(2**7, random_state=0)
    cuts = (cut for few in (1, 2, 3) for cut in itertools.combinations(range(7), few))
    assert_exact(gs.State.from_vector(vector), max(weight(vector, cut) for cut in cuts))


def test_one_qubit():
    found = gs.alpha(gs.State.from_vector([0.6, 0.8]))
    assert (found.upper, found.cut, found.threshold) == (1, (), 1)
    assert "one qubit" in str(found)


def test_running_out_of_time_leaves_a_true_bound():
    state = gs.states.grid(2, 6)
    found = gs.alpha(state, time_limit=1e-9)
    assert not found.exact
    assert found.lower <= 17 / 32 < found.upper == 1
    assert "no bound below 1" in str(found)
    assert gs.alpha(state).upper == Fraction(17, 32)


def test_assuming():
    state = gs.states.chain(6)
    taken = assume(state, sympy.Rational(2, 3))
    assert (taken.upper, taken.assumed, taken.exact) == (Fraction(2, 3), True, False)
    assert assume(state, 0.625).threshold > 0.625
    with pytest.raises(gs.GenstabError, match=r"has fidelity 0\.625"):
        assume(state, 0.62)
    with pytest.raises(gs.GenstabError, match=r"across \{0, 2\} \| \{1, 3\}"):
        assume(gs.states.ring(4), Fraction(5, 8))
    for bad in (0, 1.5, math.nan, "5/8", True, None):
        with pytest.raises(gs.GenstabError, match="is a fidelity"):
            assume(state, bad)


def test_bad_input():
    with pytest.raises(gs.GenstabError, match="expected a State"):
        gs.alpha(cirq.Circuit())
    with pytest.raises(gs.GenstabError, match="time limit"):
        gs.alpha(gs.states.chain(4), time_limit=0)
    with pytest.raises(gs.GenstabError, match="resolve"):
        gs.alpha(gs.states.chain(4, cirq.SWAP ** sympy.Symbol("t")))


def test_a_large_dicke_state_has_its_published_value():
    # n / (2(n − 1)) for n/2 ones (Tóth, J. Opt. Soc. Am. B 24, 275).
    found = gs.alpha(gs.states.dicke(20, 10))
    assert found.exact and found.upper == Fraction(10, 19)
