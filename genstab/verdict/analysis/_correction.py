"""Which correction a case gets. The choice rests on the calibration, and never on the outcomes."""

from __future__ import annotations

import math
from collections import Counter

import attrs
import numpy as np

from genstab.algebra._table import Array, PauliTable
from genstab.measurement._flips import Flips
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._readout import Machine
from genstab.verdict.estimation._contrasts import Contrasts, GroupDraws
from genstab.verdict.estimation._matching import acts_on
from genstab.verdict.estimation._readout import Readout

_PREFERENCE = 0.03  # how much of a fidelity is given up in order not to assume independence
_SIGMAS = 4  # about what a bound at the corrected report's level gives up
_Z = 3


class Correction:
    """Gains for each qubit, and for sampled stabilizers those of each parity where they serve.

    Args:
        case: What is judged.
        machine: Its readout.
        failure: The chance with which the calibration's limits may fail.
        are_flips_stated: If not, the correction must hold whichever qubits were flipped in
            whichever shots.

    Raises:
        Uncorrectable: If the calibration cannot serve these counts.
    """

    def __init__(
        self, case: Case, machine: Machine, failure: float, are_flips_stated: bool
    ) -> None:
        machine.check_correctable()
        self.machine, self._failure = machine, failure
        self._cautious = (
            machine if are_flips_stated else attrs.evolve(machine, flips=Flips("mixed"))
        )
        self._contrasts: Contrasts | None = None
        draws, batches = case.criteria[0].cost, machine.calibrated.calibration.batches
        twirled = [b.misreads for b in batches if b.misreads and b.misreads.patterns != "fixed"]
        if (
            isinstance(draws, GroupDraws)
            and len(case.criteria) == 1
            and machine.is_twirled
            and len(twirled) == len(batches)
            and not (machine.crosstalk and machine.crosstalk.with_checks)
        ):
            self._failure /= 2  # The weaker claims still need the limits on each qubit.
            if self._serves(contrasts := Contrasts(draws, twirled, self._failure)):
                self._contrasts = contrasts

    @property
    def is_by_parity(self) -> bool:
        return self._contrasts is not None

    def readout(self, preparation_error: float | None = None) -> Readout:
        """For the claims, at the stated preparation error unless another is given."""
        machine = self._cautious
        if preparation_error is not None:
            machine = machine.with_preparation_error(preparation_error)
        error = machine.calibrated.preparation_error
        parities = self._contrasts.gains(error) if self._contrasts else None
        return attrs.evolve(machine.corrected(self._failure), parities=parities)

    def unbiased(self) -> Readout:
        """For the estimate."""
        error = self.machine.calibrated.preparation_error
        parities = self._contrasts.unbiased(error) if self._contrasts else None
        return Readout(self.machine.unbiased(), parities=parities)

    def _serves(self, contrasts: Contrasts) -> bool:
        """Unless the calibration has few patterns, or many draws share theirs."""
        machine = self.machine
        gains, largest = contrasts.spare_gains(machine.calibrated.preparation_error)
        sharing = machine.flips.largest / machine.schedule.shots.sum()
        shared = math.sqrt(sharing * np.mean(gains**2 * _share_a_setting(contrasts.spare)))
        by_qubit = machine.corrected(self._failure).gains
        assert by_qubit is not None
        logs = np.log(by_qubit[:, 0].clip(min=1e-9))
        products = np.exp((acts_on(contrasts.spare) @ logs).clip(max=100))
        rival = contrasts.forecast(products, math.exp(min(logs.clip(min=0).sum(), 100)))
        return contrasts.forecast(gains, largest) - _SIGMAS * shared > rival - _PREFERENCE


def _share_a_setting(terms: PauliTable) -> Array:
    """For each term, whether another has the same letters once Z is put for I."""
    letters = terms.dense()
    settings = [row.tobytes() for row in np.where(letters == 0, _Z, letters)]
    seen = Counter(settings)
    return np.array([seen[setting] > 1 for setting in settings])
