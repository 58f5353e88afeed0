"""What every kind of witness offers to plans, runs, reports and files."""

from __future__ import annotations

import abc
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, TypeAlias, final

import numpy as np
from numpy.typing import ArrayLike

from genstab._advice import Refusal, Remedy
from genstab._errors import GenstabError, LimitError
from genstab.algebra._display import Printer
from genstab.algebra._numbers import is_symbolic
from genstab.algebra._settings import Setting
from genstab.algebra._sum import PauliSum
from genstab.algebra._table import Array
from genstab.designs._authors import attributed, is_ours, vouch_for
from genstab.designs._record import Record, as_json
from genstab.designs._terms import terms_above
from genstab.entanglement._alpha import Alpha
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Observable

Goal: TypeAlias = Literal["gme", "inseparable"]

PERES = "A. Peres, Separability criterion for density matrices, Phys. Rev. Lett. 77, 1413 (1996)"
"""The source of every proof by a partial transpose."""


class Unmeasured(GenstabError):
    """The settings do not measure every term."""


class Design(abc.ABC):
    """A proved test of entanglement, with settings that measure it. `optimize` makes one.

    A `Witness` is the usual kind. `plan`, `analyze` and `genstab.io.save` take every kind alike.

    A kind of your own needs `state`, `name`, `settings` and `_criteria_`. With `_expected_margins_`
    it has forecasts; with `_kind_name_`, `_to_record_` and `_from_record_` it saves and loads; and
    with the `_propose_` of `genstab.designs.Kind` it can be offered to the chooser.

    Attributes:
        state: The target.
        name: What reports call the test.
        settings: Settings that measure it.

    >>> import genstab as gs
    >>> design = gs.optimize(gs.states.ghz(4), max_settings=2)
    >>> isinstance(design, gs.Design), design.claim, design.num_settings
    (True, 'gme', 2)
    """

    _kind_name_: ClassVar[str | None] = None
    """What files call the kind. It must never change."""
    _references_: ClassVar[tuple[str, ...]] = ()
    """The papers that the kind rests on."""
    _is_drawn_: ClassVar[bool] = False
    """Whether the settings are a random draw, which the confidence is over."""
    _has_global_axes_: ClassVar[bool] = False
    """Whether the kind is made for machines that turn all qubits together."""
    _terms_note_: ClassVar[str | None] = None
    """A sentence to show beside `_terms_`."""

    if TYPE_CHECKING:  # Each kind has these, as fields or as properties.

        @property
        def state(self) -> State: ...
        @property
        def name(self) -> str: ...
        @property
        def settings(self) -> Sequence[Setting]: ...

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.criteria is not Design.criteria:
            raise GenstabError(
                f"{cls.__name__} replaces `criteria`, which tells a report whose word each floor "
                "rests on; put the criteria in `_criteria_`, and give anything else another name"
            )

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
    def references(self) -> tuple[str, ...]:
        """The papers that `Report.methods` cites for the test, each with no final full stop."""
        return self._references_

    @property
    def noise_tolerance(self) -> Any:
        """The share of white noise up to which the target passes; None if that is not known."""
        ideal, mixed = (self._expected_margins_(Noise.white(share)) for share in (0, 1))
        if ideal is None or mixed is None:
            return None
        pairs = zip(ideal, mixed, strict=True)
        return float(min(pure / (pure - min(lost, 0)) if pure > 0 else 0 for pure, lost in pairs))

    def with_alpha(self, alpha: float | None) -> Design:
        """The same test, judged against an α of your own. Reports then say that it is assumed.

        Args:
            alpha: The fidelity to beat. None changes nothing.

        Returns:
            A design with the same settings, whose plans match the same counts.

        Raises:
            GenstabError: If the test bounds no fidelity, or a cut is found that reaches more.
        """
        if alpha is not None:
            raise Refusal("this witness bounds no fidelity, so it has no α", Remedy("leave α out"))
        return self

    @final
    def criteria(self, schedule: Schedule | None = None) -> Sequence[Criterion]:
        """The inequalities that the counts must all break. A verdict sees nothing else.

        Args:
            schedule: What was measured. By default the design's own settings.

        Returns:
            Those of `_criteria_`, with read-only arrays. A user's kind may pass on the criteria
            of our kinds as they are. Any other says that its floor is its author's word.

        Raises:
            GenstabError: If the schedule does not measure the design.
        """
        if schedule is None:
            schedule = Schedule(self.state, self.settings, [1] * self.num_settings)
        purpose = self.state, schedule.settings
        if is_ours(type(self)):
            vouch_for(criteria := list(self._criteria_(schedule)), purpose)
            return criteria
        # The verdict goes on to use the schedule, so a user's code gets a copy.
        given = self._criteria_(Schedule(schedule.state, schedule.settings, schedule.shots))
        criteria = list(given) if isinstance(given, Iterable) else []
        if not criteria or not all(isinstance(each, Criterion) for each in criteria):
            raise GenstabError(
                f"{type(self).__name__}._criteria_ gave {given!r:.60}; return a list of one or "
                "more criteria, such as genstab.designs.stated_criterion makes"
            )
        name, alpha = self.name, self.alpha
        return [attributed(each, purpose, name, alpha) for each in criteria]

    def expectation(self, noise: Noise | str) -> Any:
        """The forecast of ⟨W⟩ on the noisy target. It must be negative for the test to pass.

        Args:
            noise: Such as "white:0.1". Readout errors are taken to be symmetrised.

        Returns:
            The mean of `operator`, or of several tests the highest.

        Raises:
            LimitError: If the kind has no forecast, or it is too much work.
        """
        if (margins := self._expected_margins_(Noise.parse(noise))) is None:
            raise LimitError(
                f"{self.name} has no forecast under {noise}; simulate a run, and analyze that"
            )
        return -float(min(margins))

    def operator(self, test: int | None = None) -> PauliSum:
        """W, the cost less the floor. Its mean is not negative on the states that it rules out.

        Args:
            test: Which of the `criteria`, if there are several.

        Returns:
            Pauli terms. Whatever is too small to list is added to the identity.

        Raises:
            GenstabError: If there are several tests and none is named.
            LimitError: If scores on over 10 qubits would have to be written out.
        """
        criteria = self.criteria()
        if test not in range(len(criteria)) and (test is not None or len(criteria) > 1):
            raise GenstabError(f"each test has an operator; name one from 0 to {len(criteria) - 1}")
        criterion = criteria[test or 0]
        if not isinstance(criterion.cost, Observable):
            raise GenstabError("a random draw has no one operator; ask a design that draws nothing")
        return PauliSum(terms_above(criterion.cost.affine(1, -criterion.floor)))

    def derivation(self) -> str:
        """Why a negative ⟨W⟩ shows entanglement.

        Returns:
            The steps of the proof, or else what the criteria take on someone's word.
        """
        assumed = (line for each in self.criteria() for line in each.certificate.assumptions)
        checked = "Each floor has a certificate, which is checked when it is made or loaded."
        return "\n".join(dict.fromkeys(assumed)) or checked

    @abc.abstractmethod
    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        """The criteria, which must all pass. They may be fitted to the settings and shot numbers.

        Their number and order are the same for every schedule. Callers use `criteria`.

        Raises:
            Unmeasured: May be raised here, or else is raised when a cost is estimated.
        """

    def _expected_margins_(self, noise: Noise) -> Sequence[float] | None:
        """For each criterion, its floor minus its cost on the noisy target; None if not known.

        Readout is taken to be symmetrised. This is a forecast, and no verdict rests on it.
        """
        return None

    def _shares_(self, noise: Noise) -> Array | None:
        """A share of the shots for each setting, or None to have them spread for the criteria."""
        return None

    def _to_record_(self) -> Mapping[str, object]:
        """What `_from_record_` needs beside the state and α: JSON data, and numpy arrays."""
        return {}

    @classmethod
    def _from_record_(cls, state: State, record: Record) -> Design:
        """The design again. The file may have been edited, so check whatever the proof needs."""
        raise GenstabError(f"{cls.__name__} cannot be loaded; give it a _from_record_ classmethod")

    def _digest_(self) -> Iterable[bytes | ArrayLike]:
        """What sets this design apart, for a plan's fingerprint. Saving must not change it."""
        yield json.dumps([self._kind_name_, as_json(self._to_record_())], sort_keys=True).encode()

    # The hooks below serve our own kinds, and are not promised.

    @property
    def _is_exact_fidelity_(self) -> bool:
        """Whether the fidelity itself is measured, and not a bound below it."""
        return False

    @property
    def _target_is_product_(self) -> bool:
        """Whether the target was found to be a product, so that no design reaches the claim."""
        return False

    @property
    def _can_learn_(self) -> bool:
        return type(self)._learn_ is not Design._learn_

    def _learn_(self, counts: Counts, share: float) -> tuple[Design, Counts]:
        """The design refitted to this share of the shots, and the other shots to judge it by."""
        raise NotImplementedError

    def _redrawn_(self, seed: int) -> Self:
        """The same with another draw, for a pilot run that must not see the real one."""
        return self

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
            "α": self.alpha and self.alpha._described(),
            "Witness": self.name,
            **self._rows_(),
            "Settings": f"{self.num_settings:,}",
            "Tolerates": tolerance is not None and f"{tolerance} white noise",
        }
        return "\n".join(f"{label:<15} {text}" for label, text in rows.items() if text)
