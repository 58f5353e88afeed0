"""What every kind of witness offers to plans, runs, reports and files."""

from __future__ import annotations

import abc
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from genstab._errors import GenstabError
from genstab.algebra._display import Printer
from genstab.algebra._numbers import is_symbolic
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.entanglement._alpha import Alpha
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion

Goal: TypeAlias = Literal["gme", "inseparable"]


class Unmeasured(GenstabError):
    """The settings do not measure every term."""


class Design(abc.ABC):
    """A proved test of entanglement, with settings that measure it. `optimize` makes one.

    A `Witness` is the usual kind. `plan`, `analyze` and `genstab.io.save` take every kind alike.

    Attributes:
        state: The target.
        name: What reports call the test.
        settings: Settings that measure it.

    >>> import genstab as gs
    >>> design = gs.optimize(gs.states.ghz(4), max_settings=2)
    >>> isinstance(design, gs.Design), design.claim, design.num_settings
    (True, 'gme', 2)
    """

    if TYPE_CHECKING:  # Each kind has these, as fields or as properties.

        @property
        def state(self) -> State: ...
        @property
        def name(self) -> str: ...
        @property
        def settings(self) -> Sequence[Setting]: ...

    @property
    def claim(self) -> Goal:
        """What passing shows: "gme", or "inseparable" for full inseparability."""
        return "gme"

    @property
    def num_settings(self) -> int:
        """How many settings there are."""
        return len(self.settings)

    @property
    def alpha(self) -> Alpha | None:
        """The fidelity to beat; None unless the test bounds the fidelity."""
        return None

    @property
    @abc.abstractmethod
    def noise_tolerance(self) -> Any:
        """The share of white noise up to which the target passes; None if that is not known."""

    @abc.abstractmethod
    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        """The criteria, which must all pass. They may be fitted to the settings and shot numbers.

        Their number and order are the same for every schedule.

        Raises:
            Unmeasured: May be raised here, or else is raised when a cost is estimated.
        """

    @abc.abstractmethod
    def _expected_margins_(self, noise: Noise) -> Sequence[float] | None:
        """For each criterion, its floor minus its cost on the noisy target; None if too dear.

        Readout is taken to be symmetrised. This is a forecast, and no verdict rests on it.
        """

    def _shares_(self, noise: Noise) -> Array | None:
        """A share of the shots for each setting, or None to have them spread for the criteria."""
        return None

    @abc.abstractmethod
    def _digest_(self) -> Iterable[bytes | ArrayLike]:
        """What sets this design apart, for a plan's fingerprint. Saving must not change it."""

    def _terms_(self) -> dict[str, dict[str, float]]:
        """Pauli terms for `--terms`: B under "terms", or W under "witness_terms", or neither."""
        return {}

    def _rows_(self) -> dict[str, str]:
        """Further labelled lines for printing."""
        return {}

    def _notes_(self) -> tuple[str, ...]:
        """Clauses on what keeps the design from its claim, whatever the outcomes."""
        return ()

    def _identity(self) -> tuple[object, ...]:
        digest = (
            item if isinstance(item, bytes) else np.asarray(item, dtype=float).tobytes()
            for item in self._digest_()
        )
        return self.state, self.alpha, self._rows_(), tuple(self.settings), *digest

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Design) or type(other) is not type(self):
            return NotImplemented
        return self is other or self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((self.state, self.claim))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} for {self.state.name}: {self.name}>"

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        tolerance = self.noise_tolerance
        if tolerance is not None and not is_symbolic(tolerance):
            tolerance = f"{float(tolerance):.2%}"
        rows = {
            "State": f"{self.state.name}, {self.state.num_qubits} qubits",
            "α": self.alpha and str(self.alpha).removeprefix("α ").removeprefix("= "),
            "Witness": self.name,
            **self._rows_(),
            "Settings": f"{self.num_settings:,}",
            "Tolerates": tolerance is not None and f"{tolerance} white noise",
        }
        return "\n".join(f"{label:<15} {text}" for label, text in rows.items() if text)
