"""Pauli terms to and from Cirq, OpenFermion and text.

Both libraries lose digits or small terms when they add, so terms are set and read, never summed.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import sympy

from genstab._errors import GenstabError
from genstab.algebra._numbers import (
    Coefficient,
    as_coefficient,
    as_number,
    is_exact,
    is_symbolic,
    recognise,
)
from genstab.algebra._pauli import Pauli
from genstab.algebra._table import LETTERS

_GATES = (cirq.I, cirq.X, cirq.Y, cirq.Z)
_Listed = list[tuple[Pauli, Coefficient]]


def _outgoing(value: Coefficient, exact: bool) -> Coefficient:
    return value if exact or is_symbolic(value) else as_number(value)


def _incoming(value: Any) -> Coefficient:
    """Undo `_outgoing` where the float is, to the last bit, an exact value of the usual kind."""
    value = as_coefficient(value)
    return value if is_exact(value) else recognise(value)


def to_cirq(
    size: int, terms: Mapping[Pauli, Coefficient], qubits: Sequence[cirq.Qid] | None, exact: bool
) -> cirq.PauliSum:
    qubits = cirq.LineQubit.range(size) if qubits is None else qubits
    if len(set(qubits)) != size:
        raise GenstabError(f"the operator is on {size} qubits; give {size} different Cirq qubits")
    linear: dict[Any, Any] = {
        frozenset((qubits[q], _GATES[letter]) for q, letter in pauli.letters()): _outgoing(c, exact)
        for pauli, c in terms.items()
    }
    return cirq.PauliSum(cirq.LinearDict(linear))


def from_cirq(operator: Any, qubits: Sequence[cirq.Qid] | None) -> tuple[int, _Listed]:
    if isinstance(operator, cirq.DensePauliString):
        qubits = cirq.LineQubit.range(len(operator))
        operator = operator.on(*qubits)
    if isinstance(operator, cirq.PauliString):
        terms = [(tuple(operator.items()), operator.coefficient)]
    elif isinstance(operator, cirq.PauliSum):
        # Iterating over the sum would pass each coefficient through `complex`.
        terms = [(tuple(key), value) for key, value in operator._linear_dict.items()]
    else:
        raise GenstabError(f"expected a cirq.PauliSum or PauliString, not {type(operator)}")
    used = sorted({qubit for key, _ in terms for qubit, _ in key})
    qubits = default_qubits(used) if qubits is None else qubits
    index = {qubit: place for place, qubit in enumerate(qubits)}
    if missing := [qubit for qubit in used if qubit not in index]:
        raise GenstabError(f"the operator acts on {missing[0]}; add it to `qubits`")
    return len(qubits), [
        (Pauli.of((index[q], _GATES.index(gate)) for q, gate in key), _incoming(value))
        for key, value in terms
    ]


def default_qubits(used: Sequence[cirq.Qid]) -> Sequence[cirq.Qid]:
    """Line qubits keep their numbers; any other qubits go in sorted order."""
    numbers = [q.x for q in used if isinstance(q, cirq.LineQubit) and q.x >= 0]
    if len(numbers) == len(used):
        return cirq.LineQubit.range(max(numbers, default=0) + 1)
    return sorted(used)


def to_openfermion(terms: Mapping[Pauli, Coefficient], exact: bool) -> Any:
    import openfermion

    operator = openfermion.QubitOperator()
    operator.terms = {
        tuple((q, LETTERS[letter]) for q, letter in pauli.letters()): _outgoing(value, exact)
        for pauli, value in terms.items()
    }
    return operator


def is_qubit_operator(value: Any) -> bool:
    """Told by name, since importing OpenFermion to ask takes seconds."""
    return any(kind.__name__ == "QubitOperator" for kind in type(value).__mro__)


def from_openfermion(operator: Any, size: int | None) -> tuple[int, _Listed]:
    if not is_qubit_operator(operator):
        raise GenstabError(
            f"expected an openfermion.QubitOperator, not {type(operator).__name__}; "
            "map fermions to qubits first, with openfermion.jordan_wigner for one"
        )
    needed = 1 + max((q for key in operator.terms for q, _ in key), default=0)
    if size is not None and size < needed:
        raise GenstabError(f"the operator acts on qubit {needed - 1}; use {needed} qubits or more")
    return size or needed, [
        (Pauli.of((q, LETTERS.index(letter)) for q, letter in key), _incoming(value))
        for key, value in operator.terms.items()
    ]


def source(value: Coefficient) -> str:
    """Python that evaluates to the coefficient, given `from sympy import *`."""
    return str(value) if not is_exact(value) or value.is_Integer else sympy.srepr(value)


def linear_text(terms: Sequence[tuple[str, Coefficient]], latex: bool) -> str:
    """c₁ name₁ + c₂ name₂ + …, where an empty name stands for a bare number."""
    parts = []
    for name, value in terms:
        if is_exact(value):
            negative, compound = value.could_extract_minus_sign(), value.is_Add
            value = -value if negative else value
            number = sympy.latex(value) if latex else str(value)
        else:
            negative, compound = not value.imag and value.real < 0, bool(value.imag)
            number = f"{-value if negative else value:.6g}"
        if compound:
            number = rf"\left({number}\right)" if latex else f"({number})"
        body = name if number == "1" and name else f"{number} {name}".strip()
        parts.append(f"{'-' if negative else '+'} {body}")
    text = " ".join(parts) or "+ 0"
    return text[2:] if text[0] == "+" else f"-{text[2:]}"


def written(
    size: int, terms: Mapping[Pauli, Coefficient], latex: bool, most: int | None = None
) -> str:
    """The sum for a reader: whole strings on a few qubits, indexed letters otherwise."""

    def name(pauli: Pauli) -> str:
        if size <= 6 and not latex:
            return pauli.text(size)
        form = "{}_{{{}}}" if latex else "{}{}"
        return " ".join(form.format(LETTERS[code], q) for q, code in pauli.letters()) or "I"

    ordered = sorted(terms, key=lambda pauli: pauli.text(size))
    text = linear_text([(name(pauli), terms[pauli]) for pauli in ordered[:most]], latex)
    if most is None or len(terms) <= most:
        return text
    count = f"({len(terms):,} terms)"
    return rf"{text} + \cdots \text{{ {count}}}" if latex else f"{text} + … {count}"
