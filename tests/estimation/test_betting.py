import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from genstab import LimitError
from genstab.verdict.estimation import _betting
from genstab.verdict.estimation._betting import Forecast, weigh


def coins(heads, shots, guess, rough=False, scale=None):
    """The evidence on the mean chance of heads over several coins."""
    heads, shots = np.array(heads), np.array(shots)
    high = (np.ones(len(shots)) if scale is None else np.array(scale)) / shots / len(shots)
    forecast = Forecast(shots, 0 * high, high, guess * high, 0.1 * high**2, rough)
    scores, repeats = np.r_[high, 0 * high], np.r_[heads, shots - heads]
    setting, seen = np.tile(np.arange(len(shots)), 2), repeats > 0
    return weigh(0.0, scores[seen], repeats[seen], setting[seen], forecast)


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize("shots", [(1, 1, 1), (2, 5), (1, 30), (120,)])
def test_the_capital_has_mean_at_most_one_summed_over_every_outcome(shots, rough):
    outcomes = np.array(list(itertools.product(*(range(n + 1) for n in shots))))
    evidence = [coins(heads, shots, 0.85, rough) for heads in outcomes]
    for chances in itertools.product([0.02, 0.5, 0.85, 0.99], repeat=len(shots)):
        weights = stats.binom.pmf(outcomes, shots, chances).prod(axis=1)
        truth = np.mean(chances)
        capital = [math.exp(e._log_capital(e.estimate - truth)) for e in evidence]
        assert weights @ capital <= 1 + 1e-9
        assert weights @ [e.lower_bound(0.2) > truth for e in evidence] <= 0.2


def test_the_running_surprise_is_the_average_over_all_orders():
    scores, guess, w = np.array([0.3, -1.0, 2.0, 2.0, 0.7]), 0.4, _betting._GUESS_WEIGHT
    by_order = [
        sum((x - (w * guess + sum(order[:k])) / (w + k)) ** 2 for k, x in enumerate(order))
        for order in itertools.permutations(scores)
    ]
    closed = _betting._running_surprise(5.0, scores.mean() - guess, scores.var(ddof=1))
    assert closed == pytest.approx(np.mean(by_order))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(1, 10**9), st.floats(0, 1)), min_size=1, max_size=4),
    st.floats(1e-9, 0.9),
    st.booleans(),
)
def test_the_bound_and_the_p_value_agree(design, level, rough):
    evidence = coins([int(n * p) for n, p in design], [n for n, _ in design], 0.85, rough)
    lower = evidence.lower_bound(level)
    assert lower < evidence.estimate
    assert evidence.p_value(lower - 1e-9) < level < evidence.p_value(lower + 1e-9)
    assert evidence.p_value(evidence.estimate) == 1


@pytest.mark.parametrize("chance", [0.5, 0.85, 0.97])
def test_many_shots_cost_under_three_times_the_gaussian_rule_whatever_the_guess(chance):
    evidence = coins([int(20_000 * chance)] * 3, [20_000] * 3, 0.85)
    assert evidence.standard_error == pytest.approx(math.sqrt(chance * (1 - chance) / 60_000), 0.01)
    gap = evidence.estimate - evidence.lower_bound(0.01)
    assert 1 < (gap / (2.326 * evidence.standard_error)) ** 2 < 3


def test_shots_without_spread_are_not_taken_for_certainty():
    exact = 0.01 ** (1 / 40)  # Clopper and Pearson: no valid bound is higher
    assert 0.8 < coins([40], [40], 0.85).lower_bound(0.01) < exact


def test_single_shots_do_not_understate_the_error():
    rng, chances = np.random.default_rng(0), np.linspace(0.4, 0.95, 50)
    runs = [coins(rng.random(50) < chances, [1] * 50, 0.85) for _ in range(100)]
    truth = math.sqrt((chances * (1 - chances)).sum()) / 50
    assert truth < np.mean([run.standard_error for run in runs]) < 1.3 * truth


def test_a_range_past_the_floats_is_refused():
    forecast = Forecast(*np.array([[5], [-1e200], [1e200], [0], [1]]), True)
    with pytest.raises(LimitError, match="too large to undo"):
        weigh(0.0, np.ones(1), np.full(1, 5), np.zeros(1, int), forecast)
