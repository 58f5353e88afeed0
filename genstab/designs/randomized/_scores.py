"""Tables of scores, made from a few vectors. Any tables will do, since the certificate checks them.

A file holds the vectors, which are far smaller than the tables.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from genstab._progress import progress
from genstab.algebra._rotations import Rotations, overlaps, with_contrast
from genstab.algebra._table import Array
from genstab.designs._record import Record

MAX_GAIN = 3.0
"""This gain gives the fidelity itself from all Pauli settings, so no design needs more."""
_MAX_RIVALS = 64
"""The most rivals in a file. Each takes a pass through all settings whenever a file is read."""
_LARGEST = 1e12
"""No number in a file may pass this, so that no table overflows single precision."""


class Term(NamedTuple):
    """factor × a vector's outcome probabilities, with each bit's contrast multiplied by `gain`.

    A gain of 1 scores by linear cross-entropy, and one of 3 as classical shadows do.
    """

    vector: Array
    gain: float
    factor: float

    def add_to(self, tables: Array, rotations: Rotations, weights: Array) -> float:
        """Add the term to the tables [setting, outcome], times each setting's weight.

        Returns:
            What that adds to the score of the term's own vector.
        """
        own = np.empty(len(tables))

        def add(turned: Array, batch: slice) -> None:
            chances = overlaps(turned, turned)
            scores = with_contrast(chances, self.gain) * (self.factor * weights[batch, None])
            own[batch] = np.einsum("sx,sx->s", chances, scores)
            tables[batch] += scores

        rotations.visit(self.vector, add)
        return float(own.sum())


def packed(vector: Array) -> Array:
    """A vector's direction in half precision, [amplitude, real or imaginary], each about 1."""
    scale = math.sqrt(len(vector)) / (float(np.linalg.norm(vector)) or 1)
    return (scale * vector.astype(complex)).view(float).reshape(-1, 2).astype(np.float16)


def unpacked(halves: Array) -> Array:
    """The vector, of about unit norm."""
    return halves.astype(np.float32).view(np.complex64).ravel() / math.sqrt(len(halves))


@attrs.frozen(eq=False)
class Scores:
    """The target's own scores, less those of some rivals, plus a correction.

    Attributes:
        weights: A factor on each setting's table.
        gain: That of the target's `Term`.
        factor: That of the target's `Term`.
        rivals: `packed` vectors that would score too well otherwise.
        rival_gain: That of their terms.
        rival_factors: Those of their terms.
        correction: A `packed` vector y. The tables gain `correction_factor`·Re(conj(Vψ)·Vy),
            which makes the target ψ an eigenvector.
    """

    weights: Array
    gain: float
    factor: float
    rivals: tuple[Array, ...] = ()
    rival_gain: float = 1.0
    rival_factors: tuple[float, ...] = ()
    correction: Array | None = None
    correction_factor: float = 0.0

    def correction_terms(self, target: Array) -> Iterator[Term]:
        """Re(conj(a)·b) is (|a + b|² − |a − b|²)/4."""
        if self.correction is not None:
            for sign in (1, -1):
                vector = target + sign * unpacked(self.correction)
                yield Term(vector, 1, sign * self.correction_factor / 4)

    def tables(self, rotations: Rotations, target: Array) -> Array:
        """[setting, outcome], in single precision."""
        terms = [Term(target, self.gain, self.factor), *self.correction_terms(target)]
        for rival, factor in zip(self.rivals, self.rival_factors, strict=True):
            terms.append(Term(unpacked(rival), self.rival_gain, factor))
        tables = np.zeros((rotations.count, rotations.length), np.float32)
        for term in progress(terms, "Working out the scores", len(terms)):
            term.add_to(tables, rotations, self.weights)
        return tables

    def to_record(self) -> Mapping[str, object]:
        return attrs.asdict(self, recurse=False)

    @classmethod
    def from_record(cls, record: Record, num_settings: int, num_qubits: int) -> Scores:
        def number(part: Record, largest: float = _LARGEST) -> float:
            part.require(abs(part.number()) <= largest, "is too large")
            return part.number()

        def vector(part: Record) -> Array:
            halves = part.array()
            part.require(halves.dtype == np.float16 and halves.shape == (1 << num_qubits, 2))
            return halves

        weights, correction = record["weights"].array(), record.get("correction")
        record["weights"].require(weights.dtype == float and weights.shape == (num_settings,))
        record["weights"].require(((weights > 0) & (weights <= 1)).all(), "are not from 0 to 1")
        factors = tuple(map(number, record["rival_factors"]))
        record["rivals"].require(len(list(record["rivals"])) == len(factors) <= _MAX_RIVALS)
        return cls(
            weights,
            number(record["gain"], MAX_GAIN),
            number(record["factor"]),
            tuple(map(vector, record["rivals"])),
            number(record["rival_gain"], MAX_GAIN),
            factors,
            None if correction is None else vector(correction),
            number(record["correction_factor"]),
        )
