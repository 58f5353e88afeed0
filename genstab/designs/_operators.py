"""Operators as users write them, as observables."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction

import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._convert import is_qubit_operator
from genstab.algebra._numbers import as_coefficient, as_number
from genstab.algebra._sum import PauliSum
from genstab.algebra._table import LETTERS, PauliTable
from genstab.verdict.criteria._observable import Observable

_EXAMPLE = '{"III": 2, "XXX": -1}'
_STRAY_IMAGINARY = 1e-12
"""Fermion transforms leave imaginary parts below this share of the largest coefficient."""
LARGEST_COEFFICIENT = 1e100


def operator_from_json(data: object) -> dict[str, object]:
    """The terms of {"XYY": coefficient, …}, or of the output of `design --terms` that holds one."""
    if isinstance(data, Mapping) and isinstance(data.get("witness_terms"), Mapping):
        data = data["witness_terms"]
    elif isinstance(data, Mapping) and isinstance(data.get("terms"), Mapping):
        raise GenstabError(
            '"terms" is a bound B on the fidelity, and no witness; give α − B, or use the plan'
        )
    if not isinstance(data, Mapping) or not data:
        raise GenstabError(f"the operator must give a number for each Pauli string, as {_EXAMPLE}")
    terms: dict[str, object] = {}
    for key, value in data.items():
        text = "".join(str(key).split()).upper()
        if not text or set(text) - set(LETTERS):
            raise GenstabError(
                f"{key!r:.60} is no Pauli string; give I, X, Y or Z for each qubit, as {_EXAMPLE}"
            )
        if len(text) != len(first := next(iter(terms), text)):
            raise GenstabError(f"{key!r:.60} and {first!r:.60} differ in length; pad with I")
        if text in terms:
            raise GenstabError(f"the string {text!r:.60} comes twice; add its coefficients")
        terms[text] = _number(text, value)
    return terms


def _number(string: str, value: object) -> object:
    if isinstance(value, str):
        with contextlib.suppress(ValueError, ZeroDivisionError):
            text = value.replace("−", "-").replace(" ", "") if "/" in value else value
            return Fraction(text) if "/" in text else float(text.replace("−", "-"))
    elif not isinstance(value, bool | list | dict | None):
        return value
    raise GenstabError(
        f'the coefficient of {string:.60} is {value!r:.40}; give a number, or a fraction as "2/3"'
    )


def _as_sum(operator: object, size: int, labels: Sequence[Hashable]) -> PauliSum:
    if isinstance(operator, PauliSum):
        return operator
    if isinstance(operator, cirq.DensePauliString):
        return PauliSum.from_cirq(operator)
    if isinstance(operator, cirq.PauliSum | cirq.PauliString):
        used, own = set(operator.qubits), [q for q in labels if isinstance(q, cirq.Qid)]
        for qubits in (own, cirq.LineQubit.range(size), [] if own else sorted(used)):
            if len(qubits) == size and used <= set(qubits):
                return PauliSum.from_cirq(operator, qubits)
        raise GenstabError(
            f"cannot tell which of the {size} qubits the operator's {sorted(used)!s:.80} are; "
            "give PauliSum.from_cirq(operator, qubits), with all qubits in order"
        )
    if is_qubit_operator(operator):
        return PauliSum.from_openfermion(operator, size)
    raise GenstabError(
        f"a {type(operator).__name__} is no sum of Pauli strings; give a dict such as {_EXAMPLE}, "
        "a PauliSum of genstab or Cirq, or an openfermion.QubitOperator"
    )


def observable_of(operator: object, num_qubits: int, labels: Sequence[Hashable] = ()) -> Observable:
    """A Hermitian dict, `PauliSum`, Cirq or OpenFermion operator, in the laboratory's letters.

    Cirq qubits are looked for among `labels`, which are a state's, and then among line qubits.
    """
    if isinstance(operator, Mapping):  # Exact sums would take a minute over 200,000 terms.
        given = operator_from_json(operator)
        size = len(next(iter(given)))
    else:
        total = _as_sum(operator, num_qubits, labels)
        given, size = total.terms, total.num_qubits
    if size != num_qubits:
        raise GenstabError(
            f"the operator is on {size} qubits, not {num_qubits}; "
            "give one letter for each qubit, with I where it does not act"
        )
    terms = dict(sorted(({"I" * num_qubits: 0} | given).items()))
    values = np.array([as_number(as_coefficient(value)) for value in terms.values()])
    if not (largest := np.abs(values).max()) < LARGEST_COEFFICIENT:
        raise GenstabError(
            f"a coefficient is past {LARGEST_COEFFICIENT:.0e}; scale the operator down"
        )
    if abs(values[worst := np.abs(values.imag).argmax()].imag) > _STRAY_IMAGINARY * largest:
        raise GenstabError(
            f"the coefficient of {list(terms)[worst]:.60} is {values[worst]:.6g}, "
            "so the operator is not Hermitian; give real coefficients"
        )
    text = np.frombuffer("".join(terms).encode(), dtype=np.uint8).reshape(len(terms), -1)
    letters = np.searchsorted(list(LETTERS.encode()), text).astype(np.uint8)
    table = PauliTable.from_dense(letters, values.real)
    return Observable(float(values[0].real), table.take(1 + np.flatnonzero(values.real[1:])))
