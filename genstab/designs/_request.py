"""What a user asks of a witness, checked once for every command."""

from __future__ import annotations

import typing
from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias

import attrs

from genstab._errors import GenstabError
from genstab.designs._design import Design, Goal
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise, NoiseLike
from genstab.states._state import State
from genstab.witnesses._proof import Proof

NamedMethod: TypeAlias = Literal["auto", "best", "paper", "sdp", "sampled", "randomized"]
Method: TypeAlias = NamedMethod | Callable[[State], Iterable[Proof]]


def as_noise(noise: NoiseLike | None) -> Noise | None:
    return None if noise is None else Noise.parse(noise)


@attrs.frozen(kw_only=True)
class Request:
    """What a `Kind` is asked to design for. It holds no outcome.

    Attributes:
        claim: "gme" or "inseparable"; None if either will do.
        max_settings: The most settings that a design may use, if there is a limit.
        shots: The shots that will be taken, if they are known.
        noise: The noise to expect, if any is known. A device's is given as one depolarizing rate.
        time_limit: The seconds that are left, if there is a limit.
        global_axes: Whether each setting must have one axis for all qubits.
        seed: For a design that draws at random. None asks for fresh entropy.
        schedule: If the shots have been taken already, their settings and their numbers.

    >>> import genstab as gs
    >>> gs.designs.Request(max_settings=27, noise="white:0.1").noise.probability
    0.1
    """

    claim: Goal | None = None
    max_settings: int | None = None
    shots: int | None = None
    noise: Noise | None = attrs.field(default=None, converter=as_noise)
    time_limit: float | None = None
    global_axes: bool = False
    seed: int | None = None
    schedule: Schedule | None = None


@attrs.frozen(kw_only=True)
class FullRequest(Request):
    """With the arguments of `optimize` that only genstab's own kinds answer.

    Attributes:
        pauli_terms: Whether the Pauli terms will be listed, so that settings must measure those.
        to_run: Whether a witness that is too large to plan counts as none.
        rival: The best design that other kinds have proposed so far.
    """

    method: Method = "best"
    tolerance: float | None = None
    alpha: float | None = None
    witness: object = None
    assume_witness: bool = False
    pauli_terms: bool = False
    to_run: bool = False
    rival: Design | None = None

    def __attrs_post_init__(self) -> None:
        if self.claim not in (None, *typing.get_args(Goal)):
            raise GenstabError(f"unknown claim {self.claim!r:.60}; use gme or inseparable")
        if not callable(self.method) and self.method not in (known := typing.get_args(NamedMethod)):
            raise GenstabError(
                f"unknown method {self.method!r:.60}; use {', '.join(known)}, or a function"
            )
        if self.assume_witness and self.witness is None:
            raise GenstabError("there is no witness to assume; give one (--witness, or witness=)")
        for choice, names in self._exclusions().items():
            for name in filter(self._is_given, names):
                flag = name.replace("_", "-")
                raise GenstabError(f"--{flag} ({name}=) does not go with {choice}; leave it out")

    def _is_given(self, name: str) -> bool:
        value = getattr(self, name)
        if name == "method":
            return value not in ("auto", "best")
        return value is not None and value is not False

    def _exclusions(self) -> dict[str, tuple[str, ...]]:
        """For each choice that was made, the options that it has no use for."""
        found: dict[str, tuple[str, ...]] = {}
        if isinstance(self.witness, Design):
            found["a witness of your own"] = ("method", "tolerance", "global_axes")
        elif self.witness is not None:
            found["a witness of your own"] = ("method", "alpha", "tolerance", "global_axes")
        if self.claim == "inseparable":
            operator = () if isinstance(self.witness, Design) else ("witness",)
            found["the claim inseparable"] = ("method", "alpha", "tolerance", *operator)
        if self.method in ("sdp", "sampled", "randomized"):
            found[f"the method {self.method}"] = ("tolerance", "global_axes")
        if self.global_axes:
            found["global axes"] = ("method", "tolerance")
        return found

    def asks_for(self, *methods: NamedMethod) -> bool:
        """Whether a witness of GME is to be found by one of these methods."""
        return self.claim != "inseparable" and self.witness is None and self.method in methods

    @property
    def has_exact_rival(self) -> bool:
        return self.rival is not None and self.rival._is_exact_fidelity_

    @property
    def may_fall_back(self) -> bool:
        """Whether nothing was asked for that only a witness of GME can give."""
        plain = self.asks_for("auto") or (self.asks_for("best") and not self.global_axes)
        return plain and self.claim is None and self.alpha is None and self.tolerance is None
