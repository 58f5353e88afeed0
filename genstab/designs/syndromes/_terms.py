"""The products of projectors that a cost is made of, and settings that measure them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._table import PauliTable
from genstab.designs.syndromes._cones import Cones
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import (
    Cover,
    cover_of_observable,
    listed_terms,
    ruled_cover,
    smallest,
)
from genstab.numerics.covering._grouping import group
from genstab.states._form import form_of
from genstab.states._projectors import Expression, Monomial, all_pass, polynomial
from genstab.states._state import State
from genstab.verdict.criteria._polynomial import pauli_observable
from genstab.witnesses._families import Family, families

_MAX_STRINGS = 20_000
"""A term with more Pauli strings than this is not considered."""

Terms: TypeAlias = tuple[Monomial, ...]


def generators_of(term: Monomial) -> Iterator[int]:
    return bits(functools.reduce(int.__or__, term) >> 1)


class Kinds:
    """Sorts terms by their light cones. Those of one kind are one operator on different qubits."""

    def __init__(self, state: State) -> None:
        self.state, self._place = state, form_of(state).reach.position
        self._cone = functools.cache(Cones(form_of(state)).of)
        self._numbers: dict[Hashable, int] = {}
        self._strings: dict[int, PauliTable | None] = {}
        self.of = functools.cache(self._of)

    def _of(self, term: Monomial) -> tuple[int, tuple[int, ...]]:
        """The number of the term's kind, and its qubits in an order that the kind shares."""
        generators = tuple(sorted(generators_of(term), key=self._place.__getitem__))
        cone, qubits = self._cone(generators)
        index = {generator: place for place, generator in enumerate(generators)}
        masks = tuple(mask_of(index[g] for g in bits(check >> 1)) for check in term)
        return self._numbers.setdefault((cone, masks), len(self._numbers)), qubits

    def strings(self, term: Monomial) -> PauliTable | None:
        """The term's Pauli strings, unless they are too many."""
        kind, qubits = self.of(term)
        if kind not in self._strings:
            try:
                table = pauli_observable(polynomial(self.state, [(term, 1)]), _MAX_STRINGS).needs
            except LimitError:
                self._strings[kind] = None
            else:
                places = np.zeros(self.state.num_qubits, dtype=int)
                places[list(qubits)] = range(len(qubits))
                self._strings[kind] = attrs.evolve(table, qubits=places[table.qubits])
        if (found := self._strings[kind]) is None:
            return None
        return attrs.evolve(found, qubits=np.array(qubits)[found.qubits])


def _singles(rows: Iterable[Family]) -> list[Monomial]:
    return [all_pass([mask]) for row in rows for mask in row]


def _neighbours(pairs: Iterable[tuple[Family, Family]]) -> list[Monomial]:
    return [all_pass(masks) for one, two in pairs for masks in zip(one, two[1:], strict=False)]


def _parities(rows: Iterable[Family]) -> list[Monomial]:
    return [all_pass([functools.reduce(int.__xor__, row)]) for row in rows]


def pools(kinds: Kinds) -> Iterator[Terms]:
    """Sets of terms to look for settings for, the most telling first."""
    split = families(kinds.state)
    rows = split.redundant or (tuple(mask for cell in split.cells for mask in cell),)

    def pool(*groups: list[Monomial]) -> Terms:
        terms = dict.fromkeys(itertools.chain(*groups))
        return tuple(term for term in terms if kinds.strings(term) is not None)

    yield pool(_singles(rows), _neighbours(itertools.product(rows, rows)))
    yield pool(_singles(rows), _neighbours(itertools.permutations(rows, 2)))
    for chosen in (rows, split.spanning):
        yield pool(_singles(chosen), _neighbours((row, row) for row in chosen))
        yield pool(_singles(chosen), _parities(chosen))
        yield pool(_singles(chosen))


def measured_terms(schedule: Schedule, kinds: Kinds) -> Terms:
    """All terms that the settings measure."""
    kinds = kinds if schedule.reading is kinds.state else Kinds(schedule.reading)
    split = families(schedule.state)
    # Strings cancel in the projectors of whole cells, so these may be measured where parts are not.
    whole = [*split.cells, *(one + two for one, two in itertools.pairwise(split.cells))]
    terms = [*itertools.chain(*pools(kinds)), *map(all_pass, whole)]
    seen: dict[tuple[int, bytes], bool] = {}

    def is_measured(term: Monomial) -> bool:
        kind, qubits = kinds.of(term)
        if (key := (kind, schedule.letters[:, qubits].tobytes())) not in seen:
            strings = kinds.strings(term)
            seen[key] = strings is not None and bool(schedule.measures(strings).all())
        return seen[key]

    return tuple(filter(is_measured, dict.fromkeys(terms)))


def cost_of(state: State, terms: Sequence[Monomial], weights: Iterable[object]) -> Expression:
    """Σ weight·(1 − term), which is 0 on the target."""
    paired = list(zip(terms, weights, strict=True))
    return polynomial(state, (((), w) for _, w in paired)) - polynomial(state, paired)


def cover_of(state: State, terms: Terms, limit: int) -> Cover | None:
    """At most `limit` settings that measure each of the terms."""
    # With weights at random, no string of one term cancels against another's.
    weights = np.random.default_rng(0).integers(1 << 20, 1 << 21, len(terms)).tolist()
    total = cost_of(state, terms, weights)
    found = ruled_cover(total)
    if strings := listed_terms(total):
        letters = group(strings.needs, give_up_above=min(limit, found.size))
        if letters is not None:
            found = smallest(found, cover_of_observable(form_of(state), strings, letters))
    return found if found.size <= limit else None
