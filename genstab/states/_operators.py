"""Stabilizers as other libraries write them, as Pauli sums on one set of qubits."""

from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._convert import default_qubits, is_qubit_operator
from genstab.algebra._dense import decompose
from genstab.algebra._libraries import is_from
from genstab.algebra._numbers import as_number, recognise
from genstab.algebra._pauli import Pauli
from genstab.algebra._sum import PauliSum, sum_of, terms_of
from genstab.algebra._table import ROUND_OFF


def read_operators(operators: Any) -> tuple[list[PauliSum], Sequence[cirq.Qid] | None]:
    """The operators, all on the same number of qubits, and their Cirq qubits if they have any."""
    listed = _listed(operators)
    placed = [op for op in listed if isinstance(op, cirq.PauliSum | cirq.PauliString)]
    qubits = default_qubits(list({q for op in placed for q in op.qubits})) if placed else None
    sums = [_as_sum(operator, qubits) for operator in listed]
    size = max(operator.num_qubits for operator in sums)
    on_line = qubits == cirq.LineQubit.range(len(qubits or ()))
    for index, (given, operator) in enumerate(zip(listed, sums, strict=True)):
        # These number their qubits, and leave unsaid how many there are.
        numbered = is_qubit_operator(given) or is_from(given, "stim", "PauliString")
        if numbered or (on_line and isinstance(given, cirq.PauliSum | cirq.PauliString)):
            sums[index] = sum_of(size, terms_of(operator))
        elif operator.num_qubits != size:
            raise GenstabError(
                f"operator {index} is on {operator.num_qubits} qubits, but another is on {size}; "
                "write each on all of the qubits"
            )
    return sums, cirq.LineQubit.range(size) if on_line else qubits


def _listed(operators: Any) -> list[Any]:
    """A tableau stands for the images of Z, which stabilize what it makes from |0…0⟩."""
    if is_from(operators, "qiskit", "StabilizerState"):
        operators = operators.clifford
    if is_from(operators, "qiskit", "Clifford"):
        operators = [text[0] + text[:0:-1] for text in operators.to_labels(mode="S")]
    elif is_from(operators, "stim", "Tableau"):
        operators = map(operators.z_output, range(len(operators)))
    elif is_from(operators, "stim", "TableauSimulator"):
        operators = operators.canonical_stabilizers()
    elif isinstance(operators, cirq.CliffordTableau):
        operators = operators.stabilizers()
    elif is_from(operators, "qiskit", "PauliList", "SparsePauliOp"):
        operators = [operators[index] for index in range(len(operators))]
    single = isinstance(operators, str) or is_from(operators, "stim", "PauliString")
    if single or not isinstance(operators, Iterable) or not (listed := list(operators)):
        raise GenstabError("give a list of operators, one for each qubit, or a tableau")
    return listed


def _as_sum(operator: Any, qubits: Sequence[cirq.Qid] | None) -> PauliSum:
    if isinstance(operator, PauliSum):
        return operator
    if isinstance(operator, str):
        text = operator.strip().upper().replace("_", "I")
        return PauliSum({text.lstrip("+-"): -1 if text.startswith("-") else 1})
    if is_qubit_operator(operator):
        return PauliSum.from_openfermion(operator)
    if isinstance(operator, cirq.PauliSum | cirq.PauliString | cirq.DensePauliString):
        return PauliSum.from_cirq(operator, qubits)
    if is_from(operator, "stim", "PauliString"):
        text = str(operator).lstrip("+-i").replace("_", "I")
        return PauliSum({text or "I": recognise(as_number(operator.sign))})
    if is_from(operator, "qiskit", "Pauli"):
        sign = recognise(as_number((-1j) ** int(operator.phase)))
        return PauliSum({operator.to_label().lstrip("-i")[::-1]: sign})
    if is_from(operator, "qiskit", "SparsePauliOp"):
        terms = operator.simplify(atol=0, rtol=0).to_list()
        return PauliSum({text[::-1]: recognise(as_number(complex(c))) for text, c in terms})
    size = (
        len(operator).bit_length() - 1 if isinstance(operator, np.ndarray) and operator.ndim else 0
    )
    if size > 0 and operator.shape == (2**size, 2**size):
        weights = decompose(operator, size)[0]
        places = np.flatnonzero(np.abs(weights) > ROUND_OFF).tolist()
        found = {Pauli().with_pattern(range(size), p): complex(weights[p]) for p in places}
        return sum_of(size, {p: recognise(as_number(c)) for p, c in found.items()})
    raise GenstabError(
        f"cannot read a {type(operator).__name__} as an operator on qubits; give a Pauli string, "
        "a Pauli sum of Cirq, OpenFermion or Qiskit, or a 2ⁿ × 2ⁿ matrix"
    )
