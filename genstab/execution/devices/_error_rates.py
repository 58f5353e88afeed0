"""A machine's error rates, read from its calibration, and what they cost a circuit."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import cirq
import networkx as nx
import numpy as np

from genstab.algebra._table import Array
from genstab.execution.devices._placement import Problem
from genstab.execution.devices.native._pair import native_gate

Rates = dict[frozenset[cirq.Qid], float]

_METRIC_NAMES = {"sqrt_iswap": "sqrt_iswap", "syc": "sycamore", "cz": "cz"}
_FLOOR = 1e-6
"""The least error that any gate is taken to have, so that placement always has a scale."""
_READOUT_WEIGHT = 1.5
"""A misread bit turns a stabilizer's sign as often as 1.5 Pauli errors do, of which a third
commute with the letter that is measured."""
_IDLE_ROUND = 1.5 * (25 + 42) / 25
"""From the mean incoherent error of Google's 25 ns turn to the Pauli error of sitting out such a
turn and a two-qubit gate of 42 ns."""


@attrs.frozen(eq=False)
class Errors:
    """Error rates, each keyed by the set of qubits that it concerns.

    Attributes:
        readout: The chances that 0 is read as 1, and that 1 is read as 0.
        one_qubit: The Pauli error of a one-qubit gate.
        two_qubit: For each calibrated gate's name, its Pauli error while its neighbours run too.
        idle: The Pauli error of a qubit that sits out a round of two-qubit gates.
    """

    readout: tuple[Rates, Rates]
    one_qubit: Rates
    two_qubit: dict[str, Rates]
    idle: Rates

    @classmethod
    def from_calibration(cls, calibration: Mapping[str, Any], noise: Any = None) -> "Errors":
        """From a `cirq_google.Calibration`, and a virtual device's `GoogleNoiseProperties`."""

        def rates(metric: str, scale: float = 1) -> Rates:
            values = calibration[metric] if metric in calibration else {}  # noqa: SIM401
            return {frozenset(qubits): scale * float(value[0]) for qubits, value in values.items()}

        two_qubit = {
            name: found
            for name, metric in _METRIC_NAMES.items()
            if (found := rates(f"two_qubit_parallel_{metric}_gate_xeb_pauli_error_per_cycle"))
        }
        # A virtual device's wrong angles can cost more than the error that it states in all.
        for where, wrong in ({} if noise is None else noise.fsim_errors).items():
            for name, found in two_qubit.items():
                if isinstance(native_gate(name), where.gate_type):
                    coherent = 1 - abs(np.trace(cirq.unitary(wrong)) / 4) ** 2
                    found[frozenset(where.qubits)] = max(found[frozenset(where.qubits)], coherent)
        return cls(
            (rates("single_qubit_p00_error"), rates("single_qubit_p11_error")),
            rates("single_qubit_rb_pauli_error_per_gate"),
            two_qubit,
            rates("single_qubit_rb_incoherent_error_per_gate", _IDLE_ROUND),
        )

    @classmethod
    def from_target(cls, target: Any) -> "Errors":
        """From a Qiskit `Target`, whose qubit i is line qubit i. Any entangler counts as CZ."""

        def decay(qubit: int, seconds: float) -> float:
            known = target.qubit_properties[qubit] if target.qubit_properties else None
            t1, t2 = (getattr(known, name, None) or math.inf for name in ("t1", "t2"))
            return float(seconds / (4 * t1) + seconds / (2 * min(t2, 2 * t1)))

        readout: Rates = {}
        gates: dict[int, Rates] = {1: {}, 2: {}}
        durations = []
        for name in set(target.operation_names) - {"id", "rz", "reset", "delay"}:
            for qubits, known in target[name].items():
                if not qubits or len(qubits) > 2 or known is None or known.error is None:
                    continue
                place, size = frozenset(map(cirq.LineQubit, qubits)), len(qubits)
                if name == "measure":
                    readout[place] = known.error
                elif not name.startswith(("measure", "reset")):
                    # Qiskit states the mean infidelity, and no gate beats its qubits' decay.
                    decayed = sum(decay(qubit, known.duration or 0) for qubit in qubits)
                    error = max(known.error * (1 + 0.5**size), decayed)
                    gates[size][place] = min(error, gates[size].get(place, 1.0))
                    if size == 2:
                        durations.append(known.duration or 0)
        seconds = float(np.median(durations)) if durations else 0.0
        return cls(
            (readout, readout),
            {place: 2 * error for place, error in gates[1].items()},  # A turn takes two pulses.
            {"cz": gates[2]} if gates[2] else {},
            {frozenset([cirq.LineQubit(q)]): decay(q, seconds) for q in range(target.num_qubits)},
        )

    def of_gate(self, name: str) -> Rates:
        """The rates of a native gate. The two signs of √iSWAP share a calibration."""
        return self.two_qubit.get(name.removesuffix("_inv"), {})

    def of_readout(self, qubits: Sequence[cirq.Qid]) -> Array:
        """[qubit, bit]: the chance that the bit is misread."""
        return np.column_stack([_of_qubits(rates, qubits) for rates in self.readout])

    def of_idling(self, qubits: Sequence[cirq.Qid]) -> Array:
        return _of_qubits(self.idle, qubits)

    def problem(
        self,
        circuit: cirq.AbstractCircuit,
        qubits: Sequence[cirq.Qid],
        names: Sequence[str],
        graph: nx.Graph,
    ) -> Problem:
        """What it costs to run a circuit of the named gates, and read out, on the graph's nodes."""
        sites, nodes = nx.convert_node_labels_to_integers(graph), list(graph)
        pairs = [frozenset(edge) for edge in graph.edges]
        site = {qubit: number for number, qubit in enumerate(graph)}
        gate_costs = {}
        for name in names:
            cost = np.full((len(sites), len(sites)), np.inf)
            for (a, b), rate in zip(pairs, _look_up(self.of_gate(name), pairs), strict=True):
                cost[site[a], site[b]] = cost[site[b], site[a]] = rate
            gate_costs[native_gate(name)] = cost

        index = {qubit: number for number, qubit in enumerate(qubits)}
        turns: Counter[cirq.Qid] = Counter()
        links: defaultdict[tuple[int, int], Any] = defaultdict(float)
        for operation in circuit.all_operations():
            if len(operation.qubits) == 1:
                turns.update(operation.qubits)
            elif operation.gate is not None:
                low, high = sorted(index[qubit] for qubit in operation.qubits)
                links[low, high] += gate_costs[operation.gate]
        waits = Counter(qubit for idle in _idlers(circuit) for qubit in idle)
        costs = np.outer([turns[qubit] for qubit in qubits], _of_qubits(self.one_qubit, nodes))
        costs += np.outer([waits[qubit] for qubit in qubits], self.of_idling(nodes))
        costs += _READOUT_WEIGHT * self.of_readout(nodes).mean(axis=1)
        return Problem(sites, costs, dict(links))

    def noisy(self, circuit: cirq.AbstractCircuit, names: Sequence[str]) -> cirq.Circuit:
        """A circuit of the named gates on the chip's qubits, with Pauli errors at these rates."""
        of_pair: dict[object, Rates] = {native_gate(name): self.of_gate(name) for name in names}
        operations: list[cirq.Operation] = []

        def spoil(rates: Rates, qubits: Sequence[cirq.Qid]) -> None:
            [rate] = _look_up(rates, [frozenset(qubits)])
            fully_mixed = 1 - 0.25 ** len(qubits)
            operations.append(cirq.depolarize(min(rate, fully_mixed), len(qubits)).on(*qubits))

        for moment, idle in zip(circuit, _idlers(circuit), strict=True):
            for operation in moment:
                qubits = operation.qubits
                if isinstance(operation.gate, cirq.MeasurementGate):
                    confusion: dict[tuple[int, ...], Array] = {
                        (bit,): np.array([[1 - zero, zero], [one, 1 - one]])
                        for bit, (zero, one) in enumerate(self.of_readout(qubits))
                    }
                    key = operation.gate.key
                    operations.append(cirq.measure(*qubits, key=key, confusion_map=confusion))
                    continue
                operations.append(operation)
                spoil(self.one_qubit if len(qubits) == 1 else of_pair[operation.gate], qubits)
            for qubit in sorted(idle) if self.idle else ():
                spoil(self.idle, [qubit])
        return cirq.Circuit(operations)


def _idlers(circuit: cirq.AbstractCircuit) -> Iterator[set[cirq.Qid]]:
    """For each moment, the qubits that have left |0⟩ and sit out its two-qubit gates."""
    woken: set[cirq.Qid] = set()
    for moment in circuit:
        woken |= moment.qubits
        entangles = any(len(op.qubits) == 2 and not cirq.is_measurement(op) for op in moment)
        yield woken - moment.qubits if entangles else set()


def _of_qubits(rates: Rates, qubits: Sequence[cirq.Qid]) -> Array:
    return np.array(_look_up(rates, [frozenset([qubit]) for qubit in qubits]))


def _look_up(rates: Rates, places: Sequence[frozenset[cirq.Qid]]) -> list[float]:
    """The rate at each place. One that was not measured counts as the worst that was."""
    known = {place: rate for place, rate in rates.items() if math.isfinite(rate)}
    worst = max(known.values(), default=0.0)
    return [max(known.get(place, worst), _FLOOR) for place in places]
