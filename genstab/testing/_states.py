"""Checks of gates and states."""

import itertools

import cirq
import numpy as np

from genstab.algebra._pauli import Pauli
from genstab.algebra._sum import PauliSum
from genstab.gates._exact import conjugate
from genstab.states._state import State
from genstab.testing._dense import SLACK, check_size, require, simulated


def assert_consistent_gate(gate: cirq.Gate, values: cirq.ParamResolverOrSimilarType = None) -> None:
    """The gate acts on X and Z of each qubit as its matrix does.

    Args:
        gate: Any gate.
        values: Numbers for its symbols. The symbolic action is compared at these.

    Raises:
        AssertionError: With the operator whose image is wrong.
        LimitError: Past 10 qubits.

    >>> import cirq, sympy, genstab as gs
    >>> gs.testing.assert_consistent_gate(cirq.SWAP ** sympy.Symbol("t"), {"t": 0.3})
    """
    check_size(size := cirq.num_qubits(gate))
    unitary = cirq.unitary(cirq.resolve_parameters(gate, values))
    for qubit, letter in itertools.product(range(size), (1, 3)):
        text = Pauli.of([(qubit, letter)]).text(size)
        image = cirq.resolve_parameters(conjugate(text, gate), values)
        wanted = unitary @ PauliSum({text: 1}).matrix() @ unitary.conj().T
        require(
            np.allclose(image.matrix(), wanted, atol=SLACK),
            f"the gate's rule takes {text} to {image}, but its matrix does not",
        )


def assert_consistent_state(state: State) -> None:
    """The stabilizers fix the vector that Cirq simulates, and no other.

    Args:
        state: With no symbols.

    Raises:
        AssertionError: With the stabilizer that is wrong.
        LimitError: Past 10 qubits.

    >>> import genstab as gs
    >>> gs.testing.assert_consistent_state(gs.states.ring(6))
    """
    vector = simulated(state)
    together = np.eye(len(vector), dtype=complex)
    for index, stabilizer in enumerate(state.stabilizers):
        projector = stabilizer.projector.matrix()
        fixed = np.allclose(projector @ vector, vector, atol=SLACK)
        require(fixed, f"stabilizer {index} does not fix the simulated state")
        together = together @ projector
    require(
        np.allclose(together, np.outer(vector, vector.conj()), atol=SLACK),
        "the projectors do not multiply to |ψ⟩⟨ψ|",
    )
