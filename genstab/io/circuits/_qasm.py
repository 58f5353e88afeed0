"""OpenQASM 2 and 3 as a state: the meaning of the statements about gates.

Cirq's own importer rejects barriers, forgets idle qubits and the order of registers, and reduces
the angle of `cu3` by the wrong period.
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
from openqasm3 import ast

from genstab._errors import GenstabError, GenstabWarning, LimitError
from genstab._progress import waiting
from genstab.gates._modifiers import Phased, controlled, placed, power
from genstab.gates._named import Angle, Named, named_gate
from genstab.gates._operations import MAX_OPERATIONS, check_operations
from genstab.io.circuits._angles import AngleValue
from genstab.io.circuits._formulas import Scope, Variable
from genstab.io.circuits._pragmas import pragma_gate
from genstab.io.circuits._program import Interpreter, Jump
from genstab.io.circuits._statements import MAX_NESTING, Statement, parse, version_of
from genstab.io.circuits._values import Qubits, Value, converted, plain
from genstab.measurement._outcomes import brief
from genstab.states._state import State

_LIBRARIES = re.compile(r"(?i)(qelib1|stdgates|hqslib1|hqslib1_dev|braket_gates)\.inc")
# Braket writes only version 3. In version 2, other tools give these names other angles.
_BRAKET_ONLY = {"xx", "yy", "zz", "xy", "ms", "gpi", "gpi2"}
# A whole turn more in any angle of these gates changes only the global phase.
_PERIODIC = {"rx", "ry", "rz", "rxx", "ryy", "rzz", "p", "phase", "cp", "cphase", "gphase"}
_PERIODIC |= {"u", "u1", "u2", "u3"}
_NO_EFFECT = ast.QuantumBarrier | ast.DelayInstruction | ast.ExternDeclaration


class _Defined(NamedTuple):
    """A gate that the file defines, with the size and depth that it has once expanded."""

    names: list[str]  # of its parameters, then of its qubits
    num_parameters: int
    num_qubits: int
    body: list[Statement]
    gates: dict[str, _Defined | None]  # those that it calls, as they were at its definition
    size: int
    depth: int


@waiting("Reading the circuit")
def state_from_qasm(text: str, name: str) -> State:
    """The state before the final measurements."""
    version = version_of(text)
    statements, reader = parse(text, version), _Reader(version)
    try:
        try:
            reader.run(statements, reader.globals)
        except Jump as jump:
            if not isinstance(jump.node, ast.EndStatement):
                raise GenstabError("this leaves no loop or subroutine; remove it") from None
    except GenstabError as error:
        raise type(error)(f"line {reader.line}: {error}") from None
    for line, caution in reader.cautions.values():
        warnings.warn(f"{name}: line {line}: {caution}", GenstabWarning, stacklevel=4)
    return reader.recorder.state(name)


class _Reader(Interpreter):
    def __init__(self, version: int) -> None:
        super().__init__(version)
        self._gates: dict[str, _Defined | None] = {}  # None for an opaque gate
        self._modified: list[Phased] | None = None  # the gates under a modifier so far
        self._phase_matters = False
        self._expanded, self._version = 0, version

    def quantum(self, statement: Statement, scope: Scope) -> None:
        match node := statement.node:
            case ast.QuantumGate():
                self._apply(node, scope)
            case ast.QuantumGateDefinition():
                opaque = statement.text.startswith("opaque ")
                self._gates[node.name.name] = None if opaque else self._define(node, statement.body)
            case ast.QuantumReset():
                if self._modified is not None:
                    raise GenstabError("a reset is not unitary, and takes no modifier; remove it")
                for qubit in self.formulas.qubits(node.qubits, scope):
                    self.recorder.reset(qubit)
            case ast.Include() if not _LIBRARIES.fullmatch(node.filename):
                raise GenstabError(
                    f"including {brief(node.filename)} is not supported, as genstab opens no other "
                    "file; paste its gate definitions in place of this line"
                )
            case None if found := pragma_gate(statement.text):
                gate, operands = found
                self._apply(operands, scope, Named(0, cirq.num_qubits(gate), gate.on))
            case _ if node and not isinstance(node, _NO_EFFECT | ast.Include):
                if type(node).__name__ != "QuantumNop":  # which older parsers lack
                    raise GenstabError(f"{brief(statement.text)} is not supported; remove it")

    def _find(self, node: ast.QuantumGate) -> Named | _Defined:
        name = node.name.name
        gate: Named | _Defined | None = self._gates.get(name)
        if not (self._version == 2 and node.arguments and name.lower() in _BRAKET_ONLY):
            gate = gate or named_gate(name, len(node.arguments))
        if gate is None:
            what = "is opaque: its action is not given" if name in self._gates else None
            raise GenstabError(
                f"{brief(name)} {what or 'is not a known gate'}; define it above with `gate`"
            )
        return gate

    def _define(self, node: ast.QuantumGateDefinition, body: list[Statement]) -> _Defined:
        name, names = node.name.name, [item.name for item in (*node.arguments, *node.qubits)]
        if len(set(names)) < len(names):
            raise GenstabError(f"the gate {name} uses one name twice; rename one")
        own, size, depth, gates = set(names[len(node.arguments) :]), 1, 1, {}
        for statement in _within(body):
            self.line = statement.line
            if isinstance(call := statement.node, ast.QuantumGate):
                if isinstance(gate := self._find(call), _Defined):
                    gates[call.name.name], depth = gate, max(depth, gate.depth + 1)
                size += gate.size if isinstance(gate, _Defined) else 1
                operands = {item.name for item in call.qubits if isinstance(item, ast.Identifier)}
                if len(operands & own) < len(call.qubits):
                    raise GenstabError(
                        f"{brief(statement.text)} must act on distinct qubits of the gate {name}"
                    )
            elif isinstance(call, ast.QuantumMeasurementStatement | ast.QubitDeclaration):
                raise GenstabError(f"{brief(statement.text)} cannot stand in a gate; check the }}")
        if depth > MAX_NESTING:
            raise LimitError(f"gates nest deeper than the limit of {MAX_NESTING}; inline some")
        size = min(size, MAX_OPERATIONS + 1)
        return _Defined(names, len(node.arguments), len(own), body, dict(gates), size, depth)

    def _apply(self, node: ast.QuantumGate, scope: Scope, given: Named | None = None) -> None:
        gate, name, formulas = given or self._find(node), node.name.name, self.formulas
        modifiers = [(m.modifier.name, self._argument(m, scope)) for m in node.modifiers]
        controls = sum(count for kind, count in modifiers if kind.endswith("ctrl"))
        operands = [formulas.qubits(operand, scope) for operand in node.qubits]
        if not gate.num_qubits:
            operands = operands if len(operands) < controls else operands[:controls]
        if len(operands) != controls + gate.num_qubits:
            raise GenstabError(
                f"{name} acts on {controls + gate.num_qubits} qubit(s) here, not on "
                f"{len(operands)}; check the commas and semicolons"
            )
        if len(node.arguments) != gate.num_parameters:
            raise GenstabError(
                f"{name} takes {gate.num_parameters} parameter(s) and is given "
                f"{len(node.arguments)}; check the brackets and commas"
            )
        if len(sizes := {len(operand) for operand in operands} - {1}) > 1:
            raise GenstabError("the registers differ in size; apply the gate qubit by qubit")
        repeats = max(sizes, default=1)
        check_operations(self._expanded + repeats * (1 if isinstance(gate, Named) else gate.size))
        formulas.surprises.clear()
        bare = isinstance(gate, Named) and not modifiers and self._modified is None
        periodic = bare and name.lower() in _PERIODIC
        values = [_radians(formulas.number(a, scope), periodic) for a in node.arguments]
        self.note_surprises()
        for index in range(repeats):
            qubits = [operand[index % len(operand)] for operand in operands]
            if len(set(qubits)) < len(qubits):
                raise GenstabError("a gate acts twice on one qubit; give distinct qubits")
            self._modify(modifiers, name, gate, values, qubits)

    def _argument(self, node: ast.QuantumGateModifier, scope: Scope) -> Angle:
        """A modifier's number of controls, or its exponent."""
        if node.argument is None:
            return -1 if node.modifier.name == "inv" else 1
        if node.modifier.name != "pow":
            if not (count := self.formulas.size(node.argument, scope)):
                raise GenstabError("a gate has 0 controls; remove the modifier")
            return count
        self.formulas.surprises.clear()
        exponent = plain(self.formulas.number(node.argument, scope))
        if self.formulas.surprises:  # Published gate libraries write pow(1/2) for a root.
            _, caution = self.formulas.surprises[0]
            raise GenstabError(f"tools read this power differently: {caution}")
        return exponent

    def _modify(
        self,
        modifiers: Sequence[tuple[str, Angle]],
        name: str,
        gate: Named | _Defined,
        values: Sequence[Angle],
        qubits: Sequence[int],
    ) -> None:
        if not modifiers:
            self._expand(name, gate, values, qubits)
            return
        (kind, number), outer = modifiers[0], (self._modified, self._phase_matters)
        count = number if kind.endswith("ctrl") else 0
        parts: list[Phased] = []
        turns = [abs(value) / math.pi for value in values if isinstance(value, float)]
        if not count and number % 1 != 0 and max(turns, default=0) > 1:
            caution = f"tools differ on a root of {name} past π; this is the principal one"
            self.cautions.setdefault("root", (self.line, caution))
        self._modified = parts
        self._phase_matters |= bool(count) or number % 1 != 0
        self._modify(modifiers[1:], name, gate, values, qubits[count:])
        self._modified, self._phase_matters = outer
        inner = Phased(
            [op for part in parts for op in part.operations], sum(p.phase for p in parts)
        )
        controls = [cirq.LineQubit(qubit) for qubit in qubits[:count]]
        gates = controlled(inner, controls, kind == "ctrl") if count else power(inner, number)
        self._expanded += max(0, len(gates.operations) - len(inner.operations))
        self._emit(gates)

    def _expand(
        self, name: str, gate: Named | _Defined, values: Sequence[Angle], qubits: Sequence[int]
    ) -> None:
        self._expanded += 1
        if isinstance(gate, Named):
            if self._phase_matters and name.lower() in ("u", "u2", "u3"):
                caution = (
                    f"tools differ on the phase of {name}, which counts here; this is Qiskit's"
                )
                self.cautions.setdefault("phase", (self.line, caution))
            self._emit(placed(gate, values, [cirq.LineQubit(qubit) for qubit in qubits]))
            return
        arguments = map(Variable, [*values, *(Qubits([qubit]) for qubit in qubits)])
        outer, self._gates = self._gates, gate.gates
        self.run(gate.body, self.globals.new_child(dict(zip(gate.names, arguments, strict=True))))
        self._gates = outer

    def _emit(self, gates: Phased) -> None:
        check_operations(self._expanded)
        if self._modified is None:
            self.recorder.apply(gates.operations)
        else:
            self._modified.append(gates)


def _radians(value: Value, periodic: bool) -> Angle:
    if periodic and isinstance(value, AngleValue):
        return value.radians
    return converted(value, "float", None)


def _within(block: Sequence[Statement]) -> Iterator[Statement]:
    for statement in block:
        yield statement
        yield from _within([*statement.body, *statement.otherwise])
