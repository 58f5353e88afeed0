"""What an estimate does about readout errors, and the bias that they can still leave in it."""

from __future__ import annotations

import math

import attrs
import numpy as np
from scipy import sparse

from genstab.algebra._table import Array
from genstab.estimation._betting import Bias
from genstab.estimation._estimator import Estimator


@attrs.frozen(eq=False)
class Readout:
    """With these gains, the outcomes are those of the state after a channel on each qubit, but for
    the two biases below. Such channels make no entanglement.

    Attributes:
        gains: [qubit, bit]: the numbers that stand for the outcomes +1 and −1.
        offsets: For each qubit, a bound on a shift of that number's mean that no channel explains.
        imbalance: For each qubit, a bound on the difference of its two error rates, where shots
            share their flips.
        sharing: The most shots that share a random pattern of flips and its complement; None if
            the pattern is fixed.
    """

    gains: Array | None = None
    offsets: Array | None = None
    imbalance: Array | None = None
    sharing: int | None = None

    def bias(self, estimator: Estimator) -> Bias:
        """docs/methods/readout.md proves these bounds."""
        if self.offsets is None and self.imbalance is None:
            return Bias()
        match = estimator.matching
        fixed = self.shift(match.acts, np.ptp(estimator.value_ranges(), axis=1)).sum()
        if self.imbalance is None:
            return Bias(float(fixed))
        sway = self.sway(match.acts, np.ptp(estimator.value_ranges(self.gains), axis=1))
        variance = math.inf
        if self.sharing is not None:
            found = [part.settings for part in match.parts]
            parts = len(match.table) + np.arange(len(found)).repeat([len(f) for f in found])
            columns = np.concatenate([match.rows, parts])
            shares = np.append(estimator.term_shares, estimator.part_shares)[columns]
            where = np.concatenate([match.settings, *found]), columns
            of_shot = sparse.csr_array((shares, where), (len(match.schedule), sway.shape[0])) @ sway
            shots = estimator.shots.astype(float)
            variance = shots * shots.clip(max=self.sharing) @ of_shot.power(2).sum(axis=1) / 4
        return Bias(float(fixed), float(sway.sum()) / 2, float(variance))

    def shift(self, acts: sparse.csr_array, widths: Array) -> Array:
        """How far the offsets can move the mean of each term, given its range without gains."""
        if self.offsets is None:
            return np.zeros(len(widths))
        return np.asarray(widths / 2 * np.expm1(np.minimum(acts @ np.log1p(self.offsets), 50)))

    def sway(self, acts: sparse.csr_array, widths: Array) -> sparse.csr_array:
        """[term, qubit]: how far that qubit's flip can move the term's mean over a pair."""
        assert self.imbalance is not None
        own, sizes = self.imbalance[acts.indices], np.diff(acts.indptr)
        others = (np.repeat(acts @ self.imbalance, sizes) - own).clip(0, 1)
        moved = np.repeat(widths, sizes) * own * others
        return sparse.csr_array((moved, acts.indices, acts.indptr), acts.shape)


EXACT = Readout()
"""For readout whose two errors are equal, or are evened out in every shot."""
