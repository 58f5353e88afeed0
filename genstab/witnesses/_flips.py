"""Parity checks on outcomes that are each flipped with some chance, summed over exactly."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import TypeVar

import numpy as np
import sympy

from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._table import Array
from genstab.witnesses._syndromes import narrow_order

Chance = TypeVar("Chance", float, sympy.Poly)


class FlippedChecks:
    """Independent checks, each `qubits << 1 | parity`: it passes if its flips have that parity.

    Qubits are taken in turn, with one axis of an array for each check that has begun and not ended.

    Attributes:
        entries: The sizes of those arrays added up, which is the work of one `mean`.
    """

    def __init__(self, checks: Sequence[int]) -> None:
        self._order = narrow_order([(check,) for check in checks])
        place = {qubit: k for k, qubit in enumerate(self._order)}
        moved = (mask_of(place[q] for q in bits(check >> 1)) << 1 | check & 1 for check in checks)
        self._beginning = {_first(check): check for check in _shortest(list(moved))}
        change = [int(k in self._beginning) for k in range(len(place) + 1)]
        for check in self._beginning.values():
            change[_last(check) + 1] -= 1
        self.entries = sum(1 << width for width in accumulate(change))

    def __len__(self) -> int:
        return len(self._order)

    def mean(self, signed: Collection[int], flip: Chance) -> Chance:
        """The mean of (−1 for each flip among `signed`) × (1 if all checks pass, else 0)."""
        mass: Array = np.full(1, (1 - 2 * flip) ** len(set(signed).difference(self._order)))
        begun: list[int] = []
        for place, qubit in enumerate(self._order):
            if place in self._beginning:
                begun.append(self._beginning[place])
                mass = np.stack([mass, mass * 0], axis=-1)
            axes = tuple(axis for axis, check in enumerate(begun, 1) if check >> place + 1 & 1)
            mass = mass * (1 - flip) + np.flip(mass, axes) * (-flip if qubit in signed else flip)
            for axis in axes:
                if _last(begun[axis - 1]) == place:
                    mass = np.asarray(mass.take(begun.pop(axis - 1) & 1, axis))
                    break
        result: Chance = mass.item()
        return result


def _first(check: int) -> int:
    return next(bits(check >> 1))


def _last(check: int) -> int:
    return check.bit_length() - 2


def _shortest(checks: Sequence[int]) -> list[int]:
    """The same conditions with distinct first and distinct last places, so that few overlap."""
    by_first: dict[int, int] = {}
    for check in checks:
        while (first := _first(check)) in by_first:
            check ^= by_first[first]
        by_first[first] = check
    by_last: dict[int, int] = {}
    for _, check in sorted(by_first.items(), reverse=True):
        while (last := _last(check)) in by_last:
            check ^= by_last[last]
        by_last[last] = check
    return list(by_last.values())
