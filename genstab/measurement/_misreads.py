"""A calibration shot by shot: which qubits were misread together, and what was prepared."""

from __future__ import annotations

import math
import typing
from collections.abc import Sequence
from typing import Literal, TypeAlias

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.measurement._outcomes import Outcomes

Patterns: TypeAlias = Literal["fixed", "random", "not needed"]

_GROUP = np.dtype(">u4")
_TELLING = 512  # so many strings and qubits tell what kind of calibration it is


@attrs.frozen(eq=False)
class Misreads:
    """Groups of calibration shots. The shots of a group were prepared alike.

    Attributes:
        width: The number of columns: the counts' qubits, and then any that they were
            post-selected on.
        patterns: "random" if each prepared string is uniformly random; "not needed" for a
            simulator whose errors ignore what was prepared; "fixed" otherwise.
        prepared: [group, byte]: the prepared bits, packed.
        draws: For each group, a number for the random draw that gave its string. A string and
            its complement are one draw. Different draws are independent.
        groups: The group of each row, in ascending order.
        masks: [row, byte]: 1 for each qubit that was misread, packed.
        repeats: How many shots each row stands for.
    """

    width: int
    patterns: Patterns
    prepared: Array
    draws: Array
    groups: Array
    masks: Array
    repeats: Array

    def __attrs_post_init__(self) -> None:
        size, rows = -(-self.width // 8), len(self.groups)
        if (
            self.patterns not in typing.get_args(Patterns)
            or not rows
            or self.prepared.shape != (len(self.draws), size)
            or (self.masks.shape, self.repeats.shape) != ((rows, size), (rows,))
            or (np.diff(self.groups) < 0).any()
            or not 0 <= self.groups[0] <= self.groups[-1] < len(self.draws)
            or self.repeats.min() < 1
        ):
            raise GenstabError("the calibration's shots are damaged; save the counts again")

    @classmethod
    def of(
        cls,
        patterns: Patterns,
        prepared: Array,
        rows: Array,
        masks: Outcomes,
        draws: Array | None = None,
    ) -> Misreads:
        """Gathers shots.

        Args:
            patterns: As the attribute.
            prepared: [group, qubit]: bits.
            rows: Group g has the next `rows[g]` of the masks.
            masks: What was read, with the prepared bits taken off.
            draws: As the attribute. By default each group is a draw of its own.
        """
        numbers = np.arange(len(rows))
        # With its group's number in front, a mask is merged only with others of that group.
        heads = np.repeat(numbers, rows).astype(_GROUP)[:, None].view(np.uint8)
        merged = Outcomes.merged([Outcomes(np.hstack([heads, masks.packed]), masks.multiplicity)])
        heads, tails = np.hsplit(merged.packed, [_GROUP.itemsize])
        return cls(
            prepared.shape[1],
            patterns,
            np.packbits(prepared, axis=1),
            numbers if draws is None else draws,
            heads.copy().view(_GROUP)[:, 0].astype(np.int64),
            tails.copy(),
            merged.multiplicity,
        )

    @property
    def num_draws(self) -> float:
        """How many independent patterns of flips the shots average over."""
        if self.patterns == "not needed":
            return math.inf
        return len(np.unique(self.draws)) if self.patterns == "random" else 1

    @property
    def tries_every_pair(self) -> bool:
        """Whether each two qubits were prepared in all four ways, as far as that can matter."""
        if self.patterns == "not needed":
            return True
        ones = self.bits(self.prepared)[:_TELLING, :_TELLING].astype(np.float32)
        ways = [first.T @ second for first in (ones, 1 - ones) for second in (ones, 1 - ones)]
        return not np.triu(np.min(ways, axis=0) == 0, 1).any()

    def on(self, columns: Sequence[int]) -> Misreads:
        """Just these columns, in this order."""
        masks = Outcomes.of_bits(self.bits(self.masks)[:, columns], self.repeats)
        rows = np.bincount(self.groups, minlength=len(self.draws))
        return self.of(self.patterns, self.bits(self.prepared)[:, columns], rows, masks, self.draws)

    def bits(self, packed: Array) -> Array:
        """`prepared` or `masks`, with a column for each qubit."""
        return np.unpackbits(packed, axis=1, count=self.width)

    def shots(self) -> Array:
        """The shots of each group."""
        return np.bincount(self.groups, self.repeats, len(self.draws)).astype(np.int64)

    def errors(self) -> Array:
        """[group, qubit]: how often the qubit was misread."""
        rows, qubits = self.places()
        cells, size = self.groups[rows] * self.width + qubits, len(self.draws) * self.width
        return np.bincount(cells, self.repeats[rows], size).astype(np.int64).reshape(-1, self.width)

    def places(self) -> tuple[Array, Array]:
        """The row and the qubit of each error. Errors are few, so most bytes need no unpacking."""
        rows, columns = np.nonzero(self.masks)
        which, bit = np.nonzero(np.unpackbits(self.masks[rows, columns][:, None], axis=1))
        qubits = 8 * columns[which] + bit
        return rows[which][qubits < self.width], qubits[qubits < self.width]

    def table(self) -> Array:
        """[qubit, prepared bit, (errors, trials)]."""
        errors, shots, prepared = self.errors(), self.shots(), self.bits(self.prepared)
        by_bit = [[(errors * has).sum(axis=0), shots @ has] for has in (1 - prepared, prepared)]
        return np.array(by_bit, dtype=np.int64).transpose(2, 0, 1).copy()
