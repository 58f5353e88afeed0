"""What the checks share."""

import cirq
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._numbers import unresolved
from genstab.algebra._table import Array
from genstab.states._state import State

MAX_QUBITS = 10
SLACK = 1e-7


def require(holds: bool | np.bool_, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def check_size(size: int) -> None:
    if size > MAX_QUBITS:
        raise LimitError(
            f"a dense check on {size} qubits is past the limit of {MAX_QUBITS}; use fewer"
        )


def simulated(state: State) -> Array:
    check_size(state.num_qubits)
    if names := cirq.parameter_names(state):
        raise unresolved(names)
    return cirq.final_state_vector(state.circuit, qubit_order=state.qubits, dtype=np.complex128)
