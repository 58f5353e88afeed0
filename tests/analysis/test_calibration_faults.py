"""What a calibration can hide: crosstalk, wrong starts, other batches, flips and flags.

All counts are simulated, bit by bit, from states whose outcomes are plain to write down.
"""

import csv
import json
import math
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genstab as gs
from genstab.algebra._table import PauliTable
from genstab.measurement._calibration import Calibration, as_calibration
from genstab.measurement._counts import calibration_of, flips_of
from genstab.measurement._flips import Flips
from genstab.measurement._misreads import Misreads
from genstab.measurement._outcomes import Outcomes
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis._allowances import Allowances
from genstab.verdict.analysis._crosstalk import crosstalk_in
from genstab.verdict.analysis._readout import Machine
from genstab.verdict.analysis._verdict import verdict
from genstab.verdict.estimation import _contrasts
from genstab.verdict.estimation._limits import lower_limit

pytestmark = pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")


def ghz_bits(setting, shots, rng, coherence):
    """GHZ with this much of its coherence. With none it is the separable mixture."""
    if set(setting) == {"Z"}:
        return rng.integers(2, size=(shots, 1), dtype=np.uint8).repeat(len(setting), axis=1)
    bits = rng.integers(2, size=(shots, len(setting)), dtype=np.uint8)
    odd = setting.count("Y") // 2 % 2 ^ (rng.random(shots) > (1 + coherence) / 2)
    bits[:, 0] ^= bits.sum(axis=1) % 2 != odd
    return bits


def misread(bits, rng, alone=0.0, together=0.0):
    """Equal errors on each qubit, and on each pair of neighbours at once."""
    wrong, pairs = rng.random(bits.shape) < alone, rng.random(bits[:, 1:].shape) < together
    wrong[:, 1:] ^= pairs
    wrong[:, :-1] ^= pairs
    return bits ^ wrong


def calibrated(masks, rng, sharing=1):
    """From shots with random flips, of which so many share a pattern."""
    groups = len(masks) // sharing
    prepared = rng.integers(2, size=(groups, masks.shape[1]), dtype=np.uint8)
    rows = np.full(groups, sharing)
    return Calibration.of(Misreads.of("random", prepared, rows, Outcomes.of_bits(masks)))


def experiment(design, shots, coherence=0.0, seed=0, wrong_start=0.0, trials=20_000, **errors):
    rng, size = np.random.default_rng(seed), design.state.num_qubits
    plan = gs.plan(design, shots)
    data = {
        setting: misread(ghz_bits(setting, count, rng, coherence), rng, **errors)
        for setting, count in zip(plan.settings, plan.shots, strict=True)
    }
    starts = (rng.random((trials, size)) < wrong_start).astype(np.uint8)
    calibration = calibrated(misread(starts, rng, **errors), rng, 10)
    return gs.Counts.from_arrays(data, symmetrised=True, calibration=calibration, source="lab")


def judged(design, counts, **options):
    """With no search for weaker claims."""
    schedule = Schedule(design.state, counts.settings, counts.shots)
    return verdict(design, None, schedule, counts, 0.99, **options)


@pytest.fixture(scope="module")
def two_settings():
    return gs.optimize(gs.states.ghz(8), 2)


def test_crosstalk_is_not_corrected_away(two_settings):
    """The parity of all qubits ignores errors in pairs, so dividing them out would inflate it."""
    counts = experiment(two_settings, 40_000, 0.3, together=0.02, trials=100_000)
    blind = attrs.evolve(counts, calibration=calibration_of(counts).table)
    truth = 0.65
    assert judged(two_settings, blind).corrected.lower_confidence_bound > truth
    report = judged(two_settings, counts)
    assert report.corrected.lower_confidence_bound < truth
    assert "crosstalk" in report.corrected.warnings[0]
    true = judged(two_settings, experiment(two_settings, 4000, 1, alone=0.01, together=0.002))
    assert true.corrected.certified


def test_raw_claims_without_flips_are_warned_of_crosstalk(two_settings):
    counts = experiment(two_settings, 2000, 1, together=0.005)
    for flips, is_warned in (True, False), (False, True):
        report = judged(two_settings, attrs.evolve(counts, symmetrised=flips))
        assert any("raw claims" in warning for warning in report.warnings) == is_warned


@pytest.mark.parametrize("seed", range(3))
def test_unequal_errors_on_all_zeros_and_all_ones_are_no_crosstalk(seed):
    rng = np.random.default_rng(seed)
    wrong = rng.random((2, 20_000, 12)) < np.array([0.005, 0.15])[:, None, None]
    prepared = np.array([[0] * 12, [1] * 12], np.uint8)
    masks = Outcomes.of_bits(np.vstack(wrong))
    assert not crosstalk_in(Calibration.of(Misreads.of("fixed", prepared, [20_000] * 2, masks)))


def test_crosstalk_is_found_wherever_it_is():
    rng = np.random.default_rng(0)
    masks = (rng.random((4000, 300)) < 0.01).astype(np.uint8)
    masks[:80, [255, 256]] ^= 1
    found = crosstalk_in(calibrated(masks[rng.permutation(4000)], rng, 100))
    assert np.flatnonzero(found.joint).tolist() == [255, 256] and found.joint[255] > 0.02
    # Here the second qubit is misread more often when the first holds a 1.
    tallies = {"00": {"00": 9900, "01": 100}, "10": {"10": 9500, "11": 500}}
    tallies |= {"01": {"01": 10_000}, "11": {"11": 10_000}}
    assert crosstalk_in(as_calibration(tallies)).dependent == pytest.approx([0.04, 0.04])


def test_sampled_stabilizers_are_corrected_by_their_own_contrasts():
    design = gs.optimize(gs.states.ghz(12), 400, method="sampled", seed=1)
    for coherence in 0, 0.8:
        counts = experiment(design, 20_000, coherence, alone=0.01, together=0.01)
        corrected, truth = judged(design, counts).corrected, (1 + coherence) / 2
        assert "Berg" in corrected.references[-1] and corrected.certified == bool(coherence)
        assert truth - 0.25 < corrected.lower_confidence_bound < truth
        assert corrected.fidelity_bound == pytest.approx(truth, abs=0.07)
    shots = calibration_of(counts).misreads
    fixed = Calibration.of(attrs.evolve(shots, patterns="fixed"))
    for other in {"calibration": fixed}, {"symmetrised": "global"}:
        assert "Berg" not in judged(design, attrs.evolve(counts, **other)).corrected.references[-1]


def test_only_random_strings_make_a_random_calibration():
    def patterns(strings):
        texts = ["".join(map(str, row)) for row in strings]
        return as_calibration({text: {text: 5} for text in texts}).misreads.patterns

    drawn = np.random.default_rng(0).integers(2, size=(100, 70))
    assert patterns(drawn) == patterns([*drawn, *(1 - drawn)]) == "random"
    blocks = np.arange(70) // np.arange(1, 71)[:, None] % 2
    for designed in np.eye(70, dtype=int), [*blocks, *(1 - blocks)], [*drawn, [0] * 70], drawn[:9]:
        assert patterns(designed) == "fixed"


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(1, 20), st.integers(1, 40), st.sampled_from([0, 0.02, 0.3]))
def test_contrasts_are_the_mean_parities_of_the_calibration(size, sharing, error):
    rng = np.random.default_rng(size)
    masks = (rng.random((50 * sharing, size)) < error).astype(np.uint8)
    letters = rng.integers(4, size=(5, size), dtype=np.uint8)
    table = PauliTable.from_dense(letters, np.ones(5))
    low, seen, high = _contrasts._limits(calibrated(masks, rng, sharing).misreads, table, 1e-3)
    assert seen == pytest.approx(((-1.0) ** (masks.astype(int) @ (letters.T > 0))).mean(axis=0))
    assert (low <= seen).all() and (seen <= high).all()


@pytest.mark.parametrize("chance", [0.02, 0.5, 0.98])
def test_the_closed_limit_keeps_its_level_with_unequal_weights(chance):
    rng, weights = np.random.default_rng(0), np.resize([1, 0.25, 1], 300)
    values = rng.random((2000, 300)) < chance
    means = values @ weights / weights.sum()
    limits = lower_limit(means, means * (1 - means), weights.sum(), 0.3)
    assert (limits > chance).mean() < 0.3 and np.median(limits) > chance - 0.15


def test_a_fidelity_and_its_ceiling_are_inverses():
    for shortfall in 0, 0.2, 0.7:
        gains = _contrasts.ParityGains(np.ones(1), 5.0, shortfall)
        for fidelity in 0.1, 0.4, 0.6, 0.9:
            # Each stabilizer has a mean of 2F − 1 at least, and those that do may be lost.
            assert gains.ceiling(fidelity) >= fidelity + shortfall * (1 - 2 * fidelity)
            expected = fidelity if shortfall < 0.5 or fidelity > shortfall else 0
            assert gains.least_fidelity(gains.ceiling(fidelity)) == pytest.approx(expected)


def test_wrong_starts_are_warned_of_and_can_be_allowed_for(two_settings):
    """The state has the fidelity 0.48, but its calibration shows errors that readout lacks."""
    counts = experiment(two_settings, 100_000, -0.04, wrong_start=0.009, alone=0.01, trials=200_000)
    report = judged(two_settings, counts)
    assert report.corrected.certified and 0 < report.corrected.preparation_tolerance < 0.009
    assert "--preparation-error" in report.warnings[-1]
    assert not judged(two_settings, attrs.evolve(counts, source="simulated")).warnings
    assert not judged(two_settings, counts, preparation_error=0.009).corrected.certified
    tolerance = report.corrected.preparation_tolerance
    within = judged(two_settings, counts, preparation_error=tolerance)
    assert within.corrected.certified and not within.warnings


def test_wrong_starts_can_hide_unequal_readout_from_raw_claims():
    """A product state, with errors of 0.2 % and 5 % that the calibration shows 1 % higher."""
    design, rng = gs.optimize(gs.states.ghz(2), 2), np.random.default_rng(0)
    bits = (rng.random((2, 200_000, 2)) < (1 - math.sqrt(0.5)) / 2).astype(int)
    bits ^= rng.random(bits.shape) < np.array([0.002, 0.05])[bits]
    table = [[[11_500, 10**6], [59_500, 10**6]]] * 2
    counts = gs.Counts.from_arrays(zip(["XX", "ZZ"], bits, strict=True), calibration=table)
    report = judged(design, counts)
    assert report.certified and report.preparation_tolerance < 0.01
    assert "made the raw result" in report.warnings[0]
    assert not judged(design, counts, preparation_error=0.01).certified


def test_errors_that_follow_a_neighbour_are_evened_out_only_by_many_patterns():
    tallies = {"00": {"00": 9900, "01": 100}, "10": {"10": 9500, "11": 500}}
    fixed = as_calibration(tallies | {"01": {"01": 10_000}, "11": {"11": 10_000}})
    exact = Calibration(fixed.table, attrs.evolve(fixed.misreads, patterns="not needed"))
    assert fixed.tries_every_pair and not as_calibration(tallies).tries_every_pair
    few, many = Flips("pairs", 800), Flips("pairs", 2)
    cases = [(fixed, True, 1), (exact, True, 0), (exact, few, 1), (exact, many, 0.1)]
    for calibration, flips, share in cases:
        counts = gs.Counts.from_dict({"ZZ": {0: 6400}}, calibration=calibration, symmetrised=flips)
        machine = Machine.of(Schedule(gs.states.ghz(2), ["ZZ"], [6400]), counts, Allowances())
        assert machine.dependent_errors() == pytest.approx([0.04 * share] * 2)


def test_a_claim_that_needs_no_correction_needs_no_good_start(two_settings):
    report = judged(two_settings, experiment(two_settings, 2000, 1, alone=0.002))
    assert report.preparation_tolerance is None and report.corrected.preparation_tolerance == 0.1


@pytest.mark.parametrize("option", ["preparation_error", "axis_error"])
@pytest.mark.parametrize("value", [-0.1, 90, math.nan, True, "0.1", 10**400])
def test_allowances_are_checked(two_settings, option, value):
    with pytest.raises(gs.GenstabError, match="such as"):
        judged(two_settings, gs.Counts.from_dict({"Z" * 8: {0: 1}}), **{option: value})


def test_axes_that_are_off_can_be_allowed_for(measure):
    """A product state along X and Z tilted toward one another by 2° each."""
    tilt, design = math.radians(2), gs.optimize(gs.states.ghz(2), 2)
    true = [((math.cos(tilt), 0, math.sin(tilt)),) * 2, ((math.sin(tilt), 0, math.cos(tilt)),) * 2]
    vector = np.kron(*[[np.cos(np.pi / 8), np.sin(np.pi / 8)]] * 2)
    tallies = measure(vector, true, 10**6).to_dict().values()
    counts = gs.Counts.from_dict(zip(["XX", "ZZ"], tallies, strict=True), symmetrised=True)
    assert judged(design, counts).certified
    report = judged(design, counts, axis_error=2)
    assert not report.certified and "within 2° of" in " ".join(report.assumptions)
    assert report.lower_confidence_bound > 0.45


def test_added_batches_keep_their_own_calibrations(tmp_path):
    design = gs.optimize(gs.states.ghz(4), 2)
    worse = experiment(design, 20_000, alone=0.04, trials=40_000)
    better = experiment(design, 20_000, seed=1, alone=0.02)
    for fingerprint in None, "plan":
        a, b = (attrs.evolve(c, plan_fingerprint=fingerprint) for c in (worse, better))
        gs.io.save(a + b + a, tmp_path / "sum.json", overwrite=True)
        for total in a + b, gs.io.load(tmp_path / "sum.json"):
            assert len(calibration_of(total).batches) == 2
            report = judged(design, total)
            assert not report.corrected.certified and "differ" in report.warnings[-1]
    apart = [
        gs.Counts.from_dict({s: c.to_dict()[s]}, symmetrised=True, calibration=calibration_of(c))
        for s, c in zip(design.settings, (worse, better), strict=True)
    ]
    assert "no readout correction" in judged(design, apart[0] + apart[1]).warnings[-1]


@pytest.mark.parametrize("patterns", [["0000", "1111"], ["0110", "1001"], ["1111"], ["1110"]])
def test_no_undeclared_flips_make_a_corrected_verdict(patterns):
    """Exact proportions, for the mixture and for each of its two halves."""
    design, errors = gs.optimize(gs.states.ghz(4), 2), np.array([0.005, 0.08])
    table = [[[5_000_000, 10**9], [80_000_000, 10**9]]] * 4
    bits = np.arange(16)[:, None] >> np.arange(4)[::-1] & 1

    def tally(true):
        flips = np.array([list(map(int, pattern)) for pattern in patterns])[:, None, None]
        rates = errors[true[:, None] ^ flips]
        chances = np.where(bits != true[:, None], rates, 1 - rates).prod(axis=3).mean(axis=(0, 1))
        return dict(enumerate(np.rint(chances * 10**8).astype(int)))

    for rows in [0, 15], [0], [15]:
        counts = gs.Counts.from_dict({"ZZZZ": tally(bits[rows]), "XXXX": tally(bits)})
        assert not judged(design, attrs.evolve(counts, calibration=table)).corrected.certified


def test_undeclared_flips_cost_a_true_state_only_their_second_order(two_settings):
    rng, errors = np.random.default_rng(0), np.array([0.01, 0.03])
    data = {setting: ghz_bits(setting, 20_000, rng, 1) for setting in two_settings.settings}
    data = {s: bits ^ (rng.random(bits.shape) < errors[bits]) for s, bits in data.items()}
    table = [[[10**6, 10**8], [3 * 10**6, 10**8]]] * 8
    corrected = judged(two_settings, gs.Counts.from_arrays(data, calibration=table)).corrected
    # The first order by widths alone would take 0.18.
    assert 0.92 < corrected.lower_confidence_bound < 1


def test_a_flag_that_is_misread_with_a_data_qubit_is_not_corrected_for():
    """Post-selection removes those errors from the state's shots, but not from the calibration."""
    design, rng = gs.optimize(gs.states.ghz(2), 2), np.random.default_rng(0)

    def read(bits):
        bits = np.pad(bits, ((0, 0), (0, 1)))
        bits[rng.random(len(bits)) < 0.02, 1:] ^= 1
        return bits

    data = {s + "Z": read(ghz_bits(s, 200_000, rng, 0)) for s in design.settings}
    calibration = calibrated(read(np.zeros((200_000, 2), np.uint8)), rng, 100)
    counts = gs.Counts.from_arrays(data, symmetrised=True, calibration=calibration)
    blind = attrs.evolve(counts, calibration=calibration.table).postselect({2: 0})
    untested = judged(design, blind)
    assert untested.corrected.fidelity_bound > 0.51 and not untested.corrected.certified
    assert "whole bit strings" in " ".join(untested.warnings)
    without_flag = attrs.evolve(blind, calibration=calibration.on([0, 1]))
    assert not judged(design, without_flag).corrected.certified
    report = judged(design, counts.postselect({2: 0}))
    assert not report.corrected.certified and "post-selected" in report.warnings[-1]


def test_post_selection_keeps_pairs_only_on_unflipped_flags():
    flips = Flips("pairs", 4, 8, (4, 4, 0), unflipped=(2,))
    counts = gs.Counts.from_dict({"XXZ": {"000": 4, "110": 3, "111": 1}}, symmetrised=flips)
    assert flips_of(counts).kind == flips_of(counts.postselect({0: 0})).kind == "mixed"
    assert flips_of(counts.marginal([0, 1])) == Flips("pairs", 4, 8, (4, 4))
    assert flips_of(counts.postselect({2: 0})) == Flips("pairs", 4, 8, (4, 4), is_thinned=True)


def test_the_sample_of_the_format_opens_whole():
    counts = gs.io.load(Path(__file__).parents[1] / "io/samples/v3/counts_of_two_batches.json")
    first, second = (batch.misreads for batch in calibration_of(counts).batches)
    assert (first.patterns, first.width, first.shots().sum(), second.shots().sum()) == (
        "random",
        3,
        40,
        60,
    )
    assert flips_of(counts).is_thinned and calibration_of(counts).is_uneven is False


@pytest.mark.parametrize("name", ["counts.json", "counts.csv"])
def test_a_calibrations_shots_are_saved(tmp_path, two_settings, name):
    counts = experiment(two_settings, 2000, alone=0.1, trials=40_000)
    gs.io.save(counts, path := tmp_path / name)
    before, after = (calibration_of(c).misreads for c in (counts, gs.io.load(path)))
    assert all(map(np.array_equal, attrs.astuple(before), attrs.astuple(after)))
    if name.endswith("csv"):
        cells = [row[3] for row in csv.reader(path.read_text().splitlines()) if row[3]]
        assert len(cells) > 3 and max(map(len, cells)) < 32_767
        return
    record = json.loads(path.read_text())
    damage = {
        "rows": [1, -1, 10**30],
        "width": [3, 9],
        "data": ["", "é", "AAAA"],
        "patterns": ["x"],
    }
    for key, value in [(name, bad) for name in damage for bad in damage[name]]:
        detail = record["calibration_detail"] | {key: value}
        path.write_text(json.dumps(record | {"calibration_detail": detail}))
        with pytest.raises(gs.GenstabError, match="damaged"):
            gs.io.load(path)
