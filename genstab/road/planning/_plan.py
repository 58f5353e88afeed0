"""A plan: a witness, its settings, and the shots to take in each."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Iterable

import attrs
import cirq
import numpy as np

from genstab._errors import GenstabError, LimitError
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
from genstab.road.planning._forecast import Forecast
from genstab.states._form import form_of
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.witnesses._witness import Witness

_DEFAULT_SHOTS = 10_000
_MOST_BY_DEFAULT = 1_000_000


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
    _forecast: Forecast | None = attrs.field(default=None, eq=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.witness, Design):
            raise KindError(f"a plan needs a Witness, not {type(self.witness).__name__}")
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
        """The same plan with another total, spread in the same proportions."""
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
            column = block.unitary @ np.exp(1j * np.arange(len(block.unitary)) ** 2)
            add([*block.qubits, *np.abs(column), *(column * np.roll(column, 1).conj()).imag])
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
        known = self._forecast
        fits = known and known.witness is self.witness and known.given_noise == self.noise
        if known and fits and known.allocation.settings == self.settings:
            return known
        return Forecast(self.witness, self.settings, self.noise)

    @property
    def shots_needed(self) -> int | None:
        """About how many shots a verdict at 99 % takes under `noise`, or None if none will do.

        With no noise given, this is for white noise at half the witness's tolerance. It is None
        also where no forecast could be made, which printing the plan tells apart.
        """
        return self._expected.shots

    def _parameter_names_(self) -> frozenset[str]:
        return frozenset(cirq.parameter_names(self.witness))

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Plan:
        witness = cirq.resolve_parameters(self.witness, resolver, recursive)
        return attrs.evolve(self, witness=witness)

    def __getstate__(self) -> dict[str, object]:
        # A forecast holds large tables, and is made again on demand.
        return {**attrs.asdict(self, recurse=False), "_forecast": None}

    def __repr__(self) -> str:
        return (
            f"<Plan for {self.state.name}: {len(self.settings)} settings, {sum(self.shots)} shots>"
        )

    def __str__(self) -> str:
        outlook = self._outlook()
        return f"{self.witness}\n{'Shots':<15} {sum(self.shots):,}\n{'Forecast':<15} {outlook}"

    def _outlook(self) -> str:
        if names := self._parameter_names_():
            return f"none until {', '.join(sorted(names))} is resolved"
        noise, needed = self._expected.noise, self.shots_needed
        return hopeless(self) or (
            f"none could be made under {noise}"
            if needed is None
            else f"under {noise}, a verdict at 99% should take about {_rounded_up(needed):,} shots"
        )

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))


def _rounded_up(count: int) -> int:
    unit: int = 10 ** max(0, len(str(count)) - 2)
    return math.ceil(count / unit) * unit


def hopeless(plan: Plan) -> str | None:
    """A sentence that says so, if the forecast is that no number of shots will do."""
    if not plan._expected.is_hopeless:
        return None
    goal = (
        "genuine multipartite entanglement"
        if plan.witness.claim == "gme"
        else "full inseparability"
    )
    return f"under {plan._expected.noise}, no number of shots will show {goal}"


def plan(
    witness: Design,
    shots: int | None = None,
    *,
    noise: Noise | str | None = None,
    calibration_shots: int = 0,
) -> Plan:
    """Spread shots over a witness's settings so that its estimate is as precise as it can be.

    Args:
        witness: From `optimize`, from `genstab.witnesses`, or your own. While it has symbols,
            the shots are spread evenly.
        shots: The total. By default twice what a verdict should take, from 10,000 to a million.
        noise: The noise to expect. It steers the spread and the forecast, never the verdict.
        calibration_shots: Further shots to measure readout errors, for readout correction.

    >>> import genstab as gs
    >>> witness = gs.witnesses.w_prime(gs.states.chain(6))
    >>> gs.plan(witness, noise="white:0.1").shots_needed < 5000
    True
    >>> gs.plan(witness, noise="white:0.3").shots_needed is None
    True
    """
    if not isinstance(witness, Design):
        raise KindError(f"expected a Witness, not {type(witness).__name__}; try `optimize` first")
    noise = None if noise is None else Noise.parse(noise)
    check_plannable(witness)
    if cirq.is_parameterized(witness):
        total = max(_DEFAULT_SHOTS, 10 * witness.num_settings) if shots is None else shots
        even = whole_shots(np.ones(witness.num_settings), total)
        return Plan(witness, witness.settings, even, noise, calibration_shots)
    forecast = Forecast(witness, tuple(witness.settings), noise)
    try:
        allocation = forecast.allocation
    except LimitError as error:
        if not isinstance(witness, Witness):
            raise
        raise too_large(witness, str(error).partition("; ")[0]) from None
    least = least_shots(witness, allocation.settings)
    if shots is None:
        usual = max(_DEFAULT_SHOTS, 10 * len(allocation.settings), int(least.sum()))
        shots = max(usual, min(_rounded_up(2 * (forecast.shots or 0)), _MOST_BY_DEFAULT))
    spread = whole_shots(allocation.shares, shots, least)
    return Plan(witness, allocation.settings, spread, noise, calibration_shots, forecast=forecast)
