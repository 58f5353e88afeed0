"""Circuits for states that are given by their generators."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import cirq
import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._numbers import unresolved
from genstab.algebra._pauli import Pauli, bits, commuting_product, dependencies, echelon, mask_of
from genstab.algebra._sum import PauliSum, sum_of, terms_of
from genstab.algebra._table import Array
from genstab.states._operators import read_operators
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


def _independent(strings: Sequence[Pauli], size: int) -> list[Pauli]:
    """The strings without those that the ones before them imply, if they fix one state."""
    for (i, first), (j, second) in itertools.combinations(enumerate(strings), 2):
        if not first.commutes(second):
            raise _clash(i, j)
    implied: dict[int, str] = {}
    for subset in dependencies(p.x << size | p.z for p in strings):
        *others, index = bits(subset)
        listed = f"{others}" if len(others) <= 12 else f"[{others[0]}, …, {others[-1]}]"
        implied[index] = f"the product of operators {listed}" if others else "the identity"
        if commuting_product(strings[i] for i in bits(subset)).sign < 0:
            raise _dependent(index, f"it is minus {implied[index]}, so no state has them all")
    needed = [pauli for index, pauli in enumerate(strings) if index not in implied]
    if len(needed) < size:
        why = [f" (operator {i} is not independent: it is {how})" for i, how in implied.items()]
        raise GenstabError(
            f"a state on n qubits needs exactly n independent operators, and here are "
            f"{len(needed)} for {size}{''.join(why[:1])}; add {size - len(needed)} more, such as "
            f"{_further(needed, size)}"
        )
    return needed


def _further(strings: Sequence[Pauli], size: int) -> str:
    """A string that commutes with these and is no product of them: a code's logical operator."""
    rows = [p.x << size | p.z for p in strings]
    swapped = [p.z << size | p.x for p in strings]
    columns = (mask_of(i for i, r in enumerate(swapped) if r >> k & 1) for k in range(2 * size))
    found = next(v for v in dependencies(columns) if not dependencies([*rows, v]))
    pauli = Pauli(found >> size, found % (1 << size))
    return (
        pauli.text(size) if size <= 60 else " ".join(f"{'IXYZ'[k]}{q}" for q, k in pauli.letters())
    )


def pauli_recipe(generators: Sequence[Pauli], size: int | None = None) -> Recipe:
    """Prepare a stabilizer state as a graph state, followed by one-qubit Clifford gates."""
    size = len(generators) if size is None else size
    generators = _independent(generators, size)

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


def operator_recipe(operators: Any) -> tuple[Recipe, Sequence[cirq.Qid] | None]:
    """Check the operators against the definition of generators. Also returns their Cirq qubits."""
    sums, qubits = read_operators(operators)
    size, paulis = sums[0].num_qubits, []
    for index, operator in enumerate(sums):
        if names := operator._parameter_names_():
            raise unresolved(names)
        check_hermitian(operator, f"operator {index}")
        if len(operator) == 1:
            [(pauli, value)] = terms_of(operator).items()
            if abs(abs(sign := complex(value).real) - 1) > FLOAT_SLACK:
                raise not_unitary(f"operator {index}")
            paulis.append(Pauli(pauli.x, pauli.z, round(sign)))
    if len(paulis) == len(sums):
        return pauli_recipe(paulis, size), qubits
    if size > MAX_OPERATOR_QUBITS:
        raise LimitError(
            f"{size} operators that are not all Pauli strings are past the limit of "
            f"{MAX_OPERATOR_QUBITS}; give the circuit that makes the state instead"
        )
    if len(sums) > size:
        sums = _without_implied(sums)
    if len(sums) != size:
        raise GenstabError(
            f"{len(sums)} operators are not implied by those before them, and a state on n "
            f"qubits needs exactly n; give {size} that each halve the space"
        )
    gate = Eigenbasis(tuple(sum_of(size, terms_of(s)) for s in sums))
    return from_zeros([gate.on(*cirq.LineQubit.range(size))], size), qubits


def _without_implied(operators: Sequence[PauliSum]) -> list[PauliSum]:
    """Those that do not already fix every state that the ones before them fix."""
    space, needed = np.eye(2 ** operators[0].num_qubits), []
    for index, operator in enumerate(operators):
        image = operator.matrix() @ space
        if np.abs(image - space).max() <= FLOAT_SLACK:
            continue
        values, vectors = np.linalg.eigh(space.conj().T @ image)
        if not (fixed := np.abs(values - 1) <= FLOAT_SLACK).any():
            raise GenstabError(
                f"operator {index} contradicts those before it, so no state has all; replace it"
            )
        space = space @ vectors[:, fixed]
        needed.append(operator)
    return needed
