"""One-line checks of an extension against dense matrices, for up to 10 qubits.

Each raises `AssertionError` with what it found, and works with or without pytest.
"""

import itertools

import cirq
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._numbers import unresolved
from genstab.algebra._pauli import Pauli
from genstab.algebra._sum import PauliSum
from genstab.algebra._table import Array
from genstab.gates._exact import conjugate
from genstab.measurement._schedule import Schedule
from genstab.states._state import State
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.verdict.estimation._estimator import Estimator
from genstab.witnesses._witness import Witness

__all__ = ["assert_consistent_gate", "assert_consistent_state", "assert_valid_witness"]

_MAX_QUBITS = 10
_SLACK = 1e-7


def _require(holds: bool | np.bool_, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def _check_size(size: int) -> None:
    if size > _MAX_QUBITS:
        raise LimitError(
            f"a dense check on {size} qubits is past the limit of {_MAX_QUBITS}; use fewer"
        )


def _simulated(state: State) -> Array:
    _check_size(state.num_qubits)
    if names := cirq.parameter_names(state):
        raise unresolved(names)
    return cirq.final_state_vector(state.circuit, qubit_order=state.qubits, dtype=np.complex128)


def assert_consistent_gate(gate: cirq.Gate, values: cirq.ParamResolverOrSimilarType = None) -> None:
    """The gate acts on X and Z of each qubit as its matrix does.

    Args:
        gate: Any gate.
        values: Numbers for its symbols. The symbolic action is compared at these.

    >>> import cirq, sympy, genstab as gs
    >>> gs.testing.assert_consistent_gate(cirq.SWAP ** sympy.Symbol("t"), {"t": 0.3})
    """
    _check_size(size := cirq.num_qubits(gate))
    unitary = cirq.unitary(cirq.resolve_parameters(gate, values))
    for qubit, letter in itertools.product(range(size), (1, 3)):
        text = Pauli.of([(qubit, letter)]).text(size)
        image = cirq.resolve_parameters(conjugate(text, gate), values)
        wanted = unitary @ PauliSum({text: 1}).matrix() @ unitary.conj().T
        _require(
            np.allclose(image.matrix(), wanted, atol=_SLACK),
            f"the gate's rule takes {text} to {image}, but its matrix does not",
        )


def assert_consistent_state(state: State) -> None:
    """The stabilizers fix the vector that Cirq simulates, and no other.

    >>> import genstab as gs
    >>> gs.testing.assert_consistent_state(gs.states.ring(6))
    """
    vector = _simulated(state)
    together = np.eye(len(vector), dtype=complex)
    for index, stabilizer in enumerate(state.stabilizers):
        projector = stabilizer.projector.matrix()
        fixed = np.allclose(projector @ vector, vector, atol=_SLACK)
        _require(fixed, f"stabilizer {index} does not fix the simulated state")
        together = together @ projector
    _require(
        np.allclose(together, np.outer(vector, vector.conj()), atol=_SLACK),
        "the projectors do not multiply to |ψ⟩⟨ψ|",
    )


def assert_valid_witness(witness: Witness) -> None:
    """B ≤ |ψ⟩⟨ψ|, no cut has a Schmidt coefficient above α, and the settings measure B.

    >>> import genstab as gs
    >>> gs.testing.assert_valid_witness(gs.witnesses.w_two(gs.states.chain(6)))
    """
    vector, size = _simulated(witness.state), witness.state.num_qubits
    gap = np.outer(vector, vector.conj()) - PauliSum(witness.terms()).matrix()
    lowest = np.linalg.eigvalsh(gap)[0]
    _require(lowest > -_SLACK, f"|ψ⟩⟨ψ| − B has the eigenvalue {lowest:.6g}")
    tensor = vector.reshape([2] * size)
    for count in range(1, size // 2 + 1):
        for cut in itertools.combinations(range(size), count):
            split = np.moveaxis(tensor, cut, range(count)).reshape(2**count, -1)
            reached = np.linalg.norm(split, 2) ** 2
            _require(
                reached <= witness.alpha.threshold + _SLACK,
                f"a product across {cut} has fidelity {reached:.6g}, which is above α",
            )
    schedule = Schedule(witness.state, list(witness.settings), [1] * witness.num_settings)
    estimator = Estimator(measured_observable(witness.bound, schedule), schedule)
    _require(estimator.complete, "the settings miss a term of B")
