"""Circuits for states that are given by their generators."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import cirq
import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._convert import default_qubits, is_qubit_operator
from genstab.algebra._dense import decompose
from genstab.algebra._numbers import as_number, recognise, unresolved
from genstab.algebra._pauli import Pauli, bits, commuting_product, dependencies, echelon
from genstab.algebra._sum import PauliSum
from genstab.algebra._table import ROUND_OFF, Array
from genstab.states._stabilizer import FLOAT_SLACK, check_hermitian, not_unitary

MAX_OPERATOR_QUBITS = 10
Recipe = tuple[list[cirq.Operation], tuple[int, ...]]
"""Operations U, and for each generator the string of Z that U takes to it."""


def _clash(first: int, second: int) -> GenstabError:
    return GenstabError(
        f"operators {first} and {second} do not commute, so no state has both; replace one"
    )


def _dependent(index: int, how: str) -> GenstabError:
    return GenstabError(f"operator {index} is not independent: {how}; replace it")


def pauli_recipe(generators: Sequence[Pauli]) -> Recipe:
    """Prepare a stabilizer state as a graph state, followed by one-qubit Clifford gates."""
    size = len(generators)
    for (i, first), (j, second) in itertools.combinations(enumerate(generators), 2):
        if not first.commutes(second):
            raise _clash(i, j)
    for subset in dependencies(p.x << size | p.z for p in generators):
        *others, index = bits(subset)
        product = f"the product of operators {others}" if others else "the identity"
        raise _dependent(index, f"up to a sign it is {product}")

    # H on the qubits without a pivot makes the X part invertible.
    swap = (1 << size) - 1 - sum(1 << x.bit_length() - 1 for x in echelon(p.x for p in generators))
    rows = [
        Pauli(
            p.x & ~swap | p.z & swap,
            p.z & ~swap | p.x & swap,
            p.sign * (-1) ** (p.x & p.z & swap).bit_count(),
        )
        for p in generators
    ]
    masks = tuple(row.x for row in rows)
    for qubit in range(size):
        pivot = next(r for r in range(qubit, size) if rows[r].x >> qubit & 1)
        rows[qubit], rows[pivot] = rows[pivot], rows[qubit]
        for r in range(size):
            if r != qubit and rows[r].x >> qubit & 1:
                rows[r] = commuting_product([rows[r], rows[qubit]])

    qubits = cirq.LineQubit.range(size)
    operations = [cirq.X(qubits[q]) for q, row in enumerate(rows) if row.sign < 0]
    operations += cirq.H.on_each(qubits)
    for q, row in enumerate(rows):
        operations += [cirq.CZ(qubits[q], qubits[other]) for other in bits(row.z) if other > q]
    operations += [cirq.S(qubits[q]) for q, row in enumerate(rows) if row.z >> q & 1]
    return [*operations, *(cirq.H(qubits[q]) for q in bits(swap))], masks


def from_zeros(operations: list[cirq.Operation], size: int) -> Recipe:
    """The recipe whose generators are U·Zᵢ·U†."""
    return operations, tuple(1 << qubit for qubit in range(size))


@attrs.frozen
class Eigenbasis(cirq.Gate):
    """A unitary that takes Z on qubit i to `operators[i]`, whose exact terms it keeps."""

    operators: tuple[PauliSum, ...]
    _matrix: Array = attrs.field(init=False, eq=False, repr=False)

    @_matrix.default
    def _diagonalised(self) -> Array:
        matrices = [operator.matrix() for operator in self.operators]
        size = len(matrices)
        for index, matrix in enumerate(matrices):
            if np.abs(matrix @ matrix - np.eye(len(matrix))).max() > FLOAT_SLACK:
                raise not_unitary(f"operator {index}")
        for (i, first), (j, second) in itertools.combinations(enumerate(matrices), 2):
            product = first @ second
            if np.abs(product - product.conj().T).max() > FLOAT_SLACK:
                raise _clash(i, j)
        # Each eigenvalue of this sum spells its eigenvector's syndrome in binary.
        counter = sum((np.eye(2**size) - m) * 2.0 ** (size - 2 - i) for i, m in enumerate(matrices))
        values, vectors = np.linalg.eigh(counter)
        wrong = np.rint(values).astype(int) ^ np.arange(2**size)
        if wrong.any():
            index = size - int(wrong.max()).bit_length()
            raise _dependent(index, "it does not halve each eigenspace of those before it")
        return vectors

    def _num_qubits_(self) -> int:
        return len(self.operators)

    def _unitary_(self) -> Array:
        return self._matrix.copy()

    def _pauli_images_(self) -> dict[str, PauliSum]:
        size = len(self.operators)
        return {Pauli(z=1 << i).text(size): image for i, image in enumerate(self.operators)}

    def __str__(self) -> str:
        return "Eigenbasis"


def _as_sum(operator: Any, size: int, qubits: Sequence[cirq.Qid] | None) -> PauliSum:
    if isinstance(operator, PauliSum):
        return operator
    if isinstance(operator, str):
        text = operator.strip().upper().replace("_", "I")
        return PauliSum({text.lstrip("+-"): -1 if text.startswith("-") else 1})
    if is_qubit_operator(operator):
        needed = PauliSum.from_openfermion(operator).num_qubits
        return PauliSum.from_openfermion(operator, max(size, needed))
    if isinstance(operator, np.ndarray) and operator.shape == (2**size, 2**size):
        weights = decompose(operator, size)[0]
        places = np.flatnonzero(np.abs(weights) > ROUND_OFF).tolist()
        terms = {Pauli().with_pattern(range(size), p): complex(weights[p]) for p in places}
        return PauliSum._of(size, {p: recognise(as_number(c)) for p, c in terms.items()})
    if isinstance(operator, cirq.PauliSum | cirq.PauliString | cirq.DensePauliString):
        return PauliSum.from_cirq(operator, qubits)
    raise GenstabError(
        f"cannot read a {type(operator).__name__} as an operator on {size} qubits; give a Pauli "
        f"string, a Cirq or OpenFermion Pauli sum, or a {2**size} × {2**size} matrix"
    )


def operator_recipe(operators: Sequence[Any]) -> tuple[Recipe, Sequence[cirq.Qid] | None]:
    """Check the operators against the definition of generators. Also returns their Cirq qubits."""
    size = len(operators)
    if isinstance(operators, str) or not size:
        raise GenstabError("give a list of operators, one for each qubit")
    placed = [op for op in operators if isinstance(op, cirq.PauliSum | cirq.PauliString)]
    qubits = default_qubits(list({q for op in placed for q in op.qubits})) if placed else None
    if qubits and qubits == cirq.LineQubit.range(len(qubits)):
        qubits = cirq.LineQubit.range(max(size, len(qubits)))
    sums = [_as_sum(operator, size, qubits) for operator in operators]
    paulis = []
    for index, operator in enumerate(sums):
        if operator.num_qubits != size:
            raise GenstabError(
                f"operator {index} is on {operator.num_qubits} qubits, but there are {size} "
                "operators; a state on n qubits needs exactly n"
            )
        if names := operator._parameter_names_():
            raise unresolved(names)
        check_hermitian(operator, f"operator {index}")
        if len(operator) == 1:
            [(pauli, value)] = operator._terms.items()
            if abs(abs(sign := complex(value).real) - 1) > FLOAT_SLACK:
                raise not_unitary(f"operator {index}")
            paulis.append(Pauli(pauli.x, pauli.z, round(sign)))
    if len(paulis) == size:
        return pauli_recipe(paulis), qubits
    if size > MAX_OPERATOR_QUBITS:
        raise LimitError(
            f"{size} operators that are not all Pauli strings are past the limit of "
            f"{MAX_OPERATOR_QUBITS}; give the circuit that makes the state instead"
        )
    gate = Eigenbasis(tuple(PauliSum._of(size, s._terms) for s in sums))
    return from_zeros([gate.on(*cirq.LineQubit.range(size))], size), qubits
