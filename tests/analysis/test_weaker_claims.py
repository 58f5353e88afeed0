from types import SimpleNamespace

import attrs
import networkx as nx
import numpy as np
import pytest

import genstab as gs
from genstab.verdict.analysis import _weaker
from genstab.verdict.analysis._cuts import Links, connects_all, positive
from genstab.verdict.criteria._criterion import Criterion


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
    links = list(nx.cycle_graph(5).edges)
    assert connects_all(links[1:], 5) and not connects_all(links[2:], 5)


@attrs.frozen
class Exact:
    """Evidence with a given p-value at the floor 1/2, as tight as validity allows."""

    p: float

    @property
    def estimate(self):
        return -self.p

    def p_value(self, _):
        return self.p

    def lower_bound(self, level):
        return level - self.p - 0.5


def criterion(core, side=None):
    return Criterion(None, tuple(sorted(core)), SimpleNamespace(floor=0.5), side=side)


def test_many_links_across_a_cut_get_no_extra_chances():
    graph, rng = nx.ladder_graph(6), np.random.default_rng(0)
    windows = list(map(criterion, graph.edges))
    links = Links(graph, windows)
    level, false, named = _weaker.connecting_level(links, len(windows), 0.2), 0, 0
    for _ in range(400):
        # The two rails are each entangled, and all six rungs sit right at their thresholds.
        chances = [rng.random() if w.core[0] < 6 <= w.core[1] else 0 for w in windows]
        tests = list(map(_weaker.Tested, windows, map(Exact, chances)))
        false += connects_all(positive(links.margins([t.margin(level) for t in tests])), 12)
        alone = _weaker.holm_level(tests, 0.2)
        named += sum(test.margin(alone) > 0 for test in tests) > 10
    assert 0.1 < false / 400 < 0.24 and 0.1 < named / 400 < 0.24


def test_a_pair_is_joined_only_if_every_cut_between_it_is_ruled_out():
    sides = [(0,), (0, 2), (2,)]
    links = Links(nx.path_graph(3), [criterion((0, 1, 2), side) for side in sides])
    assert links.margins([0.3, 0.2, -0.1]) == {(0, 1): 0.2, (1, 2): -0.1}
    assert Links(nx.path_graph(3), [criterion((0, 1, 2), s) for s in sides[:2]]).pairs == [(0, 1)]
    assert not Links(nx.path_graph(3), [criterion((0, 1, 2), (1, 2))]).pairs


def test_picking_the_best_of_many_blocks_is_paid_for():
    rng = np.random.default_rng(0)
    windows = [_weaker.Tested(criterion((q, q + 1)), Exact(0)) for q in range(40)]

    def union(parts):
        return _weaker.Tested(criterion({q for p in parts for q in p.core}), Exact(rng.random()))

    depths = [len(_weaker.deepest_block(windows, windows, union, 0.9)) for _ in range(300)]
    assert min(depths) == 2 and np.mean(np.array(depths) > 2) <= 0.05


@pytest.mark.parametrize("noise", ["depolarize:0.02", "depolarize:0.06"])
def test_even_noise_blames_no_link(noise):
    plan = gs.plan(gs.optimize(gs.states.chain(10), 27), 600)
    reports = [gs.analyze(plan, gs.run(plan, noise=noise, seed=seed)) for seed in range(5)]
    assert not any(report.weak_links for report in reports)
    plan = plan.with_shots(20_000)
    assert not gs.analyze(plan, gs.run(plan, noise=noise, seed=0)).weak_links


@pytest.mark.slow
def test_a_hundred_noisy_qubits():
    report = gs.certify(gs.states.chain(100), noise="depolarize:0.02", shots=200_000, seed=1)
    assert report.fully_inseparable and report.entanglement_depth >= 4 and not report.certified


def test_a_short_chain_points_to_its_fault_and_not_to_even_noise():
    plan = gs.plan(gs.optimize(gs.states.chain(6), 27), 20_000)
    broken = counts_of(without(nx.path_graph(6), (3, 4)), plan, "white:0.3")
    assert gs.analyze(plan, broken).weak_links == ((3, 4),)
    assert gs.analyze(plan, gs.run(plan, noise="white:0.6", seed=1)).weak_links == ()
