"""Which kind of witness each request gets. All counts are simulated."""

import attrs
import cirq
import pytest

import genstab as gs


def all_x_and_all_z(state, shots):
    plan = attrs.evolve(
        gs.plan(gs.optimize(state)),
        settings=[a * state.num_qubits for a in "XZ"],
        shots=[shots] * 2,
    )
    return gs.run(plan, seed=1)


def test_a_link_test_never_counts_as_gme_even_for_a_pair():
    report = gs.certify(gs.states.ghz(2), claim="inseparable", learn=0.1, shots=3000, seed=1)
    assert report.fully_inseparable and not report.certified and not report.witness_assumed


def test_settings_that_suit_a_witness_of_gme_better_than_links_get_that():
    qubits = cirq.LineQubit.range(11)
    circuit = cirq.Circuit(gs.states.ghz(10).circuit, cirq.H(qubits[10]), cirq.CNOT(*qubits[:8:-1]))
    state = gs.State.from_circuit(circuit)
    assert gs.analyze(state, all_x_and_all_z(state, 2000), claim="inseparable").fully_inseparable


def test_a_sampled_verdict_says_what_its_confidence_is_over():
    report = gs.certify(gs.states.cluster(8), method="sampled", max_settings=100, shots=500, seed=1)
    assert report.certified and any("not tuned to that list" in a for a in report.assumptions)


def test_an_assumed_alpha_applies_to_any_bound_on_the_fidelity():
    plan = gs.plan(gs.optimize(gs.states.cluster(8), 100, method="sampled", seed=1), 2000)
    report = gs.analyze(plan, gs.run(plan, noise="white:0.2", seed=1), alpha=0.9)
    assert report.alpha_assumed and not report.certified and report.lower_confidence_bound > 0.5
    links = gs.plan(gs.optimize(gs.states.chain(4), claim="inseparable"), 500)
    with pytest.raises(gs.GenstabError, match="has no α"):
        gs.analyze(links, gs.run(links, seed=1), alpha=0.9)


@pytest.mark.parametrize(
    "options",
    [
        {"claim": "inseparable"},
        {"method": "sdp"},
        {"witness": {"III": 2, "XXX": -1, "XYY": 1, "YXY": 1, "YYX": 1}},
    ],
)
def test_a_saved_design_equals_itself_and_no_other(options, tmp_path):
    design = gs.optimize(gs.states.w(3), **options)
    gs.io.save(design, tmp_path / "design.json")
    again = gs.io.load(tmp_path / "design.json")
    assert again == design and hash(again) == hash(design)
    assert again != gs.optimize(gs.states.ghz(3), **options)


def test_a_tolerance_takes_global_axes_where_they_are_fewer():
    assert gs.optimize(gs.states.dicke(6, 3), tolerance=0.3).num_settings <= 28


def test_a_near_miss_names_the_method_that_works():
    options = {"noise": "white:0.42", "shots": 20_000, "seed": 1}
    with pytest.warns(gs.GenstabWarning, match="--method sdp"):
        assert not gs.certify(gs.states.w(3), method="best", **options).certified
    assert gs.certify(gs.states.w(3), method="sdp", **options).certified
