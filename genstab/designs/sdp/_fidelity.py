"""The best B ≤ |ψ⟩⟨ψ| in the span of any settings, from the settings and shot numbers alone."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.designs._design import Design
from genstab.designs._fidelity import FidelityBound
from genstab.designs._noise import NO_NOISE, usual_noise
from genstab.designs._record import Record
from genstab.designs._terms import terms_below
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS, overshoot
from genstab.designs.sdp._forecast import mean_of
from genstab.designs.sdp._program import Family, WitnessProgram
from genstab.designs.sdp._records import cost_from_record, cost_to_record, digest_of
from genstab.designs.sdp._span import SIGMAS, Span, means_of, pooled
from genstab.designs.sdp._witness import as_measured
from genstab.entanglement import _alpha
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._fidelity import fidelity_criterion
from genstab.verdict.criteria._observable import Observable
from genstab.witnesses._witness import EXACT

MAX_SPAN_QUBITS = 5
_WORK = 1.0
"""Seconds of estimated work for each program."""
_ACCURACY = 1e-6
"""The solver's tolerance. The bound is checked afterwards, and pays for any overshoot."""
_NEARLY_EXACT = 1e-3
"""A bound within this of the fidelity counts as exact, and one within this of 0 as useless."""
_MOST_OVERSHOOT = 1e-7
"""More than any rounding margin, so a bound that exceeds the fidelity by this was edited."""


@attrs.frozen(eq=False, repr=False, slots=False)
class SpanBound(FidelityBound):
    """W = α − B, for a B ≤ |ψ⟩⟨ψ| that is checked by its eigenvalues.

    `analyze` finds one for up to 5 qubits, from whatever settings were measured.

    Attributes:
        infidelity: 1 − B.

    >>> import genstab as gs
    >>> along_z, mixed = {"001": 9, "010": 9, "100": 9}, {"000": 9, "110": 9, "001": 2, "011": 2}
    >>> counts = gs.Counts.from_dict({"ZZZ": along_z, "XXZ": mixed})
    >>> gs.analyze(gs.states.w(3), counts, method="best").witness
    'best fidelity bound in the span of the settings'
    """

    _kind_name_ = "span bound"

    name: str
    settings: tuple[Setting, ...]
    infidelity: Observable

    def __attrs_post_init__(self) -> None:
        if not self._overshoot <= _MOST_OVERSHOOT:
            raise GenstabError("the bound exceeds the fidelity on some state; design it again")

    @functools.cached_property
    def _overshoot(self) -> float:
        return overshoot(self.infidelity, self.state.vector())

    @property
    def _cost(self) -> Observable:
        """It pays for any overshoot, which a file that was saved with less margin may have."""
        return self.infidelity.affine(1, max(self._overshoot, 0))

    def derivation(self) -> str:
        return f"B <= |ψ⟩⟨ψ|, by the least eigenvalue of their difference.\n{self.alpha}"

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        cost, ideal = self._cost, mean_of(self._cost, self.state, NO_NOISE)
        size = self.state.num_qubits
        return [fidelity_criterion(as_measured(cost, schedule), size, self.alpha, ideal)]

    def _expected_margins_(self, noise: Noise) -> Sequence[float]:
        return [1 - self.alpha.threshold - mean_of(self._cost, self.state, noise)]

    def _to_record_(self) -> dict[str, object]:
        return {"name": self.name, "settings": self.settings, **cost_to_record(self.infidelity)}

    @classmethod
    def _from_record_(cls, state: State, record: Record) -> Design:
        record.require((size := state.num_qubits) <= MAX_PROVED_QUBITS)
        settings = record["settings"].settings(size)
        return cls(state, record["name"].text(), settings, cost_from_record(record, size))

    def _digest_(self) -> Iterator[bytes | ArrayLike]:
        return digest_of(self.infidelity)

    def _terms_(self) -> dict[str, dict[str, float]]:
        return {"terms": terms_below(self._cost.affine(-1, 1))}


def fidelity_bound(
    state: State, schedule: Schedule, alpha: float | None = None
) -> SpanBound | None:
    """The bound for any settings; None past 5 qubits, or if they say nothing of the fidelity."""
    if state.num_qubits > MAX_SPAN_QUBITS:
        return None
    assumed = None if alpha is None else _alpha.assume(state, alpha)
    vector = state.vector()
    means, width = means_of(vector), len(vector)
    span = Span(schedule.axes, schedule.shots, means)
    family, name = span.family, f"{EXACT}, from the span of the settings"
    if len(family.groups) == 1:
        return None
    x = family.terms.T @ means / width
    exact = np.linalg.norm(family.terms @ x * width - means) <= _NEARLY_EXACT * width**0.5
    error = family.errors(x)[0]
    # No program is needed where the settings do about as well as tomography would.
    if not (exact and error**2 * schedule.shots.sum() <= 4 * 1.5**state.num_qubits):
        found = _best(family, means, (assumed or _alpha.alpha(state)).threshold)
        if found is not None and not (exact and error <= 2 * family.errors(found)[0]):
            x, name = found, "best fidelity bound in the span of the settings"
    bound, used = pooled(schedule.axes, x[0], span.parities(x))
    cost = bound.affine(-1, 1)
    cost = cost.affine(1, max(0, overshoot(cost, vector) * (1 + 1e-9) + 1e-12))
    if mean_of(cost, state, NO_NOISE) > 1 - _NEARLY_EXACT:
        return None
    return SpanBound(state, name, tuple(schedule.settings[i] for i in used), cost).with_alpha(alpha)


def _best(span: Family, means: Array, alpha: float) -> Array | None:
    """The variables of B. The program finds t·B, with t·|ψ⟩⟨ψ| − t·B positive."""
    target = sparse.csc_array(means[:, None] * (np.abs(means[:, None]) > 1e-12) / len(means) ** 0.5)
    family = Family(
        sparse.hstack([target, -span.terms], "csc"),
        np.append(-1, span.groups),
        sparse.block_diag([[[0.0]], span.spread], "csc"),
        span.real,
    )
    scale, ideal = np.eye(1, len(family.groups))[0], np.append(0, span.terms.T @ means)
    slope, prices = ideal - np.roll(scale, 1), np.array([SIGMAS])
    # The most white noise that the shots let through, if any; else the highest confidence bound.
    white = usual_noise(local=False).probability
    goals = [(slope, alpha * scale - ideal), (scale, white * slope - ideal)]
    for normal, objective in goals:
        found = WitnessProgram(family, normal, ()).solve(
            objective, prices, _ACCURACY, Budget(_WORK)
        )
        if found and found.x[0] > 0 and objective @ found.x + prices @ family.errors(found.x) < 0:
            return np.asarray(found.x[1:] / found.x[0])
    return None
