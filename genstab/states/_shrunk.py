"""The mean of an expression under local noise, as a formula in the gates' symbols."""

from collections import defaultdict
from typing import Any

import cirq
import sympy

from genstab._errors import LimitError
from genstab.algebra._numbers import Coefficient, as_coefficient, unresolved
from genstab.algebra._pauli import Pauli
from genstab.algebra._sum import PauliSum, sum_of, terms_of
from genstab.gates._exact import ExactCircuit
from genstab.states._projectors import Expression, elements_of, products_of, projector

MAX_WORK = 150_000
"""The most pairs of terms to work on in sympy, which is some seconds' worth."""


def _expanded(expression: Expression) -> list[tuple[Coefficient, PauliSum]]:
    """Each stabilizer in the expression, with its weight. Pulling k terms back makes up to k²."""
    too_long = LimitError(
        "the mean under local noise is too long a formula; call cirq.resolve_parameters first, "
        "or use white noise"
    )
    if sum(1 << len(key) for key in products_of(expression)) > MAX_WORK // 16:
        raise too_long
    found, work = [], 0
    for mask, weight in elements_of(expression).items():
        stabilizer = (2 * projector(expression.state, mask) - 1).operator()
        found.append((weight, stabilizer))
        if (work := work + len(stabilizer) ** 2) > MAX_WORK:
            raise too_long
    return found


def shrunk_mean(expression: Expression, contrast: Any) -> Any:
    """⟨ψ|expression|ψ⟩, after each Pauli term has shrunk by `contrast` for each of its letters.

    Each stabilizer is expanded, and its terms are pulled back through the gates to |0…0⟩.
    """
    state = expression.state
    undone = cirq.inverse(list(state._preparation.operations), None)
    if undone is None:
        raise unresolved(cirq.parameter_names(expression))
    backward = ExactCircuit(list(cirq.flatten_to_ops(undone)))
    means: dict[int, list[Coefficient]] = defaultdict(list)
    for weight, stabilizer in _expanded(expression):
        by_size: dict[int, dict[Pauli, Coefficient]] = defaultdict(dict)
        for pauli, value in terms_of(stabilizer).items():
            by_size[pauli.support.bit_count()][pauli] = value
        for size, terms in by_size.items():
            start = terms_of(backward.conjugate(sum_of(state.num_qubits, terms)))
            means[size] += [sympy.S(weight) * c for pauli, c in start.items() if not pauli.x]
    return sum(as_coefficient(sympy.Add(*parts)) * contrast**size for size, parts in means.items())
