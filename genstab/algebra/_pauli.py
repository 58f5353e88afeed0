"""Single Pauli strings as bit masks, and the linear algebra over GF(2) that goes with them."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from genstab.algebra._table import LETTERS, Array, PauliTable


def bits(mask: int) -> Iterator[int]:
    """The positions of the set bits, ascending."""
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low


def mask_of(positions: Iterable[int]) -> int:
    return sum(1 << position for position in set(positions))


class Pauli(NamedTuple):
    """A Hermitian Pauli string. Bit q of `x` and `z` is qubit q; both set means Y."""

    x: int = 0
    z: int = 0
    sign: int = 1

    @classmethod
    def of(cls, letters: Iterable[tuple[int, int]]) -> Pauli:
        """From (qubit, letter code) pairs."""
        x = z = 0
        for qubit, letter in letters:
            x |= (letter in (1, 2)) << qubit
            z |= (letter >= 2) << qubit
        return cls(x, z)

    @property
    def support(self) -> int:
        return self.x | self.z

    def letter(self, qubit: int) -> int:
        return (0, 1, 3, 2)[(self.x >> qubit & 1) | (self.z >> qubit & 1) << 1]

    def letters(self) -> list[tuple[int, int]]:
        return [(qubit, self.letter(qubit)) for qubit in bits(self.support)]

    def text(self, num_qubits: int) -> str:
        return "".join(LETTERS[self.letter(qubit)] for qubit in range(num_qubits))

    def pattern(self, qubits: Sequence[int]) -> int:
        """The letters on these qubits as a number in base 4, the first most significant."""
        pattern = 0
        for qubit in qubits:
            pattern = 4 * pattern + self.letter(qubit)
        return pattern

    def with_pattern(self, qubits: Sequence[int], pattern: int) -> Pauli:
        new = Pauli.of(zip(qubits, digits(pattern, len(qubits)), strict=True))
        keep = ~mask_of(qubits)
        return Pauli(self.x & keep | new.x, self.z & keep | new.z, self.sign)

    def commutes(self, other: Pauli) -> bool:
        return not ((self.x & other.z) ^ (self.z & other.x)).bit_count() & 1

    def clashes(self, other: Pauli) -> int:
        """The qubits on which the two have different letters, so that no setting measures both."""
        return (self.x & other.z) ^ (self.z & other.x)

    def times(self, other: Pauli) -> tuple[int, Pauli]:
        """(k, P) with self·other = i^k·P and P unsigned."""
        x, z = self.x ^ other.x, self.z ^ other.z
        turns = (
            (self.x & self.z).bit_count()
            + (other.x & other.z).bit_count()
            + 2 * (self.z & other.x).bit_count()
            - (x & z).bit_count()
            + 2 * (self.sign != other.sign)
        )
        return turns % 4, Pauli(x, z)


def digits(pattern: int, size: int) -> list[int]:
    """The letters of a base-4 pattern, the first most significant."""
    return [pattern >> 2 * place & 3 for place in reversed(range(size))]


def ghz_letters(generators: Sequence[Pauli]) -> Pauli | None:
    """A letter on each qubit such that any two of them multiply to a stabilizer, or None."""
    # Two letters do so just if they anticommute with the same generators.
    clashing = [[0] * 4 for _ in generators]
    for index, generator in enumerate(generators):
        for qubit, letter in generator.letters():
            for other in {1, 2, 3} - {letter}:
                clashing[qubit][other] |= 1 << index
    for wanted in filter(None, clashing[0][::-1]):
        if all(wanted in column for column in clashing):
            return Pauli.of((q, column.index(wanted)) for q, column in enumerate(clashing))
    return None


def commuting_product(paulis: Iterable[Pauli]) -> Pauli:
    result = Pauli()
    for pauli in paulis:
        turns, (x, z, _) = result.times(pauli)
        result = Pauli(x, z, 1 - turns)
    return result


def tabulate(num_qubits: int, paulis: Sequence[Pauli], coefficients: Sequence[float]) -> PauliTable:
    """The strings as a table. Only the stretch of qubits that they span is unpacked."""
    union = functools.reduce(int.__or__, (pauli.support for pauli in paulis), 0)
    low = next(bits(union), 0)
    width = union.bit_length() - low

    def unpacked(masks: Iterable[int]) -> Array:
        data = b"".join((mask >> low).to_bytes(width // 8 + 1, "little") for mask in masks)
        rows = np.frombuffer(data, dtype=np.uint8).reshape(-1, width // 8 + 1)
        return np.unpackbits(rows, axis=1, count=width, bitorder="little")

    letters = unpacked(p.x for p in paulis) ^ 3 * unpacked(p.z for p in paulis)
    values = np.array([pauli.sign for pauli in paulis]) * np.array(coefficients, dtype=float)
    return PauliTable.from_dense(letters, values, range(low, low + width), num_qubits)


def strings_of(table: PauliTable) -> list[Pauli]:
    entries = list(zip(table.qubits.tolist(), table.letters.tolist(), strict=True))
    return [Pauli.of(entries[a:b]) for a, b in pairwise(table.indptr.tolist())]


def dependencies(vectors: Iterable[int]) -> list[int]:
    """A basis of the subsets (as masks of positions) whose vectors add up to zero."""
    pivots: dict[int, tuple[int, int]] = {}
    found = []
    for position, vector in enumerate(vectors):
        subset = 1 << position
        while vector and (top := vector.bit_length()) in pivots:
            vector, subset = vector ^ pivots[top][0], subset ^ pivots[top][1]
        if vector:
            pivots[top] = vector, subset
        else:
            found.append(subset)
    return found


def echelon(vectors: Iterable[int]) -> tuple[int, ...]:
    """The one reduced basis of the vectors' span: no top bit of a row occurs in another row."""
    rows: dict[int, int] = {}
    for vector in vectors:
        while vector and (top := vector.bit_length() - 1) in rows:
            vector ^= rows[top]
        if vector:
            rows[top] = vector
    below = 0
    for top in sorted(rows):
        for pivot in bits(rows[top] & below):
            rows[top] ^= rows[pivot]
        below |= 1 << top
    return tuple(sorted(rows.values()))


def span(vectors: Iterable[int]) -> list[int]:
    """Every sum of the vectors."""
    sums = [0]
    for vector in vectors:
        sums += [other ^ vector for other in sums]
    return sums
