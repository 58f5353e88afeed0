"""Readout errors that were counted on prepared bit strings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.measurement._outcomes import brief, parse_bits, parse_counts


@attrs.frozen(eq=False)
class Calibration:
    """`table` is [qubit, (errors, trials)], or [qubit, prepared bit, (errors, trials)]."""

    table: Array

    @property
    def has_both_rates(self) -> bool:
        return self.table.ndim == 3

    @property
    def pooled(self) -> Array:
        """[qubit, (errors, trials)], whichever bit was prepared."""
        return self.table.sum(axis=1) if self.has_both_rates else self.table

    def __add__(self, other: Calibration) -> Calibration | None:
        if self.has_both_rates == other.has_both_rates:
            return as_calibration(self.table + other.table)
        # One rate stands for the mean of the two, which pooled counts need not give.
        return self if self.has_both_rates else other


def as_calibration(value: Any, reverse: bool = False) -> Calibration | None:
    """From a table, or from `{prepared: {read: count}}`, whose strings may be reversed."""
    if value is None or isinstance(value, Calibration):
        return value
    if isinstance(value, Mapping):
        table = _tallied(value)[:: -1 if reverse else 1]
    else:
        cells = np.array(value, dtype=object)
        if cells.ndim < 2 or cells.shape[1:] not in [(2,), (4,), (2, 2)]:
            raise _damaged()
        table = parse_counts(cells.ravel().tolist())
        table = table.reshape(cells.shape if cells.shape[1:] == (2,) else (-1, 2, 2))
    if (table[..., 0] > table[..., 1]).any():
        raise _damaged()
    table.flags.writeable = False
    return Calibration(table)


def _tallied(data: Mapping[Any, Any]) -> Array:
    first = next(iter(data), None)
    first = first.replace(" ", "") if isinstance(first, str) else first
    size = len(first) if isinstance(first, str | tuple) else 0
    if not size or not all(isinstance(tally, Mapping) for tally in data.values()):
        raise _damaged()
    table = np.zeros((size, 2, 2), dtype=np.int64)
    for name, tally in data.items():
        try:
            [prepared], read = parse_bits([name], size), parse_bits(list(tally), size)
            seen = parse_counts(list(tally.values()))
        except GenstabError as error:
            raise type(error)(f"the calibration of {brief(name)}: {error}") from None
        table[np.arange(size), prepared, 0] += seen @ (read != prepared)
        table[np.arange(size), prepared, 1] += seen.sum()
    return table


def _damaged() -> GenstabError:
    return GenstabError(
        "the calibration is damaged; give (errors, trials) for each qubit, or such a pair for a "
        "prepared 0 and another for a prepared 1, or {prepared bit string: {outcome: count}}"
    )
