import itertools

import cirq
import numpy as np
import openfermion
import pytest
import reference
import scipy.linalg
import sympy

import genstab as gs
from genstab.gates import conjugate

T, PHI = sympy.symbols("t phi")
HALF = sympy.Rational(1, 2)
MIXED = openfermion.QubitOperator("X0 X1") + openfermion.QubitOperator("Z0", 0.7)


class OnlyUnitary(cirq.testing.TwoQubitGate):
    def _unitary_(self):
        return cirq.testing.random_unitary(4, random_state=1)


class OnlyDecomposition(cirq.testing.TwoQubitGate):
    def __init__(self, exponent):
        self.exponent = exponent

    def _decompose_(self, qubits):
        return [cirq.H(qubits[0]), cirq.CZ(*qubits) ** self.exponent]


class OnlyRule(cirq.testing.SingleQubitGate):
    def _pauli_images_(self):
        return {"X": {"X": sympy.cos(T), "Y": sympy.sin(T)}, "Z": {"Z": 1}}

    def _is_parameterized_(self):
        return True

    def _parameter_names_(self):
        return {"t"}

    def _resolve_parameters_(self, resolver, recursive):
        return cirq.rz(resolver.value_of(T))


def assert_conjugates(gate, values=None):
    unitary = cirq.unitary(cirq.resolve_parameters(gate, values))
    strings = ["".join(p) for p in itertools.product("IXYZ", repeat=cirq.num_qubits(gate))]
    for text in strings[1 :: 1 + len(strings) // 8]:
        image = cirq.resolve_parameters(conjugate(text, gate), values)
        wanted = unitary @ reference.matrix({text: 1}) @ unitary.conj().T
        assert np.allclose(reference.matrix(image.terms), wanted), text


@pytest.mark.parametrize(
    "gate",
    [
        cirq.T,
        cirq.Z**0.1,
        cirq.H**0.5,
        cirq.PhasedXZGate(x_exponent=0.25, z_exponent=0.5, axis_phase_exponent=1),
        cirq.CNOT,
        gs.gates.SQRT_SWAP,
        gs.gates.SQRT_ISWAP,
        cirq.FSimGate(np.pi / 2, np.pi / 6),
        cirq.givens(0.3),
        cirq.TOFFOLI,
        cirq.FREDKIN,
        cirq.ControlledGate(cirq.ry(0.4), control_values=[0]),
        cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=2)),
        cirq.MatrixGate(cirq.testing.random_unitary(16, random_state=2)),
        OnlyUnitary(),
        OnlyDecomposition(0.5),
        gs.gates.evolution(MIXED, 0.4),
        gs.gates.xxz(0.3, 2),
    ],
    ids=lambda gate: type(gate).__name__,
)
def test_any_gate_matches_its_matrix(gate):
    assert_conjugates(gate)


@pytest.mark.parametrize(
    "gate",
    [
        cirq.SWAP**T,
        cirq.FSimGate(T, PHI),
        cirq.PhasedXPowGate(exponent=T, phase_exponent=PHI),
        gs.gates.heisenberg(T),
        gs.gates.xxz(T, PHI),
        gs.gates.evolution(MIXED, T),
        OnlyRule(),
    ],
    ids=lambda gate: type(gate).__name__,
)
def test_symbolic_images_resolve_to_the_numeric_ones(gate):
    assert_conjugates(gate, {"t": 0.37, "phi": 1.1})


def test_exact_gates_give_exact_coefficients():
    assert conjugate("ZI", gs.gates.SQRT_SWAP).terms == {
        "IZ": HALF,
        "XY": HALF,
        "YX": -HALF,
        "ZI": HALF,
    }
    assert set(map(abs, conjugate("XI", gs.gates.SQRT_ISWAP).terms.values())) == {sympy.sqrt(2) / 2}
    assert conjugate("X", cirq.Z ** sympy.Rational(1, 7)).terms["X"] == sympy.cos(sympy.pi / 7)
    assert conjugate("XI", cirq.MatrixGate(cirq.unitary(cirq.SWAP**0.5))).terms["XI"] is HALF


def test_symbolic_angles_bring_in_no_floats():
    image = conjugate("ZI", cirq.FSimGate(T, PHI))
    assert image.terms["ZI"] == sympy.cos(2 * T) / 2 + HALF


def test_a_decomposition_may_hide_its_symbols():
    image = conjugate("IX", OnlyDecomposition(T))
    assert cirq.resolve_parameters(image, {"t": 1}).terms == {"ZX": 1}


def test_a_tiny_rotation_is_kept():
    assert conjugate("X", cirq.rz(1e-10)).terms["Y"] == pytest.approx(1e-10, rel=1e-4)


@pytest.mark.parametrize(
    "gate, terms",
    [
        (gs.gates.heisenberg(0.3, 2), {"XX": 1, "YY": 1, "ZZ": 1}),
        (gs.gates.xy(0.3, 2), {"XX": 1, "YY": 1}),
        (gs.gates.ising(0.3, 2), {"ZZ": 1}),
        (gs.gates.xxz(0.3, 0.4, 2), {"XX": 1, "YY": 1, "ZZ": 0.4}),
        (gs.gates.evolution(gs.PauliSum({"XY": 1, "II": 2}), 0.3), {"XY": 1, "II": 2}),
    ],
)
def test_evolution_gates_are_exponentials(gate, terms):
    wanted = scipy.linalg.expm(-0.3j * reference.matrix(terms))
    assert cirq.allclose_up_to_global_phase(cirq.unitary(gate), wanted)
    cirq.testing.assert_decompose_is_consistent_with_unitary(gate, ignoring_global_phase=True)


def test_bad_gates_are_refused():
    class Inflating(cirq.testing.SingleQubitGate):
        def _unitary_(self):
            return 1.1 * np.eye(2)

    for operator, gate, cause in [
        ("X", cirq.CZ, "acts on 2 qubits"),
        ("X", cirq.depolarize(0.1), "not a unitary gate"),
        ("X", cirq.XPowGate(dimension=3), "qudit"),
        ("X", cirq.X(cirq.LineQubit(4)), "use cirq.LineQubit"),
        ("X", Inflating(), "not a unitary on"),
    ]:
        with pytest.raises(gs.GenstabError, match=cause):
            conjugate(operator, gate)
    with pytest.raises(gs.GenstabError, match="not Hermitian"):
        gs.gates.evolution(openfermion.QubitOperator("X0", 1j), 1)
