"""The one shape that every proof of entanglement has here."""

from __future__ import annotations

from typing import Protocol

import attrs

from genstab.verdict.criteria._observable import Draws, Observable


class Certificate(Protocol):
    """Why a cost cannot be low. It is checked, with no solver, whenever it is made or loaded."""

    @property
    def floor(self) -> float:
        """The least cost of a state that the criterion rules out, less any rounding margin."""

    @property
    def assumptions(self) -> tuple[str, ...]:
        """A whole sentence for each thing that is taken on the user's word."""


@attrs.frozen(eq=False)
class Criterion:
    """A cost that the settings measure, and the cuts that a low cost rules out.

    Each state that is separable across one of those cuts costs at least `certificate.floor`, and
    so does each mixture of such states. Dividing by the floor would make that 1. It is kept
    apart, so that a target with α = 1 still has a fidelity.

    An author makes one with `stated_criterion`, or passes on those of a design. The types of
    `cost` and `certificate`, and the last three attributes, are not promised.

    Attributes:
        cost: Its type names the independent unit: the shot, or the draw.
        core: Ascending qubits. Every cut that splits them is ruled out, unless `side` is given.
        ideal: The cost of the target without noise. It only tunes the bets.
        side: If given, only the cuts that split the core into these qubits and its others.
        bounds_fidelity: Whether every state's fidelity with the target is at least 1 − cost.
        failure_probability: The chance that a randomised check of the certificate passed wrongly.
            It is taken out of the error probability.
        fidelity_range: (offset, scale), if every state's fidelity with the target is at most
            offset + scale·(1 − cost). It is (0, 1) if 1 − cost is the fidelity itself.
        negativity_scale: If given, every state has a negativity of at least
            (floor − cost)/negativity_scale across each cut that the criterion rules out.

    >>> import genstab as gs
    >>> [criterion] = gs.optimize(gs.states.ghz(3)).criteria()
    >>> criterion.core, round(criterion.floor, 6), criterion.bounds_fidelity
    ((0, 1, 2), 0.5, True)
    """

    cost: Observable | Draws
    core: tuple[int, ...]
    certificate: Certificate
    ideal: float = 0.0
    side: tuple[int, ...] | None = None
    bounds_fidelity: bool = False
    failure_probability: float = 0.0
    fidelity_range: tuple[float, float] | None = None
    negativity_scale: float | None = None

    @property
    def floor(self) -> float:
        """The least cost of a state that the criterion rules out."""
        return self.certificate.floor


@attrs.frozen
class StatedFloor:
    """A floor that no code here has checked."""

    floor: float
    assumptions: tuple[str, ...] = ()


def on_authors_word(criterion: Criterion, name: str) -> Criterion:
    """The criterion of a user's own kind of witness, which says that it is theirs."""
    sentence = (
        f"The certificate of the witness {name!r} is its author's. genstab has not checked that "
        "separable states cannot pass it."
    )
    assumptions = dict.fromkeys([sentence, *criterion.certificate.assumptions])
    return attrs.evolve(criterion, certificate=StatedFloor(criterion.floor, tuple(assumptions)))
