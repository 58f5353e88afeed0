"""A device's error rates, read from its calibration, and what they cost a circuit."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import cirq
import networkx as nx
import numpy as np

from genstab.execution.devices._placement import Problem
from genstab.execution.devices.native._pair import native_gate

Rates = dict[frozenset[cirq.Qid], float]

_METRIC_NAMES = {"sqrt_iswap": "sqrt_iswap", "syc": "sycamore", "cz": "cz"}
_FLOOR = 1e-6
"""The least error that any gate is taken to have, so that placement always has a scale."""


@attrs.frozen(eq=False)
class Errors:
    """Error rates, each keyed by the set of qubits that it concerns.

    Attributes:
        readout: The mean of the two readout errors.
        one_qubit: The Pauli error of a one-qubit gate.
        two_qubit: For each calibrated gate's name, its Pauli error while its neighbours run too.
    """

    readout: Rates
    one_qubit: Rates
    two_qubit: dict[str, Rates]

    @classmethod
    def from_calibration(cls, calibration: Mapping[str, Any], noise: Any = None) -> "Errors":
        """From a `cirq_google.Calibration`, and a virtual device's `GoogleNoiseProperties`."""

        def rates(metric: str) -> Rates:
            values = calibration[metric] if metric in calibration else {}  # noqa: SIM401
            return {frozenset(qubits): float(value[0]) for qubits, value in values.items()}

        zero, one = rates("single_qubit_p00_error"), rates("single_qubit_p11_error")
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
            {qubit: (zero[qubit] + one[qubit]) / 2 for qubit in zero.keys() & one.keys()},
            rates("single_qubit_rb_pauli_error_per_gate"),
            two_qubit,
        )

    def of_gate(self, name: str) -> Rates:
        """The rates of a native gate. The two signs of √iSWAP share a calibration."""
        return self.two_qubit.get(name.removesuffix("_inv"), {})

    def problem(
        self,
        circuit: cirq.AbstractCircuit,
        qubits: Sequence[cirq.Qid],
        names: Sequence[str],
        graph: nx.Graph,
    ) -> Problem:
        """What it costs to run a circuit of the named gates, and read out, on the graph's nodes."""
        sites = nx.convert_node_labels_to_integers(graph)
        alone = [frozenset([qubit]) for qubit in graph]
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
        gates = np.outer([turns[qubit] for qubit in qubits], _look_up(self.one_qubit, alone))
        return Problem(sites, gates + _look_up(self.readout, alone), dict(links))


def _look_up(rates: Rates, places: Sequence[frozenset[cirq.Qid]]) -> list[float]:
    """The rate at each place. One that was not measured counts as the worst that was."""
    known = {place: rate for place, rate in rates.items() if np.isfinite(rate)}
    worst = max(known.values(), default=0.0)
    return [max(known.get(place, worst), _FLOOR) for place in places]
