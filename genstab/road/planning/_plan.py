"""A plan: a witness, its settings, and the shots to take in each."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Callable, Iterable, Sequence

import attrs
import cirq
import numpy as np

from genstab._advice import PastLimit
from genstab._errors import GenstabError
from genstab.algebra._display import Printer
from genstab.algebra._kinds import KindError
from genstab.algebra._numbers import unresolved
from genstab.algebra._settings import Setting, as_setting, bloch_vectors
from genstab.designs._design import Design
from genstab.road.planning._allocation import (
    MAX_SHOTS,
    check_plannable,
    least_shots,
    too_large,
    whole_shots,
)
from genstab.road.planning._forecast import Forecast, Piloted, without_readout
from genstab.states._form import form_of
from genstab.states._noise import Noise
from genstab.states._state import State

_DEFAULT_SHOTS = 10_000
MOST_BY_DEFAULT = 1_000_000
CLAIMS = {"gme": "genuine multipartite entanglement", "inseparable": "full inseparability"}


def _tuple_of_settings(settings: Iterable[Setting]) -> tuple[Setting, ...]:
    return tuple(map(as_setting, settings))


def _tuple_of_shots(shots: Iterable[int]) -> tuple[int, ...]:
    return tuple(shots)


@attrs.frozen(repr=False, slots=False)
class Plan:
    """What to measure. `plan` makes one.

    If the witness has symbols, `cirq.resolve_parameters` keeps the settings and the shots.

    Attributes:
        witness: The witness that the counts will be judged by.
        settings: A string over XYZ for each setting, or a Bloch vector for each qubit.
        shots: The shots to take in each setting.
        noise: The noise that the shots were spread for, if any was given.
        calibration_shots: Further shots that measure the readout errors.
        fidelity_witness: If `witness` bounds no fidelity, one that does may be measured beside it.
            The two then share the error probability.
        device: The name of the machine that `shots_needed` is for, if there is one.
        placement: That machine's qubit for each of the state's.

    >>> import genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.ghz(8), max_settings=2), shots=1000)
    >>> sorted(plan.settings), sum(plan.shots)
    (['XXXXXXXX', 'ZZZZZZZZ'], 1000)
    """

    witness: Design
    settings: tuple[Setting, ...] = attrs.field(converter=_tuple_of_settings)
    shots: tuple[int, ...] = attrs.field(converter=_tuple_of_shots)
    noise: Noise | None = None
    calibration_shots: int = 0
    fidelity_witness: Design | None = attrs.field(default=None, kw_only=True)
    device: str | None = attrs.field(default=None, kw_only=True)
    placement: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    _forecast: Forecast | None = attrs.field(default=None, eq=False, kw_only=True)
    _pilot: Piloted | Callable[[], Piloted] | None = attrs.field(
        default=None, eq=False, kw_only=True
    )
    """The result of pilot runs, or a call that makes them when it is first needed."""

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.witness, Design):
            raise KindError(f"a plan needs a Witness, not {type(self.witness).__name__}")
        second = self.fidelity_witness
        if second is not None and (second.state != self.state or second.alpha is None):
            raise GenstabError("a plan's second witness must bound the fidelity of the same state")
        if {len(setting) for setting in self.settings} != {self.state.num_qubits}:
            raise GenstabError(f"a plan needs settings on {self.state.num_qubits} qubits each")
        whole = all(type(count) is int for count in (*self.shots, self.calibration_shots))
        if (
            len(self.shots) != len(self.settings)
            or not whole
            or min(*self.shots, self.calibration_shots + 1) < 1
            or sum(self.shots) + self.calibration_shots > MAX_SHOTS
        ):
            raise GenstabError(
                f"a plan needs a whole number of shots for each setting, from 1 to {MAX_SHOTS:,} "
                "in all, and no negative number of calibration shots"
            )

    @property
    def state(self) -> State:
        """The target."""
        return self.witness.state

    def with_shots(self, total: int) -> Plan:
        """The same plan with another total.

        Args:
            total: The shots, without those of the calibration.

        Returns:
            A plan whose shots are spread in the same proportions.

        Raises:
            GenstabError: If the shots are too few for the settings.
        """
        least = least_shots(self.witness, self.settings)
        return attrs.evolve(self, shots=whole_shots(np.array(self.shots), total, least))

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of the gates, bound and settings, which counts carry. It ignores shots."""
        digest = hashlib.sha256()

        def add(numbers: object) -> None:
            # The odd offset keeps round values away from the edges at which rounding could differ.
            rounded = np.floor(np.asarray(numbers, dtype=float) * 1e6 + 0.381966)
            digest.update(rounded.astype("<i8").tobytes())

        for block in form_of(self.state).circuit_blocks:
            column = block.unitary @ np.exp(1j * np.arange(block.unitary.shape[1]) ** 2)
            add(np.r_[block.qubits, np.abs(column), (column * np.roll(column, 1).conj()).imag])
        for item in self.witness._digest_():
            if isinstance(item, bytes):
                digest.update(item)
            else:
                add(item)
        add(list(map(bloch_vectors, self.settings)))
        return digest.hexdigest()[:16]

    @functools.cached_property
    def _expected(self) -> Forecast:
        if names := self._parameter_names_():
            raise unresolved(names)
        known, noise = self._forecast, self.noise
        if noise is not None and self.calibration_shots:
            noise = without_readout(noise)
        fits = known and known.witness is self.witness and known.given_noise == noise
        if known and fits and known.allocation.settings == self.settings:
            return known
        return Forecast(self.witness, self.settings, noise)

    @functools.cached_property
    def _piloted(self) -> Piloted | None:
        found = self._pilot() if callable(self._pilot) else self._pilot
        made_for = found and (found.noise, found.calibration_shots)
        return found if made_for == (self.noise, self.calibration_shots) else None

    @property
    def shots_needed(self) -> int | None:
        """About how many shots a verdict at 99 % takes, or None if no number will do.

        It is for `device`, or else for `noise`, or else for white noise at half the witness's
        tolerance. With calibration shots, it is for the corrected verdict. It is None also where
        no forecast could be made, which printing the plan tells apart.
        """
        return self._expected.shots if self._piloted is None else self._piloted.shots_needed

    def _parameter_names_(self) -> frozenset[str]:
        return frozenset(cirq.parameter_names(self.witness))

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Plan:
        witness = cirq.resolve_parameters(self.witness, resolver, recursive)
        return attrs.evolve(self, witness=witness)

    def __getstate__(self) -> dict[str, object]:
        # A forecast holds large tables, and is made again on demand.
        return {**attrs.asdict(self, recurse=False), "_forecast": None} | (
            {"_pilot": None} if callable(self._pilot) else {}
        )

    def __repr__(self) -> str:
        return (
            f"<Plan for {self.state.name}: {len(self.settings)} settings, {sum(self.shots)} shots>"
        )

    def __str__(self) -> str:
        second = self.fidelity_witness
        rows = {
            "Fidelity from": second and f"{second.name}; {len(self.settings):,} settings in all",
            "Placement": " ".join(self.placement),
            "Shots": f"{sum(self.shots):,}",
            "Calibration": self.calibration_shots and f"{self.calibration_shots:,} shots",
            "Forecast": forecast_in_words(self),
        }
        lines = (f"{label:<15} {text}" for label, text in rows.items() if text)
        return "\n".join([str(self.witness), *lines])

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))


def rounded_up(count: int) -> int:
    unit: int = 10 ** max(0, len(str(count)) - 2)
    return math.ceil(count / unit) * unit


def piloted_of(plan: Plan) -> Piloted | None:
    return plan._piloted


def margins_of(plan: Plan) -> Sequence[float] | None:
    """By how much each criterion should pass under the plan's noise; None if that is not known."""
    return plan._expected.margins


def forecast_in_words(plan: Plan) -> str:
    if names := plan._parameter_names_():
        return f"none until {', '.join(sorted(names))} is resolved"
    is_piloted = plan._piloted is not None
    where = f"under {plan.noise or plan._expected.noise}"
    if plan._piloted is not None and plan._piloted.is_simulated and plan.device is not None:
        where = f"on a simulation of {plan.device}"
    if (needed := plan.shots_needed) is not None:
        verdict = "a corrected verdict" if is_piloted and plan.calibration_shots else "a verdict"
        return f"{where}, {verdict} at 99% should take about {rounded_up(needed):,} shots"
    if is_piloted or plan._expected.is_hopeless:
        return f"{where}, no number of shots will show {CLAIMS[plan.witness.claim]}"
    return f"none could be made {where}"


def fewest_shots(plan: Plan) -> int:
    """The least total that `with_shots` takes."""
    return int(least_shots(plan.witness, plan.settings).sum())


def default_shots(needed: int | None, fewest: int) -> int:
    """Twice what a verdict should take, within bounds."""
    return max(_DEFAULT_SHOTS, fewest, min(rounded_up(2 * (needed or 0)), MOST_BY_DEFAULT))


def spread_shots(witness: Design, shots: int | None, noise: Noise | None) -> Plan:
    """The plan whose estimate is as precise as it can be under the noise."""
    if not isinstance(witness, Design):
        raise KindError(f"expected a Witness, not {type(witness).__name__}; try `optimize` first")
    check_plannable(witness)
    if cirq.is_parameterized(witness):
        total = default_shots(None, 10 * witness.num_settings) if shots is None else shots
        return Plan(
            witness, witness.settings, whole_shots(np.ones(witness.num_settings), total), noise
        )
    forecast = Forecast(witness, tuple(witness.settings), noise)
    try:
        allocation = forecast.allocation
    except PastLimit as error:
        raise too_large(witness, error.cause) from None
    least = least_shots(witness, allocation.settings)
    if shots is None:
        shots = default_shots(forecast.shots, max(10 * len(least), int(least.sum())))
    spread = whole_shots(allocation.shares, shots, least)
    return Plan(witness, allocation.settings, spread, noise, forecast=forecast)
