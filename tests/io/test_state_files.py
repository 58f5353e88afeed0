import io
import json

import cirq
import numpy as np
import pytest
import scipy.linalg
import sympy

import genstab as gs

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def assert_same(state, vector):
    assert abs(np.vdot(state.vector(), vector)) == pytest.approx(1, abs=1e-8)


def amplitudes(circuit):
    return circuit.final_state_vector(dtype=complex, ignore_terminal_measurements=True)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("version", ["2.0", "3.0", "json"])
def test_circuits_that_cirq_writes(read, seed, version):
    gates = {cirq.H: 1, cirq.T: 1, cirq.ry(0.3): 1, cirq.SWAP**0.5: 2, cirq.CZ**0.3: 2}
    gates |= {cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.7, axis_phase_exponent=-0.4): 1}
    gates |= {cirq.FSimGate(0.4, 0.2): 2, cirq.CCZ: 3, cirq.CSWAP: 3, cirq.ISWAP**0.5: 2}
    circuit = cirq.testing.random_circuit(cirq.LineQubit.range(4), 8, 1, gates, seed)
    circuit.append(cirq.measure(*sorted(circuit.all_qubits()), key="m"))
    text = cirq.to_json(circuit) if version == "json" else circuit.to_qasm(version=version)
    assert_same(read(text), amplitudes(circuit))


def u(theta, phi, lam):
    """The matrix in the OpenQASM 3 specification."""
    c, s = np.cos(theta / 2), np.sin(theta / 2)
    return np.array(
        [[c, -np.exp(1j * lam) * s], [np.exp(1j * phi) * s, np.exp(1j * (phi + lam)) * c]]
    )


def controlled(matrix, controls=1):
    return scipy.linalg.block_diag(np.eye(2 * 2**controls - 2), matrix)


def rotation(pauli, angle):
    return scipy.linalg.expm(-0.5j * angle * pauli)


X, Y, Z, H = map(cirq.unitary, (cirq.X, cirq.Y, cirq.Z, cirq.H))
MATRICES = {
    "u3(-0.7, 0.2, 1.1)": u(-0.7, 0.2, 1.1),
    "U(1/-2*3, -2^2, ln(2))": u(-1.5, -4, np.log(2)),
    "u2(0.2, 1.1)": u(np.pi / 2, 0.2, 1.1),
    "u1(.3e1)": u(0, 0, 3),
    "r(0.4, 0.9)": rotation(np.cos(0.9) * X + np.sin(0.9) * Y, 0.4),
    "sxdg": rotation(X, -np.pi / 2),
    "cu3(-0.7, 0.2, 1.1)": controlled(u(-0.7, 0.2, 1.1)),
    "cu(7, 0.2, 1.1, 0.5)": controlled(np.exp(0.5j) * u(7, 0.2, 1.1)),
    "cp(-pi/3)": controlled(u(0, 0, -np.pi / 3)),
    "crx(7)": controlled(rotation(X, 7)),
    "cry(-1)": controlled(rotation(Y, -1)),
    "crz(7)": controlled(rotation(Z, 7)),
    "cy": controlled(Y),
    "ch": controlled(H),
    "csx": controlled(np.exp(0.25j * np.pi) * rotation(X, np.pi / 2)),
    "rxx(0.3)": rotation(np.kron(X, X), 0.3),
    "ryy(0.3)": rotation(np.kron(Y, Y), 0.3),
    "rzz(0.3)": rotation(np.kron(Z, Z), 0.3),
    "rccx": scipy.linalg.block_diag(np.eye(4), Z, Y),
    "c3x": controlled(X, 3),
}


@pytest.mark.parametrize("call", MATRICES)
def test_standard_gates_have_their_matrices(read, call):
    size = len(MATRICES[call]).bit_length() - 1
    state = read(f"{HEAD}qreg q[{size}]; {call} {','.join(f'q[{i}]' for i in range(size))};")
    cirq.testing.assert_allclose_up_to_global_phase(
        state.circuit.unitary(), MATRICES[call], atol=1e-12
    )


def test_registers_keep_their_order_and_idle_qubits(read):
    state = read(
        f"/* a; b */ // c;\n{HEAD}qreg z[11]; qreg a[2]; creg c[11];\nreset a; x z[2]; x a[0];"
        "barrier z, a[0]; measure z -> c; measure a; barrier z;"
    )
    assert state.labels[9:] == ("z[9]", "z[10]", "a[0]", "a[1]")
    assert np.abs(state.vector()).argmax() == 0b0010000000010


def test_defined_gates_broadcasts_and_inputs(read):
    state = read(
        "OPENQASM 3; input float[64] t; qubit[2] q; qubit r; bit[2] c;"
        "gate half(lambda) a { ry(sqrt(lambda) / 2) a; }"
        "gate pair(lambda) a, b { half(4 * lambda) a; barrier a; cx a, b; }"
        "pair(t) q, r; c = measure q; measure r;"
    )
    a, b, r = cirq.LineQubit.range(3)
    expected = cirq.Circuit(cirq.ry(0.5).on_each(a, b), cirq.CNOT(a, r), cirq.CNOT(b, r))
    assert_same(cirq.resolve_parameters(state, {"t": 0.25}), amplitudes(expected))


def test_permuted_measurements_are_flagged(read):
    with pytest.warns(gs.GenstabWarning, match="declared order"):
        read(f"{HEAD}qreg q[2]; creg c[2]; measure q[0] -> c[1]; measure q[1] -> c[0];")


@pytest.mark.parametrize(
    "body, cause",
    [
        ("h q[2];", "outside"),
        ("h p[0];", "not a declared"),
        ("foo q[0];", "not a known gate"),
        ("h q[0]\nh q[1];", "semicolon"),
        ("barrier q\nh q[1];", "not a known gate"),
        ("cx q[0], q", "cut off"),
        ("cx q[0], q[0];", "twice"),
        ("rx q[0];", "1 parameter"),
        ("rx(9^9^9^9) q[0];", "finite"),
        ("rx(1/0) q[0];", "finite"),
        ("rx(sqrt(-1)) q[0];", "finite"),
        ("rx(exit(1)) q[0];", "finite"),
        ('include "other.inc";', "not supported"),
        ("gate g a { g a; }", "not a known gate"),
        ("gate g a { h q; }", "qubits of the gate"),
    ],
)
def test_bad_qasm_names_the_line(refusal, body, cause):
    message = refusal(f"{HEAD}qreg q[2]; creg c[2]; /*\n*/\n{body}")
    assert "line 5" in message and cause in message, message


def test_small_files_cannot_unroll_without_bound(refusal):
    gates = "".join(f"gate g{i + 1} a {{ {f'g{i} a;' * 9} }}" for i in range(30))
    refusal(f"{HEAD}qreg q[1]; gate g0 a {{ }} {gates} g30 q;", gs.LimitError)
    refusal(f"{HEAD}qreg q[99999999999];", gs.LimitError)
    operation = cirq.X(cirq.q(0))
    for _ in range(4):
        operation = cirq.CircuitOperation(cirq.FrozenCircuit(operation), repetitions=100)
    refusal(cirq.to_json(cirq.Circuit(operation)), gs.LimitError)
    refusal('{"cirq_type": "IdentityGate", "num_qubits": 1000000000000}', gs.LimitError)


def test_cirq_json_with_subcircuits_tags_and_symbols(read):
    a, b, idle = cirq.GridQubit.rect(1, 3)
    t = sympy.Symbol("t")
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.ry(t / 2)(a), cirq.CNOT(a, b)))
    circuit = cirq.Circuit(
        inner.with_params({"t": 0.4}).repeat(2),
        inner.with_qubits(b, a),
        cirq.H(a).controlled_by(b, control_values=[0]).with_tags("note"),
        cirq.X(a) * cirq.Y(b),
        cirq.wait(idle, nanos=5),
    )
    state = read(cirq.to_json(circuit))
    assert state.labels == (a, b, idle)
    resolved, expected = (cirq.resolve_parameters(x, {t: 0.9}) for x in (state, circuit))
    assert_same(resolved, amplitudes(expected))


def node(name, /, **fields):
    return {"cirq_type": name, **fields}


def test_no_text_in_cirq_json_is_evaluated(refusal, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    for exponent in [
        code,
        node("sympy.Indexed", args=[code, code]),
        node("sympy.Add", args=[code, 1]),
        node("sympy.cos", args=[code]),
        node("sympy.Rational", p=code, q=1),
        node("sympy.Float", approx=code),
        node("BooleanHamiltonianGate", parameter_names=["a"], boolean_strs=[code], theta=1),
        node("pandas.DataFrame", data=[]),
    ]:
        message = refusal(json.dumps(node("XPowGate", exponent=exponent)))
        assert "stands where" in message or "safe to read" in message or "missing" in message
    assert not (tmp_path / "ran").exists()


def test_towers_of_powers_are_refused(refusal):
    for name, grow in [
        ("Pow", lambda x: [x, 200]),
        ("Pow", lambda x: [9, x]),
        ("exp", lambda x: [x]),
    ]:
        value = node("sympy.Integer", i=9)
        for _ in range(8):
            value = node(f"sympy.{name}", args=grow(value))
        refusal(json.dumps(node("XPowGate", exponent=value)), gs.LimitError)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def test_amplitudes(read, refusal):
    vector = cirq.testing.random_superposition(8, random_state=1)
    assert_same(read(npy(vector)), vector)
    assert_same(read(npy(np.array([[0], [1], [0], [0]], ">i2"))), [0, 1, 0, 0])
    assert "pickled" in refusal(npy(np.array([1, None])))
    assert "cut off" in refusal(npy(vector)[:-1])
    assert "damaged" in refusal(npy(vector)[:30])
    assert "norm" in refusal(npy(2 * vector))
    refusal(npy(vector).replace(b"(8,), }" + b" " * 12, b"(8000000000000,), }"), gs.LimitError)
