"""The mean of an expression under local noise, as a formula in the gates' symbols."""

from collections import defaultdict
from typing import Any

import cirq
import sympy

from genstab.algebra._numbers import Coefficient, as_coefficient, unresolved
from genstab.algebra._pauli import Pauli
from genstab.algebra._sum import sum_of, terms_of
from genstab.gates._exact import ExactCircuit
from genstab.states._projectors import Expression, elements_of, projector

MAX_ELEMENTS = 4096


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
    for mask, weight in elements_of(expression, MAX_ELEMENTS).items():
        by_size: dict[int, dict[Pauli, Coefficient]] = defaultdict(dict)
        for pauli, value in terms_of((2 * projector(state, mask) - 1).operator()).items():
            by_size[pauli.support.bit_count()][pauli] = value
        for size, terms in by_size.items():
            start = terms_of(backward.conjugate(sum_of(state.num_qubits, terms)))
            means[size] += [sympy.S(weight) * c for pauli, c in start.items() if not pauli.x]
    return sum(as_coefficient(sympy.Add(*parts)) * contrast**size for size, parts in means.items())
