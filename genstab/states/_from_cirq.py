"""Cirq's circuits as states."""

from collections.abc import Sequence

import cirq

from genstab._errors import GenstabError
from genstab._progress import waiting
from genstab.gates._operations import (
    DynamicCircuitError,
    check_operations,
    unitary_operations,
    unrolled,
)
from genstab.states._branch_bits import ONE, ZERO, Word
from genstab.states._branch_conditions import cirq_condition
from genstab.states._recorder import Recorder
from genstab.states._state import State, check_qubits
from genstab.states._synthesis import from_zeros


def cirq_state(
    circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid] | None, name: str
) -> State:
    qubits = sorted(circuit.all_qubits()) if qubits is None else list(qubits)
    line = {qubit: cirq.LineQubit(index) for index, qubit in enumerate(qubits)}
    if not line:
        raise GenstabError("the circuit has no qubits; add a gate")
    if len(line) < len(qubits) or circuit.all_qubits() - set(line):
        raise GenstabError("`qubits` must name each qubit of the circuit exactly once")
    check_qubits(len(line))
    try:
        operations = unitary_operations(circuit.all_operations())
    except DynamicCircuitError:
        return _dynamic_state(circuit, qubits, name)
    moved = [op.with_qubits(*(line[qubit] for qubit in op.qubits)) for op in operations]
    return State._of(from_zeros(moved, len(line)), qubits, name, "Z" * len(line))


@waiting("Reading the circuit")
def _dynamic_state(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], name: str) -> State:
    recorder = Recorder()
    place = dict(zip(qubits, recorder.declare(qubits, len(qubits)), strict=True))
    records: dict[str, list[Word]] = {}
    for count, operation in enumerate(unrolled(circuit.all_operations())):
        check_operations(count)
        if isinstance(gate := operation.gate, cirq.MeasurementGate) and not gate.confusion_map:
            pairs = zip(operation.qubits, gate.full_invert_mask(), strict=True)
            bits = [recorder.measure(place[q]) ^ (ONE if invert else ZERO) for q, invert in pairs]
            records.setdefault(gate.key, []).append(tuple(reversed(bits)))
        elif isinstance(gate, cirq.ResetChannel):
            recorder.reset(place[operation.qubits[0]])
        elif cirq.is_measurement(operation):
            raise GenstabError(f"{operation!s:.80} is no plain measurement; use cirq.measure")
        else:
            condition = ONE
            for part in operation.classical_controls:
                condition &= cirq_condition(part, records)
            with recorder.given(condition):
                recorder.apply(
                    part.with_qubits(*(cirq.LineQubit(place[qubit]) for qubit in part.qubits))
                    for part in unitary_operations(operation.without_classical_controls())
                )
    return recorder.state(name)
