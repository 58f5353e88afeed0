"""Counts that no state could give, even with ordinary readout errors.

Each parity on a few qubits has limits on its true mean. If some weighted sum of the parities must
then exceed its own largest eigenvalue, there is no such state. A fit only proposes the weights.
docs/methods/statistics.md has the proof.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from genstab._advice import Refusal, Remedy
from genstab.algebra._dense import compose, decompose
from genstab.algebra._table import Array
from genstab.measurement._counts import Counts
from genstab.verdict.analysis._patches import Patch

ORDINARY_IMBALANCE = 0.1
"""A qubit's two readout errors may differ by this, or by all that a calibration shows."""
# Bounds on the chances that honest counts are warned of, and that they are refused by the fit.
_FALSE_WARNINGS, _FALSE_REFUSALS = 1e-3, 1e-9

_MAX_PARITIES = 255  # in one fit: enough for a whole tomography of a patch
_FIT_STEPS = 40
_CLOSE_FIT = 0.01  # a state that misses no limit by more ends the search
_NAMED_PARITIES = 4

_CAUSES = (
    "a setting whose basis was not changed, a wrong label or bit order, an axis whose outcomes are "
    "reversed, counts that were filtered or corrected, or a state that changed between settings"
)
_RAW_COUNTS = Remedy("give the raw counts of every outcome, each under its own setting")


class ImpossibleCounts(Refusal):
    """No state gives these counts, so no kind of witness may judge them."""


@attrs.frozen(eq=False)
class _Limits:
    """For each parity of a patch: a job and a mask that give it, its mean, and limits on that.

    `shots` counts those that are surely independent.
    """

    jobs: Array
    masks: Array
    shots: Array
    means: Array
    low: Array
    high: Array


def check_possible(
    patches: Sequence[Patch],
    counts: Counts,
    classes: int,
    axis_error: float = 0.0,
    suspicion: str | None = None,
) -> str | None:
    """A warning if no state seems to give the counts, with the fewest qubits that show it.

    Args:
        patches: The qubits to look at.
        counts: Those that the patches are from.
        classes: The most settings that may have been cut from one shot.
        axis_error: The most by which a true axis may be off the stated one, in radians.
        suspicion: A likely cause and its mend, if one has been found already.

    Raises:
        ImpossibleCounts: If the evidence is overwhelming.
    """
    imbalance = np.full(counts.num_qubits, ORDINARY_IMBALANCE)
    if counts.calibration is not None:
        errors, trials = counts.calibration.T
        imbalance = np.maximum(imbalance, 2 * errors / trials.clip(min=1))

    def objection(level: float) -> ImpossibleCounts | None:
        for patch in (patch for patch in patches if patch.parity.max() >= 0):
            each, own = level / (2 * len(patches)), imbalance[patch.qubits]
            limits = _limits(patch, own, axis_error, each, classes)
            weights = _certain_along_two_axes(patch, limits, own, axis_error, each)
            if weights is not None:
                # A few such counts fake a verdict, and honest ones of an entangled qubit are never
                # near this bound. So a warning would not be enough.
                raise _refusal(patch, limits, weights, suspicion)
            if _contradiction(patch, limits, len(patch.masks) - 1) is None:
                continue
            for within in sorted(range(1, len(patch.masks)), key=int.bit_count):
                if (weights := _contradiction(patch, limits, within)) is not None:
                    return _refusal(patch, limits, weights, suspicion)
        return None

    if (likely := objection(_FALSE_WARNINGS)) is None:
        return None
    if (certain := objection(_FALSE_REFUSALS)) is not None:
        raise certain
    return str(likely)


def refuse_excess_fidelity(lower_bound: float) -> None:
    """Raise `ImpossibleCounts` if the fidelity is further above 1 than readout could put it."""
    if lower_bound > 1 + ORDINARY_IMBALANCE:
        raise ImpossibleCounts(
            f"no state gives these counts: its fidelity would be at least {lower_bound:.2f}. "
            f"Likely causes are a list of only the commonest outcomes, {_CAUSES}",
            _RAW_COUNTS,
        )


def _limits(
    patch: Patch, imbalance: Array, axis_error: float, level: float, classes: int
) -> _Limits:
    """They all hold for the state after equal readout errors, but with the chance `level`."""
    jobs, masks = np.nonzero(patch.parity >= 0)
    parity = patch.parity[jobs, masks]
    first = np.unique(parity, return_index=True)[1]
    shots = np.bincount(parity, patch.shots[jobs])
    means = np.bincount(parity, patch.sums[jobs, masks]) / shots
    low, high = _chernoff_limits(means, classes * math.log(2 * len(means) / level) / shots)
    jobs, masks = jobs[first], masks[first]
    turned = axis_error * np.bitwise_count(masks).astype(float)
    low, high = low - turned, high + turned
    # Unequal errors add to each parity those of fewer qubits, times the others' imbalances.
    leak = np.ones((1, 1))
    for own in imbalance:
        leak = np.kron(leak, [[1, 0], [own, 1]])
    leak = (leak - np.eye(len(leak)))[masks]
    size = np.ones(len(means) + 1)  # The last is for the empty mask, whose number is −1.
    for _ in imbalance:
        bias = (leak * size[patch.parity[jobs]]).sum(axis=1)
        size[:-1] = np.minimum(np.maximum(-low, high) + bias, 1)
    return _Limits(jobs, masks, shots / classes, means, low - bias, high + bias)


def _chernoff_limits(means: Array, divergence: Array) -> tuple[Array, Array]:
    """The means of a coin, ±1, from which these have at most this Kullback–Leibler divergence."""
    seen = np.clip((1 + means) / 2, 0, 1)
    inside, outside = np.array([seen, seen]), np.array([0 * seen, 0 * seen + 1])
    for _ in range(10):  # halvings, which leave each limit under 0.002 too wide
        middle = (inside + outside) / 2
        near = special.rel_entr(seen, middle) + special.rel_entr(1 - seen, 1 - middle) < divergence
        inside, outside = np.where(near, middle, inside), np.where(near, outside, middle)
    return 2 * outside[0] - 1, 2 * outside[1] - 1


def _certain_along_two_axes(
    patch: Patch, limits: _Limits, imbalance: Array, axis_error: float, level: float
) -> Array | None:
    """Weights that mark two axes along which a qubit always gave one outcome, too often for chance.

    Taking the two together needs far fewer shots than limits on each do.
    """
    single = np.bitwise_count(limits.masks) == 1
    rows = np.flatnonzero(single & (np.abs(limits.means) == 1) & (limits.shots > 1))
    if len(rows) < 2:
        return None
    qubits = patch.masks[limits.masks[rows]].argmax(axis=1)
    axes = patch.axes[limits.jobs[rows], qubits] * limits.means[rows, None]
    # The two outcomes have the highest mean chance on a state that lies midway between their axes.
    midway = np.cos((np.arccos((axes @ axes.T).clip(-1, 1)) / 2 - axis_error).clip(min=0))
    chance = 1 - (1 - imbalance[qubits].clip(max=1)) * (1 - midway) / 2
    surprise = -2 * np.minimum.outer(limits.shots[rows], limits.shots[rows]) * np.log(chance)
    surprise *= qubits[:, None] == qubits
    if surprise.max() <= math.log(2 * single.sum() ** 2 / level):
        return None
    pair = rows[list(np.unravel_index(surprise.argmax(), surprise.shape))]
    return np.bincount(pair, limits.means[pair], len(limits.means))


def _contradiction(patch: Patch, limits: _Limits, within: int) -> Array | None:
    """Weights, on the parities within this mask, whose sum no state can bring within the limits."""
    from_zero = np.maximum(limits.low, -limits.high)
    rows = np.flatnonzero(limits.masks & ~within == 0)
    rows = rows[np.argsort(-from_zero[rows], kind="stable")[:_MAX_PARITIES]]
    if not (from_zero[rows] > 0).any():  # White noise fits.
        return None
    low, high, size = limits.low[rows], limits.high[rows], len(patch.names)
    paulis = _pauli_weights(patch.axes[limits.jobs[rows]], patch.masks[limits.masks[rows]])
    # The longest step at which projected gradient descent is sure to settle is 2/‖paulis‖².
    step = 1.5 / (np.abs(paulis) @ np.abs(paulis).sum(axis=0)).max()
    state = np.eye(1, 4**size)[0]
    for _ in range(_FIT_STEPS):
        fitted = paulis @ state
        pull = np.clip(fitted, low, high) - fitted
        if np.abs(pull).max() < _CLOSE_FIT:
            break
        operator, density = compose(np.array([pull @ paulis, state]), size)
        if np.minimum(pull * low, pull * high).sum() > np.linalg.eigvalsh(operator)[-1] + 1e-9:
            return np.bincount(rows, pull, len(from_zero))
        state = decompose(_nearest_state((density + step * operator) / 2**size), size)[0].real
        state *= 2**size
    return None


def _pauli_weights(axes: Array, masks: Array) -> Array:
    """[parity, Pauli string] from [parity, qubit, 3] and [parity, qubit]."""
    factors = np.concatenate([~masks[..., None], axes * masks[..., None]], axis=2)
    weights = np.ones((len(axes), 1))
    for factor in factors.swapaxes(0, 1):
        weights = (weights[:, :, None] * factor[:, None]).reshape(len(axes), -1)
    return weights


def _nearest_state(matrix: Array) -> Array:
    """Lower all eigenvalues by as much as leaves the positive ones adding up to 1."""
    values, vectors = np.linalg.eigh(matrix)
    lowered = ((np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1)).max()
    return np.asarray(vectors * (values - lowered).clip(min=0) @ vectors.conj().T)[None]


def _refusal(
    patch: Patch, limits: _Limits, weights: Array, suspicion: str | None
) -> ImpossibleCounts:
    heaviest = np.argsort(-np.abs(weights).round(2), kind="stable")
    rows = heaviest[np.abs(weights[heaviest]) > np.abs(weights).max() / 4]
    named = [
        f"{limits.means[row]:+.2f} for {patch.name_of(limits.jobs[row], limits.masks[row])}"
        for row in rows[:_NAMED_PARITIES]
    ]
    if len(rows) > _NAMED_PARITIES:
        named.append(f"{len(rows) - _NAMED_PARITIES} more")
    fact = (
        "no state gives these counts, even with ordinary readout errors: none has the means "
        f"{' and '.join(named)} together"
    )
    if suspicion:
        return ImpossibleCounts(f"{fact}. But {suspicion}")
    if any(abs(limits.means[row]) == 1 and limits.masks[row].bit_count() == 1 for row in rows):
        return ImpossibleCounts(
            f"{fact}. A qubit shows only one outcome there, so its readout is stuck or the other "
            "outcome was never measured, as with one detector for each photon. An outcome that is "
            "not listed counts as measured and never seen",
            _RAW_COUNTS,
        )
    return ImpossibleCounts(f"{fact}. Likely causes are {_CAUSES}", _RAW_COUNTS)
