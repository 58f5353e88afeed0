"""The largest size of a family. All counts are simulated."""

import re

import cirq
import pytest

import genstab as gs
from genstab.road import _largest

pytestmark = pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")


def ghz_fidelity(size, rate):
    shrink = 1 - 4 * rate / 3
    return (((1 + shrink) / 2) ** size + ((1 - shrink) / 2) ** size + shrink**size) / 2


@pytest.mark.slow
def test_the_size_is_near_where_the_fidelity_falls_to_alpha():
    found = gs.largest(gs.states.ghz, noise="depolarize:0.04", shots=20_000, method="best", seed=1)
    assert ghz_fidelity(found.size, 0.04) > 0.5 and ghz_fidelity(found.size + 2, 0.04) < 0.52
    assert found.report.certified and found.report.confidence == 0.99
    assert [point.qubits for point in found.points if point.measured] == [found.size]
    assert str(found.size) in str(found)


def test_a_family_may_lack_sizes_and_end():
    def odd_ghz(size):
        if size % 2 == 0 or size > 11:
            raise gs.GenstabError("no such size")
        return gs.states.ghz(size)

    assert gs.largest(odd_ghz, noise="white:0.1", shots=2000, seed=1).size == 11
    assert gs.largest(gs.states.ghz, noise="white:0.1", shots=2000, max_size=5, seed=1).size == 5


@pytest.mark.slow
def test_the_sizes_to_fall_back_on_lie_just_below_the_first():
    found = gs.largest(gs.states.ghz, noise="depolarize:0.02", shots=2000, method="best", seed=1)
    listed = next(line for line in found.report.assumptions if "sizes to run" in line)
    first, second, third = map(int, re.findall(r"\d+", listed))
    assert first > second > third > 0.65 * first


def test_runs_that_fail_share_the_error_probability(monkeypatch):
    """The machine is worse than its forecast says: it makes nothing but noise."""
    spent, report_on = [], _largest.report_on

    def spy(plan, counts, judge, notes):
        spent.append(1 - judge.confidence)
        return report_on(plan, counts, judge, notes)

    monkeypatch.setattr(_largest, "report_on", spy)
    monkeypatch.setattr(
        _largest, "run", lambda plan, *_, **__: gs.run(plan, noise="white:1", seed=1)
    )
    found = gs.largest(gs.states.ghz, noise="depolarize:0.05", shots=3000, method="best", seed=1)
    assert found.size is None and not found.report.certified
    assert len(spent) > 1 and sum(spent) < 0.01 + 1e-12


@pytest.mark.parametrize(
    ("family", "options", "cause"),
    [
        (gs.states.ghz, {"sampler": cirq.Simulator()}, "a device or a noise"),
        (gs.states.ghz, {"noise": "white:0.99"}, "no size is forecast to pass"),
        ("ghz", {"noise": "white:0.1"}, "no family"),
        (str, {"noise": "white:0.1"}, "must return a State"),
    ],
)
def test_a_search_that_cannot_be_made_is_refused(family, options, cause):
    with pytest.raises(gs.GenstabError, match=cause):
        gs.largest(family, shots=1000, **options)
