import attrs
import networkx as nx
import numpy as np
import pytest

import genstab as gs
from genstab.analysis._weaker import connects_all, deepest_block, judge_links
from genstab.entanglement._windows import Window


def without(graph, *missing):
    def gate(a, b):
        return None if (min(a, b), max(a, b)) in missing else gs.gates.SQRT_SWAP

    return gs.State.on_graph(graph, gate)


def counts_of(actual, plan, noise):
    """Simulated counts of another state, in the plan's settings."""
    swapped = attrs.evolve(plan, witness=gs.witnesses.w_double_prime(actual))
    return attrs.evolve(gs.run(swapped, noise=noise, seed=1), plan_fingerprint=None)


@pytest.fixture(scope="module")
def plan():
    return gs.plan(gs.optimize(gs.states.chain(24), 27), 40_000)


def test_local_noise_ends_gme_but_not_the_weaker_claims(plan):
    report = gs.analyze(plan, gs.run(plan, noise="depolarize:0.012", seed=1))
    assert report.fully_inseparable and not report.certified and not report.weak_links
    assert 4 < report.entanglement_depth < 24
    assert report.block == tuple(range(report.block[0], report.block[-1] + 1))
    assert "weaker than GME" in str(report) and "genuinely" not in str(report)


@pytest.mark.parametrize("missing", [[(11, 12)], [(1, 2)], [(3, 4), (19, 20)]])
def test_a_gate_left_out_is_found(plan, missing):
    actual = without(nx.path_graph(24), *missing)
    report = gs.analyze(plan, counts_of(actual, plan, "depolarize:0.003"))
    assert not report.fully_inseparable and not report.certified
    assert sorted(report.weak_links) == missing
    assert report.block and not any({*pair} <= {*report.block} for pair in missing)
    assert "{}–{}".format(*missing[0]) in str(report)


def test_a_target_with_a_gate_left_out_names_the_cut():
    report = gs.certify(without(nx.path_graph(12), (5, 6)), max_settings=27, shots=5000, seed=1)
    assert (report.fully_inseparable, report.entanglement_depth) == (False, 6)
    assert "{0..5}" in str(report) and "{6..11}" in str(report)


def test_a_mixture_of_two_cuts_is_inseparable_and_not_gme():
    """Each half of the shots is biseparable, so GME would be false, but no one cut fits both."""
    plan = gs.plan(gs.optimize(gs.states.chain(16), 162), 40_000)
    first, second = (
        counts_of(without(nx.path_graph(16), link), plan, None) for link in [(1, 2), (13, 14)]
    )
    report = gs.analyze(plan, first + second)
    assert report.fully_inseparable and not report.certified
    assert report.entanglement_depth <= 14


def test_gme_implies_the_rest_and_a_ring_spares_one_link():
    plan = gs.plan(gs.optimize(gs.states.cluster(4), 2), 4000)
    report = gs.analyze(plan, gs.run(plan, seed=1))
    assert report.certified and report.fully_inseparable and report.block == (0, 1, 2, 3)
    links = [attrs.evolve(report.links[0], qubits=pair) for pair in nx.cycle_graph(5).edges]
    broken = [attrs.evolve(link, margin=-0.1) for link in links]
    assert connects_all(broken[:1] + links[1:], 5)
    assert not connects_all(broken[:2] + links[2:], 5)


@attrs.frozen
class Exact:
    """Evidence with a given p-value at the threshold 1/2, as tight as validity allows."""

    p: float

    @property
    def estimate(self):
        return 1 - self.p

    def p_value(self, _):
        return self.p

    def lower_bound(self, level):
        return 0.5 + level - self.p


def test_many_links_across_a_cut_get_no_extra_chances():
    graph, rng = nx.ladder_graph(6), np.random.default_rng(0)
    windows = [Window(edge, tuple(sorted(edge)), 0.5) for edge in graph.edges]
    false = 0
    for _ in range(400):
        # The two rails are each entangled, and all six rungs sit right at their thresholds.
        seen = {w: Exact(rng.random() if w.core[0] < 6 <= w.core[1] else 0) for w in windows}
        false += connects_all(judge_links(graph, seen, 0.2), 12)
    assert 0.1 < false / 400 < 0.24


def test_picking_the_best_of_many_blocks_is_paid_for():
    rng = np.random.default_rng(0)
    windows = [Window((q,), (q, q + 1), 0.5) for q in range(40)]

    def depth(singles):
        seen = {window: Exact(singles()) for window in windows}
        return len(deepest_block(seen, lambda _: Exact(rng.random()), 41, 0.2))

    assert 0 < np.mean([depth(rng.random) > 0 for _ in range(300)]) <= 0.2
    assert np.mean([depth(lambda: 0) > 2 for _ in range(100)]) <= 0.2


@pytest.mark.slow
def test_a_hundred_noisy_qubits():
    report = gs.certify(gs.states.chain(100), noise="depolarize:0.02", shots=200_000, seed=1)
    assert report.fully_inseparable and report.entanglement_depth >= 4 and not report.certified


def test_a_short_chain_points_to_its_fault_and_not_to_even_noise():
    plan = gs.plan(gs.optimize(gs.states.chain(6), 27), 20_000)
    broken = counts_of(without(nx.path_graph(6), (3, 4)), plan, "white:0.3")
    assert gs.analyze(plan, broken).weak_links == ((3, 4),)
    assert gs.analyze(plan, gs.run(plan, noise="white:0.6", seed=1)).weak_links == ()
