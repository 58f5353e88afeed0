"""The largest state of a family that a machine can be shown to entangle."""

from __future__ import annotations

import itertools
import numbers
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import cirq
import numpy as np

from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab._progress import progress
from genstab.designs._design import Goal
from genstab.designs._kind import Kind
from genstab.designs._request import FullRequest, Method, as_noise
from genstab.execution.running._options import device_and_sampler
from genstab.execution.running._pilot import machine_of
from genstab.execution.running._run import IbmLike, QiskitLike, run
from genstab.execution.services._vendors import terms_of
from genstab.numerics.simulation._sampler import check_seed
from genstab.road._auto import Choice, choose_for
from genstab.road._certify import report_on
from genstab.road._conditions import Conditions, DeviceLike
from genstab.road._judge import Judge
from genstab.road._kinds import checked_kinds
from genstab.road._sharing import assuming, restated, shows, stricter
from genstab.road._sizes import Largest, forecast_point, measured_point
from genstab.states._noise import NoiseLike
from genstab.states._state import State

_FIRST_SIZE = 8
_MOST_SIZE = 1024
_LONGEST_GAP = 4
"""How many sizes in a row a family may lack, as chains lack the odd ones."""
_STEP_DOWN, _MOST_STEPS_DOWN = 0.9, 4
"""A size to fall back on is looked for in steps of this factor, and in so many at most."""
_RUNS = ((0.7, 1), (0.2, 1.7), (0.1, 3))
"""Each real run's share of the error probability, and how many times it has the shots it needs."""


def largest(
    family: Callable[[int], State],
    *,
    shots: int,
    noise: NoiseLike | None = None,
    device: DeviceLike | None = None,
    sampler: cirq.Sampler | QiskitLike | IbmLike | None = None,
    claim: Goal = "gme",
    method: Method = "auto",
    max_settings: int | None = None,
    max_size: int | None = None,
    correct_readout: bool = False,
    calibration_shots: int = 0,
    confidence: float = 0.99,
    preparation_error: float | None = None,
    axis_error: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    kinds: Iterable[Kind] = (),
) -> Largest:
    """Find the largest size of a family that can be shown entangled, and show it.

    The search is by forecast, and takes larger sizes to be harder. Real shots are spent on the
    largest size that should pass, and if that fails, on up to two smaller ones. Their shares of
    the error probability are fixed before the first.

    Args:
        family: Any function from a size to a state. It raises `GenstabError` for sizes it lacks.
        shots: For each real run.
        noise: As in `certify`. This or a machine with a calibration is needed.
        device: As in `certify`.
        sampler: As in `certify`.
        claim: "gme", or "inseparable" for full inseparability.
        method: As in `certify`.
        max_settings: As in `certify`.
        max_size: The largest size to try; by default 1,024.
        correct_readout: As in `certify`. The corrected verdict then counts.
        calibration_shots: As in `certify`.
        confidence: Of all the real runs together.
        preparation_error: As in `analyze`.
        axis_error: As in `analyze`.
        time_limit: Seconds for the design and forecast of each size.
        seed: Makes the runs repeat.
        kinds: As in `optimize`.

    Returns:
        The size, its report, and the figures for each size that was looked at.

    Raises:
        GenstabError: If there is nothing to forecast from, or no size is forecast to pass.

    >>> import genstab as gs
    >>> gs.largest(gs.states.ghz, noise="white:0.1", shots=500, max_size=9, seed=1)
    <Largest ghz: 9>
    """
    if not callable(family):
        raise GenstabError(f"{family!r:.60} is no family; give a function such as gs.states.ghz")
    for name, value in (
        ("shots", shots),
        ("max_size", _MOST_SIZE if max_size is None else max_size),
    ):
        if not isinstance(value, numbers.Integral) or value < 1:
            raise GenstabError(f"{name} is {value!r:.40}; give a whole number from 1")
    check_seed(seed)
    device, sampler = device_and_sampler(device, sampler)
    judge = Judge(confidence=confidence, preparation_error=preparation_error, axis_error=axis_error)
    request = FullRequest(max_settings=max_settings, method=method, claim=claim, seed=seed)
    offered = checked_kinds(kinds, request)
    corrects = correct_readout or bool(calibration_shots)

    def forecast(state: State) -> Choice:
        conditions = Conditions(
            noise=as_noise(noise),
            machine=machine_of(state, device, sampler),
            shots=shots,
            corrects=corrects,
            calibration_shots=calibration_shots,
            standard=judge,
            pays_by_circuit=terms_of(sampler).circuits == 1,
            clock=Budget.of(time_limit),
        )
        if conditions.noise is None and conditions.machine is None:
            raise _NothingToGoBy(
                "the search needs something to forecast from; give a device or a noise"
            )
        return choose_for(state, request, conditions, offered)

    search = _Search(family, forecast, shots, max_size or _MOST_SIZE)
    runs = search.runs()
    entropy = secrets.randbits(128) if seed is None else seed
    seeds = np.random.SeedSequence(entropy).generate_state(len(_RUNS))
    points = {size: forecast_point(choice, shots) for size, choice in search.choices.items()}
    for (size, share), own_seed in zip(runs, seeds.tolist(), strict=False):
        choice = search.choices[size]
        plan = choice.outlook.plan()
        counts = run(plan, sampler, noise=as_noise(noise), device=device, seed=own_seed)
        stern = attrs.evolve(judge, confidence=stricter(confidence, share))
        report = restated(report_on(plan, counts, stern, choice.notes), confidence)
        report = assuming(report, _on_sharing([size for size, _ in runs]))
        points[size] = measured_point(report, claim, choice.outlook.shots_needed)
        if shows(report, claim):
            break
    return Largest(
        family=getattr(family, "__name__", "family"),
        size=size if shows(report, claim) else None,
        report=report,
        shots=shots,
        corrected=corrects,
        points=tuple(point for _, point in sorted(points.items())),
    )


class _NothingToGoBy(GenstabError):
    """No size can be forecast."""


class _Search:
    """Doubles the size while it passes, and then halves the range.

    Attributes:
        choices: The design for each size that was forecast.
    """

    def __init__(
        self,
        family: Callable[[int], State],
        forecast: Callable[[State], Choice],
        shots: int,
        most: int,
    ) -> None:
        self._family, self._forecast, self._shots, self._most = family, forecast, shots, most
        self.choices: dict[int, Choice] = {}
        self._refusals: dict[int, GenstabError] = {}

    def runs(self) -> list[tuple[int, float]]:
        """The sizes to run, the largest first, each with its share of the error probability."""
        for _ in progress(self._steps(), "Forecasting sizes"):
            pass
        runs: list[tuple[int, float]] = []
        for share, ease in _RUNS:
            if size := self._largest_below(runs[-1][0] if runs else self._most + 1, ease):
                runs.append((size, share))
        if runs:
            return runs
        if not self.choices and self._refusals:
            raise self._refusals[min(self._refusals)]
        raise GenstabError(
            f"no size is forecast to pass in {self._shots:,} shots; take more, or ask for less"
        )

    def _largest_below(self, limit: int, ease: float) -> int | None:
        """The largest size that passes with this ease. Wide gaps under the limit are filled in."""
        for _ in range(_MOST_STEPS_DOWN):
            sizes = (size for size in self.choices if size < limit and self._passes(size, ease))
            found = max(sizes, default=None)
            above = min((s for s in self.choices if (found or 0) < s <= limit), default=0)
            aim = min(above - 1, round(_STEP_DOWN * above))
            if (found or 1) >= aim or self._tried_near(aim, found or 1, above) is None:
                break
        return found

    def _passes(self, size: int, ease: float = 1) -> bool:
        choice = self.choices.get(size)
        return choice is not None and ease * choice.outlook.price <= self._shots

    def _steps(self) -> Iterator[int]:
        low, high, aim = 1, self._most + 1, min(_FIRST_SIZE, self._most)
        while (size := self._tried_near(aim, low, high)) is not None:
            yield size
            if self._passes(size):
                low = size
            else:
                high = size
            has_failed = high <= self._most
            aim = (low + high) // 2 if has_failed else min(2 * low, self._most)

    def _tried_near(self, aim: int, low: int, high: int) -> int | None:
        """Forecast the family's nearest size strictly between the two, if it has one."""
        steps = range(_LONGEST_GAP + 1)
        for size in itertools.chain.from_iterable((aim - step, aim + step) for step in steps):
            if low < size < high and (state := self._state(size)) is not None:
                self._try(size, state)
                return size
        return None

    def _state(self, size: int) -> State | None:
        try:
            state = self._family(size)
        except GenstabError as error:
            self._refusals[size] = error
            return None
        if not isinstance(state, State):
            raise GenstabError(f"the family gave {state!r:.60} for {size}; it must return a State")
        return state

    def _try(self, size: int, state: State) -> None:
        if size in self.choices:
            return
        try:
            choice = self._forecast(state)
            if choice.outlook.margin is not None:
                self.choices[size] = choice
        except _NothingToGoBy:
            raise
        except GenstabError as error:
            # The state is past the machine, or past every witness.
            self._refusals[size] = error


def _on_sharing(sizes: Sequence[int]) -> str:
    listed = ", then ".join(map(str, sizes))
    return (
        f"The sizes to run were fixed by forecast ({listed}), each only if the one before failed. "
        "They share the error probability."
    )
