"""The upper bound on the fidelity, negativities, and the depth from paths."""

import functools
import itertools

import attrs
import cirq
import networkx as nx
import numpy as np
import pytest

import genstab as gs
from genstab.measurement._schedule import Schedule
from genstab.search._windows import MeasuredWindows
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._depth import depth_from_paths
from genstab.verdict.estimation._readout import EXACT
from genstab.verdict.estimation._scorer import Scorer

CHAIN = gs.states.chain(4)
PROJECTOR = gs.witnesses.projector_witness(CHAIN)


def tomography(size):
    return list(map("".join, itertools.product("XYZ", repeat=size)))


def test_an_exact_fidelity_is_bounded_at_both_ends(measure):
    counts = measure(CHAIN.vector(), PROJECTOR.settings, 3000, seed=1, white=0.48)
    report = gs.analyze(PROJECTOR, counts)
    assert report.lower_confidence_bound < 0.55 < report.upper_confidence_bound < 0.58
    assert report.fidelity_exact


def test_a_bound_below_the_fidelity_gives_no_upper_end():
    plan = gs.plan(gs.optimize(gs.states.cluster(6), 2), 500)
    report = gs.analyze(plan, gs.run(plan, noise="white:0.2", seed=1))
    assert report.upper_confidence_bound is None and not report.fidelity_exact


def test_sampled_stabilizers_are_bounded_at_both_ends():
    report = gs.certify(gs.states.ghz(8), method="sampled", noise="white:0.3", shots=20_000, seed=1)
    assert report.lower_confidence_bound < 0.7 + 0.3 / 256 < report.upper_confidence_bound < 0.8


@pytest.mark.filterwarnings("ignore:the corrected fidelity")
def test_outcomes_that_were_shrunk_do_not_lower_the_upper_end(measure):
    """The calibration allows very unequal errors, and the counts have none."""
    calibration = [((0, 10_000), (1000, 10_000))] * 4
    options = {"white": 0.16, "calibration": calibration, "symmetrised": False}
    report = gs.analyze(PROJECTOR, measure(CHAIN.vector(), PROJECTOR.settings, 10**8, **options))
    assert report.lower_confidence_bound < 0.8 and report.upper_confidence_bound > 0.86
    assert report.corrected.upper_confidence_bound is None


def negativity(density, side):
    size = len(density).bit_length() - 1
    tensor = density.reshape([2] * (2 * size))
    for qubit in side:
        tensor = tensor.swapaxes(qubit, size + qubit)
    return -np.linalg.eigvalsh(tensor.reshape(density.shape)).clip(max=0).sum()


WEIGHTED = gs.State.on_graph(nx.path_graph(4), cirq.CZ**0.7, start="plus")


@pytest.mark.parametrize(
    ("state", "claim"),
    [(gs.states.cluster(4), "gme"), (WEIGHTED, "gme"), (CHAIN, "gme"), (CHAIN, "inseparable")],
)
def test_negativities_are_below_those_of_the_density_matrix(measure, state, claim):
    other = state.vector() + 0.25 * cirq.testing.random_superposition(16, random_state=1)
    other /= np.linalg.norm(other)
    report = gs.analyze(state, measure(other, tomography(4), 10**9, white=0.05), claim=claim)
    density = 0.95 * np.outer(other, other.conj()) + 0.05 * np.eye(16) / 16
    sides = [side for size in (1, 2) for side in itertools.combinations(range(4), size)]
    true = {side: negativity(density, side) for side in sides}
    assert len(report.negativities) >= 3
    for a, b, value in report.negativities:
        least = min(true[side] for side in sides if (a in side) != (b in side))
        assert least / 4 < value <= least
    assert min(true.values()) / 4 < report.negativity_bound <= min(true.values())


def test_a_noisy_bell_pair_gets_its_negativity_exactly(measure):
    bell = gs.states.ghz(2)
    report = gs.analyze(bell, measure(bell.vector(), tomography(2), 10**9, white=0.2))
    assert report.negativity_bound == pytest.approx(0.35, abs=1e-3)
    assert report.negativity_bound < 0.35


def test_the_links_of_a_noiseless_cluster_are_nearly_those_of_bell_pairs():
    report = gs.certify(
        gs.states.cluster(4, 4), max_settings=2, method="best", shots=100_000, seed=1
    )
    assert len(report.negativities) == 24
    assert all(0.45 < value < 0.5 for *_, value in report.negativities)


def case_of(target, actual, noise, shots, max_settings=2):
    """The target's tests on simulated counts of other states, mixed evenly."""
    plan = gs.plan(gs.optimize(target, max_settings), shots)
    parts = []
    for seed, state in enumerate(actual):
        other = attrs.evolve(plan, witness=gs.witnesses.w_double_prime(state))
        parts.append(attrs.evolve(gs.run(other, noise=noise, seed=seed), plan_fingerprint=None))
    counts = functools.reduce(gs.Counts.__add__, parts)
    schedule = Schedule(target, counts.settings, counts.shots)
    return Case(plan.witness, MeasuredWindows(schedule), schedule, counts)


GRID = gs.states.cluster(5, 5)


def cut_out(centre_block):
    """The cluster on these qubits, and |0⟩ on all others. Every stabilizer within then holds."""
    qubits = cirq.LineQubit.range(25)
    circuit = cirq.Circuit(cirq.H(q) if q.x in centre_block else cirq.I(q) for q in qubits)
    pairs = (pair for pair in GRID.graph.edges if set(pair) <= set(centre_block))
    circuit.append(cirq.CZ(qubits[a], qubits[b]) for a, b in pairs)
    return gs.State.from_circuit(circuit)


DIAMOND = [q for q in range(25) if abs(q // 5 - 2) + abs(q % 5 - 2) <= 2]


@pytest.mark.parametrize(
    ("blocks", "least"),
    [([DIAMOND], 13), ([[7, 11, 12, 13, 17]], 5), ([DIAMOND, [0, *DIAMOND[:-1]]], 12)],
)
def test_separate_blocks_and_their_mixtures_never_show_more_than_their_size(blocks, least):
    """A diamond round the root meets the bound with equality."""
    case, size = case_of(GRID, list(map(cut_out, blocks)), None, 20_000), len(blocks[0])
    found = [case.evidence(case.paths.scorer(count), EXACT) for count in (4, 12, 20, 24)]
    assert all(each.estimate < size + 4 * each.standard_error + 1e-6 for each in found)
    assert least <= depth_from_paths(case, EXACT, 0.01, 0) <= size


def test_one_pass_scores_as_the_filters_do_with_and_without_gains():
    case = case_of(GRID, [GRID], "depolarize:0.02", 4000)
    scorer, rng = case.paths.scorer(24), np.random.default_rng(0)
    assert scorer.scores(case.shots)[0] == pytest.approx(Scorer.scores(scorer, case.shots)[0])
    gains = rng.uniform(0.97, 1.05, (25, 2)) * (1, -1)
    scores, repeats, kind = scorer.scores(case.shots, gains)
    exact, exact_repeats, _ = Scorer.scores(scorer, case.shots, gains)
    spread = scorer.estimate(case.shots, gains)[1]
    assert scores @ repeats == pytest.approx(exact @ exact_repeats, abs=3 * spread)
    assert abs(scores @ repeats - scorer.scores(case.shots)[0] @ case.shots.repeats) > 6 * spread
    forecast = scorer.forecast(gains)
    assert (forecast.low[kind] <= scores).all() and (scores <= forecast.high[kind]).all()


@pytest.mark.slow
@pytest.mark.parametrize(("side", "least", "most"), [(10, 65, 73), (20, 180, 210)])
def test_paths_show_more_depth_than_any_block_on_a_noisy_grid(side, least, most):
    plan = gs.plan(gs.optimize(gs.states.cluster(side, side), 2), 100_000)
    report = gs.analyze(plan, gs.run(plan, noise="depolarize:0.01", seed=1))
    assert len(report.block) < 50 and least <= report.entanglement_depth <= most
