"""The circuit that prepares a state in a given gate set."""

from typing import TypeAlias

import cirq

from genstab._errors import GenstabError
from genstab.algebra._numbers import unresolved
from genstab.devices._layers import compile_preparation
from genstab.devices.native._pair import NAMES, import_google, native_gate
from genstab.devices.native._sqrt_swap import SqrtSwapTargetGateset
from genstab.devices.native._wide import narrow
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


def _compile_with_cirq(state: State, gateset: cirq.CompilationTargetGateset) -> cirq.Circuit:
    circuit = cirq.Circuit(narrow(state.circuit.all_operations()))
    try:
        return cirq.optimize_for_target_gateset(circuit, gateset=gateset, ignore_failures=False)
    except ValueError as error:
        raise GenstabError(
            f"{type(gateset).__name__} cannot compile this state "
            f"({str(error).partition(chr(10))[0]:.80}); use one of {', '.join(NAMES)}"
        ) from error
