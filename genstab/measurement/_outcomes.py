"""The outcomes of one setting: checked, bit-packed and tallied."""

from __future__ import annotations

import itertools
import math
import numbers
import re
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._table import Array

MAX_SHOTS = 10**15
"""Up to here, sums of counts are exact as floats."""
_MOST_JOBS = 32  # that a setting tells apart; past that, neighbours are joined to save memory


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


@attrs.frozen(eq=False)
class Outcomes:
    """Distinct outcomes in ascending order, eight qubits a byte, and how often each was seen.

    Attributes:
        jobs: The separate parts that these were summed from, if several. They are not saved.
    """

    packed: Array = attrs.field(converter=frozen)
    multiplicity: Array = attrs.field(converter=frozen)
    jobs: tuple[Outcomes, ...] = ()

    @classmethod
    def of_bits(cls, bits: Array, multiplicity: Array | None = None) -> Outcomes:
        """Rows as they come; `merged` makes them distinct."""
        seen = np.ones(len(bits), np.int64) if multiplicity is None else multiplicity
        return cls(np.packbits(bits, axis=1), seen)

    @classmethod
    def merged(cls, parts: Sequence[Outcomes]) -> Outcomes:
        packed = np.concatenate([part.packed for part in parts])
        seen = np.concatenate([part.multiplicity for part in parts])
        if seen.sum(dtype=float) > MAX_SHOTS:
            raise LimitError(f"a setting has more than {MAX_SHOTS:.0e} shots; check the counts")
        packed, seen = packed[seen > 0], seen[seen > 0]
        if not len(seen):
            return cls(packed, seen)
        width = packed.shape[1]
        padded = np.zeros((len(packed), width + -width % 8), np.uint8)
        padded[:, :width] = packed
        words = padded.view(">u8").astype(np.uint64)
        order = np.argsort(words[:, 0]) if width <= 8 else np.lexsort(words.T[::-1])
        words = words[order]
        starts = np.flatnonzero(np.r_[True, (words[1:] != words[:-1]).any(axis=1)])
        return cls(packed[order[starts]], np.add.reduceat(seen[order], starts))

    @classmethod
    def of_jobs(cls, parts: Sequence[Outcomes]) -> Outcomes:
        """Merged, with a record of the parts."""
        total = cls.merged(parts)
        jobs = [job for part in parts for job in part.jobs or [part] if job.multiplicity.any()]
        if len(jobs) > _MOST_JOBS:
            ends = np.linspace(0, len(jobs), _MOST_JOBS + 1).astype(int)
            jobs = [cls.merged(jobs[start:end]) for start, end in itertools.pairwise(ends)]
        return attrs.evolve(total, jobs=tuple(jobs)) if len(jobs) > 1 else total

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Outcomes)
            and np.array_equal(self.packed, other.packed)
            and np.array_equal(self.multiplicity, other.multiplicity)
        )

    def __hash__(self) -> int:
        return hash((self.packed.tobytes(), self.multiplicity.tobytes()))


def brief(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    if isinstance(value, int) and value.bit_length() > 150:
        return f"a number of {value.bit_length()} bits"
    text = " ".join(repr(value.item() if isinstance(value, np.generic) else value).split("\n"))
    return text if len(text) <= 50 else f"{text[:35]}...{text[-12:]}"


def as_count(value: object) -> int:
    """Check how often an outcome was seen."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise GenstabError(
            f"the count {brief(value)} is not a number; give a whole number of shots"
        )
    if value < 0:
        raise GenstabError(f"the count {brief(value)} is negative; give raw, uncorrected counts")
    if not value <= MAX_SHOTS:
        raise GenstabError(f"the count {brief(value)} is not a number of shots up to 1e15; mend it")
    if value != (whole := math.floor(value)):
        raise GenstabError(
            f"the count {brief(value)} is not whole, and frequencies without shot numbers have "
            "no error bar; give the number of shots that gave each outcome"
        )
    return int(whole)


def as_outcome(value: object, num_qubits: int) -> str:
    """Check an outcome: a bit string, a sequence of bits, an integer or `0x` hexadecimal."""
    if isinstance(value, str) and re.fullmatch("0[xX][0-9a-fA-F]+", value):
        value = int(value, 16)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        if value < 0 or int(value).bit_length() > num_qubits:
            raise GenstabError(
                f"the outcome {brief(value)} is not a {num_qubits}-bit number; "
                "write it as a string of 0 and 1"
            )
        return format(int(value), f"0{num_qubits}b")
    if isinstance(value, tuple) and all(bit in (0, 1) for bit in value):
        value = "".join("01"[int(bit)] for bit in value)
    bits = "".join(value.split()) if isinstance(value, str) else ""
    if not bits or bits.strip("01"):
        raise GenstabError(
            f"the outcome {brief(value)} is not a string of 0 and 1; "
            "write 0 for eigenvalue +1 and 1 for -1"
        )
    if len(bits) != num_qubits:
        raise GenstabError(
            f"the outcome {brief(value)} has {len(bits)} bits but its setting has {num_qubits} "
            "qubits; give one bit for each qubit"
        )
    return bits


def parse_bits(outcomes: Sequence[Any], num_qubits: int) -> Array:
    """One row of bits for each outcome."""

    def rows(texts: Sequence[str]) -> Array:
        codes = np.frombuffer("".join(texts).encode("ascii", "replace"), np.uint8)
        return codes.reshape(len(texts), num_qubits) - np.uint8(ord("0"))

    plain = all(type(text) is str and len(text) == num_qubits for text in outcomes)
    if plain and (bits := rows(outcomes)).max(initial=0) <= 1:
        return bits
    return rows([as_outcome(outcome, num_qubits) for outcome in outcomes])


def parse_counts(values: Sequence[Any]) -> Array:
    """The counts as an array."""
    checked = [v if type(v) is int and 0 <= v <= MAX_SHOTS else as_count(v) for v in values]
    return np.array(checked, dtype=np.int64)


def check_bits(array: Any, num_qubits: int) -> Array:
    """Check an array with a row for each shot and a column for each qubit."""
    try:
        bits = np.asarray(array)
    except ValueError:
        raise GenstabError("the rows differ in length; give one bit for each qubit") from None
    if bits.ndim != 2 or bits.shape[1] != num_qubits:
        raise GenstabError(
            f"the outcomes have shape {bits.shape}; give (shots, {num_qubits}), one row a shot"
        )
    if bits.dtype.kind not in "biuf" or ((bits != 0) & (bits != 1)).any():
        raise GenstabError(
            "the outcomes are not all 0 or 1; write 0 for eigenvalue +1 and 1 for -1"
        )
    return bits.astype(np.uint8, copy=False)
