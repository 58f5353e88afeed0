"""The design: a score for every outcome of every setting, and a stated spectrum."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from genstab._advice import ANY_METHOD, PastLimit
from genstab._errors import GenstabError
from genstab.algebra._rotations import Rotations, reach
from genstab.algebra._settings import Setting, bloch_vectors
from genstab.algebra._table import Array
from genstab.designs._fidelity import FidelityBound
from genstab.designs._record import Record
from genstab.designs._terms import terms_below
from genstab.designs.randomized._certificate import (
    END_FAILURE_PROBABILITY,
    FalseCertificate,
    Spectrum,
    check,
)
from genstab.designs.randomized._forecast import moments, usual_noise
from genstab.designs.randomized._scores import Scores
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise, effect_of
from genstab.states._state import State
from genstab.states._vector import MAX_KEPT_QUBITS, vector_of
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._fidelity import FidelityCertificate, fidelity_criterion
from genstab.verdict.criteria._observable import Lookup, Observable

MAX_SCORES = 1 << 27
"""The most settings times outcomes. The tables then take 0.5 GB, and a verdict holds a few."""
MAX_LISTED_QUBITS = 8
"""Up to here `--terms` lists B, which has 4ⁿ terms."""


def check_size(num_qubits: int) -> None:
    """Refuse what is too large, before any memory is spent."""
    if num_qubits > MAX_KEPT_QUBITS:
        raise PastLimit(
            f"randomized scores need the state vector, and {num_qubits:,} qubits are past their "
            f"limit of {MAX_KEPT_QUBITS}",
            ANY_METHOD,
        )


class ScoredSettings:
    """Scores and what is stated of them. The slow work on them is done once, when it is needed.

    Args:
        state: The target.
        settings: Each reads every qubit.
        scores: A table for each setting.
        spectrum: What is stated of the tables' operator A.
        tables: Those of `scores`, if they are at hand.
    """

    def __init__(
        self,
        state: State,
        settings: tuple[Setting, ...],
        scores: Scores,
        spectrum: Spectrum,
        tables: Array | None = None,
    ) -> None:
        self.state, self.settings, self.scores, self.spectrum = state, settings, scores, spectrum
        self._axes = np.array(list(map(bloch_vectors, settings)))
        self._given_tables = tables
        self._moments: dict[tuple[float, float], Array] = {}
        # The cost is 1 − B, where B = (A − μ − ε)/(1 − μ).
        self._scale = -1 / (1 - spectrum.high)
        self._constant = (1 + spectrum.residual) / (1 - spectrum.high)

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables are large, and a check that another process made is not taken on trust.
        return type(self), (self.state, self.settings, self.scores, self.spectrum)

    @functools.cached_property
    def _rotations(self) -> Rotations:
        return Rotations(self._axes, np.float32)

    @functools.cached_property
    def _tables(self) -> Array:
        tables = self._given_tables
        if tables is None:
            tables = self.scores.tables(self._rotations, vector_of(self.state).amplitudes)
        tables.flags.writeable = False
        return tables

    def check(self) -> None:
        """Raises `FalseCertificate` unless the very tables behind `cost` have the spectrum."""
        if self._fault is not None:
            raise FalseCertificate(self._fault)

    @functools.cached_property
    def _fault(self) -> str | None:
        """A failure is kept too, since a second start would be a second chance to miss."""
        try:
            check(self._axes, self._tables, vector_of(self.state), self.spectrum)
        except FalseCertificate as error:
            return str(error)
        return None

    def moments(self, noise: Noise) -> Array:
        """[setting, (mean, variance)] of what one shot adds to the cost."""
        effect = effect_of(noise).numeric()
        if (key := (effect.contrast, effect.white)) not in self._moments:
            found = moments(self._rotations, self._tables, vector_of(self.state).amplitudes, *key)
            self._moments[key] = found * (self._scale, self._scale**2)
        return self._moments[key]

    def expected_cost(self, noise: Noise) -> float:
        return self._constant + float(self.moments(noise)[:, 0].sum())

    @functools.cached_property
    def cost(self) -> Observable:
        """1 − B."""
        size = self.state.num_qubits
        qubits, guesses = np.arange(size), self.moments(usual_noise(size)).tolist()
        parts = tuple(
            Lookup(qubits, axes, self._scale * table, moments=tuple(guess))
            for axes, table, guess in zip(self._axes, self._tables, guesses, strict=True)
        )
        # Scaling in single precision rounds twice. This pays for that, and for three more times.
        error = 4 * float(np.finfo(np.float32).eps) * abs(self._scale) * reach(self._tables)
        return Observable.of_parts(size, parts, self._constant, error)


@attrs.frozen
class _CheckedOnUse(FidelityCertificate):
    """No verdict can be had without the floor. Plans and runs need none, and so skip the check."""

    scored: ScoredSettings

    @property
    def floor(self) -> float:
        self.scored.check()
        return super().floor


@attrs.frozen(eq=False, repr=False, slots=False)
class RandomizedBound(FidelityBound):
    """A bound on the fidelity of any state of up to 20 qubits, from any settings.

    Each outcome of each setting has a score. The mean scores add up to the mean of an operator
    that has the target as its top eigenvector, and a verdict checks the rest of its spectrum.
    Nobody has to vouch that the settings were random.

    Attributes:
        state: The target.
        assumed_alpha: A value to use in place of the proved α.

    >>> import genstab as gs
    >>> gs.optimize(gs.states.chain(4), max_settings=20, method="randomized")
    <RandomizedBound for chain:4: randomized scores>
    """

    _scored: ScoredSettings

    _kind_name_ = "randomized"
    _references_ = (
        "J. L. M. van Dorsselaer, M. E. Hochstenbach and H. A. van der Vorst, Computing "
        "probabilistic bounds for extreme eigenvalues of symmetric matrices with the Lanczos "
        "method, SIAM J. Matrix Anal. Appl. 22, 837 (2001)",
    )

    def __attrs_post_init__(self) -> None:
        if self._scored.state != self.state:
            raise GenstabError("these scores are for another state; design them for this one")

    @property
    def name(self) -> str:
        """What reports call the test."""
        return "randomized scores"

    @property
    def settings(self) -> Sequence[Setting]:
        """The settings that have scores."""
        return self._scored.settings

    def derivation(self) -> str:
        """Why a negative ⟨W⟩ shows entanglement.

        Returns:
            The steps of the proof, with this design's figures.
        """
        low, high, residual = attrs.astuple(self._scored.spectrum)
        return (
            f"A is the sum over {self.num_settings:,} settings of each outcome's score times its "
            "projector.\n"
            f"Aψ is within ε = {residual:.2g} of ψ, and the spectrum of A beside ψ lies from "
            f"m = {low:.4f} to μ = {high:.4f}.\n"
            "A verdict checks this by Lanczos steps from a fresh random start, which miss an end "
            f"with a probability of at most {END_FAILURE_PROBABILITY:.0e}.\n"
            "So B = (A − μ − ε)/(1 − μ) ≤ |ψ⟩⟨ψ|, and W = α − B."
        )

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        scored = self._scored
        low, high, residual = attrs.astuple(scored.spectrum)
        plain = fidelity_criterion(
            scored.cost, self.state.num_qubits, self.alpha, residual / (1 - high)
        )
        # F ≤ (⟨A⟩ − m + ε)/(1 − m), where A = (1 − μ)·B + μ + ε.
        fidelity_range = (high - low + 2 * residual) / (1 - low), (1 - high) / (1 - low)
        return [
            attrs.evolve(
                plain,
                certificate=_CheckedOnUse(self.alpha, scored),
                failure_probability=2 * END_FAILURE_PROBABILITY,
                fidelity_range=fidelity_range,
            )
        ]

    def _expected_margins_(self, noise: Noise) -> Sequence[float]:
        return [1 - self.alpha.threshold - self._scored.expected_cost(noise)]

    def _shares_(self, noise: Noise) -> Array:
        # A score that seldom varies under this noise still needs shots under the real one.
        spread = np.sqrt(self._scored.moments(noise)[:, 1])
        return np.asarray(spread + 0.2 * spread.mean() + 1e-12)

    def _terms_(self) -> dict[str, dict[str, float]]:
        if self.state.num_qubits > MAX_LISTED_QUBITS:
            return {}
        self._scored.check()
        return {"terms": terms_below(self._scored.cost.affine(-1, 1))}

    def _to_record_(self) -> Mapping[str, object]:
        scored = self._scored
        return {
            "settings": scored.settings,
            "scores": scored.scores.to_record(),
            "spectrum": attrs.asdict(scored.spectrum),
        }

    @classmethod
    def _from_record_(cls, state: State, record: Record) -> RandomizedBound:
        settings = record["settings"].settings(state.num_qubits)
        check_size(state.num_qubits)
        record["settings"].require(len(settings) << state.num_qubits <= MAX_SCORES, "are too many")
        scores = Scores.from_record(record["scores"], len(settings), state.num_qubits)
        stated = (record["spectrum"][key].number() for key in attrs.fields_dict(Spectrum))
        return cls(state, ScoredSettings(state, settings, scores, Spectrum(*stated)))
