"""All the outcomes of some counts, laid out for scoring."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from genstab.algebra._table import Array, ranges
from genstab.measurement._counts import Counts, outcomes_of
from genstab.measurement._outcomes import Outcomes


@attrs.frozen(eq=False)
class Shots:
    """All settings' distinct outcomes, one after another.

    Attributes:
        packed: [byte, row]: eight qubits a byte, the first most significant.
        repeats: How often each row was seen.
        starts: Where each setting's rows begin, and where the last ends.
    """

    num_qubits: int
    packed: Array
    repeats: Array
    starts: Array
    last_tally: dict[tuple[bytes, bytes], Array] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(cls, counts: Counts) -> Shots:
        return cls.of_outcomes(counts.num_qubits, outcomes_of(counts))

    @classmethod
    def of_outcomes(cls, num_qubits: int, parts: Sequence[Outcomes]) -> Shots:
        """With each of these in the place of a setting."""
        return cls(
            num_qubits,
            np.ascontiguousarray(np.concatenate([part.packed for part in parts]).T),
            np.concatenate([part.multiplicity for part in parts], dtype=float),
            np.cumsum([0, *(len(part.packed) for part in parts)]),
        )

    def for_each_row(self, of_settings: Array) -> Array:
        return np.repeat(of_settings, np.diff(self.starts))

    def keys(self, qubits: Array) -> Array:
        """Each row's outcomes on up to 16 ascending qubits, as a number."""
        keys = np.zeros(len(self.repeats), np.uint16)
        # Neighbours within a byte are taken together.
        breaks = np.flatnonzero((np.diff(qubits) != 1) | (qubits[1:] % 8 == 0)) + 1
        for run in np.split(qubits, breaks):
            last = int(run[-1])
            keys <<= len(run)
            keys |= self.packed[last >> 3] >> (7 - last % 8) & (1 << len(run)) - 1
        return keys

    def rows(self, setting: int) -> slice:
        return slice(self.starts[setting], self.starts[setting + 1])

    def rows_of(self, settings: Array) -> Array:
        return ranges(self.starts[settings], np.diff(self.starts)[settings])[1]

    def bits(self, setting: int) -> Array:
        """[row, qubit]."""
        return np.unpackbits(self.packed[:, self.rows(setting)].T, axis=1, count=self.num_qubits)

    def bits_on(self, rows: Array, qubits: Array) -> Array:
        """[row, qubit] for just these."""
        wanted, place = np.unique(qubits >> 3, return_inverse=True)
        taken = np.array([self.packed[byte].take(rows) for byte in wanted.tolist()])
        return np.asarray(taken[place] >> (7 - qubits % 8).astype(np.uint8)[:, None] & 1).T

    def mirrored(self) -> Shots:
        """With each outcome's bits in reverse."""
        bits = np.unpackbits(self.packed, axis=0, count=self.num_qubits)[::-1]
        return attrs.evolve(self, packed=np.packbits(bits, axis=0))

    def one_by_one(self) -> Shots:
        """With a row for each shot."""
        repeats = self.repeats.astype(np.int64)
        starts = np.concatenate([[0], np.cumsum(repeats)])[self.starts]
        packed = np.repeat(self.packed, repeats, axis=1)
        return Shots(self.num_qubits, packed, np.ones(packed.shape[1]), starts)

    def thinned(self, most: int) -> Shots:
        """About this many rows, weighed up to stand for all. This is for rough figures alone."""
        if len(self.repeats) <= most:
            return self
        chance = (self.repeats * most / len(self.repeats)).clip(max=1)
        kept = np.flatnonzero(np.random.default_rng(0).random(len(chance)) < chance)
        repeats, starts = (self.repeats / chance)[kept], np.searchsorted(kept, self.starts)
        return Shots(self.num_qubits, self.packed[:, kept], repeats, starts)
