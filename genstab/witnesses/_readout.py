"""An expression as things that one shot can give: parities of outcomes, and filters on them."""

from __future__ import annotations

import functools
from collections import defaultdict

import attrs
import numpy as np

from genstab.algebra._numbers import unresolved
from genstab.algebra._pauli import Pauli, bits, dependencies, echelon
from genstab.algebra._table import Array, PauliTable
from genstab.gates._numeric import MAX_TERMS
from genstab.states._form import Form
from genstab.states._projectors import Expression, Monomial, all_pass, polynomial, whole_product

_LONG_PRODUCT = 8
"""A product of more single Pauli strings than this is read as a filter, not multiplied out."""


@attrs.frozen(eq=False)
class Readout:
    """constant + Σ coefficient·parity·filter + Σ coefficient·(parity of a rotated setting).

    Attributes:
        table: The parities, as Pauli strings before the state's frames.
        filters: Strings that one setting measures together. A filter is 1 on a shot in which
            each string's outcome equals its coefficient, and 0 on any other.
        filter_of: For each row of `table`, the index of its filter, or −1.
        rotated: Coefficients, each with a Bloch vector for every qubit.
    """

    constant: float
    table: PauliTable
    filters: tuple[PauliTable, ...]
    filter_of: Array
    rotated: tuple[tuple[float, Array], ...] = ()

    @functools.cached_property
    def needs(self) -> PauliTable:
        """For each row, the letters that a setting must have to give it."""
        if not self.filters:
            return self.table
        parts = [self.table.take(np.flatnonzero(self.filter_of < 0))]
        for index, checks in enumerate(self.filters):
            rows = self.table.take(np.flatnonzero(self.filter_of == index))
            letters = rows.dense()
            letters[:, checks.qubits] = checks.letters
            parts.append(PauliTable.from_dense(letters, rows.coefficients))
        return PauliTable.stack(self.table.num_qubits, parts)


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


def readout(expression: Expression, limit: int = MAX_TERMS) -> Readout:
    """The expression in collected Pauli terms, but for long products of compatible strings."""
    if names := expression._parameter_names_():
        raise unresolved(names)
    form = expression._state._form
    by_filter: dict[Monomial, list[tuple[Monomial, object]]] = defaultdict(list, {(): []})
    for key, weight in expression._terms.items():
        sharp, rest = _split(form, key)
        by_filter[sharp].append((rest, weight))
    constant, tables, filters = 0.0, [], []
    for sharp, terms in by_filter.items():
        elements = polynomial(expression._state, terms)._elements(limit // 8)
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
    return Readout(constant, PauliTable.stack(form.num_qubits, tables), tuple(filters), filter_of)


def _ghz_letters(form: Form) -> Pauli | None:
    """A letter on each qubit such that any two of them multiply to a stabilizer, or None."""
    # Two letters do so just if they anticommute with the same generators.
    clashing = [[0] * 4 for _ in range(form.num_qubits)]
    for index, generator in enumerate(form.start):
        for qubit, letter in generator.letters():
            for other in {1, 2, 3} - {letter}:
                clashing[qubit][other] |= 1 << index
    for wanted in filter(None, clashing[0][::-1]):
        if all(wanted in column for column in clashing):
            return Pauli.of((q, column.index(wanted)) for q, column in enumerate(clashing))
    return None


def ghz_readout(expression: Expression) -> Readout | None:
    """|ψ⟩⟨ψ| in n + 1 settings, if ψ is a GHZ state up to one-qubit gates.

    The coherence |0…0⟩⟨1…1| + h.c. is the mean of (−1)^k·(cos(kπ/n)·X + sin(kπ/n)·Y)^⊗n over
    k = 1…n (Gühne, Lu, Gao and Pan, Phys. Rev. A 76, 030305).
    """
    form, size = expression._state._form, expression._state.num_qubits
    if (
        size < 3
        or not form.is_clifford
        or expression._terms != whole_product(expression._state)._terms
    ):
        return None
    if (poles := _ghz_letters(form)) is None:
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
    populations = readout(polynomial(expression._state, [(all_pass(diagonal), 1)]) / 2)
    table = attrs.evolve(populations.table, error=populations.table.error + form.rounding)
    return attrs.evolve(populations, table=table, rotated=rotated)


def cheapest_readout(expression: Expression, limit: int = MAX_TERMS) -> Readout:
    """In rotated settings where the expression has such a form, and else in Pauli terms."""
    return ghz_readout(expression) or readout(expression, limit)
