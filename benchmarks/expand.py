"""Expanding a witness into Pauli terms, beside pauli-prop and OpenFermion.

    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python benchmarks/expand.py

Needs pauli-prop and qiskit. The witness is pair windows of 3 on the 40-qubit √SWAP chain. Each
tool starts from the same sum of singlet stabilizers, takes it through the √SWAP gates and collects
the terms. Times are CPU seconds, the best of three, and all results are checked to agree.
"""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import pauli_prop
from openfermion import QubitOperator, hermitian_conjugated
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

import genstab as gs
from genstab.algebra._pauli import tabulate
from genstab.states._projectors import elements_of

QUBITS = 40
EDGES = [(qubit, qubit + 1) for qubit in range(1, QUBITS - 1, 2)]
Word = tuple[tuple[int, str], ...]


def word(text: str) -> Word:
    return tuple((qubit, letter) for qubit, letter in enumerate(text) if letter != "I")


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    best = math.inf
    for _ in range(3):
        start = time.process_time()
        result = work()
        best = min(best, time.process_time() - start)
    return result, best


def on_pauli_prop(start: dict[str, float]) -> tuple[dict[Word, complex], float]:
    circuit = QuantumCircuit(QUBITS)
    for edge in EDGES:
        for rotate in circuit.rxx, circuit.ryy, circuit.rzz:
            rotate(math.pi / 4, *edge)
    gates = pauli_prop.circuit_to_rotation_gates(circuit)
    operator = SparsePauliOp([text[::-1] for text in start], list(start.values()))
    (result, _), seconds = timed(
        lambda: pauli_prop.propagate_through_rotation_gates(operator, gates, 400_000, 1e-12, "s")
    )
    return {word(text[::-1]): value for text, value in result.to_list()}, seconds


def sqrt_swap(first: int, second: int) -> QubitOperator:
    gate = QubitOperator((), (3 + 1j) / 4)
    for letter in "XYZ":
        gate += QubitOperator(((first, letter), (second, letter)), (1 - 1j) / 4)
    return gate


def openfermion_by_gates(start: dict[Word, float]) -> QubitOperator:
    """U·P·U† for each term, with just the gates that touch it."""
    gates = {edge: sqrt_swap(*edge) for edge in EDGES}
    inverses = {edge: hermitian_conjugated(gate) for edge, gate in gates.items()}
    total = QubitOperator()
    for letters, value in start.items():
        term, support = QubitOperator(letters, value), dict(letters).keys()
        for edge in EDGES:
            if not support.isdisjoint(edge):
                term = gates[edge] * term * inverses[edge]
                term.compress()
        total += term
    return total


def openfermion_by_images(start: dict[Word, float]) -> QubitOperator:
    """The same, tuned: each gate's image of a Pauli string is worked out once."""

    @functools.cache
    def image(edge: tuple[int, int], letters: Word) -> QubitOperator:
        result = sqrt_swap(*edge) * QubitOperator(letters) * hermitian_conjugated(sqrt_swap(*edge))
        result.compress()
        return result

    total = QubitOperator()
    for letters, value in start.items():
        term = QubitOperator([entry for entry in letters if entry[0] in (0, QUBITS - 1)], value)
        for edge in EDGES:
            if local := tuple(entry for entry in letters if entry[0] in edge):
                term *= image(edge, local)
        total += term
    return total


def main() -> None:
    state = gs.states.chain(QUBITS)
    pairs = [x * z for x, z in zip(state.projectors("XX"), state.projectors("ZZ"), strict=True)]
    elements = elements_of(gs.witnesses.first_failure(pairs, 2).claim.right)
    masks, weights = list(elements), [float(weight) for weight in elements.values()]
    table, seconds = timed(lambda: state._form.expand(masks, weights))
    ours = {word(text): value for text, value in table.strings().items()}

    start = tabulate(QUBITS, [state._form.element(mask) for mask in masks], weights).strings()
    words = {word(text): value for text, value in start.items()}
    results = {"genstab": (ours, seconds), "pauli-prop": on_pauli_prop(start)}
    for name, expand in [
        ("OpenFermion", openfermion_by_gates),
        ("OpenFermion, cached images", openfermion_by_images),
    ]:
        operator, taken = timed(functools.partial(expand, words))
        results[name] = operator.terms, taken

    print(f"{'':28}{'terms':>8}{'seconds':>9}{'time / genstab':>16}")
    for name, (terms, taken) in results.items():
        if any(abs(terms.get(key, 0) - ours.get(key, 0)) > 1e-9 for key in {*terms, *ours}):
            raise SystemExit(f"{name} and genstab disagree")
        print(f"{name:28}{len(terms):8}{taken:9.3f}{taken / seconds:16.1f}")


if __name__ == "__main__":
    main()
