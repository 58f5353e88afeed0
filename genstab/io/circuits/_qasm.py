"""OpenQASM 2, and the same statements in OpenQASM 3, as a circuit.

Cirq's own importer rejects barriers, forgets idle qubits and the order of registers, and reduces
the angle of `cu3` by the wrong period.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import cirq
import sympy

from genstab._errors import GenstabError, GenstabWarning, LimitError
from genstab.gates._operations import MAX_OPERATIONS
from genstab.io._disk import line_at, located
from genstab.io.circuits._cirq_json import check_operations
from genstab.io.circuits._qasm_gates import STANDARD, Standard, evaluate
from genstab.measurement._outcomes import brief
from genstab.states._state import State, check_qubits

MAX_GATE_NESTING = 50

_NAME = r"[^\W\d]\w*"
_SIZE = r"\[ ?(\d{1,18}) ?\]"
_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_CALL = re.compile(rf"({_NAME}) ?(?:\((.*)\))? ?([^()]*)")
_OPERAND = rf" ?{_NAME}(?: ?{_SIZE})? ?"
_NO_EFFECT = re.compile(rf"(?:barrier\b|delay ?\[[^\]]*\])(?:{_OPERAND}(?:,{_OPERAND})*)?")
_UNSUPPORTED = re.compile(r"(if|for|while|def|defcal|box|let|const)\b|.*@")


class _Call(NamedTuple):
    gate: "Standard | _Defined"
    formulas: str
    arguments: list[str]


class _Defined(NamedTuple):
    """A gate that the file defines, with the size and depth that it has once expanded."""

    parameters: list[str]
    qubits: list[str]
    body: list[_Call]
    size: int
    depth: int

    @property
    def num_parameters(self) -> int:
        return len(self.parameters)

    @property
    def num_qubits(self) -> int:
        return len(self.qubits)


def is_qasm(text: str) -> bool:
    start = _COMMENT.sub("", text[:100_000]).lstrip()
    return bool(re.match(r'(?i)(OPENQASM\s*\d|include\s*"|qreg\s+\w+\s*\[|qubit\s*\[)', start))


def state_from_qasm(text: str, name: str) -> State:
    """The state before the final measurements, on every qubit in the order declared."""
    reader = _Reader()
    for line, statement, end in _statements(text):
        with located(f"line {line}"):
            reader.read(statement, end)
    if reader.open_gate:
        raise GenstabError("a gate's { is never closed, so the file is cut off; copy it again")
    if not reader.labels:
        raise GenstabError("the file declares no qubits; add a line such as qreg q[4];")
    bits = [bit for _, bit in sorted(reader.measured.items()) if bit is not None]
    if bits != sorted(bits):
        warnings.warn(
            f"{name}: the measurements store the qubits in another order than they are declared; "
            "genstab expects settings and outcomes in the declared order",
            GenstabWarning,
            stacklevel=4,
        )
    qubits = cirq.LineQubit.range(len(reader.labels))
    state = State.from_circuit(cirq.Circuit(reader.operations), qubits=qubits, name=name)
    return attrs.evolve(state, labels=reader.labels)


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Each statement's line, its text with single spaces, and the ; { or } that ends it."""
    check_operations(text.count(";") // 2)  # leaves room for barriers and measurements
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    line, start = 1, 0
    for end in re.finditer("[;{}]", text):
        raw, start = text[start : end.start()], end.end()
        yield line + raw.count("\n") - raw.lstrip().count("\n"), " ".join(raw.split()), end[0]
        line += raw.count("\n")
    if rest := text[start:].strip():
        raise GenstabError(
            f"line {line_at(text, text.index(rest, start))}: {brief(rest)} has no semicolon; "
            "add it, or copy the file again if it is cut off"
        )


def _split(names: str | None) -> list[str]:
    return [name.strip() for name in names.split(",")] if names and names.strip() else []


def _size(gate: Standard | _Defined) -> int:
    return gate.size if isinstance(gate, _Defined) else 1


class _Reader:
    def __init__(self) -> None:
        self.labels: list[str] = []
        self.operations: list[cirq.Operation] = []
        self._touched: set[int] = set()
        self.measured: dict[int, int | None] = {}
        self.open_gate: tuple[str, list[str], list[str], list[_Call]] | None = None
        self._registers: dict[str, dict[str, range]] = {"qubit": {}, "bit": {}}
        self._gates: dict[str, _Defined] = {}
        self._inputs: dict[str, Any] = {}
        self._expanded = 0

    def read(self, text: str, end: str) -> None:
        if _UNSUPPORTED.match(text):
            raise GenstabError(
                f"{brief(text)} uses classical control or a gate modifier; "
                "write the preparation as plain gates"
            )
        if end == "{":
            self._open(text)
        elif end == "}":
            self._close(text)
        elif not text or _NO_EFFECT.fullmatch(text):
            return
        elif self.open_gate:
            self._add_to_gate(text)
        elif re.fullmatch(r'(?i)OPENQASM ?[23](\.\d)?|include ?"(qelib1|stdgates)\.inc"', text):
            return
        elif re.match(r"(?i)(OPENQASM|include|opaque)\b", text):
            raise GenstabError(
                f"{brief(text)} is not supported; use OpenQASM 2 or 3, and define in this file "
                "any gate that is not in qelib1.inc or stdgates.inc"
            )
        elif match := re.fullmatch(rf"([qc])reg ({_NAME}) ?{_SIZE}", text):
            self._declare("qubit" if match[1] == "q" else "bit", match[2], match[3])
        elif match := re.fullmatch(rf"(qubit|bit)(?: ?{_SIZE} ?| )({_NAME})", text):
            self._declare(match[1], match[3], match[2])
        elif match := re.fullmatch(rf"input (?:float|angle)(?: ?{_SIZE} ?| )({_NAME})", text):
            self._inputs[match[2]] = sympy.Symbol(match[2])
        elif match := re.fullmatch(r"measure ([^>]+?)(?:->(.+))?", text):
            self._measure(match[1], match[2])
        elif match := re.fullmatch(r"([^=]+)= ?measure (.+)", text):
            self._measure(match[2], match[1])
        elif match := re.fullmatch("reset (.+)", text):
            if self._touched.intersection(self._select("qubit", match[1])):
                raise GenstabError("a reset after a gate is not unitary; remove it")
        else:
            self._apply(self._call(text))

    def _declare(self, kind: str, name: str, size: str | None) -> None:
        if any(name in registers for registers in self._registers.values()):
            raise GenstabError(f"the register {name} is declared twice; rename one")
        registers = self._registers[kind]
        start = next(reversed(registers.values()), range(0)).stop
        registers[name] = range(start, start + int(size or 1))
        if kind == "qubit":
            check_qubits(registers[name].stop)
            self.labels += [f"{name}[{i}]" if size else name for i in range(int(size or 1))]

    def _select(self, kind: str, text: str) -> range:
        match = re.fullmatch(rf"({_NAME}) ?(?:{_SIZE})?", text.strip())
        if not match or match[1] not in self._registers[kind]:
            raise GenstabError(
                f"{brief(text.strip())} is not a declared {kind} or register; "
                "declare it above, or add a missing semicolon"
            )
        register = self._registers[kind][match[1]]
        if match[2] is None:
            return register
        if (index := int(match[2])) >= len(register):
            raise GenstabError(
                f"{match[0]} is outside its register of {len(register)}; indices start at 0"
            )
        return register[index : index + 1]

    def _measure(self, source: str, target: str | None) -> None:
        qubits = self._select("qubit", source)
        bits = self._select("bit", target) if target else [None] * len(qubits)
        if len(bits) != len(qubits):
            raise GenstabError("the two registers differ in size; measure into one bit a qubit")
        self.measured.update(zip(qubits, bits, strict=True))

    def _call(self, text: str) -> _Call:
        if not (match := _CALL.fullmatch(text)):
            raise GenstabError(f"{brief(text)} is not a gate on qubits; check for a missing ;")
        name, arguments = match[1], _split(match[3])
        gate = self._gates.get(name) or STANDARD.get(name.lower())
        if gate is None:
            raise GenstabError(f"{brief(name)} is not a known gate; define it above with `gate`")
        if len(arguments) != gate.num_qubits:
            raise GenstabError(
                f"{name} acts on {gate.num_qubits} qubit(s), not on {brief(match[3])}; "
                "check the commas and semicolons"
            )
        return _Call(gate, match[2] or "", arguments)

    def _open(self, text: str) -> None:
        match = _CALL.fullmatch(text[5:]) if text.startswith("gate ") else None
        if not match or self.open_gate:
            raise GenstabError(
                f"{brief(text)} cannot open a block here; check for a missing ; or }}"
            )
        parameters, qubits = _split(match[2]), _split(match[3])
        if len({*parameters, *qubits}) < len(parameters) + len(qubits):
            raise GenstabError(f"the gate {match[1]} uses one name twice; rename one")
        self.open_gate = match[1], parameters, qubits, []

    def _add_to_gate(self, text: str) -> None:
        assert self.open_gate
        name, _, qubits, body = self.open_gate
        body.append(call := self._call(text))
        if len(set(call.arguments) & set(qubits)) < len(call.arguments):
            raise GenstabError(f"{brief(text)} must act on distinct qubits of the gate {name}")

    def _close(self, text: str) -> None:
        if not self.open_gate:
            raise GenstabError("a } closes nothing; remove it")
        if text:
            self._add_to_gate(text)
        name, parameters, qubits, body = self.open_gate
        depth = 1 + max((c.gate.depth for c in body if isinstance(c.gate, _Defined)), default=0)
        if depth > MAX_GATE_NESTING:
            raise LimitError(f"gates nest deeper than the limit of {MAX_GATE_NESTING}; inline some")
        size = min(1 + sum(_size(call.gate) for call in body), MAX_OPERATIONS + 1)
        self._gates[name], self.open_gate = _Defined(parameters, qubits, body, size, depth), None

    def _apply(self, call: _Call) -> None:
        operands = [self._select("qubit", argument) for argument in call.arguments]
        if len(sizes := {len(operand) for operand in operands} - {1}) > 1:
            raise GenstabError("the registers differ in size; apply the gate qubit by qubit")
        repeats = max(sizes, default=1)
        self._expanded += repeats * _size(call.gate)
        check_operations(self._expanded)
        values = evaluate(call.formulas, self._inputs)
        for index in range(repeats):
            qubits = [operand[index % len(operand)] for operand in operands]
            if len(set(qubits)) < len(qubits):
                raise GenstabError("a gate acts twice on one qubit; give distinct qubits")
            if late := [qubit for qubit in qubits if qubit in self.measured]:
                raise GenstabError(
                    f"a gate acts on {self.labels[late[0]]} after it is measured, which is not "
                    "unitary; keep only final measurements"
                )
            self._expand(call.gate, values, qubits)

    def _expand(self, gate: Standard | _Defined, values: list[Any], qubits: Sequence[int]) -> None:
        if len(values) != gate.num_parameters:
            raise GenstabError(
                f"a gate takes {gate.num_parameters} parameter(s) and is given {len(values)}; "
                "check the brackets and commas"
            )
        if isinstance(gate, Standard):
            tree = gate.operations(*values, *map(cirq.LineQubit, qubits))
            self.operations += cirq.flatten_to_ops(tree)
            self._touched.update(qubits)
            return
        scope = dict(zip(gate.parameters, values, strict=True))
        place = dict(zip(gate.qubits, qubits, strict=True))
        for call in gate.body:
            inner = [place[argument] for argument in call.arguments]
            self._expand(call.gate, evaluate(call.formulas, scope), inner)
