"""Costs for each syndrome, against dense matrices and a search over product states."""

import itertools
import json
from fractions import Fraction
from pathlib import Path

import attrs
import cirq
import numpy as np
import pytest
import reference

import genstab as gs
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs._saving import from_record, to_record
from genstab.designs.syndromes._least import least_costs
from genstab.designs.syndromes._search import design, measured
from genstab.designs.syndromes._witness import SyndromeWitness
from genstab.measurement._schedule import Schedule
from genstab.numerics._biseparable import lowest_product


@pytest.fixture(scope="module")
def found():
    return design(gs.states.chain(20), noise="depolarize:0.024")


def random_gate(rng):
    return [
        cirq.SWAP ** rng.uniform(0.25, 0.75),
        cirq.FSimGate(*rng.uniform(0.3, 1.2, 2)),
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=int(rng.integers(1000)))),
    ][rng.integers(3)]


def check_random_state(seed, size, layout):
    rng = np.random.default_rng(seed)
    state = layout(size, lambda u, v: random_gate(rng))
    noise = gs.Noise(["depolarize", "readout", "white"][seed % 3], rng.uniform(0.005, 0.05))
    settings = list(map("".join, itertools.product("XYZ", repeat=size)))
    witness = measured(state, Schedule(state, settings, [1] * len(settings)), noise=noise)
    matrix = reference.matrix(witness.terms())
    lowest = lowest_product(matrix, starts=3, rounds=12 if size > 6 else 30, seed=seed).value
    assert lowest >= 0
    if layout is gs.states.chain:
        assert lowest < 0.05
    mean = np.vdot(matrix, reference.noisy(reference.target(state), noise)).real
    assert witness.expectation(noise) == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_no_product_state_breaks_the_costs_for_random_gates(seed):
    check_random_state(seed, 6, gs.states.chain)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "layout"), [(8, gs.states.chain), (6, gs.states.ring)])
def test_nor_on_longer_chains_and_rings(size, layout):
    check_random_state(2, size, layout)


def test_gme_is_shown_below_alpha(found):
    # Twice the runs of failing singlets, and 2/3 for neighbours that fail alike, have this mean.
    assert 1 + found.expectation("depolarize:0.024") == pytest.approx(0.901, abs=2e-3)
    assert found.num_settings <= 132
    assert found.alpha is None


@pytest.mark.slow
@pytest.mark.parametrize(("most", "noise"), [(None, "depolarize:0.024"), (27, "depolarize:0.019")])
def test_runs_certify_past_the_default_witness(most, noise):
    state = gs.states.chain(20)
    assert gs.optimize(state, most).expectation(noise) > 0
    plan = gs.plan(design(state, max_settings=most, noise=noise), 10**6, noise=noise)
    assert len(plan.settings) <= (most or 256)
    assert gs.analyze(plan, gs.run(plan, noise=noise, seed=0)).certified


def test_the_default_comes_back_where_costs_gain_nothing():
    for state in gs.states.cluster(7), gs.states.chain(8, cirq.SWAP**0):
        assert design(state, noise="depolarize:0.01") == gs.optimize(state, noise="depolarize:0.01")
    assert isinstance(design(gs.states.chain(8), time_limit=0), gs.Witness)
    assert isinstance(design(gs.states.chain(8), max_settings=27, noise="white:0"), gs.Witness)
    assert isinstance(design(gs.states.ghz(10), max_settings=2), gs.Witness)


@pytest.mark.slow
def test_a_long_chain_shares_the_proofs_of_equal_segments():
    record = to_record(design(gs.states.chain(260)))
    assert len(record["windows"]) == 259
    assert len(record["cases"]) < 12 and len(record["roots"]) < 30


def test_the_plans_settings_lead_to_the_same_costs(found):
    schedule = Schedule(found.state, found.settings, [1] * found.num_settings)
    again = measured(found.state, schedule)
    assert again.expectation("depolarize:0.024") == pytest.approx(-0.099, abs=3e-3)
    assert measured(found.state, Schedule(found.state, ["X" * 20, "Z" * 20], [1, 1])) is None


@pytest.mark.parametrize("seed", range(5))
def test_least_costs_match_a_list_of_all_syndromes(seed):
    rng = np.random.default_rng(seed)
    P = gs.states.chain(8).projectors()

    def check():
        return gs.witnesses.parity(P[int(i)] for i in rng.choice(7, rng.integers(1, 4), False))

    cost = sum(int(rng.integers(-9, 9)) * check() * (1 - check()) for _ in range(6)) / 7 + 1
    window = tuple(rng.permutation(8)[:3].tolist())
    least = np.full(8, np.inf)
    for failed in itertools.product([0, 1], repeat=8):
        mask = sum(failed[g] << bit for bit, g in enumerate(window))
        least[mask] = min(least[mask], cost.value(np.flatnonzero(failed).tolist()))
    assert least_costs(cost, [window])[window] == pytest.approx(least, abs=1e-12)


def test_a_record_is_small_and_comes_back_the_same(found):
    text = json.dumps(to_record(found))
    again = from_record(SyndromeWitness, found.state, json.loads(text))
    assert len(text) < 60_000
    assert isinstance(again, SyndromeWitness)
    assert again.expression == found.expression
    assert list(again.settings) == list(found.settings)


def test_a_saved_sample_opens_and_is_checked_again():
    witness = gs.io.load(Path(__file__).parents[1] / "io/samples/v2/syndrome_costs.json")
    assert isinstance(witness, SyndromeWitness)
    assert witness.expectation("depolarize:0.04") < 0 < witness.expectation("depolarize:0.07")


def halved(root):
    return array_to_record(array_from_record(root) / 2)


@pytest.mark.parametrize(
    ("key", "edit"),
    [
        ("threshold", lambda _: [101, 100]),
        ("threshold", lambda _: [-1, 1]),
        ("threshold", lambda _: [1, 0]),
        ("cost", lambda cost: {"terms": cost["terms"][:-1]}),
        ("order", lambda order: order[::-1]),
        ("order", lambda order: [0, *order[:-1]]),
        ("windows", lambda windows: windows[:-1]),
        ("windows", lambda windows: [*windows[:9], windows[2], *windows[10:]]),
        ("windows", lambda windows: [[0, 1, 1], *windows[1:]]),
        ("windows", lambda windows: [[0, 0.5], *windows[1:]]),
        ("cases", lambda rows: [row[:-1] for row in rows]),
        ("cases", lambda rows: [[[kept, -1] for kept, _ in row] for row in rows]),
        ("cases", lambda rows: [[[0, root] for _, root in row] for row in rows]),
        ("roots", lambda roots: list(map(halved, roots))),
        ("roots", lambda _: []),
        ("settings", lambda _: ["XX"]),
        ("settings", lambda _: None),
    ],
)
def test_an_edited_record_is_refused(found, key, edit):
    record = to_record(found)
    with pytest.raises(gs.GenstabError):
        from_record(SyndromeWitness, found.state, {**record, key: edit(record[key])})


def test_a_certificate_does_not_carry_over_to_a_weaker_gate(found):
    gates = {(q, q + 1): cirq.SWAP ** (0.4 if q == 11 else 0.5) for q in range(1, 19, 2)}
    with pytest.raises(gs.GenstabError, match="is not proved"):
        from_record(SyndromeWitness, gs.states.chain(20, gates), to_record(found))


def test_a_wish_does_not_raise_the_threshold(found):
    certificate = found._certificate
    assert attrs.evolve(certificate, wanted=Fraction(2)).threshold == found.threshold <= 1


def test_it_prints_in_the_projectors(found):
    assert "XX[1]" in str(found)
    assert found.latex().startswith(r"\mathcal{W} = ") and "P_{XX}^{(1)}" in found.latex()
    assert f"<H> >= {found.threshold} on every biseparable state" in found.derivation()
