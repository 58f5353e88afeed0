import cirq
import networkx as nx
import numpy as np
import pytest
import reference
import sympy

import genstab as gs
from genstab.witnesses._expectation import expectation, forecast
from genstab.witnesses._flips import FlippedChecks
from genstab.witnesses._simulated import simulated_mean


def dense_mean(expression, probability):
    state = expression.state
    rho = reference.target(state).reshape([2] * 2 * state.num_qubits)
    for qubit in range(state.num_qubits):
        axes = (qubit, qubit + state.num_qubits)
        traced = np.expand_dims(np.trace(rho, axis1=axes[0], axis2=axes[1]), axes)
        eye = np.eye(2).reshape([2 if axis in axes else 1 for axis in range(rho.ndim)])
        rho = rho + 4 * probability / 3 * (traced * eye / 2 - rho)
    matrix = expression.operator().matrix()
    return np.trace(matrix @ rho.reshape(matrix.shape)).real


@pytest.mark.parametrize("seed", range(20))
def test_flipped_checks_match_a_sum_over_all_flips(seed):
    rng = np.random.default_rng(seed)
    # Distinct top bits keep the checks independent.
    checks = [(1 << top | int(rng.integers(1 << top))) for top in rng.permutation(7)[:4] + 2]
    checks, signed = list(map(int, checks)), {0, int(rng.integers(9)), 8}
    wanted = sum(
        0.1 ** flips.bit_count()
        * 0.9 ** (9 - flips.bit_count())
        * (-1) ** sum(flips >> qubit & 1 for qubit in signed)
        for flips in range(1 << 9)
        if all((flips & check >> 1).bit_count() % 2 == check % 2 for check in checks)
    )
    assert FlippedChecks(checks).mean(signed, 0.1) == pytest.approx(wanted)


def test_a_long_product_stays_exact_under_a_symbolic_noise():
    star, p = gs.states.graph_state(nx.star_graph(30)), sympy.Symbol("p")
    leaves = gs.witnesses.product(star.projectors()[1:])
    wanted = sympy.expand((1 - p) ** 31 + p**31)
    assert expectation(leaves, gs.Noise.readout(p)) == wanted


@pytest.mark.parametrize(
    "state", [gs.states.cluster(2, 3), gs.states.chain(6), gs.states.w(5)], ids=lambda s: s.name
)
def test_simulated_syndromes_match_a_density_matrix(state):
    P = state.projectors()
    for expression in (gs.witnesses.product(P), P[0] * (1 - P[2]) + gs.witnesses.parity(P) / 2):
        wanted = dense_mean(expression, 0.03)
        assert simulated_mean(expression, 1 - 0.04) == pytest.approx(wanted, abs=0.006)


def test_a_wide_cluster_is_exact_and_agrees_with_its_simulation():
    bound = gs.optimize(gs.states.cluster(8, 9), 2).bound
    exact = expectation(bound, gs.Noise.depolarize(0.006))
    assert simulated_mean(bound, 1 - 0.008) == pytest.approx(exact, abs=0.01)


def test_where_the_exact_mean_is_refused_there_is_still_a_forecast():
    state = gs.states.graph_state(nx.bipartite.random_graph(60, 60, 0.1, seed=1))
    half = gs.witnesses.product(state.projectors()[:60])
    noise = gs.Noise.readout(0.002) + gs.Noise.white(0.1)
    with pytest.raises(gs.LimitError, match="too much work"):
        expectation(half, noise)
    # Next to no flip goes unseen, on the qubits that the checks read.
    read = len(set().union(*(stabilizer.support for stabilizer in state.stabilizers[:60])))
    assert forecast(half, noise) == pytest.approx(0.9 * 0.998**read, abs=0.01)


def test_a_forecast_for_products_of_many_terms():
    qubits = cirq.LineQubit.range(20)
    gates = map(cirq.CCZ, qubits, qubits[1:], qubits[2:])
    state = gs.State.from_circuit(cirq.Circuit(cirq.H.on_each(qubits), gates))
    fidelity = forecast(gs.witnesses.product(state.projectors()), gs.Noise.depolarize(0.005))
    # An X error goes unseen now and then, and the others never.
    assert 0.995**20 - 0.005 < fidelity < (1 - 0.005 * 2 / 3) ** 20
