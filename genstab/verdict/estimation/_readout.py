"""What an estimate does about readout errors, and the bias that they can still leave in it."""

from __future__ import annotations

import math

import attrs
import numpy as np
from scipy import sparse

from genstab.algebra._table import Array
from genstab.verdict.estimation._betting import Bias
from genstab.verdict.estimation._contrasts import ParityGains
from genstab.verdict.estimation._estimator import Estimator


@attrs.frozen(eq=False)
class Readout:
    """With these gains, the outcomes are those of the state after a channel on each qubit, but for
    the biases below. Such channels make no entanglement.

    Attributes:
        gains: [qubit, bit]: the numbers that stand for the outcomes +1 and −1.
        offsets: For each qubit, a bound on a shift of that number's mean that no channel explains.
        imbalance: For each qubit, a bound on the difference of its two error rates, where shots
            share their flips.
        sharing: The most shots that share a random pattern of flips and its complement; None if
            the pattern is fixed.
        failure_probability: A chance that may be spent on those random patterns being unlucky.
        is_thinned: Whether post-selection has left a random part of the shots of those patterns.
        axis_error: A bound in radians on the angle between a qubit's true axis and its stated one.
        disturbance: As `offsets`, for a shift that may depend on the state of other qubits.
        parities: For sampled stabilizers, gains that take the place of all the above but the
            sharing and the axes.
        has_one_channel: Whether all shots passed one channel, and differ only in their offsets.
        is_pooled: Whether the errors may differ between batches of the shots.
        steady: For each qubit, whether the shift that `offsets` bounds is the same in every shot.
    """

    gains: Array | None = None
    offsets: Array | None = None
    imbalance: Array | None = None
    sharing: int | None = None
    failure_probability: float = 0.0
    is_thinned: bool = False
    axis_error: float = 0.0
    disturbance: Array | None = None
    parities: ParityGains | None = None
    has_one_channel: bool = False
    is_pooled: bool = False
    steady: Array | None = None

    def moved(self, source: Array, target: Array) -> Readout:
        """With what holds for the source's qubits put on the target's."""

        def move(array: Array | None) -> Array | None:
            if array is not None:
                array = array.copy()
                array[target] = array[source]
            return array

        return attrs.evolve(
            self,
            gains=move(self.gains),
            offsets=move(self.offsets),
            imbalance=move(self.imbalance),
            disturbance=move(self.disturbance),
        )

    def bias(self, estimator: Estimator) -> Bias:
        """docs/methods/readout.md proves these bounds."""
        if self._shifts is None and self.imbalance is None and not self.axis_error:
            return Bias()
        match = estimator.matching
        widths = np.ptp(estimator.value_ranges(), axis=1)
        fixed = self.shift(match.acts, widths).sum()
        if self.imbalance is None:
            return Bias(float(fixed))
        sway = self._sway(match.acts, np.ptp(estimator.value_ranges(self.gains), axis=1))
        worst = np.minimum(sway.sum(axis=1), widths * self.even_sets(match.acts)) / 2
        bias = Bias(float(fixed), float(worst.sum()), math.inf, math.inf)
        if self.sharing is None:
            return bias
        found = [part.settings for part in match.parts]
        parts = len(match.table) + np.arange(len(found)).repeat([len(f) for f in found])
        columns = np.concatenate([match.rows, parts])
        shares = np.append(estimator.term_shares, estimator.part_shares)[columns]
        where = np.concatenate([match.settings, *found]), columns
        in_shot = sparse.csr_array((shares, where), (len(match.schedule), sway.shape[0]))
        pair = estimator.shots.astype(float).clip(max=self.sharing)
        squares, moved = estimator.shots * pair, in_shot @ sway
        sizes = sparse.diags_array(widths / 2) @ match.acts
        together = sparse.diags_array(widths / 2) @ self._with_others(match.acts)
        return attrs.evolve(
            bias,
            spread=float(squares @ moved.power(2).sum(axis=1)) / 4,
            variance=float(squares @ ((in_shot @ sizes) * (in_shot @ together)).sum(axis=1)),
            step=float((pair * moved.sum(axis=1)).max()) / 2,
        )

    def beyond_slopes(self, estimator: Estimator) -> float:
        """The bias that is left once the offsets' first order is taken out of each score."""
        assert self.offsets is not None
        acts, offsets = estimator.matching.acts, self.offsets
        first = acts @ offsets
        second = (first**2 - acts @ offsets**2) / 2
        # This is Σ k·e_k, where e_k sums the products of k of a term's offsets.
        counted = np.exp(np.minimum(acts @ np.log1p(offsets), 50)) * (
            acts @ (offsets / (1 + offsets))
        )
        widths = np.ptp(estimator.value_ranges(), axis=1)
        others = attrs.evolve(self, offsets=None).shift(acts, widths).sum()
        return float(widths / 2 @ (counted - first - second) + others)

    def likely_sway(self, acts: sparse.csr_array, size: float, shots: Array) -> Array:
        """For parities up to this size without gains, read in so many shots: each one's bias.

        All of them hold together but for `failure_probability`, by Bernstein's inequality.
        """
        worst = size * self.even_sets(acts)
        if self.sharing is None or not self.failure_probability:
            return np.asarray(worst)
        share = np.minimum(self.sharing / shots, 1)
        log = math.log(len(shots) / self.failure_probability)
        variance = share * size**2 * self._with_others(acts).sum(axis=1)
        likely = np.sqrt(2 * variance * log) + 2 / 3 * share * worst * log
        return np.asarray(np.minimum(worst, likely))

    @property
    def _scaled_imbalance(self) -> Array:
        assert self.imbalance is not None
        return self.imbalance if self.gains is None else self.imbalance * self.gains[:, 0]

    def even_sets(self, acts: sparse.csr_array) -> Array:
        """For each term, a bound on Σ ∏ β over its even sets of two or more qubits."""
        return np.asarray(np.cosh(np.minimum(acts @ self._scaled_imbalance, 200)) - 1)

    def _with_others(self, acts: sparse.csr_array) -> sparse.csr_array:
        """[term, qubit]: its share of Σ ∏ β², over the term's even sets of qubits that hold it."""
        squares = self._scaled_imbalance**2
        own = squares[acts.indices]
        others = (np.repeat(acts @ squares, np.diff(acts.indptr)) - own).clip(min=0)
        # A clipped sum gives a variance so large that the other bounds are the smaller ones.
        shares = own * np.sinh(others.clip(max=200)) / 2
        return sparse.csr_array((shares, acts.indices, acts.indptr), acts.shape)

    @property
    def _shifts(self) -> Array | None:
        parts = [part for part in (self.offsets, self.disturbance) if part is not None]
        return np.sum(parts, axis=0) if parts else None

    def shift(self, acts: sparse.csr_array, widths: Array) -> Array:
        """How far the offsets and the axes can move each term's mean, given its plain range."""
        turned = widths * np.sin(np.minimum(acts.sum(axis=1) * self.axis_error, math.pi) / 2)
        if self._shifts is None:
            return np.asarray(turned)
        moved = np.expm1(np.minimum(acts @ np.log1p(self._shifts), 50))  # 50 is as bad as infinity
        return np.asarray(turned + widths / 2 * moved)

    def _sway(self, acts: sparse.csr_array, widths: Array) -> sparse.csr_array:
        """[term, qubit]: how far that qubit's flip can move the term's mean over a pair."""
        assert self.imbalance is not None
        own, sizes = self.imbalance[acts.indices], np.diff(acts.indptr)
        others = (np.repeat(acts @ self.imbalance, sizes) - own).clip(0, 1)
        moved = np.repeat(widths, sizes) * own * others
        return sparse.csr_array((moved, acts.indices, acts.indptr), acts.shape)


EXACT = Readout()
"""For readout whose two errors are equal, or are evened out in every shot."""
