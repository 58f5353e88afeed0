import itertools
import json
import os
import pathlib

import attrs
import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.measurement._counts import outcomes_of
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis._report import report_from_record, report_to_record
from genstab.verdict.analysis._shares import MAIN_SHARE
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.verdict.estimation._readout import Readout
from genstab.verdict.estimation._scorer import Scorer
from genstab.verdict.estimation._shots import Shots


def scorer_of(witness, settings, shots):
    schedule = Schedule(witness.state, settings, shots)
    return Scorer(measured_observable(witness.bound, schedule), schedule, 1.0, simulate=True)


CHAIN = gs.states.chain(4)
WITNESS = gs.witnesses.projector_witness(CHAIN)
SETTINGS = list(WITNESS.settings)


def tomography(size):
    return list(map("".join, itertools.product("XYZ", repeat=size)))


def closest_biseparable(state):
    size, cut = state.num_qubits, list(gs.alpha(state).cut)
    order = cut + [q for q in range(size) if q not in cut]
    matrix = state.vector().reshape([2] * size).transpose(order).reshape(1 << len(cut), -1)
    left, _, right = np.linalg.svd(matrix)
    return np.outer(left[:, 0], right[0]).reshape([2] * size).transpose(np.argsort(order)).ravel()


@pytest.mark.parametrize("seed", range(3))
def test_tomography_gives_the_fidelity_and_the_stabilizers_of_any_state(measure, seed):
    circuit = cirq.testing.random_circuit(3, 6, 1, {cirq.SWAP**0.3: 2, cirq.X**0.4: 1}, seed)
    state = gs.State.from_circuit(circuit)
    other = state.vector() + 0.4 * cirq.testing.random_superposition(8, random_state=seed)
    other /= np.linalg.norm(other)
    report = gs.analyze(state, measure(other, tomography(3), 10**9))
    assert report.fidelity_bound == pytest.approx(abs(np.vdot(other, state.vector())) ** 2, 1e-6)
    amplitudes = np.abs(state.circuit.unitary(state.qubits).conj().T @ other).reshape(2, 2, 2) ** 2
    means = [np.moveaxis(amplitudes, q, 0).sum(axis=(1, 2)) @ [1, -1] for q in range(3)]
    assert report.stabilizer_values == pytest.approx(means, abs=1e-6)


@pytest.mark.parametrize(
    ("state", "budget"), [(gs.states.chain(20), 27), (gs.states.ring(14), 60), (CHAIN, 30)]
)
def test_tables_score_as_a_loop_over_the_terms_does(state, budget):
    witness, rng, size = gs.optimize(state, budget), np.random.default_rng(0), state.num_qubits
    data = {s: rng.integers(0, 2, (rng.integers(2, 7), size)) for s in witness.settings}
    counts, contrast = gs.Counts.from_arrays(data), rng.uniform(0.9, 1, size)
    terms = witness.terms()
    constant = terms.pop("I" * size)
    scores = {setting: np.zeros(len(bits)) for setting, bits in data.items()}
    for text, coefficient in terms.items():
        on = [q for q in range(size) if text[q] != "I"]
        having = [s for s in data if all(s[q] == text[q] for q in on)]
        weight = coefficient / sum(len(data[s]) for s in having) / contrast[on].prod()
        for s in having:
            scores[s] += weight * (-1) ** data[s][:, on].sum(axis=1)
    scorer = scorer_of(witness, counts.settings, counts.shots)
    gains = np.outer(1 / contrast, [1, -1])
    evidence = scorer.evidence(Shots.of(counts), Readout(gains))
    assert evidence.estimate == pytest.approx(constant + sum(map(np.sum, scores.values())))
    variance = sum(len(x) * x.var(ddof=1) for x in scores.values())
    assert evidence.standard_error == pytest.approx(variance**0.5)
    values, _, setting = scorer.scores(Shots.of(counts), gains)
    assert (scorer.forecast(gains).low[setting] <= values + 1e-12).all()
    assert (values <= scorer.forecast(gains).high[setting] + 1e-12).all()


def test_axes_that_point_backwards_count_with_their_sign(measure):
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(SETTINGS), 4, 1))
    axes = signs * [[np.eye(3)["XYZ".index(letter)] for letter in s] for s in SETTINGS]
    settings = [tuple(map(tuple, setting)) for setting in axes.tolist()]
    report = gs.analyze(WITNESS, measure(CHAIN.vector(), settings, 10**8, white=0.16))
    assert report.fidelity_bound == pytest.approx(0.85, abs=1e-6)


@pytest.mark.parametrize("shots", [1, 3, [1, 40, 5] * 9])
def test_the_closest_biseparable_state_is_certified_within_the_level(measure, shots):
    vector, shots = closest_biseparable(CHAIN), np.broadcast_to(shots, len(SETTINGS))
    assert abs(np.vdot(vector, CHAIN.vector())) ** 2 == pytest.approx(5 / 8)
    scorer = scorer_of(WITNESS, SETTINGS, shots)
    exact, rng = measure(vector, SETTINGS, 10**9), np.random.default_rng(0)
    every = Shots.of(exact)
    tables = [outcomes_of(exact)[i].multiplicity / exact.shots[i] for i in range(len(SETTINGS))]
    runs = []
    for _ in range(400):
        tally = np.concatenate([rng.multinomial(n, p) for n, p in zip(shots, tables, strict=True)])
        runs.append(scorer.evidence(attrs.evolve(every, repeats=tally.astype(float))))
    assert np.mean([run.p_value(5 / 8) < 0.1 for run in runs]) <= 0.1
    spread = np.std([run.estimate for run in runs])
    assert 0.85 < np.mean([run.standard_error**2 for run in runs]) ** 0.5 / spread < 1.5


@pytest.mark.slow
def test_a_verdict_takes_under_three_times_the_gaussian_rule():
    witness = gs.optimize(gs.states.chain(10), noise="white:0.1")
    plan = gs.plan(witness, 200_000, noise="white:0.1")
    error = gs.analyze(plan, gs.run(plan, noise="white:0.1", seed=0)).standard_error
    gaussian = 200_000 * (2.326 * error / float(witness.expectation("white:0.1"))) ** 2
    plan = plan.with_shots(int(3 * gaussian))
    scorer = scorer_of(witness, plan.settings, plan.shots)
    runs = [scorer.evidence(Shots.of(gs.run(plan, noise="white:0.1", seed=s))) for s in range(21)]
    assert np.median([run.p_value(5 / 8) for run in runs]) < 0.01 * MAIN_SHARE


def test_the_verdict_turns_at_the_p_value(measure):
    counts = measure(CHAIN.vector(), SETTINGS, 12, seed=1, white=0.2)
    p = gs.analyze(WITNESS, counts).p_value
    assert 1e-6 < p < 0.4
    for factor, verdict in [(1.001, True), (0.999, False)]:
        report = gs.analyze(WITNESS, counts, confidence=1 - p * factor)
        assert (report.certified, report.p_value) == (verdict, p)
        assert (report.lower_confidence_bound > 5 / 8) == verdict


def test_a_product_target_gets_its_fidelity_and_its_cut_but_no_claim():
    report = gs.certify(gs.states.ring(4), shots=2000, seed=1)
    assert (report.alpha, report.p_value, report.entanglement_depth) == (1, 1, 1)
    assert report.lower_confidence_bound > 0.95
    assert not report.certified and not report.fully_inseparable
    assert "{0, 2} | {1, 3}" in str(report) or "{1, 3} | {0, 2}" in str(report)
    unproved = attrs.evolve(report, alpha_exact=False)
    assert "no bound below 1 is proved" in str(unproved)


def test_an_assumed_alpha_is_called_assumed(measure):
    counts = measure(CHAIN.vector(), SETTINGS, 500, seed=1, white=0.1)
    for target in (CHAIN, WITNESS):
        report = gs.analyze(target, counts, alpha=0.7)
        assert (report.alpha, report.alpha_assumed, report.certified) == (0.7, True, True)
        assert "if the assumed α holds" in str(report)
    assert "assumed" not in str(gs.analyze(WITNESS, counts))
    assert not gs.analyze(WITNESS, counts, alpha=0.95).certified


def test_counts_that_do_not_fit_are_refused(measure):
    plan, other = gs.plan(WITNESS, 300), gs.plan(gs.optimize(gs.states.chain(4, cirq.ISWAP)), 300)
    counts = gs.run(plan, seed=1)
    for target, data, message in [
        (other, counts, "another plan"),
        (gs.states.chain(6), counts, "of 4 qubits and the state has 6"),
        (plan, measure(CHAIN.vector(), plan.settings[1:], 9, 0), f"such as {plan.settings[0]}"),
        (plan, counts.to_dict(), "from_dict"),
        (counts, plan, "a plan, a witness or a state"),
    ]:
        with pytest.raises(gs.GenstabError, match=message):
            gs.analyze(target, data)
    for confidence in (0, 0.01, 1, 99, float("nan"), "0.9", None, True):
        with pytest.raises(gs.GenstabError, match="confidence"):
            gs.analyze(plan, counts, confidence=confidence)


@pytest.mark.parametrize(
    ("state", "budget"), [(gs.states.chain(6), 27), (gs.states.cluster(20), 2)]
)
def test_a_reversed_bit_order_is_warned_of_and_not_used(state, budget):
    plan = gs.plan(gs.optimize(state, budget), 5000)
    counts = gs.run(plan, noise="white:0.1", seed=1)
    assert not gs.analyze(plan, counts).warnings
    with pytest.warns(gs.GenstabWarning, match="bits reversed"):
        report = gs.analyze(plan, gs.Counts.from_dict(counts.to_dict(), bit_order="little"))
    assert not report.certified and "bit order" in str(report)
    assert not gs.analyze(plan, gs.run(plan, noise="white:1", seed=1)).warnings


def calibrated(measure, vector, errors, trials, flip=0.08, **options):
    calibration = np.column_stack(np.broadcast_arrays(errors, [trials] * 4))
    return measure(
        vector, SETTINGS, 10**8, flip=flip, calibration=calibration, symmetrised=True, **options
    )


def test_readout_correction_recovers_the_fidelity_apart_from_the_raw_figures(measure):
    counts = calibrated(measure, CHAIN.vector(), 8000, 100_000, white=0.16)
    report = gs.analyze(WITNESS, counts)
    plain = gs.analyze(WITNESS, attrs.evolve(counts, calibration=None))
    assert attrs.evolve(report, corrected=None) == plain and not plain.certified
    assert report.corrected.fidelity_bound == pytest.approx(0.85, abs=1e-6)
    assert report.corrected.certified and 0.8 < report.corrected.lower_confidence_bound < 0.85
    assert "calibration" in " ".join(set(report.corrected.assumptions) - set(report.assumptions))


def test_the_calibration_error_is_carried_and_makes_no_false_verdict(measure):
    rng, vector = np.random.default_rng(0), closest_biseparable(CHAIN)
    counts = calibrated(measure, vector, 0, 1)
    runs = []
    for errors in rng.binomial(400, 0.08, (30, 4)):
        fresh = attrs.evolve(counts, calibration=[(e, 400) for e in errors.tolist()])
        runs.append(gs.analyze(WITNESS, fresh, confidence=0.9).corrected)
    spread = np.std([run.fidelity_bound for run in runs])
    assert 0.7 < np.mean([run.standard_error for run in runs]) / spread < 1.4
    assert sum(run.fidelity_bound > 5 / 8 for run in runs) > 8
    assert not any(run.certified for run in runs)


def test_a_calibration_that_the_data_refute_is_flagged_and_proves_nothing(measure):
    with pytest.warns(gs.GenstabWarning, match="significantly above 1"):
        report = gs.analyze(WITNESS, calibrated(measure, CHAIN.vector(), 2000, 10_000, flip=0.1))
    assert report.corrected.fidelity_bound > 1.2 and not report.corrected.certified
    with pytest.warns(gs.GenstabWarning, match="no better than chance"):
        assert gs.analyze(WITNESS, calibrated(measure, CHAIN.vector(), 5, 10)).corrected is None


def test_a_report_survives_json_and_damage_is_refused(measure):
    counts = calibrated(measure, CHAIN.vector(), 800, 10_000, details={"depth": 3, "a": "b"})
    report = gs.analyze(WITNESS, counts)
    record = json.loads(json.dumps(report_to_record(report), allow_nan=False))
    assert report_from_record(record) == report
    assert json.loads(json.dumps(report.summary()))["corrected"]["certified"] is True
    changes = [{"certified": True}, {"block": [9]}, {"shots": "1"}, {"alpha": float("nan")}]
    for damaged in [[], {}, *(record | change for change in changes)]:
        with pytest.raises(gs.GenstabError, match="damaged"):
            report_from_record(damaged)


def test_a_users_text_stays_text(measure):
    counts = measure(CHAIN.vector(), SETTINGS, 1, 0, source="<b>\x1b[2J\nVerdict")
    report = gs.analyze(WITNESS, counts)
    assert "<b>" not in report._repr_html_() and "&lt;b&gt;" in report._repr_html_()
    assert "\x1b" not in str(report) and str(report).count("\nVerdict") == 1


def test_certify_repeats_with_a_seed_and_says_simulated():
    options = {"method": "best", "noise": "white:0.5", "shots": 2000, "seed": 3}
    first, second = (gs.certify(CHAIN, **options) for _ in range(2))
    assert first == second and first.shots == 2000
    assert "simulated, white:0.5" in str(first) and "not shown" in str(first)


@pytest.mark.skipif("GENSTAB_ION_DATA" not in os.environ, reason="needs the trapped-ion counts")
@pytest.mark.parametrize(
    ("name", "vector", "fidelity", "error"),
    [
        ("a1", [1, 0, 0, 1, 1, 0, 0, 1], 0.9229, 0.0095),
        ("a3", [1, 0, 0, -1j, 1j, 0, 0, 1], 0.9179, 0.0100),
        ("c1", [0, 1, 0, 0, 0, 0, 0, 0], 0.9974, 0.0010),
    ],
)
def test_trapped_ion_counts(name, vector, fidelity, error):
    """Set ions_024 of github.com/RobStarek/gme-activation-experiment, as CSV files in a folder."""
    counts = gs.io.load(pathlib.Path(os.environ["GENSTAB_ION_DATA"], f"{name}.csv"))
    report = gs.analyze(gs.State.from_vector(vector / np.linalg.norm(vector)), counts)
    assert report.fidelity_bound == pytest.approx(fidelity, abs=6e-5)
    assert report.standard_error == pytest.approx(error, abs=1e-4)
    assert not report.certified and "product across the cut" in str(report)


@pytest.mark.parametrize("budget", [2, 13])
def test_long_products_are_corrected_for_readout_too(budget):
    plan = gs.plan(gs.optimize(gs.states.ghz(12), budget), 20_000, calibration_shots=20_000)
    report = gs.analyze(plan, gs.run(plan, noise="readout:0.03", seed=1))
    assert report.fidelity_bound < 0.65
    assert report.corrected.fidelity_bound == pytest.approx(1, abs=0.05)
    assert report.corrected.certified


@pytest.mark.parametrize(
    "state", [gs.states.ghz(40), gs.states.cluster(30), gs.states.cluster(5, 6)]
)
def test_products_of_any_length_are_corrected(state):
    plan = gs.plan(gs.optimize(state, 2), 20_000, calibration_shots=100_000)
    report = gs.analyze(plan, gs.run(plan, noise="readout:0.015", seed=1))
    assert report.fidelity_bound < 0.5
    assert report.corrected.fidelity_bound == pytest.approx(
        1, abs=4 * report.corrected.standard_error
    )
    assert report.corrected.certified


def test_shots_that_are_listed_twice_are_noticed():
    plan = gs.plan(gs.optimize(gs.states.ghz(4), max_settings=2), 2000)
    counts = gs.run(plan, noise="white:0.2", seed=1)
    assert not gs.analyze(plan, counts + gs.run(plan, noise="white:0.2", seed=2)).warnings
    with pytest.warns(gs.GenstabWarning, match="listed 2 times"):
        gs.analyze(plan, counts + counts)
