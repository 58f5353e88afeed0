"""A test of a calibration's shots for qubits that are not misread independently.

Whatever it finds only takes away from a correction, so it spends no error probability.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np
from scipy import sparse, special

from genstab.algebra._table import Array
from genstab.measurement._calibration import Calibration
from genstab.measurement._misreads import Misreads

NOTICEABLE = 0.002
"""So much crosstalk, summed over the qubits, moves a fidelity by some 0.003."""
_FALSE_ALARM = 1e-4  # about the chance that independent errors are called crosstalk
# Wider counts are tested in overlapping stretches, since the work grows as the square.
_STRETCH, _OVERLAP = 256, 64


@attrs.frozen(eq=False)
class Crosstalk:
    """For each qubit, sums over the other qubits, those that were post-selected on included.

    Attributes:
        joint: The rate at which the two are misread together, beyond chance.
        dependent: By how much the error rate of one changes with the bit that the other holds.
        with_checks: Whether a qubit that was post-selected on takes part.
    """

    joint: Array
    dependent: Array
    with_checks: bool


def crosstalk_in(calibration: Calibration) -> Crosstalk | None:
    """The most that any batch shows; None if none shows any, or none has joint outcomes."""
    size = len(calibration.table)
    tested = [batch.misreads for batch in calibration.batches if batch.misreads is not None]
    found = [one for misreads in tested for one in _by_stretch(misreads, size, len(tested))]
    if not found:
        return None
    joint, dependent = np.max([(one.joint, one.dependent) for one in found], axis=0)
    return Crosstalk(joint, dependent, any(one.with_checks for one in found))


def _by_stretch(misreads: Misreads, size: int, batches: int) -> Iterator[Crosstalk]:
    starts = range(0, max(size - _OVERLAP, 1), _STRETCH - _OVERLAP)
    for start in starts:
        own = np.arange(start, min(start + _STRETCH, size))
        part = misreads
        if len(own) < size:
            part = misreads.on([*own, *range(size, misreads.width)])
        joint, dependent, diffuse = _correlations(part, _FALSE_ALARM / (batches * len(starts)))
        # What check qubits do among themselves only changes which state is kept.
        joint, dependent, diffuse = joint[: len(own)], dependent[: len(own)], diffuse[: len(own)]
        if joint.any() or dependent.any() or diffuse.any():
            sums = np.zeros((2, size))
            sums[:, own] = np.maximum(joint.sum(axis=1), diffuse), dependent.sum(axis=1)
            yield Crosstalk(sums[0], sums[1], bool((joint + dependent)[:, len(own) :].any()))


def _correlations(misreads: Misreads, false_alarm: float) -> tuple[Array, Array, Array]:
    """Joint and dependent errors of the pairs that show them clearly, as [qubit, qubit].

    The third is each qubit's sum of joint errors, if they are clear only in all pairs together.
    """
    size = misreads.width
    trials, errors, together = _tallies(misreads)
    expected = errors * errors.transpose(2, 3, 0, 1) / trials.clip(min=1)
    rates = errors.sum(axis=3, keepdims=True) / trials.sum(axis=3, keepdims=True).clip(min=1)
    # A pair has 5 tests of joint errors and 8 of dependence, in two tails each.
    clear = math.log(13 * size**2 / (false_alarm / 2))

    bits, shots = (1, 3), misreads.repeats.sum()
    is_joint = (_surprise(together, expected).max(axis=bits) > clear) | (
        _surprise(together.sum(axis=bits), expected.sum(axis=bits)) > clear
    )
    contrasts = (1 - 2 * misreads.errors().sum(axis=0) / shots).clip(min=0.1)
    excess = (together - expected) / np.outer(contrasts, contrasts)[:, None, :, None]
    joint = is_joint * np.abs(excess / trials.clip(min=1)).max(axis=bits)

    is_dependent = _surprise(errors, rates * trials) > clear
    change = np.ptp(errors / trials.clip(min=1), axis=3) * is_dependent.any(axis=3)
    dependent = change.max(axis=1)

    is_diffuse = _surprise(together.sum() / 2, expected.sum() / 2) > math.log(4 / false_alarm)
    diffuse = is_diffuse * np.abs(excess.sum(axis=(1, 2, 3))) / shots
    return joint, dependent + dependent.T, diffuse


def _tallies(misreads: Misreads) -> tuple[Array, Array, Array]:
    """As [q, bit prepared on q, r, bit prepared on r]: the shots, errors of q, and errors of both.

    Unequal errors on bits that are prepared together would look correlated without this split.
    """
    size, prepared = misreads.width, misreads.bits(misreads.prepared)
    holds = np.stack([1 - prepared, prepared], axis=2).reshape(-1, 2 * size).astype(float)
    trials = (holds.T * misreads.shots()) @ holds
    errors = (holds * misreads.errors().repeat(2, axis=1)).T @ holds
    rows, qubits = misreads.places()
    cells = rows, 2 * qubits + prepared[misreads.groups[rows], qubits]
    wrong = sparse.csr_array((np.ones(len(rows)), cells), (len(misreads.repeats), 2 * size))
    together = (wrong.T @ (wrong * misreads.repeats[:, None])).toarray()
    others = ~np.eye(size, dtype=bool)[:, None, :, None]
    trials, errors, together = (
        others * tally.reshape(size, 2, size, 2) for tally in (trials, errors, together)
    )
    return trials, errors, together


def _surprise(seen: Array, expected: Array) -> Array:
    """Minus the logarithm of Chernoff's bound on a count so far from its mean, in either tail."""
    return np.asarray(special.kl_div(seen, expected))
