"""Ladders of proved bounds. Each rung is tighter than the one below, and takes more settings.

No ladder knows the budget, which only decides how far it is climbed. That is why more settings
never give a worse witness.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence, Sized
from typing import NamedTuple

from genstab.numerics.covering._cover import product_cost
from genstab.states._form import form_of
from genstab.states._projectors import Expression, Target, all_pass, polynomial, products_of
from genstab.states._state import State
from genstab.witnesses._families import Families, Family, neighbours
from genstab.witnesses._paper import over_families, w_one, w_two
from genstab.witnesses._proof import Proof
from genstab.witnesses._rules import first_failure, parity, redundant_checks, union_bound
from genstab.witnesses._witness import EXACT

_WIDEST_WINDOW = 24
"""The most earlier units that one is conditioned on."""
_TRIED_NEIGHBOURS = 6
"""How many of a window's neighbours are priced each time that it grows."""
_SHORT = 12
"""Up to this many qubits, the paper's W¹ and W² are candidates too."""


class Rung(NamedTuple):
    name: str
    proof: Proof

    @property
    def bound(self) -> Expression:
        return self.proof.claim.right


Ladder = Iterator[Rung]


def passing(state: State, masks: Sequence[int]) -> Expression:
    """The product of these group elements' projectors."""
    return polynomial(state, [(all_pass(masks), 1)])


def cost(state: Target, masks: Sequence[int]) -> int:
    """The settings that this product takes by the rule."""
    return product_cost(form_of(state).reach.patterns(masks))


class GrowingWindows:
    """First-failure bounds on a row of units, each conditioned on earlier units near it.

    A unit's window grows by whichever neighbour adds the fewest settings, up to a cap.
    """

    def __init__(self, state: State, units: Sequence[Family]) -> None:
        self._state, self._units = state, units
        self._factors = [passing(state, unit) for unit in units]
        self._near = neighbours(state, units)
        self._whole = cost(state, [mask for unit in units for mask in unit])
        # For each unit: the units that join its window in turn, and the cost once each has.
        self._growth = [[(index, cost(state, unit))] for index, unit in enumerate(units)]

    def _grown(self, index: int, cap: int) -> list[tuple[int, int]]:
        growth = self._growth[index]
        while len(growth) <= min(index, _WIDEST_WINDOW) and (
            not growth[1:] or growth[-1][1] <= cap
        ):
            inside = [member for member, _ in growth]
            masks = [mask for member in inside for mask in self._units[member]]
            around = set().union(*(self._near[member] for member in inside)).difference(inside)
            others = (j for j in range(index, -1, -1) if j not in inside)
            tried = sorted(around)[-_TRIED_NEIGHBOURS:] or [next(others)]
            price, _, best = min(
                (cost(self._state, [*masks, *self._units[j]]), -j, j) for j in tried
            )
            growth.append((best, max(price, growth[-1][1])))
        return growth

    def next_cap(self, cap: int) -> int | None:
        """The least cap above this one that widens a window."""
        if self._whole <= cap:
            return None
        prices = (price for i in range(len(self._units)) for _, price in self._grown(i, cap)[1:])
        return min([self._whole, *(price for price in prices if price > cap)])

    def bound(self, cap: int) -> tuple[Proof, int]:
        """The bound at this cap, and the size of its widest window."""
        if self._whole <= cap:
            whole = passing(self._state, [mask for unit in self._units for mask in unit])
            return union_bound([whole]), len(self._units)
        given = [
            [member for member, price in self._grown(index, cap)[1:] if price <= cap]
            for index in range(len(self._units))
        ]
        return first_failure(self._factors, given), 1 + max(map(len, given))


def caps(rows: Sequence[GrowingWindows]) -> Iterator[int]:
    """Caps that at least double, from none at all to one that admits every whole product."""
    cap = 0
    while True:
        yield cap
        if not (higher := [step for row in rows if (step := row.next_cap(cap))]):
            return
        cap = max(min(higher), 2 * cap)


def _count(families: Sized) -> str:
    return "one group" if len(families) == 1 else f"{len(families)} groups"


def _windows_over_cells(state: State, cells: Sequence[Family], unit: str) -> Ladder:
    row = GrowingWindows(state, cells)
    for cap in caps([row]):
        proof, width = row.bound(cap)
        if 1 < width < len(cells):
            yield Rung(f"overlapping runs of up to {width} {unit}", proof)
        elif width == 1:
            yield Rung(f"single {unit}", proof)


def _windows_in_families(rows: Sequence[GrowingWindows], distance: int) -> Ladder:
    """The families widen their windows one at a time, to use budgets between two caps."""
    parts: list[tuple[Proof, int]] = []
    for cap in caps(rows):
        for index, row in enumerate(rows):
            parts[index : index + 1] = [row.bound(cap)]
            # Many families are better widened together than tried one by one.
            if len(parts) == len(rows) and (len(rows) <= 3 or index == len(rows) - 1):
                width = max(width for _, width in parts)
                if all(len(products_of(proof.claim.right)) == 1 for proof, _ in parts):
                    groups = f"stabilizers in {_count(rows)} that must each pass as a whole"
                    name = groups if rows[1:] else EXACT
                elif width > 1:
                    name = f"stabilizers in {_count(rows)}, in overlapping runs of up to {width}"
                else:
                    name = f"single stabilizers, measured in {_count(rows)}"
                yield Rung(name, over_families([proof for proof, _ in parts], distance))


def _family_parities(state: State, families: Sequence[Family], distance: int) -> Ladder:
    """A family's product is one more check, so that a failure in it never comes alone."""
    proofs = []
    for family in families:
        checks = [passing(state, [mask]) for mask in family]
        proofs.append(redundant_checks([*checks, parity(checks)]))
    name = f"stabilizers in {_count(families)}, with each group's product as a cross-check"
    yield Rung(name, over_families(proofs, distance))


def _conditioned_families(state: State, families: Sequence[Family]) -> Ladder:
    """For families of one setting each: later ones are conditioned on a few of the first's checks.

    The settings then grow with those few checks, and not with the size of the state.
    """
    first, *later = families
    rest = [passing(state, family) for family in later]
    for count in range(1, min(len(first), _WIDEST_WINDOW)):
        factors = [passing(state, first[:count]), passing(state, first[count:]), *rest]
        proof = first_failure(factors, [[], *[[0]] * (len(factors) - 1)])
        yield Rung(f"stabilizers in {_count(families)} that share {count} of the checks", proof)


def whole_projector(state: State, split: Families) -> Ladder:
    masks = list(itertools.chain(*split.cells))
    yield Rung(EXACT, union_bound([passing(state, masks)]))


def named_witnesses(state: State) -> list[Ladder]:
    """W¹ and W² of a short state, where terms can cancel and leave very few settings."""
    witnesses = [w_one(state), w_two(state)] if state.num_qubits <= _SHORT else []
    return [iter([Rung(witness.name, witness.proof)]) for witness in witnesses]


def ladders(state: State, split: Families) -> list[Ladder]:
    """Bounds on the product of the projectors in `split`. The first is that product itself."""
    rows = functools.cache(lambda family: GrowingWindows(state, [(mask,) for mask in family]))

    def sliding(families: Sequence[Family], distance: int) -> Ladder:
        yield from _windows_in_families(list(map(rows, families)), distance)

    found = [whole_projector(state, split), sliding(split.spanning, 1)]
    if form_of(state).is_clifford:
        return [*found, _conditioned_families(state, split.spanning)]
    found.append(_family_parities(state, split.spanning, 1))
    if split.redundant:
        found += [
            _family_parities(state, split.redundant, 2),
            sliding(split.redundant, 2),
            _windows_over_cells(state, split.cells, "pairs"),
        ]
    singles = [(mask,) for cell in split.cells for mask in cell]
    return [*found, _windows_over_cells(state, singles, "stabilizers")]
