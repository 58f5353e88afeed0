"""OpenQASM 2.0 text that keeps each two-qubit gate whole, which Cirq's own writer does not."""

from collections.abc import Sequence

import cirq
import numpy as np

from genstab.algebra._table import Array
from genstab.execution.devices.native._pair import synthesize
from genstab.gates._operations import once_per_gate

_STANDARD = {"cz": cirq.CZ, "cx": cirq.CNOT}
_NAMED = {
    "sqrt_iswap": cirq.SQRT_ISWAP,
    "sqrt_iswap_inv": cirq.SQRT_ISWAP_INV,
    "sqrt_swap": cirq.SWAP**0.5,
    "syc": cirq.FSimGate(np.pi / 2, np.pi / 6),
}


class QasmWriter:
    """Writes circuits of one- and two-qubit gates that end by measuring every qubit."""

    def __init__(self, qubits: Sequence[cirq.Qid], note: str = "") -> None:
        self._note = f"// {' '.join(note.split())}\n" if note else ""
        self._wires = {qubit: f"q[{index}]" for index, qubit in enumerate(qubits)}
        self._names: dict[bytes, str] = {}
        self._unitary = once_per_gate(cirq.unitary)
        self._definitions: list[str] = []
        # A plan's circuits share most of their moments. Holding each keeps its id unique.
        self._written: dict[int, tuple[cirq.Moment, str]] = {}

    def program(self, circuit: cirq.Circuit, comment: str) -> str:
        """The whole program, with a one-line comment at the top."""
        body = "".join(map(self._moment, circuit.moments[:-1]))
        size = len(self._wires)
        return (
            f"// {comment}\n{self._note}// q[i] is measured into m[i]; 0 is eigenvalue +1\n"
            f'OPENQASM 2.0;\ninclude "qelib1.inc";\n{"".join(self._definitions)}'
            f"qreg q[{size}];\ncreg m[{size}];\n{body}measure q -> m;\n"
        )

    def _moment(self, moment: cirq.Moment) -> str:
        if id(moment) not in self._written:
            self._written[id(moment)] = moment, "".join(map(self._instruction, moment))
        return self._written[id(moment)][1]

    def _instruction(self, operation: cirq.Operation) -> str:
        unitary = self._unitary(operation)
        if (key := unitary.tobytes()) not in self._names:
            self._names[key] = _u3(unitary) if len(unitary) == 2 else self._define(unitary)
        return f"{self._names[key]} {','.join(self._wires[q] for q in operation.qubits)};\n"

    def _define(self, unitary: Array) -> str:
        """The name of a two-qubit gate, which is first defined through CZ if need be."""
        name = f"gate_{len(self._definitions)}"
        for known, gate in (_STANDARD | _NAMED).items():
            if cirq.allclose_up_to_global_phase(unitary, cirq.unitary(gate), rtol=0, atol=1e-12):
                name = known
        if name not in _STANDARD and name not in self._names.values():
            layers = [f"  {_u3(a)} a;\n  {_u3(b)} b;\n" for a, b in synthesize(unitary, "cz")]
            body = "  cz a,b;\n".join(layers)
            self._definitions.append(f"gate {name} a,b {{\n{body}}}\n")
        return name


def _u3(unitary: Array) -> str:
    before, turn, after = cirq.deconstruct_single_qubit_matrix_into_angles(unitary)
    angles = (round(angle, 14) + 0.0 for angle in (turn, after, before))
    return f"u3({','.join(np.format_float_positional(angle, trim='0') for angle in angles)})"
