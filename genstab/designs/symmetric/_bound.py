"""The designs that measure a symmetric target along global axes."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import sympy
from numpy.typing import ArrayLike

from genstab.algebra._numbers import recognise
from genstab.algebra._settings import Setting, as_setting
from genstab.algebra._spin import schmidt_weights
from genstab.algebra._sum import PauliSum
from genstab.algebra._table import ROUND_OFF, Array
from genstab.designs._design import Design
from genstab.designs._fidelity import FidelityBound
from genstab.designs._noise import NO_NOISE
from genstab.designs._record import Record, damaged
from genstab.designs._terms import MAX_SPELLED_QUBITS
from genstab.designs.symmetric._certificate import Scores
from genstab.designs.symmetric._forecast import is_exact, mean, moments
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import Cover
from genstab.search._optimize import optimize
from genstab.states._form import form_of
from genstab.states._noise import Noise, effect_of
from genstab.states._projectors import whole_product
from genstab.states._state import State
from genstab.states._symmetric import turned
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._fidelity import fidelity_criterion
from genstab.verdict.criteria._observable import Observable, is_measured
from genstab.witnesses._rules import union_bound
from genstab.witnesses._witness import EXACT, Witness

_MAX_AXES = 100_000
_PROOF = (
    "Each shot is scored by its axis and its number of ones, and B is the sum of the mean scores.\n"
    "B <= |ψ⟩⟨ψ|, by the least eigenvalue of their difference in each block of total spin."
)


@attrs.frozen(eq=False, repr=False, slots=False)
class SymmetricBound(FidelityBound):
    """A fidelity bound from global axes that do not give the fidelity itself.

    Each shot is scored by its axis and its number of ones. Where the axes do give the fidelity,
    the design is a `Witness` instead.

    Attributes:
        state: The target, which is symmetric under permutations up to one-qubit gates.
        assumed_alpha: A value to use in place of the proved α.

    >>> import genstab as gs
    >>> gs.optimize(gs.states.dicke(4, 2), max_settings=3, global_axes=True)
    <SymmetricBound for dicke:4,2: the best bound from these settings, by symmetry>
    """

    _kind_name_ = "symmetric"
    _has_global_axes_ = True

    _scores: Scores

    @property
    def name(self) -> str:
        """What reports call the test."""
        return "the best bound from these settings, by symmetry"

    @functools.cached_property
    def settings(self) -> Sequence[Setting]:
        """One for each axis. Where the target has one-qubit gates, each qubit's axis follows."""
        return tuple(map(as_setting, self._scores.laboratory_axes()))

    def derivation(self) -> str:
        return f"{_PROOF}\n{self.alpha}"

    @functools.cached_property
    def _infidelity(self) -> Observable:
        return self._scores.observable(moments(self._scores)).affine(-1, 1)

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        ideal = 1 - mean(self._scores, NO_NOISE)
        criterion = fidelity_criterion(self._infidelity, self.state.num_qubits, self.alpha, ideal)
        if is_exact(self._scores):
            criterion = attrs.evolve(criterion, fidelity_range=(self._scores.shortfall, 1.0))
        return [criterion]

    def _expected_margins_(self, noise: Noise) -> Sequence[float]:
        return [mean(self._scores, noise) - float(self.alpha.upper)]

    def _shares_(self, noise: Noise) -> Array:
        # A score that seldom varies still needs shots for its range.
        spread = np.sqrt(moments(self._scores, noise)[:, 1])
        return np.asarray(spread + 0.02 * np.ptp(self._scores.values, axis=1))

    def _digest_(self) -> Iterator[ArrayLike]:
        yield self._scores.values

    def _to_record_(self) -> dict[str, object]:
        scores = self._scores
        return {"turns": scores.target.turns, "axes": scores.axes, "values": scores.values}

    @classmethod
    def _from_record_(cls, state: State, record: Record) -> Design:
        turns, axes, values = (record[key].array() for key in ("turns", "axes", "values"))
        record.require(
            [array.dtype.str for array in (turns, axes, values)] == ["<c16", "<f8", "<f8"]
        )
        record.require(turns.shape == (state.num_qubits, 2, 2))
        record.require(axes.ndim == 2 and len(axes) <= _MAX_AXES)
        record.require(np.abs(turns @ turns.conj().swapaxes(1, 2) - np.eye(2)).max() < 1e-14)
        if (target := turned(state, turns)) is None:
            raise damaged("its global axes do not fit the state")
        return design_of(state, Scores(target, axes, values))


@attrs.frozen(init=False, repr=False, eq=False, slots=False)
class SymmetricWitness(Witness):  # type: ignore[override]
    """B = |ψ⟩⟨ψ| itself, measured along global axes.

    Past `MAX_SPELLED_QUBITS`, B has too many Pauli terms to list. `terms` and `operator` are then
    those of the best witness in Pauli settings, whose B is smaller.

    >>> import genstab as gs
    >>> witness = gs.optimize(gs.states.w(4), global_axes=True)
    >>> isinstance(witness, gs.designs.SymmetricWitness), witness.name
    (True, 'the exact fidelity, along global axes')
    """

    _kind_name_ = SymmetricBound._kind_name_
    _has_global_axes_ = True
    _terms_note_ = "These terms are a bound for Pauli settings, not for those listed."

    _along: SymmetricBound

    def __init__(self, along: SymmetricBound) -> None:
        state, assumed = along.state, along.assumed_alpha is not None
        self.__attrs_init__(
            union_bound([whole_product(state)]),
            f"{EXACT}, along global axes",
            along.alpha if assumed else None,
            Cover(form_of(state), tuple(along.settings)),
            along,
        )

    @functools.cached_property
    def _in_paulis(self) -> Witness:
        alpha = self._along.assumed_alpha
        if self.state.num_qubits <= MAX_SPELLED_QUBITS:
            return Witness(self.proof, alpha)
        return optimize(self.state, alpha=alpha)

    def terms(self) -> dict[str, float]:
        return self._in_paulis.terms()

    def operator(self, test: int | None = None) -> PauliSum:
        return self._in_paulis.operator(test)

    def with_alpha(self, alpha: float | None) -> Witness:
        return self if alpha is None else SymmetricWitness(self._along.with_alpha(alpha))

    def with_effort(self, effort: int) -> Witness:
        return self

    def expectation(self, noise: Noise | str) -> Any:
        effect = effect_of(noise := Noise.parse(noise))
        if all(part.kind == "white" for part in noise.parts):
            return super().expectation(noise)
        # Each qubit is kept with the chance `contrast`, and the overlap is then a purity.
        size, kept = self.state.num_qubits, effect.contrast
        amplitudes = self._along._scores.target.amplitudes
        exact, fidelity = isinstance(kept, sympy.Basic), 0
        for few in range(size + 1):
            purity = float((schmidt_weights(amplitudes, few) ** 2).sum())
            share = math.comb(size, few) * kept**few * ((1 - kept) / 2) ** (size - few)
            fidelity += share * (recognise(purity, ROUND_OFF) if exact else purity)
        value = self.alpha.upper - (1 - effect.white) * fidelity - effect.white / 2**size
        return sympy.expand(value) if isinstance(value, sympy.Basic) else value

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        """Counts in Pauli settings, such as `terms` calls for, are judged by those terms."""
        on_axes = is_measured(self._along._infidelity, schedule)
        in_paulis = not on_axes and all(isinstance(s, str) for s in schedule.settings)
        return (self._in_paulis if in_paulis else self._along)._criteria_(schedule)

    def _shares_(self, noise: Noise) -> Array:
        return self._along._shares_(noise)

    def _to_record_(self) -> dict[str, object]:
        return self._along._to_record_()


def design_of(state: State, scores: Scores, alpha: float | None = None) -> Design:
    along = SymmetricBound(state, scores).with_alpha(alpha)
    return SymmetricWitness(along) if is_exact(scores) else along
