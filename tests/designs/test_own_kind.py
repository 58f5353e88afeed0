"""A user's own kind, written against public names. The gallery's Mermin witness runs the road."""

import json
from pathlib import Path

import attrs
import numpy as np
import pytest

import genstab as gs
from genstab import designs

SAMPLE = Path(__file__).parents[1] / "io/samples/v3/own_kind.json"
GHZ = gs.states.ghz(3)


@attrs.frozen(eq=False)
class Mermin(gs.Design):
    state: gs.State
    floor: float = -2.0
    signs: np.ndarray = attrs.field(factory=lambda: np.array([-1, 1, 1, 1]))

    name, settings = "Mermin's", ("XXX", "XYY", "YXY", "YYX")
    _kind_name_ = "links"  # A user's names are apart from ours.

    def _criteria_(self, schedule):
        terms = zip(Mermin.settings, self.signs, strict=True)
        return [designs.stated_criterion(self.state, terms, self.floor, ideal=-4)]

    def _expected_margins_(self, noise):
        return [self.floor + 4 * designs.damping(noise, 3)]

    def _to_record_(self):
        return {"floor": self.floor, "signs": self.signs}

    @classmethod
    def _from_record_(cls, state, record):
        return cls(state, record["floor"].number(), record["signs"].array())


@attrs.frozen
class Borrowed(gs.Design):
    """The criteria of one of our kinds, after some change."""

    state: gs.State
    inner: gs.Design
    change: object = lambda criterion: criterion

    name = "borrowed"

    @property
    def settings(self):
        return self.inner.settings

    def _criteria_(self, schedule):
        return [self.change(criterion) for criterion in self.inner.criteria(schedule)]


def is_authors(design):
    plan = gs.plan(design, 2000)
    report = gs.analyze(plan, gs.run(plan, seed=1))
    assert report.certified
    return any("its author's" in line for line in report.assumptions)


def test_a_certificate_is_its_authors_unless_it_is_ours_untouched():
    ours = gs.optimize(GHZ, 2)
    assert is_authors(Mermin(GHZ))
    assert not is_authors(Borrowed(GHZ, ours))
    assert is_authors(Borrowed(GHZ, Mermin(GHZ)))
    assert is_authors(Borrowed(GHZ, ours, lambda c: attrs.evolve(c, cost=c.cost.affine(1, 0.1))))
    [for_another] = Borrowed(gs.states.w(3), ours).criteria()
    assert for_another.certificate.assumptions
    other_order = designs.Schedule(GHZ, list(ours.settings)[::-1], [1, 1])
    [stale] = Borrowed(GHZ, ours, lambda _: ours.criteria()[0]).criteria(other_order)
    assert stale.certificate.assumptions


def test_the_method_that_says_whose_a_floor_is_cannot_be_replaced():
    mixin = type("Mixin", (), {"criteria": Mermin._criteria_})
    for bases, members in [((Mermin,), {"criteria": Mermin._criteria_}), ((mixin, Mermin), {})]:
        with pytest.raises(gs.GenstabError, match="put the criteria in `_criteria_`"):
            type("Own", bases, members)


def test_a_borrowed_criterion_cannot_be_changed_in_place_and_stay_ours():
    def doubled(criterion, unlock):
        if unlock:
            criterion.cost.table.coefficients.flags.writeable = True
        criterion.cost.table.coefficients[:] *= 2
        return criterion

    ours = gs.optimize(GHZ, 2)
    with pytest.raises(ValueError, match="read-only"):
        Borrowed(GHZ, ours, lambda c: doubled(c, False)).criteria()
    [unlocked] = Borrowed(GHZ, ours, lambda c: doubled(c, True)).criteria()
    assert "its author's" in unlocked.certificate.assumptions[0]


def test_a_borrowed_criterion_is_its_authors_under_another_alpha():
    ours = gs.optimize(GHZ, 2)
    shown = type("Shown", (Borrowed,), {"alpha": ours.alpha})
    assert not is_authors(shown(GHZ, ours))
    assert is_authors(shown(GHZ, ours.with_alpha(0.6)))


def test_a_kind_may_yield_its_criteria_and_cannot_change_the_schedule():
    def _criteria_(self, schedule):
        schedule.shots[:] = 9
        yield from Mermin._criteria_(self, schedule)

    schedule = designs.Schedule(GHZ, Mermin.settings, [1] * 4)
    assert len(changed(_criteria_=_criteria_)(GHZ).criteria(schedule)) == 1
    assert schedule.shots.tolist() == [1] * 4


def test_a_file_opens_only_with_its_class():
    with pytest.raises(gs.GenstabError, match=r"kinds=\[its class\]"):
        gs.io.load(SAMPLE)
    loaded = gs.io.load(SAMPLE, kinds=[Mermin])
    assert loaded.witness == Mermin(GHZ) and loaded.witness.noise_tolerance == 0.5
    assert loaded.fingerprint == gs.plan(Mermin(GHZ)).fingerprint
    assert loaded.fingerprint != gs.plan(Mermin(GHZ, -2.5)).fingerprint


@pytest.mark.parametrize("floor", ["-2", None, [], True, 10**400])
def test_a_damaged_record_is_refused(tmp_path, floor):
    record = json.loads(SAMPLE.read_text())
    record["witness"]["data"]["floor"] = floor
    (path := tmp_path / "plan.json").write_text(json.dumps(record))
    with pytest.raises(gs.GenstabError, match="damaged"):
        gs.io.load(path, kinds=[Mermin])


def test_a_kind_with_no_name_says_how_to_save_it(tmp_path):
    with pytest.raises(gs.GenstabError, match="_kind_name_"):
        gs.io.save(Borrowed(GHZ, gs.optimize(GHZ, 2)), tmp_path / "witness.json")


def changed(**members):
    return type("Changed", (Mermin,), members)


@pytest.mark.parametrize(
    "design, fault",
    [
        (Mermin(GHZ, -1.999), r"-1\.999, is too high: a product .* costs -2"),
        (changed(settings=("XXX", "XYY"))(GHZ), "miss a term"),
        (changed(_expected_margins_=lambda self, noise: [2.0])(GHZ), "under white:0.3"),
        (changed(_from_record_=classmethod(lambda c, s, r: c(s)))(GHZ, -3), "fingerprint"),
        (changed(_criteria_=lambda self, s: 2 * Mermin._criteria_(self, s))(GHZ), "one criterion"),
    ],
)
def test_the_checker_finds_each_fault(design, fault):
    gs.testing.assert_valid_design(Mermin(GHZ))
    with pytest.raises(AssertionError, match=fault):
        gs.testing.assert_valid_design(design)


@pytest.mark.parametrize(
    "terms, options",
    [
        ({"XX": 1}, {}),
        ({"XXA": 1}, {}),
        ({"XXX": np.nan}, {}),
        ({"XXX": 1j}, {}),
        ([([(1, 1, 0)] * 3, 1)], {}),
        ({"XXX": 1}, {"core": [0]}),
        ({"XXX": 1}, {"core": [0, 3]}),
        ({"XXX": 1}, {"floor": np.inf}),
    ],
)
def test_a_criterion_that_does_not_fit_is_refused(terms, options):
    with pytest.raises(gs.GenstabError):
        designs.stated_criterion(GHZ, terms, **{"floor": 0} | options)
