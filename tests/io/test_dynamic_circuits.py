"""Circuits that measure in mid-circuit, against the branches of Cirq's simulator."""

import cirq
import numpy as np
import pytest
import sympy

import genstab as gs
from genstab.io.circuits._qasm import state_from_qasm
from genstab.measurement._columns import matched
from genstab.states._postselect import circuit_to_run

HEAD = 'OPENQASM 3.0; include "stdgates.inc";'


def read(text):
    return state_from_qasm(text if text.startswith("OPENQASM") else HEAD + text, "test.qasm")


def assert_same(state, vector):
    assert abs(np.vdot(state.vector(), vector)) == pytest.approx(1)


def constant_depth_ghz(size, end=""):
    return f"""qubit[{size}] d; qubit[{size - 1}] a; bit[{size - 1}] m; h d;
        for int i in [0:{size - 2}] {{ cx d[i], a[i]; cx d[i + 1], a[i]; }}
        m = measure a; bool odd = false;
        for int i in [0:{size - 2}] {{ odd = odd ^ m[i]; if (odd) x d[i + 1]; }} {end}"""


FUSED = "qubit[3] q; bit m; h q[0]; h q[2]; cx q[0], q[1]; cx q[2], q[1]; m = measure q[1];"


@pytest.mark.parametrize(
    "text",
    [
        FUSED + "if (m) x q[2]; reset q[1]; cx q[0], q[1];",
        FUSED + "if (m == 1) { x q[2]; x q[1]; } cx q[0], q[1];",
        FUSED + "x q[2]; if (!m) x q[2]; else x q[1]; cx q[0], q[1]; bit[3] c = measure q;",
        FUSED + "bit p = 0; if (m) p = 1; if (p) { h q[2]; z q[2]; h q[2]; x q[1]; } cx q[0],q[1];",
        constant_depth_ghz(3),
        constant_depth_ghz(3, "bit[3] c = measure d;"),
        "gate fresh a { reset a; h a; } qubit[3] q; fresh q[0]; cx q[0], q[1]; cx q[0], q[2];",
        "qubit[3] q; h q; reset q; h q[0]; cx q[0], q[1]; cx q[0], q[2];",
        """OPENQASM 2.0; include "qelib1.inc"; qreg d[3]; qreg a[2]; creg c[2]; h d;
        cx d[0],a[0]; cx d[1],a[0]; cx d[1],a[1]; cx d[2],a[1]; measure a -> c;
        if(c==1) x d[0]; if(c==2) x d[2]; if(c==3) x d[1];""",
    ],
)
def test_every_branch_ends_in_ghz(text):
    assert_same(read(text), gs.states.ghz(3).vector())


def test_a_clifford_circuit_may_be_large_and_end_in_other_gates():
    state = read(constant_depth_ghz(60, "rx(0.3) d[0]; crz(0.2) d[0], d[1];"))
    assert state.num_qubits == 60
    assert gs.alpha(read(constant_depth_ghz(60))).upper == pytest.approx(0.5)


def test_cases_of_a_register_stay_clifford():
    hop = "h q[i+1]; cx q[i+1], q[i+2]; cx q[i], q[i+1]; h q[i]; c = measure q[i:i+1];"
    cases = "if (c == 1) z q[i+2]; if (c == 2) x q[i+2]; if (c == 3) y q[i+2];"
    start = "qubit[32] q; bit[2] c; h q[0]; cx q[0], q[1]; s q[1];"
    state = read(f"{start} for int i in [1:2:29] {{ {hop} {cases} }}")
    assert state.labels == ("q[0]", "q[31]")
    assert_same(state, np.array([1, 0, 0, 1j]) / np.sqrt(2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FUSED + "reset q[1]; cx q[0], q[1];", "branches end in different states"),
        (FUSED + "if (m) z q[2];", "branches end in different states"),
        (FUSED + "if (m) reset q[2];", "only under a condition"),
        (FUSED + "while (m) { m = measure q[1]; }", "measured bits"),
        (FUSED + "rx(m) q[0];", "measured bits"),
        (FUSED + "float t = 0; if (m) t = 1; rx(t) q[0];", "set under a condition"),
        (FUSED + "if (m) end; x q[0];", "leaves a block"),
        ("qubit q; input bit b; bit c = b; if (c) x q;", "input bit"),
    ],
)
def test_what_has_no_single_state_is_refused_with_its_cause(text, cause):
    with pytest.raises(gs.GenstabError, match=cause):
        read(text)


@pytest.mark.parametrize("seed", range(30))
def test_random_circuits_agree_with_sampled_branches(seed, tmp_path):
    """A teleportation of a random state, in which a correction may be missing."""
    rng, (a, b, c, d) = np.random.default_rng(seed), cirq.LineQubit.range(4)
    gates = {cirq.H: 1, cirq.S: 1, cirq.CX: 2} | ({cirq.T: 1} if seed % 2 else {})
    circuit = cirq.testing.random_circuit([a, b], 5, 0.9, gates, seed)
    circuit += [cirq.I(a), cirq.H(c), cirq.CX(c, d), cirq.CX(b, c), cirq.H(b)]
    circuit += cirq.measure(b, c, key="m", invert_mask=(False, seed % 5 == 0))
    m = sympy.IndexedBase("m")
    first = [cirq.BitMaskKeyCondition("m", bitmask=2), sympy.Xor(m[0], sympy.Eq(m[1], 2))][seed % 2]
    fixes = [cirq.X(d).with_classical_controls(m[1]), cirq.Z(d).with_classical_controls(first)]
    circuit += [fix for fix in fixes if rng.random() < 0.8]
    circuit += [cirq.reset(b), cirq.reset(c), cirq.CX(d, b), cirq.H(c)]
    simulator = cirq.Simulator(seed=seed, dtype=np.complex128)
    branches = {}
    while len(branches) < 4:
        result = simulator.simulate(circuit)
        branches[tuple(result.measurements["m"])] = result.final_state_vector
    cirq.to_json(circuit, path := tmp_path / "circuit.json")
    vectors = np.array([*branches.values()])
    for make in (lambda: gs.State.from_circuit(circuit), lambda: gs.io.load(path)):
        if np.abs(vectors.conj() @ vectors[0]).min() > 1 - 1e-9:
            assert_same(make(), vectors[0])
        else:
            with pytest.raises(gs.GenstabError, match="different states"):
                make()


def test_qiskit_feed_forward():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.circuit.classical import expr

    circuit = qiskit.QuantumCircuit(5, 2)
    circuit.h([0, 2, 4])
    circuit.cx([0, 2, 2, 4], [1, 1, 3, 3])
    circuit.measure([1, 3], [0, 1])
    with circuit.if_test((circuit.clbits[0], 0)) as otherwise:
        circuit.id(2)
    with otherwise:
        circuit.x(2)
    odd = circuit.add_var("odd", expr.bit_xor(*circuit.clbits))
    with circuit.if_test(odd):
        circuit.x(4)
    assert_same(gs.State.from_circuit(circuit), gs.states.ghz(3).vector())


@pytest.mark.parametrize(
    "text",
    [
        "H 0 2\nCX 0 1 2 1\nMR 1\nCX rec[-1] 2 0 1",
        "H 0 2 1\nCZ 0 1 2 1\nMRX !1\nX 2\nXCZ 2 rec[-1]\nH 1\nCX 0 1",
        "H 0 2 1\nCZ 0 1 2 1\nS 1\nMY 1\nMPAD 0\nCX rec[-2] 2\nCZ rec[-2] 1\nH_YZ 1\nCX 0 1",
    ],
)
def test_stim_feedback(text):
    stim = pytest.importorskip("stim")
    assert_same(gs.State.from_circuit(stim.Circuit(text)), gs.states.ghz(3).vector())


def test_a_saved_dynamic_state_is_not_run(tmp_path):
    gs.io.save(read(constant_depth_ghz(3)), tmp_path / "state.json")
    with pytest.raises(gs.GenstabError, match="in mid-circuit"):
        circuit_to_run(gs.io.load(tmp_path / "state.json"))


def test_only_final_measurements_are_outcomes():
    counts = gs.Counts.from_dict({"ZZXXX": {"10011": 3}})
    # Five columns could be the five qubits or the five bits, which are in another order.
    for end in ("", "bit[3] c = measure d;"):
        state = read(constant_depth_ghz(3, end))
        with pytest.raises(gs.GenstabError, match="unclear which columns"):
            matched(state, counts)
    assert matched(state, counts, qubits=[2, 3, 4])[1].to_dict() == {"XXX": {"011": 3}}
    reused = read(FUSED + "if (m) x q[2]; reset q[1]; cx q[0], q[1]; bit[3] c = measure q;")
    assert matched(reused, counts.marginal([0, 2, 3, 4]))[1].to_dict() == {"XXX": {"011": 3}}
