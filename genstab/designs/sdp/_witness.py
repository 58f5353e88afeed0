"""A witness that is given as an operator, not as a bound on the fidelity."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from genstab._errors import LimitError
from genstab.algebra._settings import Setting
from genstab.algebra._sum import PauliSum
from genstab.designs._design import Design
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS, OperatorCertificate, pauli_weights
from genstab.designs.sdp._forecast import NO_NOISE, mean_of, tolerance_of
from genstab.designs.sdp._span import refitted, table_of
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Observable, is_measured

_MOST_MISSED = 1e-2
"""Other settings serve if they miss no more than this share of a cost. The verdict pays for it."""


@attrs.frozen(eq=False, repr=False, slots=False)
class OperatorWitness(Design):
    """An operator W whose mean is negative only on genuinely multipartite entangled states.

    >>> import genstab as gs
    >>> witness = gs.optimize(gs.states.w(3), method="sdp")
    >>> round(witness.noise_tolerance, 3), witness.assumed
    (0.521, False)
    """

    state: State
    name: str
    settings: tuple[Setting, ...]
    certificate: OperatorCertificate

    @property
    def assumed(self) -> bool:
        """Whether W is taken on the user's word, and not proved."""
        return self.certificate.roots is None

    @functools.cached_property
    def noise_tolerance(self) -> float | None:
        """The share of white noise below which W stays negative; None if the state is too deep."""
        try:
            return tolerance_of(self.certificate.cost, self.state, self.certificate.floor)
        except LimitError:
            return None

    def expectation(self, noise: Noise | str) -> float:
        """⟨W⟩ on the target under this noise."""
        return (
            mean_of(self.certificate.cost, self.state, Noise.parse(noise)) - self.certificate.floor
        )

    def operator(self) -> PauliSum:
        """W as Pauli terms, with whatever the proof fell short by added to the identity."""
        return PauliSum(self._terms_()["witness_terms"])

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        cost, leads = (
            as_measured(self.certificate.cost, schedule),
            self._expected_margins_(NO_NOISE),
        )
        ideal = self.certificate.floor - (leads[0] if leads else 0)
        return [Criterion(cost, tuple(range(self.state.num_qubits)), self.certificate, ideal)]

    def _expected_margins_(self, noise: Noise) -> Sequence[float] | None:
        try:
            return [-self.expectation(noise)]
        except LimitError:
            return None

    def _digest_(self) -> Iterator[bytes | ArrayLike]:
        return digest_of(self.certificate.cost)

    def _terms_(self) -> dict[str, dict[str, float]]:
        return {
            "witness_terms": terms_of(self.certificate.cost.affine(1, -self.certificate.floor), 1)
        }

    def _rows_(self) -> dict[str, str]:
        proof = "none: it is assumed" if self.assumed else "a partial transpose for each cut"
        return {"Proof": proof}


def as_measured(cost: Observable, schedule: Schedule) -> Observable:
    """The cost itself, or the same operator in other settings whose span holds it."""
    if is_measured(cost, schedule) or cost.table.num_qubits > MAX_PROVED_QUBITS:
        return cost
    fitted = refitted(cost, schedule.axes, schedule.shots)
    fits = fitted.table.error <= _MOST_MISSED * np.linalg.norm(pauli_weights(cost)[1:])
    return fitted if fits else cost


def terms_of(operator: Observable, direction: int) -> dict[str, float]:
    """Pauli terms. What is too small to list moves the identity in the safe direction."""
    constant, table = operator.constant, operator.table
    if operator.parts:
        weights = pauli_weights(operator)
        table = table_of(weights)
        constant = weights[0] + direction * table.error
    return {"I" * table.num_qubits: float(constant), **table.strings()}


def digest_of(cost: Observable) -> Iterator[bytes | ArrayLike]:
    table = cost.table
    yield from (cost.constant, table.indptr, table.qubits, table.letters, table.coefficients)
    for part in cost.parts:
        yield from (part.qubits, part.axes, part.values)
