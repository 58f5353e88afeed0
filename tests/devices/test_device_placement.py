import itertools
import pickle
import sys

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest

from genstab import GenstabError, State, states
from genstab.execution.devices._compile import preparation
from genstab.execution.devices._device import Device
from genstab.execution.devices._placement import Problem, embed

WILLOW = Device.virtual("willow_pink")
ROW = cirq.GridQubit.rect(1, 4, top=6, left=3)


def placed_circuit(device, state):
    qubits = device.place(state)
    assert len(set(qubits)) == state.num_qubits
    circuit = preparation(state, device.gateset)
    return circuit.transform_qubits(dict(zip(state.qubits, qubits, strict=True)))


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("willow_pink", states.ring(98)),
        ("willow_pink", states.grid(6, 6)),
        ("willow_pink", states.chain(30, lambda u, v: None if u == 13 else cirq.SWAP**0.5)),
        ("willow_pink", states.graph_state(nx.balanced_tree(2, 3))),
        ("willow_pink", states.graph_state(nx.empty_graph(16))),
        ("willow_pink", State.from_vector(cirq.testing.random_superposition(16, random_state=0))),
        ("weber", states.ring(48, cirq.SQRT_ISWAP)),
        ("weber", states.w(5)),
        ("rainbow", states.ring(16)),
        ("rainbow", states.chain(16)),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_placed_circuits_pass_googles_validation(name, state):
    device = Device.virtual(name)
    circuit = placed_circuit(device, state)
    cirq_google.engine.create_device_from_processor_id(name).validate_circuit(circuit)
    device.validate(circuit)


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_every_gate_has_a_calibrated_error(name):
    charged = cirq_google.engine.load_device_noise_properties(name).gate_pauli_errors
    for state in (states.chain(4), states.cluster(3), states.ghz(3)):
        for operation in placed_circuit(Device.virtual(name), state).all_operations():
            assert any(operation in where for where in charged)


def test_gates_that_the_noise_model_leaves_free_are_refused():
    weber = Device.virtual("weber")
    with pytest.raises(GenstabError, match="may not charge for CZ"):
        weber.validate(cirq.Circuit(cirq.CZ(*next(iter(weber.graph.edges)))))
    with pytest.raises(GenstabError, match="may not charge for H"):
        WILLOW.validate(cirq.Circuit(cirq.H(ROW[0])))
    with pytest.raises(GenstabError, match="rejects the circuit"):
        WILLOW.validate(cirq.Circuit(cirq.CZ(ROW[0], ROW[2])))
    with pytest.raises(GenstabError, match="no calibrated gate cz"):
        Device.virtual("weber", gateset="cz")


@pytest.mark.parametrize("gate", [cirq_google.SYC, cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV])
def test_each_of_a_devices_own_gates_costs_one(gate):
    circuit = preparation(states.chain(4, gate), Device.virtual("weber").gateset)
    assert sum(len(op.qubits) == 2 for op in circuit.all_operations()) == 3


@pytest.mark.parametrize("seed", range(12))
def test_the_search_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    sites = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
    graph = nx.gnm_random_graph(5, 3 + seed % 3, seed=seed)
    absent = np.where(nx.to_numpy_array(sites), 0, np.inf)
    links = {}
    for edge in graph.edges:
        weights = rng.random((9, 9))
        links[edge] = weights + weights.T + absent
    on_site = rng.random((5, 9))
    every = np.array(list(itertools.permutations(range(9), 5)))
    costs = sum(on_site[q, every[:, q]] for q in range(5))
    costs += sum(cost[every[:, a], every[:, b]] for (a, b), cost in links.items())
    problem = Problem(sites, on_site, links)
    if np.isfinite(costs.min()):
        assert embed(problem, "grid", range(5)) == every[costs.argmin()].tolist()
    else:
        with pytest.raises(GenstabError):
            embed(problem, "grid", range(5))


def test_a_pair_goes_where_the_calibration_is_good():
    noise = cirq_google.engine.load_device_noise_properties("willow_pink")

    def error(pair):
        gate = noise.gate_pauli_errors[cirq.OpIdentifier(cirq.CZPowGate, *pair)]
        return gate + sum(np.mean(noise.readout_errors[qubit]) for qubit in pair)

    assert error(WILLOW.place(states.chain(2))) <= sorted(map(error, WILLOW.graph.edges))[3]


def test_placement_repeats_and_devices_are_values():
    copy = pickle.loads(pickle.dumps(WILLOW))
    assert copy == WILLOW != Device.virtual("willow_pink", ROW)
    assert hash(copy) == hash(WILLOW)
    assert copy.place(states.ring(20)) == WILLOW.place(states.ring(20))


def test_the_user_chooses_the_qubits():
    chain = states.chain(4)
    pairs = [(qubit.row, qubit.col) for qubit in ROW[::-1]]
    assert Device.virtual("willow_pink", pairs).place(chain) == tuple(ROW[::-1])
    pool = set(cirq.GridQubit.rect(2, 3, top=8, left=4))
    assert set(Device.virtual("willow_pink", pool).place(chain)) < pool
    assert WILLOW.place(State.on_graph(WILLOW.graph.subgraph(ROW))) == tuple(ROW)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (states.graph_state(nx.cycle_graph(7)), "odd ring of 7 qubits"),
        (
            states.graph_state(nx.Graph([(5, 6), *nx.star_graph(5).edges])),
            "qubit 0 has gates with 5 neighbours",
        ),
        (states.chain(200), "too large: it has 200 qubits and willow_pink has 105"),
        (states.ring(100), "too large for willow_pink: it needs 50 and 50"),
        (states.grid(2, 20), "fits nowhere"),
        (states.graph_state(nx.complete_bipartite_graph(2, 3)), "fits nowhere"),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_states_that_do_not_fit(state, message):
    with pytest.raises(GenstabError, match=message):
        WILLOW.place(state)


@pytest.mark.parametrize(
    ("qubits", "message"),
    [
        (ROW[:3], "3 qubits were listed for a state of 4"),
        ([ROW[0], ROW[2], ROW[1], ROW[3]], r"qubits 0 and 1 share a gate, but q\(6, 3\) and"),
        ([*ROW[:3], ROW[0]], "listed twice"),
        ([(0, 0)], "no qubit of willow_pink"),
        ([[1, 2, 3]], "no qubit of willow_pink"),
        (4, "no qubit of willow_pink"),
        (set(), "too large"),
        ({(6, 0), (6, 2), (6, 4), (6, 6)}, "has at most 0"),
    ],
)
def test_bad_choices_of_qubits(qubits, message):
    with pytest.raises(GenstabError, match=message):
        Device.virtual("willow_pink", qubits).place(states.chain(4))


def test_unknown_devices():
    with pytest.raises(GenstabError, match=r"no virtual device 'willow'; use .*willow_pink"):
        Device.virtual("willow")
    with pytest.raises(GenstabError, match="no cirq_google processor"):
        Device.from_processor(cirq.Simulator())


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cirq_google", None)
    with pytest.raises(GenstabError, match=r'pip install "\.\[google\]"'):
        Device.virtual("weber")
