import itertools
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import reference
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import genstab as gs
from genstab.witnesses import (
    FalseClaimError,
    Proof,
    common_divisor,
    first_failure,
    observation,
    parity,
    product,
    prove,
    redundant_checks,
    union_bound,
)

STATE = gs.states.chain(6)
P = STATE.projectors()
SYNDROMES = [[i for i in range(6) if s >> i & 1] for s in range(64)]

# A factor is a set of generators, and whether an odd number of them is to fail.
factors = st.tuples(st.sets(st.integers(0, 5), min_size=1, max_size=3), st.booleans())
products = st.lists(factors, min_size=1, max_size=3)
polynomials = st.lists(st.tuples(st.integers(-3, 3), products), min_size=1, max_size=6)


def built(checks):
    passing = ((parity(P[i] for i in members), odd) for members, odd in checks)
    return product(1 - p if odd else p for p, odd in passing)


def evaluated(terms, failed):
    return sum(
        weight * all(len(members & set(failed)) % 2 == odd for members, odd in checks)
        for weight, checks in terms
    )


def holds(proof):
    return all(proof.claim.left.value(s) >= proof.claim.right.value(s) for s in SYNDROMES)


@settings(max_examples=60)
@given(polynomials)
def test_the_prover_finds_the_true_minimum(terms):
    expression = sum(weight * built(checks) for weight, checks in terms)
    values = [evaluated(terms, failed) for failed in SYNDROMES]
    assert [expression.value(failed) for failed in SYNDROMES] == values
    assert expression.mean() == Fraction(sum(values), 64)
    prove(expression >= min(values))
    with pytest.raises(FalseClaimError) as refusal:
        prove(expression >= min(values) + Fraction(1, 10**30))
    assert evaluated(terms, refusal.value.syndrome) == min(values)


@settings(max_examples=40)
@given(st.lists(products, min_size=1, max_size=4), st.randoms(use_true_random=False))
def test_every_rule_is_sound(specs, random):
    projectors = list(map(built, specs))
    given_ = [[j for j in range(i) if random.random() < 0.5] for i in range(len(projectors))]
    assert holds(union_bound(projectors))
    assert holds(common_divisor(projectors))
    assert holds(first_failure(projectors, given_))
    assert holds(observation(projectors[:1], projectors[1:]))
    assert holds(union_bound(projectors) * projectors[0] / 3 + first_failure(projectors, 1) - P[0])
    failures = [sum(1 - p.value(s) for p in projectors) for s in SYNDROMES]
    for distance in (1, 2, 3):
        if all(count == 0 or count >= distance for count in failures):
            assert holds(redundant_checks(projectors, distance))
        else:
            with pytest.raises(FalseClaimError):
                redundant_checks(projectors, distance)


@pytest.mark.parametrize("scale", [1, 10**20])  # Only the first fits in machine integers.
def test_many_terms_on_few_generators(scale):
    rng = np.random.default_rng(0)
    for _ in range(3):
        checks = [
            (set(rng.choice(6, rng.integers(1, 6), replace=False).tolist()), bool(rng.integers(2)))
            for _ in range(120)
        ]
        terms = [(int(rng.integers(-9, 9)) * scale, checks[k : k + 2]) for k in range(0, 120, 2)]
        expression = sum(weight * built(pair) for weight, pair in terms)
        least = min(evaluated(terms, failed) for failed in SYNDROMES)
        prove(expression >= least)
        with pytest.raises(FalseClaimError) as refusal:
            prove(expression >= least + 1)
        assert evaluated(terms, refusal.value.syndrome) == least


def test_expressions_are_the_operators_that_they_spell():
    a, b, c = (reference.matrix(STATE.stabilizers[i].projector.terms) for i in (0, 2, 3))
    expression = P[0] * (1 - P[2]) * P[3] / 3 + sympy.sqrt(2) * P[2] ** 2
    wanted = a @ (np.eye(64) - b) @ c / 3 + 2**0.5 * b
    assert np.allclose(reference.matrix(expression.operator().terms), wanted)


def test_equality_sees_through_the_spelling():
    assert P[0] * P[0] == P[0] != P[1]
    assert P[0] * (1 - P[0]) == 0
    assert (1 - P[0]) * (1 - P[1]) == 1 - P[0] - P[1] + P[0] * P[1]
    assert parity(P[:2]) == P[0] * P[1] + (1 - P[0]) * (1 - P[1])
    assert len({P[0] * P[1], P[1] * parity(P[:2])}) == 1


def test_long_products_stay_products_and_are_proved():
    state = gs.states.chain(1000)
    every = state.projectors()
    assert product(1 - p for p in every).mean() == Fraction(1, 2**1000)
    windows = first_failure(every, 3).claim.right
    prove(product(every) >= windows)
    with pytest.raises(FalseClaimError) as refusal:
        prove(product(every) >= windows + every[700] * (1 - every[701]) / 1000)
    assert refusal.value.syndrome == (701,)


def test_the_papers_overlapping_bound_follows_from_its_observation():
    a, b, c = P[0] * P[1], P[2], P[3] * P[4]
    proof = observation([b], [a, b * c]) + (a * b + b * c - b)
    assert proof.claim.left == a * b * c
    assert proof.claim.right == common_divisor([a * b, b * c]).claim.right


def test_irrational_and_symbolic_coefficients():
    prove(sympy.sqrt(2) * P[0] >= Fraction(1414, 1000) * P[0] * P[1])
    with pytest.raises(FalseClaimError):
        prove(sympy.sqrt(2) * P[0] >= Fraction(1415, 1000) * P[0] * P[1])
    positive, free = sympy.Symbol("s", positive=True), sympy.Symbol("t")
    assert (union_bound(P) * positive).claim.left.value() == positive
    with pytest.raises(gs.GenstabError, match="depends on t"):
        prove(free * P[0] >= 0)
    with pytest.raises(gs.GenstabError, match="can be negative"):
        union_bound(P) * free


@pytest.mark.parametrize(
    "slip, error",
    [
        (lambda: bool(P[0] >= P[1]), TypeError),
        (lambda: P[0] > P[1], TypeError),
        (lambda: gs.Witness(product(P) >= P[0]), TypeError),
        (lambda: gs.Witness(product(P)), TypeError),
        (lambda: Proof(product(P) >= P[0]), TypeError),
        (lambda: union_bound(P) + (P[0] >= 0), TypeError),
        (lambda: union_bound(P) - union_bound(P), TypeError),
        (lambda: gs.Witness(union_bound(P[:5])), gs.GenstabError),
        (lambda: P[0] * gs.states.ring(6).projectors()[0], gs.GenstabError),
        (lambda: union_bound([P[0], gs.states.ring(6).projectors()[0]]), gs.GenstabError),
        (lambda: union_bound(P) * -1, gs.GenstabError),
        (lambda: union_bound(P) * (P[0] - P[1]), gs.GenstabError),
        (lambda: union_bound([2 * P[0], P[1]]), gs.GenstabError),
        (lambda: union_bound(P).then(union_bound(P)), gs.GenstabError),
        (lambda: first_failure(P[:2], [[1], [0]]), gs.GenstabError),
        (lambda: first_failure(P[:2], [[], [-1]]), gs.GenstabError),
        (lambda: common_divisor([P[0] * P[1], P[2]], P[1]), gs.GenstabError),
    ],
)
def test_slips_are_rejected(slip, error):
    with pytest.raises(error):
        slip()


@pytest.mark.slow
def test_interwoven_terms_are_refused():
    every = gs.states.cluster(60).projectors()
    tangle = sum(parity(pair) for pair in itertools.combinations(every, 2))
    with pytest.raises(gs.LimitError, match="interwoven"):
        prove(tangle >= 0)


@pytest.mark.slow
def test_mypy_rejects_the_same_slips(tmp_path):
    pytest.importorskip("mypy")
    slips = [
        "gs.Witness(claim)",
        "gs.Witness(P[0])",
        "prove(P[0])",
        "proof + claim",
        "claim + P[0]",
    ]
    header = [
        "import genstab as gs",
        "from genstab.witnesses import prove",
        "P = gs.states.chain(4).projectors()",
        "claim = P[0] >= 0",
        "proof = prove(claim)",
        "gs.Witness(2 * proof + proof)",
    ]
    (tmp_path / "slips.py").write_text("\n".join(header + slips))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "slips.py")]
    output = subprocess.run(command, capture_output=True, text=True).stdout
    flagged = {int(line.split(":")[1]) for line in output.splitlines() if ": error:" in line}
    assert flagged == set(range(len(header) + 1, len(header) + len(slips) + 1))
