"""The fewest native gates for one two-qubit unitary."""

import functools
from collections.abc import Iterable
from types import ModuleType

import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.execution.devices.native._clifford import clifford_layers
from genstab.execution.devices.native._fit import fit, multiply_out

NAMES = ("sqrt_iswap", "sqrt_iswap_inv", "cz", "syc", "sqrt_swap")

TOLERANCE = 1e-6
"""No compiled two-qubit block is further than this from its target, entry by entry."""

_MOST_GATES = 6
"""Where the fits give up. Sycamore has needed three for any gate, and √SWAP five."""
_PAIR: list[cirq.Qid] = [*cirq.LineQubit.range(2)]


def import_google(purpose: str) -> ModuleType:
    """The module `cirq_google`, or an error that says how to install it."""
    try:
        import cirq_google
    except ImportError:
        raise GenstabError(
            f"{purpose} needs cirq-google; "
            'run pip install ".[google]" in your clone of genstab to add it'
        ) from None
    module: ModuleType = cirq_google
    return module


@functools.cache
def native_gate(name: str) -> cirq.Gate:
    """The two-qubit gate of a named gate set. Each is symmetric in its qubits."""
    gates: dict[str, cirq.Gate] = {
        "sqrt_iswap": cirq.SQRT_ISWAP,
        "sqrt_iswap_inv": cirq.SQRT_ISWAP_INV,
        "cz": cirq.CZ,
        "sqrt_swap": cirq.SWAP**0.5,
    }
    return import_google("the Sycamore gate").SYC if name == "syc" else gates[name]


def synthesize(unitary: Array, name: str, fresh: tuple[bool, ...] = (False, False)) -> Array:
    """One-qubit layers `[k + 1, 2, 2, 2]` that make the unitary with k native gates between them.

    The result holds up to a phase, and only for inputs that are |0> on the `fresh` qubits.
    """
    return _synthesize(np.asarray(unitary, dtype=complex).tobytes(), name, fresh)


@functools.lru_cache(maxsize=4096)
def _synthesize(data: bytes, name: str, fresh: tuple[bool, ...]) -> Array:
    unitary = np.frombuffer(data, dtype=complex).reshape(4, 4)
    gate = cirq.unitary(native_gate(name))
    inputs = np.kron(*(np.eye(2)[:, : 1 if is_fresh else 2] for is_fresh in fresh))
    if name == "cz" and (clifford := clifford_layers(unitary, inputs)) is not None:
        return clifford
    layers = _whole(unitary, name)
    if any(fresh):
        fits = (fit(unitary, inputs, gate, count) for count in range(len(layers) - 1))
        layers = next((found for found in fits if found is not None), layers)
    made, wanted = multiply_out(layers, gate) @ inputs, unitary @ inputs
    if not cirq.allclose_up_to_global_phase(made, wanted, rtol=0, atol=TOLERANCE):
        raise GenstabError(
            f"a two-qubit gate did not compile to {name} within {TOLERANCE:g}; "
            "check that its matrix is unitary to that accuracy"
        )
    return layers


def _whole(unitary: Array, name: str) -> Array:
    """Layers for the unitary on every input. Gates equal up to one-qubit gates share one core."""
    if cirq.allclose_up_to_global_phase(
        unitary, cirq.unitary(native_gate(name)), rtol=0, atol=1e-12
    ):
        return np.tile(np.eye(2, dtype=complex), (2, 2, 1, 1))
    # A matrix typed with eight digits is unitary enough for Cirq, but not for the decomposition.
    left, _, right = np.linalg.svd(unitary)
    kak = cirq.kak_decomposition(left @ right, rtol=0, atol=1e-10, check_preconditions=False)
    x, y, z = (round(angle, 12) for angle in kak.interaction_coefficients)
    layers = _core((x, y, z), name).copy()
    layers[0] = layers[0] @ np.array(kak.single_qubit_operations_before)
    layers[-1] = np.array(kak.single_qubit_operations_after) @ layers[-1]
    return layers


@functools.lru_cache(maxsize=4096)
def _core(angles: tuple[float, float, float], name: str) -> Array:
    """Layers for exp(i(x XX + y YY + z ZZ)): by formula where Cirq has one, or else by a fit."""
    target = cirq.unitary(cirq.KakDecomposition(interaction_coefficients=angles))
    a, b = _PAIR
    if name == "cz":
        return _layers(
            cirq.two_qubit_matrix_to_cz_operations(a, b, target, allow_partial_czs=False)
        )
    if name in ("sqrt_iswap", "sqrt_iswap_inv"):
        return _layers(
            cirq.two_qubit_matrix_to_sqrt_iswap_operations(
                a, b, target, use_sqrt_iswap_inv=name == "sqrt_iswap_inv"
            )
        )
    for count in range(_MOST_GATES + 1):
        layers = fit(target, np.eye(4), cirq.unitary(native_gate(name)), count)
        if layers is not None:
            return layers
    raise GenstabError(f"a two-qubit gate did not compile to {name}; use the gate set 'cz'")


def _layers(operations: Iterable[cirq.Operation]) -> Array:
    identity = np.tile(np.eye(2, dtype=complex), (2, 1, 1))
    layers = [identity.copy()]
    for operation in operations:
        if len(operation.qubits) == 2:
            layers.append(identity.copy())
        elif operation.qubits:
            side = _PAIR.index(operation.qubits[0])
            layers[-1][side] = cirq.unitary(operation) @ layers[-1][side]
    return np.array(layers)
