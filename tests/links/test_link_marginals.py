"""Marginals by every route, and the witnesses of pairs, against dense matrices."""

import functools

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab._budget import Budget
from genstab.designs.links._pair import negativity, witnesses
from genstab.numerics.marginals._network import Networks
from genstab.numerics.marginals._request import Request
from genstab.numerics.marginals._target import Target
from genstab.numerics.marginals._vector import amplitudes, vector_route
from genstab.states._form import form_of
from genstab.states._noise import Effect

PAULIS = [cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)]
STRINGS = np.array([np.kron(a, b) for a in PAULIS for b in PAULIS])


def target_of(state):
    return Target(state, form_of(state).axes, Budget(np.inf))


@pytest.mark.parametrize("read", [0, 1, 3])
def test_each_route_gives_the_noisy_marginal(dense, read):
    state, rng = dense.bricks(6, 3, read), np.random.default_rng(read)
    qubits = tuple(rng.permutation(6)[: read + 2].tolist())
    frames = np.linalg.qr(rng.normal(size=(read + 2, 3, 3)))[0]
    request = Request(qubits, frames[:read, 0], frames[read:], 1 - 4 * 0.06 / 3)
    blocks, rho = form_of(state).circuit_blocks, dense.density(state, 0.06)
    opened = [[PAULIS[0], *map(dense.along, frame)] for frame in frames[read:]]
    for route in (
        vector_route(request, 6, len(blocks), functools.partial(amplitudes, blocks, 6)),
        target_of(state).chain.route(request),
        Networks(Budget(np.inf)).route(request, blocks, 1),
    ):
        outcomes, means = route.run()
        assert len(np.unique(outcomes, axis=0)) == 2**read
        for bits, row in zip(outcomes, means, strict=True):
            given = list(map(dense.along, request.axes, bits))
            factors = (
                dict(zip(qubits, [*given, a, b], strict=True)) for a in opened[0] for b in opened[1]
            )
            expected = [np.trace(rho @ dense.operator(6, each)).real for each in factors]
            assert row == pytest.approx(expected, abs=2e-6)


def test_a_long_chain_keeps_the_likeliest_outcomes():
    conditions = tuple((qubit, 3) for qubit in range(40) if qubit not in (17, 30))
    outcomes, means = target_of(gs.states.w(40)).marginal(
        conditions, (17, 30), Effect(0, 1, (0, 0))
    )
    [row] = np.flatnonzero(~outcomes.any(axis=1))
    assert means[row, [0, 5, 10, 15]] == pytest.approx(np.array([1, 1, 1, -1]) / 20, abs=1e-5)
    assert means[:, 0].sum() == pytest.approx(1, abs=1e-4)


def test_a_chain_drops_no_outcome_that_it_could_keep():
    conditions = tuple((qubit, 1) for qubit in range(12))
    marginal = target_of(gs.states.chain(30)).marginal(conditions, (12, 13), Effect(0, 1, (0, 0)))
    assert len(marginal.outcomes) == 2**12


def test_shapes_are_equal_only_for_equal_surroundings():
    target = target_of(gs.states.chain(20))
    assert target.shape((5, 6, 8)) == target.shape((11, 12, 14))
    assert len({target.shape(q) for q in [(5, 6, 8), (6, 7, 9), (5, 6, 9), (8, 6, 5)]}) == 4


def random_pairs(rank):
    roots = np.random.default_rng(rank).normal(size=(300, 4, rank, 2)) @ [1, 1j]
    roots[:100, 1:] *= 0.05
    rho = roots @ roots.conj().swapaxes(1, 2)
    return rho / np.trace(rho, axis1=1, axis2=2)[:, None, None]


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_negativity_and_witness_match_the_least_eigenvalue(rank):
    rho = random_pairs(rank)
    transposed = rho.reshape(-1, 2, 2, 2, 2).swapaxes(2, 4).reshape(-1, 4, 4)
    least, means = np.linalg.eigvalsh(transposed)[:, 0], np.einsum("sab,pba->sp", rho, STRINGS).real
    assert negativity(means.T.reshape(4, 4, -1)) == pytest.approx(np.maximum(-least, 0), abs=1e-5)
    assert (witnesses(means, np.ones(16, bool))[0] * means).sum(axis=1) == pytest.approx(least)


def test_two_axes_give_the_known_witness_of_a_singlet():
    measured = np.isin(np.arange(16), [0, 1, 3, 4, 5, 12, 15])
    [weights], _ = witnesses(np.diag([1.0, -1, -1, -1]).reshape(1, 16), measured)
    assert weights == pytest.approx(np.diag([1, 1, 0, 1]).ravel() / 4, abs=1e-6)


@pytest.mark.slow
def test_a_state_too_deep_to_predict_is_refused():
    q = cirq.GridQubit.rect(8, 8)
    steps = [(0, 1), (1, 0)]
    circuit = cirq.Circuit(
        cirq.FSimGate(0.7, 0.4).on(a, a + steps[k % 2])
        for k in range(14)
        for a in q
        if a + steps[k % 2] in q and (a.col, a.row)[k % 2] % 2 == k // 2 % 2
    )
    with pytest.raises(gs.LimitError, match="light cone"):
        gs.optimize(gs.State.from_circuit(cirq.H.on_each(q) + circuit), claim="inseparable")
