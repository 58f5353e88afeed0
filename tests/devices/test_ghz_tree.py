import re

import cirq
import networkx as nx
import numpy as np
import pytest

import genstab as gs
from genstab.execution.devices._device import chip_of
from genstab.execution.devices._ghz import ghz_turns

WILLOW = gs.Device.virtual("willow_pink")


def disguised_ghz(seed, size=5):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(size)
    cliffords = cirq.SingleQubitCliffordGate.all_single_qubit_cliffords
    turns = [cliffords[k].to_phased_xz_gate() for k in rng.integers(24, size=size)]
    turns[seed % size] = cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=seed))
    star = [cirq.H(qubits[2]), *(cirq.CNOT(qubits[2], q) for q in qubits if q != qubits[2])]
    return gs.State.from_circuit(cirq.Circuit(star, map(cirq.Gate.on, turns, qubits)))


@pytest.mark.parametrize(
    ("name", "state"),
    [
        *(("willow_pink", disguised_ghz(seed)) for seed in range(4)),
        ("willow_pink", gs.states.graph_state(nx.complete_graph(5))),
        ("willow_pink", gs.State.from_stabilizers(["-XXXY", "-ZZII", "IZZI", "-IIZZ"])),
        ("weber", gs.states.ghz(5)),
    ],
)
def test_any_ghz_state_grows_into_the_very_same_state(name, state):
    device = gs.Device.virtual(name)
    placed = chip_of(device).place(state)
    device.validate(placed.circuit)
    made = placed.circuit.final_state_vector(qubit_order=placed.qubits, dtype=complex)
    assert len(placed.tree) == state.num_qubits - 1
    assert abs(np.vdot(made, state.vector())) == pytest.approx(1, abs=1e-6)


def test_no_other_state_is_taken_for_ghz():
    product = gs.State.from_stabilizers(["ZIII", "IZII", "IIZI", "IIIZ"])
    pairs = gs.State.from_stabilizers(["XXII", "ZZII", "IIXX", "IIZZ"])
    for state in product, pairs, gs.states.cluster(4), gs.states.chain(4):
        assert ghz_turns(state) is None


def test_the_tree_is_shallow_and_a_circuit_on_given_qubits_stays_as_written():
    placed = chip_of(WILLOW).place(gs.states.ghz(24))
    assert len(placed.circuit) <= 2 * 8 + 1
    row = gs.Device.virtual("willow_pink", [(6, column) for column in range(3, 9)])
    assert not chip_of(row).place(gs.states.ghz(6)).tree
    again = gs.Device.virtual("willow_pink", placed.qubits)
    assert again.place(gs.states.ghz(24)) == placed.qubits


def test_an_export_for_a_device_has_the_tree_and_names_the_qubits():
    state = gs.states.graph_state(nx.star_graph(5))
    plan, placed = gs.plan(gs.optimize(state, max_settings=2), 10), chip_of(WILLOW).place(state)
    program = gs.execution.to_qasm(plan, device=WILLOW)[0]
    assert placed.details["placement"] in program.splitlines()[1]
    pairs = re.findall(r"cz q\[(\d)\],q\[(\d)\]", program)
    assert {frozenset(map(int, pair)) for pair in pairs} == set(map(frozenset, placed.tree))


def test_a_checkpoint_keeps_its_tree_or_its_line():
    state, chip = gs.states.ghz(4), chip_of(WILLOW)
    line = {"placement": "q(6,3) q(6,4) q(6,5) q(6,6)"}
    for saved in line, {**line, "ghz_tree": "1-2 1-0 2-3"}:
        assert chip.place(state, saved).details == saved
    broken = {**line, "ghz_tree": "0-1 2-3 1-2"}
    assert chip.place(state, broken).details == chip.place(state).details


@pytest.mark.slow
def test_willow_certifies_ghz_on_33_qubits_without_correction():
    plan = gs.plan(gs.optimize(gs.states.ghz(33), method="sampled", seed=1), 10_000)
    assert gs.analyze(plan, gs.run(plan, device=WILLOW, seed=1)).certified
