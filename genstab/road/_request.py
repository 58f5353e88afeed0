"""What a user asks of a witness, checked once for every command."""

from __future__ import annotations

import typing
from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias

import attrs

from genstab._errors import GenstabError
from genstab.designs._design import Goal
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.witnesses._proof import Proof

NamedMethod: TypeAlias = Literal["best", "paper", "sdp", "sampled"]
Method: TypeAlias = NamedMethod | Callable[[State], Iterable[Proof]]


def _as_noise(noise: Noise | str | None) -> Noise | None:
    return None if noise is None else Noise.parse(noise)


@attrs.frozen(kw_only=True)
class Request:
    """The arguments of `optimize`. With no `claim`, a command may fall back to a weaker one."""

    max_settings: int | None = None
    noise: Noise | None = attrs.field(default=None, converter=_as_noise)
    tolerance: float | None = None
    method: Method = "best"
    alpha: float | None = None
    time_limit: float | None = None
    claim: Goal | None = None
    global_axes: bool = False
    witness: object = None
    assume_witness: bool = False
    seed: int | None = None
    pauli_terms: bool = False
    """Whether the Pauli terms will be listed, so that the settings must measure those."""

    def __attrs_post_init__(self) -> None:
        if self.claim not in (None, *typing.get_args(Goal)):
            raise GenstabError(f"unknown claim {self.claim!r:.60}; use gme or inseparable")
        if not callable(self.method) and self.method not in typing.get_args(NamedMethod):
            raise GenstabError(
                f"unknown method {self.method!r:.60}; use best, paper, sdp, sampled, or a function"
            )
        if self.assume_witness and self.witness is None:
            raise GenstabError("there is no witness to assume; give one (--witness, or witness=)")
        given = {
            "method": self.method != "best",
            "alpha": self.alpha is not None,
            "tolerance": self.tolerance is not None,
            "global_axes": self.global_axes,
            "witness": self.witness is not None,
        }
        unused = {
            "a witness of your own": given["witness"]
            and ("method", "alpha", "tolerance", "global_axes"),
            "the claim inseparable": self.claim == "inseparable"
            and ("method", "alpha", "tolerance", "witness"),
            "the method sdp": self.method == "sdp" and ("tolerance", "global_axes"),
            "the method sampled": self.method == "sampled" and ("tolerance", "global_axes"),
            "global axes": self.global_axes and ("method", "tolerance"),
        }
        for choice, names in unused.items():
            for name in (name for name in names or () if given[name]):
                flag = name.replace("_", "-")
                raise GenstabError(f"--{flag} ({name}=) does not go with {choice}; leave it out")

    @property
    def may_fall_back(self) -> bool:
        """Whether nothing was asked for that only a witness of GME can give."""
        plain = self.method == "best" and self.witness is None and not self.global_axes
        return plain and self.claim is None and self.alpha is None and self.tolerance is None
