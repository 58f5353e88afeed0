"""The correction of sampled stabilizers by each parity's own contrast.

Under random flips, any misreading multiplies the mean of a parity by one number, which is that
parity's mean in the calibration (van den Berg, Minev and Temme, arXiv:2012.09738). The qubits need
not be misread independently. docs/methods/readout.md has the proof.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import attrs
import numpy as np

from genstab._progress import progress
from genstab.algebra._table import Array, PauliTable, ranges
from genstab.measurement._misreads import Misreads
from genstab.verdict.criteria._observable import Draws
from genstab.verdict.estimation._limits import binomial_limits, lower_limit

_BAD_SHARE = 2e-4  # of the group, on which the limits may fail; the bound pays this times a gain
_SPARE_FOR_FLOOR, _SPARE_FOR_SHORTFALL = 256, 512
_WORD = 64
# These two only steer the choice of the floor, and of the method.
_RANGE_COST = 10  # a bound gives up about this times the largest gain, over the draws
_USUAL_FIDELITY = 0.6


@attrs.frozen(eq=False)
class GroupDraws(Draws):
    """Uniform draws from a stabilizer group, whose mean is a fidelity.

    Attributes:
        spare: Gives so many further draws, which have nothing to do with those measured.
        in_any_order: Whether the draws are independent. If not, they are a list without its
            repeats, and the terms' error bounds the bias of that.
    """

    spare: Callable[[int], PauliTable] = attrs.field(kw_only=True)
    in_any_order: bool = attrs.field(default=True, kw_only=True)


@attrs.frozen(eq=False)
class ParityGains:
    """With these gains, the mean score is at most `ceiling(fidelity)`.

    Attributes:
        gains: One for each draw.
        largest: A bound on the gain of any stabilizer that could have been drawn.
        shortfall: A bound on the mean share of a stabilizer that its gain does not restore.
    """

    gains: Array
    largest: float
    shortfall: float

    def ceiling(self, fidelity: float) -> float:
        lifted = fidelity + self.shortfall * max(0.0, 1 - 2 * fidelity)
        return max(lifted, self.shortfall) + _BAD_SHARE * self.largest

    def least_fidelity(self, mean: float) -> float:
        """The inverse of `ceiling`."""
        mean -= _BAD_SHARE * self.largest
        if mean <= self.shortfall:
            return min(mean, 0.0)
        return mean if mean >= 0.5 else (mean - self.shortfall) / (1 - 2 * self.shortfall)


class Contrasts:
    """What calibration shots with random flips show of the drawn parities, and of spare ones.

    Args:
        draws: The stabilizers.
        batches: The calibration shots of each batch of the counts.
        failure: The chance with which `gains` may break its promise.
    """

    def __init__(self, draws: GroupDraws, batches: Sequence[Misreads], failure: float) -> None:
        self._failure, self._count = failure, len(draws.terms)
        self.spare = draws.spare(_SPARE_FOR_FLOOR + _SPARE_FOR_SHORTFALL)
        table = PauliTable.stack(draws.terms.num_qubits, [draws.terms, self.spare])
        # By Markov's inequality, more than the bad share fail with half of the chance at most.
        found = np.array([_limits(batch, table, failure / 4 * _BAD_SHARE) for batch in batches])
        self._low, self._high = found[:, 0].min(axis=0), found[:, 2].max(axis=0)
        self._seen, self._weights = found[:, 1].mean(axis=0), table.weights

    def gains(self, preparation_error: float) -> ParityGains:
        """Gains that restore no more than the calibration proves to be lost."""
        gains, floor = self._floored(preparation_error)
        restored = (self._low * gains)[-_SPARE_FOR_SHORTFALL:]
        mean, variance = restored.mean(keepdims=True), restored.var(keepdims=True)
        [least] = lower_limit(mean, variance, len(restored), self._failure / 2)
        return ParityGains(gains[: self._count], 1 / floor, 1 - float(least) + _BAD_SHARE)

    def unbiased(self, preparation_error: float) -> ParityGains:
        """The gains for an estimate. No claim rests on them."""
        seen = self._readout_alone(self._seen, preparation_error)
        gains = 1 / np.maximum(seen, (self._high - self._low) / 2)[: self._count]
        return ParityGains(gains, max(1.0, float(gains.max())), 0.0)

    def spare_gains(self, preparation_error: float) -> tuple[Array, float]:
        """The gain of each spare draw, and the largest possible."""
        gains, floor = self._floored(preparation_error)
        return gains[self._count :], 1 / floor

    def forecast(self, spare_gains: Array, largest: float) -> float:
        """Roughly the bound that such gains would give. It knows nothing of the real draws."""
        restored = float((self._seen[self._count :] * spare_gains).mean())
        return _USUAL_FIDELITY * restored - _RANGE_COST * largest / self._count

    def _readout_alone(self, contrasts: Array, preparation_error: float) -> Array:
        lost = np.maximum((1 - 2 * preparation_error) ** self._weights, 1e-100)
        return np.asarray(np.minimum(contrasts / lost, 1))

    def _floored(self, preparation_error: float) -> tuple[Array, float]:
        high = self._readout_alone(self._high, preparation_error)
        trial = high[self._count :][:_SPARE_FOR_FLOOR].clip(min=1e-6)
        cut_off = (1 - trial / trial[:, None]).clip(min=0).mean(axis=1)
        costs = _USUAL_FIDELITY * cut_off + _RANGE_COST / (trial * self._count)
        floor = float(trial[costs.argmin()])
        # A parity whose contrast may be negative is left out, which counts as a shortfall.
        return np.where(self._low > 0, 1 / np.maximum(high, floor), 0), floor


def _limits(misreads: Misreads, table: PauliTable, failure: float) -> tuple[Array, Array, Array]:
    """Each parity's contrast: a lower limit, an estimate, and an upper limit."""
    is_by_shot = misreads.patterns == "not needed"
    unit_of = np.unique(misreads.draws * (not is_by_shot), return_inverse=True)[1]
    sizes = np.bincount(unit_of, misreads.shots())
    columns, units, repeats = _in_words(misreads, unit_of)
    odd, squares = np.zeros((2, len(table)))
    spans = progress(list(pairwise(table.indptr)), "Calibrating parities", len(table))
    for row, (start, end) in enumerate(spans):
        words = np.bitwise_xor.reduce(columns[table.qubits[start:end]], axis=0)
        by_unit = np.bincount(units, np.bitwise_count(words) * repeats, len(sizes))
        odd[row], squares[row] = by_unit.sum(), (by_unit**2 / sizes.clip(min=1)).sum()
    total = sizes.sum()
    rate = odd / total
    if is_by_shot:
        low, high = binomial_limits(odd, np.full(len(odd), total), failure)
    else:
        variance, count = (squares / total - rate**2).clip(min=0), total / sizes.max()
        low = lower_limit(rate, variance, count, failure)
        high = 1 - lower_limit(1 - rate, variance, count, failure)
    return 1 - 2 * high, 1 - 2 * rate, 1 - 2 * low


def _in_words(misreads: Misreads, unit_of: Array) -> tuple[Array, Array, Array]:
    """The masks as [qubit, word] with 64 rows a word; each word's unit; and its rows' shots.

    A row is listed once for each binary digit of its repeats, so that a word has one weight.
    """
    digits = int(misreads.repeats.max()).bit_length()
    wrong = np.flatnonzero(misreads.masks.any(axis=1))
    listed = [wrong[misreads.repeats[wrong] >> digit & 1 == 1] for digit in range(digits)]
    rows = np.concatenate(listed)
    blocks = unit_of[misreads.groups[rows]] * digits
    blocks += np.repeat(np.arange(digits), list(map(len, listed)))
    names, lengths = np.unique(blocks, return_counts=True)
    words = -(-lengths // _WORD)
    padded = np.zeros((_WORD * words.sum(), misreads.masks.shape[1]), np.uint8)
    places = ranges(_WORD * (np.cumsum(words) - words), lengths)[1]
    padded[places] = misreads.masks[rows[np.argsort(blocks, kind="stable")]]
    columns = [np.packbits(np.unpackbits(byte[None], axis=0), axis=1) for byte in padded.T]
    unit, digit = np.divmod(np.repeat(names, words), digits)
    return np.vstack(columns).view(np.uint64), unit, 2.0**digit
