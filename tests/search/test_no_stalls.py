"""No forecast, ranking or weaker claim may stall or fail a job, whatever the noise."""

import math
import re
import warnings

import cirq
import networkx as nx
import pytest

import genstab as gs
from genstab.entanglement import _alpha
from genstab.search._optimize import optimize_to_run
from genstab.search._refusal import NoWitnessFits

NOISES = [
    "white:0.03",
    "depolarize:0.008",
    "readout:0.004",
    "readout:0.002,0.008",
    "white:0.01+depolarize:0.002+readout:0.001,0.004",
]


def weighted_path(size):
    graph = nx.path_graph(size)
    nx.set_edge_attributes(graph, 0.8 * math.pi, "weight")
    return [graph]


CATALOGUE = {
    "chain": [(2,), (6,)],
    "ring": [(4,), (6,)],
    "grid": [(1, 4), (2, 2)],
    "ghz": [(3,), (24,)],
    "cluster": [(5,), (5, 6)],
    "graph_state": [(nx.star_graph(3),), (gs.graphs.heavy_hex(1, 2),)],
    "weighted_graph_state": [weighted_path(3), weighted_path(6)],
    "w": [(3,), (6,)],
    "dicke": [(3, 2), (4, 2)],
}


def test_the_list_has_every_catalogue_state():
    assert set(CATALOGUE) == set(gs.states.__all__)


def certified(state, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gs.GenstabWarning)
        return gs.certify(state, seed=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0, 1])
@pytest.mark.parametrize("name", CATALOGUE)
def test_every_state_answers_under_every_noise(name, size):
    state = getattr(gs.states, name)(*CATALOGUE[name][size])
    for noise in NOISES:
        # All of these noises are mild, and only the ring of four is a product.
        assert certified(state, noise=noise).fully_inseparable == (gs.alpha(state).upper < 1)


def staircase(size):
    qubits = cirq.LineQubit.range(size)
    gates = (cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=q.x)) for q in qubits)
    return gs.State.from_circuit(cirq.Circuit(map(cirq.Gate.on, gates, qubits, qubits[1:])))


@pytest.mark.parametrize("make", [lambda: gs.states.grid(6, 6), lambda: staircase(10)])
@pytest.mark.parametrize("budget", [None, 100])
def test_a_state_past_the_limits_is_refused_before_alpha(make, budget, monkeypatch):
    monkeypatch.delattr(_alpha, "alpha")
    with pytest.raises(NoWitnessFits, match="--claim inseparable") as refusal:
        optimize_to_run(make(), budget)
    assert "allow" not in str(refusal.value)


def test_the_advice_on_settings_works():
    state = gs.states.chain(40)
    with pytest.raises(gs.GenstabError, match="the cheapest found takes 16; allow that many"):
        gs.optimize(state, 3)
    with pytest.raises(gs.LimitError, match="allow fewer settings, such as 16"):
        gs.plan(gs.witnesses.w_prime(state))
    assert len(gs.plan(gs.optimize(state, 16)).settings) == 16


def test_the_advice_on_a_tolerance_works():
    state = gs.states.chain(8)
    with pytest.raises(gs.GenstabError, match="or allow more settings") as refusal:
        gs.optimize(state, 20, tolerance=0.3)
    advised = float(re.search(r"ask for (\S+) or less", str(refusal.value))[1])
    assert 0 < gs.optimize(state, 20, tolerance=advised).noise_tolerance - advised < 2e-4
    with pytest.raises(gs.GenstabError, match="leave the tolerance out"):
        gs.optimize(gs.states.ring(4), tolerance=0)


def ccz_chain(size):
    qubits = cirq.LineQubit.range(size)
    gates = map(cirq.CCZ, qubits, qubits[1:], qubits[2:])
    return gs.State.from_circuit(cirq.Circuit(cirq.H.on_each(qubits), gates))


@pytest.mark.slow
def test_few_settings_with_too_many_terms_are_passed_over():
    # Each family's product takes one setting here, and has millions of Pauli terms.
    assert len(gs.plan(gs.optimize(ccz_chain(33), 3), 1000).settings) == 3


def test_a_ranking_that_is_out_of_work_still_answers(monkeypatch):
    monkeypatch.setattr("genstab.search._search._RANKING_WORK", 0)
    witness = gs.optimize(gs.states.cluster(4, 4), noise="depolarize:0.01")
    assert witness.expectation("depolarize:0.01") < 0


@pytest.mark.parametrize("call", [gs.optimize, gs.frontier, gs.alpha, gs.entanglement.windows])
def test_a_non_state_is_named(call):
    with pytest.raises(gs.GenstabError, match="expected a State, not str") as error:
        call("chain:4")
    assert isinstance(error.value, TypeError)


def test_each_drawn_stabilizer_gets_a_shot():
    design = gs.optimize(gs.states.ghz(3), method="sampled", seed=1)
    draws = design.num_draws
    assert draws > design.num_settings
    wanted = tuple(round(draws * share) for share in design._shares_(None))
    assert gs.plan(design, draws).shots == wanted
    for ask in (lambda: gs.plan(design, draws - 1), lambda: gs.plan(design).with_shots(draws - 1)):
        with pytest.raises(gs.GenstabError, match=f"take at least {draws} shots"):
            ask()
