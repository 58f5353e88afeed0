"""Every shape of observable, with and without readout errors, against dense matrices."""

import functools

import attrs
import cirq
import numpy as np
import pytest
import reference

import genstab as gs
from genstab.algebra._settings import as_setting, bloch_vectors
from genstab.algebra._table import PauliTable
from genstab.measurement._schedule import Schedule
from genstab.verdict.criteria._observable import ByWeight, Draws, Lookup, Observable
from genstab.verdict.estimation import _filters, _parts
from genstab.verdict.estimation._draws import DrawScorer
from genstab.verdict.estimation._estimator import Estimator
from genstab.verdict.estimation._readout import Readout
from genstab.verdict.estimation._scorer import Scorer
from genstab.verdict.estimation._shots import Shots

SIZE = 5
STATE = gs.states.ghz(SIZE)
BITS = np.arange(2**SIZE)[:, None] >> np.arange(SIZE)[::-1] & 1


def confusion(errors):
    return functools.reduce(np.kron, [[[1 - a, b], [a, 1 - b]] for a, b in errors])


def example(shape, rng):
    """An observable, the one setting that it needs, and its value on each outcome of that."""
    axes = rng.normal(size=(SIZE, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    qubits, values = np.array([3, 0, 4]), rng.normal(size=8)
    keys = BITS[:, qubits] @ [4, 2, 1]
    if shape == "table":
        part, wanted = Lookup(qubits, axes[qubits], values), values[keys]
    elif shape == "rows":
        part = Lookup(qubits, axes[qubits], values[[1, 6]], BITS[[1, 6], 2:])
        wanted = values[keys] * np.isin(keys, [1, 6])
    elif shape == "weight":
        part, wanted = ByWeight(qubits, axes[qubits], values[:4]), values[BITS[:, qubits].sum(1)]
    elif shape == "rotated":
        observable = attrs.evolve(Observable.of_parts(SIZE, ()), rotated=((0.7, axes),))
        return observable, axes, 0.7 * (-1.0) ** BITS.sum(axis=1)
    else:
        table = PauliTable.from_strings({"IXIZI": 0.4, "IIIII": -1.5, "ZIIZY": 0.3})
        checks = PauliTable.from_strings({"ZXIII": 1, "ZIXZI": -1, "IXXIY": 1})
        passes = ((BITS @ (checks.dense() > 0).T) % 2 == [0, 1, 0]).all(axis=1)
        signs = (-1.0) ** (BITS @ (table.dense() > 0).T)
        wanted = signs[:, 0] * 0.4 + passes * (signs[:, 1:] @ [-1.5, 0.3])
        return Observable(0, table, (checks,), np.array([-1, 0, 0])), bloch_vectors("ZXXZY"), wanted
    return Observable.of_parts(SIZE, (part,)), axes, wanted


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", ["table", "rows", "weight", "rotated", "filter", "drawn filter"])
def test_gains_undo_unequal_errors_within_the_stated_range(shape, seed, monkeypatch):
    monkeypatch.setattr(_parts, "_MAX_DENSE_QUBITS", 2 if seed else 20)
    if shape == "drawn filter":
        monkeypatch.setattr(_filters, "_ALWAYS_EXACT", 0)
        monkeypatch.setattr(_filters, "_MAX_EXACT_WORK", 0)
    rng = np.random.default_rng(seed)
    observable, axes, values = example(shape, rng)
    rho = cirq.testing.random_density_matrix(2**SIZE, random_state=seed)
    wanted = reference.chances(rho, as_setting(axes)) @ values
    settings = [as_setting(axes * rng.choice([1, -1], (SIZE, 1))) for _ in range(3)]
    errors = rng.uniform(0, [0.03, 0.15], (SIZE, 2))
    exact = ([1, -1] - np.diff(errors)) / (1 - errors.sum(axis=1, keepdims=True))
    drawn = shape == "drawn filter"
    for gains, matrix in [(None, np.eye(2**SIZE)), (exact, confusion(errors))]:
        total = 3e4 if drawn else 1e10
        tallies = [np.rint(total * matrix @ reference.chances(rho, s)) for s in settings]
        counts = gs.Counts.from_dict(zip(settings, map(dict, map(enumerate, tallies)), strict=True))
        scorer = Scorer(observable, Schedule(STATE, counts.settings, counts.shots), 0)
        evidence = scorer.evidence(Shots.of(counts), Readout(gains))
        assert evidence.estimate == pytest.approx(wanted, abs=0.015 if drawn else 1e-7)
        (scores, _, kind), known = scorer.scores(Shots.of(counts), gains), scorer.forecast(gains)
        slack = 1e-9 * np.abs(scores).max()
        assert ((known.low[kind] - slack <= scores) & (scores <= known.high[kind] + slack)).all()


@pytest.mark.parametrize("shape", ["table", "weight", "rotated", "filter"])
def test_the_bias_of_every_pattern_of_flips_is_within_its_bounds(shape):
    rng = np.random.default_rng(1)
    observable, axes, values = example(shape, rng)
    chances = reference.chances(
        cirq.testing.random_density_matrix(32, random_state=1), as_setting(axes)
    )
    errors = rng.uniform(0, [0.02, 0.3], (SIZE, 2))
    imbalance = np.abs(np.diff(errors))[:, 0]
    flipped = (np.where(flips[:, None], errors[:, ::-1], errors) for flips in BITS)
    means = np.array([values @ confusion(rates) @ chances for rates in flipped])
    paired = (means + means[::-1]) / 2 - means.mean()
    estimator = Estimator(observable, Schedule(STATE, [as_setting(axes)], [100]))
    bias = Readout(imbalance=imbalance, sharing=100).bias(estimator)
    assert 0 < np.abs(paired).max() <= bias.shared
    assert paired.var() <= bias.variance < bias.spread * 2
    stakes = np.array([1, 30, 1000])
    assert (np.log(np.exp(np.outer(stakes, paired)).mean(axis=1)) <= bias.costs(stakes)).all()
    assert np.abs(means - means.mean()).max() <= Readout(offsets=imbalance).bias(estimator).fixed


@pytest.mark.parametrize(("draws", "shots"), [(8, 1000), (60, 3)])
def test_the_draw_is_the_unit_however_many_shots_it_has(draws, shots):
    """|00⟩ passes II and ZZ, and gives coin flips for XX and YY: its Bell fidelity is 1/2."""
    rng, bell = np.random.default_rng(0), gs.states.ghz(2)
    letters, signs = np.array([[0, 0], [3, 3], [1, 1], [2, 2]]), np.array([1, 1, 1, -1])
    evidence = []
    for _ in range(200):
        drawn = rng.integers(4, size=draws)
        taken = [["ZZ", "ZZ", "XX", "YY"][index] for index in drawn]
        bits = [rng.integers(2, size=(shots, 2)) * (setting != "ZZ") for setting in taken]
        counts = gs.Counts.from_arrays(zip(taken, bits, strict=True))
        terms = PauliTable.from_dense(letters[drawn], signs[drawn])
        cost = Draws(0, terms, np.array([counts.settings.index(s) for s in taken]))
        scorer = DrawScorer(cost, Schedule(bell, counts.settings, counts.shots), 1)
        evidence.append(scorer.evidence(Shots.of(counts)))
    assert np.mean([e.p_value(0.5) < 0.1 for e in evidence]) <= 0.1
    spread = np.std([e.estimate for e in evidence])
    assert np.mean([e.estimate for e in evidence]) == pytest.approx(0.5, abs=spread / 4)
    assert np.mean([e.standard_error for e in evidence]) == pytest.approx(spread, rel=0.2)
