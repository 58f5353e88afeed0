"""Evaluating OpenQASM's expressions. Nothing in a file is run as Python."""

from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
from openqasm3 import ast

from genstab._errors import GenstabError
from genstab.io.circuits import _values
from genstab.io.circuits._values import Bits, Outcome, Qubits, Value, known, whole
from genstab.measurement._outcomes import brief
from genstab.states._recorder import Recorder
from genstab.states._state import check_qubits

_NUMBER_TYPES = {
    ast.IntType: "int",
    ast.UintType: "uint",
    ast.BitType: "uint",
    ast.FloatType: "float",
    ast.AngleType: "angle",
    ast.BoolType: "bool",
}


@attrs.define
class Variable:
    value: Value
    kind: ast.ClassicalType | None = None  # None if it cannot be assigned to


Scope: TypeAlias = ChainMap[str, Variable]


class Formulas:
    """The values of expressions, and the classical bits that they may read.

    Attributes:
        bits: What each bit holds: 0, 1 or an `Outcome`. One that was never written has no entry.
        surprises: Integer arithmetic since this was last cleared, where a fraction or a power
            may have been meant.
    """

    def __init__(self, recorder: Recorder, version: int) -> None:
        self.bits: dict[int, int | Outcome] = {}
        self.surprises: list[str] = []
        self.subroutines: dict[str, Callable[[list[Value]], Value]] = {}
        self._recorder, self._version = recorder, version

    def value(self, node: Any, scope: Scope) -> Value:
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral():
                exact = self._version == 3 and isinstance(node, ast.IntegerLiteral)
                return _values.checked(int if exact else float, node.value)
            case ast.Identifier(name=name):
                return self._named(name, scope)
            case ast.IndexedIdentifier():
                value = self.value(node.name, scope)
                for index in node.indices:
                    value = self._item(value, index, scope)
                return value
            case ast.IndexExpression():
                return self._item(self.value(node.collection, scope), node.index, scope)
            case ast.BinaryExpression():
                return self._binary(node, scope)
            case ast.UnaryExpression() if node.op.name != "~":
                number = self.number(node.expression, scope)
                return -number if node.op.name == "-" else not known(number)
            case ast.BooleanLiteral() | ast.BitstringLiteral():
                return node.value
            case ast.FunctionCall():
                arguments = [self.value(argument, scope) for argument in node.arguments]
                if node.name.name in self.subroutines:
                    return self.subroutines[node.name.name](arguments)
                if node.name.name == "sizeof" and [type(a) for a in arguments] == [list]:
                    return len(arguments[0])
                if node.name.name == "sizeof" and [type(a) for a in arguments] in (
                    [Qubits],
                    [Bits],
                ):
                    return len(arguments[0].indices)
                return _values.function(node.name.name, list(map(self.as_number, arguments)))
            case ast.Cast():
                return self.converted(self.value(node.argument, scope), node.type, scope)
            case ast.ArrayLiteral() | ast.DiscreteSet():
                return [self.value(item, scope) for item in node.values]
            case ast.Concatenation():
                parts = self.qubits(node.lhs, scope), self.qubits(node.rhs, scope)
                check_qubits(sum(map(len, parts)))
                return Qubits([*parts[0], *parts[1]])
            case ast.QuantumMeasurement():
                for qubit in (qubits := self.qubits(node.qubit, scope)):
                    self._recorder.measure(qubit, None)
                return list(map(Outcome, qubits))
        raise GenstabError(
            "a formula uses a duration, a complex number or ~, and has no finite real value; "
            "write it with plain numbers"
        )

    def number(self, node: Any, scope: Scope) -> Value:
        value = self.value(node, scope)
        if isinstance(value, Qubits | Bits) and isinstance(node, ast.Identifier):
            value = _values.CONSTANTS.get(node.name, value)  # Version 2 may call a register tau.
        return self.as_number(value)

    def as_number(self, value: Value) -> Value:
        if isinstance(value, Bits):
            held = [self.bits.get(bit) for bit in value.indices]
            if all(isinstance(bit, int) for bit in held):
                return sum(1 << place for place, bit in enumerate(held) if bit)
        if isinstance(value, Bits) or (isinstance(value, list) and Outcome in map(type, value)):
            raise GenstabError(
                "this depends on measured bits, and with classical control the circuit makes no "
                "single pure state; write the preparation as plain gates"
            )
        if value is None or isinstance(value, Qubits | list):
            raise GenstabError("a formula uses something that is no number, or has no value yet")
        return value

    def qubits(self, node: Any, scope: Scope) -> Sequence[int]:
        if not isinstance(value := self.value(node, scope), Qubits):
            raise GenstabError("an operand is not a declared qubit or register; declare it above")
        return value.indices

    def size(self, node: Any, scope: Scope) -> int | None:
        if node is not None and (size := whole(self.number(node, scope))) < 0:
            raise GenstabError(f"the size {size} is negative; correct it")
        return None if node is None else size

    def converted(self, value: Value, kind: Any, scope: Scope) -> Value:
        if isinstance(kind, ast.ArrayType | ast.ArrayReferenceType) and isinstance(value, list):
            return [
                self.converted(item, kind if isinstance(item, list) else kind.base_type, scope)
                for item in value
            ]
        if type(kind) not in _NUMBER_TYPES:
            raise GenstabError("a value is complex or does not fit its type; use int or float")
        size = self.size(getattr(kind, "size", None), scope)
        return _values.converted(self.as_number(value), _NUMBER_TYPES[type(kind)], size)

    def span(self, node: ast.RangeDefinition, scope: Scope, length: int | None = None) -> range:
        """Both ends are included. In a register of known length, they may count from its end."""
        start, end, step = (
            None if part is None else whole(self.number(part, scope))
            for part in (node.start, node.end, node.step)
        )
        step = 1 if step is None else step
        if length is not None:
            first, last = (0, -1) if step > 0 else (-1, 0)
            start = _place(first if start is None else start, length)
            end = _place(last if end is None else end, length)
        if start is None or end is None or not step:
            raise GenstabError("a range needs both ends, and a step other than 0; write [0:1:3]")
        return range(start, end + (1 if step > 0 else -1), step)

    def _named(self, name: str, scope: Scope) -> Value:
        if (variable := scope.get(name)) is not None:
            return variable.value
        if name.startswith("$"):
            return self._physical(int(name[1:19]))
        if name.lower() in _values.CONSTANTS:
            return _values.CONSTANTS[name.lower()]
        raise GenstabError(
            f"{brief(name)} is not a declared qubit, bit or number; "
            "declare it above, or add a missing semicolon"
        )

    def _physical(self, qubit: int) -> Qubits:
        recorder, count = self._recorder, len(self._recorder.labels)
        if count and not recorder.addressed:
            raise GenstabError("the file has both declared and physical qubits; use one kind")
        recorder.declare((f"${q}" for q in range(count, qubit + 1)), max(0, qubit + 1 - count))
        recorder.addressed.add(qubit)
        return Qubits([qubit])

    def _binary(self, node: ast.BinaryExpression, scope: Scope) -> Value:
        symbol, left = node.op.name, self.number(node.lhs, scope)
        if symbol in ("&&", "||"):
            decided = bool(known(left)) == (symbol == "||")
            return bool(left if decided else known(self.number(node.rhs, scope)))
        value = _values.binary(symbol, left, right := self.number(node.rhs, scope))
        if symbol == "^":
            self.surprises.append(f"{left}^{right} is XOR and gives {value}; write ** for a power")
        elif symbol == "/" and isinstance(value, int) and left % right:
            self.surprises.append(
                f"{left}/{right} is an integer division and gives {value}; "
                f"write {left}.0/{right} for the fraction"
            )
        return value

    def _item(self, whole_value: Value, index: Any, scope: Scope) -> Value:
        # Integer arithmetic is no surprise in an index.
        surprises, value = len(self.surprises), whole_value
        for part in index if isinstance(index, list) else [index]:
            if isinstance(value, int) and not isinstance(part, ast.RangeDefinition):
                value = _values.binary(">>", value, whole(self.number(part, scope))) & 1
                continue
            if not isinstance(value, Qubits | Bits | list):
                raise GenstabError("only registers, arrays and integers take an index; remove it")
            items = value if isinstance(value, list) else value.indices
            if isinstance(part, ast.RangeDefinition):
                chosen = [items[place] for place in self.span(part, scope, len(items))]
            else:
                nodes = part.values if isinstance(part, ast.DiscreteSet) else [part]
                chosen = [items[_place(whole(self.number(n, scope)), len(items))] for n in nodes]
            if not isinstance(value, list):
                value = type(value)(chosen)
            else:
                several = isinstance(part, ast.RangeDefinition | ast.DiscreteSet)
                value = chosen if several else chosen[0]
        del self.surprises[surprises:]
        return value


def _place(index: int, length: int) -> int:
    if not -length <= index < length:
        raise GenstabError(
            f"the index {brief(index)} is outside its register of {length}; indices start at 0"
        )
    return index % length
