"""Collecting another tool's gates, resets and measurements into a state."""

import contextlib
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence

import attrs
import cirq

from genstab._errors import GenstabError, GenstabWarning, LimitError
from genstab.gates._exact import indices
from genstab.states._branch_bits import ONE, Bit, Word
from genstab.states._branches import DeferredCircuit
from genstab.states._kept import MAX_SIMULATED_QUBITS, factor_on, listed, part_of
from genstab.states._origin import Kept
from genstab.states._state import State, check_qubits, state_of
from genstab.states._synthesis import from_zeros


class Recorder:
    """A circuit on numbered qubits, as it is read.

    Attributes:
        addressed: For a circuit that names a device's qubits and declares none, those it uses.
        num_bits: How many classical bits it declares.
        bits: What each classical bit holds. One that was never written has no entry.
        condition: When the statements that are being read run.
    """

    def __init__(self) -> None:
        self.labels: list[Hashable] = []
        self.addressed: set[int] = set()
        self.num_bits = 0
        self.bits: dict[int, Bit] = {}
        self.condition = ONE
        self._circuit = DeferredCircuit()
        self._stored_in: dict[int, int] = {}  # the last bit that got each measurement's result

    def declare(self, labels: Iterable[Hashable], count: int) -> range:
        check_qubits(end := len(self.labels) + count)
        self.labels += labels
        return range(end - count, end)

    @contextlib.contextmanager
    def given(self, condition: Bit) -> Iterator[None]:
        """What is recorded inside happens only in the shots where this bit is 1."""
        outer = self.condition
        self.condition = outer & condition
        try:
            yield
        finally:
            self.condition = outer

    def apply(self, operations: Iterable[cirq.Operation]) -> None:
        for operation in operations:
            if not isinstance(operation.gate, cirq.IdentityGate):
                self._circuit.apply(operation, self.condition)

    def reset(self, qubit: int, basis: cirq.Gate | None = None) -> None:
        self._check_unconditional("reset", qubit)
        self._circuit.reset(qubit, basis)

    def measure(self, qubit: int, basis: cirq.Gate | None = None) -> Bit:
        self._check_unconditional("measured", qubit)
        return self._circuit.measure(qubit, basis)

    def store(self, bit: int, value: Bit) -> None:
        self.bits[bit] = value
        if (measurement := value.measurement) is not None:
            self._stored_in[measurement] = bit

    def assigned(self, old: Word, new: Word) -> Word:
        """What a register holds after an assignment that runs under the present condition."""
        return tuple(a ^ (self.condition & (a ^ b)) for a, b in zip(old, new, strict=True))

    def _check_unconditional(self, what: str, qubit: int) -> None:
        if self.condition != ONE:
            raise GenstabError(
                f"{self.labels[qubit]} is {what} only under a condition on measured bits, which "
                "genstab does not follow; keep only gates under such a condition"
            )

    def state(self, name: str, default: Sequence[int] = ()) -> State:
        """The state of the measured qubits, or else of those in `default`, or else of all."""
        if not self.labels:
            raise GenstabError("the circuit declares no qubits; add some, as in qreg q[4];")
        circuit = self._circuit
        final = {q: m for q, m in circuit.holding.items() if not circuit.is_mid_circuit(m)}
        stored = sorted((self._stored_in[m], q) for q, m in final.items() if m in self._stored_in)
        order = [qubit for _, qubit in stored]
        measured = order + sorted(final.keys() - set(order))
        register = sorted(self.addressed) or list(range(len(self.labels)))
        if len(measured) == len(register) and not self.addressed:
            if order != sorted(order):
                warnings.warn(
                    f"{name}: the measurements store the qubits in another order than they are "
                    "declared; genstab expects settings and outcomes in the declared order",
                    GenstabWarning,
                    stacklevel=2,
                )
            measured, default = register, ()
        if circuit.is_dynamic:
            return self._dynamic_state(name, measured, default or register, stored)
        whole = self._whole_state(name, register)
        if measured is register or not (wanted := measured or default):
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
        place = {qubit: index for index, qubit in enumerate(register)}
        return part_of(whole, [place[qubit] for qubit in wanted])

    def _whole_state(self, name: str, register: Sequence[int]) -> State:
        operations, masks = from_zeros(self._circuit.operations(), len(register))
        if self.addressed:
            line = {qubit: cirq.LineQubit(index) for index, qubit in enumerate(register)}
            operations = [op.with_qubits(*map(line.__getitem__, indices(op))) for op in operations]
        return State(
            cirq.FrozenCircuit(operations),
            [self.labels[qubit] for qubit in register],
            name,
            masks,
            "Z" * len(register),
            kept=Kept(tuple(register), None) if self.addressed else None,
        )

    def _dynamic_state(
        self,
        name: str,
        measured: Sequence[int],
        register: Sequence[int],
        stored: Sequence[tuple[int, int]],
    ) -> State:
        """The one state in which every branch ends. `stored` pairs bits with final measurements."""
        circuit = self._circuit
        left = [q for q in register if q in measured or q not in circuit.holding]
        # If the feed-forward reaches only unmeasured qubits, what is measured is no readout of
        # the state, but flags or results that were not needed.
        is_readout = measured and (circuit.fed & set(measured) or not circuit.fed & set(left))
        if not (wanted := measured if is_readout else left):
            raise GenstabError(
                "every qubit ends in a reset or a mid-circuit measurement; end the circuit where "
                "it has made its state"
            )
        found = factor_on(wanted, circuit.operations())
        if not isinstance(found, tuple):
            raise self._no_single_state(wanted, found)
        columns = {qubit: bit for bit, qubit in stored if self._is_column(bit, qubit)}
        bits = tuple(columns[qubit] for qubit in wanted if qubit in columns)
        # Counts as wide as the qubits could be by qubit or by bit, so the two must agree.
        is_clear = self.num_bits != len(self.labels) or bits == tuple(wanted)
        return attrs.evolve(
            state_of(found),
            labels=[self.labels[qubit] for qubit in wanted],
            name=name,
            kept=Kept(bits, self.num_bits) if is_clear and len({*bits}) == len(wanted) else None,
            dynamic=True,
        )

    def _is_column(self, bit: int, qubit: int) -> bool:
        return bit < self.num_bits and self.bits[bit].measurement == self._circuit.holding[qubit]

    def _no_single_state(self, wanted: Sequence[int], entangled: Sequence[int]) -> GenstabError:
        if not entangled:
            return LimitError(
                "a circuit that measures in mid-circuit must be Clifford up to there, or have no "
                f"symbols and at most {MAX_SIMULATED_QUBITS} qubits and such measurements "
                "together; give a unitary circuit for the same state as the target"
            )
        results = [wire for wire in entangled if wire < 0 or wire in self._circuit.holding]
        cause = (
            "depends on the results of mid-circuit measurements or resets, so the branches end in "
            "different states; add the missing corrections, or keep only final measurements"
            if results
            else f"stays entangled with {listed([self.labels[q] for q in entangled])}; "
            "measure or disentangle what is left"
        )
        return GenstabError(f"the state of {listed([self.labels[q] for q in wanted])} {cause}")
