"""The search for good scores in given settings. It only proposes, and works in single precision.

1. Score each outcome by its ideal probability, with each bit's contrast raised by a gain.
2. Find the rivals, the vectors beside the target that score best, and subtract their own scores.
3. Change the scores as little as makes the target an eigenvector.
"""

from __future__ import annotations

import itertools
import math

import attrs
import numpy as np
from scipy import linalg

from genstab._budget import Budget
from genstab._progress import progress
from genstab.algebra._rotations import Rotations, overlaps
from genstab.algebra._table import Array
from genstab.designs.randomized._certificate import (
    END_FAILURE_PROBABILITY,
    Spectrum,
    lanczos,
    overlap_past,
    residual_of,
    rounding_of,
)
from genstab.designs.randomized._forecast import moments, sweep_seconds
from genstab.designs.randomized._scores import MAX_GAIN, Scores, Term, packed, unpacked
from genstab.states._noise import Effect

_FIRST_GAIN = 1.5
"""Where the search starts. It is about the best for a few hundred settings on 12 to 20 qubits."""
_GAIN_STEP = 0.25
_SIGMAS = 3.3
"""Standard errors by which a confidence bound at 99 % lies below the estimate."""
_ROUGH_STEPS = 10
"""Lanczos steps that are enough to compare scores, or to find rivals."""
_CALLS_IN_A_SECOND = 1e5
"""A `Budget` counts work in library calls."""
_USELESS = 0.98
"""A rival that scores this much, where the target scores 1, leaves no bound worth having."""

# These were tuned on grids, deep circuits and Slater determinants of 10 and 12 qubits.
_MAX_ROUNDS, _RIVALS_IN_A_ROUND = 12, 3
_ROUNDS_FOR_A_CORRECTION, _ROUGH_CORRECTION_STEPS = 4, 4  # correcting changes who the rivals are
_RIVAL_EXTRA_GAIN = 0.5  # so that a rival's scores take little from the target's near neighbours
_FIRST_PUSH, _LAST_PUSH = 0.18, 0.05  # how far a rival is pushed down, as a share of its gap to 1
_RIVAL_DEPTH = 0.25  # the share of the spectrum's width, from the top, in which rivals are pushed
_MAX_RIVAL_AMPLITUDES = 40 << 16  # 14 MB in a file

MAX_CORRECTION_STEPS = 16
_SMALL_RESIDUAL = 5e-4
"""The bound loses about twice the residual, so a smaller one is not worth more steps."""
_DESIGN_FAILURE_PROBABILITY = 1e-4
"""The chance that the stated spectrum is false, so that a verdict will refuse the design."""
_MARGIN = 1e-4
"""Added to the stated figures, for single precision here and other rounding on another machine."""


class Fit:
    """Scores under construction.

    Args:
        target: The amplitudes.
        axes: [setting, qubit, 3].
        weights: How much each setting is to count.
        shots: The shots that each setting is expected to have.
        effect: The noise that is expected.
        rng: Starts the searches for eigenvectors.
        budget: Is charged for the work. Steps that only improve the scores stop when it is spent.
        gain: The gain to start from.

    Attributes:
        promise: The lower confidence bound that the scores are expected to give, roughly.
    """

    def __init__(
        self,
        target: Array,
        axes: Array,
        weights: Array,
        shots: Array,
        effect: Effect,
        rng: np.random.Generator,
        budget: Budget,
        gain: float = _FIRST_GAIN,
    ) -> None:
        self._target, self._shots, self._effect = target.astype(np.complex64), shots, effect
        self._weights, self._rng, self._budget = weights / weights.max(), rng, budget
        self.axes, self._rotations = axes, Rotations(axes, np.float32)
        self._sweep_seconds = sweep_seconds(axes.shape[1], len(axes))
        self.scores, self.tables = self._own(gain)
        self.promise = -math.inf if budget.spent else self._promise_of(self.tables)

    def choose_gain(self) -> None:
        """Climb to the gain that promises most."""
        first = self.scores.gain
        for step in (_GAIN_STEP, -_GAIN_STEP):
            while 1 <= (gain := self.scores.gain + step) <= MAX_GAIN and not self._budget.spent:
                if not self._take_if_better(*self._own(gain)):
                    break
            if self.scores.gain != first:
                return

    def push_down_rivals(self) -> None:
        """For as many rounds as the budget and a file's size allow."""
        room = _MAX_RIVAL_AMPLITUDES // (_RIVALS_IN_A_ROUND * len(self._target))
        if self._budget.spent or not room:
            return
        gain = min(self.scores.gain + _RIVAL_EXTRA_GAIN, MAX_GAIN)
        scores, tables = attrs.evolve(self.scores, rival_gain=gain), self.tables.copy()
        pushes = np.linspace(_FIRST_PUSH, _LAST_PUSH, min(_MAX_ROUNDS, room))
        for index, push in enumerate(progress(pushes.tolist(), "Fitting the scores", len(pushes))):
            if self._budget.spent:
                break
            if index % _ROUNDS_FOR_A_CORRECTION == 0:
                scores = self._corrected(scores, tables, _ROUGH_CORRECTION_STEPS)
            values, vectors = self._top_of_spectrum(tables)
            if values[-1] > _USELESS or np.ptp(values) < _SMALL_RESIDUAL:
                break
            for value, vector in zip(values[::-1].tolist(), vectors, strict=False):
                depth = float((values[-1] - value) / (_RIVAL_DEPTH * np.ptp(values)))
                if depth < 1:
                    drop = push * (1 - value) * (1 - depth)
                    scores = self._with_rival(scores, tables, packed(vector), drop)
            scores = self._normalised(scores, tables)
        if scores.rivals:
            self._take_if_better(scores, tables)

    def make_target_an_eigenvector(self) -> None:
        self.scores = self._corrected(self.scores, self.tables, MAX_CORRECTION_STEPS)

    def spectrum(self, steps: int) -> Spectrum | None:
        """What to state, with room for the check to pass; None if the scores bound nothing."""
        image = self._rotations.apply(self.tables, self._target)
        residual = 1.02 * residual_of(image, self._target) + _MARGIN
        _, alphas, betas = self._lanczos(self.tables, steps, keep=False)
        overlap = math.sqrt(_DESIGN_FAILURE_PROBABILITY / len(self._target))
        # The check's rounding may take a tenth of its smaller overlap. That decides the margin
        # where many eigenvalues are equal, as for stabilizer states.
        smaller = math.sqrt(END_FAILURE_PROBABILITY / _DESIGN_FAILURE_PROBABILITY)
        error = 10 * rounding_of(self.tables, 2) / smaller
        # The check leaves the target coupled to the rest, which moves each end by the residual.
        high = _end(alphas, betas, overlap, error) + residual + _MARGIN
        low = -_end([-alpha for alpha in alphas], betas, overlap, error) - residual - _MARGIN
        return Spectrum(low, high, residual) if high < _USELESS else None

    def _own(self, gain: float) -> tuple[Scores, Array]:
        """The target's own scores, and their tables."""
        self._charge(1)
        tables = np.zeros((self._rotations.count, len(self._target)), np.float32)
        factor = 1 / Term(self._target, gain, 1).add_to(tables, self._rotations, self._weights)
        tables *= factor
        return Scores(self._weights, gain, factor), tables

    def _with_rival(self, scores: Scores, tables: Array, rival: Array, drop: float) -> Scores:
        """With the rival's score lowered by this much. The tables are changed in place."""
        self._charge(1)
        own = np.zeros_like(tables)
        term = Term(unpacked(rival), scores.rival_gain, 1)
        factor = -drop / term.add_to(own, self._rotations, scores.weights)
        tables += factor * own
        factors = (*scores.rival_factors, factor)
        return attrs.evolve(scores, rivals=(*scores.rivals, rival), rival_factors=factors)

    def _normalised(self, scores: Scores, tables: Array) -> Scores:
        """Scaled so that the target scores 1. The tables are changed in place."""
        self._charge(1)
        scale = 1 / float(moments(self._rotations, tables, self._target, 1)[:, 0].sum())
        tables *= scale
        factors = tuple(scale * factor for factor in scores.rival_factors)
        return attrs.evolve(
            scores,
            factor=scale * scores.factor,
            rival_factors=factors,
            correction_factor=scale * scores.correction_factor,
        )

    def _corrected(self, scores: Scores, tables: Array, steps: int) -> Scores:
        """By conjugate gradients on y, where the least change of the scores is Re(conj(Vψ)·Vy).

        The tables are changed in place.
        """
        rotations, weights = self._rotations, scores.weights.astype(np.float32)
        target = np.empty((rotations.count, 2, rotations.length), np.float32)
        rotations.visit(self._target, lambda turned, batch: np.copyto(target[batch], turned))

        def scored(turned: Array, batch: slice) -> None:
            change = weights[batch, None] * overlaps(target[batch], turned)
            np.multiply(target[batch], change[:, None], out=turned)

        rest = self._target - rotations.apply(tables, self._target)
        solution, direction = np.zeros_like(rest), rest.copy()
        size = float(np.vdot(rest, rest).real)
        for _ in progress(range(steps), "Correcting the scores"):
            if size < _SMALL_RESIDUAL**2:
                break
            self._charge(1)
            image = rotations.there_and_back(direction, scored)
            step = size / float(np.vdot(direction, image).real)
            solution += step * direction
            rest -= step * image
            size, last_size = float(np.vdot(rest, rest).real), size
            direction = rest + size / last_size * direction
        if not solution.any():
            return scores
        self._charge(4)
        if scores.correction is not None:
            solution += scores.correction_factor * unpacked(scores.correction)
        undone = attrs.evolve(scores, correction_factor=-scores.correction_factor)
        norm = float(np.linalg.norm(solution))
        scores = attrs.evolve(scores, correction=packed(solution), correction_factor=norm)
        for term in (
            *undone.correction_terms(self._target),
            *scores.correction_terms(self._target),
        ):
            term.add_to(tables, rotations, scores.weights)
        return scores

    def _take_if_better(self, scores: Scores, tables: Array) -> bool:
        if not (promise := self._promise_of(tables)) > self.promise:
            return False
        self.scores, self.tables, self.promise = scores, tables, promise
        return True

    def _promise_of(self, tables: Array) -> float:
        _, alphas, betas = self._lanczos(tables, _ROUGH_STEPS, keep=False)
        values = linalg.eigvalsh_tridiagonal(alphas, betas[:-1])
        # So few steps, and the final margin, leave about this share of the width above them.
        high = values[-1] + 0.03 * np.ptp(values)
        if high > _USELESS:  # Below any real promise, and still rising toward better scores.
            return float(-1e6 * high)
        self._charge(1)
        effect = self._effect
        each = moments(self._rotations, tables, self._target, effect.contrast, effect.white)
        error = math.sqrt((each[:, 1] / self._shots).sum())
        return float((each[:, 0].sum() - high - _SIGMAS * error) / (1 - high))

    def _top_of_spectrum(self, tables: Array) -> tuple[Array, Array]:
        """Rough eigenvalues beside the target, ascending, and vectors for the highest ones."""
        vectors, alphas, betas = self._lanczos(tables, _ROUGH_STEPS, keep=True)
        values, mixtures = linalg.eigh_tridiagonal(alphas, betas[:-1])
        return values, mixtures.T[::-1][:_RIVALS_IN_A_ROUND].astype(np.float32) @ np.array(vectors)

    def _lanczos(
        self, tables: Array, steps: int, keep: bool
    ) -> tuple[list[Array], list[float], list[float]]:
        """Vectors if they are to be kept, α and β, for the operator beside the target."""
        target = self._target
        # Rounding brings the target back in, so its eigenvalue is put amid the others.
        middle = float(tables.mean(axis=1).sum() * len(target) - 1) / (len(target) - 1)

        def beside_target(vector: Array) -> Array:
            along = np.vdot(target, vector)
            image = self._rotations.apply(tables, vector - along * target)
            return np.asarray(image + (middle * along - np.vdot(target, image)) * target)

        start = self._rng.standard_normal(2 * len(target), np.float32).view(np.complex64)
        vectors, alphas, betas = [], [], []
        taken = itertools.islice(lanczos(beside_target, start), steps)
        for vector, alpha, beta in progress(taken, "Finding the spectrum", steps):
            self._charge(1)
            vectors += [vector] if keep else []
            alphas.append(alpha)
            betas.append(beta)
        return vectors, alphas, betas

    def _charge(self, sweeps: int) -> None:
        self._budget.charge(calls=sweeps * self._sweep_seconds * _CALLS_IN_A_SECOND)


def _end(alphas: list[float], betas: list[float], overlap: float, error: float) -> float:
    """By bisection, the least value past which the start overlaps no eigenvector by this much."""
    low = max(alphas)
    high = low + 2 * max(betas) * (1 + 1 / overlap) + 1
    while high - low > _MARGIN / 10:
        middle = (low + high) / 2
        if overlap_past(middle, alphas, betas, error) < overlap:
            high = middle
        else:
            low = middle
    return high
