"""Choosing global axes for a state, or using those that were measured."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import networkx as nx
import numpy as np

from genstab._advice import Refusal, Remedy
from genstab._budget import Budget
from genstab.algebra._settings import Setting, as_setting, bloch_vectors
from genstab.algebra._table import Array
from genstab.designs._noise import NO_NOISE, usual_noise
from genstab.designs.global_axes._certificate import MAX_QUBITS
from genstab.designs.global_axes._patches import NARROW, WIDE, PatchSearch
from genstab.designs.global_axes._tests import GlobalAxisTests, parts_text
from genstab.entanglement._alpha import check_state
from genstab.measurement._schedule import AXIS_SLACK, Schedule
from genstab.numerics.marginals._target import Target
from genstab.search._optimize import check_budget
from genstab.states._noise import Noise, effect_of
from genstab.states._state import State

_MOST_AXES = 12
"""Of more measured axes, so many are used: each adds a table of variables to every search."""
_OWN_AXES = 9
"""The most axes that `design` tries: X, Y, Z and those half way between two of them."""
_STRONG = 1e-3
"""Other axes are not tried once three standard errors take no more than 9,000 shots."""
_WORK = 75
"""Seconds of estimated work."""


def _target(state: State, time_limit: float | None, work: float = _WORK) -> Target:
    check_state(state)
    laboratory = np.tile(np.eye(3), (state.num_qubits, 1, 1))
    return Target(state, laboratory, Budget.of(time_limit, work))


def _forecast(noise: Noise | str | None) -> Noise:
    """The noise in floats, as it is saved."""
    effect = effect_of(usual_noise(local=True) if noise is None else Noise.parse(noise)).numeric()
    return Noise.white(effect.white) + Noise.readout((1 - effect.contrast) / 2)


def _diagonals() -> Array:
    """The six axes half way between two of X, Y and Z."""
    pairs = itertools.combinations(np.eye(3), 2)
    return np.array([(one + sign * two) / np.sqrt(2) for one, two in pairs for sign in (1, -1)])


def _choices(most: int) -> Iterator[list[Array]]:
    """Sets of axes that compete with each other, the fewest axes first."""
    plain = np.eye(3)
    yield [plain] if most >= 3 else [plain[[0, 2]], plain[[0, 1]], plain[[1, 2]]]
    if most > 3:
        yield [np.concatenate([plain, _diagonals()[[0, 2, 4, 1, 3, 5]]])[:most]]


def _best(
    state: State, target: Target, rivals: list[list[tuple[Array, Array]]], noise: Noise
) -> GlobalAxisTests | None:
    """The tests that leave the fewest parts, among sets of axes with their shares of the shots.

    If none connect the qubits under the noise, tests that would on the ideal state are looked for.
    """
    searches: list[tuple[PatchSearch, Noise]] = []
    fewest = nx.number_connected_components(target.graph)

    def merit(entry: tuple[PatchSearch, Noise]) -> tuple[int, float]:
        return -entry[0].count_parts(), entry[0].weakest()

    def done(strength: float = 0) -> bool:
        return any(search.count_parts(strength) == fewest for search, _ in searches)

    for forecast in dict.fromkeys([noise, _forecast(NO_NOISE)]):
        effect, first = effect_of(forecast).numeric(), len(searches)
        for group in itertools.takewhile(lambda _: not done(), rivals):
            for axes, shares in itertools.takewhile(lambda _: not done(_STRONG), group):
                searches.append((PatchSearch(target, axes, shares, effect), forecast))
                searches[-1][0].grow(NARROW)
        for search, _ in itertools.takewhile(lambda _: not done(), searches[first:]):
            search.grow(WIDE)
    search, forecast = max(searches, key=merit)
    return GlobalAxisTests(state, patches, forecast) if (patches := search.chosen()) else None


def design(
    state: State,
    *,
    max_settings: int | None = None,
    noise: Noise | str | None = None,
    time_limit: float | None = None,
) -> GlobalAxisTests:
    """Tests of full inseparability in all X, all Y and all Z, or two of them.

    Axes between those are added only where the three do not connect the qubits.

    Raises:
        Refusal: If no patches are found that connect all qubits.
    """
    check_budget(max_settings)
    if max_settings is not None and max_settings < 2:
        more = Remedy("allow at least 2", "max_settings")
        raise Refusal("one setting cannot show entanglement", more)
    forecast, target = _forecast(noise), _target(state, time_limit)
    if state.num_qubits < 2 or not nx.is_connected(target.graph):
        cause = f"{state.name} is a product, so it is separable"
        raise Refusal(cause, Remedy("entangle all its qubits"))
    rivals = [
        [(axes, np.full(len(axes), 1 / len(axes))) for axes in group]
        for group in _choices(max_settings or _MOST_AXES)
    ]
    tests = _best(state, target, rivals, forecast)
    if tests is None or len(tests.parts) > 1:
        found = f"only that no cut splits {parts_text(tests.parts)}" if tests else "nothing"
        remedies = []
        if target.budget.spent:
            remedies.append(Remedy("allow a longer time limit", "time_limit"))
        if max_settings is not None and max_settings < _OWN_AXES:
            remedies.append(Remedy("allow more settings", "max_settings"))
        raise Refusal(
            f"global axes were not found to show {state.name} fully inseparable: patches of up to "
            f"{MAX_QUBITS} qubits show {found}",
            *remedies,
            Remedy("allow each qubit its own axis"),
        )
    return tests


def _global_axes(schedule: Schedule) -> dict[Setting, int]:
    """The shots of each axis that some setting has on all qubits, up to its sign."""
    shots: dict[Setting, int] = {}
    for axes, count in zip(schedule.axes, schedule.shots.tolist(), strict=True):
        if count and axes[0].any():
            known = (*shots, "X", "Y", "Z", as_setting(axes[:1]))
            for candidate in known:
                axis = bloch_vectors(candidate)[0]
                distances = np.minimum(*(np.linalg.norm(axes - s * axis, axis=1) for s in (1, -1)))
                if distances.max() <= AXIS_SLACK:
                    shots[candidate] = shots.get(candidate, 0) + count
                    break
    return shots


def measured(
    state: State,
    schedule: Schedule,
    *,
    noise: Noise | str | None = None,
    time_limit: float | None = None,
    work: float = _WORK,
) -> GlobalAxisTests | None:
    """Tests for the global axes among these settings, or None if they hold no two qubits together.

    The result's `parts` say whether it can show full inseparability. The noise is a forecast.
    """
    shots = _global_axes(schedule)
    if len(shots) < 2:
        return None
    axes, counts = np.concatenate(list(map(bloch_vectors, shots))), np.array([*shots.values()])
    # Of many axes, take those with many shots that lie far from the ones taken already.
    kept = [int(counts.argmax())]
    while len(kept) < min(len(axes), _MOST_AXES):
        apart = 1 - np.abs(axes @ axes[kept].T).max(axis=1) ** 2
        kept.append(int(np.where(np.isin(range(len(axes)), kept), -1, counts * apart).argmax()))
    kept.sort()
    rivals = [[(axes[kept], counts[kept] / counts[kept].sum())]]
    return _best(state, _target(state, time_limit, work), rivals, _forecast(noise))
