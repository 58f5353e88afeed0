from fractions import Fraction

import cirq
import numpy as np
import pytest
import reference
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import genstab as gs
from genstab import witnesses
from genstab.witnesses import cover, product, proposition_3

NAMED = [
    witnesses.projector_witness,
    witnesses.w_prime,
    witnesses.w_double_prime,
    witnesses.w_one,
    witnesses.w_two,
]


def test_the_papers_tolerances_and_counts():
    found = [make(gs.states.chain(10)) for make in NAMED[1:]]
    assert [w.noise_tolerance for w in found] == [
        Fraction(6, 31),
        Fraction(3, 40),
        Fraction(3, 26),
        Fraction(3, 20),
    ]
    assert [w.num_settings for w in found] == [162, 16, 54, 54]


def test_w_prime_is_as_printed_but_for_its_q():
    state = gs.states.chain(10)
    witness = witnesses.w_prime(state)
    both = product(state.projectors("XX")) + product(state.projectors("ZZ"))
    assert witness.expression == Fraction(13, 8) - both
    assert witness.gap == product(state.projectors()) + 1 - both
    assert witness.latex().startswith(r"\mathcal{W} = \frac{13}{8} - P_{XX}^{(0)}")
    assert "by the union bound" in witness.derivation()


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(2, 4), st.sampled_from(NAMED))
def test_bounds_lie_below_the_projector_on_any_state(seed, size, make):
    state = gs.State.from_circuit(reference.random_circuit(seed, size))
    witness, target = make(state), reference.target(state)
    bound = reference.matrix(witness.terms())
    assert np.linalg.eigvalsh(target - bound).min() > -1e-9
    assert np.trace(bound @ target).real == pytest.approx(1)
    operator = reference.matrix(witness.operator().terms)
    assert np.allclose(operator, float(witness.alpha.upper) * np.eye(2**size) - bound)
    for noise in map(gs.Noise.parse, ["white:0.2", "depolarize:0.1", "readout:0.07"]):
        wanted = np.trace(operator @ reference.noisy(target, noise)).real
        assert witness.expectation(noise) == pytest.approx(wanted)


def test_what_rounding_leaves_out_is_paid_for():
    qubits = cirq.LineQubit.range(4)
    gates = [cirq.FSimGate(4e-9, 0.5)]
    state = gs.State.from_circuit(reference.singlet_chain(qubits, gates) + cirq.rx(9e-9)(qubits[0]))
    bound = reference.matrix(witnesses.w_double_prime(state).terms())
    assert np.linalg.eigvalsh(reference.target(state) - bound).min() > -1e-13


def test_expectations_under_a_symbolic_noise():
    p = sympy.Symbol("p")
    witness = witnesses.w_two(gs.states.chain(10))
    assert sympy.solve(witness.expectation(gs.Noise.white(p)), p) == [sympy.Rational(3, 20)]
    local = witness.expectation(gs.Noise.depolarize(p))
    assert float(local.subs(p, 0.03)) == pytest.approx(witness.expectation("depolarize:0.03"))


def test_long_products_under_local_noise_have_their_closed_forms():
    size, flip = 60, 0.01
    state = gs.states.ghz(size)
    agree, coherent = (1 - flip) ** size + flip**size, (1 - 2 * flip) ** size
    noise = gs.Noise.readout(flip)
    exact, two = witnesses.projector_witness(state), witnesses.w_prime(state)
    assert exact.expectation(noise) == pytest.approx(0.5 - (agree + coherent) / 2)
    assert two.expectation(noise) == pytest.approx(0.5 - (agree + (1 + coherent) / 2 - 1))


def test_the_ring_of_four_is_a_product():
    witness = witnesses.w_prime(gs.states.ring(4))
    assert (witness.alpha.upper, witness.noise_tolerance) == (1, 0)
    assert set(witness.alpha.cut) in ({0, 2}, {1, 3})


@pytest.mark.parametrize(
    "size, ring, pairs, formula, true",
    [
        (6, True, [0], 9, 9),
        (6, True, [0, 1], 15, 15),
        (6, True, [0, 2], 81, 81),
        (6, True, [0, 1, 2], 81, 81),
        (6, True, [0, 1, 3], 243, 135),
        (3, True, range(3), 27, 19),
        (4, True, range(4), 81, 49),
        (5, True, range(5), 243, 211),
        (5, False, [0], 3, 3),
        (5, False, [0, 1], 9, 9),
        (5, False, [0, 1, 2], 27, 27),
        (5, False, range(5), 81, 81),
    ],
)
def test_proposition_3_beside_the_true_minimum(size, ring, pairs, formula, true):
    family = (gs.states.ring if ring else gs.states.chain)(2 * size).projectors("XX")
    assert proposition_3(pairs, size, ring=ring) == formula
    assert len(cover(product(family[i] for i in pairs), minimum=True)) == true


@pytest.mark.parametrize("size", [8, 12, 16])
def test_sixteen_settings_cover_the_cheapest_witness(size):
    witness = witnesses.w_double_prime(gs.states.ring(size))
    assert witness.num_settings == 16
    for term in witness.terms():
        assert any(
            all(a in ("I", b) for a, b in zip(term, s, strict=True)) for s in witness.settings
        )


@pytest.mark.slow
def test_more_effort_saves_settings():
    witness = gs.optimize(gs.states.chain(40), 200)
    longer = witness.with_effort(2)
    assert longer.bound == witness.bound and longer != witness
    assert longer.num_settings < witness.num_settings <= 190
    assert sum(gs.plan(longer, 1000).shots) == 1000


def test_final_rotations_cost_no_settings():
    qubits = cirq.LineQubit.range(8)
    circuit = reference.singlet_chain(qubits, [cirq.SWAP**0.5] * 3)
    circuit += [cirq.rx(0.3 * q.x + 0.1)(q) for q in qubits] + list(cirq.T.on_each(qubits))
    assert witnesses.w_double_prime(gs.State.from_circuit(circuit)).num_settings == 16


def test_vast_sets_of_settings_are_counted_and_indexed():
    witness = witnesses.projector_witness(gs.states.chain(100))
    assert witness.num_settings == 9**50
    assert len(witness.settings[10**40]) == 100
    with pytest.raises(gs.LimitError):
        gs.plan(witness)
