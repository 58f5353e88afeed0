"""The pragmas that change the state. All others are advice to a compiler, or ask for results."""

import re

import cirq
import numpy as np
from openqasm3 import ast

from genstab._errors import GenstabError
from genstab.io.circuits._statements import parse


def pragma_gate(text: str) -> tuple[cirq.Gate, ast.QuantumGate] | None:
    """The gate of Braket's `unitary` pragma, and a call that holds its operands."""
    if re.match(r"#? ?pragma braket noise\b", text):
        raise GenstabError(
            "this pragma adds noise, and a target state is pure; "
            "remove it, and give noise to `run` instead"
        )
    if not (start := re.match(r"#? ?pragma braket unitary\b", text)):
        return None
    entries, _, operands = text[start.end() :].rpartition(")")
    try:
        rows = re.findall(r"\[([^\[\]]*)\]", entries.replace(" ", "").replace("im", "j"))
        matrix = np.array([[complex(entry) for entry in row.split(",")] for row in rows])
        [call] = [statement.node for statement in parse(f"unitary {operands};", 3)]
        if isinstance(call, ast.QuantumGate):
            return cirq.MatrixGate(matrix), call
    except ValueError:
        pass
    raise GenstabError(
        "this pragma is not a unitary matrix on qubits; "
        "write all digits, as in unitary([[0, -1im], [1im, 0]]) q[0]"
    )
