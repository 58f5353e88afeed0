"""Mid-circuit measurements, resets and feed-forward, as a unitary circuit on more wires.

Each result is kept on a wire, which then only controls gates. So every branch ends in one state
just when the qubits end unentangled with those wires.
"""

import cirq
import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._pauli import bits
from genstab.gates._exact import indices
from genstab.gates._operations import check_operations, once_per_gate, unitary_of
from genstab.states._branch_bits import ONE, ZERO, Bit
from genstab.states._routing import PRODUCT_SLACK

_CONDITION_WIRE = -1
"""Holds a condition that is more than one result. Copies of results are on the wires below it."""

_PAULIS = dict(zip([(ONE, ZERO), (ONE, ONE), (ZERO, ONE)], PAULI_MATRICES[1:], strict=True))
"""X, Y and Z, by whether each has an X and a Z in it."""


class DeferredCircuit:
    """A circuit as it is read. One with only final measurements comes out as its plain gates.

    Attributes:
        holding: For each qubit that no gate has touched since it was measured, that measurement.
        fed: The qubits that got a gate under a condition, or after they were measured.
    """

    def __init__(self) -> None:
        self.holding: dict[int, int] = {}
        self.fed: set[int] = set()
        self._operations: list[cirq.Operation] = []
        self._touched: set[int] = set()
        self._wires: list[int] = []  # where each measurement's result is
        self._bases: dict[int, cirq.Gate | None] = {}
        self._resets: dict[int, cirq.Gate | None] = {}  # not yet done, as they may never matter
        self._mid_circuit: set[int] = set()
        self._tested: set[int] = set()  # the terms of all conditions so far
        self._corrections: dict[int, tuple[Bit, Bit]] = {}  # the X and Z that a qubit is owed
        self._condition = ZERO
        self._last_wire = _CONDITION_WIRE
        self._matrix = once_per_gate(unitary_of)

    @property
    def is_dynamic(self) -> bool:
        return bool(self._mid_circuit)

    def is_mid_circuit(self, measurement: int) -> bool:
        return measurement in self._mid_circuit

    def apply(self, operation: cirq.Operation, condition: Bit = ONE) -> None:
        qubits = indices(operation)
        self._touched.update(qubits)
        if condition != ONE:
            self.fed.update(qubits)
            for term in condition.terms - self._tested:
                self._tested.add(term)
                for measurement in bits(term):
                    self._settle(measurement)
        for qubit in qubits:
            self._reuse(qubit)
        # Pauli corrections add up first. Cases such as c == 1, 2 and 3 then leave plain parities,
        # and the circuit stays Clifford.
        if condition != ONE and (pauli := self._as_pauli(operation)):
            x, z = self._corrections.get(qubits[0], (ZERO, ZERO))
            self._corrections[qubits[0]] = x ^ (pauli[0] & condition), z ^ (pauli[1] & condition)
            return
        for qubit in qubits:
            self._correct(qubit)
        self._emit(operation, condition)

    def measure(self, qubit: int, basis: cirq.Gate | None = None) -> Bit:
        """`basis` is its own inverse, and exchanges the measured axis with Z."""
        if qubit not in self.holding or qubit in self._resets or basis != self._bases[qubit]:
            self._reuse(qubit)
            self._correct(qubit)
            self.holding[qubit], self._bases[qubit] = len(self._wires), basis
            self._wires.append(qubit)
        return Bit.result(self.holding[qubit])

    def reset(self, qubit: int, basis: cirq.Gate | None = None) -> None:
        if qubit not in self.holding:
            if qubit not in self._touched:
                return
            self.measure(qubit)
            self._settle(self.holding[qubit])
        self._resets[qubit] = basis

    def operations(self) -> list[cirq.Operation]:
        for qubit in list(self._corrections):
            self._correct(qubit)
        return self._operations

    def _settle(self, measurement: int) -> None:
        """The measurement turns out not to be a final one."""
        if measurement not in self._mid_circuit:
            self._mid_circuit.add(measurement)
            if basis := self._bases[qubit := self._wires[measurement]]:
                self._emit(basis.on(cirq.LineQubit(qubit)))

    def _reuse(self, qubit: int) -> None:
        """Copy the result that the qubit holds to a new wire, and do a reset that was put off."""
        if (measurement := self.holding.pop(qubit, None)) is None:
            return
        self._settle(measurement)
        self.fed.add(qubit)
        self._wires[measurement] = self._last_wire = self._last_wire - 1
        own, copy = cirq.LineQubit(qubit), cirq.LineQubit(self._last_wire)
        self._emit(cirq.CX(own, copy))
        if qubit in self._resets:
            self._emit(cirq.CX(copy, own))
        if basis := self._resets.pop(qubit, self._bases[qubit]):
            self._emit(basis.on(own))

    def _correct(self, qubit: int) -> None:
        if owed := self._corrections.pop(qubit, None):
            for gate, condition in zip((cirq.X, cirq.Z), owed, strict=True):
                self._emit(gate.on(cirq.LineQubit(qubit)), condition)

    def _emit(self, operation: cirq.Operation, condition: Bit = ONE) -> None:
        if condition == ONE:
            self._operations.append(operation)
        elif condition != ZERO:
            control = cirq.LineQubit(self._wire_of(condition))
            self._operations.append(operation.controlled_by(control))
        check_operations(len(self._operations))

    def _wire_of(self, condition: Bit) -> int:
        if (measurement := condition.measurement) is not None:
            return self._wires[measurement]
        # Only the change is worked in, so running parities take one gate each.
        for term in sorted((condition ^ self._condition).terms):
            controls = [cirq.LineQubit(self._wires[measurement]) for measurement in bits(term)]
            self._emit(cirq.X(cirq.LineQubit(_CONDITION_WIRE)).controlled_by(*controls))
        self._condition = condition
        return _CONDITION_WIRE

    def _as_pauli(self, operation: cirq.Operation) -> tuple[Bit, Bit] | None:
        """Whether it has an X and a Z, if the gate is a Pauli gate but for a phase."""
        if len(operation.qubits) == 1 and not cirq.is_parameterized(operation):
            matrix = self._matrix(operation)
            for parts, pauli in _PAULIS.items():
                if np.abs(matrix - np.vdot(pauli, matrix) / 2 * pauli).max() <= PRODUCT_SLACK:
                    return parts
        return None
