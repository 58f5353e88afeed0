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
from genstab.io.circuits._formulas import Formulas, Scope, Variable
from genstab.io.circuits._statements import MAX_NESTING, Statement
from genstab.io.circuits._values import Bits, Outcome, Qubits, Value, binary, known
from genstab.measurement._outcomes import brief
from genstab.states._recorder import Recorder

MAX_STEPS = 3 * MAX_OPERATIONS
_TIMING = ast.DurationType | ast.StretchType


class Jump(Exception):
    """A break, continue, return or end, on its way to what it leaves."""

    def __init__(self, node: ast.QASMNode, value: Value = None) -> None:
        self.node, self.value = node, value


class Program(abc.ABC):
    """Unrolls statements, and hands those about gates to a subclass.

    Attributes:
        line: The line being run, which is where any error lies.
    """

    def __init__(self, version: int) -> None:
        self.recorder = Recorder()
        self.formulas = Formulas(self.recorder, version)
        self.globals: Scope = ChainMap()
        self.line = 1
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

    def _run(self, statement: Statement, scope: Scope) -> None:
        formulas = self.formulas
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
                name = node.identifier.name
                unknown = node.io_identifier.name == "input"
                if unknown and not isinstance(node.type, ast.BitType | _TIMING):
                    _bind(name, Variable(sympy.Symbol(name)), scope)
                else:
                    self._declare(name, node.type, None, scope)
            case ast.AliasStatement():
                _bind(node.target.name, Variable(formulas.value(node.value, scope)), scope)
            case ast.QuantumMeasurementStatement():
                outcomes = formulas.value(node.measure, scope)
                if node.target is not None:
                    self._store(formulas.value(node.target, scope), outcomes)
            case ast.ClassicalAssignment():
                self._assign(node, scope)
            case ast.ExpressionStatement():
                formulas.value(node.expression, scope)
            case ast.BranchingStatement():
                taken = known(formulas.number(node.condition, scope))
                self.run(statement.body if taken else statement.otherwise, scope.new_child())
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

    def _declare(self, name: str, kind: Any, value: Value, scope: Scope) -> None:
        if isinstance(kind, ast.BitType):
            size = 1 if kind.size is None else self.formulas.size(kind.size, scope) or 0
            _check_steps(size)
            bits = Bits(range(self.recorder.num_bits, self.recorder.num_bits + size))
            self.recorder.num_bits += size
            if value is not None:
                self._store(bits, value)
            value = bits
        elif value is not None:
            value = self.formulas.converted(value, kind, scope)
        _bind(name, Variable(value, kind), scope)

    def _assign(self, node: ast.ClassicalAssignment, scope: Scope) -> None:
        formulas, target = self.formulas, node.lvalue
        name = target.name if isinstance(target, ast.Identifier) else target.name.name
        old, variable = formulas.value(target, scope), scope.get(name)
        if variable and isinstance(variable.kind, _TIMING):
            return
        value = formulas.value(node.rvalue, scope)
        if symbol := node.op.name[:-1]:
            value = binary(symbol, formulas.as_number(old), formulas.as_number(value))
        if isinstance(old, Bits):
            self._store(old, value)
        elif variable and variable.kind and isinstance(target, ast.Identifier):
            variable.value = formulas.converted(value, variable.kind, scope)
        else:
            raise GenstabError(f"only bits and whole variables can be set, not this part of {name}")

    def _store(self, target: Value, value: Value) -> None:
        if not isinstance(target, Bits):
            raise GenstabError("the outcome's place is not a declared bit or register; declare it")
        self._steps += len(target.indices)
        _check_steps(self._steps)
        if isinstance(value, Bits):
            value = [self.formulas.bits.get(bit, 0) for bit in value.indices]
        elif not isinstance(value, list):
            number = int(known(self.formulas.as_number(value)))
            value = [number >> place & 1 for place in range(len(target.indices))]
        if len(value) != len(target.indices):
            raise GenstabError("the two registers differ in size; measure into one bit a qubit")
        for bit, held in zip(target.indices, value, strict=True):
            self.formulas.bits[bit] = held
            if isinstance(held, Outcome):
                self.recorder.measure(held.qubit, bit)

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
            self._loop((scope.new_child({name: Variable(n, kind)}) for n in numbers), body)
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
            return self.formulas.converted(jump.value, node.return_type, scope)
        return None


def _bind(name: str, variable: Variable, scope: Scope) -> None:
    if name in scope.maps[0]:
        raise GenstabError(f"{brief(name)} is declared twice; rename one")
    scope[name] = variable


def _check_steps(count: int) -> None:
    if count > MAX_STEPS:
        raise LimitError(f"the program unrolls past the limit of {MAX_STEPS:,} steps; shorten it")
