"""Collecting another tool's gates, resets and measurements into a state."""

import warnings
from collections.abc import Hashable, Iterable, Sequence

import cirq

from genstab._errors import GenstabError, GenstabWarning
from genstab.gates._exact import indices
from genstab.gates._operations import check_operations
from genstab.states._kept import part_of
from genstab.states._state import Kept, State, check_qubits
from genstab.states._synthesis import from_zeros


class Recorder:
    """A circuit on numbered qubits, as it is read.

    Attributes:
        addressed: For a circuit that names a device's qubits and declares none, those it uses.
        num_bits: How many classical bits it declares.
    """

    def __init__(self) -> None:
        self.labels: list[Hashable] = []
        self.addressed: set[int] = set()
        self.num_bits = 0
        self._operations: list[cirq.Operation] = []
        self._touched: set[int] = set()
        self._spent: set[int] = set()
        self._bits: dict[int, int | None] = {}

    def declare(self, labels: Iterable[Hashable], count: int) -> range:
        check_qubits(end := len(self.labels) + count)
        self.labels += labels
        return range(end - count, end)

    def apply(self, operations: Iterable[cirq.Operation]) -> None:
        for operation in operations:
            if isinstance(operation.gate, cirq.IdentityGate):
                continue
            qubits = indices(operation)
            if late := [qubit for qubit in qubits if qubit in self._bits]:
                raise GenstabError(
                    f"a gate acts on {self.labels[late[0]]} after it is measured, which is not "
                    "unitary; keep only final measurements"
                )
            self._touched.update(qubits)
            self._operations.append(operation)
        check_operations(len(self._operations))

    def reset(self, qubit: int) -> None:
        """A reset does nothing to a fresh qubit, nor to one whose last outcome is taken."""
        if qubit not in self._touched:
            return
        if qubit not in self._bits:
            raise GenstabError(
                f"a reset of {self.labels[qubit]} after a gate is not unitary; remove it"
            )
        self._spent.add(qubit)

    def measure(self, qubit: int, bit: int | None) -> None:
        if qubit in self._spent:
            raise GenstabError(
                f"{self.labels[qubit]} is measured again after a reset; keep one measurement"
            )
        self._bits[qubit] = self._bits.get(qubit) if bit is None else bit

    def state(self, name: str, default: Sequence[int] = ()) -> State:
        """The state of the measured qubits, or else of those in `default`, or else of all."""
        if not self.labels:
            raise GenstabError("the circuit declares no qubits; add some, as in qreg q[4];")
        stored = sorted((bit, qubit) for qubit, bit in self._bits.items() if bit is not None)
        order = [qubit for _, qubit in stored]
        measured = order + sorted(self._bits.keys() - set(order))
        register = sorted(self.addressed) or list(range(len(self.labels)))
        place = {qubit: index for index, qubit in enumerate(register)}
        operations, masks = from_zeros(self._operations, len(register))
        if self.addressed:
            line = {qubit: cirq.LineQubit(index) for qubit, index in place.items()}
            operations = [op.with_qubits(*map(line.__getitem__, indices(op))) for op in operations]
        whole = State(
            cirq.FrozenCircuit(operations),
            [self.labels[qubit] for qubit in register],
            name,
            masks,
            "Z" * len(register),
            kept=Kept(tuple(register), None) if self.addressed else None,
        )
        if len(measured) == len(register) and not self.addressed:
            if order != sorted(order):
                warnings.warn(
                    f"{name}: the measurements store the qubits in another order than they are "
                    "declared; genstab expects settings and outcomes in the declared order",
                    GenstabWarning,
                    stacklevel=2,
                )
            return whole
        wanted = [place[qubit] for qubit in measured or default]
        if not wanted:
            return whole
        wide = self.num_bits > max(register) if self.addressed else self.num_bits == len(register)
        if wide and self.num_bits > len(wanted) and any(bit != qubit for bit, qubit in stored):
            warnings.warn(
                f"{name}: counts of {self.num_bits} bits will be read by qubit, but the circuit "
                "stores its qubits in other bits; cut such counts down to the bits that it writes "
                "(--only-qubits, or Counts.marginal)",
                GenstabWarning,
                stacklevel=2,
            )
        return part_of(whole, wanted)
