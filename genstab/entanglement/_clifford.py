"""Stabilizer states and their subgroups, by linear algebra over bits."""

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


def inseparable_set(generators: Sequence[Pauli], qubit: int) -> tuple[int, ...]:
    """The qubits that no cut parts from `qubit` unless two generators anticommute on its sides."""
    # A side on which all commute meets each of these rows evenly, so it cannot part two qubits
    # whose sum is in the row space.
    clashes = (p.x & q.z ^ p.z & q.x for p, q in combinations(generators, 2))
    rows = {row.bit_length() - 1: row for row in echelon(clashes)}
    residue = rows.get(qubit, 0) ^ 1 << qubit
    candidates = {qubit, *rows, *bits(residue)}
    return tuple(sorted(q for q in candidates if rows.get(q, 0) ^ 1 << q == residue))
