"""The mean of an expression on the noisy target: exact from light cones, or as a forecast."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import TypeAlias

import numpy as np
import sympy

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab.algebra._numbers import is_symbolic, recognise
from genstab.algebra._pauli import mask_of
from genstab.algebra._table import ROUND_OFF
from genstab.gates._numeric import MAX_TERMS
from genstab.states._form import Form, form_of
from genstab.states._noise import Noise, effect_of
from genstab.states._projectors import Expression, Weight, as_weight
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.criteria._polynomial import cheapest_observable
from genstab.witnesses._flips import FlippedChecks
from genstab.witnesses._simulated import simulated_mean

_EXACT_WORK = 10.0
"""Seconds of estimated work for an exact mean."""
_FORECAST_WORK = 0.1
_FORECAST_TERMS = 30_000
"""A forecast is exact within this many terms and `_FORECAST_WORK`, and else simulated."""
_MOST_ENTRIES = 1 << 27
"""The most numbers held while summing over the flips of a filter."""

Number: TypeAlias = float | sympy.Expr


def expectation(expression: Expression, noise: Noise) -> float | Weight:
    """tr(ρ·expression): a float for a float probability, and otherwise as exact as it can be.

    Raises:
        LimitError: If that would take more than some seconds.
    """
    effect = effect_of(noise)
    exact = any(isinstance(number, sympy.Basic) for number in (effect.white, effect.contrast))
    value = expression.value()
    if local := any(part.kind != "white" for part in noise.parts):
        try:
            value = _shrunk(expression, effect.contrast, MAX_TERMS, Budget(_EXACT_WORK))
        except LimitError:
            raise LimitError(
                f"the exact mean under {noise} is too much work for this witness; allow it fewer "
                "settings, or take the forecast that `plan(witness, noise=...)` prints"
            ) from None
    if all(part.kind != "white" for part in noise.parts):
        return value
    weight = as_weight(effect.white)
    value = as_weight((1 - weight) * as_weight(value) + weight * expression.mean())
    rounded = isinstance(effect.white, float) or (local and not exact)
    return float(value) if rounded and isinstance(value, Fraction) else value


def forecast(expression: Expression, noise: Noise) -> float:
    """About tr(ρ·expression), and quickly: exact where that is cheap, and else simulated."""
    effect, value = effect_of(noise).numeric(), float(expression.value())
    if effect.contrast != 1:
        try:
            value = _shrunk(expression, effect.contrast, _FORECAST_TERMS, Budget(_FORECAST_WORK))
        except LimitError:
            value = simulated_mean(expression, effect.contrast)
    return float(effect.whitened(value, float(expression.mean())))


def _shrunk(expression: Expression, contrast: Number, limit: int, budget: Budget) -> Number:
    """The mean under local noise, which shrinks each Pauli term by one factor for each letter."""
    form, exact = form_of(expression.state), isinstance(contrast, sympy.Basic)
    terms = cheapest_observable(expression, limit)
    filtered = list(_filtered(terms, form, (1 - contrast) / 2, budget))
    plain = terms.table.take(np.flatnonzero(terms.filter_of < 0))
    by_weight: dict[int, float] = defaultdict(float, {0: terms.constant})
    by_weight[form.num_qubits] += sum(abs(coefficient) for coefficient, _ in terms.rotated)
    if exact:
        for weight in np.unique(plain.weights).tolist():
            rows = np.flatnonzero(plain.weights == weight)
            by_weight[weight] += form.mean(plain.take(rows), budget)
    else:
        by_weight[0] += form.mean(plain.scaled(float(contrast) ** plain.weights), budget)
    parts = [*((mean, contrast**weight) for weight, mean in by_weight.items()), *filtered]
    total = sum((recognise(mean, ROUND_OFF) if exact else mean) * kept for mean, kept in parts)
    return sympy.expand(total) if is_symbolic(total) else total


def _filtered(
    terms: Observable, form: Form, flip: Number, budget: Budget
) -> Iterator[tuple[float, Number]]:
    """For each term with a filter: its ideal mean, and the factor that flipped outcomes leave."""
    exact, symbol = isinstance(flip, sympy.Basic), sympy.Dummy()
    for index, strings in enumerate(terms.filters):
        rows = np.flatnonzero(terms.filter_of == index)
        # A check is a stabilizer up to its sign, which tells whether it passes without flips.
        checks = FlippedChecks(
            [
                mask_of(check.qubits.tolist()) << 1 | (form.mean(check, budget) < 0)
                for check in (strings.take(np.array([row])) for row in range(len(strings)))
            ]
        )
        # All is charged before any is done, so that a refusal costs nothing.
        entries = len(rows) * min(checks.entries, _MOST_ENTRIES)
        budget.charge(calls=len(rows) * 3 * len(checks) + exact * 10 * entries, flops=40 * entries)
        if budget.spent or checks.entries >= _MOST_ENTRIES:
            raise LimitError("the checks are too interwoven to sum over their flips")
        for term in (terms.table.take(np.array([row])) for row in rows):
            kept = checks.mean(set(term.qubits.tolist()), sympy.Poly(symbol) if exact else flip)
            yield form.mean(term, budget), kept.as_expr().subs(symbol, flip) if exact else kept
