"""The error probabilities that a verdict hands out, and the tests that spend them."""

import attrs
import pytest

import genstab as gs
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis import _claims, _corrected, _weaker
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._readout import Machine
from genstab.verdict.analysis._upper import fidelity_upper_bound
from genstab.verdict.estimation._betting import Evidence
from genstab.verdict.estimation._readout import EXACT

LEVEL = 0.01


@pytest.fixture
def spy(monkeypatch):
    """Notes the arguments of a function's calls, and lets them through."""

    def watch(owner, name):
        calls, function = [], getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(a) or function(*a, **k))
        return calls

    return watch


def counts_for(state, noise, shots=4000, **options):
    plan = gs.plan(gs.optimize(state, **options), shots)
    return plan.witness, gs.run(plan, noise=noise, seed=1)


def case_of(design, counts):
    return Case(design, None, Schedule(design.state, counts.settings, counts.shots), counts)


def test_the_levels_that_one_report_hands_out_add_up(spy, monkeypatch):
    """This report makes every kind of claim, so nothing may be left over either."""
    state = gs.states.cluster(4)
    witness = gs.witnesses.projector_witness(state)
    plan = gs.plan(witness, 20_000, calibration_shots=2000)
    counts = gs.run(plan, noise="white:0.55", seed=1)
    # Windows pass on the state with this noise only if they are told to.
    monkeypatch.setattr(_claims, "holm_level", lambda tests, level: holm.append(level) or 2)
    monkeypatch.setattr(_corrected, "judge", lambda *a: again.append(a[2]) or _claims.judge(*a))
    holm, again = [], []
    main, joined = spy(_claims, "_from_one_criterion"), spy(_claims, "connecting_level")
    unions, paths = spy(_claims, "deepest_block"), spy(_claims, "depth_from_paths")
    amounts, imbalance = spy(_claims, "link_negativities"), spy(Machine, "raw")
    calibration, bounds = spy(Machine, "corrected"), spy(Evidence, "lower_bound")
    fidelity_upper_bound(case_of(witness, counts), EXACT, LEVEL)
    [(_, upper)] = bounds
    assert not gs.analyze(plan, counts, confidence=1 - LEVEL).certified

    def of_claims(i):
        return main[i][2] + holm[i] + joined[i][2] + unions[i][3] + paths[i][2] + amounts[i][2]

    assert main[0][2] == pytest.approx(0.8 * LEVEL)
    raw, corrected = of_claims(0) + upper + imbalance[0][1], of_claims(1) + calibration[0][1]
    assert raw + corrected == pytest.approx(LEVEL)


@pytest.mark.parametrize("complete", [True, False])
def test_the_levels_of_many_criteria_add_up_to_those_of_one(spy, complete):
    case = case_of(*counts_for(gs.states.cluster(6), "white:0.9", claim="inseparable"))
    if not complete:
        case.links.pairs.pop()
    holm, amounts = spy(_claims, "holm_level"), spy(_claims, "link_negativities")
    bounds = spy(_weaker.Tested, "bound")
    _claims.judge(case, EXACT, LEVEL)
    assert bounds[-1 - len(case.criteria)][1] == bounds[0][1]
    assert bounds[0][1] + holm[0][1] + amounts[0][2] == pytest.approx(0.895 * LEVEL)
    assert max(bounds[0][1], holm[0][1]) == (bounds[0][1] if complete else holm[0][1])
    # Every link's negativity is reported, so they divide their share.
    assert bounds[-1][1] == pytest.approx(amounts[0][2] / len(case.criteria))


def test_a_certificate_that_can_fail_is_paid_for():
    case = case_of(*counts_for(gs.states.ghz(3), "white:0.1"))
    sure = case.test(case.criteria[0], EXACT)
    unsure = attrs.evolve(sure, criterion=attrs.evolve(sure.criterion, failure_probability=0.004))
    assert sure.p_value < 1e-50 and unsure.p_value == pytest.approx(0.004)
    assert unsure.margin(0.005) == pytest.approx(sure.margin(0.001), abs=1e-12)
    with pytest.raises(gs.GenstabError, match="lower confidence"):
        unsure.margin(0.004)


def test_the_upper_bound_pays_for_its_certificate_and_follows_its_range(spy):
    witness = gs.witnesses.projector_witness(gs.states.ghz(3))
    case = case_of(witness, gs.run(gs.plan(witness, 4000), noise="white:0.5", seed=1))
    exact = fidelity_upper_bound(case, EXACT, 0.2)
    changes = {"failure_probability": 0.001, "fidelity_range": (0.1, 1.2)}
    case.criteria = [attrs.evolve(case.criteria[0], **changes)]
    assert fidelity_upper_bound(case, EXACT, 0.4) == pytest.approx(0.1 + 1.2 * exact)
