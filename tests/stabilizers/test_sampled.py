import hashlib
import json
from pathlib import Path

import cirq
import numpy as np
import pytest
import reference

import genstab as gs
from genstab.designs._saving import from_record, to_record
from genstab.designs.stabilizers._certificate import draw
from genstab.designs.stabilizers._sampled import sampled
from genstab.designs.stabilizers._stated import stated
from genstab.measurement._schedule import Schedule
from genstab.states._form import form_of


def turned_cluster(size):
    state = gs.states.cluster(size)
    turns = [cirq.rx(0.3 + q.x).on(q) for q in state.qubits]
    return gs.State.from_circuit(cirq.Circuit(state.circuit, turns))


def drawn_strings(state, count, seed=0, pad="I"):
    form, size = form_of(state), state.num_qubits
    return [form.element(m).text(size).replace("I", pad) for m in draw(seed, size, count)]


def schedule_of(state, strings, shots=50):
    shots = np.broadcast_to(shots, len(strings))
    distinct = list(dict.fromkeys(strings))
    return Schedule(state, distinct, np.bincount([distinct.index(s) for s in strings], shots))


def test_the_generator_is_shake_256_and_never_changes():
    stream = hashlib.shake_256(b"genstab sampled stabilizers 12 ff").digest(6)
    assert draw(255, 12, 3) == [int(word) % 4096 for word in np.frombuffer(stream, "<u2")]
    assert draw(1, 20, 3) == [605462, 419071, 465381]


def test_each_design_draws_afresh_unless_it_has_a_seed():
    state = gs.states.cluster(30)
    fresh, again = (sampled(state, max_settings=5) for _ in range(2))
    assert fresh.settings != again.settings
    assert sampled(state, max_settings=5, seed=fresh.seed).settings == fresh.settings


@pytest.mark.parametrize("state", [gs.states.ghz(5), gs.states.cluster(2, 3), turned_cluster(5)])
def test_the_estimate_is_the_fidelity_that_cirq_finds(state):
    noisy = cirq.Circuit(state.circuit, cirq.depolarize(0.06).on_each(state.qubits))
    fidelity = np.vdot(reference.target(state), cirq.final_density_matrix(noisy)).real
    plan = gs.plan(sampled(state, max_settings=500, seed=3), 20_000)
    report = gs.analyze(plan, gs.run(plan, noise="depolarize:0.06", seed=1))
    assert report.fidelity_bound == pytest.approx(fidelity, abs=4 * report.standard_error)
    assert report.certified and report.standard_error < 0.01


def test_a_setting_gets_shots_for_each_of_its_draws():
    state = gs.states.ghz(30)
    plan = gs.plan(sampled(state, max_settings=100, seed=2), 1000)
    strings = drawn_strings(state, 100, seed=2, pad="Z")
    assert plan.shots == tuple(10 * strings.count(setting) for setting in plan.settings)


def test_leaving_out_a_setting_is_refused():
    design = sampled(gs.states.cluster(20), max_settings=30, seed=1)
    with pytest.raises(gs.GenstabError, match="no fair draw"):
        design._criteria_(schedule_of(design.state, design.settings[1:]))


def test_a_record_holds_the_seed_and_is_distrusted():
    design = sampled(gs.states.cluster(20), max_settings=30)
    record = json.loads(json.dumps(to_record(design)))
    assert from_record(type(design), design.state, record).settings == design.settings
    damage = {"seed": [3, "-1"], "draws": [0, 10**9, "9", True], "assumed_alpha": [0.2, "x"]}
    for key, value in [(name, bad) for name in damage for bad in damage[name]]:
        with pytest.raises(gs.GenstabError):
            from_record(type(design), design.state, {**record, key: value})


def test_only_stabilizer_states_can_be_sampled():
    with pytest.raises(gs.GenstabError, match="not a stabilizer state"):
        sampled(gs.states.w(4))


@pytest.mark.parametrize("pad", "IZXY")
def test_a_users_draws_are_read_back(pad):
    state = gs.states.cluster(60)
    schedule = schedule_of(state, drawn_strings(state, 200, pad=pad))
    [criterion] = stated(state, schedule).criteria(schedule)
    read = ["".join("IXYZ"[k] for k in row) for row in criterion.cost.terms.dense()]
    assert "user's word" in criterion.certificate.assumptions[0]
    assert sorted(read) == sorted(drawn_strings(state, 200))


@pytest.mark.parametrize(
    "state", [gs.states.ghz(20), gs.states.cluster(9), gs.states.cluster(4, 4)]
)
def test_shots_never_change_a_settings_weight(state):
    strings = list(dict.fromkeys(drawn_strings(state, 100, pad="Z")))
    lists = []
    for diagonal, even in [(100, 100), (5000, 100), (10_000, 100), (10_000, 200)]:
        shots = [diagonal if set(s) == {"Z"} else [even, 100][k % 2] for k, s in enumerate(strings)]
        schedule = schedule_of(state, strings, shots)
        lists.append(stated(state, schedule).criteria(schedule)[0].cost.settings.tolist())
    assert all(one == lists[0] for one in lists)


def test_repeats_that_cannot_be_seen_are_paid_for_or_refused():
    # With X for I, some settings of this line stand for two stabilizers.
    state = gs.states.cluster(9)
    with pytest.raises(gs.GenstabError, match="write I"):
        stated(state, schedule_of(state, drawn_strings(state, 200, pad="X")))
    state = gs.states.ghz(16)
    schedule = schedule_of(state, drawn_strings(state, 100, pad="Z"))
    terms = stated(state, schedule).criteria(schedule)[0].cost.terms
    assert terms.error == pytest.approx(2 * (len(schedule) - 1) / 2**16, abs=1e-9)


@pytest.mark.parametrize("merged", [True, False])
def test_the_z_setting_of_ghz_stands_for_half_of_the_draws(merged):
    state = gs.states.ghz(40)
    strings = drawn_strings(state, 400, pad="Z")
    schedule = schedule_of(state, strings if merged else list(set(strings)), 500)
    letters = stated(state, schedule)._criteria_(schedule)[0].cost.terms.dense()
    diagonal = letters[np.isin(letters, (0, 3)).all(axis=1)]
    assert len(diagonal) / len(letters) == pytest.approx(0.5, abs=0.1)
    assert len(np.unique(diagonal, axis=0)) == len(diagonal)


@pytest.mark.parametrize(("size", "more"), [(12, 1000), (20, 20), (60, 1000)])
def test_more_shots_buy_a_setting_no_more_weight(size, more):
    state = gs.states.cluster(size)
    strings = list(dict.fromkeys(drawn_strings(state, 100)))
    schedule = schedule_of(state, strings, [more if s[0] in "IZ" else 10 for s in strings])
    places = stated(state, schedule)._criteria_(schedule)[0].cost.settings
    assert len(places) == len(strings) and np.bincount(places).max() <= 2


def test_a_whole_group_needs_no_ones_word():
    state = gs.states.ghz(4)
    design = stated(state, schedule_of(state, drawn_strings(state, 500, pad="Z")))
    assert design.bound == gs.witnesses.product(state.projectors())


def test_lists_that_chance_would_not_give_are_refused():
    line, ghz = gs.states.cluster(20), gs.states.ghz(20)
    uniform = drawn_strings(line, 200)
    for state, strings in [
        (line, [g.text(20) for g in form_of(line).start]),
        (line, [s for s in uniform if s[7] in "IZ"]),
        (line, [s for s in uniform if (s[3] in "XY") == (s[15] in "XY")]),
        (line, [*uniform, "X" * 20]),
        (ghz, [s for s in drawn_strings(ghz, 200) if "I" not in s and "Z" not in s]),
    ]:
        with pytest.raises(gs.GenstabError, match="leave the method out"):
            stated(state, schedule_of(state, strings))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")
@pytest.mark.parametrize(("draws", "shots"), [(4, 4000), (30, 600)])
def test_a_biseparable_state_seldom_passes(draws, shots):
    # It has fidelity 1/2, passes half of the group for sure, and is a coin on the rest.
    state = gs.states.cluster(5)
    cut = cirq.Circuit(
        op for op in state.circuit.all_operations() if op != cirq.CZ(*state.qubits[:2])
    )
    cut = cirq.Circuit(cut, cirq.H(state.qubits[0]))
    impostor, passes = gs.State.from_circuit(cut), 0
    assert abs(np.vdot(impostor.vector(), state.vector())) ** 2 == pytest.approx(0.5)
    for seed in range(20):
        design = sampled(state, max_settings=draws, seed=seed)
        plan = gs.plan(design, shots)
        other = gs.Plan(sampled(impostor, max_settings=1), plan.settings, plan.shots)
        counts = gs.Counts.from_dict(gs.run(other, seed=seed).to_dict())
        passes += gs.analyze(design, counts, confidence=0.9).certified
    assert passes <= 2


def test_the_saved_sample_opens_and_an_edited_list_does_not(tmp_path):
    sample = Path(__file__).parents[1] / "io/samples/v2/sampled_plan.json"
    assert list(gs.io.load(sample).settings) == json.loads(sample.read_text())["settings"]
    record = json.loads(sample.read_text())
    record["settings"][0] = "Z" * 6
    (tmp_path / "edited.json").write_text(json.dumps(record))
    with pytest.raises(gs.GenstabError, match="seed"):
        gs.io.load(tmp_path / "edited.json")


def test_the_forecast_knows_that_shots_cannot_make_up_for_draws():
    few, many = (sampled(gs.states.cluster(40), max_settings=n, seed=1) for n in (40, 400))
    assert gs.plan(few, noise="depolarize:0.01").shots_needed is None
    assert gs.plan(many, noise="depolarize:0.01").shots_needed < 10_000
