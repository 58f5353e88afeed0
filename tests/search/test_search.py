from fractions import Fraction

import cirq
import networkx as nx
import numpy as np
import pytest
import reference
from cirq.contrib.qasm_import import circuit_from_qasm
from hypothesis import given, settings
from hypothesis import strategies as st

import genstab as gs
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import ruled_cover
from genstab.road.planning._allocation import Allocation
from genstab.search._measured import best_witness
from genstab.search._search import Search

# Qubits, settings allowed, then F_min in %: Algorithm 1's, and the best single construction's.
ROWS = [
    (16, 18, 94.64, 91.67),
    (16, 54, 92.50, 88.89),
    (16, 162, 90.00, 86.36),
    (16, 486, 84.21, 81.82),
    (16, 1_458, 81.82, 77.78),
    (16, 4_374, 81.18, 69.23),
    (20, 18, 95.83, 93.18),
    (20, 54, 94.23, 90.91),
    (20, 162, 92.86, 88.46),
    (20, 486, 90.32, 84.62),
    (20, 1_458, 84.62, 80.00),
    (20, 4_374, 82.09, 71.43),
    (30, 18, 97.32, 95.31),
    (30, 162, 95.45, 91.67),
    (30, 1_458, 93.41, 84.00),
    (30, 13_122, 87.43, 75.76),
    (30, 118_098, 81.78, 66.67),
    (30, 1_062_882, 81.28, 63.53),
    (40, 18, 98.03, 96.43),
    (40, 486, 95.89, 90.00),
    (40, 13_122, 93.60, 78.95),
    (40, 354_294, 84.99, 68.32),
    (40, 9_565_938, 81.32, 62.87),
    (40, 258_280_326, 81.25, 62.59),
]


def f_min(witness):
    return round(100 - 100 * float(witness.noise_tolerance), 2)


def slope(witness):
    return 1 - witness.bound.mean()


@pytest.mark.parametrize("size, budget, wanted, _", ROWS)
def test_algorithm_1_gives_the_papers_table(size, budget, wanted, _):
    witness = gs.optimize(gs.states.chain(size), budget, method="paper")
    assert (f_min(witness), witness.num_settings) == (wanted, budget)


@pytest.mark.parametrize("size", [4, 6])
def test_no_named_witness_beats_the_search_at_its_own_settings(size):
    state = gs.states.chain(size)
    for make in (gs.witnesses.w_one, gs.witnesses.w_two, gs.witnesses.w_prime):
        named = make(state)
        assert gs.optimize(state, named.num_settings).noise_tolerance >= named.noise_tolerance


@pytest.mark.slow
def test_a_frontier_skips_no_forecast_that_would_have_won():
    state, noise = gs.states.chain(14), gs.Noise.white(0.05)
    point, search = gs.frontier(state, 600).best[-1], Search(state)
    quickest = search.fewest_shots(noise, point.num_settings)
    assert point.shots <= 1.1 * search.shots(*quickest, noise)


def test_a_rule_gives_the_same_settings_in_turn_as_one_by_one():
    state = gs.states.chain(16)
    cover = ruled_cover(gs.witnesses.w_prime(state).bound)
    assert len(set(cover)) > 2000
    assert list(cover)[::97] == cover[::97]


def test_algorithm_1_gives_the_papers_worked_example():
    state = gs.states.chain(10)
    assert gs.optimize(state, 54, method="paper") == gs.witnesses.w_two(state)


@pytest.mark.parametrize(
    "size, budget, _, wanted",
    [pytest.param(*row, marks=[pytest.mark.slow] * (row[1] > 162)) for row in ROWS],
)
def test_the_search_reaches_every_construction(size, budget, _, wanted):
    witness = gs.optimize(gs.states.chain(size), budget)
    assert f_min(witness) <= wanted
    assert witness.num_settings <= budget
    gs.witnesses.prove(witness.proof.claim)


def test_more_settings_never_give_a_worse_witness():
    state = gs.states.ring(8, gs.gates.SQRT_ISWAP)
    budgets = [18, 19, 27, 40, 54, 90, 150]
    found = [gs.optimize(state, budget) for budget in budgets]
    assert sorted(map(slope, found), reverse=True) == list(map(slope, found))
    for witness, budget in zip(found, budgets, strict=True):
        assert witness.num_settings <= budget
        assert slope(witness) <= slope(gs.optimize(state, budget, method="paper"))


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.integers(3, 5), st.sampled_from([None, "depolarize:0.01"]))
def test_results_are_valid_on_random_circuits(seed, size, noise):
    state = gs.State.from_circuit(reference.random_circuit(seed, size, gates=7))
    witness = gs.optimize(state, noise=noise)
    gap = reference.target(state) - reference.matrix(witness.terms())
    assert np.linalg.eigvalsh(gap).min() > -1e-9
    assert sum(gs.plan(witness, 1000).shots) == 1000


def test_a_relabelled_chain_from_qasm_with_unequal_gates_does_as_well():
    rng = np.random.default_rng(5)
    qubits = [cirq.LineQubit(int(index)) for index in rng.permutation(12)]
    circuit = reference.singlet_chain(qubits, [cirq.SWAP**t for t in rng.uniform(0.4, 0.6, 5)])
    circuit += [cirq.ry(rng.uniform(0, 3))(qubit) for qubit in qubits]
    state = gs.State.from_circuit(circuit_from_qasm(cirq.qasm(circuit)))
    for budget in (27, 180):
        assert slope(gs.optimize(state, budget)) == slope(gs.optimize(gs.states.chain(12), budget))


def tree_of_pairs():
    pairs = [(2 * node, 2 * node + 1) for node in range(6)]
    return gs.State.on_graph(
        nx.Graph([*pairs, (0, 2), (1, 4), (3, 6), (3, 8), (5, 10)]), pairs=pairs
    )


def weighted_ring():
    graph = nx.cycle_graph(8)
    nx.set_edge_attributes(graph, {edge: 2 + edge[0] / 8 for edge in graph.edges}, "weight")
    return gs.states.weighted_graph_state(graph)


@pytest.mark.parametrize("make", [lambda: gs.states.grid(2, 4), tree_of_pairs, weighted_ring])
def test_other_states_gain_over_the_cheapest_witness(make):
    state = make()
    assert slope(gs.optimize(state, 150)) < 0.6 * slope(gs.witnesses.w_double_prime(state))


@pytest.mark.parametrize("size", [4, 10, 70])
def test_known_tolerances_of_ghz_and_cluster_states(size):
    ghz, cluster = gs.states.ghz(size), gs.states.cluster(size)
    assert gs.optimize(ghz, 2).noise_tolerance == 1 / (3 - Fraction(4, 2**size))
    assert gs.optimize(cluster, 2).noise_tolerance == 1 / (4 - Fraction(4, 2 ** (size // 2)))
    assert gs.optimize(ghz, size + 1).gap == 0


def test_fewest_shots():
    noise = gs.Noise.white(0.1)
    witness = gs.optimize(gs.states.chain(10), noise=noise)
    allocation = Allocation(witness.state, witness.bound, list(witness.settings), noise)
    assert allocation.shots_for(-witness.expectation(noise), 3) <= 830


def test_shot_forecasts_match_a_dense_calculation():
    noise, witness = gs.Noise.white(0.1), gs.witnesses.w_prime(gs.states.chain(10))
    allocation = Allocation(witness.state, witness.bound, list(witness.settings), noise)
    assert allocation.shots_for(-witness.expectation(noise), 3) == pytest.approx(2370, rel=0.03)


def test_fewest_settings_for_a_noise_level():
    state = gs.states.chain(12)
    witness = gs.optimize(state, tolerance=0.16)
    assert (
        witness.noise_tolerance
        > 0.16
        >= gs.optimize(state, witness.num_settings - 1).noise_tolerance
    )
    with pytest.raises(gs.GenstabError, match="even the exact fidelity"):
        gs.optimize(state, tolerance=0.4)


def test_too_small_a_budget_names_the_cheapest_witness():
    with pytest.raises(gs.GenstabError, match="the cheapest found takes 16"):
        gs.optimize(gs.states.chain(10), 15)


@pytest.mark.slow
def test_a_circuit_too_deep_to_expand_is_refused():
    circuit = cirq.testing.random_circuit(20, 80, 0.9, {cirq.CZ: 2, cirq.X**0.3: 1}, random_state=1)
    with pytest.raises(gs.LimitError, match="too deep to expand"):
        gs.optimize(gs.State.from_circuit(circuit))


def test_a_time_limit_returns_a_proved_witness():
    state = gs.states.chain(40)
    for options in ({}, {"noise": "white:0.01"}, {"max_settings": 16}):
        witness = gs.optimize(state, time_limit=0, **options)
        gs.witnesses.prove(witness.proof.claim)
        assert witness.num_settings <= options.get("max_settings", 256)


def test_a_users_own_method():
    def ever_wider(state):
        return (gs.witnesses.first_failure(state.projectors(), k) for k in range(4))

    witness = gs.optimize(gs.states.chain(8), 16, method=ever_wider)
    assert (witness.name, slope(witness)) == ("ever wider", 4)


@pytest.mark.parametrize("budget", [18, 130, 240])
def test_our_own_settings_give_our_own_design_back(budget):
    witness = gs.optimize(gs.states.chain(10), budget)
    schedule = Schedule(witness.state, list(witness.settings), [1] * witness.num_settings)
    assert best_witness(witness.state, schedule).noise_tolerance >= witness.noise_tolerance


def test_missing_settings_are_listed():
    state = gs.states.cluster(4)
    with pytest.raises(gs.GenstabError, match="add 1: ZXZX"):
        best_witness(state, Schedule(state, ["XZXZ", "ZXZX"], [5, 0]))


def test_the_frontier_lies_below_algorithm_1(tmp_path):
    curves = gs.frontier(gs.states.chain(8), 60)
    for point in curves.paper:
        ours = [p for p in curves.best if p.num_settings <= point.num_settings][-1]
        assert ours.noise_tolerance >= point.noise_tolerance
        assert ours.shots <= point.shots
    figure = gs.plotting.plot_frontier(curves, tmp_path / "curves.png")
    assert list(figure.axes[0].lines[0].get_xdata()) == [p.num_settings for p in curves.best]
