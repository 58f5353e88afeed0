"""Controls and powers of a run of gates, which depend on its global phase."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import scipy.linalg
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.gates._named import Angle, Named, half_turns
from genstab.gates._operations import check_operations

MAX_ROOT_QUBITS = 6
_BRANCH_SLACK = 1e-9


class Phased(NamedTuple):
    """The unitary exp(i·phase) times that of the operations."""

    operations: list[cirq.Operation]
    phase: Angle = 0.0


def placed(gate: Named, parameters: Sequence[Angle], qubits: Sequence[cirq.Qid]) -> Phased:
    operations, phase = [], gate.slope * parameters[0] if gate.slope else 0.0
    for operation in cirq.flatten_to_ops(gate.operations(*parameters, *qubits)):
        if operation.qubits:
            operations.append(operation)
        else:
            phase += cmath.phase(cirq.unitary(operation)[0, 0])
    return Phased(operations, phase)


def controlled(gates: Phased, controls: Sequence[cirq.Qid], value: int) -> Phased:
    """The gates, where every control has this value."""
    operations = [operation.controlled_by(*controls) for operation in gates.operations]
    if gates.phase != 0:
        kick = cirq.Z(controls[-1]) ** half_turns(gates.phase)
        operations.append(kick.controlled_by(*controls[:-1]))
    flips = [] if value else cirq.X.on_each(controls)
    return Phased([*flips, *operations, *flips])


def power(gates: Phased, exponent: Any) -> Phased:
    """A whole power repeats the gates. Any other takes eigenphases from (−π, π]."""
    operations, phase = gates
    if not isinstance(exponent, sympy.Basic) and exponent == (whole := int(exponent)):
        check_operations(abs(whole) * max(1, len(operations)))
        once = operations if whole > 0 else [cirq.inverse(op) for op in reversed(operations)]
        return Phased(once * abs(whole), phase * whole)
    if len(operations) == 1 and phase == 0 and _is_principal(operations[0].gate):
        return Phased([operations[0] ** exponent])
    if cirq.parameter_names([*operations, phase, exponent]):
        raise GenstabError(
            "a fractional power of this gate depends on a symbol's value; give the input a value"
        )
    qubits = sorted({qubit for operation in operations for qubit in operation.qubits})
    if len(qubits) > MAX_ROOT_QUBITS:
        raise LimitError(
            f"a fractional power of a gate on {len(qubits)} qubits is past the limit of "
            f"{MAX_ROOT_QUBITS}; write it as smaller gates"
        )
    matrix = cirq.Circuit(operations).unitary(qubit_order=qubits) * cmath.exp(1j * phase)
    diagonal, basis = scipy.linalg.schur(matrix, output="complex")
    angles = np.angle(np.diag(diagonal))
    angles = np.where(angles < _BRANCH_SLACK - math.pi, math.pi, angles) * float(exponent)
    if not qubits:
        return Phased([], float(angles[0]))
    return Phased([cirq.MatrixGate(basis * np.exp(1j * angles) @ basis.conj().T).on(*qubits)])


def _is_principal(gate: cirq.Gate | None) -> bool:
    """Whether Cirq's own power of the gate, which stays exact, takes the same branch."""
    return (
        isinstance(gate, cirq.EigenGate)
        and not cirq.is_parameterized(gate)
        and gate.global_shift == 0
        and -1 < gate.exponent <= 1
    )
