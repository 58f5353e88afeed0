"""The default chooses among all kinds, by forecast alone. All counts are simulated."""

import types
import warnings
from pathlib import Path

import attrs
import cirq
import pytest

import genstab as gs
from genstab.road import _standard
from genstab.road._sharing import merged

pytestmark = pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")


@pytest.fixture
def errors_spent(monkeypatch):
    """The error probability of each verdict, in turn."""
    spent, verdict = [], _standard.verdict

    def spy(design, local, schedule, counts, confidence, *others, **named):
        spent.append(1 - confidence)
        return verdict(design, local, schedule, counts, confidence, *others, **named)

    monkeypatch.setattr(_standard, "verdict", spy)
    return spent


def test_the_usual_witness_stands_where_it_is_good_enough():
    options = {"noise": "white:0.03", "shots": 5000, "seed": 1}
    state = gs.states.chain(6)
    assert gs.certify(state, **options) == gs.certify(state, method="best", **options)


def test_a_noisy_cluster_gets_its_exact_fidelity():
    options = {"noise": "depolarize:0.02", "shots": 4000, "max_settings": 500, "seed": 1}
    state = gs.states.cluster(24)
    report = gs.certify(state, **options)
    assert report.certified and "chosen" in report.notes[0]
    assert report.fidelity_bound == pytest.approx(0.98**24, abs=0.06)
    assert not gs.certify(state, method="best", **options).certified


def test_the_choice_does_not_see_the_draw_that_is_judged():
    state, noise = gs.states.cluster(24), "depolarize:0.02"
    plans = [
        gs.plan(gs.optimize(state, 200, method="auto", noise=noise, seed=seed), noise=noise)
        for seed in (1, 2)
    ]
    assert plans[0].settings != plans[1].settings and plans[0].shots_needed
    assert plans[0].witness == gs.optimize(state, 200, method="sampled", seed=1)


def test_a_witness_beyond_the_fidelity_leaves_the_fidelity_a_number(errors_spent, tmp_path):
    report = gs.certify(gs.states.w(3), noise="white:0.42", shots=20_000, seed=1)
    assert report.certified and report.witness_upper_bound < 0
    assert report.alpha == pytest.approx(2 / 3) and report.lower_confidence_bound < report.alpha
    assert report.fidelity_bound == pytest.approx(0.58 + 0.42 / 8, abs=4 * report.standard_error)
    assert len(errors_spent) == 2 and sum(errors_spent) == pytest.approx(0.01)
    assert report.confidence == 0.99 and report.shots == 20_000
    gs.io.save(report, tmp_path / "report.json")
    assert gs.io.load(tmp_path / "report.json") == report


@pytest.mark.slow
def test_the_weaker_claim_is_tested_only_if_none_was_demanded():
    options = {"noise": "depolarize:0.07", "shots": 30_000, "max_settings": 60, "seed": 1}
    report = gs.certify(gs.states.chain(10), **options)
    assert report.fully_inseparable and not report.certified
    assert report.fidelity_bound is not None and report.alpha == 0.625
    with pytest.warns(gs.GenstabWarning, match="no number of shots"):
        assert gs.certify(gs.states.chain(10), claim="gme", **options).claim == "gme"


@pytest.mark.slow
def test_the_usual_witness_is_kept_where_its_windows_show_the_weaker_claim():
    options = {"noise": "depolarize:0.02", "shots": 40_000, "max_settings": 27, "seed": 1}
    report = gs.certify(gs.states.chain(60), **options)
    assert report.fully_inseparable and report.claim == "gme" and report.entanglement_depth > 4


@pytest.mark.parametrize("claim", [None, pytest.param("inseparable", marks=pytest.mark.slow)])
def test_a_large_ghz_state_below_alpha_is_still_shown_inseparable(claim):
    state, options = gs.states.ghz(24), {"noise": "depolarize:0.035", "seed": 1}
    report = gs.certify(state, claim=claim, **options)
    assert report.fully_inseparable and report.fidelity_exact and not report.certified


def test_a_product_target_is_promised_no_fresh_run():
    a, b, c = cirq.LineQubit.range(3)
    state = gs.State.from_circuit(cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.H(c)))
    assert not any("fresh run" in note for note in gs.certify(state, seed=1).notes)


def test_a_choice_that_runs_out_of_time_says_so():
    with pytest.warns(gs.GenstabWarning, match="no number of shots"):
        report = gs.certify(gs.states.w(3), noise="white:0.42", time_limit=0, seed=1)
    assert "time limit" in report.notes[0] and report.fidelity_witness is None


def test_nothing_is_advised_that_would_fail_too():
    with pytest.warns(gs.GenstabWarning, match="no number of shots") as caught:
        gs.certify(gs.states.ghz(4), noise="white:0.97", method="best", shots=2000, seed=1)
    assert not any("--" in str(warning.message) for warning in caught)


def test_the_advised_shots_pass():
    state, noise = gs.states.ghz(8), "white:0.46"
    with pytest.warns(gs.GenstabWarning, match="too few") as caught:
        gs.certify(state, noise=noise, shots=300, claim="gme", seed=1)
    shots = int(str(caught[0].message).partition("--shots ")[2].partition(",")[0])
    assert gs.certify(state, noise=noise, shots=shots, claim="gme", seed=1).certified


def test_a_report_that_only_just_fails_sizes_a_fresh_run():
    plan = gs.plan(gs.optimize(gs.states.ghz(4)), 2000)
    reports = (gs.analyze(plan, gs.run(plan, noise="white:0.49", seed=k)) for k in range(20))
    note = next(note for report in reports for note in report.notes if "fresh run" in note)
    larger = plan.with_shots(int(note.partition("about ")[2].split()[0].replace(",", "")))
    assert gs.analyze(larger, gs.run(larger, noise="white:0.49", seed=99)).certified


def test_no_shots_are_promised_against_an_axis_error():
    options = {"noise": "white:0.05", "axis_error": 12, "claim": "gme", "method": "best", "seed": 1}
    with pytest.warns(gs.GenstabWarning, match="axis error, no number of shots"):
        report = gs.certify(gs.states.ghz(8), **options)
    assert report.witness_value < 0 < report.witness_value + report.systematic_error
    plan = gs.plan(gs.optimize(gs.states.ghz(8)), 5000)
    assert not gs.analyze(plan, gs.run(plan, seed=1), axis_error=12).notes


def test_tests_on_brought_counts_share_the_error_probability(errors_spent):
    state = gs.states.w(3)
    plan = gs.plan(gs.optimize(state, method="sdp", noise="white:0.45"), 30_000)
    names = set()
    for noise in ("white:0", "white:0.45", "white:0.65"):
        errors_spent.clear()
        report = gs.analyze(state, gs.run(plan, noise=noise, seed=1))
        assert errors_spent[0] == pytest.approx(0.008) and sum(errors_spent) < 0.01 + 1e-12
        assert report.certified == (noise != "white:0.65")
        names.add(report.fidelity_witness or report.witness)
    assert len(errors_spent) == 3 and len(names) == 1


def test_a_merged_report_keeps_what_either_test_assumed():
    report = gs.certify(gs.states.ghz(3), shots=500, seed=1)
    assumed = attrs.evolve(report, witness_assumed=True)
    assert merged(report, assumed).witness_assumed and merged(assumed, report).witness_assumed


def test_a_merged_depth_keeps_its_own_tolerance():
    report = gs.certify(gs.states.ghz(5), shots=500, seed=1)
    weak = attrs.evolve(report, certified=False, fully_inseparable=False)
    links = attrs.evolve(weak, block=(), preparation_tolerance=0.1)
    deep = attrs.evolve(weak, block=(0, 1, 2, 3), preparation_tolerance=0.001)
    assert merged(links, deep).preparation_tolerance == 0.001


def test_any_design_serves_as_the_witness():
    state = gs.states.w(4)
    for options in ({}, {"claim": "inseparable"}):
        design = gs.optimize(state, **options)
        report = gs.certify(state, witness=design, shots=5000, seed=1)
        assert report.witness == design.name and report.fully_inseparable
        counts = gs.run(gs.plan(design, 5000), seed=1)
        assert gs.analyze(state, counts, witness=design) == gs.analyze(design, counts)
    with pytest.raises(gs.GenstabError, match="only full inseparability"):
        gs.certify(state, witness=design, claim="gme")
    with pytest.raises(gs.GenstabError, match="is for w:4"):
        gs.certify(gs.states.ghz(4), witness=design)


def test_an_offered_kind_wins_only_by_its_forecast():
    class Offer:
        def __init__(self, make):
            self._propose_ = lambda state, request: [make(state)]

    state, noise = gs.states.chain(8), "white:0.1"
    poor = Offer(
        lambda state: gs.Witness(gs.witnesses.union_bound(state.projectors()), name="poor")
    )
    assert gs.optimize(state, noise=noise, kinds=[poor]).name != "poor"
    strong = gs.witnesses.w_prime(state)
    assert gs.optimize(state, 18, noise=noise, kinds=[Offer(lambda _: strong)]) != strong
    with pytest.raises(gs.GenstabError, match="_propose_"):
        gs.optimize(state, kinds=[strong])


def test_an_offered_kind_is_taken_where_it_needs_fewer_shots():
    state, noise = gs.states.w(3), "white:0.2"
    design = gs.optimize(state, method="sdp", noise=noise)
    kind = types.SimpleNamespace(_propose_=lambda state, request: [design])
    assert gs.optimize(state, noise=noise, method="auto") != design
    assert gs.optimize(state, noise=noise, kinds=[kind]) is design


def test_a_forecast_knows_of_readout_correction():
    witness, noise = gs.optimize(gs.states.ghz(16)), "depolarize:0.01+readout:0.03,0.05"
    assert gs.plan(witness, noise=noise).shots_needed is None
    plan = gs.plan(witness, noise=noise, correct_readout=True)
    plan = plan.with_shots(2 * plan.shots_needed)
    assert gs.analyze(plan, gs.run(plan, noise=noise, seed=1)).corrected.certified
    with pytest.warns(gs.GenstabWarning, match="--correct-readout"):
        gs.certify(witness.state, noise=noise, witness=witness, shots=20_000, seed=1)


def test_a_run_keeps_the_qubits_that_its_plan_was_forecast_on():
    qubits = [(6, 3), (6, 4), (6, 5), (6, 6)]
    witness = gs.optimize(gs.states.chain(4), 9)
    plan = gs.plan(witness, 500, device=gs.Device.virtual("willow_pink", qubits))
    counts = gs.run(plan, device="willow_pink", seed=1)
    assert counts.details["placement"] == "q(6,3) q(6,4) q(6,5) q(6,6)"


@pytest.mark.slow
def test_a_qiskit_backend_serves_as_the_device():
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeManilaV2()
    plan = gs.plan(gs.optimize(gs.states.ghz(4), device=backend), device=backend)
    assert len(plan.placement) == 4 and plan.device == backend.name
    assert gs.certify(plan.state, device=backend, shots=4 * plan.shots_needed, seed=1).certified


def test_the_samples_of_two_witnesses_keep_their_meaning():
    """They are never to be made anew."""
    plan, counts, saved = (
        gs.io.load(Path(__file__).parents[1] / f"io/samples/v3/{name}_of_two_witnesses.json")
        for name in ("plan", "counts", "report")
    )
    assert (plan.device, plan.shots_needed, len(plan.placement)) == ("weber", 215, 3)
    assert counts.plan_fingerprint == plan.fingerprint and saved.version == "0.2.0"
    fresh = gs.analyze(plan, counts)
    assert fresh.fully_inseparable and saved.fully_inseparable and fresh.fidelity_witness
    assert fresh.fidelity_bound == pytest.approx(saved.fidelity_bound)
    assert fresh.witness_value == pytest.approx(saved.witness_value)


def test_a_plan_keeps_its_device_and_its_second_witness_in_a_file(tmp_path):
    plan = gs.plan(gs.optimize(gs.states.w(3), claim="inseparable"), 3000, device="weber")
    assert plan.placement == tuple(
        str(qubit).replace(" ", "") for qubit in gs.Device.virtual("weber").place(plan.state)
    )
    plan = attrs.evolve(plan, fidelity_witness=gs.optimize(plan.state))
    gs.io.save(plan, tmp_path / "plan.json")
    again = gs.io.load(tmp_path / "plan.json")
    assert again == plan and again.shots_needed == plan.shots_needed and "weber" in str(again)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "device", "options"),
    [
        (gs.states.chain(6), "weber", {}),
        (gs.states.ghz(34), "willow_pink", {}),
        (gs.states.chain(8), "rainbow", {"claim": "inseparable"}),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_twice_a_devices_forecast_passes_and_a_quarter_fails(state, device, options):
    plan = gs.plan(gs.optimize(state, device=device, seed=1, **options), device=device)

    def passes(shots):
        sized = plan.with_shots(max(shots, len(plan.settings)))
        reports = [gs.analyze(sized, gs.run(sized, device=device, seed=k)) for k in range(5)]
        return sum(r.certified if r.claim == "gme" else r.fully_inseparable for r in reports)

    assert passes(2 * plan.shots_needed) >= 4 and passes(plan.shots_needed // 4) <= 2


def rank(report):
    return report.certified, report.fully_inseparable


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "noise"),
    [
        (gs.states.w(4), "white:0.4"),
        (gs.states.dicke(4, 2), "depolarize:0.12"),
        (gs.states.ghz(12), "depolarize:0.04"),
        (gs.states.cluster(4, 5), "depolarize:0.025"),
        (gs.states.chain(12), "depolarize:0.034"),
        (gs.states.ring(12), "depolarize:0.07"),
        (gs.states.grid(2, 4), "depolarize:0.035"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_no_single_option_beats_the_default(state, noise):
    shared = {"noise": noise, "shots": 60_000, "seed": 1}
    default = rank(gs.certify(state, **shared))
    assert any(default)
    if default[0]:
        return
    options = [{"method": name} for name in ("best", "sdp", "sampled", "randomized")]
    for option in options:
        with warnings.catch_warnings():
            try:
                other = gs.certify(state, time_limit=10, **shared, **option)
            except gs.GenstabError:
                continue
        assert rank(other) <= default, option
