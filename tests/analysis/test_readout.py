"""Unequal readout errors make no false claim. All counts are simulated, from dense matrices."""

import functools
import itertools

import attrs
import cirq
import numpy as np
import pytest
import reference

import genstab as gs
from genstab.algebra._settings import as_setting
from genstab.measurement._counts import flips_are_stated
from genstab.measurement._flips import Flips
from genstab.verdict.estimation import _scorer

pytestmark = pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")

BELL = gs.states.ghz(2)
TILTED = np.kron(*[[np.cos(np.pi / 8), np.sin(np.pi / 8)]] * 2)


def misread(vector, setting, errors, flips=None):
    """The chances of the recorded outcomes; `flips` marks the qubits that are flipped and back."""
    flips = [0] * len(setting) if flips is None else flips
    rates = [errors[::-1] if flip else errors for flip in flips]
    matrix = functools.reduce(np.kron, [[[1 - a, b], [a, 1 - b]] for a, b in rates])
    return (matrix @ reference.chances(np.outer(vector, np.conj(vector)), setting)).clip(min=0)


def lab(vector, settings, errors, shots, seed=0, patterns=(None,), **provenance):
    rng = np.random.default_rng(seed)
    data = [
        (s, dict(enumerate(rng.multinomial(shots // len(patterns), misread(vector, s, errors, f)))))
        for s in settings
        for f in patterns
    ]
    return gs.Counts.from_dict(data, **provenance)


def calibration(size, errors, trials, seed=0):
    wrong = np.random.default_rng(seed).binomial(trials, errors, (size, 2))
    return np.stack([wrong, np.full_like(wrong, trials)], axis=2)


def test_zeros_are_not_ghz_with_either_kind_of_calibration():
    state, zeros = gs.states.ghz(8), np.eye(256)[0]
    counts = lab(zeros, ["Z" * 8, "X" * 8], (0.01, 0.08), 100_000)
    one_rate = attrs.evolve(counts, calibration=[(4500, 100_000)] * 8)
    with pytest.warns(gs.GenstabWarning, match="only counts that are symmetrised"):
        report = gs.analyze(state, one_rate, method="best")
    assert report.corrected.lower_confidence_bound == report.lower_confidence_bound < 0.5
    assert not report.corrected.certified
    both = attrs.evolve(counts, calibration=calibration(8, (0.01, 0.08), 100_000))
    corrected = gs.analyze(state, both, method="best").corrected
    assert corrected.fidelity_bound == pytest.approx(0.5, abs=3 * corrected.standard_error)
    assert not corrected.certified and not corrected.block


def test_a_true_state_is_corrected_from_calibration_counts_in_either_bit_order():
    state, rng = gs.states.chain(4), np.random.default_rng(0)
    settings = list(gs.witnesses.projector_witness(state).settings)
    counts = lab(state.vector(), settings, (0.03, 0.2), 4000)
    seen = {
        bit * 4: rng.multinomial(50_000, misread(np.eye(16)[15 * int(bit)], "ZZZZ", (0.03, 0.2)))
        for bit in "01"
    }
    reports = []
    for order, step in [("big", 1), ("little", -1)]:
        tallies = {k: {f"{i:04b}"[::step]: n for i, n in enumerate(v)} for k, v in seen.items()}
        data = {s: {o[::step]: n for o, n in t.items()} for s, t in counts.to_dict().items()}
        counts = gs.Counts.from_dict(data, bit_order=order, calibration=tallies, symmetrised=False)
        reports.append(gs.analyze(state, counts, method="best"))
    assert reports[0] == reports[1] and not reports[0].certified and reports[0].corrected.certified
    assert reports[0].corrected.fidelity_bound == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("errors", [(0.01, 0.08), (0.01, 0.15), (0, 0.05)])
def test_a_product_that_passes_by_readout_alone_is_warned_of_or_refused(errors):
    counts = lab(TILTED, ["XX", "ZZ"], errors, 200_000)
    with pytest.warns(gs.GenstabWarning, match="ordinary readout errors"):
        report = gs.analyze(BELL, counts)
    assert report.certified and report.summary()["readout_tolerance"]["gme"] < errors[1]
    report = gs.analyze(BELL, attrs.evolve(counts, calibration=calibration(2, errors, 50_000)))
    assert not report.certified and not report.corrected.certified
    assert not any(link.proved for part in (report, report.corrected) for link in part.links)


def test_a_clear_result_says_how_much_it_can_take_and_needs_no_warning():
    counts = lab(BELL.vector(), ["XX", "ZZ"], (0.01, 0.03), 5000)
    report = gs.analyze(BELL, counts)
    assert dict(report.readout_tolerance) == {"gme": 0.3} and not report.warnings
    assert "misread over 30%" in " ".join(str(report).split())
    assert not gs.analyze(BELL, attrs.evolve(counts, symmetrised=True)).readout_tolerance


def test_weaker_claims_have_their_own_tolerances():
    plan = gs.plan(gs.optimize(gs.states.chain(12), 27), 30_000)
    counts = gs.Counts.from_dict(gs.run(plan, noise="depolarize:0.03", seed=1).to_dict())
    report = gs.analyze(plan, counts)
    assert report.fully_inseparable and not report.certified
    assert 0 < dict(report.readout_tolerance)["inseparable"] < 0.1 and report.warnings
    assert "depth" in dict(report.readout_tolerance)


@pytest.mark.parametrize("axes", ["pauli", "scan", "reversed"])
def test_no_product_state_outlasts_the_true_errors(axes):
    """The best product state is found for the errors in hand, and measured without shot noise."""
    size, errors = 3, (0.0, 0.1)
    witness = gs.optimize(gs.states.ghz(size), 2 if axes == "pauli" else 4)
    settings = list(witness.settings)
    if axes == "reversed":
        settings += [as_setting([(0, 0, -1)] * size)]
    best = []
    for tilt, turn in itertools.product([0, 0.3, 0.6, 0.9], [0, 0.5]):
        single, pair = [np.cos(tilt / 2), np.sin(tilt / 2) * np.exp(1j * turn)], [1, 0, 0, tilt]
        vector = np.kron(single, pair) / np.linalg.norm(pair)
        table = calibration(size, errors, 10**8)
        report = gs.analyze(witness, lab(vector, settings, errors, 10**10, calibration=table))
        assert not report.certified and not report.corrected.certified
        best.append(gs.analyze(witness, lab(vector, settings, errors, 10**10)))
    assert max(dict(report.readout_tolerance).get("gme", 0) for report in best) < 0.1


def paired(vector, settings, errors, shots, pairs, seed):
    """As a run takes them: each setting has its own random patterns, each with its complement."""
    rng, data, ones = np.random.default_rng(seed), [], np.zeros(2, dtype=int)
    bits = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    for setting in settings:
        for pattern in rng.integers(2, size=(pairs, 2)):
            for flips in (pattern, 1 - pattern):
                tally = rng.multinomial(shots, misread(vector, setting, errors, flips))
                data.append((setting, dict(enumerate(tally))))
                ones += tally @ (bits ^ flips)
    flips = Flips("pairs", 2 * shots, 2 * shots * pairs * len(settings), tuple(ones.tolist()))
    return gs.Counts.from_dict(
        data, symmetrised=flips, calibration=calibration(2, errors, 10**8, seed)
    )


def test_shared_patterns_keep_the_level():
    runs = [paired(TILTED, ["XX", "ZZ"], (0.01, 0.15), 10**6, 2, seed) for seed in range(25)]
    reports = [gs.analyze(BELL, counts, method="best") for counts in runs]
    assert sum(r.corrected.fidelity_bound > 0.505 for r in reports) >= 3
    assert not any(r.certified or r.corrected.certified for r in reports)
    true = gs.analyze(BELL, paired(BELL.vector(), ["XX", "ZZ"], (0.01, 0.15), 10**5, 32, 0))
    assert true.corrected.lower_confidence_bound > 0.97 and true.p_value < 1e-15


def test_flipping_all_qubits_at_once_leaves_a_bias_that_is_paid_for():
    errors, patterns = (0.01, 0.15), [(0, 0), (1, 1)]
    for table in (calibration(2, errors, 10**7), [(800_000, 10**7)] * 2):
        options = {"patterns": patterns, "symmetrised": "global", "calibration": table}
        corrected = gs.analyze(BELL, lab(TILTED, ["XX", "ZZ"], errors, 10**7, **options)).corrected
        assert corrected.fidelity_bound > 0.52 and not corrected.certified
        true = gs.analyze(BELL, lab(BELL.vector(), ["XX", "ZZ"], errors, 10**5, **options))
        assert true.corrected.certified


def test_one_calibration_counts_once_however_many_batches_carry_it():
    first, second = (calibration(2, (0.02, 0.06), 500, seed) for seed in (0, 1))
    batches = (lab(TILTED, ["XX"], (0.02, 0.06), 99, calibration=c) for c in [first, second] * 3)
    assert functools.reduce(gs.Counts.__add__, batches).calibration[:, 1].tolist() == [1000, 1000]


def test_flips_that_nobody_declared_do_not_turn_ones_into_ghz():
    counts = lab(np.eye(256)[255], ["Z" * 8, "X" * 8], (0.045, 0.045), 20_000)
    counts = attrs.evolve(counts, calibration=calibration(8, (0.01, 0.08), 100_000))
    with pytest.warns(gs.GenstabWarning, match="--symmetrised no"):
        assert not gs.analyze(gs.states.ghz(8), counts, method="best").corrected.certified
    for derived in (
        counts + counts,
        counts.marginal([0, 1]),
        counts.marginal([0]) + counts.marginal([1]),
    ):
        assert not flips_are_stated(derived)
    assert not flips_are_stated(gs.Counts.from_dict({"XZ": {"00": 1}}).postselect({1: 0}))


def test_sampled_ghz_stabilizers_that_share_a_setting_survive_the_flips():
    options = {"method": "sampled", "max_settings": 300, "shots": 30_000, "seed": 1}
    report = gs.certify(gs.states.ghz(60), noise="readout:0.002,0.004", **options)
    assert report.certified and report.standard_error < 0.01


def test_pooled_counts_of_two_kinds_need_both_rates():
    table = calibration(2, (0.01, 0.08), 10**6)
    kinds = (
        lab(TILTED, ["XX", "ZZ"], (0.01, 0.08), 10**7, symmetrised=s, calibration=table)
        for s in (True, False)
    )
    report = gs.analyze(BELL, next(kinds) + next(kinds))
    assert report.corrected.fidelity_bound > 0.53 and not report.corrected.certified
    table = [(45, 1000)] * 2
    kinds = (
        lab(TILTED, ["XX", "ZZ"], (0.01, 0.08), 99, symmetrised=s, calibration=table)
        for s in (True, False)
    )
    with pytest.warns(gs.GenstabWarning, match="not all symmetrised in one way"):
        gs.analyze(BELL, next(kinds) + next(kinds))


def test_a_long_product_state_has_no_proved_link_beyond_the_level():
    """Each link of |0+0+…⟩ sits at its threshold, so a level for each one alone would show."""
    size, rng = 60, np.random.default_rng(0)
    witness = gs.optimize(gs.states.cluster(size), 2)
    random = [np.array(list(s)) != np.resize(["Z", "X"], size) for s in witness.settings]
    false = 0
    for _ in range(10):
        data = {
            s: rng.integers(2, size=(300, size)) * r
            for s, r in zip(witness.settings, random, strict=True)
        }
        report = gs.analyze(witness, gs.Counts.from_arrays(data, symmetrised=True), confidence=0.5)
        assert min(link.margin for link in report.links) > -0.25
        false += any(link.proved for link in report.links) or report.entanglement_depth > 1
    assert not false


def test_a_proved_link_is_an_entangled_block():
    circuit = cirq.Circuit(
        cirq.H(cirq.q(0)), cirq.CNOT(*cirq.LineQubit.range(2)), cirq.I(cirq.q(2))
    )
    report = gs.certify(gs.State.from_circuit(circuit), shots=2000, seed=1)
    assert report.connected_parts == ((0, 1),) and report.entanglement_depth == 2
    assert report.labels == ("0", "1", "2") and "no block" not in str(report)


def test_equal_windows_share_their_tables_but_not_their_qubits_errors(monkeypatch):
    plan = gs.plan(gs.optimize(gs.states.chain(24), 27), 6000, calibration_shots=4000)
    counts = gs.run(plan, noise="depolarize:0.02+readout:0.01,0.04", seed=1)
    table = (
        calibration(24, (0.01, 0.04), 2000) * np.arange(1, 25)[:, None, None] ** [1, 0] // [12, 1]
    )
    counts = attrs.evolve(counts, calibration=table)
    shared = gs.analyze(plan, counts).corrected
    monkeypatch.setattr(_scorer, "MOST_QUBITS", 0)
    alone = gs.analyze(plan, counts).corrected
    assert [a.margin for a in shared.links] == pytest.approx([b.margin for b in alone.links])
    assert shared.stabilizer_values == pytest.approx(alone.stabilizer_values)
