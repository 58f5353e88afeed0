import itertools

import cirq
import networkx as nx
import numpy as np
import pytest
import scipy.stats

import genstab as gs
from genstab.numerics.simulation._clifford import sample_stabilizer_state
from genstab.numerics.simulation._ideal import StateSampler, sample_state
from genstab.numerics.simulation._order import narrow_order

PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.X, cirq.Y, cirq.Z)])


def born(state, axes):
    tensor = cirq.final_state_vector(state.circuit, qubit_order=state.qubits, dtype=complex)
    tensor = tensor.reshape([2] * state.num_qubits)
    for qubit, axis in enumerate(axes):
        bras = np.linalg.eigh(np.tensordot(axis, PAULIS, 1))[1][:, ::-1].conj().T
        tensor = cirq.targeted_left_multiply(bras, tensor, [qubit])
    return np.abs(tensor.ravel()) ** 2


def assert_follows(bits, probabilities):
    outcomes = bits @ (1 << np.arange(bits.shape[1]))[::-1]
    seen = np.bincount(outcomes, minlength=len(probabilities))
    law = scipy.stats.binom(len(bits), np.clip(probabilities, 0, 1))
    assert np.minimum(law.cdf(seen), law.sf(seen - 1)).min() > 1e-7


def random_clifford(n, rng):
    qubits = cirq.LineQubit.range(n)
    gates = [cirq.H, cirq.S, cirq.X, cirq.CZ, cirq.CNOT, cirq.ISWAP]
    return cirq.Circuit(
        map(cirq.H, qubits),
        (g(*rng.permutation(qubits)[: g.num_qubits()]) for g in rng.choice(gates, 40)),
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: gs.states.chain(6),
        lambda: gs.states.ring(6, gs.gates.SQRT_ISWAP),
        lambda: gs.states.grid(2, 4),
        lambda: gs.states.w(5),
        lambda: gs.State.from_vector(cirq.testing.random_superposition(16, random_state=1)),
    ],
)
def test_each_setting_follows_borns_rule(make):
    state, rng = make(), np.random.default_rng(0)
    axes = rng.normal(size=(4, state.num_qubits, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    axes[0] = [0, 0, -1]
    shots = [9000, 0, 30_000, 5000]
    parts = np.split(sample_state(state, axes, shots, rng), np.cumsum(shots)[:-1])
    assert list(map(len, parts)) == shots
    for setting, bits in zip(axes, parts, strict=True):
        assert_follows(bits, born(state, setting))


@pytest.mark.parametrize("seed", range(6))
def test_stabilizer_sampling_follows_borns_rule(seed):
    rng = np.random.default_rng(seed)
    state = gs.State.from_circuit(random_clifford(5, rng))
    for letters in rng.integers(1, 4, size=(6, 5)):
        bits = sample_stabilizer_state(state._form.start, letters, 2000, rng)
        assert_follows(bits, born(state, np.eye(3)[letters - 1]))


def test_stabilizer_sampling_sees_through_frames_and_reversed_axes():
    rng = np.random.default_rng(3)
    turns = [cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=q)) for q in range(7)]
    circuit = random_clifford(7, rng) + [t(cirq.LineQubit(q)) for q, t in enumerate(turns)]
    state = gs.State.from_circuit(circuit)
    sampler = StateSampler(state._form)
    sampler._trajectories = "too wide"
    for letters in rng.integers(3, size=(20, 7)):
        axes = state._form.axes[range(7), letters] * rng.choice([-1, 1], size=(7, 1))
        assert_follows(sampler.sample(axes[None], np.array([3000]), rng), born(state, axes))


def test_a_wide_cluster_passes_every_stabilizer():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(26, 26))
    is_x = np.array(list(dict(sorted(nx.bipartite.color(graph).items())).values()), dtype=bool)
    axes = np.eye(3)[np.where(is_x, 0, 2)]
    bits = sample_state(gs.states.graph_state(graph), axes[None], [50], np.random.default_rng(0))
    assert abs(bits.mean() - 0.5) < 0.02
    for node in np.flatnonzero(is_x):
        assert not (bits[:, [node, *graph[node]]].sum(axis=1) % 2).any()


def test_ghz_in_rotated_bases_has_the_known_parity():
    angles = np.arange(1, 5) * np.pi / 100
    axes = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)[:, None].repeat(100, 1)
    bits = sample_state(gs.states.ghz(100), axes, [50] * 4, np.random.default_rng(0))
    assert (bits.sum(axis=1) % 2).tolist() == np.repeat([1, 0, 1, 0], 50).tolist()


def test_what_is_too_wide_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(gs.LimitError, match="more than 24 qubits"):
        sample_state(gs.states.grid(26, 26), np.tile([0, 0, 1], (1, 676, 1)), [1], rng)
    with pytest.raises(gs.LimitError, match="amplitude updates"):
        sample_state(gs.states.grid(12, 12), np.tile([0, 0, 1], (1, 144, 1)), [10**6], rng)


def width(supports, order):
    left = {q: [b for b, s in enumerate(supports) if q in s] for s in supports for q in s}
    alive, widest = set(), 0
    for block in order:
        alive.update(supports[block])
        widest = max(widest, len(alive))
        for qubit in supports[block]:
            assert left[qubit].pop(0) == block
            if not left[qubit]:
                alive.remove(qubit)
    assert not any(left.values())
    return widest


def layered(graph):
    colours = nx.greedy_color(nx.line_graph(graph))
    return sorted(colours, key=colours.get)


def comb(n):
    return nx.Graph(
        [*nx.path_graph(n).edges, *((q, q + n) for q in range(2 * n))],
    )


def spider(legs):
    paths = ([0, *range(1 + 4 * leg, 5 + 4 * leg)] for leg in range(legs))
    return nx.Graph(edge for path in paths for edge in itertools.pairwise(path))


@pytest.mark.parametrize(
    ("graph", "most"),
    [
        (nx.path_graph(300), 4),
        (nx.cycle_graph(300), 5),
        (comb(100), 6),
        (spider(100), 6),
        (nx.balanced_tree(2, 7), 10),
        (nx.random_labeled_tree(300, seed=1), 9),
        (nx.grid_2d_graph(2, 100), 8),
        (nx.grid_2d_graph(4, 50), 12),
        (nx.disjoint_union_all([nx.cycle_graph(6)] * 30), 5),
    ],
)
def test_the_order_is_valid_and_narrow_whatever_the_labels(graph, most):
    for seed in range(3):
        labels = np.random.default_rng(seed).permutation(len(graph)).tolist()
        supports = layered(nx.relabel_nodes(graph, dict(zip(graph, labels, strict=True))))
        assert width(supports, narrow_order(supports, len(graph), 24)) <= most
