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
from scipy import special

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.measurement._calibration import Calibration
from genstab.measurement._flips import Flips
from genstab.measurement._schedule import Schedule
from genstab.verdict.estimation._readout import EXACT, Readout

_SIGNS = np.array([1.0, -1.0])
_MAX_LEVERAGE = 3.0
_MAX_MISFIT = 0.02


class Uncorrectable(GenstabError):
    """The calibration cannot serve these counts, whatever their outcomes are."""


def _gains(scale: Array, shift: Array | float = 0.0) -> Array:
    return np.asarray(scale[:, None] * (_SIGNS - np.reshape(shift, (-1, 1))))


def _limits(errors: Array, trials: Array, doubt: float) -> tuple[Array, Array]:
    """Clopper and Pearson's exact limits on each rate. Each one fails with at most this chance."""
    low = special.betaincinv(np.maximum(errors, 1), trials - errors + 1, doubt)
    high = special.betainccinv(errors + 1, np.maximum(trials - errors, 1), doubt)
    return np.where(errors > 0, low, 0), np.where(errors < trials, high, 1)


@attrs.frozen(eq=False, slots=False)
class Machine:
    """The readout behind some counts. `doubt` is always the chance that a result may be wrong."""

    schedule: Schedule
    flips: Flips
    calibration: Calibration | None

    @property
    def _size(self) -> int:
        return self.schedule.state.num_qubits

    @property
    def is_even(self) -> bool:
        """Whether no imbalance is left in the counts."""
        return self.flips.kind in ("not needed", "each shot")

    @property
    def _is_shared(self) -> bool:
        return self.flips.kind in ("pairs", "all at once")

    def _shared(self, imbalance: Array, doubt: float, gains: Array | None = None) -> Readout:
        return Readout(gains, imbalance=imbalance, sharing=self.flips.largest or None, doubt=doubt)

    @functools.cached_property
    def _shift_by_channel(self) -> tuple[Array, Array]:
        """For each qubit: |t|, and the most by which t·axis misses 1, for a well-chosen vector t.

        Moving the Bloch vector by b·t then adds b to the outcome along each axis that was used.
        Where no such t exists, as in a parity scan, t is 0.
        """
        leverage, misfit = np.zeros(self._size), np.ones(self._size)
        if self.flips.kind == "mixed":  # The shift may differ from setting to setting.
            return leverage, misfit
        axes = self.schedule.axes.transpose(1, 0, 2)
        inverse = np.linalg.pinv(axes.transpose(0, 2, 1) @ axes, rcond=1e-6, hermitian=True)
        shift = inverse @ axes.sum(axis=1)[..., None]
        missed = (np.abs(axes @ shift - 1)[..., 0] * axes.any(axis=2)).max(axis=1)
        length = np.linalg.norm(shift[..., 0], axis=1)
        fits = (missed <= _MAX_MISFIT) & (length <= _MAX_LEVERAGE)
        return np.where(fits, length, leverage), np.where(fits, missed, misfit)

    def with_errors_up_to(self, error: float) -> Readout:
        """For any e₀ and e₁ up to this, with no calibration."""
        if self._is_shared:
            return self._shared(np.full(self._size, error), 0)
        leverage, misfit = self._shift_by_channel
        scale = 1 / (1 + np.maximum(leverage - 1, 0) * error)
        return Readout(_gains(scale), offsets=scale * misfit * error)

    def raw(self, doubt: float) -> Readout | None:
        """For claims on the counts as they are; None if nothing bounds the imbalance."""
        if self.is_even:
            return EXACT
        if self.flips.ones:
            # Hoeffding's inequality, on the outcomes as they were before the flips were undone.
            seen = np.abs(1 - 2 * np.array(self.flips.ones) / self.flips.paired)
            slack = math.sqrt(2 * math.log(4 * self._size / doubt) / self.flips.paired)
            return self._shared(np.minimum(seen + slack, 1), doubt / 2)
        if self._obstacle is not None:
            return None
        if self._is_shared:
            return self._shared(self._imbalance(doubt / 2), doubt / 2)
        scale, offsets = self._as_channel(np.zeros(self._size), doubt)
        return Readout(None if (scale >= 1).all() else _gains(scale.clip(max=1)), offsets=offsets)

    def corrected(self, doubt: float) -> Readout:
        """Divides out as much of the errors as the calibration shows beyond doubt."""
        if self._obstacle is not None:
            raise Uncorrectable(self._obstacle)
        if self.is_even:
            return Readout(_gains(1 / self._largest_contrast(doubt)))
        if self._is_shared:
            gains = _gains(1 / self._largest_contrast(doubt / 2))
            return self._shared(self._imbalance(doubt / 4), doubt / 4, gains)
        shift = self._shift(self.rates)
        scale, offsets = self._as_channel(shift, doubt)
        return Readout(_gains(scale, shift), offsets=offsets)

    @property
    def _table(self) -> Array:
        assert self.calibration is not None
        return self.calibration.table.astype(float)

    @property
    def is_unusable(self) -> bool:
        """Whether the calibration says nothing of some qubit."""
        return bool(len(self._useless))

    @functools.cached_property
    def _useless(self) -> Array:
        untried = (self._table[..., 1].reshape(self._size, -1) == 0).any(axis=1)
        return np.flatnonzero(untried | (self.rates.sum(axis=1) >= 1))

    @property
    def _obstacle(self) -> str | None:
        if self.calibration is None:
            return "the counts have no calibration"
        if len(self._useless):
            return (
                f"the calibration of qubit {self._useless[0]} is no better than chance, or lacks a "
                "prepared 0 or 1; calibrate it again"
            )
        if self.flips.kind == "mixed" and not self.calibration.has_both_rates:
            return "the shots were not all symmetrised in one way; give both error rates"
        if self.flips.kind == "none" and not self.calibration.has_both_rates:
            return (
                "one error rate for a qubit serves only counts that are symmetrised; give both "
                "rates (--calibration), or declare the flips (--symmetrised, or symmetrised=True)"
            )
        return None

    @functools.cached_property
    def rates(self) -> Array:
        """[qubit, prepared bit]: the calibrated error rates."""
        rates = (self._table[..., 0] / self._table[..., 1].clip(min=1)).reshape(self._size, -1)
        return np.broadcast_to(rates, (self._size, 2))

    def unbiased(self, rates: Array) -> Array:
        """The gains that undo these error rates exactly."""
        return _gains(1 / (1 - rates.sum(axis=1)).clip(min=1e-3), self._shift(rates))

    def _shift(self, rates: Array) -> Array:
        return np.asarray((rates[:, 1] - rates[:, 0]) * (self.flips.kind == "none"))

    def rate_errors(self) -> list[Array]:
        """One standard error of `rates` along each direction that is independent for a qubit."""
        errors, trials = self._table[..., 0], self._table[..., 1]
        smoothed = (errors + 0.5) / (trials + 1)  # no error seen is not no uncertainty
        spread = np.sqrt(smoothed * (1 - smoothed) / trials).reshape(self._size, -1)
        if spread.shape[1] == 1:
            return [spread.repeat(2, axis=1)]
        if self.flips.kind == "none":
            return [spread * (1, 0), spread * (0, 1)]
        return [np.linalg.norm(spread, axis=1, keepdims=True).repeat(2, axis=1) / 2]

    def _largest_contrast(self, doubt: float) -> Array:
        errors, trials = self._table[..., 0], self._table[..., 1]
        if errors.ndim == 2:
            if (excess := np.ptp(trials, axis=1)).max() > 2:
                low = _limits(errors, trials, doubt / errors.size)[0]
                return np.asarray(1 - low.sum(axis=1))
            # Pooled trials of two rates are no wider spread than a binomial (Hoeffding, 1956),
            # from one error above the mean. So that one is given up, with any unpaired trials.
            errors, trials = (errors.sum(axis=1) - excess - 1).clip(min=0), 2 * trials.min(axis=1)
        return np.asarray(1 - 2 * _limits(errors, trials, doubt / errors.size)[0])

    def _rate_limits(self, doubt: float) -> tuple[Array, Array]:
        errors, trials = self._table[..., 0], self._table[..., 1]
        return _limits(errors, trials, doubt / (2 * errors.size))

    def _imbalance(self, doubt: float) -> Array:
        low, high = self._rate_limits(doubt)
        if high.ndim == 1:
            return np.asarray(np.minimum(2 * high, 1))
        return np.asarray((high - low[:, ::-1]).max(axis=1))

    def _as_channel(self, shift: Array, doubt: float) -> tuple[Array, Array]:
        """The largest scale at which outcomes less this shift are a channel's, and what is left."""
        leverage, misfit = self._shift_by_channel
        limits = np.array(self._rate_limits(doubt))
        # What must stay within 1 is convex in the two rates, so it is largest at a corner.
        zero, one = limits[[0, 0, 1, 1], :, 0], limits[[0, 1, 0, 1], :, 1]
        left = np.abs(one - zero - shift)
        contrast = 1 - zero - one
        # A negative contrast mirrors the Bloch ball, which a channel can do at a third of its size.
        size = np.maximum(contrast, -3 * contrast)
        scale = 1 / (size + leverage * left).max(axis=0)
        return scale, np.maximum(scale, 1) * misfit * left.max(axis=0)
