"""Tests with global axes, against dense matrices and a search over product states."""

import functools
import json
from pathlib import Path

import cirq
import numpy as np
import pytest
import reference

import genstab as gs
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs._saving import from_record, to_record
from genstab.designs.global_axes._search import design, measured
from genstab.designs.global_axes._tests import GlobalAxisTests
from genstab.measurement._schedule import Schedule
from genstab.numerics._biseparable import lowest_product

NOISE = "depolarize:0.005"


@pytest.fixture(scope="module")
def tests():
    return design(gs.states.chain(10), noise=NOISE)


def matrix_on(qubits, cost):
    """The cost on these qubits, from the projectors of each outcome."""
    total = 0
    for part in cost.parts:
        axes = dict(zip(part.qubits.tolist(), part.axes, strict=True))
        for outcome, value in enumerate(part.values):
            signs = {q: (-1) ** (outcome >> len(axes) - 1 - k & 1) for k, q in enumerate(axes)}
            factors = (
                reference.matrix({"I": 1, **dict(zip("XYZ", signs[q] * axes[q], strict=True))}) / 2
                if q in axes
                else np.eye(2)
                for q in qubits
            )
            total = total + value * functools.reduce(np.kron, factors)
    return total


def check(tests, noise):
    state = tests.state
    criteria = tests._criteria_(Schedule(state, tests.settings, [1] * tests.num_settings))
    rho = reference.noisy(reference.target(state), noise).reshape([2] * (2 * state.num_qubits))
    for criterion, lead in zip(criteria, tests._expected_margins_(noise), strict=True):
        matrix = matrix_on(criterion.core, criterion.cost)
        side = [criterion.core.index(qubit) for qubit in criterion.side]
        assert lowest_product(matrix, [side], starts=4, rounds=20).value >= criterion.floor
        marginal = cirq.partial_trace(rho, criterion.core).reshape(matrix.shape)
        assert criterion.floor - np.vdot(matrix, marginal).real == pytest.approx(lead, abs=1e-3)
    # Every cut of the whole state is one that some criterion rules out.
    for mask in range(1, 1 << state.num_qubits - 1):
        assert any(
            {q for q in c.core if mask >> q & 1} in ({*c.side}, {*c.core} - {*c.side})
            for c in criteria
        )


def test_no_product_state_passes_for_random_gates():
    rng = np.random.default_rng(0)
    gates = {(q, q + 1): cirq.FSimGate(*rng.uniform(0.7, 1.3, 2)) for q in (1, 3)}
    noise = gs.Noise.readout(0.01)
    check(design(gs.states.chain(6, gates), noise=noise), noise)


def test_nor_for_axes_at_random():
    gate = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=3))
    state, noise = gs.states.chain(4, gate), gs.Noise.depolarize(0.01)
    axes = np.random.default_rng(1).normal(size=(5, 3))
    settings = [[axis / np.linalg.norm(axis)] * 4 for axis in axes]
    check(measured(state, Schedule(state, settings, [1, 2, 3, 4, 5]), noise=noise), noise)


@pytest.mark.slow
@pytest.mark.parametrize("state", [gs.states.grid(2, 4), gs.states.ring(8)], ids=str)
def test_nor_on_grids_and_rings(state):
    check(design(state), gs.Noise.parse(NOISE))


def test_three_settings_show_full_inseparability(tests):
    assert tests.settings == ("X" * 10, "Y" * 10, "Z" * 10)
    plan = gs.plan(tests, 50_000)
    report = gs.analyze(plan, gs.run(plan, noise=NOISE, seed=0))
    assert report.fully_inseparable and not report.certified


@pytest.mark.slow
def test_two_settings_do_as_well():
    plan = gs.plan(design(gs.states.chain(10), max_settings=2, noise=NOISE), 200_000)
    assert len(plan.settings) == 2
    assert gs.analyze(plan, gs.run(plan, noise=NOISE, seed=0)).fully_inseparable


@pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")
def test_a_chain_with_a_gate_missing_does_not_pass(tests):
    broken = gs.states.chain(10, {(q, q + 1): cirq.SWAP ** (0.5 * (q != 5)) for q in (1, 3, 5, 7)})
    rng, counts = np.random.default_rng(0), {}
    for letter, turn in zip("XYZ", (cirq.H, cirq.X**0.5, cirq.I), strict=True):
        circuit = broken.circuit + cirq.Moment(turn.on_each(cirq.LineQubit.range(10)))
        drawn = rng.multinomial(20_000, np.abs(reference.vector(circuit, 10)) ** 2)
        counts[letter * 10] = {f"{k:010b}": int(n) for k, n in enumerate(drawn) if n}
    assert not gs.analyze(tests, gs.Counts.from_dict(counts)).fully_inseparable


def test_a_long_chain_needs_no_more_scores(tests):
    longer = design(gs.states.chain(60), noise=NOISE)
    assert len(longer.parts) == 1
    assert len(to_record(longer)["scores"]) == len(to_record(tests)["scores"])


def test_global_axes_are_found_among_other_settings():
    state = gs.states.chain(6)
    settings = ["XYZXYZ", "X" * 6, [[0, -1, 0]] * 6, "Z" * 6, "ZZZZZI"]
    found = measured(state, Schedule(state, settings, [9] * 5))
    assert found.settings == ("X" * 6, "Y" * 6, "Z" * 6) and len(found.parts) == 1
    assert measured(state, Schedule(state, settings, [9, 9, 0, 0, 9])) is None


def test_refusals_name_their_cause():
    with pytest.raises(gs.GenstabError, match="at least 2"):
        design(gs.states.chain(6), max_settings=1)
    with pytest.raises(gs.GenstabError, match="product"):
        design(gs.states.chain(6, cirq.SWAP**0))
    with pytest.raises(gs.GenstabError, match="longer time limit"):
        design(gs.states.chain(6), time_limit=0)


def test_a_record_comes_back_the_same(tests):
    again = from_record(GlobalAxisTests, tests.state, json.loads(json.dumps(to_record(tests))))
    assert gs.plan(again, 100).fingerprint == gs.plan(tests, 100).fingerprint


def test_a_saved_sample_opens_and_is_checked_again():
    tests = gs.io.load(Path(__file__).parents[1] / "io/samples/v2/global_axes.json")
    check(tests, gs.Noise.parse(NOISE))


def test_gaps_are_named_and_never_claimed():
    gates = {(q, q + 1): cirq.SWAP ** (0.5 * (q != 3)) for q in (1, 3, 5)}
    state = gs.states.chain(8, gates)
    found = measured(state, Schedule(state, [letter * 8 for letter in "XYZ"], [9] * 3))
    assert found.parts == ((0, 1, 2, 3), (4, 5, 6, 7))
    assert "{0–3} or {4–7}" in found._notes_()[0]
    plan = gs.plan(found, 9000)
    assert not gs.analyze(plan, gs.run(plan, seed=0)).fully_inseparable


def edit_cut(**changes):
    def edit(record):
        cut = record["scores"][0]["cuts"][0]
        cut.update({key: change(cut[key]) for key, change in changes.items()})

    return edit


@pytest.mark.parametrize(
    "edit",
    [
        edit_cut(side=lambda _: []),
        edit_cut(side=lambda _: [0, 0]),
        edit_cut(side=lambda _: [9]),
        edit_cut(root=lambda root: array_to_record(0 * array_from_record(root))),
        edit_cut(values=lambda values: array_to_record(array_from_record(values)[:2])),
        lambda record: record.update(axes=array_to_record(2 * np.eye(3))),
        lambda record: record.update(windows=[]),
        lambda record: record["windows"][0].__setitem__(1, record["windows"][0][2]),
        lambda record: record["windows"][0].__setitem__(1, 10),
        lambda record: record.pop("scores"),
    ],
)
def test_an_edited_record_is_refused(tests, edit):
    edit(record := to_record(tests))
    with pytest.raises(gs.GenstabError):
        from_record(GlobalAxisTests, tests.state, record)
