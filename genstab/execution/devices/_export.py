"""A plan as circuits, for machines that genstab does not drive."""

import warnings
from collections.abc import Sequence

import cirq
import numpy as np

from genstab._errors import GenstabError, GenstabWarning
from genstab._progress import progress
from genstab.execution.devices._chip import spelled
from genstab.execution.devices._circuits import MeasurementCircuit
from genstab.execution.devices._compile import Gateset, preparation
from genstab.execution.devices._device import Device, chip_of
from genstab.execution.devices._manifest import (
    Manifest,
    check_exportable,
    patterns_of,
    settings_to_run,
)
from genstab.execution.devices._qasm import QasmWriter
from genstab.execution.devices.native._wide import narrow
from genstab.road.planning._plan import Plan
from genstab.states._postselect import circuit_to_run

_IN_BLOCKS = (
    "this export takes each setting in one block, so a drift between the blocks can pass for "
    "entanglement; interleave the settings (--flips or --interleave, or manifest=Manifest.of(plan))"
)


def circuits(
    plan: Plan,
    gateset: Gateset = None,
    *,
    device: Device | None = None,
    manifest: Manifest | None = None,
) -> list[cirq.Circuit]:
    """One circuit for each of `plan.settings`, to be run for the matching `plan.shots`.

    Each prepares the state, turns every qubit to its axis, and measures under the key "m". Bit i
    belongs to the state's qubit i, and 0 is eigenvalue +1. The turn is one `cirq.PhasedXZGate`,
    unless the gate set has none.

    Args:
        plan: The settings to measure.
        gateset: "sqrt_iswap", "sqrt_iswap_inv", "cz", "syc", "sqrt_swap" or any
            `cirq.CompilationTargetGateset`. By default the gates stay as they were written.
        device: Use this device's gates and qubits instead of a gate set and line qubits.
        manifest: Make its circuits, which are interleaved against drift and may carry flips and
            a calibration, in place of one for each setting. Without it, a warning says why.

    Returns:
        The circuits. For a post-selected state, they measure its flags too, along Z.

    Raises:
        GenstabError: If the gate set or device cannot take the state, or the manifest is another
            plan's.
        LimitError: If the circuits would be too many for their qubits.

    >>> import genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.chain(4), max_settings=9), shots=1000)
    >>> manifest = gs.execution.Manifest.of(plan, programs=20)
    >>> circuit = gs.execution.circuits(plan, "sqrt_swap", manifest=manifest)[0]
    >>> [str(op.gate) for op in circuit.all_operations() if len(op.qubits) == 2]
    ['SWAP**0.5', 'SWAP**0.5', 'SWAP**0.5']
    """
    _check(plan, manifest)
    return _measured(*_prepared(plan, gateset, device), plan, manifest, gateset)


def to_qasm(
    plan: Plan,
    gateset: Gateset = None,
    *,
    device: Device | None = None,
    manifest: Manifest | None = None,
) -> list[str]:
    """One OpenQASM 2.0 circuit for each of `plan.settings`.

    The state's qubit i is `q[i]`, and is measured into `m[i]`; 0 is eigenvalue +1. Qiskit prints
    `m[0]` last, so read its counts with the bit order "little". A two-qubit gate that
    `qelib1.inc` lacks stays one instruction, and is defined at the top of the circuit.

    Args:
        plan: The settings to measure.
        gateset: As for `circuits`.
        device: Use this device's gates and couplers. A comment lists its qubit for each `q[i]`.
        manifest: As for `circuits`.

    Returns:
        The text of each circuit.

    Raises:
        GenstabError: As for `circuits`.
        LimitError: As for `circuits`.

    >>> import genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.chain(4), max_settings=9), shots=1000)
    >>> manifest = gs.execution.Manifest.of(plan, programs=20)
    >>> lines = gs.execution.to_qasm(plan, "sqrt_swap", manifest=manifest)[0].splitlines()
    >>> [line for line in lines if line.startswith("sqrt_swap")]
    ['sqrt_swap q[0],q[1];', 'sqrt_swap q[2],q[3];', 'sqrt_swap q[1],q[2];']
    """
    _check(plan, manifest)
    prepared, qubits = _prepared(plan, gateset, device)
    if device is None:
        prepared, writer = cirq.Circuit(narrow(prepared.all_operations())), QasmWriter(qubits)
    else:
        writer = QasmWriter(qubits, f"On {device.name}, q is {' '.join(map(spelled, qubits))}")
    if manifest is None:
        comments = map("Setting {}, {} shots".format, settings_to_run(plan), plan.shots)
    else:
        what = ("Calibration" if s is None else f"Setting {s}" for s in manifest.settings)
        comments = map(f"{{}}, flips {{}}, {manifest.shots} shots".format, what, manifest.flips)
    return list(map(writer.program, _measured(prepared, qubits, plan, manifest), comments))


def _check(plan: Plan, manifest: Manifest | None) -> None:
    check_exportable(plan)
    if manifest is not None and (
        not isinstance(manifest, Manifest) or manifest.plan_fingerprint != plan.fingerprint
    ):
        raise GenstabError(f"{manifest!r:.60} is not this plan's; make one with Manifest.of(plan)")


def _prepared(
    plan: Plan, gateset: Gateset, device: Device | None
) -> tuple[cirq.AbstractCircuit, Sequence[cirq.Qid]]:
    """The circuit that makes the state, with any flags, and its qubits in order."""
    state = circuit_to_run(plan.state).whole
    if device is None:
        return preparation(state, gateset), state.qubits
    if not isinstance(device, Device):
        raise GenstabError(f"{device!r:.60} is no Device; make one with Device.virtual(name)")
    if gateset is not None:
        raise GenstabError("a device has its own gate set; give `gateset` to the device instead")
    placed = chip_of(device).place(state)
    return placed.circuit, placed.qubits


def _measured(
    prepared: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    plan: Plan,
    manifest: Manifest | None,
    gateset: Gateset = None,
) -> list[cirq.Circuit]:
    state = MeasurementCircuit(prepared, qubits, gateset)
    if manifest is None:
        if len(plan.settings) > 1:
            warnings.warn(_IN_BLOCKS, GenstabWarning, stacklevel=3)
        settings = settings_to_run(plan)
        return list(progress(state.resolved(settings), "Exporting", len(settings)))
    flips, blank = patterns_of(manifest), MeasurementCircuit(cirq.Circuit(), qubits, gateset)
    calibrates = np.array([setting is None for setting in manifest.settings])
    of_state = state.resolved(list(filter(None, manifest.settings)), flips[~calibrates])
    of_blank = blank.resolved(["Z" * len(qubits)] * calibrates.sum(), flips[calibrates])
    made = (next(of_blank if calibrating else of_state) for calibrating in calibrates)
    return list(progress(made, "Exporting", len(flips)))
