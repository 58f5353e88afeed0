"""The state of some of a circuit's qubits, when the others end unentangled with them.

This only chooses the target. A verdict is about the qubits that were measured, whatever it is.
"""

import warnings
from collections.abc import Hashable, Sequence

import attrs
import cirq
import networkx as nx
import numpy as np

from genstab._errors import GenstabWarning
from genstab.algebra._pauli import Pauli, commuting_product
from genstab.gates._exact import indices
from genstab.states._amplitudes import MAX_GENERIC_QUBITS, vector_recipe
from genstab.states._form import Form, form_of
from genstab.states._origin import Kept
from genstab.states._routing import PRODUCT_SLACK, unrouted
from genstab.states._state import State, flagged_of, is_dynamic, kept_of, operations_of, state_of
from genstab.states._synthesis import Recipe, from_zeros, pauli_recipe

MAX_SIMULATED_QUBITS = 20
_MAX_SIMULATED_WORK = 2**29
_MAX_LISTED = 40


def part_of(whole: State, measured: Sequence[int]) -> State:
    """The state of these qubits in this order; or the whole, with a warning, if they have none."""
    operations, others = _joined_to(measured, operations_of(whole))
    # Gates that act as routing on every input go first, since that keeps the generators.
    for fresh in (False, True):
        if others:
            operations, others = _joined_to(measured, unrouted(operations, whole.num_qubits, fresh))
    found = factor_on(measured, operations)
    if not isinstance(found, tuple):
        how = "stays entangled" if found else "could not be shown to end unentangled"
        warnings.warn(
            f"{whole.name}: what is not measured {how} "
            f"({listed([whole.labels[qubit] for qubit in found or others])}), so the state is that "
            f"of all {whole.num_qubits} qubits in their own order; measure or disentangle it",
            GenstabWarning,
            stacklevel=2,
        )
        return whole
    positions, register = kept_of(whole) or (range(whole.num_qubits), whole.num_qubits)
    return attrs.evolve(
        state_of(found, None if others else "Z" * len(measured)),
        labels=[whole.labels[qubit] for qubit in measured],
        name=whole.name,
        kept=Kept(tuple(positions[qubit] for qubit in measured), register),
    )


def factor_on(wanted: Sequence[int], operations: Sequence[cirq.Operation]) -> Recipe | list[int]:
    """The state of these qubits; or the other wires that are entangled, as far as is known."""
    operations, others = _joined_to(wanted, operations)
    recipe = reordered(operations, [*wanted, *others])
    found = _factor(state_of(recipe), len(wanted)) if others else recipe
    return found if isinstance(found, tuple) else [others[index - len(wanted)] for index in found]


def reordered(operations: Sequence[cirq.Operation], order: Sequence[int]) -> Recipe:
    """The circuit with these qubits numbered from 0."""
    place = {qubit: cirq.LineQubit(index) for index, qubit in enumerate(order)}
    moved = [op.with_qubits(*(place[qubit] for qubit in indices(op))) for op in operations]
    return from_zeros(moved, len(place))


def can_simulate(form: Form) -> bool:
    size = form.num_qubits
    return size <= MAX_SIMULATED_QUBITS and len(form.circuit_blocks) << size <= _MAX_SIMULATED_WORK


def is_clifford_past(form: Form, size: int) -> bool:
    """Whether the gates that are not Clifford come last, and on the first `size` qubits alone."""
    return all(max(block.qubits) < size for block in form.blocks)


def finished_recipe(generators: Sequence[Pauli], form: Form, size: int) -> Recipe:
    """A stabilizer state of the first qubits, and then what else the circuit does to those."""
    operations, masks = pauli_recipe(generators, size)
    for block in form.blocks:
        operations.append(cirq.MatrixGate(block.unitary).on(*map(cirq.LineQubit, block.qubits)))
    for qubit, frame in enumerate(form.frames[:size]):
        if (frame != np.eye(2)).any():
            operations.append(cirq.MatrixGate(frame).on(cirq.LineQubit(qubit)))
    return operations, masks


def kept_note(state: State) -> str | None:
    """Which of its circuit's qubits the state is on, if it is not simply all of them."""
    if flagged := flagged_of(state):
        rules = [f"{flagged.whole.labels[flag]} = {bit}" for flag, bit in flagged.checks.items()]
        return (
            f"The state is that of {state.num_qubits} qubits when the flags show {listed(rules)}, "
            f"which without noise is {100 * flagged.probability:.3g} % of the shots."
        )
    if is_dynamic(state):
        return f"Every branch of the circuit ends in one state, on {listed(state.labels)}."
    if (kept := kept_of(state)) is None:
        return None
    among = "the device's" if kept.register is None else f"the circuit's {kept.register}"
    return f"The state is on {state.num_qubits} of {among} qubits: {listed(state.labels)}."


def listed(labels: Sequence[Hashable]) -> str:
    more = f" and {len(labels) - _MAX_LISTED} more" if len(labels) > _MAX_LISTED else ""
    return ", ".join(map(str, labels[:_MAX_LISTED])) + more


def _joined_to(
    measured: Sequence[int], operations: Sequence[cirq.Operation]
) -> tuple[list[cirq.Operation], list[int]]:
    """The gates that are connected to a measured qubit, and the other qubits that they act on."""
    graph = nx.star_graph(["measured", *measured])
    for operation in operations:
        nx.add_path(graph, indices(operation))
    joined = nx.node_connected_component(graph, "measured")
    kept = [operation for operation in operations if indices(operation)[0] in joined]
    return kept, sorted(joined - {"measured", *measured})


def _factor(state: State, size: int) -> Recipe | list[int]:
    """The state of the first qubits; or the others that are entangled, as far as is known."""
    if cirq.is_parameterized(state):
        return []
    form, total = form_of(state), state.num_qubits
    if is_clifford_past(form, size):
        return _stabilizer_factor(form, size)
    if not can_simulate(form):
        return []
    matrix = state.vector().reshape(2**size, -1)
    column = matrix[:, np.linalg.norm(matrix, axis=0).argmax()]
    column = column / np.linalg.norm(column)
    if np.linalg.norm(matrix - np.outer(column, column.conj() @ matrix)) <= PRODUCT_SLACK:
        return vector_recipe(column) if size <= MAX_GENERIC_QUBITS else []
    sides = {
        q: matrix.reshape(2**q, 2, -1).swapaxes(0, 1).reshape(2, -1) for q in range(size, total)
    }
    return [q for q, m in sides.items() if np.linalg.eigvalsh(m @ m.conj().T)[0] > PRODUCT_SLACK**2]


def _stabilizer_factor(form: Form, size: int) -> Recipe | list[int]:
    others, rows = range(size, form.num_qubits), list(form.start)
    for qubit in others:
        for part in (0, 1):
            if acting := [row for row in rows if row[part] >> qubit & 1]:
                # The lightest pivot keeps the generators that remain local.
                pivot = min(acting, key=lambda row: row.support.bit_count())
                rows.remove(pivot)
                rows = [commuting_product([r, pivot]) if r[part] >> qubit & 1 else r for r in rows]
    if len(rows) < size:
        return [qubit for qubit in others if _is_mixed(form.start, qubit)]
    return finished_recipe(rows, form, size)


def _is_mixed(generators: Sequence[Pauli], qubit: int) -> bool:
    return len({generator.letter(qubit) for generator in generators} - {0}) > 1
