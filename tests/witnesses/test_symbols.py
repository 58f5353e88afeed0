"""Expressions, proofs and witnesses under Cirq's parameter protocols."""

from fractions import Fraction
from pathlib import Path

import cirq
import networkx as nx
import numpy as np
import pytest
import reference
import sympy

import genstab as gs
from genstab import witnesses
from genstab.witnesses import product, prove, union_bound

T, U, NOISE, ALPHA = sympy.symbols("t u p alpha")
FAMILY = gs.states.chain(6, cirq.SWAP**T)
NAMED = [
    witnesses.projector_witness,
    witnesses.w_prime,
    witnesses.w_double_prime,
    witnesses.w_one,
    witnesses.w_two,
]


def turned():
    """Two symbols, one of them in final rotations, and a final rotation without any."""
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.H.on_each(a, b, c), cirq.CZ(a, b) ** T, cirq.ISWAP(b, c) ** U]
    return gs.State.from_circuit(cirq.Circuit(gates, cirq.X(a) ** U, cirq.T(c)))


@pytest.mark.parametrize("make", NAMED)
def test_resolving_a_named_witness_gives_that_of_the_resolved_state(make):
    witness = make(FAMILY)
    assert cirq.parameter_names(witness) == {"t"}
    assert r"\alpha" in witness.latex() and "alpha" in str(witness)
    resolved = cirq.resolve_parameters(witness, {"t": 0.5})
    assert resolved == make(gs.states.chain(6))
    assert resolved.alpha.exact and not cirq.is_parameterized(resolved)
    assert witness.noise_tolerance.subs(ALPHA, Fraction(5, 8)) == resolved.noise_tolerance


@pytest.mark.parametrize(
    "state", [gs.states.chain(4, cirq.SWAP**T), pytest.param(turned(), marks=pytest.mark.slow)]
)
def test_formulas_agree_with_dense_matrices(state):
    witness, values = witnesses.w_prime(state), {"t": 0.3, "u": 0.8}
    numeric = cirq.resolve_parameters(state, values)
    values["alpha"] = float(gs.alpha(numeric).upper)
    operator = reference.matrix(cirq.resolve_parameters(witness.operator(), values).terms)
    assert np.allclose(operator, cirq.resolve_parameters(witness, values).operator().matrix())
    for kind in ("white", "depolarize", "readout"):
        noisy = reference.noisy(reference.target(numeric), gs.Noise(kind, 0.1))
        mean = witness.expectation(gs.Noise(kind, NOISE)).subs({**values, "p": 0.1})
        assert float(mean) == pytest.approx(np.trace(operator @ noisy).real)


@pytest.mark.parametrize(
    "state",
    [FAMILY, turned(), gs.State.on_graph(nx.grid_2d_graph(2, 2), cirq.CZ**T, start="plus")],
)
def test_symbolic_settings_measure_the_witness_at_every_angle(state):
    witness = witnesses.w_two(state)
    for t, u in [(0, 0), (0.5, 0.5), (1, 0.25), (0.77, 1)]:
        for term in cirq.resolve_parameters(witness, {"t": t, "u": u}).terms():
            pairs = (zip(term, setting, strict=True) for setting in witness.settings)
            assert any(all(a in ("I", b) for a, b in letters) for letters in pairs)


def test_expressions_claims_and_proofs_resolve_in_steps_and_stay_exact():
    scale = sympy.Symbol("s", positive=True)
    P, Q = FAMILY.projectors(), gs.states.chain(6).projectors()
    values = {"t": 0.5, "s": Fraction(1, 3)}
    assert cirq.resolve_parameters(scale * P[0], values) == Q[0] / 3
    assert cirq.resolve_parameters(P[0] >= scale * P[1], values).right == Q[1] / 3
    half = cirq.resolve_parameters(union_bound(P) * scale, {"t": 2 * U})
    assert cirq.parameter_names(half) == {"s", "u"}
    assert cirq.resolve_parameters(half, {"u": 0.25, "s": 0.1}).claim.left == product(Q) / 10


def test_a_value_that_breaks_a_proof_is_refused():
    scale = sympy.Symbol("s", positive=True)
    P = gs.states.chain(4).projectors()
    witness = gs.Witness(union_bound(P) + prove(P[0] * 0 >= -P[0]) * scale)
    assert cirq.resolve_parameters(witness, {"s": 0.125}).bound.value() == Fraction(7, 8)
    with pytest.raises(gs.GenstabError, match="can be negative"):
        cirq.resolve_parameters(witness, {"s": -1})


def test_a_formula_for_alpha_is_assumed_and_held_against_the_cuts():
    proof = witnesses.w_prime(FAMILY).proof
    witness = gs.Witness(proof, alpha=(5 + 3 * sympy.Abs(sympy.cos(sympy.pi * T))) / 8)
    assert witness.alpha.assumed and witness.noise_tolerance.free_symbols == {T}
    resolved = cirq.resolve_parameters(witness, {T: 0.5})
    assert (resolved.alpha.upper, resolved.alpha.assumed) == (Fraction(5, 8), True)
    assert cirq.resolve_parameters(witness, {T: 0.4}).alpha.assumed
    for too_low in (0.7, T + sympy.S.Half):
        with pytest.raises(gs.GenstabError, match="α cannot be"):
            cirq.resolve_parameters(gs.Witness(proof, alpha=too_low), {T: 0.1})
    with pytest.raises(gs.GenstabError, match="α is a fidelity"):
        gs.Witness(proof, alpha=1.5)


def test_an_angle_called_alpha_is_not_taken_for_alpha():
    witness = witnesses.w_prime(gs.states.chain(4, cirq.SWAP**ALPHA))
    assert witness.alpha.upper.name == "alpha_0"
    assert cirq.resolve_parameters(witness, {"alpha": 0.5}).alpha.upper == Fraction(5, 8)


def test_a_saved_formula_comes_back(tmp_path):
    witness = gs.Witness(witnesses.w_two(FAMILY).proof, alpha=(1 - T) ** 2 + T).with_effort(2)
    gs.io.save(witness, tmp_path / "witness.json")
    assert gs.io.load(tmp_path / "witness.json") == witness


def test_no_symbol_reaches_a_verdict():
    state = gs.states.chain(4)
    known = witnesses.w_prime(state)
    plan = gs.plan(known, 900)
    counts = gs.run(plan, seed=1)
    scale = sympy.Symbol("s", positive=True)
    for witness in [
        witnesses.w_prime(gs.states.chain(4, cirq.SWAP**T)),
        gs.Witness(witnesses.w_prime(gs.states.chain(4, cirq.SWAP**T)).proof, alpha=0.7),
        gs.Witness(known.proof, alpha=U),
        gs.Witness(known.proof + prove(known.bound * 0 >= -1) * scale),
    ]:
        with pytest.raises(gs.GenstabError, match="resolve_parameters"):
            gs.analyze(gs.Plan(witness, plan.settings, plan.shots), counts)
        with pytest.raises(gs.GenstabError, match="resolve_parameters"):
            gs.analyze(witness, counts)
        with pytest.raises(gs.GenstabError, match="resolve_parameters"):
            gs.run(gs.Plan(witness, plan.settings, plan.shots))


@pytest.mark.parametrize("state", [gs.states.chain(4, cirq.SWAP**T), turned()])
def test_one_symbolic_plan_serves_a_scan(state, tmp_path):
    plan = gs.plan(witnesses.w_prime(state), 6000)
    assert "t" in cirq.parameter_names(plan) and "none until" in str(plan)
    gs.io.save(plan, tmp_path / "plan.json")
    assert gs.io.load(tmp_path / "plan.json") == plan
    for t, u in [(0, 0), (0.5, 0.5), (1, 1), (0.6, 0.37)]:
        resolved = cirq.resolve_parameters(plan, {"t": t, "u": u})
        assert (resolved.settings, resolved.shots) == (plan.settings, plan.shots)
        report = gs.analyze(resolved, gs.run(resolved, seed=1))
        assert report.fidelity_bound == pytest.approx(1, abs=0.1)
        assert report.certified == (gs.alpha(resolved.state).upper < 0.9)


def test_too_long_a_formula_is_refused():
    witness = witnesses.w_prime(gs.states.chain(40, cirq.SWAP**T))
    with pytest.raises(gs.LimitError, match="resolve_parameters"):
        witness.expectation("depolarize:0.01")
    assert witness.expectation("white:0.1").free_symbols == {ALPHA}


def test_the_stored_symbolic_plan_opens():
    plan = gs.io.load(Path(__file__).parents[1] / "io/samples/v2/symbolic_plan.json", gs.Plan)
    resolved = cirq.resolve_parameters(plan, {"t": 0.5})
    assert resolved.state == gs.states.chain(4) and sum(resolved.shots) == 600
    assert str(resolved.witness.alpha) == "α ≤ 5/8, assumed"
