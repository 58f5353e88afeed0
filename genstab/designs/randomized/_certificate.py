"""The check that any tables of scores bound the fidelity. docs/methods/randomized.md has the proof.

Let A be the tables' operator. If Aψ is within ε of ψ, and A's spectrum beside ψ lies in [m, μ] with
μ < 1, then every state has

    (⟨A⟩ − μ − ε)/(1 − μ)  ≤  F  ≤  (⟨A⟩ − m + ε)/(1 − m).

Whoever made the tables states m, μ and ε, and `check` trusts none of them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab._progress import progress
from genstab.algebra._rotations import Rotations, rounding_of_apply
from genstab.algebra._table import Array
from genstab.states._vector import Vector

END_FAILURE_PROBABILITY = 1e-9
"""The chance that the check passes although an eigenvalue lies past one given end."""
_MAX_STEPS = 500
"""An honest design passes within about 100. Giving up is always safe."""
_EPS = float(np.finfo(float).eps)
_SLACK = 1.01
"""Covers the relative rounding of norms and of sums of positive numbers, all below 10⁻⁸."""


class FalseCertificate(GenstabError):
    """The scores do not have the spectrum that was stated for them."""


@attrs.frozen
class Spectrum:
    """What is stated of the operator A, whose eigenvalue at the target ψ is to be 1.

    Attributes:
        low: m, at most the least eigenvalue of A compressed to the complement of ψ.
        high: μ, at least the largest.
        residual: ε, at least the sum of the norms of the parts of Aψ − ψ along ψ and beside it.
    """

    low: float
    high: float
    residual: float

    def __attrs_post_init__(self) -> None:
        if not (-1e6 < self.low < self.high < 1 - 1e-6 and 0 <= self.residual < 1e6):
            raise FalseCertificate("the scores' stated spectrum bounds nothing; design them again")


class Step(NamedTuple):
    """One step of Lanczos's recurrence H·v = previous β·previous v + α·v + β·next v."""

    vector: Array
    alpha: float
    beta: float


def check(axes: Array, tables: Array, target: Vector, spectrum: Spectrum) -> None:
    """Passes a false spectrum with a probability of at most `END_FAILURE_PROBABILITY` an end.

    Args:
        axes: [setting, qubit, 3].
        tables: [setting, outcome]. They are taken as exact, whatever their precision.
        target: ψ.
        spectrum: The statement to check.

    Raises:
        FalseCertificate: If the statement is false, or too near to false to be shown.
    """
    rotations, psi = Rotations(axes), target.amplitudes
    rounding = rounding_of(tables, 1 - spectrum.low)
    # The vector is not quite the target, and the fidelities with the two differ by twice its error.
    unseen = 4 * rounding + 2 * target.error * (1 - spectrum.low)
    if not _SLACK * residual_of(rotations.apply(tables, psi), psi) + unseen <= spectrum.residual:
        raise FalseCertificate("the target is no eigenvector of the scores; design them again")
    # Moving ψ's eigenvalue between the ends changes nothing beside ψ, and leaves one plain claim.
    drop = 1 - (spectrum.low + spectrum.high) / 2

    def deflated(vector: Array) -> Array:
        return np.asarray(rotations.apply(tables, vector) - drop * _inner(psi, vector) * psi)

    if not spectrum_lies_within(deflated, len(psi), spectrum.low, spectrum.high, rounding):
        raise FalseCertificate("the scores' stated spectrum fails its check; design them again")


def rounding_of(tables: Array, drop: float) -> float:
    """A bound on the error of (A − drop·|ψ⟩⟨ψ|)·v for a unit vector v, in double precision."""
    # The inner product is summed in two stages of about √length terms.
    return rounding_of_apply(tables) + 8 * math.sqrt(tables.shape[1]) * _EPS * drop


def residual_of(image: Array, psi: Array) -> float:
    """The norm of Aψ − ψ along ψ plus its norm beside ψ, given Aψ."""
    along = _inner(psi, image - psi)
    return abs(along) + float(np.linalg.norm(image - psi - along * psi))


def spectrum_lies_within(
    apply: Callable[[Array], Array], length: int, low: float, high: float, rounding: float
) -> bool:
    """Whether a Hermitian operator is shown to have no eigenvalue outside these ends.

    The start comes from fresh system entropy, since an operator could be built to hide an
    eigenvector from any start that is known. It is drawn once: a second try would be a second
    chance to miss. More steps from the same start cost no probability.

    Args:
        apply: The operator, in double precision.
        length: The length of its vectors.
        low: The lower end.
        high: The upper end.
        rounding: A bound on the norm of the error of `apply` on a unit vector.
    """
    start = np.random.default_rng().standard_normal(2 * length).view(complex)
    # A random unit vector overlaps a given one by less than this with at most that probability.
    least_overlap = math.sqrt(END_FAILURE_PROBABILITY / length)
    alphas: list[float] = []
    betas: list[float] = []
    steps = itertools.islice(lanczos(apply, start), _MAX_STEPS)
    for _, alpha, beta in progress(steps, "Checking the certificate"):
        alphas.append(alpha)
        betas.append(beta)
        # The recurrence rounds too, and so does the elimination in `overlap_past`.
        error = rounding + 32 * _EPS * (max(map(abs, alphas)) + max(betas) + abs(low) + abs(high))
        above = overlap_past(high, alphas, betas, error)
        below = overlap_past(-low, [-alpha for alpha in alphas], betas, error)
        if _SLACK * above < least_overlap and _SLACK * below < least_overlap:
            return True
        if math.inf in (above, below) or not beta > error:
            break
    return False


def lanczos(apply: Callable[[Array], Array], start: Array) -> Iterator[Step]:
    """The steps from this start, until one leaves nothing. No proof needs them to be orthogonal."""
    vector, beta = start / float(np.linalg.norm(start)), 0.0
    previous = np.zeros_like(vector)
    while True:
        rest = apply(vector) - beta * previous
        alpha = float(np.vdot(vector, rest).real)
        rest -= alpha * vector
        beta = float(np.linalg.norm(rest))
        yield Step(vector, alpha, beta)
        if not beta > 0:
            return
        previous, vector = vector, rest / beta


def overlap_past(
    end: float, alphas: Sequence[float], betas: Sequence[float], error: float
) -> float:
    """A bound on the start's overlap with any unit eigenvector whose eigenvalue is at least `end`.

    With T the steps' tridiagonal matrix and w = (end − T)⁻¹·e₁, it is β_last·w_last + error·Σw.
    It is infinite unless `end` lies above every eigenvalue of T.

    Args:
        end: The least eigenvalue that is meant.
        alphas: From `lanczos`.
        betas: From `lanczos`.
        error: A bound on the norm by which any one step misses the recurrence.
    """
    pivots = [math.inf]
    for alpha, beta in zip(reversed(alphas), reversed(betas), strict=True):
        pivots.append(end - alpha - beta * beta / pivots[-1])
        if not pivots[-1] > 0:
            return math.inf
    carried, total = 1.0, 0.0
    for pivot, beta in zip(reversed(pivots[1:]), betas, strict=True):
        total += carried / pivot
        carried *= beta / pivot
    return carried + error * total


def _inner(left: Array, right: Array) -> complex:
    """Summed in two stages, so that its rounding grows only as the root of the length."""
    rows = 1 << (len(left).bit_length() - 1) // 2
    return complex((left.conj() * right).reshape(rows, -1).sum(axis=1).sum())
