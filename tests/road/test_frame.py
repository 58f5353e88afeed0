"""Learning the frame, and the warning where another frame fits far better."""

import functools
import itertools

import cirq
import numpy as np
import pytest
from scipy import linalg

import genstab as gs
from genstab.designs import Schedule
from genstab.road._frame import better_frame, learn_frame
from genstab.road._frame_split import by_draws

pytestmark = pytest.mark.filterwarnings("ignore::genstab.GenstabWarning")
PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.X, cirq.Y, cirq.Z)])


def with_gates(state, gates):
    operations = [gate(state.qubits[qubit]) for qubit, gate in gates]
    return cirq.final_state_vector(cirq.Circuit(state.circuit, operations), dtype=np.complex128)


def measure(vector, settings, shots, white=0.08):
    rng, size, tallies = np.random.default_rng(0), len(settings[0]), []
    for setting in settings:
        tensor = vector
        for axis in setting:
            matrix = (
                PAULIS["XYZ".index(axis)] if axis in list("XYZ") else np.tensordot(axis, PAULIS, 1)
            )
            tensor = tensor.reshape(2, -1).T @ np.linalg.eigh(matrix)[1][:, ::-1].conj()
        drawn = rng.multinomial(shots, (1 - white) * np.abs(tensor.ravel()) ** 2 + white / 2**size)
        tallies.append((setting, {f"{x:0{size}b}": int(drawn[x]) for x in np.flatnonzero(drawn)}))
    return gs.Counts.from_dict(tallies, symmetrised=True)


def scan(size):
    angles = np.arange(size + 1) * np.pi / (size + 1)
    return ["Z" * size, *([(np.cos(a), np.sin(a), 0.0)] * size for a in angles)]


def tomography(size):
    return ["".join(letters) for letters in itertools.product("XYZ", repeat=size)]


def overlap(state, rotations, vector):
    turns = [linalg.expm(-0.5j * np.tensordot(v, PAULIS, 1)) for v in rotations]
    return abs(np.vdot(functools.reduce(np.kron, turns) @ state.vector(), vector)) ** 2


CASES = {
    "a phase of 1.[56]": (gs.states.ghz(4), [(2, cirq.S)], scan(4)),
    "X and Z exchanged on every qubit": (
        gs.states.ghz(3),
        [(qubit, cirq.H) for qubit in range(3)],
        ["XXX", "ZZZ"],
    ),
    "another Bell state": (gs.states.ghz(2), [(0, cirq.Y)], ["XX", "YY", "ZZ"]),
    "a Pauli Z on qubits 2, 5;": (
        gs.states.cluster(8),
        [(2, cirq.Z), (5, cirq.Z)],
        ["XZ" * 4, "ZX" * 4],
    ),
    "a Pauli Z on qubit 2;": (gs.states.chain(4), [(2, cirq.Z)], tomography(4)),
    r"a turn of 1\.[89]\d rad about Y on qubit 1;": (
        gs.states.chain(4),
        [(1, cirq.ry(1.9))],
        tomography(4),
    ),
}


@pytest.mark.parametrize("words", CASES)
def test_a_wrong_frame_is_named_and_can_be_learned(words):
    state, gates, settings = CASES[words]
    counts = measure(vector := with_gates(state, gates), settings, 30_000 // len(settings))
    with pytest.warns(gs.GenstabWarning, match=f"far better with .*({words})"):
        plain = gs.analyze(state, counts, method="best")
    assert not (plain.certified or plain.weak_links or plain.rotations)
    learned = gs.analyze(state, counts, learn=0.1)
    true = overlap(state, learned.rotations, vector)
    assert true > 0.98 and learned.certified and "Rotated target" in str(learned)
    assert 0.8 < learned.lower_confidence_bound < 0.92 * true + 0.08 / len(vector)
    assert learned.shots == pytest.approx(0.9 * sum(counts.shots), abs=len(settings))


def test_a_small_phase_is_learned_but_not_warned_of():
    state = gs.states.ghz(7)
    counts = measure(with_gates(state, [(3, cirq.rz(0.45))]), scan(7), 3000)
    assert better_frame(state, counts) is None
    plain, learned = (gs.analyze(state, counts, learn=share) for share in (None, 0.1))
    assert learned.fidelity_bound > plain.fidelity_bound + 0.03
    assert np.sum(learned.rotations, axis=0) == pytest.approx([0, 0, 0.45], abs=0.06)


@pytest.mark.parametrize("white", [0, 0.5, 1])
@pytest.mark.parametrize(
    ("state", "settings"),
    [
        (gs.states.ghz(4), scan(4)),
        (gs.states.w(3), tomography(3)),
        (gs.states.ghz(2), ["XX", "ZZ"]),
    ],
)
def test_noise_is_not_taken_for_a_frame(state, settings, white):
    for shots in (20, 5000):
        assert better_frame(state, measure(state.vector(), settings, shots, white)) is None


def test_missing_gates_are_not_taken_for_a_frame():
    state = gs.states.chain(6)
    operations = list(state.circuit.all_operations())
    settings = [(a + b) * 3 for a in "XYZ" for b in "XYZ"]
    for missing in range(1, 6):
        vector = cirq.Circuit(operations[:-missing]).final_state_vector(qubit_order=state.qubits)
        assert better_frame(state, measure(vector, settings, 2000)) is None


def test_a_product_state_gains_nothing_from_its_best_frame():
    state, product = gs.states.ghz(3), np.full(8, 8**-0.5)
    report = gs.analyze(state, measure(product, tomography(3), 2000, white=0), learn=0.3)
    assert report.fidelity_bound > 0.45 and not (report.certified or report.fully_inseparable)


def test_the_verdict_leaves_out_the_shots_that_were_learned_from():
    state = gs.states.ghz(2)
    counts = measure(with_gates(state, [(0, cirq.Z)]), ["XX", "ZZ"], 1000)
    design = gs.optimize(state, 2)
    learned = learn_frame(design, counts, 0.25, lambda schedule: design)
    assert learned.counts.shots == (750, 750)


def test_a_sampled_design_is_split_by_its_draws():
    state = gs.states.cluster(8)
    design = gs.optimize(state, 300, method="sampled", seed=1)
    plan = gs.plan(design, 3000)
    vector = with_gates(state, [(1, cirq.Z), (6, cirq.X)])
    counts = functools.reduce(
        gs.Counts.__add__,
        (
            measure(
                vector, [s for s, n in zip(plan.settings, plan.shots, strict=True) if n == own], own
            )
            for own in set(plan.shots)
        ),
    )
    lessons, rest, others = by_draws(design, counts, 0.2)
    assert (sum(lessons.shots), sum(rest.shots)) == (600, 2400)
    [criterion] = others.criteria(Schedule(state, rest.settings, rest.shots))
    assert (10 * np.bincount(criterion.cost.settings) == rest.shots).all()
    report = gs.analyze(plan, counts, learn=0.2)
    assert report.certified and report.witness.startswith("240 of 300")
    assert overlap(state, report.rotations, vector) == pytest.approx(1)


def test_marginals_and_too_few_shots_are_refused():
    state = gs.states.ghz(2)
    marginals = gs.Counts.from_dict({"XX": {"00": 50}, "ZZ": {"00": 50}, "ZI": {"00": 50}})
    with pytest.raises(gs.GenstabError, match="marginals may be cut from the same shots"):
        gs.analyze(state, marginals, learn=0.1)
    single = gs.Counts.from_dict({"XX": {"00": 1}, "ZZ": {"00": 1}})
    with pytest.raises(gs.GenstabError, match="leaves no shots to learn from"):
        gs.analyze(gs.optimize(state, 2), single, learn=0.1)
