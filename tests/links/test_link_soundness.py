"""No state that is separable between a link's qubits can pass it, whoever wrote the tables."""

import json
from pathlib import Path

import numpy as np
import pytest

import genstab as gs
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs._saving import from_record, to_record

SAMPLE = Path(__file__).parents[1] / "io/samples/v2/link_tests.json"


def least_product(matrix, side, rng):
    """The least mean over products across the cut, and its vector, by alternating eigenvectors."""
    size = len(matrix).bit_length() - 1
    order = [*side, *(q for q in range(size) if q not in side)]
    shape = (2 ** len(side), 2 ** (size - len(side)))
    cost = matrix.reshape([2] * 2 * size).transpose(*order, *np.add(order, size)).reshape(shape * 2)
    right = rng.normal(size=(shape[1], 2)) @ [1, 1j]
    for _ in range(15):
        left = np.linalg.eigh(np.einsum("abcd,b,d->ac", cost, right.conj(), right))[1][:, 0]
        values, vectors = np.linalg.eigh(np.einsum("abcd,a,c->bd", cost, left.conj(), left))
        right = vectors[:, 0]
    return values[0], np.outer(left, right).reshape([2] * size).transpose(np.argsort(order)).ravel()


def test_each_test_is_tight_on_every_cut_between_its_pair(dense, random_tests):
    rng = np.random.default_rng(0)
    assert any(link.conditions for link in random_tests._links)
    for criterion, matrix in dense.witnesses(random_tests):
        others = [q for q in range(5) if q not in criterion.core]
        for chosen in np.ndindex(2, 2, 2):
            side = [criterion.core[0], *np.compress(chosen, others)]
            assert criterion.floor - 1 <= least_product(matrix, side, rng)[0] < 0.01


@pytest.mark.parametrize(("depolarize", "white"), [(0.01, 0), (0.03, 0.1), (0, 0)])
def test_forecasts_are_the_means_on_the_noisy_target(dense, random_tests, depolarize, white):
    rho = dense.density(random_tests.state, depolarize, white)
    means = [np.trace(rho @ matrix).real for _, matrix in dense.witnesses(random_tests)]
    leads = random_tests._expected_margins_(gs.Noise.depolarize(depolarize) + gs.Noise.white(white))
    assert leads == pytest.approx(-np.array(means), abs=1e-5)


def test_the_tolerance_is_where_the_weakest_test_stops_passing(dense, random_tests):
    rho = dense.density(random_tests.state, white=random_tests.noise_tolerance)
    means = [np.trace(rho @ matrix).real for _, matrix in dense.witnesses(random_tests)]
    assert max(means) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("learn", [None, 0.5])
def test_a_product_on_the_threshold_is_seldom_called_inseparable(dense, learn):
    tests, rng = gs.optimize(dense.bricks(2, 1, 0), claim="inseparable"), np.random.default_rng(0)
    [(_, matrix)] = dense.witnesses(tests)
    vector = least_product(matrix, [0], rng)[1]
    runs = (
        dense.counts(np.outer(vector, vector.conj()), tests.settings, 40, rng) for _ in range(20)
    )
    reports = [gs.analyze(tests, counts, confidence=0.9, learn=learn) for counts in runs]
    assert sum(report.fully_inseparable for report in reports) <= 2


def test_a_saved_plan_is_the_same_plan(random_tests, tmp_path):
    plan = gs.plan(random_tests, 3000)
    gs.io.save(plan, tmp_path / "plan.json")
    loaded, counts = gs.io.load(tmp_path / "plan.json"), gs.run(plan, seed=1)
    assert loaded.fingerprint == plan.fingerprint
    assert to_record(loaded.witness) == to_record(random_tests)
    assert str(gs.analyze(loaded, counts)) == str(gs.analyze(plan, counts))


def test_the_sample_file_opens_and_passes():
    tests = gs.io.load(SAMPLE)
    assert gs.analyze(tests, gs.run(gs.plan(tests, 2000), seed=0)).fully_inseparable


def changed(name, change):
    def edit(record):
        owner = record if name == "frames" else record["scores"][0]
        owner[name] = array_to_record(change(array_from_record(owner[name])))

    return edit


def first_link(**fields):
    return lambda record: record["links"][0].update(fields)


@pytest.mark.parametrize(
    "edit",
    [
        changed("values", lambda values: values - np.float16(0.002)),
        changed("values", lambda values: -values),
        changed("values", lambda values: values[:, :-1]),
        changed("roots", lambda roots: 2 * roots),
        changed("outcomes", lambda outcomes: 0 * outcomes),
        changed("outcomes", lambda outcomes: 2 * outcomes),
        changed("letters", lambda letters: letters - 1),
        changed("letters", lambda letters: letters[::-1]),
        changed("frames", lambda frames: frames[:, [0, 0, 2]]),
        changed("frames", lambda frames: frames[1:]),
        first_link(pair=[0, 0]),
        first_link(pair=[0, 7]),
        first_link(pair=[0, -1]),
        first_link(pair=[0, 1.5]),
        first_link(conditions=[]),
        first_link(scores=-1),
        first_link(moments=[[0, 1]]),
        first_link(ideal=float("nan")),
        lambda record: record["links"][0]["conditions"][0].__setitem__(1, 0),
        lambda record: record.update(links=[]),
        lambda record: record.update(settings=["XX"]),
        lambda record: record.pop("scores"),
    ],
)
def test_a_changed_file_is_refused(random_tests, edit):
    record = json.loads(json.dumps(to_record(random_tests)))
    edit(record)
    with pytest.raises(gs.GenstabError, match="design it again"):
        from_record(type(random_tests), random_tests.state, record)
