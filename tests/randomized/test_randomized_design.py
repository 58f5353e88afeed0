"""Randomized scores as a kind of witness: its bounds, forecasts, files and limits."""

import copy
import functools
import json
import pickle

import cirq
import numpy as np
import pytest
from scipy import linalg

import genstab as gs
from genstab.designs import RandomizedBound, Schedule
from genstab.designs._saving import from_record, to_record
from genstab.designs.randomized import _design
from genstab.designs.randomized._search import design, looks_random, measured
from genstab.designs.randomized._settings import by_correlations
from genstab.verdict.criteria._dense import matrix_of

pytestmark = pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")


def generic(size, seed=0):
    vector = np.random.default_rng(seed).standard_normal(2 << size).view(complex)
    return gs.State.from_vector(vector / np.linalg.norm(vector))


@functools.cache
def small():
    return design(generic(5), max_settings=40)


def random_schedule(state, count, shots):
    axes = np.random.default_rng(2).standard_normal((count, state.num_qubits, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    return Schedule(state, [tuple(map(tuple, setting)) for setting in axes.tolist()], shots)


@pytest.mark.parametrize(
    "make",
    [
        small,
        lambda: design(gs.states.w(2)),
        lambda: design(gs.states.ghz(6), max_settings=30, noise=gs.Noise.white(0.2), shots=500),
        lambda: measured(s := gs.states.chain(4), random_schedule(s, 30, [1, 900, 20] * 10)),
    ],
)
def test_the_fidelity_lies_between_the_two_bounds_on_every_state(make):
    found = make()
    [criterion], target = found.criteria(), found.state.vector()
    assert criterion.floor == 1 - found.alpha.threshold
    identity, projector = np.eye(len(target)), np.outer(target, target.conj())
    below, (offset, scale) = identity - matrix_of(criterion.cost), criterion.fidelity_range
    error = criterion.cost.table.error
    assert np.linalg.eigvalsh(projector - below)[0] >= -error
    assert np.linalg.eigvalsh(offset * identity + scale * below - projector)[0] >= -error
    # Nor is either loose: the target reaches both, and some state beside it nearly the lower.
    assert np.vdot(target, below @ target).real > 0.99
    assert offset + scale < 1.01
    assert np.linalg.eigvalsh(below)[-2] > -0.02


def test_the_listed_terms_are_below_the_projector():
    found = design(generic(3), max_settings=15)
    terms, target = found._terms_()["terms"], found.state.vector()
    matrix = sum(c * cirq.unitary(cirq.DensePauliString(string)) for string, c in terms.items())
    assert np.linalg.eigvalsh(np.outer(target, target.conj()) - matrix)[0] >= 0
    assert np.vdot(target, matrix @ target).real > 0.99


def test_the_top_eigenvector_beside_the_target_shows_no_fidelity():
    found = small()
    beside = linalg.null_space(found.state.vector().conj()[None])
    cost = beside.conj().T @ matrix_of(found.criteria()[0].cost) @ beside
    rival = gs.State.from_vector(beside @ np.linalg.eigh(cost)[1][:, 0])
    rng, arrays = np.random.default_rng(0), []
    for setting in found.settings:
        turns = {"X": cirq.H, "Y": cirq.rx(np.pi / 2), "Z": cirq.I}
        turned = (
            functools.reduce(np.kron, [cirq.unitary(turns[c]) for c in setting]) @ rival.vector()
        )
        tally = rng.multinomial(10**6, np.abs(turned) ** 2)
        arrays.append((setting, {f"{x:05b}": int(n) for x, n in enumerate(tally)}))
    report = gs.analyze(found, gs.Counts.from_dict(arrays, symmetrised=True))
    assert -0.02 < report.lower_confidence_bound <= 0 <= report.upper_confidence_bound
    assert not report.certified


def test_a_run_matches_its_forecast_and_brackets_the_true_fidelity():
    found, noise = small(), gs.Noise.depolarize(0.02) + gs.Noise.white(0.03)
    qubits, target = found.state.qubits, found.state.vector()
    circuit = cirq.Circuit(cirq.depolarize(0.02).on_each(qubits))
    rho = cirq.final_density_matrix(circuit, initial_state=target, dtype=np.complex128)
    rho = 0.97 * rho + 0.03 * np.eye(32) / 32
    [criterion] = found.criteria()
    cost = np.trace(rho @ matrix_of(criterion.cost)).real
    assert found._expected_margins_(noise) == pytest.approx([criterion.floor - cost], abs=1e-5)
    plan = gs.plan(found, 40_000, noise=noise)
    report = gs.analyze(plan, gs.run(plan, noise=noise, seed=1))
    assert report.fidelity_bound == pytest.approx(1 - cost, abs=4 * report.standard_error)
    variances = found._scored.moments(noise)[:, 1]
    assert report.standard_error == pytest.approx((variances / plan.shots).sum() ** 0.5, rel=0.05)
    fidelity = np.vdot(target, rho @ target).real
    assert report.lower_confidence_bound < fidelity < report.upper_confidence_bound


def test_a_verdict_checks_the_certificate_once_and_a_run_never(monkeypatch):
    calls, real = [], _design.check
    monkeypatch.setattr(_design, "check", lambda *arguments: calls.append(real(*arguments)))
    small().criteria()[0].floor  # noqa: B018
    calls.clear()
    plan = gs.plan(pickle.loads(pickle.dumps(small())), 2000, noise="white:0.1")
    counts = gs.run(plan, seed=1)
    assert str(plan) and plan.fingerprint and not calls
    gs.analyze(plan, counts)
    gs.analyze(plan, counts, alpha=0.9)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("part", "key", "change"),
    [
        ("spectrum", "high", lambda x: x - 0.02),
        ("spectrum", "high", lambda x: 1.5),
        ("spectrum", "low", lambda x: x + 0.02),
        ("spectrum", "residual", lambda x: 0),
        ("scores", "factor", lambda x: 1.01 * x),
        ("scores", "factor", lambda x: 1e300),
        ("scores", "gain", lambda x: 1),
        ("scores", "rival_factors", lambda x: [*x, 1.0]),
        ("scores", "correction", lambda x: None),
    ],
)
def test_an_edited_file_gives_no_verdict(part, key, change):
    found = small()
    record = json.loads(json.dumps(to_record(found)))
    counts = gs.run(gs.plan(found, 400), seed=1)
    again = from_record(RandomizedBound, found.state, copy.deepcopy(record))
    assert again == found and again.criteria()[0].floor > 0
    record[part][key] = change(record[part][key])
    with pytest.raises(gs.GenstabError, match=r"design (it|them) again"):
        gs.analyze(from_record(RandomizedBound, found.state, record), counts)


def test_scores_for_another_state_fail_and_get_no_second_try(monkeypatch):
    misplaced = from_record(RandomizedBound, generic(5, seed=1), to_record(small()))
    for _ in range(2):
        with pytest.raises(gs.GenstabError, match="design them again"):
            misplaced.operator()
        monkeypatch.setattr(_design, "check", lambda *arguments: None)


def test_settings_by_correlations_follow_the_squared_means():
    target = gs.states.ghz(6).vector()
    letters = by_correlations(target, 400, np.random.default_rng(0))
    across = letters[(letters < 2).all(axis=1)]
    # Half of the weight is on strings of X and an even number of Y. Even draws would give 9 %.
    assert 160 < len(across) < 250
    assert (across.sum(axis=1) % 2 == 0).mean() > 0.97


def test_rivals_and_the_noise_improve_the_bound():
    state, noise = gs.states.grid(2, 4), gs.Noise.depolarize(0.025)
    plain, fitted = (design(state, max_settings=50, noise=noise, time_limit=t) for t in (0, None))
    assert not plain._scored.scores.rivals
    assert fitted.expectation(noise) < plain.expectation(noise) - 0.01


def test_a_seed_repeats_a_design():
    one, same, other = (design(gs.states.w(4), max_settings=20, seed=seed) for seed in (1, 1, 2))
    assert one == same and one.settings != other.settings
    assert list(one.settings) != sorted(one.settings)


def test_only_varied_settings_look_random():
    state = gs.states.chain(12)
    patterns = [(a + b + c) * 4 for a in "XYZ" for b in "XYZ" for c in "XYZ"]
    assert not looks_random(Schedule(state, patterns, [100] * 27))
    assert looks_random(random_schedule(state, 27, [100] * 27))


def test_settings_that_miss_the_target_bound_nothing():
    state = gs.states.ghz(4)
    assert measured(state, Schedule(state, ["ZZZZ", "ZZZX", "XXXI"], [100] * 3)) is None


def test_what_is_too_large_or_malformed_is_refused_at_once():
    with pytest.raises(gs.GenstabError, match="the seed is -1"):
        design(gs.states.w(3), seed=-1)
    with pytest.raises(gs.GenstabError, match="give a whole number"):
        design(gs.states.w(3), max_settings=20.5)
    with pytest.raises(gs.LimitError, match="21 qubits are past their limit of 20"):
        design(gs.states.ghz(21))
    with pytest.raises(gs.LimitError, match="allow more time"):
        design(gs.states.chain(20), time_limit=2)


@pytest.mark.slow
def test_a_generic_state_of_twelve_qubits_is_certified():
    report = gs.certify(
        generic(12), method="randomized", noise="depolarize:0.03", shots=200_000, seed=1
    )
    assert report.certified and report.fidelity_bound > 0.63


@pytest.mark.slow
def test_classical_shadows_are_judged_by_default():
    state, rng = generic(7), np.random.default_rng(3)
    settings = sorted({"".join(row) for row in rng.choice(list("XYZ"), (3000, 7))})
    plan = gs.Plan(design(state, max_settings=30), settings, [1] * len(settings))
    report = gs.analyze(state, gs.run(plan, noise="white:0.02", seed=1))
    assert report.certified and report.num_settings > 1500
