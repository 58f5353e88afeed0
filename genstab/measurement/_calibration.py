"""Readout errors that were counted on prepared bit strings."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.measurement._misreads import Misreads, Patterns
from genstab.measurement._outcomes import Outcomes, brief, frozen, parse_bits, parse_counts

_FEWEST_RANDOM_STRINGS = 64  # fewer cannot be told from a design, and show little of a parity
_UNLIKELY = 1e-4  # about the chance with which random strings are taken for fixed ones


@attrs.frozen(eq=False)
class Calibration:
    """Two are equal if their tables are.

    Attributes:
        table: [qubit, (errors, trials)], or [qubit, prepared bit, (errors, trials)].
        misreads: The shots behind the table, where they are known.
        pooled_from: For counts that were added, the distinct calibrations of their batches. The
            claims rest on these, and not on the table.
        is_uneven: Whether those batches spread their shots differently over the settings.
    """

    table: Array = attrs.field(converter=frozen)
    misreads: Misreads | None = None
    pooled_from: tuple[Calibration, ...] = ()
    is_uneven: bool = False

    @classmethod
    def of(cls, misreads: Misreads) -> Calibration:
        table = misreads.table()
        return cls(table.sum(axis=1) if misreads.patterns == "not needed" else table, misreads)

    @property
    def batches(self) -> tuple[Calibration, ...]:
        return self.pooled_from or (self,)

    @property
    def has_both_rates(self) -> bool:
        return all(batch.table.ndim == 3 for batch in self.batches)

    @property
    def has_joint_outcomes(self) -> bool:
        return all(batch.misreads is not None for batch in self.batches)

    @property
    def covers_checks(self) -> bool:
        """Whether its shots include qubits that the counts were post-selected on."""
        return all(b.misreads and b.misreads.width > len(b.table) for b in self.batches)

    @property
    def tries_every_pair(self) -> bool:
        """If not, it cannot show an error rate that depends on another qubit's bit."""
        return all(batch.misreads and batch.misreads.tries_every_pair for batch in self.batches)

    @property
    def pooled(self) -> Array:
        """[qubit, (errors, trials)], whichever bit was prepared."""
        return self.table.sum(axis=1) if self.table.ndim == 3 else self.table

    def on(self, qubits: Sequence[int], checks: Sequence[int] = ()) -> Calibration:
        """For these qubits. The shots keep these check qubits too, after any earlier ones."""
        misreads = self.misreads
        if misreads is not None:
            misreads = misreads.on([*qubits, *range(len(self.table), misreads.width), *checks])
        batches = tuple(batch.on(qubits, checks) for batch in self.pooled_from)
        return Calibration(self.table[list(qubits)], misreads, batches, self.is_uneven)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Calibration) and np.array_equal(self.table, other.table)

    def __hash__(self) -> int:
        return hash(self.table.tobytes())


def of_batches(each: Sequence[Calibration], are_separate: bool, is_uneven: bool) -> Calibration:
    """The calibration of added counts. One that several batches carry counts once.

    Args:
        each: That of each batch.
        are_separate: Whether calibrations that differ are known to share no shots.
        is_uneven: As the attribute.
    """
    distinct: dict[Calibration, Calibration] = {}
    for batch in (batch for calibration in each for batch in calibration.batches):
        if batch not in distinct or distinct[batch].misreads is None:
            distinct[batch] = batch
    batches = tuple(distinct.values())
    if len(batches) == 1:
        return batches[0]
    table = max(batches, key=lambda one: (one.has_both_rates, one.pooled[:, 1].min())).table
    if are_separate:
        table = np.sum([one.table for one in batches if one.table.ndim == table.ndim], axis=0)
    return Calibration(table, None, batches, is_uneven or any(one.is_uneven for one in each))


def as_calibration(value: Any, reverse: bool = False) -> Calibration | None:
    """From a table, or from `{prepared: {read: count}}`, whose strings may be reversed."""
    if value is None or isinstance(value, Calibration):
        return value
    if isinstance(value, Mapping):
        return _tallied(value, reverse)
    cells = np.array(value, dtype=object)
    if cells.ndim < 2 or cells.shape[1:] not in [(2,), (4,), (2, 2)]:
        raise _damaged()
    table = parse_counts(cells.ravel().tolist())
    table = table.reshape(cells.shape if cells.shape[1:] == (2,) else (-1, 2, 2))
    if (table[..., 0] > table[..., 1]).any():
        raise _damaged()
    return Calibration(table)


def _tallied(data: Mapping[Any, Any], reverse: bool) -> Calibration:
    first = next(iter(data), None)
    first = first.replace(" ", "") if isinstance(first, str) else first
    size = len(first) if isinstance(first, str | tuple) else 0
    if not size or not all(isinstance(tally, Mapping) for tally in data.values()):
        raise _damaged()
    strings, wrong, seen = [], [], []
    for name, tally in data.items():
        try:
            strings.append(parse_bits([name], size))
            wrong.append(parse_bits(list(tally), size) ^ strings[-1])
            seen.append(parse_counts(list(tally.values())))
        except GenstabError as error:
            raise type(error)(f"the calibration of {brief(name)}: {error}") from None
    prepared, masks, repeats = np.vstack(strings), np.vstack(wrong), np.concatenate(seen)
    if not repeats.any():
        return Calibration(np.zeros((size, 2, 2), dtype=np.int64))
    if reverse:
        prepared, masks = prepared[:, ::-1], masks[:, ::-1]
    rows = np.array(list(map(len, seen)))
    # A string and its complement may be one draw, so they count as one.
    _, firsts, draws = np.unique(
        np.packbits(prepared ^ prepared[:, :1], axis=1), True, True, axis=0
    )
    patterns: Patterns = "random" if _look_random(prepared, prepared[firsts]) else "fixed"
    shots = Outcomes.of_bits(masks, repeats)
    return Calibration.of(Misreads.of(patterns, prepared, rows, shots, draws.ravel()))


def _look_random(strings: Array, distinct: Array) -> bool:
    """Whether each string, each qubit and each pair of qubits is as balanced as fair coins are.

    `distinct` leaves out the complements. A report that relies on the answer says so.
    """
    count, size = distinct.shape
    if count < _FEWEST_RANDOM_STRINGS:
        return False
    signs = 1 - 2 * distinct.astype(np.float32)
    # Each sum is one of fair signs, over the root of their number. Hoeffding bounds its tails.
    sums = [
        signs.sum(axis=1) / math.sqrt(size),
        (1 - 2.0 * strings).sum(axis=0) / math.sqrt(count),
        (signs.T @ signs)[np.triu_indices(size, 1)] / math.sqrt(count),
    ]
    return all(np.abs(each).max() ** 2 / 2 < math.log(len(each) / _UNLIKELY) for each in sums)


def _damaged() -> GenstabError:
    return GenstabError(
        "the calibration is damaged; give (errors, trials) for each qubit, or such a pair for a "
        "prepared 0 and another for a prepared 1, or {prepared bit string: {outcome: count}}"
    )
