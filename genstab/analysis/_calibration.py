"""Readout correction: contrasts from calibration counts, and terms that they can divide."""

from __future__ import annotations

import attrs
import numpy as np
from scipy import special

from genstab._errors import GenstabError, LimitError
from genstab.algebra._table import Array, PauliTable
from genstab.criteria._observable import Observable

_MOST_TERMS = 1 << 16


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


def multiplied_out(terms: Observable) -> Observable:
    """The same sum without filters, since only a parity has one contrast to divide by."""
    if not terms.filters:
        return terms
    groups = [np.flatnonzero(terms.filter_of == index) for index in range(len(terms.filters))]
    if (
        sum(len(rows) << len(f) for rows, f in zip(groups, terms.filters, strict=True))
        > _MOST_TERMS
    ):
        raise LimitError(
            f"the witness's long products have over {_MOST_TERMS:,} Pauli terms to correct; "
            "use a witness with shorter products, such as witnesses.union_bound gives"
        )
    parts = [terms.table.take(np.flatnonzero(terms.filter_of < 0))]
    for rows, checks in zip(groups, terms.filters, strict=True):
        table = terms.table.take(rows)
        letters, weights = table.dense(), table.coefficients
        for check, sign in zip(checks.dense(), checks.coefficients, strict=True):
            # One setting measures all these strings, so where two letters meet they are equal.
            letters = np.vstack([letters, letters ^ check])
            weights = np.concatenate([weights, sign * weights]) / 2
        parts.append(PauliTable.from_dense(letters, weights))
    table = PauliTable.stack(terms.table.num_qubits, parts).collected()
    plain = table.take(np.flatnonzero(table.weights))
    constant = terms.constant + float(table.coefficients[table.weights == 0].sum())
    return attrs.evolve(
        terms, constant=constant, table=plain, filters=(), filter_of=np.full(len(plain), -1)
    )
