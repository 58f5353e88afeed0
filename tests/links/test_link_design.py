"""Designing link tests, finding them in a user's settings, and learning them from shots."""

import itertools

import attrs
import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.designs.links._design import design, measured
from genstab.designs.links._learn import learn, split
from genstab.measurement._counts import flips_of
from genstab.measurement._schedule import Schedule

NOISE = "depolarize:0.005"
Q = cirq.LineQubit.range(8)


def found_in(state, settings):
    return measured(state, Schedule(state, settings, [500] * len(settings)))


def test_links_show_full_inseparability_and_never_gme_without_alpha_or_expansion(
    dense, monkeypatch
):
    monkeypatch.setattr("genstab.gates._numeric.BlockCircuit.conjugate", None)
    monkeypatch.setattr("genstab.entanglement._alpha.Alpha.__init__", None)
    report = gs.certify(dense.bricks(6, 4, 2), claim="inseparable", noise=NOISE, seed=1)
    assert report.fully_inseparable and not report.certified and report.fidelity_bound is None


@pytest.mark.slow
@pytest.mark.parametrize("state", [gs.states.w(14), gs.states.ghz(10), gs.states.cluster(3, 4)])
def test_states_whose_pairs_need_many_conditions(state):
    tests = design(state, noise=NOISE)
    assert gs.analyze(tests, gs.run(gs.plan(tests, 3000), noise=NOISE, seed=0)).fully_inseparable


@pytest.mark.slow
def test_a_long_chain_solves_its_bulk_once():
    tests = design(gs.states.chain(300), noise=NOISE)
    assert len(tests.parts) == 1 and tests.num_settings < 40
    assert len({link.scores for link in tests._links}) < 40


def test_a_state_near_a_product_is_measured_along_its_bloch_vectors():
    circuit = cirq.Circuit(
        (cirq.Y**0.3).on_each(Q[:4]), (cirq.CZ(a, b) ** 0.02 for a, b in itertools.pairwise(Q[:4]))
    )
    state = gs.State.from_circuit(circuit)
    tests = design(state, noise="depolarize:0.001")
    assert np.abs(tests._frames[:, 2] @ [np.sin(0.3 * np.pi), 0, np.cos(0.3 * np.pi)]).min() > 0.99
    assert len(found_in(state, tests.settings).parts) == 1


def test_fewer_settings_are_met_or_the_least_is_named():
    state = gs.states.w(4)
    tests = design(state, max_settings=4)
    assert design(state).num_settings > 4 >= tests.num_settings and len(tests.parts) == 1
    with pytest.raises(gs.GenstabError, match=r"allow \d+") as refusal:
        design(state, max_settings=1)
    assert len(design(state, max_settings=refusal.value.remedies[0].value).parts) == 1


@pytest.mark.parametrize(
    "gates",
    [
        [cirq.CNOT(Q[0], Q[1]), cirq.CNOT(Q[2], Q[3])],
        [
            cirq.CNOT(Q[0], Q[1]),
            cirq.CNOT(Q[1], Q[3]),
            cirq.CNOT(Q[0], Q[3]),
            cirq.CNOT(Q[2], Q[3]),
        ],
    ],
)
def test_a_product_is_told_so_and_its_parts_are_tested(gates):
    state = gs.State.from_circuit(cirq.Circuit(cirq.H.on_each(Q[0], Q[2]), gates))
    with pytest.warns(gs.GenstabWarning, match="itself a product"):
        tests = gs.optimize(state, claim="inseparable")
    assert tests.parts == tests.factors == ((0, 1), (2, 3))


def test_single_qubits_have_nothing_to_show():
    with pytest.raises(gs.GenstabError, match="product of single qubits"):
        design(gs.State.from_circuit(cirq.Circuit(cirq.H.on_each(Q[:3]), cirq.CNOT(*Q[:2]))))


def test_a_link_that_noise_hides_is_a_gap_and_no_product():
    state = gs.states.chain(4, cirq.SWAP**0.002)
    tests = design(state, noise="depolarize:0.05")
    assert (tests.parts, tests.factors) == (((0, 1), (2, 3)), ())
    assert len(design(state).parts) == 1


def test_hopeless_noise_gets_a_forecast_that_says_so():
    noise = "white:0.99"
    assert gs.plan(design(gs.states.chain(2), noise=noise), noise=noise).shots_needed is None


def test_a_plans_own_settings_are_recognised(random_tests):
    counts = gs.run(gs.plan(random_tests), noise=NOISE, seed=0)
    assert gs.analyze(random_tests.state, counts, claim="inseparable").fully_inseparable


def test_unread_qubits_are_never_used():
    pairs = ["".join(pair) for pair in itertools.product("XYZ", repeat=2)]
    tests = found_in(gs.states.w(4), [form.format(p) for form in ("{}II", "I{}I") for p in pairs])
    assert tests.parts == ((0, 1, 2), (3,)) and not any(link.conditions for link in tests._links)


def test_a_condition_keeps_one_axis_or_there_is_no_link():
    settings = ["XXZ", "YYX", "ZZY"]
    assert found_in(gs.states.ghz(3), settings) is None
    assert found_in(gs.states.ghz(3), ["XXX", "YYX", "ZZX"]).pairs == ((0, 1),)
    assert found_in(gs.states.ghz(3), ["ZZZ"]) is None


def test_a_users_own_axes_serve(dense):
    state, rng = gs.states.w(3), np.random.default_rng(0)
    frames = np.linalg.qr(rng.normal(size=(3, 3, 3)))[0]
    settings = [frames[range(3), letters] for letters in np.ndindex(3, 3, 3)]
    counts = dense.counts(dense.density(state), settings, 300, rng)
    tests = found_in(state, counts.settings)
    assert gs.analyze(tests, counts).fully_inseparable


def test_axes_that_come_out_mirrored_still_serve():
    diagonal = np.array([[1, 1, 0], [1, -1, 0], [0, 0, 2**0.5]]) / 2**0.5
    for order in itertools.permutations(range(3)):
        settings = [(tuple(diagonal[i]), tuple(np.eye(3)[j])) for i in order for j in range(3)]
        schedule = Schedule(gs.states.chain(2), settings, [900] * 3 + [500] * 3 + [100] * 3)
        assert measured(schedule.state, schedule).pairs == ((0, 1),)


def test_the_split_is_uniform_and_keeps_provenance():
    tally = {"00": 9000, "11": 1000}
    counts = gs.Counts.from_dict({"ZZ": tally, "XX": {"01": 1}}, source="lab", symmetrised=True)
    taken, rest = split(counts, 0.3, seed=5)
    assert rest.shots == (7000, 1) and rest == split(counts, 0.3, 5)[1] != split(counts, 0.3, 6)[1]
    assert (rest.source, flips_of(rest)) == ("lab", flips_of(counts))
    learned, judged = taken.to_dict()["ZZ"], rest.to_dict()["ZZ"]
    assert {outcome: learned[outcome] + judged[outcome] for outcome in tally} == tally
    assert abs(learned["11"] - 300) < 60


def test_learning_finds_a_state_that_the_planned_tests_miss(dense):
    tests = design(gs.states.chain(2))
    made = gs.State.from_circuit(tests.state.circuit + cirq.Circuit(cirq.Z(Q[0])))
    counts = dense.counts(dense.density(made, 0.01), tests.settings, 2000, np.random.default_rng(0))
    assert not gs.analyze(tests, counts).fully_inseparable
    assert gs.analyze(tests, counts, learn=0.1).fully_inseparable


def test_learning_recovers_most_of_what_over_rotation_takes(dense, random_tests):
    turned = cirq.Circuit(gate**1.15 for gate in random_tests.state.circuit.all_operations())
    rho = dense.density(gs.State.from_circuit(turned), 0.01)
    counts = dense.counts(rho, random_tests.settings, 1000, np.random.default_rng(0))
    before, after = (
        max(np.trace(rho @ matrix).real for _, matrix in dense.witnesses(tests))
        for tests in (random_tests, learn(random_tests, counts)[0])
    )
    assert after < min(1.5 * before, -0.05)


def test_learned_tests_judge_only_the_shots_left_out():
    tests = design(gs.states.chain(2))
    counts = gs.run(gs.plan(tests, 600), seed=0)
    with pytest.raises(gs.GenstabError, match="only the rest"):
        gs.analyze(learn(tests, counts)[0], counts)
    with pytest.raises(gs.GenstabError, match="same shots"):
        learn(tests, attrs.evolve(counts, settings=(*counts.settings[1:], "XI")))
    with pytest.raises(gs.GenstabError, match="share"):
        learn(tests, counts, share=1)
