"""One target's programs over PPT mixtures, and the checked witnesses that come of them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from genstab._budget import Budget
from genstab.algebra._dense import compose, decompose
from genstab.algebra._settings import Setting, as_setting, bloch_vectors
from genstab.algebra._table import Array
from genstab.designs.sdp._certificate import OperatorCertificate, mixture_floor
from genstab.designs.sdp._program import Family, Solution, WitnessProgram, roots_of
from genstab.designs.sdp._span import Span, means_of, pooled, turned
from genstab.designs.sdp._witness import OperatorWitness
from genstab.states._state import State
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.criteria._transpose import cuts_of, partial_transpose

ACCURACY = 1e-5
"""The solver's tolerance in a search, well within the slack that a proof is allowed."""
_LEAST_TOLERANCE = 1e-6
"""A witness that tolerates less than this detects only the solver's inaccuracy."""


class Problem:
    """Programs are set in `frames`, three axes on each qubit in which the target looks simple.

    Each W has the mean 1 on the fully mixed state.

    Attributes:
        means: The target's, in the frames' letters.
    """

    def __init__(self, state: State, frames: Array, budget: Budget) -> None:
        self.state, self._frames, self.budget = state, frames, budget
        self.means = turned(means_of(state.vector())[None], frames)[0]
        self._cuts = cuts_of(state.num_qubits)

    def settings(self, letters: Array | None = None) -> list[Setting]:
        """Rows of the frames' letters as the laboratory's settings; by default all 3ⁿ."""
        size = self.state.num_qubits
        rows = (
            np.array([*itertools.product((1, 2, 3), repeat=size)]) if letters is None else letters
        )
        return [as_setting(self._frames[np.arange(size), row - 1]) for row in rows]

    def axes(self, settings: Sequence[Setting]) -> Array:
        """[setting, qubit, 3], in the frames."""
        return np.asarray(np.einsum("sqa,qla->sql", axes_of(settings), self._frames))

    def program(self, family: Family) -> WitnessProgram:
        return WitnessProgram(family, np.eye(1, len(family.groups))[0], self._cuts)

    def most_tolerant(
        self, settings: Sequence[Setting], shots: Array, sigmas: float, share: float
    ) -> tuple[Array, Solution] | None:
        """The Pauli weights of the W whose mean on the target, plus some errors, is lowest."""
        family = Span(self.axes(settings), shots, self.means).family
        prices = np.full(family.groups.max() + 1, sigmas)
        objective = family.terms.T @ self.means
        found = self.program(family).solve(objective, prices, ACCURACY, self.budget, share)
        return None if found is None else (family.terms @ found.x, found)

    def in_span(
        self, settings: Sequence[Setting], shots: Array, weights: Array, solution: Solution
    ) -> OperatorWitness | None:
        """The witness with these weights, as the settings measure it."""
        span = Span(self.axes(settings), shots)
        parities = span.parities(span.family.terms.T @ weights)
        cost, used = pooled(axes_of(settings), 2, parities)
        return self.proved([settings[i] for i in used], cost, solution)

    def proved(
        self, settings: Sequence[Setting], cost: Observable, solution: Solution
    ) -> OperatorWitness | None:
        """The cost, shifted to the floor that the solution proves; None if the target fails it."""
        size, back = self.state.num_qubits, self._frames.transpose(0, 2, 1)
        roots = []
        for positive, side in zip(solution.positives, self._cuts, strict=True):
            # It is Q's partial transpose that turns with the frames, as W does.
            weights = decompose(partial_transpose(positive, side)[None], size).real
            roots.append(roots_of(partial_transpose(compose(turned(weights, back), size)[0], side)))
        short = np.array(roots, dtype=np.complex64)
        if not settings:
            return None
        certificate = OperatorCertificate(cost.affine(1, 1 - mixture_floor(cost, short)), short)
        witness = OperatorWitness(
            self.state,
            "the best that the partial transpose can prove",
            tuple(settings),
            certificate,
        )
        return witness if (witness.noise_tolerance or 0) > _LEAST_TOLERANCE else None


def axes_of(settings: Sequence[Setting]) -> Array:
    return np.array(list(map(bloch_vectors, settings)))
