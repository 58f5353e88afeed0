"""Stabilizer states and their subgroups, by linear algebra over bits."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

from genstab.algebra._pauli import Pauli, bits, echelon


def product_cut(generators: Sequence[Pauli]) -> tuple[int, ...]:
    """A smallest set of qubits that is in a product with the rest, or () if there is none."""
    size = len(generators)
    # The reduced basis is unique, so no row of it reaches across the factors of a product.
    piece = [1 << q for q in range(size)]
    for row in echelon(p.x << size | p.z for p in generators):
        support = (row >> size | row) & ((1 << size) - 1)
        merged = 0
        while rest := support & ~merged:
            merged |= piece[rest.bit_length() - 1]
        if merged != piece[support.bit_length() - 1]:
            for q in bits(merged):
                piece[q] = merged
    smallest = min(piece, key=int.bit_count)
    return () if smallest.bit_count() == size else tuple(bits(smallest))


def inseparable_sets(generators: Sequence[Pauli]) -> list[tuple[int, ...]]:
    """The largest sets of qubits that no cut splits unless two generators anticommute on a side."""
    letters: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for index, (x, z, _) in enumerate(generators):
        for q in bits(x | z):
            letters[q].append((index, (x >> q & 1) + 2 * (z >> q & 1)))
    clashes: dict[tuple[int, int], int] = defaultdict(int)
    for q, acting in letters.items():
        for (i, first), (j, second) in combinations(acting, 2):
            if first != second:
                clashes[i, j] |= 1 << q
    # A side on which all commute meets each row evenly, so it cannot part two qubits whose sum is
    # in the row space.
    rows = {row.bit_length() - 1: row for row in echelon(clashes.values())}
    classes = defaultdict(list)
    for q in sorted(letters):
        classes[rows.get(q, 0) ^ 1 << q].append(q)
    return [tuple(qubits) for qubits in classes.values() if len(qubits) > 1]
