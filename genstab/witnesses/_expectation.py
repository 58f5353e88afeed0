"""The mean of an expression on the noisy target, from light cones."""

from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from genstab.algebra._numbers import is_symbolic, recognise
from genstab.algebra._pauli import mask_of
from genstab.algebra._table import ROUND_OFF, PauliTable
from genstab.criteria._polynomial import cheapest_observable
from genstab.states._form import form_of
from genstab.states._noise import Noise, effect_of
from genstab.states._projectors import Expression, as_weight, monomial
from genstab.witnesses._syndromes import probability


def expectation(expression: Expression, noise: Noise) -> Any:
    """tr(ρ·expression): a float for a float probability, and otherwise as exact as it can be."""
    effect = effect_of(noise)
    exact = any(isinstance(number, sympy.Basic) for number in (effect.white, effect.contrast))
    local = any(part.kind != "white" for part in noise.parts)
    value = _shrunk(expression, effect.contrast) if local else expression.value()
    if all(part.kind != "white" for part in noise.parts):
        return value
    weight = as_weight(effect.white)
    value = as_weight((1 - weight) * as_weight(value) + weight * expression.mean())
    rounded = isinstance(effect.white, float) or (local and not exact)
    return float(value) if rounded and isinstance(value, Fraction) else value


def _shrunk(expression: Expression, contrast: Any) -> Any:
    """The mean under local noise, which shrinks each Pauli term by one factor for each letter."""
    form, exact = form_of(expression.state), isinstance(contrast, sympy.Basic)
    terms = cheapest_observable(expression)
    plain = terms.table.take(np.flatnonzero(terms.filter_of < 0))
    by_weight: dict[int, float] = defaultdict(float, {0: terms.constant})
    by_weight[form.num_qubits] += sum(abs(coefficient) for coefficient, _ in terms.rotated)
    if exact:
        for weight in np.unique(plain.weights).tolist():
            by_weight[weight] += form.mean(plain.take(np.flatnonzero(plain.weights == weight)))
    else:
        by_weight[0] += form.mean(plain.scaled(float(contrast) ** plain.weights))
    read = (lambda number: recognise(number, ROUND_OFF)) if exact else float
    total = sum(read(mean) * contrast**weight for weight, mean in by_weight.items())
    for row in np.flatnonzero(terms.filter_of >= 0):
        term = terms.table.take(np.array([row]))
        checks = terms.filters[terms.filter_of[row]]
        total += read(form.mean(term)) * _survival(term, checks, form, (1 - contrast) / 2)
    return sympy.expand(total) if is_symbolic(total) else total


def _survival(term: PauliTable, checks: PauliTable, form: Any, flip: Any) -> Any:
    """The mean of (the term's change of sign)·(the filter), when each outcome may be flipped."""
    # A check is a stabilizer up to its sign, which tells whether it passes without flips.
    conditions = [
        mask_of(check.qubits.tolist()) << 1 | (form.mean(check) < 0)
        for check in (checks.take(np.array([row])) for row in range(len(checks)))
    ]
    changes = [monomial([*conditions, mask_of(term.qubits.tolist()) << 1 | odd]) for odd in (0, 1)]
    kept, turned = (0 if key is None else probability(key, flip) for key in changes)
    return kept - turned
