"""The largest Schmidt weight over all cuts of a state vector."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import blas, lapack

from genstab._budget import Budget
from genstab._progress import progress
from genstab.algebra._pauli import bits
from genstab.algebra._table import Array
from genstab.entanglement._search import TIE, Node, Outcome

MAX_ENUMERATED = 16


def all_cuts(vector: Array, known: Outcome | None = None, budget: Budget | None = None) -> Outcome:
    """Settle every cut that is still undecided. Bit q of a cut is axis q of the unit vector."""
    size = vector.size.bit_length() - 1
    lower, cut = (known.lower, known.cut) if known else (0.0, 1)
    # Qubit 0 is never in a side, so each cut appears once.
    sides = np.arange(2, 1 << size, 2)
    counts = np.bitwise_count(sides).astype(int)
    smaller = np.minimum(counts, size - counts)
    # Cheap cuts set the bar. Balanced ones come next, since a small weight rules out many others.
    sides = sides[np.argsort(np.where(smaller <= 3, smaller, size - smaller + 3), kind="stable")]
    ceilings = _ceilings(sides, known.undecided) if known else np.ones(len(sides))
    sides, ceilings = sides[ceilings > 0], ceilings[ceilings > 0]

    for index in progress(range(len(sides)), "Trying every cut", len(sides)):
        if ceilings[index] <= lower + TIE:
            continue
        if budget and budget.spent:
            return Outcome(lower, cut, max(lower, float(ceilings[index:].max())))
        side = int(sides[index])
        density = _reduced_state(vector, size, side)
        bound = _norm(density)
        if bound > lower + TIE and not below(density, lower + TIE):
            lower, cut = float(np.linalg.eigvalsh(density, "U")[-1]), side
        elif 1.5 * bound <= lower:
            full = density + np.triu(density, 1).conj().T
            bound = np.sqrt(_norm(blas.zherk(1.0, full)))
            # Moving one qubit across a cut at most doubles the weight.
            moves = np.bitwise_count(sides[index:] ^ side).astype(np.int32)
            reach = np.ldexp(bound, np.minimum(moves, size - moves))
            np.minimum(ceilings[index:], reach, out=ceilings[index:])
    return Outcome(lower, cut, lower)


def _ceilings(sides: Array, nodes: Iterable[Node]) -> Array:
    ceilings = np.zeros(len(sides))
    for node in nodes:
        inside = sides & (node.a | node.b) == node.b
        ceilings[inside] = np.maximum(ceilings[inside], node.bound)
    return ceilings


def _reduced_state(vector: Array, size: int, side: int) -> Array:
    """The upper triangle of the smaller side's reduced state, or of its conjugate."""

    def offsets(qubits: int) -> Array:
        steps = np.array([1 << (size - 1 - q) for q in bits(qubits)])
        strings = np.arange(1 << len(steps))[:, None] >> np.arange(len(steps))[::-1] & 1
        return np.asarray(strings @ steps)

    few, many = sorted((side, side ^ ((1 << size) - 1)), key=int.bit_count)
    matrix = vector.take(offsets(many)[:, None] + offsets(few))
    return np.asarray(blas.zherk(1.0, matrix.T))


def _norm(upper: Array) -> float:
    """The Frobenius norm of a Hermitian matrix, from its upper triangle. No eigenvalue is more."""
    return float(np.sqrt(2 * np.linalg.norm(upper) ** 2 - np.linalg.norm(upper.diagonal()) ** 2))


def below(density: Array, level: float) -> bool:
    """Whether every eigenvalue is below the level, which is quicker to learn than the largest."""
    return bool(lapack.zpotrf(level * np.eye(len(density)) - density)[1] == 0)
