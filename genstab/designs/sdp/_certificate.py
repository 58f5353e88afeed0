"""What a verdict on a few qubits rests on: eigenvalues of the very cost that is measured."""

from __future__ import annotations

import functools

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array
from genstab.verdict.criteria._dense import matrix_of, pauli_weights
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.criteria._rounding import ROUNDING
from genstab.verdict.criteria._transpose import cuts_of, separable_floor

MAX_PROVED_QUBITS = 6
"""A proof over all cuts then has 31 matrices of 64 rows, and takes minutes to find."""
PROOF_SLACK = 1e-4
"""How far a proof may fall short, beside the size of the witness. The verdict pays for it."""


def rounding_of(cost: Observable) -> float:
    """A bound on what rounding does to the cost's matrix, even if its addends cancel."""
    sizes = [np.abs(part.values).max() for part in cost.parts]
    return ROUNDING * float(abs(cost.constant) + np.abs(cost.table.coefficients).sum() + sum(sizes))


def mixture_floor(cost: Observable, roots: Array) -> float:
    """A value that the cost reaches on every biseparable state. Each cut has one of the roots."""
    matrix, sides = matrix_of(cost), cuts_of(cost.table.num_qubits)
    floors = [
        separable_floor(matrix, root.astype(complex), side)
        for root, side in zip(roots, sides, strict=True)
    ]
    return float(np.min(floors)) - rounding_of(cost)


def overshoot(infidelity: Observable, target: Array) -> float:
    """The most by which B = 1 − `infidelity` can exceed the fidelity with the target vector."""
    gap = np.outer(target, target.conj()) - np.eye(len(target)) + matrix_of(infidelity)
    if not np.isfinite(gap).all():
        return np.inf
    return ROUNDING + rounding_of(infidelity) - float(np.linalg.eigvalsh(gap)[0])


@attrs.frozen(eq=False, slots=False)
class OperatorCertificate:
    """Why 1 + W costs at least 1 on biseparable states: a positive Q for each cut, or trust.

    Attributes:
        roots: [cut, 2ⁿ, any]: Q = root·root† for each of `cuts_of`; None if W is assumed.
    """

    cost: Observable
    roots: Array | None

    def __attrs_post_init__(self) -> None:
        if self.roots is not None and not suffices(self.cost, self.floor):
            raise GenstabError("the certificate does not prove the witness; design it again")

    @functools.cached_property
    def floor(self) -> float:
        if self.roots is None:
            return 1 - rounding_of(self.cost)
        # A witness with room to spare is still judged by its own zero.
        return float(np.minimum(1, mixture_floor(self.cost, self.roots)))

    @property
    def assumptions(self) -> tuple[str, ...]:
        claim = "The witness is assumed to have no negative mean on a biseparable state."
        return (f"{claim} That is not proved.",) if self.roots is None else ()


def suffices(cost: Observable, floor: float) -> bool:
    """Whether this floor is 1, but for a solver's last digits."""
    return bool(1 - floor <= PROOF_SLACK * np.linalg.norm(pauli_weights(cost)[1:]))
