import cirq
import cirq_google
import numpy as np
import pytest

from genstab._errors import LimitError
from genstab.execution.devices.native import _pair as _native_pair
from genstab.execution.devices.native._pair import NAMES, native_gate, synthesize
from genstab.execution.devices.native._sqrt_swap import SqrtSwapTargetGateset
from genstab.execution.devices.native._wide import narrow

A, B = cirq.LineQubit.range(2)


def as_unitary(layers, name):
    circuit = cirq.Circuit()
    for k, (first, second) in enumerate(layers):
        circuit.append([native_gate(name)(A, B)] if k else [])
        circuit.append([cirq.MatrixGate(first)(A), cirq.MatrixGate(second)(B)])
    return circuit.unitary()


@pytest.mark.parametrize(
    ("gate", "name", "cost"),
    [
        (cirq.SWAP**0.5, "sqrt_iswap", 3),
        (cirq.SWAP**0.5, "sqrt_iswap_inv", 3),
        (cirq.SWAP**0.5, "cz", 3),
        (cirq.SWAP**0.5, "syc", 3),
        (cirq.CZ, "sqrt_swap", 2),
        (cirq.SWAP, "sqrt_swap", 2),
        (cirq.CNOT, "cz", 1),
        (cirq.SQRT_ISWAP, "sqrt_iswap_inv", 1),
        (cirq.FSimGate(np.pi / 2, np.pi / 6), "syc", 1),
        (cirq.SWAP**2, "sqrt_swap", 0),
        *((native_gate(name), name, 1) for name in NAMES),
    ],
)
def test_costs(gate, name, cost):
    layers = synthesize(cirq.unitary(gate), name)
    assert len(layers) - 1 == cost
    cirq.testing.assert_allclose_up_to_global_phase(
        as_unitary(layers, name), cirq.unitary(gate), atol=1e-8
    )


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("fresh", "columns", "most"),
    [
        ((False, False), [0, 1, 2, 3], 4),
        ((False, True), [0, 2], 2),
        ((True, False), [0, 1], 2),
        ((True, True), [0], 1),
    ],
)
def test_random_gates_agree_on_the_inputs_that_can_occur(name, fresh, columns, most):
    for seed in range(2):
        unitary = cirq.testing.random_unitary(4, random_state=seed)
        layers = synthesize(unitary, name, fresh)
        assert len(layers) - 1 <= most
        cirq.testing.assert_allclose_up_to_global_phase(
            as_unitary(layers, name)[:, columns], unitary[:, columns], atol=1e-8
        )


@pytest.mark.parametrize("name", ["cz", "sqrt_iswap", "sqrt_swap"])
@pytest.mark.parametrize("gate", [cirq.CZ**1e-5, cirq.SWAP**0.500001, cirq.CZ**0.9999999])
def test_gates_near_a_special_one_are_not_rounded_to_it(gate, name):
    unitary = cirq.unitary(gate)
    cirq.testing.assert_allclose_up_to_global_phase(
        as_unitary(synthesize(unitary, name), name), unitary, atol=5e-8, rtol=0
    )


def test_a_fit_repeats_and_serves_every_gate_with_the_same_core():
    unitary = cirq.unitary(cirq.SWAP**0.3)
    first = synthesize(unitary, "sqrt_swap")
    _native_pair._synthesize.cache_clear()
    _native_pair._core.cache_clear()
    assert np.array_equal(synthesize(unitary, "sqrt_swap"), first)
    synthesize(np.kron(cirq.unitary(cirq.H), cirq.unitary(cirq.T)) @ unitary, "sqrt_swap")
    assert _native_pair._core.cache_info().misses == 1


def test_the_gate_set_works_in_cirqs_own_compiler():
    gateset = SqrtSwapTargetGateset()
    a, b, c = cirq.LineQubit.range(3)
    gates = cirq.Circuit(cirq.H(a), cirq.CCZ(a, b, c), cirq_google.SYC(c, a), cirq.T(b))
    native = cirq.optimize_for_target_gateset(
        gates + cirq.measure(a, b, c), gateset=gateset, ignore_failures=False
    )
    assert gateset.validate(native)
    assert not gateset.validate(gates)
    cirq.testing.assert_allclose_up_to_global_phase(native.unitary(), gates.unitary(), atol=1e-7)
    assert gateset == SqrtSwapTargetGateset() != cirq.CZTargetGateset()


@pytest.mark.parametrize("width", [3, 4, 5])
@pytest.mark.parametrize("fresh", [True, False])
def test_wide_matrices_are_split(width, fresh):
    qubits = cirq.LineQubit.range(width)
    gate = cirq.MatrixGate(cirq.testing.random_unitary(2**width, random_state=width))
    circuit = cirq.Circuit([] if fresh else cirq.H(qubits[1]), gate(*qubits[1:], qubits[0]))
    split = cirq.Circuit(narrow(circuit.all_operations()))
    assert max(len(op.qubits) for op in split.all_operations()) == 2
    made, wanted = (c.final_state_vector(dtype=np.complex128) for c in (split, circuit))
    assert abs(np.vdot(made, wanted)) == pytest.approx(1, abs=1e-10)


def test_too_wide_a_matrix_is_refused():
    qubits = cirq.LineQubit.range(6)
    with pytest.raises(LimitError, match="6 qubits is past the limit of 5"):
        list(narrow([cirq.H(qubits[0]), cirq.MatrixGate(np.eye(64))(*qubits)]))
