"""Readout contrasts from calibration counts."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from genstab._errors import GenstabError
from genstab.algebra._table import Array


@attrs.frozen(eq=False)
class Contrast:
    """The factor 1 − e0 − e1 by which symmetrised readout shrinks each qubit's outcomes.

    Dividing by `upper`, which exceeds the truth on every qubit, leaves some depolarizing noise on
    each. That noise creates no entanglement, so a verdict reached with `upper` holds.
    `doubt` bounds the probability that `upper` is too small on some qubit.
    """

    estimate: Array
    variance: Array
    upper: Array
    doubt: float


def contrast(calibration: Array, doubt: float) -> Contrast:
    """From (errors, trials) for each qubit."""
    errors, trials = calibration.T.astype(float)
    if len(bad := np.flatnonzero(2 * errors >= trials)):
        raise GenstabError(
            f"the calibration of qubit {bad[0]} has {errors[bad[0]]:.0f} errors in "
            f"{trials[bad[0]]:.0f} trials, no better than chance; calibrate it again"
        )
    rate = errors / trials
    # Clopper and Pearson's exact lower limits, with the doubt shared among the qubits.
    least = special.betaincinv(np.maximum(errors, 1), trials - errors + 1, doubt / len(errors))
    smoothed = (errors + 0.5) / (trials + 1)  # no error seen is not no uncertainty
    return Contrast(
        1 - 2 * rate, 4 * smoothed * (1 - smoothed) / trials, 1 - 2 * least * (errors > 0), doubt
    )
