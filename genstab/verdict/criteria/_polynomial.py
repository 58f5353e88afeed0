"""A polynomial in a state's projectors, as an observable."""

from __future__ import annotations

from collections import defaultdict

import attrs
import numpy as np

from genstab.algebra._numbers import unresolved
from genstab.algebra._pauli import bits, dependencies, echelon, ghz_letters
from genstab.algebra._table import PauliTable
from genstab.gates._numeric import MAX_TERMS
from genstab.measurement._schedule import Schedule
from genstab.states._form import Form, form_of
from genstab.states._projectors import (
    Expression,
    Monomial,
    all_pass,
    elements_of,
    polynomial,
    products_of,
    whole_product,
)
from genstab.verdict.criteria._observable import Observable, is_measured

_LONG_PRODUCT = 8
"""A product of more single Pauli strings than this is read as a filter, not multiplied out."""


def _split(form: Form, key: Monomial) -> tuple[Monomial, Monomial]:
    """The checks that can be a filter, since no other clashes with them, and the rest."""
    if len(key) <= _LONG_PRODUCT:
        return (), key
    shared = form.reach.letters(check >> 1 for check in key)
    sharp = {
        check
        for check in key
        if all(len(shared[qubit]) == 2 for qubit in form.reach.letters([check >> 1]))
        and len(form.expand([check >> 1], [1.0])) == 1
    }
    if len(sharp) <= _LONG_PRODUCT:
        return (), key
    return tuple(c for c in key if c in sharp), tuple(c for c in key if c not in sharp)


def pauli_observable(expression: Expression, limit: int = MAX_TERMS) -> Observable:
    """The expression in collected Pauli terms, but for long products of compatible strings."""
    if names := expression._parameter_names_():
        raise unresolved(names)
    form = form_of(expression.state)
    by_filter: dict[Monomial, list[tuple[Monomial, object]]] = defaultdict(list, {(): []})
    for key, weight in products_of(expression).items():
        sharp, rest = _split(form, key)
        by_filter[sharp].append((rest, weight))
    constant, tables, filters = 0.0, [], []
    for sharp, terms in by_filter.items():
        elements = elements_of(polynomial(expression.state, terms), limit // 8)
        if not sharp:
            constant = float(elements.pop(0, 0))
        table = form.expand(list(elements), list(map(float, elements.values())), limit)
        if sharp:
            rows = [form.expand([check >> 1], [(-1.0) ** (check & 1)]) for check in sharp]
            checks = PauliTable.stack(form.num_qubits, rows)
            slack = checks.error + np.abs(1 - np.abs(checks.coefficients)).sum()
            error = table.error + float(slack * np.abs(table.coefficients).sum())
            table = attrs.evolve(table, error=error)
            filters.append(attrs.evolve(checks, coefficients=np.sign(checks.coefficients)))
        tables.append(table)
    filter_of = np.repeat(np.arange(-1, len(filters)), list(map(len, tables)))
    table = PauliTable.stack(form.num_qubits, tables)
    return Observable(constant, table, tuple(filters), filter_of, frames=form.axes)


def ghz_observable(expression: Expression) -> Observable | None:
    """|ψ⟩⟨ψ| in n + 1 settings, if ψ is a GHZ state up to one-qubit gates.

    The coherence |0…0⟩⟨1…1| + h.c. is the mean of (−1)^k·(cos(kπ/n)·X + sin(kπ/n)·Y)^⊗n over
    k = 1…n (Gühne, Lu, Gao and Pan, Phys. Rev. A 76, 030305).
    """
    form, size = form_of(expression.state), expression.state.num_qubits
    if (
        size < 3
        or not form.is_clifford
        or products_of(expression) != products_of(whole_product(expression.state))
    ):
        return None
    if (poles := ghz_letters(form.start)) is None:
        return None
    diagonal = dependencies(generator.clashes(poles) for generator in form.start)
    flip = next(generator for generator in form.start if generator.clashes(poles))
    signs = np.ones(size)
    strings = map(form.element, diagonal)
    for row in echelon(string.support << 1 | (string.sign < 0) for string in strings):
        signs[max(bits(row)) - 1] = (-1) ** (row & 1)
    qubits = np.arange(size)
    z = form.axes[qubits, [poles.letter(q) - 1 for q in range(size)]] * signs[:, None]
    x = form.axes[qubits, [flip.letter(q) - 1 for q in range(size)]]
    x[0] *= flip.sign
    y = np.cross(z, x)
    rotated = tuple(
        ((-1) ** k / (2 * size), np.cos(k * np.pi / size) * x + np.sin(k * np.pi / size) * y)
        for k in range(1, size + 1)
    )
    populations = pauli_observable(polynomial(expression.state, [(all_pass(diagonal), 1)]) / 2)
    table = attrs.evolve(populations.table, error=populations.table.error + form.rounding)
    return attrs.evolve(populations, table=table, rotated=rotated)


def cheapest_observable(expression: Expression, limit: int = MAX_TERMS) -> Observable:
    """In rotated settings where the expression has such a form, and else in Pauli terms."""
    return ghz_observable(expression) or pauli_observable(expression, limit)


def measured_observable(
    expression: Expression, schedule: Schedule, limit: int = MAX_TERMS
) -> Observable:
    """The expression in rotated settings if the schedule has them, and else in Pauli terms."""
    expression = schedule.read(expression)
    rotated = ghz_observable(expression)
    if rotated and is_measured(rotated, schedule):
        return rotated
    return pauli_observable(expression, limit)
