"""AQT's gates with angles in the ranges of its schema, which its Cirq gate set does not keep to."""

from typing import Any

import cirq


def in_range(operation: cirq.Operation) -> list[cirq.Operation]:
    """The same up to a phase, with R of up to a half turn about X, and XX powers of 0 to 0.5."""
    gate: Any = operation.gate
    qubits = operation.qubits
    if isinstance(gate, cirq.PhasedXPowGate):
        turn, axis = gate.exponent % 2, gate.phase_exponent
        if turn > 1:
            turn, axis = 2 - turn, axis + 1
        # Cirq keeps an axis within ±1 half turns, and AQT takes none below 0. Z is free there.
        return [part.on(*qubits) for part in (cirq.Z**-axis, about_x(turn), cirq.Z**axis)]
    if isinstance(gate, cirq.XXPowGate):
        whole = round(gate.exponent)
        rest = gate.exponent - whole
        flips = about_x(1).on_each(qubits) if whole % 2 else []
        reverse = [cirq.Z(qubits[0])] if rest < 0 else []
        return [*flips, *reverse, cirq.XXPowGate(exponent=abs(rest)).on(*qubits), *reverse]
    return [operation]


def about_x(half_turns: Any) -> cirq.Gate:
    return cirq.PhasedXPowGate(exponent=half_turns, phase_exponent=0)


def is_aqts(gateset: object) -> bool:
    return any(kind.__module__.startswith("cirq_aqt.") for kind in type(gateset).__mro__)
