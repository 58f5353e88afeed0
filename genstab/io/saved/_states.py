"""States: genstab's own record, a Cirq circuit, or amplitudes."""

import io
import json
import math
import numbers
import warnings
from collections.abc import Hashable
from typing import Any

import cirq
import numpy as np
import sympy

from genstab._errors import GenstabError, GenstabWarning, LimitError
from genstab.algebra._pauli import bits, mask_of
from genstab.gates._operations import check_operations, final_measurements
from genstab.io.circuits._cirq_json import CirqDecoder, Unlisted, encode_cirq
from genstab.io.saved._gates import decode_gate, encode_operation
from genstab.io.saved._header import damaged, field
from genstab.measurement._outcomes import brief
from genstab.states._kept import part_of
from genstab.states._origin import Flagged, Kept
from genstab.states._state import (
    MAX_QUBITS,
    State,
    check_qubits,
    families_of,
    flagged_of,
    is_dynamic,
    kept_of,
    masks_of,
    operations_of,
)
from genstab.states._vector import MAX_VECTOR_QUBITS


def state_to_record(state: State) -> dict[str, Any]:
    index: dict[cirq.Qid, int] = {qubit: place for place, qubit in enumerate(state.qubits)}
    gates: dict[str, int] = {}
    operations = [
        [gates.setdefault(json.dumps(gate), len(gates)), *(index[qubit] for qubit in qubits)]
        for operation in operations_of(state)
        for gate, qubits in encode_operation(operation)
    ]
    record = {
        "name": state.name,
        "labels": _encode_labels(state.labels),
        "generators": [list(bits(mask)) for mask in masks_of(state)],
        "families": list(families_of(state)),
        "gates": list(map(json.loads, gates)),
        "operations": operations,
    }
    origin: dict[str, Any] = {}
    if kept := kept_of(state):
        origin["kept"] = {"qubits": list(kept.qubits), "of": kept.register}
    if flagged := flagged_of(state):
        origin["postselected"] = {
            "from": state_to_record(flagged.whole),
            "flags": list(map(list, flagged.checks.items())),
            "probability": flagged.probability,
        }
    if is_dynamic(state):
        origin["dynamic"] = True
    return record | origin


def state_from_record(record: dict[str, Any]) -> State:
    labels, rows = field(record, "labels", list), field(record, "operations", list)
    check_qubits(len(labels))
    check_operations(len(rows))
    gates = list(map(decode_gate, field(record, "gates", list)))
    operations = []
    for row in rows:
        (gate,), qubits = _indices(row[:1], len(gates)), _indices(row[1:], len(labels))
        operations.append(gates[gate].on(*map(cirq.LineQubit, qubits)))
    masks = [mask_of(_indices(row, len(labels))) for row in field(record, "generators", list)]
    families = field(record, "families", list)
    if not all(isinstance(family, str) for family in families):
        raise damaged("a generator's family is not text")
    labels = list(map(_decode_label, labels))
    circuit, name = cirq.FrozenCircuit(operations), field(record, "name", str)
    kept = _decode_kept(field(record, "kept", dict), len(labels)) if "kept" in record else None
    flagged = None
    if "postselected" in record:
        flagged = _decode_flagged(field(record, "postselected", dict), len(labels))
    dynamic = record.get("dynamic") is True
    return State(
        circuit, labels, name, masks, families, kept=kept, flagged=flagged, dynamic=dynamic
    )


def _decode_flagged(data: dict[str, Any], size: int) -> Flagged:
    """The state's own gates are read, not worked out again, so that its witnesses still fit."""
    whole, rows = state_from_record(field(data, "from", dict)), field(data, "flags", list)
    flags = _indices([flag for flag, _ in rows], whole.num_qubits)
    checks = dict(sorted(zip(flags, _indices([bit for _, bit in rows], 2), strict=True)))
    if flagged_of(whole) or not 0 < len(rows) == len(checks) == whole.num_qubits - size:
        raise damaged("the flags are not the qubits that the whole circuit has beyond the state's")
    probability = data.get("probability")
    if not isinstance(probability, int | float) or not 0 <= probability <= 1:
        raise damaged("the probability that the flags pass is not between 0 and 1")
    return Flagged(whole, checks, float(probability))


def _decode_kept(data: dict[str, Any], size: int) -> Kept:
    register = None if data.get("of") is None else field(data, "of", int)
    qubits = _indices(data.get("qubits"), MAX_QUBITS if register is None else register)
    if not len(set(qubits)) == len(qubits) == size:
        raise damaged("the kept qubits are not one for each of the state's")
    return Kept(tuple(qubits), register)


def _indices(row: Any, size: int) -> list[int]:
    if not isinstance(row, list) or not all(type(i) is int and 0 <= i < size for i in row):
        raise damaged(f"{brief(row)} is not a list of indices below {size}")
    return row


def _encode_labels(labels: tuple[Hashable, ...]) -> list[Any]:
    encoded, lost = [], []
    for label in labels:
        try:
            encoded.append(_encode_label(label))
        except (Unlisted, GenstabError):
            encoded.append(str(label))
            lost.append(label)
    if lost:
        warnings.warn(
            f"labels such as {brief(lost[0])} are saved as text, since a file holds no code; "
            "numbers, strings, tuples, frozensets and Cirq qubits come back as they were",
            GenstabWarning,
            stacklevel=2,
        )
    return encoded


def _encode_label(label: Any) -> Any:
    if isinstance(label, tuple):
        return list(map(_encode_label, label))
    if isinstance(label, frozenset):
        return {"frozenset": sorted(map(_encode_label, label), key=json.dumps)}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    if isinstance(label, float) and not math.isfinite(label):
        raise Unlisted
    if not isinstance(label, str | numbers.Number | np.bool_ | sympy.Expr | cirq.Qid | None):
        raise Unlisted
    return encode_cirq(label)


def _decode_label(data: Any) -> Hashable:
    match data:
        case str():
            return data
        case list():
            return tuple(map(_decode_label, data))
        case {"frozenset": list(items)}:
            return frozenset(map(_decode_label, items))
        case {"bytes": str(digits)}:
            return bytes.fromhex(digits)
    if not isinstance(label := CirqDecoder().decode(data), Hashable):
        raise damaged("a label is not hashable")
    return label


def state_from_cirq_json(data: Any, name: str) -> State:
    if not isinstance(circuit := CirqDecoder().decode(data), cirq.AbstractCircuit):
        raise GenstabError(f"the file holds a {type(circuit).__name__}; save a cirq.Circuit")
    state = State.from_circuit(circuit, name=name)
    measurements = final_measurements(circuit.all_operations())
    measured = {qubit for qubits in measurements for qubit in qubits}
    if is_dynamic(state) or not 0 < len(measured) < state.num_qubits:
        return state
    # Separate keys have no order among themselves.
    order = measurements[0] if len(measurements) == 1 else sorted(measured)
    return part_of(state, [state.labels.index(qubit) for qubit in order])


def state_from_npy(data: bytes, name: str) -> State:
    """The header is checked before memory is spent on the shape that it claims."""
    file = io.BytesIO(data)
    old = np.lib.format.read_magic(file) == (1, 0)
    reader = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = reader(file)
    if dtype.kind not in "iufc":
        raise GenstabError(
            f"the array holds {'pickled objects' if dtype.hasobject else dtype}, not amplitudes; "
            "save it with np.save(path, np.asarray(vector, dtype=complex))"
        )
    if (size := math.prod(shape)) > 2**MAX_VECTOR_QUBITS:
        raise LimitError(
            f"the array is past the limit of {MAX_VECTOR_QUBITS} qubits; give a circuit instead"
        )
    if len(data) - file.tell() != size * dtype.itemsize:
        raise GenstabError("the file is cut off, or holds several arrays; save one vector again")
    return State.from_vector(np.load(io.BytesIO(data), allow_pickle=False), name=name)
