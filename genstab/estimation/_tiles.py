"""Scores by table look-up.

A setting measures thousands of terms, but most of them share a few qubits with many others. Their
sum is then a function of those qubits' outcomes, and one Walsh–Hadamard transform tabulates it.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator

import attrs
import numpy as np
from scipy import linalg

from genstab.algebra._table import Array, PauliTable, equal_rows
from genstab.estimation._estimator import Estimator
from genstab.measurement._counts import Counts

_USUAL_QUBITS = 8  # tiles merge up to this size
_MOST_QUBITS = 12
_MOST_ENTRIES = 1 << 23
_ENTRIES_FOR_A_TERM = 64  # a sparser table costs more than it saves


@attrs.frozen(eq=False)
class Shots:
    """All settings' distinct outcomes, one after another.

    Attributes:
        packed: [byte, row]: eight qubits a byte, the first most significant.
        repeats: How often each row was seen.
        setting: The setting of each row.
        starts: Where each setting's rows begin, and where the last ends.
    """

    num_qubits: int
    packed: Array
    repeats: Array
    setting: Array
    starts: Array
    mirrored: bool = False

    @classmethod
    def of(cls, counts: Counts) -> Shots:
        parts = counts._outcomes
        sizes = [len(part.packed) for part in parts]
        return cls(
            counts.num_qubits,
            np.ascontiguousarray(np.concatenate([part.packed for part in parts]).T),
            np.concatenate([part.multiplicity for part in parts], dtype=float),
            np.repeat(np.arange(len(parts)), sizes),
            np.cumsum([0, *sizes]),
        )

    def keys(self, qubits: Array) -> Array:
        """Each row's outcomes on a few qubits, as a number."""
        keys = np.zeros(len(self.repeats), np.uint16)
        for place in (self.num_qubits - 1 - qubits if self.mirrored else qubits).tolist():
            keys <<= 1
            keys |= self.packed[place >> 3] >> (7 - place % 8) & 1
        return keys

    def rows(self, setting: int) -> slice:
        return slice(self.starts[setting], self.starts[setting + 1])

    def bits(self, setting: int) -> Array:
        bits = np.unpackbits(self.packed[:, self.rows(setting)].T, axis=1, count=self.num_qubits)
        return bits[:, ::-1] if self.mirrored else bits


@attrs.frozen(eq=False)
class Tile:
    """Terms on a few qubits. Settings that agree on those qubits are of one kind.

    Attributes:
        kind: The kind of each setting.
        example: A setting of each kind.
        terms: A row of the estimator's table for each pair of a term and a kind that measures it.
        cells: For each such pair, the kind followed by a bit for each qubit that the term acts on.
        weights: For each such pair, the term's weight in a score.
    """

    qubits: Array
    kind: Array
    example: Array
    terms: Array
    cells: Array
    weights: Array

    @property
    def size(self) -> int:
        return len(self.example) << len(self.qubits)

    def _transformed(self, values: Array) -> Array:
        # Two small matrix products are many times as fast as a pass for each qubit.
        first, second = (_hadamard((len(self.qubits) + odd) // 2) for odd in (0, 1))
        half = (values.reshape(-1, len(second)) @ second).reshape(-1, len(first), len(second))
        return np.asarray(first @ half).reshape(len(self.example), -1)

    def table(self) -> Array:
        """[kind, outcome]: the terms' part of a score."""
        return self._transformed(np.bincount(self.cells, self.weights, self.size))

    def places(self, shots: Shots) -> Array:
        """Where each row is in the flattened table."""
        return np.asarray((self.kind << len(self.qubits))[shots.setting] + shots.keys(self.qubits))

    def tally(self, shots: Shots) -> Array:
        """How many shots fall on each entry of the flattened table."""
        return np.bincount(self.places(shots), shots.repeats, self.size)

    def shares(self, shots: Shots) -> Array:
        """What each of `terms` adds to the estimate."""
        return np.asarray(self.weights * self._transformed(self.tally(shots)).ravel()[self.cells])


@functools.cache
def _hadamard(qubits: int) -> Array:
    return np.asarray(linalg.hadamard(1 << qubits, dtype=float))


def tiles(estimator: Estimator, plain: Array) -> Iterator[Tile]:
    """Tiles for those of the plain Pauli terms that are worth tabulating.

    `plain` has a flag for each of the estimator's first rows. Outcomes play no part in the choice.
    """
    table, schedule = estimator._table, estimator.schedule
    regions, region_of = _regions(table, np.pad(plain, (0, len(table) - len(plain))))
    rows, weights = estimator._rows, estimator._weights
    settings = np.repeat(np.arange(len(schedule), dtype=np.int32), np.diff(estimator._starts))
    region_of = region_of.astype(np.min_scalar_type(len(regions)))[rows]
    order = np.argsort(region_of, kind="stable")
    starts = np.cumsum([0, *np.bincount(region_of, minlength=len(regions))])
    for index, qubits in enumerate(regions):
        places = 1 << np.arange(len(qubits))[::-1]
        turned = schedule.reversed[:, qubits] @ places
        codes = (schedule.letters[:, qubits] @ places**2 << len(qubits)) + turned
        _, example, kind = np.unique(codes, return_index=True, return_inverse=True)
        pairs = order[starts[index] : starts[index + 1]]
        worthwhile = (1 << _MOST_QUBITS) + _ENTRIES_FOR_A_TERM * len(pairs)
        if len(example) << len(qubits) > min(worthwhile, _MOST_ENTRIES):
            continue
        pairs = pairs[example[kind[settings[pairs]]] == settings[pairs]]
        distinct, which = np.unique(rows[pairs], return_inverse=True)
        part = table.take(distinct)
        masks = np.bincount(part.rows, places[np.searchsorted(qubits, part.qubits)], len(part))
        masks = masks.astype(int)[which]
        signs = 1 - 2.0 * (np.bitwise_count(masks & turned[settings[pairs]]) & 1)
        cells = (kind[settings[pairs]] << len(qubits)) + masks
        yield Tile(qubits, kind, example, rows[pairs], cells, weights[pairs] * signs)


def _regions(table: PauliTable, allowed: Array) -> tuple[list[Array], Array]:
    """Small sets of qubits, and for each row one that holds it, or else their number."""
    weights = table.weights
    allowed = allowed & (weights > 0) & (weights <= _MOST_QUBITS)
    if 0 < len(everything := np.unique(table.qubits[allowed[table.rows]])) <= _MOST_QUBITS:
        return [everything], np.where(allowed, 0, 1)
    regions: list[set[int]] = []
    holding: dict[int, list[int]] = defaultdict(list)

    def region_for(support: list[int]) -> int:
        near = holding[support[0]]
        for index in near:
            if regions[index].issuperset(support):
                return index
        roomy = (i for i in near if len(regions[i].union(support)) <= _USUAL_QUBITS)
        if (index := next(roomy, len(regions))) == len(regions):
            regions.append(set())
        for qubit in set(support) - regions[index]:
            holding[qubit].append(index)
        regions[index].update(support)
        return index

    region_of = np.full(len(table), -1)
    for weight in np.unique(weights[allowed])[::-1]:
        rows = np.flatnonzero(allowed & (weights == weight))
        supports = table.qubits[table.indptr[rows, None] + np.arange(weight)]
        order, starts = equal_rows(supports)
        found = list(map(region_for, supports[order[starts]].tolist()))
        region_of[rows[order]] = np.repeat(found, np.diff(starts, append=len(rows)))
    region_of[region_of < 0] = len(regions)
    return [np.array(sorted(region)) for region in regions], region_of
