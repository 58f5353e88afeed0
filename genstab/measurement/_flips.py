"""What is known of the flips that even out a machine's two readout errors."""

from __future__ import annotations

import typing
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import attrs

from genstab._errors import GenstabError
from genstab.measurement._outcomes import brief

Kind: TypeAlias = Literal["none", "not needed", "each shot", "pairs", "all at once", "mixed"]

_OPTIONAL = ("unflipped", "is_thinned")
"""Keys that a saved record has only where they say something."""


@attrs.frozen
class Flips:
    """How qubits were flipped just before readout, and flipped back in the counts.

    Attributes:
        kind: "none": there were no flips, or nothing is known. "not needed": an ideal simulator.
            "each shot": every qubit of every shot by a fair coin of its own. "pairs": within each
            setting, groups of shots shared a fresh random pattern, and as many shots again took
            its complement; any other shots were flipped as for "each shot". "all at once": all
            qubits, in half of each setting's shots. "mixed": none of these holds for all shots.
        largest: For pairs, the most shots that one pattern and its complement have together.
        paired: For pairs, the shots that `ones` was counted in, all of them in whole pairs.
        ones: For each qubit, how many of those shots were read as 1, before the flips were undone.
            The state cancels in a pair, so this measures how unequal the two errors are.
        draws: A name for each random draw of patterns. Runs with one seed, or of one export, share
            a draw, so their patterns are not fresh when they are pooled.
        unflipped: Qubits that were left out of all this, as flags are.
        is_thinned: Whether a random part of the shots is left, as after post-selection on unflipped
            qubits. A pair's halves are then equal on average. The numbers above are from before.
    """

    kind: Kind = "none"
    largest: int = 0
    paired: int = 0
    ones: tuple[int, ...] = ()
    draws: tuple[str, ...] = ()
    unflipped: tuple[int, ...] = ()
    is_thinned: bool = False

    def __attrs_post_init__(self) -> None:
        numbers = (self.largest, self.paired, *self.ones, *self.unflipped)
        if (
            self.kind not in typing.get_args(Kind)
            or not all(type(number) is int and 0 <= number < 1 << 62 for number in numbers)
            or not all(type(draw) is str for draw in self.draws)
            or type(self.is_thinned) is not bool
            or max(self.ones, default=0) > self.paired
            or bool(self.ones) != bool(self.paired)
            or (self.kind == "pairs") != (self.largest > 0)
        ):
            raise GenstabError("the record of flips is damaged; save the counts again")

    def fits(self, num_qubits: int) -> bool:
        return len(self.ones) in (0, num_qubits) and max(self.unflipped, default=0) < num_qubits

    def on(self, qubits: Sequence[int]) -> Flips:
        """For these qubits, in this order."""
        ones = tuple(self.ones[qubit] for qubit in qubits) if self.ones else ()
        unflipped = tuple(k for k, qubit in enumerate(qubits) if qubit in self.unflipped)
        return attrs.evolve(self, ones=ones, unflipped=unflipped)

    def to_record(self) -> dict[str, Any]:
        return {k: v for k, v in attrs.asdict(self).items() if v or k not in _OPTIONAL}

    def __add__(self, other: Flips) -> Flips:
        """What holds for the pooled shots."""
        kinds = {self.kind, other.kind}
        if not kinds <= {"not needed", "each shot", "pairs"}:
            return Flips(self.kind if len(kinds) == 1 else "mixed")
        if set(self.draws) & set(other.draws) or self.unflipped != other.unflipped:
            return Flips("mixed")
        draws = tuple(sorted(self.draws + other.draws))
        kind = self.kind if len(kinds) == 1 else "each shot"
        if not (pairs := [flips for flips in (self, other) if flips.kind == "pairs"]):
            return Flips(kind, draws=draws, unflipped=self.unflipped)
        largest, is_thinned = max(self.largest, other.largest), self.is_thinned or other.is_thinned
        total = Flips("pairs", largest, 0, (), draws, self.unflipped, is_thinned)
        if not all(flips.ones for flips in pairs):
            return total
        ones = tuple(map(sum, zip(*(flips.ones for flips in pairs), strict=True)))
        return attrs.evolve(total, paired=sum(flips.paired for flips in pairs), ones=ones)


def as_flips(value: Any) -> Flips | None:
    """From a user's word, a record, or its JSON data. None says nothing."""
    if value is None or isinstance(value, Flips):
        return value
    if isinstance(value, bool):
        return Flips("each shot" if value else "none")
    if isinstance(value, str) and value == "global":
        return Flips("all at once")
    if isinstance(value, dict) and {*value, "draws", *_OPTIONAL} == set(attrs.fields_dict(Flips)):
        lists = {name: value.get(name, ()) for name in ("ones", "draws", "unflipped")}
        tuples = {k: tuple(v) if isinstance(v, list | tuple) else (None,) for k, v in lists.items()}
        return Flips(**{**value, **tuples})
    raise GenstabError(
        f"symmetrised is {brief(value)}; give True if each qubit of each shot was flipped at "
        "random, 'global' if all were flipped at once in half of the shots, or False"
    )
