import cirq
import cirq_google
import numpy as np
import pytest
import sympy

from genstab import GenstabError, LimitError, State, states
from genstab.execution.devices._compile import preparation
from genstab.execution.devices.native._pair import NAMES, native_gate
from genstab.execution.devices.native._sqrt_swap import SqrtSwapTargetGateset


def cost(circuit):
    return sum(len(op.qubits) == 2 for op in circuit.all_operations())


def assert_prepares(circuit, state):
    made, wanted = (
        c.final_state_vector(qubit_order=state.qubits, dtype=np.complex128)
        for c in (circuit, state.circuit)
    )
    cirq.testing.assert_allclose_up_to_global_phase(made, wanted, atol=1e-7)


def random_vector(size):
    return State.from_vector(cirq.testing.random_superposition(2**size, random_state=size))


def random_circuit(seed):
    domain = {
        cirq.H: 1,
        cirq.T: 1,
        cirq.CNOT: 2,
        cirq.SWAP**0.5: 2,
        cirq.ISWAP**0.3: 2,
        cirq.CCX: 3,
    }
    circuit = cirq.testing.random_circuit(4, 6, 0.9, domain, random_state=seed)
    return State.from_circuit(cirq.Circuit((cirq.Y**0.3).on_each(circuit.all_qubits()), circuit))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "state",
    [
        states.ring(6),
        states.grid(2, 4, cirq.SQRT_ISWAP),
        states.ghz(4),
        states.w(3),
        random_vector(1),
        random_vector(4),
        State.from_stabilizers(["-XXI", "ZZI", "-IIY"]),
        random_circuit(0),
        random_circuit(1),
    ],
    ids=lambda state: state.name,
)
def test_the_compiled_state_is_the_target(state, name):
    circuit = preparation(state, name)
    assert_prepares(circuit, state)
    for moment in circuit:
        gates = [op.gate for op in moment]
        assert all(gate == native_gate(name) for gate in gates) or all(
            isinstance(gate, cirq.PhasedXZGate) for gate in gates
        )


@pytest.mark.parametrize(
    ("gateset", "singlet", "link"),
    [
        ("cz", 1, 3),
        ("sqrt_iswap", 1, 3),
        ("sqrt_iswap_inv", 1, 3),
        ("sqrt_swap", 1, 1),
        ("syc", 2, 3),
        (("syc", "sqrt_iswap"), 1, 3),
        (cirq.CZTargetGateset(), 1, 3),
        (cirq.SqrtIswapTargetGateset(), 1, 3),
        (cirq_google.SycamoreTargetGateset(), 2, 3),
        (SqrtSwapTargetGateset(), 1, 1),
    ],
)
def test_cost_and_depth_of_a_chain(gateset, singlet, link):
    circuit = preparation(states.chain(20), gateset)
    assert cost(circuit) == 10 * singlet + 9 * link
    assert len(circuit) <= 2 * (singlet + link) + 1


def test_a_gate_spelled_out_is_one_gate_again():
    spelled = State.from_circuit(cirq.Circuit(cirq.decompose(states.chain(6).circuit)))
    assert cost(spelled.circuit) > 5
    assert cost(preparation(spelled, "sqrt_swap")) == 5


def test_a_w_vector_compiles_to_a_line():
    state = State.from_vector(states.w(6).vector())
    circuit = preparation(state, "cz")
    assert_prepares(circuit, state)
    assert cost(circuit) == 9
    assert all(op.qubits[-1].x - op.qubits[0].x in (0, 1) for op in circuit.all_operations())


def test_any_cirq_gate_set_keeps_its_options():
    state = states.chain(4, cirq.CZ**0.3)
    gateset = cirq.CZTargetGateset(allow_partial_czs=True)
    circuit = preparation(state, gateset)
    assert_prepares(circuit, state)
    assert gateset.validate(circuit)
    assert cost(circuit) == 3 < cost(preparation(state, "cz"))


def test_refusals():
    with pytest.raises(GenstabError, match="no known gate set; use one of sqrt_iswap"):
        preparation(states.chain(4), "cnot")
    with pytest.raises(GenstabError, match="resolve_parameters"):
        preparation(states.chain(4, cirq.SWAP ** sympy.Symbol("t")), "cz")
    with pytest.raises(GenstabError, match="cannot compile this state"):
        preparation(states.chain(4), cirq.SqrtIswapTargetGateset(required_sqrt_iswap_count=1))


@pytest.mark.slow
def test_too_wide_a_vector_is_refused():
    with pytest.raises(LimitError, match="limit"):
        preparation(random_vector(11), "cz")
