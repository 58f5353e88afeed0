"""Advice and refusals as values. They become English only when they are shown."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self

import attrs

from genstab._errors import GenstabError, LimitError


@attrs.frozen
class Remedy:
    """Something that a user can do about a refusal or a poor forecast.

    Attributes:
        action: A clause in the imperative, such as "ask for full inseparability".
        option: The Python argument that does it, if one does. The flag is named after it.
        value: What to give that argument; True for a flag alone, and None for any value.
    """

    action: str
    option: str | None = None
    value: object = None

    def __str__(self) -> str:
        if self.option is None:
            return self.action
        flag = f"--{self.option.replace('_', '-')}"
        if self.value is None:
            return f"{self.action} ({flag}, or {self.option}=)"
        if self.value is True:
            return f"{self.action} ({flag}, or {self.option}=True)"
        written = f'"{self.value}"' if isinstance(self.value, str) else self.value
        return f"{self.action} ({flag} {self.value}, or {self.option}={written})"


WEAKER_CLAIM = Remedy("ask for full inseparability", "claim", "inseparable")
ANY_METHOD = Remedy("let the method be chosen", "method", "auto")


def advised(cause: str, remedies: Iterable[Remedy]) -> str:
    """A cause and its remedies as one line."""
    mends = ", or ".join(map(str, remedies))
    return f"{cause}; {mends}" if mends else cause


class Refusal(GenstabError):
    """An error that keeps its cause and its remedies apart, so that a caller can weigh them."""

    def __init__(self, cause: str, *remedies: Remedy) -> None:
        super().__init__(cause, *remedies)
        self.cause, self.remedies = cause, remedies

    def __str__(self) -> str:
        return advised(self.cause, self.remedies)

    def without(self, *options: str) -> Self:
        """The same, with no advice on these options."""
        kept = (remedy for remedy in self.remedies if remedy.option not in options)
        return type(self)(self.cause, *kept)


class PastLimit(Refusal, LimitError):
    """A refusal because the work would be too large."""
