"""Gates in saved states: Cirq's, genstab's own, and users'."""

from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._dense import check_size
from genstab.algebra._sum import PauliSum, terms_of
from genstab.algebra._table import Array
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.gates._amplitudes import Amplitudes
from genstab.gates._evolution import Evolution, evolution
from genstab.gates._operations import unitary_operations, with_numbers
from genstab.io.circuits._cirq_json import CirqDecoder, Unlisted, encode_cirq
from genstab.io.saved._header import damaged, field
from genstab.io.saved._numbers import check_real, decode_number, encode_number
from genstab.measurement._outcomes import brief
from genstab.states._amplitudes import MAX_GENERIC_QUBITS
from genstab.states._stabilizer import check_hermitian
from genstab.states._synthesis import MAX_OPERATOR_QUBITS, Eigenbasis

_NORM_ROUND_OFF = 1e-12
_MAX_LISTED = 1 << 10
"""A gate with more entries than this is saved as bytes, which take a fifth of the room."""


def encode_operation(operation: cirq.Operation) -> Iterator[tuple[Any, tuple[cirq.Qid, ...]]]:
    """Gate records and their qubits: the gate itself, or else its matrix or its decomposition."""
    try:
        yield _encode_gate(operation.gate), operation.qubits
    except Unlisted:
        if not cirq.parameter_names(operation):
            exact = cirq.is_parameterized(operation)
            matrix = cirq.unitary(with_numbers(operation) if exact else operation)
            yield encode_cirq(cirq.MatrixGate(matrix)), operation.qubits
        elif (parts := cirq.decompose_once(operation, None)) is not None:
            for part in unitary_operations(parts):
                yield from encode_operation(part)
        else:
            raise GenstabError(
                f"the gate {brief(operation.gate)} has symbols and no decomposition, and a file "
                "holds no code; give it a `_decompose_` method, or resolve its symbols first"
            ) from None


def _encode_sum(operator: PauliSum) -> dict[str, Any]:
    size = operator.num_qubits
    terms = {pauli.text(size): encode_number(value) for pauli, value in terms_of(operator).items()}
    return terms or {"I" * size: 0}


def _decode_sum(data: Any) -> PauliSum:
    return PauliSum({text: decode_number(value) for text, value in data.items()})


def _encode_gate(gate: cirq.Gate | None) -> Any:
    if gate is None:
        raise Unlisted
    if type(gate) is Evolution:
        hamiltonian, time = _encode_sum(gate.hamiltonian), encode_number(gate.time)
        return {"gate": "evolution", "hamiltonian": hamiltonian, "time": time}
    if type(gate) is Eigenbasis:
        return {"gate": "eigenbasis", "operators": list(map(_encode_sum, gate.operators))}
    if type(gate) is cirq.MatrixGate and 4 ** gate.num_qubits() > _MAX_LISTED:
        return {"gate": "matrix", "array": array_to_record(cirq.unitary(gate))}
    if type(gate) is Amplitudes:
        if len(gate.amplitudes) > _MAX_LISTED:
            return {"gate": "amplitudes", "array": array_to_record(gate.amplitudes)}
        return {"gate": "amplitudes", "values": [[a.real, a.imag] for a in gate.amplitudes]}
    return encode_cirq(gate)


def _amplitudes(values: Array) -> Amplitudes:
    is_vector = values.ndim == 1 and len(values).bit_count() == 1
    if not is_vector or not abs(np.linalg.norm(values) - 1) < _NORM_ROUND_OFF:
        raise damaged("the amplitudes are not a unit vector of length 2ⁿ")
    if len(values) > 1 << MAX_GENERIC_QUBITS:
        raise damaged(f"a state vector has over {MAX_GENERIC_QUBITS} qubits")
    return Amplitudes(values)


def decode_gate(data: Any) -> cirq.Gate:
    """The gate, checked as it was when it was first made."""
    match data:
        case {"gate": "evolution"}:
            hamiltonian = _decode_sum(field(data, "hamiltonian", dict))
            check_real(time := decode_number(data.get("time")), "time")
            return evolution(hamiltonian, time)
        case {"gate": "eigenbasis"}:
            operators = tuple(map(_decode_sum, field(data, "operators", list)))
            size = len(operators)
            if size > MAX_OPERATOR_QUBITS or {op.num_qubits for op in operators} != {size}:
                raise damaged("a state's operators are not one for each qubit")
            for index, operator in enumerate(operators):
                check_hermitian(operator, f"operator {index}")
            return Eigenbasis(operators)
        case {"gate": "amplitudes", "array": record}:
            return _amplitudes(array_from_record(record))
        case {"gate": "amplitudes"}:
            return _amplitudes(np.array([complex(*pair) for pair in field(data, "values", list)]))
        case {"gate": "matrix", "array": record}:
            matrix = array_from_record(record)
            if matrix.ndim != 2 or len(matrix).bit_count() != 1 or len(matrix) != matrix.shape[1]:
                raise damaged("a gate's matrix is not square with 2ⁿ rows")
            check_size(len(matrix).bit_length() - 1, "a gate")
            # `unitary_of` checks every gate before it is used, far sooner than Cirq would.
            return cirq.MatrixGate(matrix.astype(complex), unitary_check=False)
    if not isinstance(gate := CirqDecoder().decode(data), cirq.Gate):
        raise damaged(f"{brief(gate)} stands where a gate belongs")
    return gate
