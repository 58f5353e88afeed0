"""A plan as circuits, for machines that genstab does not drive."""

from collections.abc import Sequence

import cirq

from genstab._errors import GenstabError, LimitError
from genstab._progress import progress
from genstab.devices._circuits import measurement_sweep
from genstab.devices._compile import Gateset, preparation
from genstab.devices._device import Device
from genstab.devices._qasm import QasmWriter
from genstab.devices.native._wide import narrow
from genstab.planning._plan import Plan

MAX_BASIS_CHANGES = 2_000_000
"""Settings times qubits. Each takes a few hundred bytes as a Cirq operation."""


def circuits(
    plan: Plan, gateset: Gateset = None, *, device: Device | None = None
) -> list[cirq.Circuit]:
    """One circuit for each of `plan.settings`, to be run for the matching `plan.shots`.

    Each prepares the state, turns every qubit to its axis with one `cirq.PhasedXZGate`, and
    measures under the key "m". Bit i belongs to the state's qubit i, and 0 is eigenvalue +1.

    Args:
        plan: The settings to measure.
        gateset: "sqrt_iswap", "sqrt_iswap_inv", "cz", "syc", "sqrt_swap" or any
            `cirq.CompilationTargetGateset`. By default the gates stay as they were written.
        device: Use this device's gates and qubits instead of a gate set and line qubits.

    >>> import genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.chain(4), max_settings=9), shots=1000)
    >>> circuit = gs.execution.circuits(plan, "sqrt_swap")[0]
    >>> [str(op.gate) for op in circuit.all_operations() if len(op.qubits) == 2]
    ['SWAP**0.5', 'SWAP**0.5', 'SWAP**0.5']
    """
    _check(plan)
    state = plan.witness.state
    if device is None:
        return _measured(preparation(state, gateset), state.qubits, plan)
    if not isinstance(device, Device):
        raise GenstabError(f"{device!r:.60} is no Device; make one with Device.virtual(name)")
    if gateset is not None:
        raise GenstabError("a device has its own gate set; give `gateset` to the device instead")
    qubits = device.place(state)
    native = preparation(state, device.gateset)
    placed = native.transform_qubits(dict(zip(state.qubits, qubits, strict=True)))
    return _measured(placed, qubits, plan)


def to_qasm(plan: Plan, gateset: Gateset = None) -> list[str]:
    """One OpenQASM 2.0 program for each of `plan.settings`.

    The state's qubit i is `q[i]`, and is measured into `m[i]`; 0 is eigenvalue +1. Qiskit prints
    `m[0]` last, so read its counts with the bit order "little". A two-qubit gate that
    `qelib1.inc` lacks stays one instruction, and is defined at the top of the program.

    Args:
        plan: The settings to measure.
        gateset: As for `circuits`.

    >>> import genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.chain(4), max_settings=9), shots=1000)
    >>> lines = gs.execution.to_qasm(plan, "sqrt_swap")[0].splitlines()
    >>> [line for line in lines if line.startswith("sqrt_swap")]
    ['sqrt_swap q[0],q[1];', 'sqrt_swap q[2],q[3];', 'sqrt_swap q[1],q[2];']
    """
    _check(plan)
    state = plan.witness.state
    narrowed = cirq.Circuit(narrow(preparation(state, gateset).all_operations()))
    writer = QasmWriter(state.qubits)
    measured = _measured(narrowed, state.qubits, plan)
    return [
        writer.program(circuit, f"Setting {setting}, {shots} shots")
        for circuit, setting, shots in zip(measured, plan.settings, plan.shots, strict=True)
    ]


def _check(plan: Plan) -> None:
    if not isinstance(plan, Plan):
        raise GenstabError(
            f"expected a Plan, not {type(plan).__name__}; make one with genstab.plan"
        )
    size = plan.witness.state.num_qubits
    if len(plan.settings) * size > MAX_BASIS_CHANGES:
        raise LimitError(
            f"exporting {len(plan.settings):,} settings of {size:,} qubits is past the limit of "
            f"{MAX_BASIS_CHANGES:,} for their product; design with fewer settings"
        )


def _measured(prepared: cirq.Circuit, qubits: Sequence[cirq.Qid], plan: Plan) -> list[cirq.Circuit]:
    circuit, sweep = measurement_sweep(prepared, qubits, plan.settings)
    *shared, turns, measurement = circuit.moments
    return [
        cirq.Circuit.from_moments(*shared, cirq.resolve_parameters(turns, point), measurement)
        for point in progress(sweep, "Exporting", len(plan.settings))
    ]
