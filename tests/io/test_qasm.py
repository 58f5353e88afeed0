"""OpenQASM as tools write it, against dense matrices and Qiskit's importer."""

import random
import warnings

import cirq
import numpy as np
import pytest
import scipy.linalg

import genstab as gs

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
X, Y, Z = map(cirq.unitary, (cirq.X, cirq.Y, cirq.Z))


def assert_same(state, vector):
    assert abs(np.vdot(state.vector(), vector)) == pytest.approx(1, abs=1e-8)


def ghz(size):
    return np.r_[1, np.zeros(2**size - 2), 1] / 2**0.5


GHZ_PROGRAMS = [
    "const uint n = 2 * 2; qubit[n] q; h q[0]; for uint i in [0:n - 2] cx q[i], q[i + 1];",
    "qubit[4] q; h q[-1]; for i in [2:-1:0] { cx q[i + 1], q[i]; }",
    "qubit[4] q; h q[0]; for int i in {3, 1, 2} { cx q[0], q[i]; }",
    "qubit[4] q; h q[0]; cx q[0], q[1]; cx q[0:1], q[{3, 2}];",
    "qubit[2] a; qubit[2] b; let all = a ++ b; h all[0]; cx all[0], all[1:];",
    "qubit[4] q; int i = 0; h q[0]; while (true) { i += 1; if (i == 4) break; cx q[0], q[i]; }",
    "qubit[4] q; for int i in [0:4] { if (i > 3) { continue; } else if (i == 0) h q[0];"
    " else { cx q[(i - 1) / 2], q[i]; } }",
    "def half(float t) -> float { return t / 2; } qubit[4] q;"
    "def grow(qubit[2] p) { cx p[0], p[1]; } ry(half(pi)) q[0];"
    "for int i in [0:2] { grow(q[i:i + 1]); } bit[4] c = measure q;",
    "array[int[8], 3, 2] e = {{0, 1}, {0, 2}, {2, 3}}; qubit[4] q; h q[0];"
    "for int i in [0:sizeof(e) - 1] cx q[e[i, 0]], q[e[i][1]];",
    'bit[3] s = "101"; qubit[4] q; x q[0]; x q[2]; for int i in [0:2] if (s[i]) x q[i];'
    "h q[0]; ctrl @ x q[0], q[1]; ctrl(2) @ x q[0], q[1], q[2]; negctrl @ x q[0], q[3]; x q[3];",
    "qubit[4] q; duration d = 20 ns; stretch s; h q[0]; delay[2 * d] q; box[s] { cx q[0], q[1:3]; }"
    "\n@bind here\ngphase(0.3); gphase(0.1) q[0], q[1]; end; x q[0];",
    "bit[4] b;\n#pragma braket verbatim\nbox{\nprx(pi / 2, pi / 2) $9; cnot $9, $2; cnot $2, $30;"
    "cnot $9, $4;\n}\nb[0] = measure $9; b[1] = measure $2; b[2] = measure $4; b[3] = measure $30;",
    "qubit[4] q;\n#pragma braket unitary([[0, -1.0im], [1.0im, 0]]) q[1]\nx q[1]; h q[0];"
    "cnot q[0], q[1:3];\n#pragma braket result expectation z(q[0]) @ z(q[1])",
    "gate fresh a, b { reset a; reset b; h a; cx a, b; } qubit[4] q; fresh q[0], q[1];"
    "cx q[0:1], q[2:3]; def look(qubit[4] p) -> bit[4] { return measure p; } bit[4] c = look(q);",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("body", GHZ_PROGRAMS)
def test_ways_to_write_a_ghz_state(read, body):
    assert_same(read(THREE + body), ghz(4))


def test_version_2_may_use_the_keywords_of_version_3(read):
    text = (
        "opaque delay(t) a; gate pow(angle) in, end { ry(angle^2^0) in; CX in, end }"
        "qreg input[2]; creg bit[2]; pow(+PI/2) input[0], input[01];; delay(16.) input[1];"
    )
    assert_same(state := read(TWO + text), ghz(2))
    assert state.labels == ("input[0]", "input[1]")


@pytest.mark.parametrize(
    "formula, two, three, note",
    [("3/2", 1.5, 1, "integer division"), ("3^1", 3, 2, "XOR"), ("1+2^2", 5, 1, "XOR")],
)
def test_each_version_has_its_own_arithmetic(read, formula, two, three, note):
    assert_same(read(f"{TWO}qreg q[1]; ry({formula}) q;"), [np.cos(two / 2), np.sin(two / 2)])
    with pytest.warns(gs.GenstabWarning, match=f"line 3.*{note}"):
        state = read(f"{THREE}qubit q; ry({formula}) q;")
    assert_same(state, [np.cos(three / 2), np.sin(three / 2)])


def test_a_gates_parameters_are_not_integers(read):
    state = read(f"{THREE}gate g(t) a {{ ry(t / 2) a; }} qubit q; g(3) q;")
    assert_same(state, [np.cos(0.75), np.sin(0.75)])


def test_a_root_is_the_principal_one(read):
    with pytest.warns(gs.GenstabWarning, match="principal"):
        state = read(f"{THREE}qubit q; h q; pow(0.5) @ p(1.5 * pi) q;")
    assert_same(state, np.array([1, np.exp(-0.25j * np.pi)]) / 2**0.5)


def turn(generator, angle):
    return scipy.linalg.expm(-0.5j * angle * generator)


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


XX, YY, ZZ = (np.kron(p, p) for p in (X, Y, Z))
PHASE = np.exp(0.3j)
VENDORS = {
    "U1q(0.3, 0.5)": turn(axis(0.5), 0.3),
    "ZZ()": turn(ZZ, np.pi / 2),
    "Rxxyyzz(0.1, 0.2, 0.3)": turn(XX + 2 * YY + 3 * ZZ, 0.1),
    "zz(0.3)": turn(ZZ, 0.3),
    "xy(0.3)": turn(XX + YY, -0.15),
    "pswap(0.3)": np.diag([1, PHASE, PHASE, 1])[[0, 2, 1, 3]],
    "cphaseshift00(0.3)": np.diag([PHASE, 1, 1, 1]),
    "cphaseshift01(0.3)": np.diag([1, PHASE, 1, 1]),
    "cphaseshift10(0.3)": np.diag([1, 1, PHASE, 1]),
    "gpi(0.3)": axis(0.3),
    "gpi2(0.3)": turn(axis(0.3), np.pi / 2),
    "ms(0.3, 0.5, 0.7)": turn(np.kron(axis(0.3), axis(0.5)), 0.7),
    "ms(0.3, 0.5)": turn(np.kron(axis(0.3), axis(0.5)), np.pi / 2),
    "ecr": (np.kron(X, np.eye(2)) - np.kron(Y, X)) / 2**0.5,
    "vi": scipy.linalg.sqrtm(X).conj().T,
}


@pytest.mark.parametrize("call", VENDORS)
def test_vendors_gates_have_their_matrices_and_phases(read, call):
    size = len(matrix := VENDORS[call]).bit_length()
    state = read(
        f"{THREE}qubit[{size}] q; ctrl @ {call} {','.join(f'q[{i}]' for i in range(size))};"
    )
    expected = scipy.linalg.block_diag(np.eye(len(matrix)), matrix)
    cirq.testing.assert_allclose_up_to_global_phase(state.circuit.unitary(), expected, atol=1e-7)


GATES = [("h", 0, 1), ("sx", 0, 1), ("t", 0, 1), ("y", 0, 1), ("rx", 1, 1), ("rz", 1, 1)]
GATES += [("p", 1, 1), ("U", 3, 1), ("u2", 2, 1), ("cx", 0, 2), ("swap", 0, 2), ("cry", 1, 2)]
GATES += [("cu", 4, 2), ("own", 1, 2)]


def random_program(seed):
    rng = random.Random(seed)
    lines = ["gate own(t) a, b { ry(t / 3) a; gphase(t); cx a, b; inv @ s b; }", "qubit[5] q; h q;"]
    for _ in range(10):
        name, parameters, size = rng.choice(GATES)
        choices = ["ctrl", "negctrl", "inv", "pow(2)", "pow(-0.4)"]
        modifiers = rng.sample(choices, rng.randrange(3))
        size += sum("ctrl" in modifier for modifier in modifiers)
        angles = [f"{rng.uniform(-5, 5):.3f} + {rng.randrange(9)} / 2" for _ in range(parameters)]
        if (
            "pow(-0.4)" in modifiers
        ):  # Past π, Qiskit's root of a rotation is not the principal one.
            angles = [f"({angle}) / 6" for angle in angles]
        operands = ", ".join(f"q[{q}]" for q in rng.sample(range(5), size))
        call = f"{name}({', '.join(angles)})" if angles else name
        lines.append(f"{' @ '.join([*modifiers, call])} {operands};")
    return THREE + "\n".join([*lines, "cz q[0:1], q[2:3];"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_programs_agree_with_qiskits_importer(read, seed):
    importer = pytest.importorskip("qiskit_qasm3_import")
    from qiskit.quantum_info import Statevector

    with warnings.catch_warnings(action="ignore"):
        expected = Statevector(importer.parse(text := random_program(seed))).reverse_qargs()
        assert_same(read(text), expected.data)


@pytest.mark.parametrize(
    "body, cause",
    [
        ("rx(pi^2) q;", "write **"),
        ("rx(-3/2) q;", "round the integer division"),
        ("pow(1/2) @ x q[0];", "1.0/2"),
        ("c = measure q; while (c == 0) { }", "classical control"),
        ("opaque magic a; magic q[0];", "opaque"),
        ("defcal x $0 { play(a, b); }", "pulses"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "noise"),
        ("#pragma braket unitary([[1, 1], [0, 1]]) q[0]", "not a unitary"),
        ("h $3;", "physical"),
        ("input int n; h q[n];", "constant"),
        ("uint[2] n = 4;", "overflows"),
        ("gate g a { reset a; } ctrl @ g q[0], q[1];", "reset"),
        ("def f(qubit a) { h a; } f(q);", "1 qubit"),
        ("break;", "no loop"),
        ("else x q;", "follows no"),
        ("qubit q;", "twice"),
    ],
)
def test_refusals_give_the_true_cause(refusal, capsys, body, cause):
    message = refusal(f"{THREE}qubit[2] q; bit[2] c;\n{body}")
    assert "line 4" in message and cause in message, message
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    "body",
    [
        "for int i in [0:10**30] { }",
        "for int i in [0:999] for int j in [0:999] h q;",
        "def f() { f(); } f();",
        "pow(1e9) @ x q;",
        "pow(999) @ pow(999) @ x q;",
        "bit[10**12] c;",
        "box {" * 99,
        f"rx({'(' * 999}1{')' * 999}) q;",
    ],
    ids=lambda body: body[:20],
)
def test_unrolling_has_limits(refusal, body):
    refusal(f"{THREE}qubit q; {body}", gs.LimitError)


@pytest.mark.parametrize(
    "text, language",
    [
        ("DECLARE ro BIT[2]\nH 0\nCNOT 0 1\nMEASURE 0 ro[0]\n", "Quil"),
        ("H 0\nCX 0 1\nM 0 1\n", "Stim"),
        ("from qiskit import QuantumCircuit\nqc = QuantumCircuit(2)\n", "Python"),
        ("operation Main() : Unit {\n use q = Qubit();\n}\n", "Q#"),
        ('{"qubits": 2, "circuit": [{"gate": "h", "target": 0}]}', "IonQ"),
        (b"QISKIT\x0d\x02\0\0\0\0", "QPY"),
    ],
)
def test_other_languages_are_named(refusal, text, language):
    assert language in refusal(text)
