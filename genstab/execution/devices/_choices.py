"""Which of a device's gates and qubits to use."""

import numbers
from collections.abc import Iterable, Set
from typing import Any

import cirq
import networkx as nx

from genstab._errors import GenstabError
from genstab.execution.devices._compile import gateset_names
from genstab.execution.devices._error_rates import Errors
from genstab.execution.devices.native._pair import NAMES, native_gate

Qubits = Iterable[cirq.Qid | tuple[int, int]]


def coupler_graph(device: cirq.Device) -> nx.Graph:
    """In sorted order, since Cirq's own comes from a set and would make placement vary."""
    assert device.metadata is not None
    graph = nx.empty_graph(sorted(device.metadata.qubit_set))
    graph.add_edges_from(sorted(map(sorted, device.metadata.nx_graph.edges)))
    return graph


def choose_gates(
    name: str, device: cirq.Device, errors: Errors, wanted: str | None
) -> tuple[str, ...]:
    """The gates that the device accepts and, if it has a calibration, has calibrated."""
    accepted = []
    for edge in list(coupler_graph(device).edges)[:1]:
        for gate in NAMES:
            try:
                device.validate_operation(native_gate(gate).on(*edge))
            except ValueError:
                continue
            accepted.append(gate)
    calibrated = [gate for gate in accepted if errors.of_gate(gate)]
    usable = calibrated or accepted
    if not usable:
        raise GenstabError(
            f"{name} takes none of the gates {', '.join(NAMES)}; pass its sampler straight to run"
        )
    if wanted is None:
        # The two signs of √iSWAP differ by one-qubit gates, so the second would never be chosen.
        return tuple(g for g in usable if g != "sqrt_iswap_inv" or "sqrt_iswap" not in usable)
    for gate in gateset_names(wanted):
        if gate not in usable:
            raise GenstabError(f"{name} has no calibrated gate {gate}; use {', '.join(usable)}")
    return gateset_names(wanted)


def check_qubits(
    name: str, device: cirq.Device, qubits: Qubits | None
) -> tuple[cirq.Qid, ...] | frozenset[cirq.Qid] | None:
    if qubits is None:
        return None
    graph = coupler_graph(device)
    chosen: list[cirq.Qid] = []
    for qubit in (
        qubits if isinstance(qubits, Iterable) and not isinstance(qubits, str) else [qubits]
    ):
        found: Any = qubit
        if isinstance(qubit, tuple | list) and len(qubit) == 2:
            whole = all(isinstance(number, numbers.Integral) for number in qubit)
            found = cirq.GridQubit(*map(int, qubit)) if whole else qubit
        if found not in graph:
            raise GenstabError(
                f"{qubit!r:.60} is no qubit of {name}; give a list of its cirq.GridQubits or "
                f"(row, column) pairs, such as {min(graph)}"
            )
        if found in chosen:
            raise GenstabError(f"the qubit {found} is listed twice; list each once")
        chosen.append(found)
    return frozenset(chosen) if isinstance(qubits, Set) else tuple(chosen)
