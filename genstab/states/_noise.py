"""The noise models that witnesses are designed for and simulated under."""

from __future__ import annotations

from typing import Any

import attrs

from genstab._errors import GenstabError
from genstab.algebra._numbers import as_coefficient, as_number, is_symbolic

_KINDS = ("white", "depolarize", "readout")


@attrs.frozen
class Noise:
    """Noise on the finished state. Wherever one is asked for, text such as "white:0.1" will do.

    Attributes:
        kind: "white" mixes the whole state with the identity. "depolarize" is
            `cirq.depolarize(probability)` on each qubit. "readout" flips each measured bit.
        probability: From 0 to 1. It may be a sympy expression, except in a run.

    >>> import genstab as gs
    >>> gs.Noise.parse("depolarize:0.02") == gs.Noise.depolarize(0.02)
    True
    """

    kind: str
    probability: Any

    def __attrs_post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise GenstabError(f"unknown noise {self.kind!r}; use white, depolarize or readout")
        value = as_coefficient(self.probability)
        if not is_symbolic(value) and (complex(value).imag or not 0 <= value <= 1):
            raise GenstabError(f"the noise probability is {value}; give a number from 0 to 1")

    @classmethod
    def white(cls, probability: Any) -> Noise:
        """(1 − p)·|ψ⟩⟨ψ| + p·1/2ⁿ."""
        return cls("white", probability)

    @classmethod
    def depolarize(cls, probability: Any) -> Noise:
        """X, Y or Z on each qubit, with probability p/3 each."""
        return cls("depolarize", probability)

    @classmethod
    def readout(cls, probability: Any) -> Noise:
        """Each measured bit is flipped with probability p."""
        return cls("readout", probability)

    @classmethod
    def parse(cls, text: str | Noise) -> Noise:
        """From "white:P", "depolarize:P" or "readout:P". A `Noise` passes through."""
        if isinstance(text, Noise):
            return text
        kind, _, number = str(text).partition(":")
        try:
            probability = float(number)
        except ValueError:
            raise GenstabError(
                f"cannot read the noise {str(text)[:60]!r}; "
                "write white:P, depolarize:P or readout:P, as in white:0.05"
            ) from None
        return cls(kind.strip().lower(), probability)

    @property
    def _contrast(self) -> Any:
        """The factor on each letter of a Pauli string's mean."""
        return 1 - {"white": 0, "depolarize": 4, "readout": 6}[self.kind] * self.probability / 3

    @property
    def _flip_and_scramble(self) -> tuple[float, float]:
        """In any setting: the chance that each bit flips, and that a whole shot is random."""
        probability = as_number(as_coefficient(self.probability)).real
        if self.kind == "white":
            return 0.0, probability
        return (1 - float(self._contrast)) / 2, 0.0

    def __str__(self) -> str:
        return f"{self.kind}:{self.probability}"
