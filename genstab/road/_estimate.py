"""The mean of any observable, from counts."""

from __future__ import annotations

import attrs
import cirq

from genstab._errors import GenstabError
from genstab.algebra._table import spell
from genstab.designs._operators import observable_of
from genstab.designs.sdp._witness import as_measured
from genstab.measurement._counts import Counts, flips_of
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._grouping import group
from genstab.road._analyze import check_counts
from genstab.road._standard import check_confidence
from genstab.states._state import State
from genstab.verdict.analysis._case import count_classes, independent_classes
from genstab.verdict.analysis._readout import Machine
from genstab.verdict.criteria._observable import unmeasured
from genstab.verdict.criteria._spanned import with_spanned_terms
from genstab.verdict.estimation._readout import EXACT
from genstab.verdict.estimation._scorer import Scorer
from genstab.verdict.estimation._shots import Shots

_IMBALANCE_SHARE = 0.02
"""Of the error probability, for bounding unequal readout errors where shots share their flips."""
_SHOWN = 8
"""The most missing settings that an error lists."""


@attrs.frozen
class Estimate:
    """The mean of an observable on the outcomes as they were read, readout errors included.

    Attributes:
        value: The unbiased estimate.
        standard_error: Its standard error.
        lower: With `upper`, a finite-sample confidence interval.
        upper: Its upper end.
        confidence: The probability, at least, that the interval holds the mean.

    >>> import genstab as gs
    >>> print(gs.estimate({"Z": 1}, gs.Counts.from_dict({"Z": {"0": 7500, "1": 2500}})))
    0.5000 ± 0.0087; from 0.46... to 0.53... with 99% confidence
    """

    value: float
    standard_error: float
    lower: float
    upper: float
    confidence: float

    def __str__(self) -> str:
        return (
            f"{self.value:#.4g} ± {self.standard_error:.2g}; from {self.lower:#.4g} to "
            f"{self.upper:#.4g} with {100 * self.confidence:.12g}% confidence"
        )


def estimate(
    observable: object, counts: Counts, *, confidence: float = 0.99, separate_runs: bool = False
) -> Estimate:
    """Estimate any observable that the counts' settings measure. No target is needed.

    Args:
        observable: A dictionary of Pauli strings, a `PauliSum` of genstab or Cirq, or an
            `openfermion.QubitOperator`.
        counts: Each term is averaged over all the shots that measure it. A term on up to six qubits
            that no setting has is combined from settings along other axes, if they span it.
        confidence: Of the two-sided interval.
        separate_runs: Your word that settings with I were not cut from the same shots.

    Returns:
        The mean, its standard error and a confidence interval.

    Raises:
        GenstabError: If the observable is not Hermitian, or the settings do not measure a term.

    >>> import genstab as gs
    >>> counts = gs.Counts.from_dict({"ZZ": {"00": 45, "11": 45, "01": 10}, "XX": {"00": 100}})
    >>> round(gs.estimate({"ZZ": 1, "XX": 0.5}, counts).value, 6)
    1.3
    """
    check_confidence(confidence)
    check_counts(counts)
    zeros = State.from_circuit(cirq.Circuit(), qubits=cirq.LineQubit.range(counts.num_qubits))
    schedule = Schedule(zeros, counts.settings, counts.shots)
    terms = as_measured(observable_of(observable, counts.num_qubits), schedule)
    terms = with_spanned_terms(terms, schedule)
    if len(lacking := unmeasured(terms, schedule)[0]):
        settings = spell(group(lacking))
        listed = ", ".join(settings if len(settings) <= _SHOWN else [*settings[:_SHOWN], "…"])
        raise GenstabError(f"the counts do not measure every term; add {len(settings)}: {listed}")
    level, shots, flips = 1 - float(confidence), Shots.of(counts), flips_of(counts)
    shared = flips.ones and Machine(schedule, flips, None).raw(_IMBALANCE_SHARE * level)
    classes = None if separate_runs else independent_classes(schedule)
    scorers = (Scorer(terms.affine(sign, 0), schedule, sign * terms.constant) for sign in (1, -1))
    up, down = (s.evidence(shots, shared or EXACT, count_classes(classes, s.used)) for s in scorers)
    each = (1 - _IMBALANCE_SHARE) * level / 2
    value = (up.estimate - down.estimate) / 2
    return Estimate(
        value, up.standard_error, up.lower_bound(each), -down.lower_bound(each), confidence
    )
