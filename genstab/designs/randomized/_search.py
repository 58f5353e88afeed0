"""Designs for a state, or for settings that were measured. Outcomes play no part."""

from __future__ import annotations

import numpy as np

from genstab._advice import ANY_METHOD, PastLimit, Refusal, Remedy
from genstab._budget import Budget
from genstab.algebra._rotations import cores
from genstab.algebra._settings import Setting, as_setting
from genstab.algebra._table import Array
from genstab.designs.randomized._design import (
    MAX_SCORES,
    RandomizedBound,
    ScoredSettings,
    check_size,
)
from genstab.designs.randomized._fit import MAX_CORRECTION_STEPS, Fit
from genstab.designs.randomized._forecast import sweep_seconds, usual_noise
from genstab.designs.randomized._settings import by_correlations, evenly
from genstab.entanglement._alpha import assume
from genstab.measurement._schedule import Schedule
from genstab.numerics.simulation._sampler import check_seed
from genstab.search._optimize import check_budget
from genstab.states._noise import Noise, effect_of
from genstab.states._state import State
from genstab.states._vector import vector_of

_USUAL_SETTINGS = 243
_MOST_USUAL_SCORES = 81 << 20
"""Fewer settings are drawn past 18 qubits, so that 20 take a few minutes."""
_USUAL_SHOTS = 200_000
_SHOTS_WORTH_A_SETTING = 100
"""Past about this many shots, a setting adds more by being there than by its shots."""
_WORTH_A_CLIMB = 0.003
"""About what the best gain adds to the promise of one that suited other settings."""
_DESIGN_WORK, _MEASURED_WORK = 30.0, 10.0
"""Seconds of work, on one core, that may go into better scores when there is no time limit. With
the first, a design for 16 qubits and its check take a minute on one core."""
_PROMISING = 0.3
"""Scores that promise less than this at first suffer from their gain or their settings."""
_IMPROVING_SWEEPS = 270
"""About what all of the improvements take together."""
_SWEEPS_FOR_A_GAIN = 36
"""About what choosing the gain takes. A budget that cannot pay for it improves nothing."""
_QUICK_SWEEP_SECONDS = 0.03
_CHECK_SWEEPS_FOR_A_STEP = 2.7
"""The check takes 1.7 steps for each of the design's, in double precision."""


def design(
    state: State,
    *,
    max_settings: int | None = None,
    noise: Noise | None = None,
    shots: int | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    alpha: float | None = None,
) -> RandomizedBound:
    """Draw Pauli settings, and fit scores to them.

    Args:
        state: The target.
        max_settings: The most settings to draw.
        noise: What to fit the scores to. By default, depolarizing to a fidelity of about 0.78.
        shots: How many will be taken. Few shots call for scores that vary less.
        time_limit: Seconds for the design and the check of its certificate.
        seed: Chooses the settings. They need not be fresh, so None stands for 0.
        alpha: A value to assume in place of the proved α.

    Returns:
        The design. Its certificate is checked at its first verdict.

    Raises:
        PastLimit: If the state is too large, or the time too short.
        Refusal: If the settings bound nothing.
    """
    size = state.num_qubits
    check_size(size)
    check_seed(seed)
    count = usual_settings(size, max_settings)
    budget = _budget(state, count, time_limit, alpha, _DESIGN_WORK)
    rng = np.random.default_rng(seed or 0)
    target, effect = vector_of(state).amplitudes, effect_of(noise or usual_noise(size)).numeric()

    def fitted(letters: Array, *gain: float) -> Fit:
        _, first, times = np.unique(letters, axis=0, return_index=True, return_counts=True)
        # In sorted order, a slow drift of the machine would go with the first qubit's axis.
        distinct, times = letters[np.sort(first)], times[np.argsort(first)]
        expected = times / len(letters) * (shots or _USUAL_SHOTS)
        return Fit(target, np.eye(3)[distinct], times, expected, effect, rng, budget, *gain)

    fit = fitted(evenly(size, count, rng))
    # Where time is short, it does more good in pushing down rivals.
    has_time = budget.seconds > _IMPROVING_SWEEPS / 2 * sweep_seconds(size, count)
    if explores := has_time or fit.promise < _PROMISING:
        fit.choose_gain()
    if explores and count < 3**size and not budget.spent:
        other = fitted(by_correlations(target, count, rng), fit.scores.gain)
        if other.promise > fit.promise - _WORTH_A_CLIMB:
            other.choose_gain()
        fit = max(fit, other, key=lambda each: each.promise)
        del other  # Its tables are large.
    if found := _finished(state, tuple(map(as_setting, fit.axes)), fit, alpha):
        return found
    more = usual_settings(size)
    raise Refusal(
        f"random settings, {len(fit.axes):,} of them, do not tell {state.name} from other states",
        Remedy("allow more settings", "max_settings", more) if count < more else ANY_METHOD,
    )


def measured(
    state: State, schedule: Schedule, alpha: float | None = None, time_limit: float | None = None
) -> RandomizedBound | None:
    """Fit scores to those of the settings that read every qubit, or to as many as fit.

    Args:
        state: The target.
        schedule: The settings and their shot numbers.
        alpha: A value to assume in place of the proved α.
        time_limit: Seconds for the design and the check of its certificate.

    Returns:
        The design, or None if the settings bound nothing.

    Raises:
        PastLimit: If the state is too large, or the time too short.
    """
    size, used = state.num_qubits, _usable(schedule)
    check_size(size)
    if not len(used):
        return None
    budget = _budget(state, len(used), time_limit, alpha, _MEASURED_WORK)
    shots = schedule.shots[used]
    target, effect = vector_of(state).amplitudes, effect_of(usual_noise(size)).numeric()
    # A setting's weight is one over its shot noise plus the noise of having few settings.
    weights = 1 / (1 / shots + 1 / _SHOTS_WORTH_A_SETTING)
    fit = Fit(target, schedule.axes[used], weights, shots, effect, np.random.default_rng(0), budget)
    fit.choose_gain()
    return _finished(state, tuple(schedule.settings[index] for index in used), fit, alpha)


def usual_settings(num_qubits: int, max_settings: int | None = None) -> int:
    """How many settings `design` draws."""
    check_budget(max_settings)
    usual: int = min(_USUAL_SETTINGS, 3**num_qubits, max(1, _MOST_USUAL_SCORES >> num_qubits))
    return usual if max_settings is None else max(1, min(usual, int(max_settings)))


def _usable(schedule: Schedule) -> Array:
    """The settings that read every qubit; past the limit, those with the most shots."""
    whole = np.flatnonzero(np.asarray(schedule.axes.any(axis=2)).all(axis=1) & (schedule.shots > 0))
    most = MAX_SCORES >> schedule.state.num_qubits
    return np.sort(whole[np.argsort(-schedule.shots[whole], kind="stable")[:most]])


def looks_random(schedule: Schedule) -> bool:
    """Whether the settings are varied enough for `measured` to be worth its time.

    Settings that were made for a witness repeat a short pattern, so that some two qubits always
    have like axes. Random ones span most of the nine products of axes on every pair.
    """
    axes = schedule.axes[_usable(schedule)]
    count, size = axes.shape[:2]
    if count < 2 * size:
        return False
    squares = (axes[..., :, None] * axes[..., None, :]).reshape(count, -1)
    grams = (squares.T @ squares).reshape(size, 3, 3, size, 3, 3).transpose(0, 3, 1, 4, 2, 5)
    pairs = grams[np.triu_indices(size, 1)].reshape(-1, 9, 9)
    return bool((np.linalg.matrix_rank(pairs, 1e-3, hermitian=True) >= 6).all())


def seconds(state: State, num_settings: int | None = None) -> float:
    """About how long a design and its check take on this machine, with no time limit."""
    size = state.num_qubits
    count = usual_settings(size) if num_settings is None else num_settings
    sweep = sweep_seconds(size, count)
    improving = min(_affordable(_DESIGN_WORK, sweep), _IMPROVING_SWEEPS * sweep)
    return _least_seconds(size, count) + improving / _speedup()


def _speedup() -> float:
    """Each further core adds about this share of the first."""
    return 1 + 0.7 * (cores() - 1)


def _spectrum_steps(num_qubits: int, num_settings: int) -> int:
    """The margin on the spectrum falls as their square, from about 0.03 at 24 steps."""
    return 48 if sweep_seconds(num_qubits, num_settings) < _QUICK_SWEEP_SECONDS else 24


def _least_seconds(num_qubits: int, num_settings: int) -> float:
    """For the plainest scores, and their check."""
    steps = _spectrum_steps(num_qubits, num_settings)
    sweeps = MAX_CORRECTION_STEPS + steps * (1 + _CHECK_SWEEPS_FOR_A_STEP)
    return sweeps * sweep_seconds(num_qubits, num_settings) / _speedup()


def _affordable(work: float, sweep: float) -> float:
    return work if _SWEEPS_FOR_A_GAIN * sweep < work else 0.0


def _budget(
    state: State, count: int, time_limit: float | None, alpha: float | None, work: float
) -> Budget:
    """What may be spent on improvements. A false α or a short time is refused before any work."""
    if alpha is not None:
        assume(state, alpha)
    budget = Budget.of(time_limit, _affordable(work, sweep_seconds(state.num_qubits, count)))
    if time_limit is None:
        return budget
    # Any limit allows a second, since refusing would save nothing.
    if (least := _least_seconds(state.num_qubits, count)) > max(time_limit, 1):
        raise PastLimit(
            f"randomized scores for {count:,} settings take about {least:.0f} s",
            Remedy("allow more time", "time_limit", int(1.5 * least) + 1),
        )
    return Budget.of(max(time_limit - least, 0))


def _finished(
    state: State, settings: tuple[Setting, ...], fit: Fit, alpha: float | None
) -> RandomizedBound | None:
    fit.push_down_rivals()
    fit.make_target_an_eigenvector()
    if (spectrum := fit.spectrum(_spectrum_steps(state.num_qubits, len(settings)))) is None:
        return None
    scored = ScoredSettings(state, settings, fit.scores, spectrum, fit.tables)
    return RandomizedBound(state, scored, assumed_alpha=alpha)
