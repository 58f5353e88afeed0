"""Single lines that a verdict rests on, and whose loss whole experiments would seldom show."""

from types import SimpleNamespace

import attrs
import cirq
import networkx as nx
import pytest

import genstab as gs
from genstab.measurement._schedule import Schedule
from genstab.search._windows import MeasuredWindows
from genstab.verdict.analysis import _weaker
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._claims import judge
from genstab.verdict.analysis._cuts import Links, positive
from genstab.verdict.analysis._depth import depth_from_paths
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.estimation._readout import EXACT


def having(p_value, *core, floor=0.5, **options):
    """A test whose evidence has this p-value, and a bound that turns right there."""
    evidence = SimpleNamespace(
        estimate=-p_value,
        p_value=lambda _: p_value,
        lower_bound=lambda level: level - p_value - floor,
    )
    return _weaker.Tested(Criterion(None, core, SimpleNamespace(floor=floor), **options), evidence)


def claims_on_a_line(size, tests, windows=()):
    """At the error probability 0.01. With windows, the one test is of GME."""
    line, of = nx.path_graph(size), {test.criterion: test for test in [*tests, *windows]}
    criteria, local = ([test.criterion for test in each] for each in (tests, windows))
    case = SimpleNamespace(
        size=size,
        is_for_gme=bool(windows),
        criteria=criteria,
        links=Links(line, criteria),
        windows=local,
        window_links=Links(line, local),
        paths=None,
        test=lambda criterion, _: of[criterion],
        test_union=lambda *_, **__: None,
    )
    return judge(case, EXACT, 0.01)


def test_links_get_the_full_level_only_if_all_of_them_pass():
    first = [having(1e-9, 0, 1), having(0.007, 1, 2)]
    assert claims_on_a_line(4, [*first, having(0.007, 2, 3)]).inseparable
    claims = claims_on_a_line(4, [*first, having(0.009, 2, 3)])
    assert not claims.inseparable and positive(claims.margins) == [(0, 1)]


def test_windows_get_the_connecting_level_only_if_they_connect():
    failed, first = [having(0.5, 0, 1, 2, 3)], [having(1e-9, 0, 1), having(3e-4, 1, 2)]
    assert claims_on_a_line(4, failed, [*first, having(3e-4, 2, 3)]).inseparable
    claims = claims_on_a_line(4, failed, [*first, having(0.5, 2, 3)])
    assert not claims.inseparable and positive(claims.margins) == [(0, 1)]


def test_a_window_of_all_qubits_is_no_second_test_of_gme():
    claims = claims_on_a_line(3, [having(0.5, 0, 1, 2)], [having(1e-9, 0, 1, 2)])
    assert not claims.gme and claims.depth < 3


def test_no_fidelity_beats_an_alpha_of_one():
    test = having(1e-9, 0, 1, floor=0.0, bounds_fidelity=True)
    assert test.p_value == 1 and test.margin(0.01) <= 0


def test_two_windows_on_one_link_are_two_chances():
    windows = [having(0, *core).criterion for core in [(0, 1, 2), (1, 2, 3), (3, 4), (4, 5)]]
    assert _weaker.connecting_level(Links(nx.path_graph(6), windows), 4, 0.1) == 0.05


def test_the_unions_of_all_seeds_and_sizes_divide_their_level():
    """Three seeds and the sizes 2 and 3 leave each union of two 1/5 of the level."""
    windows = [having(0, qubit, qubit + 1) for qubit in range(3)]
    for p_value, depth in [(0.019, 3), (0.021, 2)]:

        def union(parts, p_value=p_value):
            return having(p_value, *sorted({qubit for part in parts for qubit in part.core}))

        assert len(_weaker.deepest_block(windows, windows, union, 0.1)) == depth


def test_marginals_that_may_share_their_shots_count_once():
    even = {"000": 480, "011": 20, "110": 500}
    data = {"ZZI": {"00": 480, "11": 500, "01": 20}, "IZZ": {"00": 480, "11": 500, "01": 20}}
    counts = gs.Counts.from_dict(data | {"XXX": even}, symmetrised=True)
    state = gs.states.ghz(3)
    schedule = Schedule(state, counts.settings, counts.shots)
    design = gs.witnesses.w_double_prime(state)
    shared, apart = (
        (case := Case(design, None, schedule, counts, separate)).test(case.criteria[0], EXACT)
        for separate in (False, True)
    )
    assert shared.evidence.standard_error == pytest.approx(2**0.5 * apart.evidence.standard_error)
    assert shared.margin(0.01) < apart.margin(0.01)


def case_of(state, counts, criteria=()):
    schedule = Schedule(state, counts.settings, counts.shots)
    design = SimpleNamespace(claim="gme", criteria=lambda _: criteria)
    return Case(design, MeasuredWindows(schedule), schedule, counts)


CLUSTER = gs.states.cluster(5)


@pytest.fixture
def cluster(measure):
    return measure(CLUSTER.vector(), ["XZXZX", "ZXZXZ"], 2**16)


@pytest.mark.parametrize("change", [{"core": (0, 1, 2, 3)}, {"side": (0, 1)}])
def test_a_criterion_that_leaves_a_cut_is_not_one_of_gme(cluster, change):
    [whole] = gs.optimize(CLUSTER, 2).criteria()
    assert case_of(CLUSTER, cluster, [whole]).is_for_gme
    assert not case_of(CLUSTER, cluster, [attrs.evolve(whole, **change)]).is_for_gme


def test_the_lengths_of_paths_divide_their_level_and_paths_never_show_gme(cluster):
    case = case_of(CLUSTER, cluster)
    assert depth_from_paths(case, EXACT, 0.01, 0) == 4
    # The paths from the middle have two lengths.
    for p_value, depth in [(0.0049, 4), (0.0051, 3)]:
        case.evidence = lambda *_, p_value=p_value: having(p_value, floor=-3).evidence
        assert depth_from_paths(case, EXACT, 0.01, 0) == depth


def weighted(middle):
    """A line of five qubits whose two middle gates are weak."""
    gates = {(0, 1): cirq.CZ, (1, 2): middle, (2, 3): middle, (3, 4): cirq.CZ}
    return gs.State.on_graph(nx.path_graph(5), gates, start="plus")


def test_unions_and_paths_are_only_as_strong_as_their_weakest_window(measure):
    """Without its weak gates, the state is near the target, and its middle qubit is alone."""
    settings = ["XZXZX", "YZYZY", "ZXZXZ", "ZYZYZ"]
    counts = measure(weighted(cirq.CZ**0).vector(), settings, 10**9)
    case = case_of(weighted(cirq.CZ**0.2), counts)
    assert case.test_union(case.windows[:2], EXACT).lead < 0
    near, far = (case.evidence(case.paths.scorer(count), EXACT).estimate for count in (2, 4))
    assert far <= near <= 1


def test_an_axis_that_is_slightly_off_is_paid_for(measure):
    bell, tilted = gs.states.ghz(2), (1.0, 0.0, 0.0009)
    witness = gs.witnesses.projector_witness(bell)
    counts = measure(bell.vector(), ["ZZ", "YY", (tilted, tilted)], 10**9, symmetrised=True)
    report = gs.analyze(witness, counts)
    assert 0.998 < report.fidelity_bound < 1 - 2 * 0.0009 / 4
