import itertools
from fractions import Fraction

import cirq
import numpy as np
import pytest
import reference
from scipy.optimize import linprog

import genstab as gs
from genstab.designs.stabilizers._bounds import measured
from genstab.designs.stabilizers._program import best_cost, evenly, near_best_cost
from genstab.measurement._schedule import Schedule
from genstab.states._form import form_of


def best(state, settings, shots=None):
    return measured(state, Schedule(state, settings, shots or [10**6] * len(settings)))


def mermin(size):
    return ["".join(s) for s in itertools.product("XY", repeat=size) if s.count("Y") % 2 == 0]


@pytest.mark.parametrize("size", [3, 4, 7])
def test_mermins_settings_give_mermins_operator(size):
    terms = best(gs.states.ghz(size), mermin(size)).terms()
    wanted = {s: (-1) ** (s.count("Y") // 2) / 2 ** (size - 1) for s in mermin(size)}
    assert terms == pytest.approx({"I" * size: 0, **wanted})


def test_z_and_any_one_string_of_x_and_y_give_the_two_setting_witness():
    state = gs.states.ghz(100)
    assert best(state, ["Z" * 100, "YXY" + "X" * 97]).noise_tolerance == pytest.approx(1 / 3)
    assert best(state, ["Z" * 100, "Y" + "X" * 99]) is None


def test_further_strings_share_the_work():
    terms = best(gs.states.ghz(12), ["Z" * 12, "X" * 12, "Y" * 12]).terms()
    assert terms["X" * 12] == terms["Y" * 12] == 0.25


def test_marginals_give_the_union_bound_and_their_products_improve_on_it():
    state = gs.states.cluster(24)
    form = form_of(state)
    own = [g.text(24) for g in form.start]
    assert best(state, own).bound == gs.witnesses.union_bound(state.projectors()).claim.right
    # With the products of neighbours, each syndrome fails two checks of a cycle of 25.
    pairs = [form.element(3 << k).text(24) for k in range(23)]
    assert best(state, own + pairs).noise_tolerance >= Fraction(2, 25)
    assert best(state, own[1:]) is None


def test_a_setting_with_one_shot_is_not_relied_on():
    state = gs.states.ghz(3)
    terms = best(state, ["ZZZ", *mermin(3)], [5000, 5000, 1, 1, 1]).terms()
    assert "XXX" in terms and "XYY" not in terms


def test_other_states_have_none():
    assert best(gs.states.w(3), ["XXX", "ZZZ"]) is None


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_best_bound_that_a_dense_program_finds(seed):
    rng, size = np.random.default_rng(seed), 4
    qubits = cirq.LineQubit.range(size)
    circuit = cirq.Circuit(
        gs.states.cluster(size).circuit,
        cirq.CZ(qubits[0], qubits[2 + seed % 2]),
        (
            [cirq.H, cirq.S, cirq.X][k](q)
            for k, q in zip(rng.integers(3, size=4), qubits, strict=True)
        ),
    )
    state = gs.State.from_circuit(circuit)
    projector = reference.target(state)
    strings = ["".join(s) for s in itertools.product("IXYZ", repeat=size)]
    means = {s: np.vdot(reference.matrix({s: 1}), projector).real.round() for s in strings}
    group = [s for s in strings if means[s]]
    settings = sorted({s.replace("I", rng.choice(list("IXYZ"))) for s in rng.choice(group[1:], 7)})
    seen = [
        means[g] * reference.matrix({g: 1})
        for g in group
        if any(all(a in ("I", b) for a, b in zip(g, s, strict=True)) for s in settings)
    ]
    mixed = sum(rng.normal() * reference.matrix({g: 1}) for g in group)
    basis = np.linalg.eigh(mixed)[1]
    values = np.array([np.diag(basis.conj().T @ g @ basis).real for g in seen]).T
    limits = np.diag(basis.conj().T @ projector @ basis).real
    result = linprog(
        -values.mean(axis=0), values, limits, np.ones((1, len(seen))), [1], (None, None)
    )
    witness = best(state, settings)
    assert (witness is not None) == result.success
    if witness:
        assert float(witness.bound.mean()) == pytest.approx(-result.fun, abs=0.01)
        assert np.linalg.eigvalsh(projector - reference.matrix(witness.terms())).min() > -1e-9


def test_the_quick_solver_comes_close_to_the_linear_program():
    state, rng = gs.states.cluster(7), np.random.default_rng(0)
    singles = [(int(mask),) for mask in rng.choice(np.arange(1, 128), 50, replace=False)]
    exact, near = best_cost(state, singles, evenly(singles, 7)), near_best_cost(7, singles)
    assert 1 - 1e-3 < sum(near.values()) / sum(exact.values()) < 1.02
    for syndrome in range(1, 128):
        assert sum(w for (mask,), w in near.items() if (mask & syndrome).bit_count() % 2) >= 1
