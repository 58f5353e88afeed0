"""Settings that measure an expression: listed where its terms are few, a rule where not."""

from __future__ import annotations

import functools
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import overload

import attrs
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._pauli import bits, digits
from genstab.algebra._settings import Setting, as_setting
from genstab.algebra._table import Array, spell
from genstab.numerics.covering._grouping import group
from genstab.numerics.covering._minimum import minimum_group
from genstab.states._form import Form, form_of
from genstab.states._generic import generic_expression
from genstab.states._projectors import Expression, products_of, require_expression
from genstab.states._reach import Patterns, Site
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.criteria._polynomial import cheapest_observable, pauli_observable

MAX_LISTED_TERMS = 300_000
"""Past this many Pauli terms, settings come from a rule."""
_AT_ONCE = 1024
"""Settings that a rule spells out in one step, which bounds the memory."""

Footprint = Mapping[Site, Patterns]


@functools.lru_cache(maxsize=4096)
def bases(patterns: Patterns, size: int) -> tuple[tuple[int, ...], ...]:
    """A few bases of one site that measure all these patterns."""
    found: list[list[int]] = []
    for letters in sorted((digits(p, size) for p in patterns), key=lambda d: (d.count(0), d)):
        for basis in found:
            if all(not a or not b or a == b for a, b in zip(letters, basis, strict=True)):
                basis[:] = map(max, letters, basis)
                break
        else:
            found.append(letters)
    return tuple(sorted(tuple(letter or 3 for letter in basis) for basis in found))


def choices(footprint: Footprint, site: Site) -> int:
    return len(bases(footprint[site], len(site)))


def product_cost(footprint: Footprint) -> int:
    """The settings that one product of projectors takes if its sites are chosen independently."""
    return math.prod(choices(footprint, site) for site in footprint)


@attrs.frozen
class Rule:
    """Settings as a mixed-radix number. Each digit picks the basis of all sites of one colour.

    Sites that share a term differ in colour, so each combination of their bases occurs.
    """

    radices: tuple[int, ...]
    sites: tuple[tuple[Site, int, tuple[tuple[int, ...], ...]], ...]

    @classmethod
    def covering(cls, footprints: Sequence[Footprint]) -> Rule:
        merged: dict[Site, Patterns] = {}
        terms_of = defaultdict(list)
        for index, footprint in enumerate(footprints):
            for site, patterns in footprint.items():
                merged[site] = patterns | merged.get(site, patterns)
                terms_of[site].append(index)
        used = [0] * len(footprints)
        radices: dict[int, int] = {}
        sites = []
        # A qubit is in one site only: in its last gate's, or alone if that gate is not final.
        for site in sorted(merged, key=lambda s: (terms_of[s][0], terms_of[s][-1])):
            options, colour = bases(merged[site], len(site)), 0
            if len(options) > 1:
                taken = functools.reduce(int.__or__, (used[index] for index in terms_of[site]))
                colour = (~taken & (taken + 1)).bit_length() - 1
                for index in terms_of[site]:
                    used[index] |= 1 << colour
            radices[colour] = max(radices.get(colour, 1), len(options))
            sites.append((site, colour, options))
        return cls(tuple(radices[colour] for colour in range(len(radices))), tuple(sites))

    @property
    def count(self) -> int:
        return math.prod(self.radices)

    def letters(self, numbers: Sequence[int], num_qubits: int) -> Array:
        """A row for each of these settings."""
        picks, rest = [], np.array(numbers, dtype=int if self.count < 1 << 62 else object)
        for radix in self.radices:
            picks.append((rest % radix).astype(int))
            rest //= radix
        letters = np.full((len(rest), num_qubits), 3, dtype=np.uint8)
        for site, colour, options in self.sites:
            letters[:, site] = np.array(options)[picks[colour] % len(options)]
        return letters


def settings_of(form: Form, letters: Array) -> list[Setting]:
    """Rows of letters before the frames, as the laboratory's settings."""
    if not form.has_frames:
        return list(spell(letters))
    return [as_setting(form.axes[np.arange(form.num_qubits), row - 1]) for row in letters]


@attrs.frozen(repr=False, eq=False)
class Cover(Sequence[Setting]):
    """Some listed settings, then those of some rules, which are made only when asked for."""

    _form: Form
    listed: tuple[Setting, ...] = ()
    rules: tuple[Rule, ...] = ()

    @property
    def size(self) -> int:
        """The number of settings, which may be too large for `len`."""
        return len(self.listed) + sum(rule.count for rule in self.rules)

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    @overload
    def __getitem__(self, index: int) -> Setting: ...
    @overload
    def __getitem__(self, index: slice) -> list[Setting]: ...
    def __getitem__(self, index: int | slice) -> Setting | list[Setting]:
        if isinstance(index, slice):
            return [self[number] for number in range(self.size)[index]]
        number = range(self.size)[index] - len(self.listed)
        if number < 0:
            return self.listed[number]
        for rule in self.rules:
            if number < rule.count:
                break
            number -= rule.count
        return settings_of(self._form, rule.letters([number], self._form.num_qubits))[0]

    def __iter__(self) -> Iterator[Setting]:
        yield from self.listed
        for rule in self.rules:
            for start in range(0, rule.count, _AT_ONCE):
                numbers = range(start, min(start + _AT_ONCE, rule.count))
                yield from settings_of(self._form, rule.letters(numbers, self._form.num_qubits))

    def __eq__(self, other: object) -> bool:
        """Whether the same settings come in the same order, as for a list."""
        if not isinstance(other, Cover | list | tuple):
            return NotImplemented
        if isinstance(other, Cover) and (self.listed, self.rules) == (other.listed, other.rules):
            return not self.rules or np.array_equal(self._form.axes, other._form.axes)
        size = other.size if isinstance(other, Cover) else len(other)
        return self.size == size and all(map(operator.eq, self, other))

    def __hash__(self) -> int:
        return hash(self.size)

    def __repr__(self) -> str:
        return repr(list(self)) if self.size <= 32 else f"<{self.size:,} settings>"


def _compatible_groups(footprints: Iterable[Footprint]) -> list[list[Footprint]]:
    """Group the products so that sharing a site never adds a basis to it."""
    groups: list[tuple[dict[Site, Patterns], list[Footprint]]] = []
    for footprint in footprints:
        for merged, members in groups:
            joint = {site: p | merged.get(site, p) for site, p in footprint.items()}
            if all(
                choices(joint, site) <= max(choices(merged, site), choices(footprint, site))
                for site in footprint
                if site in merged
            ):
                merged.update(joint)
                members.append(footprint)
                break
        else:
            groups.append((dict(footprint), [footprint]))
    return [members for _, members in groups]


def ruled_cover(expression: Expression) -> Cover:
    """A cover found from the gates alone, with no expansion into Pauli terms."""
    form = form_of(expression.state)
    place = form.reach.position

    def extent(masks: list[int]) -> tuple[int, int]:
        places = [place[generator] for mask in masks for generator in bits(mask)]
        return min(places), -max(places)

    products = sorted(([c >> 1 for c in key] for key in products_of(expression) if key), key=extent)
    footprints = list(map(form.reach.patterns, products))
    apart = tuple(map(Rule.covering, _compatible_groups(footprints)))
    together = (Rule.covering(footprints),) if len(apart) > 1 else apart
    return min((Cover(form, (), rules) for rules in (apart, together)), key=lambda c: c.size)


def cover_of_observable(form: Form, terms: Observable, letters: Array) -> Cover:
    rotated = (as_setting(axes) for _, axes in terms.rotated)
    return Cover(form, (*settings_of(form, letters), *rotated))


def listed_terms(expression: Expression) -> Observable | None:
    """The collected Pauli terms, unless they are too many to list."""
    try:
        return cheapest_observable(expression, MAX_LISTED_TERMS)
    except LimitError:
        return None


def listed_cover(expression: Expression, effort: int = 1) -> Cover | None:
    """A cover of the collected Pauli terms, unless they are too many."""
    if (terms := listed_terms(expression)) is None:
        return None
    return cover_of_observable(form_of(expression.state), terms, group(terms.needs, effort=effort))


def smallest(*covers: Cover | None) -> Cover:
    return min((cover for cover in covers if cover is not None), key=lambda cover: cover.size)


def cover(expression: Expression, *, effort: int = 1, minimum: bool = False) -> Sequence[Setting]:
    """Settings that between them measure every term of an expression.

    Args:
        expression: Any polynomial in a state's projectors. If it has symbols, the settings serve
            for all their values.
        effort: How long the heuristic works, from 0 up. More never gives more settings.
        minimum: Find the fewest Pauli settings possible, by an integer program. This is for
            small cases.

    Returns:
        The settings. Millions of them are held as a rule, and made on demand.

    Raises:
        LimitError: If `minimum` is asked of too large a case.

    >>> import genstab as gs
    >>> P = gs.states.ring(12).projectors("XX")
    >>> len(gs.witnesses.cover(P[0] * P[1], minimum=True))
    15
    """
    require_expression(expression)
    expression = generic_expression(expression)
    if not minimum:
        return smallest(ruled_cover(expression), listed_cover(expression, effort=effort))
    terms = pauli_observable(expression, MAX_LISTED_TERMS)
    return cover_of_observable(form_of(expression.state), terms, minimum_group(terms.needs))
