"""What the kinds that bound the fidelity share: an α, which is proved or assumed."""

from __future__ import annotations

from typing import Self

import attrs

from genstab.designs._design import Design
from genstab.entanglement import _alpha
from genstab.entanglement._alpha import Alpha
from genstab.states._state import State


@attrs.frozen(eq=False, repr=False, slots=False)
class FidelityBound(Design):
    """W = α − B, for some B ≤ |ψ⟩⟨ψ|.

    `with_alpha` makes the design anew from its fields, so keep a slow check in one of those.

    Attributes:
        state: The target.
        assumed_alpha: A value to use in place of the proved α.
    """

    state: State
    assumed_alpha: float | None = attrs.field(default=None, kw_only=True)

    @property
    def alpha(self) -> Alpha:
        """The fidelity to beat."""
        assumed = self.assumed_alpha
        return _alpha.alpha(self.state) if assumed is None else _alpha.assume(self.state, assumed)

    def with_alpha(self, alpha: float | None) -> Self:
        if alpha is None:
            return self
        _alpha.assume(self.state, alpha)  # A false α is refused now, and not at its first use.
        return attrs.evolve(self, assumed_alpha=alpha)
