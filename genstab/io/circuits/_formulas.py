"""Evaluating OpenQASM's expressions. Nothing in a file is run as Python."""

from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
from openqasm3 import ast

from genstab._errors import GenstabError
from genstab.io.circuits import _values
from genstab.io.circuits._values import Bits, Measured, Qubits, Unsigned, Value, known, whole
from genstab.measurement._outcomes import brief
from genstab.states._branch_bits import ONE, ZERO, Bit, Word
from genstab.states._recorder import Recorder
from genstab.states._state import check_qubits

_NUMBER_TYPES = {
    ast.IntType: "int",
    ast.UintType: "uint",
    ast.BitType: "bit",
    ast.FloatType: "float",
    ast.AngleType: "angle",
    ast.BoolType: "bool",
}


@attrs.define
class Variable:
    value: Value
    kind: ast.ClassicalType | None = None  # None if it cannot be assigned to
    condition: Bit = ONE  # under which it was declared


Scope: TypeAlias = ChainMap[str, Variable]


class Formulas:
    """The values of expressions.

    Attributes:
        inputs: The bits whose values are given only when the program is run.
        surprises: Integer arithmetic since this was last cleared, where a fraction or a power
            may have been meant: its symbol, and what to say of it.
    """

    def __init__(self, recorder: Recorder, version: int) -> None:
        self.inputs: set[int] = set()
        self.surprises: list[tuple[str, str]] = []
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
            case ast.UnaryExpression():
                return _values.unary(node.op.name, self.number(node.expression, scope))
            case ast.BooleanLiteral():
                return node.value
            case ast.BitstringLiteral():
                return Unsigned(node.value, node.width, is_bits=True)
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
                return Measured(tuple(map(self._recorder.measure, self.qubits(node.qubit, scope))))
        raise GenstabError(
            "a formula uses a duration or a complex number, and has no finite real value; "
            "write it with plain numbers"
        )

    def number(self, node: Any, scope: Scope) -> Value:
        value = self.value(node, scope)
        if isinstance(value, Qubits | Bits) and isinstance(node, ast.Identifier):
            value = _values.CONSTANTS.get(node.name, value)  # Version 2 may call a register tau.
        return self.as_number(value)

    def as_number(self, value: Value) -> Value:
        if isinstance(value, Bits):
            # Version 2 starts its bits at 0. Exporters to version 3 count on that for the part
            # of a register that is not yet measured.
            if self._version == 3 and self._recorder.bits.keys().isdisjoint(value.indices):
                raise GenstabError("bits are read that have no value yet; measure or set them")
            return _values.from_word(self.held(value))
        if value is None or isinstance(value, Qubits | list):
            raise GenstabError("a formula uses something that is no number, or has no value yet")
        return value

    def held(self, bits: Bits) -> Word:
        if not self.inputs.isdisjoint(bits.indices):
            raise GenstabError("an input bit decides which gates run; make it a constant")
        return tuple(self._recorder.bits.get(bit, ZERO) for bit in bits.indices)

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
        if isinstance(kind, ast.BitType) and size is None:
            size = 1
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
        if symbol in ("&&", "||") and not isinstance(left, Measured):
            decided = bool(known(left)) == (symbol == "||")
            last = left if decided else self.number(node.rhs, scope)
            return _values.converted(last, "bool", None)
        return self.combined(symbol, left, self.number(node.rhs, scope))

    def combined(self, symbol: str, left: Value, right: Value) -> Value:
        value = _values.binary(symbol, left, right)
        if symbol == "^" and isinstance(value, int) and not getattr(value, "is_bits", False):
            caution = f"{left}^{right} is XOR and gives {value}; write ** for a power"
            self.surprises.append((symbol, caution))
        elif symbol == "/" and isinstance(value, int) and left % right:
            cause = f"{left}/{right} is an integer division and gives {value}"
            self.surprises.append((symbol, f"{cause}; write {left}.0/{right} for the fraction"))
        return value

    def _item(self, value: Value, index: Any, scope: Scope) -> Value:
        # Integer arithmetic is no surprise in an index.
        surprises = len(self.surprises)
        value = self._indexed(value, index if isinstance(index, list) else [index], scope)
        del self.surprises[surprises:]
        return value

    def _indexed(self, value: Value, parts: Sequence[Any], scope: Scope) -> Value:
        """Each part is for one dimension, so that a[0:1, 1] is a column."""
        if not parts:
            return value
        part, *rest = parts
        several = isinstance(part, ast.RangeDefinition | ast.DiscreteSet)
        if isinstance(value, list):
            items = [value[place] for place in self._places(part, len(value), scope)]
            items = [self._indexed(item, rest, scope) for item in items]
            return items if several else items[0]
        if rest:
            raise GenstabError("there are more indices than dimensions; remove one")
        if isinstance(value, Qubits | Bits):
            places = self._places(part, len(value.indices), scope)
            return type(value)([value.indices[place] for place in places])
        if isinstance(value, Measured) or (isinstance(value, Unsigned) and value.size):
            word = _values.word(value)
            return _values.from_word(tuple(word[p] for p in self._places(part, len(word), scope)))
        if isinstance(value, int) and not several and (at := whole(self.number(part, scope))) >= 0:
            return Unsigned(value >> at & 1, 1, is_bits=True)
        raise GenstabError(
            "only registers, arrays and a uint with a size take this index; remove it"
        )

    def _places(self, part: Any, length: int, scope: Scope) -> Sequence[int]:
        if isinstance(part, ast.RangeDefinition):
            return self.span(part, scope, length)
        nodes = part.values if isinstance(part, ast.DiscreteSet) else [part]
        return [_place(whole(self.number(node, scope)), length) for node in nodes]


def _place(index: int, length: int) -> int:
    if not -length <= index < length:
        raise GenstabError(
            f"the index {brief(index)} is outside its register of {length}; indices start at 0"
        )
    return index % length
