"""Each scalable bound against every cut of a dense vector from Cirq: never below the truth."""

import functools
import itertools

import cirq
import networkx as nx
import numpy as np
import pytest
from scipy.stats import unitary_group

import genstab as gs
from genstab._budget import Budget
from genstab.entanglement import _cones, _marginal, windows
from genstab.entanglement._cones import CutCones
from genstab.entanglement._diagonal import Phases
from genstab.entanglement._fidelity import product_fidelity
from genstab.entanglement._measured import _MeasuredSearch, best_cut
from genstab.entanglement._network import Network
from genstab.entanglement._search import Search
from genstab.entanglement._sparse import few_amplitudes

QUICK = list(range(24))
SEEDS = [*QUICK, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(24, 100))]


def as_matrix(tensor, size, side):
    rows = [q for q in range(size) if side >> q & 1]
    moved = np.moveaxis(tensor.reshape([2] * size + [-1]), rows, range(len(rows)))
    return moved.reshape(2 ** len(rows), 2 ** (size - len(rows)), -1)


def every_weight(vector, names=None):
    """By mask; the two trivial cuts get 0."""
    size = vector.size.bit_length() - 1
    vector = vector.reshape([2] * size).transpose(names or range(size))
    sides = range(1, 2 ** (size - 1))
    half = [0, *(np.linalg.norm(as_matrix(vector, size, s)[..., 0], 2) ** 2 for s in sides)]
    return np.array(half + half[::-1])


def haar(rng, size):
    return cirq.MatrixGate(unitary_group.rvs(2**size, random_state=rng))


def random_circuit(seed, sizes=(5, 10)):
    """Pairs, then gates of many kinds along a chain, a ring, a tree or a graph with loops."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(*sizes))
    qubits = [cirq.LineQubit(int(q)) for q in rng.permutation(size)]
    graph = [
        nx.path_graph(size),
        nx.cycle_graph(size),
        nx.random_labeled_tree(size, seed=seed),
        nx.connected_watts_strogatz_graph(size, 4, 0.3, seed=seed),
    ][seed % 4]
    kinds = [
        lambda: haar(rng, 2),
        lambda: cirq.SWAP ** rng.choice([0.5, 0.5, 1, rng.random()]),
        lambda: cirq.ISWAP ** rng.choice([0.5, 1, 0.05]),
        lambda: cirq.CZ ** rng.choice([1, rng.random()]),
    ]
    pairs = sorted(nx.maximal_matching(graph))
    circuit = cirq.Circuit(cirq.I.on_each(qubits))
    for u, v in pairs:
        bell = [cirq.H(qubits[u]), cirq.CNOT(qubits[u], qubits[v])]
        circuit.append(bell if seed % 3 else haar(rng, 2)(qubits[u], qubits[v]))
    for u, v in rng.permutation([edge for edge in graph.edges if edge not in pairs]):
        kind = kinds[rng.integers(4) if seed % 5 == 0 else seed % 5 - 1]
        circuit.append(kind()(qubits[u], qubits[v]))
        if rng.random() < 0.3:
            circuit.append(haar(rng, 1)(qubits[u]))
    if seed % 7 == 0:
        circuit.append(haar(rng, 3)(*qubits[:3]))
    return circuit


def random_phases(seed, sizes=(4, 10)):
    """A weighted graph state on any product state, with each gate in bases of its own."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(*sizes))
    qubits = cirq.LineQubit.range(size)
    graph = nx.compose(
        nx.random_labeled_tree(size, seed=seed), nx.gnp_random_graph(size, 0.25, seed)
    )
    circuit = cirq.Circuit(cirq.H(q) if seed % 2 else haar(rng, 1)(q) for q in qubits)
    for u, v in [*graph.edges, next(iter(graph.edges))]:
        phase = cirq.CX(qubits[u], qubits[v]) ** rng.uniform(0.1, 0.9)
        circuit.append([cirq.H(qubits[v]), phase, cirq.H(qubits[v])])
    return circuit + cirq.Circuit(haar(rng, 1)(q) for q in qubits)


def random_clifford(seed):
    gates = {cirq.H: 1, cirq.S: 1, cirq.CNOT: 2, cirq.CZ: 2, cirq.ISWAP: 2}
    qubits = cirq.LineQubit.range(6)
    circuit = cirq.testing.random_circuit(qubits, 4 + seed % 9, 0.9, gates, random_state=seed)
    return cirq.Circuit(cirq.H.on_each(qubits)) + circuit


def dense(circuit):
    return cirq.final_state_vector(circuit, dtype=np.complex128)


def steps_of(circuit):
    return [(tuple(q.x for q in op.qubits), cirq.unitary(op)) for op in circuit.all_operations()]


class Watched(Search):
    """Checks every node that the search makes against the cuts that it stands for."""

    def __init__(self, cones, weights):
        super().__init__(cones)
        self.weights = weights

    def _push(self, node):
        inside = np.arange(len(self.weights)) & (node.a | node.b) == node.b
        assert node.bound >= self.weights[inside].max() - 1e-10
        super()._push(node)


def check_search(circuit, model):
    network = Network.of(len(circuit.all_qubits()), steps_of(circuit))
    vector = dense(circuit)
    if network.island:
        assert every_weight(vector)[sum(1 << q for q in network.island)] == pytest.approx(1)
        return None
    weights = every_weight(vector, network.names)
    ordered = vector.reshape([2] * len(network.names)).transpose(network.names).ravel()
    for seconds in (0, 0.003, 0.02, 1):
        outcome = Watched(model(network, Budget(seconds)), weights).run()
        assert outcome.lower <= weights[outcome.cut] + 1e-10
        assert outcome.upper >= weights.max() - 1e-9
        if seconds == 0.003:
            assert best_cut(ordered, Budget(99), outcome).lower == pytest.approx(weights.max())
    return outcome


@pytest.mark.parametrize("seed", SEEDS)
def test_light_cone_search(seed):
    outcome = check_search(random_circuit(seed), CutCones)
    assert outcome is None or outcome.settled


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_light_cone_search_at_its_size_limits(seed, monkeypatch):
    monkeypatch.setattr(_marginal, "MAX_SIMULATED", 3)
    monkeypatch.setattr(_cones, "MAX_SIDE", 2)
    monkeypatch.setattr(CutCones, "region_sizes", (3, 5))
    check_search(random_circuit(seed, (5, 9)), CutCones)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_weighted_graph_search(seed, monkeypatch):
    monkeypatch.setattr(Phases, "region_sizes", (1 + seed % 5,))
    assert check_search(random_phases(seed), Phases.find).settled


def test_gates_that_do_not_commute_are_no_weighted_graph():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.CZ(a, b) ** 0.5, cirq.X(b) ** 1e-5, cirq.CZ(b, c) ** 0.5)
    assert Phases.find(Network.of(3, steps_of(circuit)), Budget(1)) is None


@pytest.mark.parametrize("seed", QUICK)
def test_stabilizer_states(seed):
    circuit = random_clifford(seed)
    weights, found = every_weight(dense(circuit)), gs.alpha(gs.State.from_circuit(circuit))
    assert found.method == "stabilizer state"
    assert weights.max() == pytest.approx(found.upper)
    assert weights[sum(1 << q for q in found.cut)] == pytest.approx(found.upper)


@pytest.mark.parametrize("seed", range(4))
def test_enumeration_keeps_a_weak_cut_among_strong_ones(seed):
    rng = np.random.default_rng(seed)
    first, second, both = (
        cirq.testing.random_superposition(d, random_state=seed + d) for d in (16, 64, 1024)
    )
    vector = (np.kron(first, second) + 0.5 * both).reshape([2] * 10).transpose(rng.permutation(10))
    vector = vector.ravel() / np.linalg.norm(vector)
    weights, outcome = every_weight(vector), best_cut(vector, Budget(99))
    assert outcome.cut.bit_count() in (4, 6)
    assert outcome.upper == pytest.approx(weights.max()) == weights[outcome.cut]


class WatchedMeasuring(_MeasuredSearch):
    """Checks every node against the cuts that it stands for."""

    weights = None

    def _push(self, a, b, bound):
        inside = np.arange(len(self.weights)) & (a | b) == b
        assert bound >= self.weights[inside].max() - 1e-12
        super()._push(a, b, bound)


def turned_ghz(seed):
    qubits = cirq.LineQubit.range(7)
    circuit = cirq.Circuit(cirq.ry(1.4)(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    return circuit + cirq.Circuit(haar(np.random.default_rng(seed + q.x), 1)(q) for q in qubits)


@pytest.mark.parametrize("seed", SEEDS[::4])
@pytest.mark.parametrize("make", [random_circuit, random_phases, random_clifford, turned_ghz])
def test_measuring_the_undecided_qubits(make, seed):
    vector = dense(make(seed))
    weights = every_weight(vector)
    for seconds in (0.002, 0.005, 99):
        search = WatchedMeasuring(vector, Budget(seconds), None)
        search.weights = weights
        outcome = search.run()
        assert outcome.lower == pytest.approx(weights[outcome.cut], abs=1e-12)
        assert outcome.upper >= weights.max() - 1e-9
    assert outcome.settled


def test_a_basis_is_found_in_which_a_turned_ghz_state_stays_entangled():
    turns = unitary_group.rvs(2, size=14, random_state=0)
    ghz = sum(functools.reduce(np.kron, turns[:, :, bit]) for bit in (0, 1)) / np.sqrt(2)
    # Trying every cut would take a hundred times this work.
    outcome = best_cut(ghz, Budget(0.05))
    assert outcome.settled and outcome.upper == pytest.approx(1 / 2)


def test_measuring_never_loosens_what_light_cones_proved():
    state = gs.states.grid(3, 4)
    network = Network.of(12, steps_of(state.circuit))
    known = Search(CutCones(network, Budget(0.1))).run()
    vector = state.vector().reshape([2] * 12).transpose(network.names).ravel()
    assert 1 / 2 < best_cut(vector, Budget(1e-9), known).upper <= known.upper < 1


@pytest.mark.parametrize("seed", range(8))
def test_states_with_few_amplitudes(seed):
    rng = np.random.default_rng(seed)
    ones = np.bitwise_count(np.arange(64))
    values = rng.normal(size=(64, 2)).view(complex)[:, 0]
    vector = values[ones] if seed % 2 else (values * (ones <= 1))[np.arange(64) ^ 9 * seed]
    vector = vector / np.linalg.norm(vector)
    outcome, error = few_amplitudes(6, [(tuple(range(6)), np.outer(vector, np.eye(64)[0]))])
    weights = every_weight(vector)
    assert error < 1e-12
    assert outcome.upper == pytest.approx(weights.max()) == weights[outcome.cut]


@pytest.mark.parametrize(("few", "many", "rank"), [(1, 1, 4), (2, 4, 2), (4, 4, 3), (4, 4, 20)])
def test_the_fidelity_bound_is_the_singular_value_that_it_claims(few, many, rank):
    rows, columns = 2**few, 2**many
    vector = cirq.testing.random_superposition(rows * columns * rank, random_state=rank)
    vectors, roots, _ = np.linalg.svd(vector.reshape(-1, rank), full_matrices=False)
    root = ((vectors * roots) @ vectors.conj().T).reshape(rows, columns, rows, columns)
    expected = np.linalg.norm(root.swapaxes(1, 2).reshape(rows**2, -1), 2)
    state = _marginal.Spectrum(roots**2, vectors.T, 0.0)
    found = product_fidelity(state, (True,) * few + (False,) * many, Budget(1))
    assert expected - 1e-12 <= found <= 1.01 * expected


def best_product(tensor, rng):
    """The largest squared overlap with a ⊗ b ⊗ c that alternating maximisation finds."""
    c = rng.normal(size=(4, tensor.shape[2], 2)).view(complex)[..., 0]
    for _ in range(8):
        c /= np.linalg.norm(c, axis=1, keepdims=True)
        left, values, right = np.linalg.svd(np.einsum("abc,kc->kab", tensor, c), False)
        c = np.einsum("abc,ka,kb->kc", tensor.conj(), left[..., 0], right[:, 0])
    return values.max() ** 2


def check_windows(circuit, rng):
    state = gs.State.from_circuit(circuit)
    size, unitary = state.num_qubits, circuit.unitary()
    found = windows(state)
    for window in found[:: 1 + len(found) // 3]:
        fixed = sum(1 << size - 1 - index for index in window.generators)
        basis = unitary[:, np.arange(2**size) & fixed == 0]
        core = sum(1 << q for q in window.core)
        sides = [side for side in range(2 ** (size - 1)) if 0 != side & core != core]
        reached = max(best_product(as_matrix(basis, size, side), rng) for side in sides)
        assert reached <= window.bound < 1
    graph = nx.empty_graph(size)
    graph.add_edges_from(pair for window in found for pair in itertools.pairwise(window.core))
    assert nx.is_connected(graph) == (every_weight(dense(circuit)).max() < 1 - 1e-6)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_no_product_state_beats_a_window(seed):
    rng = np.random.default_rng(seed)
    check_windows(random_circuit(seed, (5, 8)), rng)
    check_windows(random_phases(seed, (3, 6)), rng)
    check_windows(random_clifford(seed), rng)
