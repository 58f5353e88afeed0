"""Running the classical part of an OpenQASM program: variables, loops and subroutines."""

import abc
import functools
from collections import ChainMap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy
from openqasm3 import ast

from genstab._errors import GenstabError, LimitError
from genstab.gates._operations import MAX_OPERATIONS
from genstab.io.circuits._angles import AngleValue
from genstab.io.circuits._formulas import Formulas, Scope, Variable
from genstab.io.circuits._statements import MAX_NESTING, Statement
from genstab.io.circuits._values import (
    Bits,
    IntegerInput,
    Measured,
    Qubits,
    Value,
    from_word,
    known,
    resized,
    word,
)
from genstab.measurement._outcomes import brief
from genstab.states._branch_bits import ZERO, is_nonzero
from genstab.states._recorder import Recorder

MAX_STEPS = 3 * MAX_OPERATIONS
_FIRST_LOCAL_BIT = 2**40
"""Bits that are declared in a block are numbered from here, as they are no columns of counts."""

_TIMING = ast.DurationType | ast.StretchType


class Jump(Exception):
    """A break, continue, return or end, on its way to what it leaves."""

    def __init__(self, node: ast.QASMNode, value: Value = None) -> None:
        self.node, self.value = node, value


class Interpreter(abc.ABC):
    """Unrolls statements, and hands those about gates to a subclass.

    Attributes:
        line: The line being run, which is where any error lies.
        cautions: For each kind of statement that may not mean what its author meant, the first
            line that has one, and what to say of it.
    """

    def __init__(self, version: int) -> None:
        self.recorder = Recorder()
        self.formulas = Formulas(self.recorder, version)
        self.globals: Scope = ChainMap()
        self.line = 1
        self.cautions: dict[str, tuple[int, str]] = {}
        self._next_local_bit = _FIRST_LOCAL_BIT
        self._steps = self._depth = 0
        self._repeats = 1

    @abc.abstractmethod
    def quantum(self, statement: Statement, scope: Scope) -> None: ...

    def run(self, block: Sequence[Statement], scope: Scope) -> None:
        self._steps += 1 + len(block)
        _check_steps(self._steps)
        if self._depth > MAX_NESTING + 1:
            raise LimitError(f"calls nest deeper than the limit of {MAX_NESTING}; inline some")
        self._depth, line = self._depth + 1, self.line
        try:
            for statement in block:
                self.line = statement.line
                self._run(statement, scope)
            self.line = line
        finally:
            self._depth -= 1

    def note_surprises(self) -> None:
        """Integer arithmetic has just gone into a real number, where it is seldom meant."""
        for symbol, surprise in self.formulas.surprises:
            self.cautions.setdefault(symbol, (self.line, f"in OpenQASM 3, {surprise}"))

    def _run(self, statement: Statement, scope: Scope) -> None:
        formulas = self.formulas
        formulas.surprises.clear()
        match node := statement.node:
            case ast.QuantumGate():
                self.quantum(statement, scope)
            case ast.QubitDeclaration():
                self._declare_qubits(node.qubit.name, formulas.size(node.size, scope), scope)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration():
                timing = node.init_expression is None or isinstance(node.type, _TIMING)
                value = None if timing else formulas.value(node.init_expression, scope)
                self._declare(node.identifier.name, node.type, value, scope)
            case ast.IODeclaration():
                if node.io_identifier.name == "input" and not isinstance(node.type, _TIMING):
                    self._declare_input(node.identifier.name, node.type, scope)
                else:
                    self._declare(node.identifier.name, node.type, None, scope)
            case ast.AliasStatement():
                _bind(node.target.name, Variable(formulas.value(node.value, scope)), scope)
            case ast.QuantumMeasurementStatement():
                outcomes = formulas.value(node.measure, scope)
                if node.target is not None:
                    self._set(node.target, outcomes, scope, exact_size=True)
            case ast.ClassicalAssignment():
                self._assign(node, scope)
            case ast.ExpressionStatement():
                formulas.value(node.expression, scope)
            case ast.BranchingStatement():
                self._branch(statement, formulas.number(node.condition, scope), scope)
            case ast.ForInLoop():
                self._for(node, statement.body, scope)
            case ast.WhileLoop():
                self._loop(self._while(node, scope), statement.body)
            case ast.Box():
                self.run(statement.body, scope.new_child())
            case ast.SubroutineDefinition():
                call = functools.partial(self._call, node, statement.body)
                formulas.subroutines[node.name.name] = call
            case ast.ReturnStatement() if node.expression is not None:
                raise Jump(node, formulas.value(node.expression, scope))
            case (
                ast.ReturnStatement()
                | ast.BreakStatement()
                | ast.ContinueStatement()
                | ast.EndStatement()
            ):
                raise Jump(node)
            case _:
                self.quantum(statement, scope)

    def _declare_qubits(self, name: str, size: int | None, scope: Scope) -> None:
        if self.recorder.addressed:
            raise GenstabError("the file has both declared and physical qubits; use one kind")
        labels = [name] if size is None else (f"{name}[{index}]" for index in range(size))
        qubits = self.recorder.declare(labels, 1 if size is None else size)
        _bind(name, Variable(Qubits(qubits)), scope)

    def _declare_input(self, name: str, kind: Any, scope: Scope) -> None:
        value: Value = sympy.Symbol(name)
        if isinstance(kind, ast.BitType):
            self._declare(name, kind, None, scope)
            self.formulas.inputs.update(scope[name].value.indices)
            return
        if isinstance(kind, ast.AngleType):
            value = AngleValue(value, self.formulas.size(kind.size, scope))
        elif isinstance(kind, ast.IntType | ast.UintType | ast.BoolType):
            value = IntegerInput(value)
        _bind(name, Variable(value), scope)

    def _declare(self, name: str, kind: Any, value: Value, scope: Scope) -> None:
        if isinstance(kind, ast.BitType):
            size = 1 if kind.size is None else self.formulas.size(kind.size, scope) or 0
            _check_steps(size)
            if scope is self.globals:
                self.recorder.num_bits = end = self.recorder.num_bits + size
            else:
                self._next_local_bit = end = self._next_local_bit + size
            bits = Bits(range(end - size, end))
            if value is not None:
                self._store(bits, value, conditional=False)
            value = bits
        elif value is not None:
            value = self._converted(value, kind, scope)
        _bind(name, self._variable(value, kind), scope)

    def _variable(self, value: Value, kind: Any) -> Variable:
        return Variable(value, kind, self.recorder.condition)

    def _converted(self, value: Value, kind: Any, scope: Scope) -> Value:
        if isinstance(getattr(kind, "base_type", kind), ast.FloatType | ast.AngleType):
            self.note_surprises()
        return self.formulas.converted(value, kind, scope)

    def _assign(self, node: ast.ClassicalAssignment, scope: Scope) -> None:
        formulas, variable = self.formulas, scope.get(_name_of(node.lvalue))
        if variable and isinstance(variable.kind, _TIMING):
            return
        value = formulas.value(node.rvalue, scope)
        if symbol := node.op.name[:-1]:
            old = formulas.number(node.lvalue, scope)
            value = formulas.combined(symbol, old, formulas.as_number(value))
        self._set(node.lvalue, value, scope)

    def _set(self, target: Any, value: Value, scope: Scope, exact_size: bool = False) -> None:
        name, old = _name_of(target), self.formulas.value(target, scope)
        variable = scope.get(name)
        conditional = variable is not None and variable.condition != self.recorder.condition
        if isinstance(old, Bits):
            if exact_size and len(value.word) != len(old.indices):
                raise GenstabError("the two registers differ in size; measure into one bit a qubit")
            self._store(old, value, conditional)
            return
        if exact_size and not (variable and isinstance(variable.kind, ast.BoolType)):
            raise GenstabError("the outcome's place is not a declared bit or register; declare it")
        settable = variable and variable.kind and isinstance(target, ast.Identifier)
        if not variable or not settable or isinstance(variable.kind, ast.ArrayReferenceType):
            raise GenstabError(f"only bits and whole variables can be set, not this part of {name}")
        value = self._converted(value, variable.kind, scope)
        if conditional:
            if not isinstance(old, int | Measured) or not isinstance(value, int | Measured):
                raise GenstabError(
                    f"{name} is set under a condition on measured bits, which genstab follows only "
                    "for bits and integers that have a value; put the gates under the `if`"
                )
            size = max(len(word(old)), len(word(value)))
            chosen = self.recorder.assigned(resized(word(old), size), resized(word(value), size))
            value = self.formulas.converted(from_word(chosen), variable.kind, scope)
        variable.value = value

    def _store(self, target: Bits, value: Value, conditional: bool) -> None:
        self._steps += len(target.indices)
        _check_steps(self._steps)
        if isinstance(value, AngleValue):
            raise GenstabError("an angle is not read as bits; keep it an angle or a float")
        new = self.formulas.held(value) if isinstance(value, Bits) else None
        new = resized(new or word(self.formulas.as_number(value)), len(target.indices))
        if conditional:
            new = self.recorder.assigned(self.formulas.held(target), new)
        for bit, held in zip(target.indices, new, strict=True):
            self.recorder.store(bit, held)

    def _branch(self, statement: Statement, condition: Value, scope: Scope) -> None:
        if not isinstance(condition, Measured):
            self.run(statement.body if known(condition) else statement.otherwise, scope.new_child())
            return
        taken = is_nonzero(condition.word)
        for block, bit in ((statement.body, taken), (statement.otherwise, ~taken)):
            with self.recorder.given(bit):
                try:
                    if self.recorder.condition != ZERO:
                        self.run(block, scope.new_child())
                except Jump:
                    raise GenstabError(
                        "this leaves a block under a condition on measured bits, which genstab "
                        "does not follow; keep only gates under such a condition"
                    ) from None

    def _for(self, node: ast.ForInLoop, body: Sequence[Statement], scope: Scope) -> None:
        formulas, source = self.formulas, node.set_declaration
        ranged = isinstance(source, ast.RangeDefinition)
        values = formulas.span(source, scope) if ranged else formulas.value(source, scope)  # type: ignore[arg-type]
        if isinstance(values, Bits):
            values = [Bits([bit]) for bit in values.indices]
        if not isinstance(values, range | list):
            raise GenstabError("a loop runs over a range, a set or an array; write [0:3]")
        outer = self._repeats
        self._repeats *= len(values[: MAX_STEPS + 1])
        _check_steps(self._repeats)
        name, kind = node.identifier.name, node.type
        numbers = (formulas.converted(value, kind, scope) for value in values)
        try:
            self._loop((scope.new_child({name: self._variable(n, kind)}) for n in numbers), body)
        finally:
            self._repeats = outer

    def _while(self, node: ast.WhileLoop, scope: Scope) -> Iterator[Scope]:
        while known(self.formulas.number(node.while_condition, scope)):
            yield scope.new_child()

    def _loop(self, scopes: Iterable[Scope], body: Sequence[Statement]) -> None:
        for scope in scopes:
            try:
                self.run(body, scope)
            except Jump as jump:
                if isinstance(jump.node, ast.BreakStatement):
                    return
                if not isinstance(jump.node, ast.ContinueStatement):
                    raise

    def _call(
        self, node: ast.SubroutineDefinition, body: Sequence[Statement], values: list[Value]
    ) -> Value:
        scope, name = self.globals.new_child(), node.name.name
        if len(values) != len(node.arguments):
            raise GenstabError(
                f"{name} takes {len(node.arguments)} argument(s) and is given {len(values)}"
            )
        for argument, value in zip(node.arguments, values, strict=True):
            if isinstance(argument, ast.ClassicalArgument):
                self._declare(argument.name.name, argument.type, value, scope)
                continue
            size = self.formulas.size(argument.size, scope) or 1
            if not isinstance(value, Qubits) or len(value.indices) != size:
                raise GenstabError(f"{name} needs {size} qubit(s) for {argument.name.name}")
            _bind(argument.name.name, Variable(value), scope)
        try:
            self.run(body, scope)
        except Jump as jump:
            if not isinstance(jump.node, ast.ReturnStatement):
                raise
            if node.return_type is None or isinstance(node.return_type, ast.BitType):
                return jump.value
            return self._converted(jump.value, node.return_type, scope)
        return None


def _name_of(target: Any) -> str:
    return str(target.name if isinstance(target, ast.Identifier) else target.name.name)


def _bind(name: str, variable: Variable, scope: Scope) -> None:
    if name in scope.maps[0]:
        raise GenstabError(f"{brief(name)} is declared twice; rename one")
    scope[name] = variable


def _check_steps(count: int) -> None:
    if count > MAX_STEPS:
        raise LimitError(f"the program unrolls past the limit of {MAX_STEPS:,} steps; shorten it")
