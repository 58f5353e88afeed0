"""From a Cirq circuit with noise to the arrays that the light-cone sampler runs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import cirq
import numpy as np
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.algebra._table import Array
from genstab.gates._fusion import Channel
from genstab.gates._operations import decomposed, once_per_gate
from genstab.numerics.simulation._channels import transfer_matrix
from genstab.numerics.simulation._trajectories import Detector, Trajectories, distinct_rows

_WHOLE = 3
"""Operations on more qubits than this are decomposed, if they can be."""
_MAX_MATRIX_QUBITS = 12


def measured_operations(
    circuit: cirq.AbstractCircuit, noise: cirq.NoiseModel
) -> list[cirq.Operation]:
    """The noisy circuit's terminal measurements, and the operations that can affect them."""
    qubits = sorted(circuit.all_qubits())
    if qudits := [qubit for qubit in qubits if qubit.dimension != 2]:
        raise GenstabError(f"{qudits[0]} is a qudit; the light-cone sampler takes qubits only")
    operations = list(_unrolled(noise.noisy_moments(circuit, qubits)))
    needed: set[cirq.Qid] = set()
    kept = []
    for operation in reversed(operations):
        if isinstance(operation.gate, cirq.MeasurementGate):
            if early := needed.intersection(operation.qubits):
                raise GenstabError(
                    f"{min(early)} is measured in mid-circuit; "
                    "measure each qubit once, at the end, or use cirq.Simulator"
                )
        elif needed.isdisjoint(operation.qubits):
            continue
        needed.update(operation.qubits)
        kept.append(operation)
    if not kept:
        raise GenstabError("the circuit has no measurements; end it with cirq.measure")
    return kept[::-1]


def symbols_come_last(operations: Sequence[cirq.Operation]) -> bool:
    """Whether only one-qubit operations hold a symbol or follow one."""
    late: set[cirq.Qid] = set()
    for operation in operations:
        if cirq.is_parameterized(operation):
            late.update(operation.qubits)
        joins = len(operation.qubits) > 1 and not isinstance(operation.gate, cirq.MeasurementGate)
        if joins and not late.isdisjoint(operation.qubits):
            return False
    return True


class Program:
    """Operations from `measured_operations` whose symbols come last, ready to be sampled.

    What follows a qubit's first symbol becomes part of its measurement, so any number of values
    for the symbols run as one batch.
    """

    def __init__(self, operations: Sequence[cirq.Operation]) -> None:
        index = {q: i for i, q in enumerate(sorted({q for op in operations for q in op.qubits}))}
        self._late: list[list[cirq.Operation | Array]] = [[] for _ in index]
        self._names: list[list[str]] = [[] for _ in index]
        self._measurements: list[tuple[cirq.MeasurementGate, list[int]]] = []
        channels = []
        kraus = once_per_gate(_kraus)
        for operation in operations:
            qubits = [index[qubit] for qubit in operation.qubits]
            if isinstance(operation.gate, cirq.MeasurementGate):
                self._measurements.append((operation.gate, qubits))
            elif names := cirq.parameter_names(operation):
                self._late[qubits[0]].append(operation)
                self._names[qubits[0]] = sorted({*names, *self._names[qubits[0]]})
            elif self._late[qubits[0]]:
                self._late[qubits[0]].append(transfer_matrix(kraus(operation)))
            else:
                channels.append(Channel(tuple(qubits), kraus(operation)))
        sizes: dict[str, int] = {}
        for gate, qubits in self._measurements:
            if sizes.setdefault(gate.key, len(qubits)) != len(qubits):
                raise GenstabError(
                    f"the key {gate.key!r} is used for different numbers of qubits; "
                    "give each measurement its own key"
                )
        self.trajectories = Trajectories(channels, len(index))
        self.symbols = sorted({name for names in self._names for name in names})

    def sample(
        self, values: Mapping[str, Array], shots: Array, rng: np.random.Generator
    ) -> dict[str, Array]:
        """Cirq's records, with `shots[s]` rows for the symbols' values `values[name][s]`."""
        readouts = [self._readout(qubit, values, len(shots)) for qubit in range(len(self._late))]
        self.trajectories.check(int(shots.sum()), max(len(r.observables) for r in readouts))
        bits = self.trajectories.sample(readouts, shots, rng)
        records: dict[str, list[Array]] = {}
        for gate, qubits in self._measurements:
            records.setdefault(gate.key, []).append(_recorded(gate, bits.take(qubits, 1), rng))
        return {key: np.stack(parts, axis=1) for key, parts in records.items()}

    def _readout(self, qubit: int, values: Mapping[str, Array], count: int) -> Detector:
        """Z, pulled back through the qubit's late operations, for each distinct set of values."""
        names = self._names[qubit]
        if not names:
            return Detector(np.eye(4)[3:], np.zeros(count, dtype=np.intp))
        distinct, choice = distinct_rows(np.column_stack([values[name] for name in names]))
        observables = np.tile(np.eye(4)[3], (len(distinct), 1))
        for late in reversed(self._late[qubit]):
            if isinstance(late, np.ndarray):
                observables = observables @ late
                continue
            columns = dict(zip(names, distinct.T, strict=True))
            observables = np.einsum("sp,spq->sq", observables, _transfers(late, columns))
        return Detector(observables, choice)


def _transfers(operation: cirq.Operation, values: Mapping[str, Array]) -> Array:
    """The transfer matrix of a one-qubit operation for each entry of its symbols' values."""
    if type(gate := operation.gate) is cirq.PhasedXZGate:
        # Basis changes are many, and Cirq is slow to resolve them one by one.
        exponents = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
        if all(isinstance(e, sympy.Symbol) or not cirq.is_parameterized(e) for e in exponents):
            x, z, axis = np.broadcast_arrays(
                *(values[e.name] if isinstance(e, sympy.Symbol) else float(e) for e in exponents)
            )
            return _turns(z + axis, 1, 2) @ _turns(x, 2, 3) @ _turns(-axis, 1, 2)
    rows = zip(*values.values(), strict=True)
    points = (dict(zip(values, map(float, row), strict=True)) for row in rows)
    return np.array(
        [transfer_matrix(_kraus(cirq.resolve_parameters(operation, p))) for p in points]
    )


def _turns(half_turns: Array, first: int, second: int) -> Array:
    """Rotations of (I, X, Y, Z) that carry one of the axes toward another."""
    matrices = np.tile(np.eye(4), (len(half_turns), 1, 1))
    cos, sin = np.cos(np.pi * half_turns), np.sin(np.pi * half_turns)
    matrices[:, first, first] = matrices[:, second, second] = cos
    matrices[:, second, first], matrices[:, first, second] = sin, -sin
    return matrices


def _recorded(gate: cirq.MeasurementGate, bits: Array, rng: np.random.Generator) -> Array:
    """The bits after the gate's confusion matrices, then its invert mask."""
    for places, confusion in gate.confusion_map.items():
        shifts = np.arange(len(places))[::-1]
        limits = np.cumsum(confusion, axis=1)[bits[:, places] @ (1 << shifts), :-1]
        read = (limits <= rng.random((len(bits), 1))).sum(axis=1)
        bits[:, places] = read[:, None] >> shifts & 1
    bits ^= np.array(gate.full_invert_mask(), dtype=np.uint8)
    # Signed, as from Cirq's simulators, so that 1 - 2*bits is -1.
    return bits.view(np.int8)


def _unrolled(tree: cirq.OP_TREE) -> Iterator[cirq.Operation]:
    for tagged in cirq.flatten_to_ops(tree):
        operation = tagged.untagged
        if isinstance(operation, cirq.CircuitOperation) and operation.repeat_until is None:
            symbolic = cirq.is_parameterized(operation.repetitions)
            yield from [operation] if symbolic else _unrolled(operation.mapped_circuit())
        elif cirq.control_keys(operation) or isinstance(operation, cirq.CircuitOperation):
            raise GenstabError(
                "the circuit has classical control; remove it, or use cirq.Simulator"
            )
        elif isinstance(operation.gate, cirq.MeasurementGate):
            yield operation
        elif (parts := _parts(operation)) is not None:
            yield from _unrolled(parts)
        elif cirq.is_measurement(operation):
            raise GenstabError(
                f"{operation!s:.60} records a result but is no cirq.measure; "
                "remove its key, or use cirq.Simulator"
            )
        else:
            yield operation


def _parts(operation: cirq.Operation) -> Iterable[cirq.Operation] | None:
    """The decomposition of an operation that is wide or has no Kraus operators of its own."""
    if isinstance(operation.gate, cirq.IdentityGate):
        return []
    if len(operation.qubits) <= _WHOLE and (
        cirq.is_parameterized(operation)
        or (cirq.has_kraus(operation, allow_decompose=False) and not cirq.is_measurement(operation))
    ):
        return None
    return decomposed(operation)


def _kraus(operation: cirq.Operation) -> Array:
    size = len(operation.qubits)
    # A channel on k qubits can have 4^k operators.
    if size > (limit := _MAX_MATRIX_QUBITS // (1 if cirq.has_unitary(operation) else 2)):
        raise LimitError(
            f"an operation on {size} qubits with no decomposition is past the limit of {limit}; "
            "write it as smaller operations"
        )
    if (kraus := cirq.kraus(operation, None)) is None:
        raise GenstabError(
            f"{operation!s:.60} is neither a gate nor a channel; give it `_unitary_` or `_kraus_`"
        )
    operators = np.array(kraus, dtype=complex)
    stacked = operators.reshape(-1, 1 << size)
    # One vector shows the fault at the cost of a product, where a wide gate's K†K would be slow.
    probe = np.exp(1j * np.arange(1 << size) ** 2)
    if not np.allclose((stacked @ probe).conj() @ stacked, probe.conj(), atol=1e-5):
        raise GenstabError(
            f"{operation!s:.60} does not keep the total probability at 1; "
            "give operators with ΣK†K = 1"
        )
    return operators
