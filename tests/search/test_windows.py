import cirq
import networkx as nx
import numpy as np
import pytest

import genstab as gs
from genstab.measurement._schedule import Schedule
from genstab.search import _problems
from genstab.search._candidates import product_observable
from genstab.search._ladders import ladders
from genstab.search._measured import Measured
from genstab.search._windows import MeasuredWindows
from genstab.states._form import form_of
from genstab.states._local import Neighbourhood
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.witnesses._families import families


def schedule_for(state, budget):
    settings = list(gs.optimize(state, budget).settings)
    return Schedule(state, settings, [1] * len(settings))


def assert_same(got, wanted):
    assert got.constant == pytest.approx(wanted.constant)
    assert got.table.strings() == pytest.approx(wanted.table.strings())
    assert got.table.error == pytest.approx(wanted.table.error, abs=1e-15)


def chain_with_a_flaw():
    """One gate differs in the sixth digit, and one qubit is turned at the end."""
    chain = gs.states.chain(20, lambda u, v: cirq.SWAP ** (0.5 + 1e-6 * (u == 9)))
    return gs.State.from_circuit(chain.circuit + cirq.Circuit(cirq.rx(1)(chain.qubits[14])))


@pytest.mark.parametrize(
    "make, budget",
    [
        (chain_with_a_flaw, 27),
        (lambda: gs.states.ring(12), 30),
        (lambda: gs.states.cluster(4, 5), 3),
    ],
)
def test_equal_windows_get_what_each_would_get_alone(make, budget):
    state = make()
    schedule = schedule_for(state, budget)
    local = MeasuredWindows(schedule)
    alone = Measured(schedule, lambda key: product_observable(state, key))
    criteria = local.windows()
    assert len(criteria) == len(gs.entanglement.windows(state)) > 5
    for criterion in criteria:
        split = families(state).within(criterion.certificate.window.generators)
        bound = alone.tightest(ladders(state, split)).bound
        assert_same(criterion.cost, measured_observable(1 - bound, schedule))
    for got, projector in zip(local.stabilizers(), state.projectors(), strict=True):
        assert_same(got, measured_observable(2 * projector - 1, schedule))


def test_a_long_block_gets_the_bound_that_every_ladder_would_give():
    state = gs.states.chain(80)
    local = MeasuredWindows(schedule := schedule_for(state, 27))
    union = local.union(local.windows()[2:37])
    split = families(state).within(union.certificate.window.generators)
    alone = Measured(schedule, lambda key: product_observable(state, key))
    bound = alone.tightest(ladders(state, split)).bound
    assert len(split.cells) > 32
    assert_same(union.cost, measured_observable(1 - bound, schedule))


def test_a_chain_has_a_handful_of_shapes():
    form = form_of(gs.states.chain(60))
    assert len({Neighbourhood.of(form, [index]).shape for index in range(60)}) == 6


@pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")
def test_without_work_to_spare_windows_fall_back_and_the_job_goes_on(monkeypatch):
    state = gs.states.chain(8)
    schedule = schedule_for(state, 200)
    best = MeasuredWindows(schedule).windows()
    monkeypatch.setattr(_problems, "_WORK_FOR_A_QUBIT", 0)
    monkeypatch.setattr(_problems, "_WORK", 0.004)
    plain = MeasuredWindows(schedule).windows()
    assert [c.core for c in plain] == [c.core for c in best]
    assert plain[2].cost.constant == 3 > best[2].cost.constant
    monkeypatch.setattr(_problems, "_WORK", 0)
    report = gs.certify(state, max_settings=18, noise="white:0.3", shots=2000, seed=1)
    assert not report.certified and set(report.stabilizer_values) == {None}


def test_many_products_at_once_are_those_made_one_by_one():
    rng = np.random.default_rng(3)
    graph = gs.states.graph_state(nx.gnp_random_graph(12, 0.4, seed=2))
    turns = [cirq.S(qubit) for qubit in graph.qubits[::2]] + [cirq.Y(graph.qubits[3])]
    form = form_of(gs.State.from_circuit(graph.circuit + cirq.Circuit(turns)))
    masks = (4 * (1 + rng.permutation(1023)[:300])).tolist()
    wanted = {form.element(mask).text(12): 0.5 * form.element(mask).sign for mask in masks}
    assert form.expand(masks, [0.5] * 300).strings() == wanted
