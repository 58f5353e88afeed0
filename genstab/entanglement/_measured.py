"""Branch and bound over the cuts of a state vector, by measuring the undecided qubits.

Put some qubits on side A and some on side B, and read the others in a product basis. No cut that
completes this choice weighs more than Σ_z σ_max(⟨z|ψ⟩; A|B)², summed over the outcomes z. Any basis
and any order of the qubits give a true bound, so the guesses below only save work.

Sets of qubits are bit masks, and bit q is axis q of the vector.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from genstab._budget import Budget
from genstab._progress import progress
from genstab.algebra._dense import decompose
from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._table import Array
from genstab.algebra._tensor import all_outcomes, basis_changes, on_each_qubit
from genstab.entanglement._search import TIE, Outcome

_SMALL_GAP = 1e-3
"""Bounds this close are not worth more than a quarter of the default work."""

_MAX_DIAGONALISED = 16
"""Conditional states with more rows than this are only bounded, which is far quicker."""

_BLOCK = 3
"""Qubits in a block. One pass over the vector gives all correlations within two blocks."""


def best_cut(vector: Array, budget: Budget, known: Outcome | None = None) -> Outcome:
    """The heaviest cut of a unit vector, or bounds on it if the budget runs out.

    The result is at least as tight as `known`, whose undecided cuts are the only ones followed.
    """
    if budget.spent or (known and known.settled):
        return known or Outcome(0.5, 1, 1.0)
    return _MeasuredSearch(vector, budget, known).run()


def below(density: Array, level: float) -> bool:
    """Whether every eigenvalue is below the level, which is quicker to learn than the largest.

    Only the upper triangle is read.
    """
    return bool(lapack.zpotrf(level * np.eye(len(density)) - density)[1] == 0)


class _MeasuredSearch:
    """Best first. A node is a set of qubits on each side, with a bound on all its cuts."""

    def __init__(self, vector: Array, budget: Budget, known: Outcome | None) -> None:
        self._size = size = vector.size.bit_length() - 1
        self._budget = budget
        self._lower, self._cut = (known.lower, known.cut) if known else (0.0, 1)
        nodes = [(node.a, node.b, node.bound) for node in known.undecided] if known else [(0, 0, 1)]
        self._known = [np.array(column) for column in zip(*nodes, strict=True)]
        self._queue: list[tuple[float, int, float, int, int]] = []
        self._tickets = itertools.count(0, -1)  # of tied nodes, the newest goes first

        spins, correlations = _correlations(vector, budget)
        for qubit in [*range(1, size), 0]:
            self._found((1 + float(np.linalg.norm(spins[qubit]))) / 2, 1 << qubit)
        # Of equally correlated qubits, the nearer in order counts as the more so.
        distance = np.abs(np.subtract.outer(range(size), range(size)))
        self._affinity = _steadied((correlations**2).sum(axis=(2, 3))) + 1 / (2 + distance)
        self._vector = min(_in_principal_bases(vector, correlations, budget), key=self._probe)

    def run(self) -> Outcome:
        # Qubit 0 is on one side, and some qubit is the first on the other.
        for qubit in range(1, self._size):
            self._push((1 << qubit) - 1, 1 << qubit, 1.0)
        for _ in progress(itertools.count(), "Bounding α"):
            if not self._queue or self._is_done(self._queue[0][2] - self._lower):
                break
            self._expand(*heapq.heappop(self._queue)[2:])
        upper = max((bound for _, _, bound, _, _ in self._queue), default=self._lower)
        return Outcome(self._lower, self._cut, max(upper, self._lower))

    def _is_done(self, gap: float) -> bool:
        budget = self._budget
        has_tried = not budget.by_clock and budget.used > budget.seconds / 4
        return gap <= TIE / 2 or budget.spent or (has_tried and gap <= _SMALL_GAP)

    def _expand(self, bound: float, a: int, b: int) -> None:
        """Follow the free qubits to the larger side one by one, and queue each other choice.

        That takes one pass over the vector, since a qubit joins the larger side by a partial trace.
        """
        if bound <= self._lower + TIE:
            return
        few, many = sorted((a, b), key=int.bit_count)
        free = self._by_affinity(few, few | many)
        states = _conditional_states(self._vector, few, free, self._budget)
        for qubit in free:
            if (bound := min(bound, self._bound(states))) <= self._lower + TIE:
                return
            self._push(few | 1 << qubit, many, bound)
            many |= 1 << qubit
            states = states[: len(states) // 2] + states[len(states) // 2 :]
        self._budget.charge(calls=3, flops=states.size * len(states[0]))
        if not below(states[0], self._lower + TIE):
            self._found(float(np.linalg.eigvalsh(states[0])[-1]), few)

    def _push(self, a: int, b: int, bound: float) -> None:
        known_a, known_b, known_bound = self._known
        shares_cuts = (known_a & b | known_b & a == 0) | (known_a & a | known_b & b == 0)
        bound = min(bound, float(known_bound.max(where=shares_cuts, initial=0)))
        self._budget.charge(calls=1, flops=10 * len(known_a))
        if bound > self._lower + TIE:
            heapq.heappush(self._queue, (-round(bound, 11), next(self._tickets), bound, a, b))

    def _found(self, weight: float, cut: int) -> None:
        if weight > self._lower + TIE:
            self._lower, self._cut = weight, cut

    def _bound(self, states: Array) -> float:
        """At least the sum of the states' largest eigenvalues.

        An eigenvalue lies within √(rows − 1) standard deviations of their mean (Wolkowicz and
        Styan, Linear Algebra Appl. 29, 471). That is exact for two rows, and for a pure state.
        """
        count, rows, _ = states.shape
        traces = np.einsum("zii->z", states).real
        # The mean is taken off before squaring, or the root would magnify the rounding.
        centred = states.reshape(count, -1).copy()
        centred[:, :: rows + 1] -= traces[:, None] / rows
        spreads = np.einsum("zk,zk->z", centred.view(float), centred.view(float))
        bound = float(np.sum(traces / rows + np.sqrt(spreads * (1 - 1 / rows))))
        self._budget.charge(calls=3, flops=10 * states.size)
        if rows == 2 or rows > _MAX_DIAGONALISED or bound <= self._lower + TIE:
            return bound
        # A state's largest eigenvalue is at least tr ρ² / tr ρ.
        least = float(np.sum(traces / rows + spreads / np.maximum(traces, 1e-300)))
        work = 300 * states.size
        if least > self._lower + TIE and work > 10 * self._vector.size:
            return bound
        self._budget.charge(calls=1, flops=work)
        return float(np.linalg.eigvalsh(states)[:, -1].sum())

    def _by_affinity(self, side: int, placed: int) -> list[int]:
        """The qubits that are not placed, those most correlated with `side` first."""
        pull = self._affinity[list(bits(side))].max(axis=0).tolist()
        return sorted(bits((1 << self._size) - 1 & ~placed), key=lambda qubit: -pull[qubit])

    def _probe(self, vector: Array) -> float:
        """The sum of a few typical bounds, by which to compare bases."""
        total = 0.0
        for qubit in sorted({self._size * quarter // 4 for quarter in (1, 2, 3)}):
            free = self._by_affinity(1 << qubit, 1 << qubit)[3:]
            total += self._bound(_conditional_states(vector, 1 << qubit, free, self._budget))
        return float(_steadied(np.array(total)))


def _conditional_states(vector: Array, side: int, read: Sequence[int], budget: Budget) -> Array:
    """[outcome of `read`, row, column]: the reduced states of `side`, times their chances."""
    size = vector.size.bit_length() - 1
    traced = bits((1 << size) - 1 & ~side & ~mask_of(read))
    order = [*read, *bits(side), *traced]
    # Gathering by two short tables of offsets is quicker than transposing twenty axes.
    high, low = (_offsets(part, size) for part in (order[: size // 2], order[size // 2 :]))
    blocks = vector.take(high[:, None] + low).reshape(1 << len(read), 1 << side.bit_count(), -1)
    budget.charge(calls=8 + len(blocks) / 40, flops=vector.size * (20 + blocks.shape[1] / 3))
    if len(blocks) > 1:
        return np.asarray(blocks @ blocks.conj().mT)
    lower = blas.zherk(1.0, blocks[0].T, trans=2).T
    whole = lower + lower.conj().T
    np.fill_diagonal(whole, lower.diagonal())
    return np.ascontiguousarray(whole)[None]


def _offsets(qubits: Sequence[int], size: int) -> Array:
    """The place in the vector of each string of bits on these qubits, with the others 0."""
    return np.asarray(all_outcomes(len(qubits)) @ (1 << size - 1 - np.array(qubits)))


def _correlations(vector: Array, budget: Budget) -> tuple[Array, Array]:
    """The Bloch vectors [qubit, 3], and the means [qubit, other qubit, 3, 3] of pairs of Paulis."""
    size = vector.size.bit_length() - 1
    width = min(_BLOCK, size // 2)
    blocks = [range(first, min(first + width, size)) for first in range(0, size, width)]
    spins, correlations = np.zeros((size, 3)), np.zeros((size, size, 3, 3))
    for first, second in itertools.combinations(blocks, 2):
        qubits = [*first, *second]
        density = _conditional_states(vector, mask_of(qubits), [], budget)
        means = len(density[0]) * decompose(density, len(qubits))[0].real
        # Where X, Y and Z on each qubit stand among the Pauli strings.
        places = np.outer(4 ** np.arange(len(qubits))[::-1], [1, 2, 3])
        spins[qubits] = means[places]
        pairs = places[:, None, :, None] ^ places[None, :, None, :]
        correlations[np.ix_(qubits, qubits)] = means[pairs]
    correlations[range(size), range(size)] = 0
    return spins, correlations


def _in_principal_bases(vector: Array, correlations: Array, budget: Budget) -> list[Array]:
    """The vector in three product bases: along each principal axis of each qubit's correlations.

    Reading a GHZ state along its own axis leaves no entanglement, and across it leaves all.
    """
    moments, axes = np.linalg.eigh(np.einsum("pqab,pqcb->pac", correlations, correlations))
    # Among axes of equal moments rounding would choose, so the laboratory's axes decide instead.
    ranks = np.cumsum(np.diff(moments, prepend=0) > 1e-6, axis=1)
    tied = ranks[:, :, None] == ranks[:, None]
    preference = axes.mT @ np.diag([0.3, 0.2, 0.1]) @ axes
    axes = axes @ np.linalg.eigh(tied * preference + ranks[:, None] * np.eye(3))[1]
    budget.charge(calls=20, flops=200 * vector.size)
    return list(on_each_qubit(vector[None], basis_changes(axes.transpose(2, 0, 1))))


def _steadied(values: Array) -> Array:
    """In whole millionths, so that rounding steers no choice and every machine takes one path.

    The odd offset keeps round values away from the edges.
    """
    return np.asarray(np.floor(values * 1e6 + 0.381966))
