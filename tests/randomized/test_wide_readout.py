"""The allowance for unequal readout in wide tables, against the exact unbiased scores."""

import functools

import numpy as np
import pytest

import genstab as gs
from genstab.algebra._rotations import Rotations
from genstab.designs import Schedule
from genstab.designs.randomized._search import measured
from genstab.verdict.criteria._observable import Lookup, Observable
from genstab.verdict.estimation._betting import Bias, Forecast, weigh
from genstab.verdict.estimation._estimator import Estimator
from genstab.verdict.estimation._readout import Readout
from genstab.verdict.estimation._shots import Shots
from genstab.verdict.estimation._whole_tables import WholeTables

pytestmark = pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")
SIZE = 5
BITS = np.arange(1 << SIZE)[:, None] >> np.arange(SIZE)[::-1] & 1


def random_axes(rng, count, size):
    axes = rng.standard_normal((count, size, 3))
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def at(numbers):
    """Takes a table to its values where qubit q's outcomes count as numbers[q]."""
    return functools.reduce(np.kron, [np.column_stack([1 + v, 1 - v]) / 2 for v in numbers])


def slope(qubit):
    halves = np.array([[0.5, -0.5], [0.5, -0.5]])
    return functools.reduce(np.kron, [halves if q == qubit else np.eye(2) for q in range(SIZE)])


@pytest.mark.parametrize("case", ["steady", "any", "one channel", "halves"])
@pytest.mark.parametrize("seed", range(4))
def test_the_unbiased_scores_are_within_the_radii_and_their_sum_within_the_bias(case, seed):
    rng, each = np.random.default_rng(seed), 12
    axes = random_axes(rng, 3, SIZE)
    # Tables with one peak, or of the full parity, leave the most to the higher orders.
    tables = [np.eye(1 << SIZE)[0], (-1.0) ** BITS.sum(axis=1), rng.standard_normal(1 << SIZE)]
    reversal = rng.choice([1, -1], (SIZE, 1))
    parts = tuple(
        Lookup(np.arange(SIZE), a * reversal, t) for a, t in zip(axes, tables, strict=True)
    )
    outcomes = np.sort([rng.choice(1 << SIZE, each, replace=False) for _ in axes])
    counts = gs.Counts.from_arrays(
        [(a.tolist(), BITS[x]) for a, x in zip(axes, outcomes, strict=True)]
    )
    schedule = Schedule(gs.states.ghz(SIZE), counts.settings, counts.shots)
    whole = WholeTables.of(Estimator(Observable.of_parts(SIZE, parts), schedule))
    limits, plain = rng.uniform(0.05, 0.2, SIZE), np.tile([1.0, -1.0], (SIZE, 1))
    gains = rng.uniform(0.8, 1.3, (SIZE, 1)) * (plain - 0.05)
    readout = {
        "steady": Readout(gains, limits, steady=np.ones(SIZE, dtype=bool)),
        "any": Readout(gains, limits),
        "one channel": Readout(gains, limits, has_one_channel=True),
        "halves": Readout(gains, imbalance=limits),
    }[case]
    found = whole.uncertainty(shots := Shots.of(counts), readout, Bias(1.0))
    gained = [at(gains * reversal) @ table / each for table in tables]
    scores = np.concatenate([table[x] for table, x in zip(gained, outcomes, strict=True)])
    assert np.allclose(whole.scores(shots, gains), scores)
    half_gaps = (gains[:, 0] - gains[:, 1]) / 2
    for _ in range(3):
        common, exact = rng.choice([1, -1], SIZE) * limits, []
        for table, seen in zip(gained, outcomes, strict=True):
            varying = rng.choice([1, -1], (each, SIZE), p=[0.8, 0.2]) * common / half_gaps
            for shift, outcome in zip(varying, seen, strict=True):
                own = common / half_gaps if case == "steady" else shift
                values = at(plain - own[:, None]) @ table
                if case == "halves":
                    pooled = (at(plain + common[:, None]) + at(plain - common[:, None])) / 2
                    values = np.linalg.solve(pooled, table)
                if case == "one channel":
                    apart = own - varying.mean(axis=0)
                    values = values + sum(apart[q] * slope(q) @ values for q in range(SIZE))
                assert np.abs(values - table).max() <= found.growth * np.ptp(table)
                exact.append(values[outcome])
        assert (np.abs(exact - scores) <= found.radii + 1e-12).all()
        assert abs(sum(exact) - scores.sum()) <= found.bias.fixed


def test_bets_with_radii_cost_at_least_those_on_any_scores_within_them():
    rng = np.random.default_rng(0)
    scores, radii = rng.uniform(-0.5, 1, 200) / 200, rng.uniform(0, 0.4, 200) / 200
    one = np.ones(1)
    forecast = Forecast(200 * one, -one / 200, 2 * one / 200, 0 * one, one / 200**2, True, 1, False)
    rest = np.ones(200), np.zeros(200, dtype=int), forecast
    worst = weigh(0, scores, *rest, radii=radii)
    for moved in (radii, -radii, radii * np.sign(scores)):
        costs = weigh(0, scores + moved, *rest, radii=0 * radii).costs
        shared = min(len(costs), len(worst.costs))
        assert (costs[:shared] <= worst.costs[:shared] + 1e-12).all()


@functools.cache
def brought():
    state, rng = gs.states.grid(2, 4), np.random.default_rng(1)
    axes = random_axes(rng, 120, 8)
    settings = [tuple(map(tuple, setting)) for setting in axes.tolist()]
    return measured(state, Schedule(state, settings, [400] * 120), time_limit=0), axes


def misread(flips, errors, **provenance):
    found, axes = brought()
    rng, arrays = np.random.default_rng(2), []
    for setting, chances in zip(
        axes, Rotations(axes).probabilities(found.state.vector()), strict=True
    ):
        bits = rng.choice(256, (400, 1), p=chances) >> np.arange(8)[::-1] & 1
        flipped = np.arange(400)[:, None] % 2 * flips
        wrong = rng.random(bits.shape) < np.where(bits ^ flipped, errors[1], errors[0])
        arrays.append((setting.tolist(), bits ^ wrong))
    calibration = [[(int(20_000 * error), 20_000) for error in errors]] * 8
    return gs.analyze(found, gs.Counts.from_arrays(arrays, calibration=calibration, **provenance))


@pytest.mark.parametrize(
    ("flips", "stated"), [(0, {"symmetrised": False}), (1, {"symmetrised": "global"}), (0, {})]
)
def test_unequal_readout_costs_little_without_random_flips(flips, stated):
    report = misread(flips, (0.004, 0.016), **stated)
    assert report.certified and report.lower_confidence_bound > report.fidelity_bound - 0.08
    corrected = report.corrected
    assert corrected.fidelity_bound == pytest.approx(1, abs=4 * corrected.standard_error)
    assert (0.85 if stated else 0.72) < corrected.lower_confidence_bound < 1
