import itertools
import warnings

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis._drift import drift_warning
from genstab.verdict.analysis._impossible import ImpossibleCounts, check_possible
from genstab.verdict.analysis._patches import patches_of
from genstab.verdict.estimation._shots import Shots

BELL = gs.states.ghz(2)


def tomography(size):
    return list(map("".join, itertools.product("XYZ", repeat=size)))


def patches(state, counts):
    return patches_of(Schedule(state, counts.settings, counts.shots), counts, Shots.of(counts))


def misread(counts, zero, one, rng):
    """Each 0 is read as 1 with one chance, and each 1 as 0 with another."""
    data = {}
    for setting, tally in counts.to_dict().items():
        bits = np.repeat([list(map(int, key)) for key in tally], list(tally.values()), axis=0)
        data[setting] = bits ^ (rng.random(bits.shape) < np.where(bits, one, zero))
    return gs.Counts.from_arrays(data)


@pytest.mark.parametrize(("size", "count"), [(2, 16), (2, 500), (2, 30), (3, 8)])
def test_white_noise_from_one_detector_a_photon_is_refused(size, count):
    projectors = [("Z", "0"), ("Z", "1"), ("X", "0"), ("Y", "0")]
    data = {}
    for chosen in itertools.product(projectors, repeat=size):
        setting, outcome = map("".join, zip(*chosen, strict=True))
        data.setdefault(setting, {})[outcome] = count
    with pytest.raises(ImpossibleCounts, match=r"(\+1.00 for [XY] on qubit \d.*){2}one det"):
        gs.analyze(gs.states.w(size), gs.Counts.from_dict(data))


@pytest.mark.parametrize("size", [4, 30])
def test_a_basis_that_was_never_changed_is_refused(size):
    """A classical mixture that is read in Z twice would pass the witness in two settings."""
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(2, 2000, 1)) ^ (rng.random((2, 2000, size)) < 0.005)
    counts = gs.Counts.from_arrays({"Z" * size: bits[0], "X" * size: bits[1]})
    with pytest.raises(ImpossibleCounts, match="basis was not changed"):
        gs.analyze(gs.states.ghz(size), counts)


def test_a_few_impossible_counts_get_a_warning_and_more_a_refusal():
    few = {"ZZZ": {"000": 96, "111": 98, "010": 6}, "XXX": {"000": 101, "011": 91, "001": 8}}
    with pytest.warns(gs.GenstabWarning, match="no state gives these counts"):
        gs.analyze(gs.states.ghz(3), gs.Counts.from_dict(few))
    more = {setting: {key: 2 * n + 1 for key, n in tally.items()} for setting, tally in few.items()}
    with pytest.raises(ImpossibleCounts):
        gs.analyze(gs.states.ghz(3), gs.Counts.from_dict(more))


def test_impossible_counts_are_found_along_any_axes():
    axes = [(np.cos(angle), np.sin(angle), 0) for angle in (0.3, 2.2)]
    counts = gs.Counts.from_dict({(a, a): {"00": 480, "01": 9, "10": 11} for a in axes})
    with pytest.raises(ImpossibleCounts, match=r"\(0.96, 0.30, 0.00\) on qubit"):
        check_possible(patches(BELL, counts), counts, 1)


def test_three_perfect_correlations_are_refused_and_a_states_are_not():
    even, odd = {"00": 480, "11": 500, "01": 20}, {"01": 480, "10": 500, "11": 20}
    assert gs.analyze(BELL, gs.Counts.from_dict({"XX": even, "YY": odd, "ZZ": even})).certified
    with pytest.raises(ImpossibleCounts, match="for YY on qubits 0, 1"):
        gs.analyze(BELL, gs.Counts.from_dict({"XX": even, "YY": even, "ZZ": even}))


@pytest.mark.parametrize("shots", [3, 40, 5000])
def test_pure_states_with_very_unequal_readout_trouble_neither_check(measure, shots):
    rng = np.random.default_rng(shots)
    # Misreading 1 as 0 takes a qubit along (1, 1, 1) furthest out of the Bloch ball.
    tilted = np.array([np.cos(0.4777), np.sin(0.4777) * np.exp(1j * np.pi / 4)])
    vectors = [np.kron(tilted, tilted), BELL.vector(), np.eye(4)[0]]
    vectors += [cirq.testing.random_superposition(4, random_state=seed) for seed in range(3)]
    for vector in vectors:
        counts = misread(measure(vector, tomography(2), shots, seed=shots), 0, 0.1, rng)
        assert check_possible(patches(BELL, counts), counts, 1) is None
        assert drift_warning(patches(BELL, counts), counts, None) is None


def test_a_stated_axis_error_widens_what_is_possible(measure):
    """One qubit's X and Z are each turned 40° toward the other."""
    x, z = ((np.sin(a), 0, np.cos(a)) for a in np.radians([50, 40]))
    axes = {
        a + b: ({"X": x, "Z": z}[a], tuple(np.eye(3)["XYZ".index(b)])) for a in "XZ" for b in "XZ"
    }
    tallies = measure(BELL.vector(), list(axes.values()), 10**6).to_dict().values()
    counts = gs.Counts.from_dict(dict(zip(axes, tallies, strict=True)))
    with pytest.raises(ImpossibleCounts):
        check_possible(patches(BELL, counts), counts, 1)
    assert check_possible(patches(BELL, counts), counts, 1, np.radians(40)) is None


def test_a_calibration_widens_what_readout_may_explain():
    data = {setting: {"00": 8100, "01": 900, "10": 900, "11": 100} for setting in tomography(2)}
    counts = gs.Counts.from_dict(data)
    with pytest.raises(ImpossibleCounts):
        check_possible(patches(BELL, counts), counts, 1)
    counts = gs.Counts.from_dict(data, calibration=[((0, 1000), (800, 1000))] * 2)
    assert check_possible(patches(BELL, counts), counts, 1) is None


def ghz_jobs(measure, size, phases):
    jobs = []
    for seed, phase in enumerate(phases):
        vector = gs.states.ghz(size).vector() * np.exp(1j * phase * (np.arange(2**size) > 0))
        jobs += measure(vector, ["Z" * size, "X" * size], 1000, seed, white=0.1).to_dict().items()
    return gs.Counts.from_dict(jobs)


@pytest.mark.parametrize(("size", "sign"), [(3, "XXX on qubits 0, 1, 2"), (6, "estimate moves by")])
def test_repeats_that_disagree_are_warned_of(measure, size, sign):
    """On six qubits, the phase shows in no parity of a few."""
    state = gs.states.ghz(size)
    assert not gs.analyze(state, ghz_jobs(measure, size, [0] * 5)).warnings
    with pytest.warns(gs.GenstabWarning, match=f"{sign}.*drift"):
        gs.analyze(state, ghz_jobs(measure, size, [0, 0, 0, 0.5, 0.6]))


def test_a_phase_that_drifts_between_settings_shows_in_their_marginals(measure):
    def counts(drift):
        data = {}
        for index, setting in enumerate(tomography(2)):
            qubit = np.array([1, np.exp(1j * drift * index / 8)]) / np.sqrt(2)
            data |= measure(np.kron(qubit, qubit), [setting], 20_000, seed=index).to_dict()
        return gs.Counts.from_dict(data, symmetrised=True)

    assert not gs.analyze(BELL, counts(0)).warnings
    with pytest.warns(gs.GenstabWarning, match="Y on qubit 1 .* settings that measure it.*drift"):
        gs.analyze(BELL, counts(0.1))


def test_parities_that_differ_by_their_flips_alone_are_no_drift():
    """Errors of 0 and 10 % leave ±0.01 in a parity of two, by whether their flips agree."""
    data = {"ZZX": {"000": 505_000, "010": 495_000}, "ZZY": {"000": 495_000, "010": 505_000}}
    for tally in data.values():
        tally |= {"110": tally["000"], "100": tally["010"]}
    for symmetrised, warned in [("global", False), (True, True)]:
        counts = gs.Counts.from_dict(data, symmetrised=symmetrised)
        assert bool(drift_warning(patches(gs.states.ghz(3), counts), counts, None)) == warned


@pytest.mark.slow
def test_honest_repeats_are_almost_never_warned_of():
    plan, rng = gs.plan(gs.optimize(gs.states.chain(6), 27), 300_000), np.random.default_rng(0)
    pool = gs.run(plan, noise="depolarize:0.002", seed=0).to_dict()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for shots in [1, 2, 5, 30, 300] * 8:
            jobs = [
                (setting, dict(zip(tally, drawn.tolist(), strict=True)))
                for setting, tally in pool.items()
                for chances in [np.array(list(tally.values())) / sum(tally.values())]
                for drawn in rng.multinomial(shots, chances, size=6)
            ]
            report = gs.analyze(plan.witness, gs.Counts.from_dict(jobs, symmetrised=True))
            assert not report.warnings
