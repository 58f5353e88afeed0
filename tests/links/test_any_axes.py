"""Links and estimates from settings along axes that are not X, Y and Z, and links' negativities."""

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.designs.links._design import measured
from genstab.measurement._schedule import Schedule
from genstab.numerics.simulation._ideal import sample_state
from genstab.verdict.criteria._dense import matrix_of
from genstab.verdict.criteria._spanned import ParitySpan


def random_axes(count, size, seed=0, scale=(1, 1, 1)):
    axes = np.random.default_rng(seed).normal(size=(count, size, 3)) * scale
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def counts_along(state, axes, shots, seed=0):
    bits = sample_state(state, axes, np.full(len(axes), shots), np.random.default_rng(seed))
    tallies = (np.unique(rows, axis=0, return_counts=True) for rows in np.split(bits, len(axes)))
    return gs.Counts.from_dict(
        (setting.tolist(), {"".join(map(str, row)): int(n) for row, n in zip(*tally, strict=True)})
        for setting, tally in zip(axes, tallies, strict=True)
    )


def test_along_letters_the_equivalent_shots_are_the_shots():
    axes = np.eye(3)[[[0, 0], [0, 0], [2, 1]]] * [[[1]], [[-1]], [[1]]]
    found = ParitySpan(axes, np.array([10, 5, 7])).equivalent_shots()
    assert found == pytest.approx([15, 0, 0, 0, 0, 0, 0, 7, 0])


@pytest.mark.parametrize("scale", [(1, 1, 1), (1, 0, 1)])
def test_spanned_scores_are_the_certified_operator(dense, scale):
    state = gs.states.cluster(4) if 0 in scale else gs.states.chain(4)
    schedule = Schedule(state, random_axes(40, 4, scale=scale).tolist(), range(100, 140))
    tests = measured(state, schedule)
    assert len(tests.parts) == 1
    for criterion, (_, witness) in zip(
        tests._criteria_(schedule), dense.witnesses(tests), strict=True
    ):
        assert len(criterion.cost.parts) == 40
        missed = np.linalg.norm(matrix_of(criterion.cost) - np.eye(16) - witness, 2)
        assert missed <= criterion.cost.table.error < 1e-7


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:ordinary readout errors")
def test_random_axes_show_a_cluster_inseparable_and_a_broken_one_not():
    state, axes = gs.states.cluster(6), random_axes(130, 6)
    assert gs.analyze(state, counts_along(state, axes, 200), claim="inseparable").fully_inseparable
    cut = {cirq.LineQubit(2), cirq.LineQubit(3)}
    kept = (op for op in state.circuit.all_operations() if set(op.qubits) != cut)
    counts = counts_along(gs.State.from_circuit(cirq.Circuit(kept)), axes, 200)
    assert not gs.analyze(state, counts, claim="inseparable").fully_inseparable


def test_estimates_from_random_axes_on_many_qubits():
    state = gs.states.w(10)
    counts = counts_along(state, random_axes(40, 10), 100)
    for terms, mean in [
        ({"Z" + "I" * 9: 1}, 0.8),
        ({"I" * 10: 2, "XIIIIIIIIX": -3, "IZZIIIIIII": 1, "YYIIIIIIII": 1}, 2 - 0.6 + 0.6 + 0.2),
    ]:
        found = gs.estimate(terms, counts)
        assert found.lower < mean < found.upper < mean + 8 * found.standard_error
        assert found.value == pytest.approx(mean, abs=4 * found.standard_error)


def test_a_term_outside_the_span_is_named():
    counts = counts_along(gs.states.w(7), random_axes(8, 7, scale=(1, 0, 1)), 10)
    with pytest.raises(gs.GenstabError, match="add 1: Y"):
        gs.estimate({"YIIIIII": 1, "XIIIIII": 1, "IIIIIIZ": 1}, counts)


def test_marginals_serve_only_the_qubits_that_they_read():
    axes = random_axes(12, 7)
    axes[:6, 1:], axes[6:, 0] = 0, 0
    rows = [(a.tolist(), {"0" * int(a.any(axis=1).sum()): 50}) for a in axes]
    found = gs.estimate({"ZIIIIII": 1, "IXIIIII": 2}, gs.Counts.from_dict(rows))
    first, second = (np.linalg.lstsq(a, np.ones(6))[0] for a in (axes[:6, 0], axes[6:, 1]))
    assert found.value == pytest.approx(first[2] + 2 * second[0])


def test_a_links_negativity_is_never_above_that_of_a_cut(dense, random_tests):
    rho = dense.density(random_tests.state, 0.01).reshape([2] * 10)
    for criterion, witness in dense.witnesses(random_tests):
        cost = 1 + np.trace(witness @ rho.reshape(32, 32)).real
        shown = (criterion.floor - cost) / criterion.negativity_scale
        for qubit in criterion.core:
            values = np.linalg.eigvalsh(rho.swapaxes(qubit, 5 + qubit).reshape(32, 32))
            assert 0 < shown <= -values[values < 0].sum()


def test_a_clusters_links_have_the_negativity_of_a_bell_pair():
    for criterion in gs.optimize(gs.states.cluster(6), claim="inseparable")._criteria:
        shown = (criterion.floor - criterion.ideal) / criterion.negativity_scale
        assert 0.495 < shown <= 0.5
