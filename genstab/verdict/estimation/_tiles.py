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
from genstab.verdict.estimation._estimator import Estimator
from genstab.verdict.estimation._parts import with_gains
from genstab.verdict.estimation._shots import Shots

_USUAL_QUBITS = 8  # tiles merge up to this size
MOST_QUBITS = 12
_NEAR_REGIONS = 64
_REGIONS_FOR_A_QUBIT = 32  # terms that are scattered more widely are scored one by one
_MOST_ENTRIES = 1 << 23
_ENTRIES_FOR_A_TERM = 64  # a sparser table costs more than it saves


@attrs.frozen(eq=False, slots=False)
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

    @functools.cached_property
    def _table(self) -> Array:
        return self._transformed(np.bincount(self.cells, self.weights, self.size))

    def table(self, gains: Array | None = None) -> Array:
        """[kind, outcome]: the terms' part of a score."""
        return self._table if gains is None else with_gains(self._table, gains[self.qubits])

    def places(self, shots: Shots) -> Array:
        """Where each row is in the flattened table."""
        return np.asarray(
            shots.for_each_row(self.kind << len(self.qubits)) + shots.keys(self.qubits)
        )

    def tally(self, shots: Shots) -> Array:
        """How many shots fall on each entry of the flattened table."""
        # The criteria for the cuts of one window come one after another, and share this.
        if (key := (self.qubits.tobytes(), self.kind.tobytes())) not in shots.last_tally:
            shots.last_tally.clear()
            shots.last_tally[key] = np.bincount(self.places(shots), shots.repeats, self.size)
        return shots.last_tally[key]


@functools.cache
def _hadamard(qubits: int) -> Array:
    return np.asarray(linalg.hadamard(1 << qubits, dtype=float))


def tiles(estimator: Estimator, plain: Array) -> Iterator[Tile]:
    """Tiles for those of the plain Pauli terms that are worth tabulating.

    `plain` has a flag for each of the estimator's first rows. Outcomes play no part in the choice.
    """
    match, schedule = estimator.matching, estimator.schedule
    table, rows, settings, weights = match.table, match.rows, match.settings, estimator.weights
    regions, region_of = _regions(table, np.pad(plain, (0, len(table) - len(plain))))
    region_of = region_of.astype(np.min_scalar_type(len(regions)))[rows]
    order = np.argsort(region_of, kind="stable")
    starts = np.cumsum([0, *np.bincount(region_of, minlength=len(regions))])
    for index, qubits in enumerate(regions):
        places = 1 << np.arange(len(qubits))[::-1]
        turned = schedule.reversed[:, qubits] @ places
        codes = (schedule.letters[:, qubits] @ places**2 << len(qubits)) + turned
        _, example, kind = np.unique(codes, return_index=True, return_inverse=True)
        pairs = order[starts[index] : starts[index + 1]]
        worthwhile = (1 << MOST_QUBITS) + _ENTRIES_FOR_A_TERM * len(pairs)
        if len(example) << len(qubits) > min(worthwhile, _MOST_ENTRIES):
            continue
        pairs = pairs[(example[kind] == np.arange(len(kind))).take(settings.take(pairs))]
        present = np.zeros(len(table), dtype=bool)
        present[rows[pairs]] = True
        distinct = np.flatnonzero(present)
        which = (np.cumsum(present) - 1)[rows[pairs]]
        part = table.take(distinct)
        masks = np.bincount(part.rows, places[np.searchsorted(qubits, part.qubits)], len(part))
        masks = masks.astype(int)[which]
        signs = 1 - 2.0 * (np.bitwise_count(masks & turned[settings[pairs]]) & 1)
        cells = (kind[settings[pairs]] << len(qubits)) + masks
        yield Tile(qubits, kind, example, rows[pairs], cells, weights[pairs] * signs)


def _regions(table: PauliTable, allowed: Array) -> tuple[list[Array], Array]:
    """Small sets of qubits, and for each row one that holds it, or else their number."""
    weights = table.weights
    allowed = allowed & (weights > 0) & (weights <= MOST_QUBITS)
    if 0 < len(everything := np.unique(table.qubits[allowed[table.rows]])) <= MOST_QUBITS:
        return [everything], np.where(allowed, 0, 1)
    regions: list[set[int]] = []
    holding: dict[int, list[int]] = defaultdict(list)

    def region_for(support: list[int]) -> int:
        near = holding[support[0]][-_NEAR_REGIONS:]
        for index in near:
            if regions[index].issuperset(support):
                return index
        roomy = (i for i in near if len(regions[i].union(support)) <= _USUAL_QUBITS)
        if (index := next(roomy, len(regions))) == len(regions):
            if len(regions) >= _REGIONS_FOR_A_QUBIT * table.num_qubits:
                return -1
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
