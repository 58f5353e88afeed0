"""Which elements of a stabilizer group a setting measures. An element is a mask of generators."""

from collections.abc import Iterable, Sequence

import numpy as np

from genstab.algebra._pauli import Pauli, bits, dependencies, echelon
from genstab.algebra._table import Array

Subgroup = tuple[int, ...]
"""A reduced basis."""


def as_pauli(letters: Array) -> Pauli:
    """A row of letter codes as a string."""
    x, z = (
        int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
        for flags in ((letters == 1) | (letters == 2), letters >= 2)
    )
    return Pauli(x, z)


def misfit(pauli: Pauli, setting: Pauli, size: int) -> int:
    """0 just if the setting measures the string. That of a product is the sum of its factors'."""
    unread = ~setting.support
    return pauli.clashes(setting) | pauli.x & unread | (pauli.z & unread) << size


def measured_subgroup(generators: Sequence[Pauli], letters: Array) -> Subgroup:
    setting = as_pauli(letters)
    return echelon(dependencies(misfit(g, setting, len(generators)) for g in generators))


def combined(vectors: Sequence[int], subset: int) -> int:
    total = 0
    for index in bits(subset):
        total ^= vectors[index]
    return total


def inside(group: Subgroup, residues: Iterable[int]) -> Subgroup:
    """The elements of the group whose residue is 0, given that of each of its generators."""
    return echelon(combined(group, subset) for subset in dependencies(residues))


def residue(vector: int, group: Subgroup) -> int:
    """What is left of the vector modulo the group."""
    for row in reversed(group):
        vector = min(vector, vector ^ row)
    return vector


def meet(first: Subgroup, second: Subgroup) -> Subgroup:
    return inside(first, (residue(vector, second) for vector in first))
