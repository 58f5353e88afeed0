"""From what is known of a machine's readout to gains and biases that keep a verdict sound.

With the errors e₀ (0→1) and e₁ (1→0), an outcome ±1 has the mean κ·⟨σ⟩ + b along any axis, where
the contrast is κ = 1 − e₀ − e₁ and the imbalance b = e₁ − e₀.
docs/methods/readout.md has the proofs.
"""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.measurement._counts import Counts, calibration_of, flips_of
from genstab.measurement._flips import Flips
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis._allowances import Allowances
from genstab.verdict.analysis._crosstalk import Crosstalk, crosstalk_in
from genstab.verdict.analysis._rates import Rates
from genstab.verdict.estimation._readout import Readout

_SIGNS = np.array([1.0, -1.0])
# Past either of these, it is cheaper to bound a shift directly than to explain it by a channel.
_MAX_LEVERAGE, _MAX_MISFIT = 3.0, 0.02
# Joint errors at the rate c lower a contrast by 2c. With another c, what is left is a channel.
_PROVED_LOSS, _SEEN_LOSS = 3, 2
_UNLUCKY_SIGMAS = 4  # by how much the mean of random flips is taken to miss 0


class Uncorrectable(GenstabError):
    """The calibration cannot serve these counts, whatever their outcomes are."""


def _gains(scale: Array, shift: Array | float = 0.0) -> Array:
    return np.asarray(scale[:, None] * (_SIGNS - np.reshape(shift, (-1, 1))))


@attrs.frozen(eq=False, slots=False)
class Machine:
    """The readout behind some counts. `failure` is always the chance that a result may be wrong.

    Attributes:
        rates: From the calibration, if there is one.
        axis_error: In radians.
    """

    schedule: Schedule
    flips: Flips
    rates: Rates | None = None
    crosstalk: Crosstalk | None = None
    axis_error: float = 0.0

    @classmethod
    def of(cls, schedule: Schedule, counts: Counts, allowances: Allowances) -> Machine:
        axis_error = math.radians(allowances.axis_error or 0)
        if (calibration := calibration_of(counts)) is None:
            return cls(schedule, flips_of(counts), axis_error=axis_error)
        rates = Rates(calibration, float(allowances.preparation_error or 0))
        return cls(schedule, flips_of(counts), rates, crosstalk_in(calibration), axis_error)

    def with_preparation_error(self, error: float) -> Machine:
        return attrs.evolve(self, rates=Rates(self.calibrated.calibration, error))

    @property
    def calibrated(self) -> Rates:
        assert self.rates is not None
        return self.rates

    @property
    def is_even(self) -> bool:
        """Whether no imbalance is left in the counts."""
        return self.flips.kind in ("not needed", "each shot")

    @property
    def is_twirled(self) -> bool:
        """Whether the flips of each shot are uniformly random, be they shared or not."""
        return self.is_even or self.flips.kind == "pairs"

    @property
    def raw_needs_calibration(self) -> bool:
        return not (self.is_even or self.flips.ones)

    def plain(self, gains: Array | None = None, offsets: Array | None = None) -> Readout:
        """With no allowance for shared flips."""
        steady = None
        if offsets is not None and self.flips.kind == "none" and not self._is_pooled:
            # What a channel leaves of the imbalance depends on the axis.
            steady = self._shift_by_channel[0] == 0
        return Readout(
            gains, offsets, axis_error=self.axis_error, steady=steady, is_pooled=self._is_pooled
        )

    def with_errors_up_to(self, error: float) -> Readout:
        """For any e₀ and e₁ up to this, with no calibration."""
        if self._is_shared:
            return self._shared(np.full(self._size, error), 0)
        leverage, misfit = self._shift_by_channel
        scale = 1 / (1 + np.maximum(leverage - 1, 0) * error)
        return self.plain(_gains(scale), scale * misfit * error)

    def raw(self, failure: float) -> Readout | None:
        """For claims on the counts as they are; None if nothing bounds the imbalance."""
        if self.is_even:
            return self.plain()
        if self.flips.ones:
            return self._shared(self._seen_imbalance(failure / 2)[1], failure / 2)
        if self._obstacle is not None:
            return None
        if self._is_shared:
            return self._shared(self.calibrated.largest_imbalance(failure / 2), failure / 2)
        scale, offsets = self._as_channel(np.zeros(self._size), failure)
        return self.plain(None if (scale >= 1).all() else _gains(scale.clip(max=1)), offsets)

    def check_correctable(self) -> None:
        """Raises Uncorrectable, with the reason, unless `corrected` can be called."""
        if self._obstacle is not None:
            raise Uncorrectable(self._obstacle)
        if self.calibrated.calibration.is_uneven and self.calibrated.differ:
            raise Uncorrectable(
                "the batches that were added differ in their readout errors and in their shares "
                "of the settings; analyze them one by one, or give each batch the same shares"
            )

    def corrected(self, failure: float) -> Readout:
        """Divides out as much of the errors as the calibration proves, but for crosstalk."""
        self.check_correctable()
        readout = self._if_independent(failure)
        if self.crosstalk is None:
            return readout
        assert readout.gains is not None
        gains = readout.gains * np.exp(-_PROVED_LOSS * self._joint_errors)[:, None]
        # An error that follows another qubit's bit may do anything to the outcome.
        moved = np.ptp(gains, axis=1) * self.dependent_errors()
        return attrs.evolve(readout, gains=gains, disturbance=moved if moved.any() else None)

    def _if_independent(self, failure: float) -> Readout:
        rates = self.calibrated
        if self.is_even:
            return self.plain(_gains(1 / rates.largest_contrast(failure)))
        if not self._is_shared:
            shift = self._shift(rates.estimate)
            scale, offsets = self._as_channel(shift, failure)
            is_alone = self.flips.kind == "mixed" and not self._is_pooled
            return attrs.evolve(self.plain(_gains(scale, shift), offsets), has_one_channel=is_alone)
        gains = _gains(1 / rates.largest_contrast(failure / 2))
        imbalance = rates.largest_imbalance(failure / 4)
        if self.flips.ones:
            # Leakage in the circuit adds to the imbalance, and the calibration does not see it.
            low, high = self._seen_imbalance(failure)
            imbalance = np.where(low > imbalance, high, imbalance)
        return self._shared(imbalance, failure / 4, gains)

    def unbiased(self, rates: Array | None = None) -> Array:
        """The gains that undo these error rates, or the calibrated ones, but for crosstalk."""
        rates = self.calibrated.estimate if rates is None else rates
        scale = np.exp(-_SEEN_LOSS * self._joint_errors) / (1 - rates.sum(axis=1)).clip(min=1e-3)
        return _gains(scale if self.crosstalk is None else scale.clip(min=1), self._shift(rates))

    def dependent_errors(self, in_calibration_too: bool = True) -> Array:
        """For each qubit, the errors that follow other qubits' bits and that no flips even out.

        A pattern and its complement flip two qubits alike, so only many patterns even these out.
        """
        found = self.crosstalk
        if found is None:
            return np.zeros(self._size)
        if found.with_checks or not self.is_twirled:
            return found.dependent
        patterns = math.inf if self.is_even else self.schedule.shots.sum() / self.flips.largest / 2
        if in_calibration_too:
            batches = self.calibrated.calibration.batches
            patterns = min(patterns, *(b.misreads.num_draws if b.misreads else 1 for b in batches))
        return found.dependent * min(1, _UNLUCKY_SIGMAS / math.sqrt(patterns))

    @property
    def _joint_errors(self) -> Array:
        return np.zeros(self._size) if self.crosstalk is None else self.crosstalk.joint

    @property
    def _is_pooled(self) -> bool:
        return self.rates is not None and len(self.rates.calibration.batches) > 1

    @property
    def _size(self) -> int:
        return self.schedule.state.num_qubits

    @property
    def _is_shared(self) -> bool:
        return self.flips.kind in ("pairs", "all at once")

    def _shared(self, imbalance: Array, failure: float, gains: Array | None = None) -> Readout:
        return attrs.evolve(
            self.plain(gains),
            imbalance=imbalance,
            sharing=self.flips.largest or None,
            failure_probability=failure,
            is_thinned=self.flips.is_thinned,
        )

    def _seen_imbalance(self, failure: float) -> tuple[Array, Array]:
        """Hoeffding's limits on |b|, from the outcomes before their flips were undone."""
        seen = np.abs(1 - 2 * np.array(self.flips.ones) / self.flips.paired)
        slack = math.sqrt(2 * math.log(2 * self._size / failure) / self.flips.paired)
        return seen - slack, np.minimum(seen + slack, 1)

    @property
    def _obstacle(self) -> str | None:
        if self.rates is None:
            return "the counts have no calibration"
        if len(self.rates.useless):
            return (
                f"the calibration of qubit {self.rates.useless[0]} is no better than chance, or "
                "lacks a prepared 0 or 1; calibrate it again"
            )
        if self.flips.kind == "mixed" and not self.rates.calibration.has_both_rates:
            return "the shots were not all symmetrised in one way; give both error rates"
        if self.flips.kind == "none" and not self.rates.calibration.has_both_rates:
            return (
                "one error rate for a qubit serves only counts that are symmetrised; give both "
                "rates (--calibration), or declare the flips (--symmetrised, or symmetrised=True)"
            )
        return None

    def _shift(self, rates: Array) -> Array:
        if self.flips.kind != "none":
            return np.zeros(self._size)
        return np.asarray(rates[:, 1] - rates[:, 0])

    @functools.cached_property
    def _shift_by_channel(self) -> tuple[Array, Array]:
        """For each qubit: |t|, and the most by which t·axis misses 1, for a well-chosen vector t.

        Moving the Bloch vector by b·t then adds b to the outcome along each axis that was used.
        Where no such t exists, as in a parity scan, t is 0.
        """
        leverage, misfit = np.zeros(self._size), np.ones(self._size)
        if self.flips.kind == "mixed":  # The shift may differ from shot to shot.
            return leverage, misfit
        axes = self.schedule.axes.transpose(1, 0, 2)
        inverse = np.linalg.pinv(axes.transpose(0, 2, 1) @ axes, rcond=1e-6, hermitian=True)
        shift = inverse @ axes.sum(axis=1)[..., None]
        missed = (np.abs(axes @ shift - 1)[..., 0] * axes.any(axis=2)).max(axis=1)
        length = np.linalg.norm(shift[..., 0], axis=1)
        fits = (missed <= _MAX_MISFIT) & (length <= _MAX_LEVERAGE)
        return np.where(fits, length, leverage), np.where(fits, missed, misfit)

    def _as_channel(self, shift: Array, failure: float) -> tuple[Array, Array]:
        """The largest scale at which outcomes less this shift are a channel's, and what is left."""
        leverage, misfit = self._shift_by_channel
        limits = np.array(self.calibrated.limits(failure))
        # What must stay within 1 is convex in the two rates, so it is largest at a corner.
        zero, one = limits[[0, 0, 1, 1], :, 0], limits[[0, 1, 0, 1], :, 1]
        left = np.abs(one - zero - shift)
        contrast = 1 - zero - one
        # A negative contrast mirrors the Bloch ball, which a channel can do at a third of its size.
        size = np.maximum(contrast, -3 * contrast)
        scale = 1 / (size + leverage * left).max(axis=0)
        return scale, np.maximum(scale, 1) * misfit * left.max(axis=0)
