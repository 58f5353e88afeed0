"""From a user's circuit to a flat list of unitary operations on qubits."""

from collections.abc import Callable, Iterator

import cirq
import numpy as np
import scipy.linalg

from genstab._errors import GenstabError, LimitError
from genstab.algebra._dense import check_size
from genstab.algebra._table import ROUND_OFF, Array
from genstab.gates._amplitudes import Amplitudes
from genstab.gates._numeric import NARROW

MAX_OPERATIONS = 200_000
UNITARY_SLACK = 2e-5
"""How far U†U may be from 1. It admits what Cirq does, and single precision."""


class DynamicCircuitError(GenstabError):
    """The circuit measures or resets in mid-circuit, where plain gates are needed."""


def unitary_operations(circuit: cirq.OP_TREE) -> list[cirq.Operation]:
    """The gates that make the state. Idling, first resets and final measurements are left out."""
    operations: list[cirq.Operation] = []
    used: set[cirq.Qid] = set()
    measured: set[cirq.Qid] = set()
    for count, operation in enumerate(unrolled(circuit)):
        check_operations(count)
        if isinstance(operation.gate, cirq.MeasurementGate):
            measured.update(operation.qubits)
        elif early := measured.intersection(operation.qubits):
            raise DynamicCircuitError(
                f"{min(early)} is measured in mid-circuit, before {operation}; "
                "move the measurement to the end, or remove it"
            )
        elif isinstance(operation.gate, cirq.ResetChannel) and used.isdisjoint(operation.qubits):
            continue
        elif _is_unitary(operation):
            used.update(operation.qubits)
            operations.append(operation)
        elif isinstance(operation.gate, cirq.ResetChannel) or cirq.control_keys(operation):
            raise DynamicCircuitError(
                f"{operation} is not a unitary gate; remove resets and classical control"
            )
        else:
            raise GenstabError(
                f"{operation} is not a unitary gate; a target state is pure, so remove channels, "
                "and give noise to `run` instead"
            )
    return operations


def final_measurements(circuit: cirq.OP_TREE) -> list[tuple[cirq.Qid, ...]]:
    """The qubits of each measurement."""
    return [op.qubits for op in unrolled(circuit) if isinstance(op.gate, cirq.MeasurementGate)]


def check_operations(count: int) -> None:
    if count > MAX_OPERATIONS:
        raise LimitError(f"the circuit is past the limit of {MAX_OPERATIONS:,} gates; shorten it")


def _is_unitary(operation: cirq.Operation) -> bool:
    if cirq.is_parameterized(operation):
        operation = with_numbers(operation, 0.5)
    # A symbol with assumptions cannot be set by name. Resolving it later repeats this check.
    return cirq.has_unitary(operation) or (
        cirq.is_parameterized(operation) and not cirq.control_keys(operation)
    )


def unitary_of(operation: cirq.Operation) -> Array:
    """The matrix, made unitary to round-off. One a little too large would inflate every bound."""
    matrix = np.asarray(cirq.unitary(operation), dtype=complex)
    size = 2 ** len(operation.qubits)
    # Past a few qubits, generic vectors show a fault as surely as a whole basis and far sooner.
    probes = np.eye(size) if size <= 64 else np.random.default_rng(0).normal(size=(size, 8))
    fault = np.inf
    if matrix.shape == (size, size):
        fault = np.abs((matrix @ probes).conj().T @ matrix - probes.T).max()
    if not fault <= UNITARY_SLACK:
        raise GenstabError(
            f"the matrix of {str(operation)[:60]!r} is not a unitary on its qubits; correct it"
        )
    return matrix if fault < ROUND_OFF else np.asarray(scipy.linalg.polar(matrix)[0])


def once_per_gate(work: Callable[[cirq.Operation], Array]) -> Callable[[cirq.Operation], Array]:
    """`work`, remembered for each gate object, since Cirq's equality of gates is approximate."""
    known: dict[int, tuple[object, Array]] = {}

    def remembered(operation: cirq.Operation) -> Array:
        # Some operations make their gate anew when asked. It is kept, or its id would be reused.
        owner = operation if (gate := operation.gate) is None else gate
        if id(owner) not in known:
            known[id(owner)] = owner, work(operation)
        return known[id(owner)][1]

    return remembered


def with_numbers(operation: cirq.Operation, value: float = 0.0) -> cirq.Operation:
    """The operation with `value` for each symbol. Cirq takes 1/3 for a symbol too: that goes."""
    names: cirq.ParamDictType = dict.fromkeys({"_", *cirq.parameter_names(operation)}, value)
    return cirq.resolve_parameters(operation, names)


def unrolled(tree: cirq.OP_TREE) -> Iterator[cirq.Operation]:
    """The operations, with subcircuits and wide gates taken apart, and no idling."""
    for tagged in cirq.flatten_to_ops(tree):
        operation, gate = tagged.untagged, tagged.gate
        if qudits := [qubit for qubit in operation.qubits if qubit.dimension != 2]:
            raise GenstabError(f"{qudits[0]} is a qudit; genstab works on qubits only")
        if not operation.qubits or isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            continue
        if isinstance(operation, cirq.CircuitOperation):
            if not isinstance(repetitions := operation.repetitions, int) or operation.repeat_until:
                raise GenstabError("a subcircuit repeats an unknown number of times; fix the count")
            check_operations(abs(repetitions) * len(operation.circuit))
            yield from unrolled(operation.mapped_circuit().all_operations())
        elif (parts := _parts(operation)) is not None:
            yield from unrolled(parts)
        else:
            if not isinstance(gate, cirq.MeasurementGate | Amplitudes):
                check_size(len(operation.qubits), "a gate with no decomposition")
            yield operation


def _parts(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """The decomposition of an operation that is too wide, or has no matrix, to be used whole."""
    if isinstance(operation.gate, cirq.MeasurementGate | cirq.MatrixGate):
        return None
    if cirq.control_keys(operation) or (len(operation.qubits) <= NARROW and _is_unitary(operation)):
        return None
    return decomposed(operation)


def decomposed(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """One level of decomposition, unless there is none or it borrows other qubits."""
    parts = cirq.decompose_once(operation, None)
    if parts is None or {q for part in parts for q in part.qubits} - set(operation.qubits):
        return None
    return parts
