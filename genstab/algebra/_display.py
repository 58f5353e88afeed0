"""What printed values share: the notebook's printer, and the way to write a cut."""

import itertools
from collections.abc import Iterable
from typing import Protocol

MAX_SHOWN_TERMS = 40
"""A notebook shows no more terms than this. `print` and `latex` give them all."""
_MAX_RUNS = 8


class Printer(Protocol):
    """What IPython hands to `_repr_pretty_`."""

    def text(self, text: str, /) -> None: ...


def set_text(qubits: Iterable[int]) -> str:
    """Such as "{0–6, 8, 9}"."""
    parts = []
    for _, pairs in itertools.groupby(enumerate(sorted(qubits)), lambda pair: pair[1] - pair[0]):
        run = [str(qubit) for _, qubit in pairs]
        parts.append(f"{run[0]}–{run[-1]}" if len(run) > 3 else ", ".join(run))
    shown = parts if len(parts) <= _MAX_RUNS else [*parts[: _MAX_RUNS - 2], "…", parts[-1]]
    return f"{{{', '.join(shown)}}}"


def cut_text(side: Iterable[int], num_qubits: int) -> str:
    """Both sides of a cut, such as "{7, 9} | {0–6, 8, 10, 11}"."""
    inside = set(side)
    return f"{set_text(inside)} | {set_text(set(range(num_qubits)) - inside)}"
