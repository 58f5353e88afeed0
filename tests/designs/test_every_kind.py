"""What every kind offers, tried on a plan of each that a release saved, with simulated counts."""

from pathlib import Path

import attrs
import cirq
import numpy as np
import pytest
import sympy

import genstab as gs
from genstab import designs

SAMPLES = Path(__file__).parents[1] / "io/samples/plans"
# Each plan's class, and the value of its witness by the release that saved it.
RELEASED = {
    "v1/polynomial": ("Witness", -0.35264),
    "v1/rotated": ("Witness", -0.44142),
    "v2/polynomial": ("Witness", -0.35372),
    "v2/symmetric_witness": ("SymmetricWitness", -0.29255),
    "v2/symmetric_bound": ("SymmetricBound", -0.31354),
    "v2/links": ("LinkTests", -0.92849),
    "v2/global_axes": ("GlobalAxisTests", -1.03059),
    "v2/operator": ("OperatorWitness", -1.95360),
    "v2/assumed_operator": ("OperatorWitness", -0.92948),
    "v2/span_bound": ("SpanBound", -0.43623),
    "v2/syndromes": ("SyndromeWitness", -0.84497),
    "v2/sampled": ("SampledStabilizers", -0.44230),
    "v3/randomized": ("RandomizedBound", -0.33544),
    "v3/span_bound": ("SpanBound", -0.43623),
}
MERMIN = {"III": 2, "XXX": -1, "XYY": 1, "YXY": 1, "YYX": 1}


@pytest.fixture(scope="module", params=RELEASED)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def plan(name):
    return gs.io.load(SAMPLES / f"{name}.json")


def test_every_kind_has_a_sample():
    classes = (getattr(designs, name) for name in designs.__all__)
    kinds = {c.__name__ for c in classes if isinstance(c, type) and issubclass(c, gs.Design)}
    assert kinds - {"Design"} == {kind for kind, _ in RELEASED.values()}


def test_a_released_plan_opens_and_matches_its_counts(name, plan):
    (kind, value), counts = RELEASED[name], gs.io.load(SAMPLES / f"{name}.counts.json")
    assert type(plan.witness) is getattr(designs, kind)
    assert counts.plan_fingerprint == plan.fingerprint
    report = gs.analyze(plan, counts)
    assert report.fully_inseparable and not any("author" in line for line in report.assumptions)
    # Of several tests, the report gives whichever is weakest by its bound.
    assert report.witness_value == pytest.approx(value, abs=1e-5 if report.certified else 0.05)


def test_it_is_valid(plan):
    gs.testing.assert_valid_design(plan.witness)


def test_the_operator_has_the_expectation(plan):
    design, vector = plan.witness, plan.state.vector()
    density = 0.9 * np.outer(vector, vector.conj()) + 0.1 * np.eye(len(vector)) / len(vector)
    operators = map(design.operator, range(len(design.criteria())))
    highest = max(np.vdot(operator.matrix(), density).real for operator in operators)
    luck = 0.15 if design._is_drawn_ else 1e-5
    assert float(design.expectation("white:0.1")) == pytest.approx(highest, abs=luck)
    assert len(design.derivation()) > 20


def test_alpha_is_assumed_in_one_way(plan, tmp_path):
    design = plan.witness
    assert design.with_alpha(None) is design
    if design.alpha is None:
        with pytest.raises(gs.GenstabError, match="bounds no fidelity"):
            design.with_alpha(0.9)
        return
    with pytest.raises(gs.GenstabError, match="α cannot be"):
        design.with_alpha(0.4)
    other = attrs.evolve(plan, witness=design.with_alpha(0.9))
    gs.io.save(other, tmp_path / "plan.json")
    loaded = gs.io.load(tmp_path / "plan.json")
    assert type(loaded.witness) is type(design) and loaded.fingerprint == plan.fingerprint
    [criterion] = loaded.witness.criteria()
    assert criterion.floor == pytest.approx(0.1, abs=1e-6)
    assert any("at most 0.9" in line for line in criterion.certificate.assumptions)


def test_several_tests_have_no_one_operator():
    with pytest.raises(gs.GenstabError, match="name one from 0 to 1"):
        gs.io.load(SAMPLES / "v2/links.json").witness.operator()


def test_the_default_witness_of_a_symmetric_state_is_valid_and_exact():
    witness = gs.optimize(gs.states.w(3))
    gs.testing.assert_valid_witness(witness)
    assert witness.criteria()[0].fidelity_range == pytest.approx((0, 1), abs=1e-6)


def test_a_users_operator_on_a_symbolic_state_is_resolved():
    a, b, c = cirq.LineQubit.range(3)
    turn = cirq.ry(sympy.Symbol("t"))
    family = gs.State.from_circuit(cirq.Circuit(turn(a), cirq.CNOT(a, b), cirq.CNOT(b, c)))
    plan = gs.plan(gs.optimize(family, witness=MERMIN), 2000)
    assert plan.witness.noise_tolerance is None and "until t is resolved" in str(plan)
    ghz = cirq.resolve_parameters(plan, {"t": np.pi / 2})
    assert ghz.witness.noise_tolerance == pytest.approx(0.5, abs=1e-4)
    assert gs.analyze(ghz, gs.run(ghz, seed=1)).certified


def test_a_false_witness_is_refuted_by_a_target_that_is_a_product():
    qubits = cirq.LineQubit.range(18)
    halves = (
        gs.states.ghz(9).circuit.unfreeze().transform_qubits(lambda q, k=k: qubits[q.x + k])
        for k in (0, 9)
    )
    state = gs.State.from_circuit(cirq.Circuit(*halves))
    failures = sum(1 - projector for projector in state.projectors())
    for witness in (failures - 0.5, (failures - 0.5).operator()):
        with pytest.raises(gs.FalseWitnessError) as error:
            gs.optimize(state, witness=witness, assume_witness=True)
        assert error.value.value == pytest.approx(-0.5)
