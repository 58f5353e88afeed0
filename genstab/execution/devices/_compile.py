"""The circuit that prepares a state in a given gate set."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._numbers import unresolved
from genstab.execution.devices._layers import compile_preparation
from genstab.execution.devices.native._aqt import in_range, is_aqts
from genstab.execution.devices.native._pair import NAMES, import_google, native_gate
from genstab.execution.devices.native._sqrt_swap import SqrtSwapTargetGateset
from genstab.execution.devices.native._wide import narrow
from genstab.states._state import State

Gateset: TypeAlias = str | tuple[str, ...] | cirq.CompilationTargetGateset | None


def preparation(state: State, gateset: Gateset) -> cirq.Circuit:
    """A circuit on `state.qubits` that makes the state from |0...0>, up to a phase.

    Args:
        state: The state to prepare.
        gateset: The name of a native gate, several names to choose among for each block, any
            Cirq target gate set, or None for the circuit as it was written.
    """
    if symbols := cirq.parameter_names(state):
        raise unresolved(symbols)
    if gateset is None:
        return state.circuit.unfreeze()
    if isinstance(gateset, cirq.CompilationTargetGateset):
        name = _standard_name(gateset)
        if name is None and isinstance(gateset, cirq.CZTargetGateset) and _is_clifford(state):
            name = "cz"  # Cirq's own compiler would leave the Clifford group.
        if name is None:
            return _compile_with_cirq(state, gateset)
        gateset = name
    return compile_preparation(state, gateset_names(gateset))


def gateset_names(gateset: object) -> tuple[str, ...]:
    """Check the name of a native gate, or a sequence of such names."""
    names = tuple(gateset) if isinstance(gateset, tuple | list) else (gateset,)
    if not names or not all(isinstance(name, str) and name.lower() in NAMES for name in names):
        raise GenstabError(f"{gateset!r:.60} is no known gate set; use one of {', '.join(NAMES)}")
    checked = tuple(str(name).lower() for name in names)
    for name in checked:
        native_gate(name)  # says what to install, before any work is done
    return checked


def _standard_name(gateset: cirq.CompilationTargetGateset) -> str | None:
    """The name of a gate set with its default options, for which we know cheaper circuits."""
    standard: dict[str, cirq.Gateset] = {
        "cz": cirq.CZTargetGateset(),
        "sqrt_iswap": cirq.SqrtIswapTargetGateset(),
        "sqrt_iswap_inv": cirq.SqrtIswapTargetGateset(use_sqrt_iswap_inv=True),
        "sqrt_swap": SqrtSwapTargetGateset(),
    }
    if type(gateset).__module__.startswith("cirq_google."):
        standard["syc"] = import_google("the Sycamore gate").SycamoreTargetGateset()
    for name, known in standard.items():
        if type(gateset) is type(known) and gateset == known:
            return name
    return None


def _is_clifford(state: State) -> bool:
    return all(map(cirq.has_stabilizer_effect, state.circuit.all_operations()))


def _compile_with_cirq(state: State, gateset: cirq.CompilationTargetGateset) -> cirq.Circuit:
    circuit = cirq.Circuit(narrow(state.circuit.all_operations()))
    try:
        circuit = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
    except ValueError as error:
        raise _cannot_compile(gateset, str(error).partition("\n")[0]) from error

    def mended(operation: cirq.Operation, _: int) -> list[cirq.Operation]:
        # Some gate sets make a global phase, or one-qubit gates, that they then refuse.
        if not operation.qubits or operation in gateset:
            return [operation] if operation.qubits else []
        if len(operation.qubits) > 1:
            raise _cannot_compile(gateset, "it has no decomposition for one of its two-qubit gates")
        gates = within(gateset, cirq.MatrixGate(cirq.unitary(operation)))
        return [gate.on(*operation.qubits) for gate in gates]

    circuit = cirq.map_operations_and_unroll(circuit, mended).unfreeze()
    return cirq.Circuit(map(in_range, circuit.all_operations())) if is_aqts(gateset) else circuit


def within(gateset: cirq.CompilationTargetGateset, gate: cirq.Gate) -> list[cirq.Gate]:
    """Gates of the set that make a one-qubit gate, up to a phase."""
    matrix = cirq.unitary(gate)
    own = gateset.decompose_to_target_gateset(gate.on(cirq.LineQubit(0)), 0)
    before, turn, after = cirq.deconstruct_single_qubit_matrix_into_angles(matrix)
    options: list[Sequence[Any]] = [
        cirq.single_qubit_matrix_to_phased_x_z(matrix),
        [cirq.rz(before), cirq.ry(turn), cirq.rz(after)],
        [cirq.rz(before - np.pi / 2), cirq.rx(turn), cirq.rz(after + np.pi / 2)],
        [cirq.rz(before), cirq.X**0.5, cirq.rz(turn + np.pi), cirq.X**0.5, cirq.rz(after + np.pi)],
    ]
    if own is not None and own is not NotImplemented:
        options.insert(0, [op.gate for op in cirq.flatten_to_ops(own) if op.qubits])
    for gates in options:
        if all(part is not None and part in gateset for part in gates):
            return list(gates)
    raise _cannot_compile(gateset, "it has no gates for a turn of one qubit by any angle")


def _cannot_compile(gateset: cirq.Gateset, cause: str) -> GenstabError:
    return GenstabError(
        f"{type(gateset).__name__} cannot compile this state ({cause:.80}); "
        f"use one of {', '.join(NAMES)}"
    )
