"""Cirq's JSON for circuits, through an allow-list.

`cirq.read_json` builds any class that a file names, and some of them evaluate text as Python.
Here only the listed classes are built, and no text reaches them but names.
"""

import numbers
from typing import Any

import cirq
import numpy as np
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.gates._operations import check_operations
from genstab.io.saved._header import damaged, field
from genstab.io.saved._numbers import check_real, decode_number, encode_number, is_number_node
from genstab.measurement._outcomes import brief
from genstab.states._state import check_qubits

MAX_SUBCIRCUIT_NESTING = 20

_ALLOWED = {
    *("LineQubit", "GridQubit", "NamedQubit", "LineQid", "GridQid", "NamedQid"),
    *("_PauliX", "_PauliY", "_PauliZ", "XPowGate", "YPowGate", "ZPowGate", "HPowGate"),
    *("Rx", "Ry", "Rz", "PhasedXPowGate", "PhasedXZGate", "QasmUGate", "IdentityGate"),
    *("CXPowGate", "CNotPowGate", "CYPowGate", "CZPowGate", "SwapPowGate", "ISwapPowGate"),
    *("XXPowGate", "YYPowGate", "ZZPowGate", "cirq.MSGate", "PauliInteractionGate"),
    *("FSimGate", "PhasedFSimGate", "PhasedISwapPowGate", "GlobalPhaseGate", "MatrixGate"),
    *("CCXPowGate", "CCNotPowGate", "CCYPowGate", "CCZPowGate", "CSwapGate"),
    *("DiagonalGate", "TwoQubitDiagonalGate", "ThreeQubitDiagonalGate"),
    *("ControlledGate", "ProductOfSums", "SumOfProducts", "ParallelGate", "_InverseCompositeGate"),
    *("DensePauliString", "PauliStringPhasorGate", "QubitPermutationGate", "PhaseGradientGate"),
    *("QuantumFourierTransformGate", "UniformSuperpositionGate", "ResetChannel"),
    *("SingleQubitCliffordGate", "CliffordGate", "CliffordTableau"),
    *("GateOperation", "ControlledOperation", "SingleQubitPauliStringGateOperation"),
    *("PauliString", "PauliStringPhasor", "Moment", "Circuit", "FrozenCircuit"),
}
_LOGIC = {
    f"sympy.{name}": getattr(sympy, name)
    for name in ("Xor", "And", "Or", "Not", "Equality", "Unequality", "Indexed", "IndexedBase")
}
_SIZES = {"num_qubits", "num_copies", "n", "dimension", "qid_shape", "control_qid_shape"}
_GOOGLE_PHASES = {"SycamoreGate": np.pi / 6, "WillowGate": np.pi / 9}


def _factory(name: str) -> Any:
    return next(filter(None, (resolver(name) for resolver in cirq.DEFAULT_RESOLVERS)), None)


def _check_domain(key: str, value: Any) -> None:
    """Cirq takes on trust what makes a gate unitary, such as that its angles are real."""
    if key == "global_shift" and not isinstance(value, numbers.Real):
        raise damaged(f"the global shift {brief(value)} is not real")
    if isinstance(value, list):
        if key == "data" and not value:
            raise damaged("a control has no value")
        for item in value:
            _check_domain(key, item)
    elif key == "data" and not isinstance(value, int):
        raise damaged("a control value is no integer")
    elif key not in ("matrix", "coefficient"):
        check_real(value, key)


def _key(data: Any) -> cirq.MeasurementKey:
    if isinstance(data, str):
        return cirq.MeasurementKey.parse_serialized(data)
    return _key(":".join([*data.get("path", ()), field(data, "name", str)]))


def _condition(data: dict[str, Any]) -> cirq.Condition:
    name, index = field(data, "cirq_type", str), int(data.get("index", -1))
    if name == "KeyCondition":
        return cirq.KeyCondition(_key(data.get("key")), index)
    if name == "BitMaskKeyCondition":
        mask = None if data.get("bitmask") is None else field(data, "bitmask", int)
        target, equal = field(data, "target_value", int), data.get("equal_target") is True
        return cirq.BitMaskKeyCondition(_key(data.get("key")), index, target, equal, mask)
    return cirq.SympyCondition(_logic(data.get("expr")))


def _logic(data: Any) -> Any:
    """A formula of measurement keys. Each argument is built first, so sympy parses no text."""
    name = data.get("cirq_type") if isinstance(data, dict) else None
    if name in _LOGIC:
        return _LOGIC[name](*map(_logic, field(data, "args", list)))
    if name is not None and not is_number_node(name):
        raise GenstabError(
            f"{brief(name)} in a condition is not read; use Xor, And, Or, Not and equality"
        )
    return sympy.sympify(decode_number(data), strict=True)


class Unlisted(Exception):
    """The value is not of a class that `CirqDecoder` builds."""


def encode_cirq(value: Any) -> Any:
    """A listed gate or qubit as JSON data, with formulas that Cirq itself cannot save."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, list | tuple):
        return [encode_cirq(item) for item in value]
    if not isinstance(value, cirq.Gate) and not hasattr(value, "_json_dict_"):
        return encode_number(value)
    name = type(value).__name__
    if name in _GOOGLE_PHASES and type(value).__module__.startswith("cirq_google."):
        return {"cirq_type": name}
    name = "cirq.MSGate" if type(value) is cirq.MSGate else name
    # A user's subclass may act differently from the class that it is named after.
    if name not in _ALLOWED or _factory(name) is not type(value):
        raise Unlisted
    fields = value._json_dict_()
    return {"cirq_type": name, **{key: encode_cirq(item) for key, item in fields.items()}}


class CirqDecoder:
    """Builds the values of one file, and counts the gates that its subcircuits unroll to."""

    def __init__(self) -> None:
        self._shared: dict[int, cirq.FrozenCircuit] = {}
        self._extent: dict[int, tuple[Any, int, int]] = {}

    def decode(self, data: Any) -> Any:
        if data is None or isinstance(data, bool):
            return data
        if isinstance(data, list):
            return [self.decode(item) for item in data]
        if isinstance(data, str):
            raise damaged(f"the text {brief(data)} stands where a value belongs")
        if not isinstance(data, dict) or is_number_node(name := field(data, "cirq_type", str)):
            return decode_number(data)
        for key in _SIZES & set(data):
            check_qubits(int(np.max(data[key], initial=0)))
        value = self._special(name, data)
        if value is None:
            value = self._listed(name, data)
        if isinstance(value, cirq.Gate):
            check_qubits(cirq.num_qubits(value))
        if isinstance(value, cirq.AbstractCircuit):
            self._measure(value)
        return value

    def _listed(self, name: str, data: dict[str, Any]) -> Any:
        if name not in _ALLOWED or (factory := _factory(name)) is None:
            raise GenstabError(
                f"{brief(name)} is not among the unitary gates that are safe to read from Cirq "
                "JSON; remove it, or build the state in Python and use genstab.io.save"
            )
        fields = {
            key: item if key == "name" and isinstance(item, str) else self.decode(item)
            for key, item in data.items()
            if key not in ("cirq_type", "tags", "device")
        }
        for key in fields.keys() - {"name"}:
            _check_domain(key, fields[key])
        return getattr(factory, "_from_json_dict_", factory)(**fields)

    def _special(self, name: str, data: dict[str, Any]) -> Any:
        """The classes of which only the part that shapes the state is read."""
        match name:
            case "VAL":
                value = self._shared[field(data, "key", int)] = self._frozen(data.get("val"))
                return value
            case "REF":
                return self._shared[field(data, "key", int)]
            case "TaggedOperation":
                return self.decode(data.get("sub_operation"))
            case "MeasurementGate":
                inverted = tuple(map(bool, data.get("invert_mask") or ()))
                size = field(data, "num_qubits", int)
                return cirq.MeasurementGate(size, _key(data.get("key", "m")), inverted)
            case "ClassicallyControlledOperation":
                conditions = list(map(_condition, field(data, "conditions", list)))
                return self.decode(data.get("sub_operation")).with_classical_controls(*conditions)
            case "WaitGate":
                return cirq.IdentityGate(
                    len(data.get("qid_shape", ())) or data.get("num_qubits", 1)
                )
            case "CircuitOperation":
                return self._subcircuit(data)
            case _ if name in _GOOGLE_PHASES:
                return cirq.FSimGate(np.pi / 2, _GOOGLE_PHASES[name])
        return None

    def _frozen(self, data: Any) -> cirq.FrozenCircuit:
        if not isinstance(circuit := self.decode(data), cirq.FrozenCircuit):
            raise damaged("a subcircuit is no FrozenCircuit")
        return circuit

    def _subcircuit(self, data: dict[str, Any]) -> cirq.CircuitOperation:
        def symbolic(item: Any) -> Any:
            return sympy.Symbol(item) if isinstance(item, str) else decode_number(item)

        if data.get("repeat_until") or type(repetitions := data.get("repetitions")) is not int:
            raise GenstabError("a subcircuit repeats an unknown number of times; fix the count")
        check_operations(abs(repetitions))
        values = field(field(data, "param_resolver", dict), "param_dict", list)
        return cirq.CircuitOperation(
            self._frozen(data.get("circuit")),
            repetitions=repetitions,
            qubit_map=dict(self.decode(field(data, "qubit_map", list))),
            param_resolver={symbolic(key): symbolic(value) for key, value in values},
            measurement_key_map=dict(data.get("measurement_key_map") or {}),
            use_repetition_ids=False,
        )

    def _measure(self, circuit: cirq.AbstractCircuit) -> None:
        """Refuse a few lines of subcircuits that would unroll to billions of gates."""
        size = depth = 0
        for operation in circuit.all_operations():
            operation = operation.without_classical_controls()
            while isinstance(operation, cirq.ControlledOperation):
                operation = operation.sub_operation
            size += 1
            if isinstance(operation, cirq.CircuitOperation):
                _, inner_size, inner_depth = self._extent[id(operation.circuit)]
                size += inner_size * abs(int(operation.repetitions))
                depth = max(depth, inner_depth + 1)
        check_operations(size)
        if depth > MAX_SUBCIRCUIT_NESTING:
            raise LimitError(
                f"subcircuits nest deeper than the limit of {MAX_SUBCIRCUIT_NESTING}; unroll them"
            )
        self._extent[id(circuit)] = circuit, size, depth
