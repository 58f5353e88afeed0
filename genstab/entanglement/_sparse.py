"""States with few amplitudes, whose cuts fall into a few kinds: W, Dicke and uneven GHZ states."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._tensor import Step
from genstab.entanglement._network import NEGLIGIBLE
from genstab.entanglement._search import Outcome

_MAX_AMPLITUDES = 12_000
_MAX_WORK = 60_000_000  # amplitudes times gates
_DUST = 10 * NEGLIGIBLE

Amplitudes = dict[int, complex]
"""By basis string, in which bit q is qubit q."""


def few_amplitudes(size: int, steps: Sequence[Step]) -> tuple[Outcome, float] | None:
    """The best cut and a bound on what simplifying moved the vector, if this is such a state."""
    simulated = _simulate(steps)
    if simulated is None:
        return None
    amplitudes, error = simulated
    sample = list(amplitudes)[:5]
    votes = Counter(q for string in sample for q in bits(string))
    commonest = mask_of(q for q in votes if 2 * votes[q] > len(sample))
    for origin in (commonest, 0, sample[0]):
        flipped = {string ^ origin: value for string, value in amplitudes.items()}
        if all(string.bit_count() <= 1 for string in flipped):
            return _one_excitation(size, flipped), error
        if symmetric := _symmetric(size, flipped):
            return symmetric[0], error + symmetric[1]
    return None


def _simulate(steps: Sequence[Step]) -> tuple[Amplitudes, float] | None:
    """The normalised amplitudes, and a bound on their distance from the true ones."""
    # One-qubit gates at the end change no Schmidt weight, and could only spread the amplitudes.
    last = {q: index for index, (qubits, _) in enumerate(steps) if len(qubits) > 1 for q in qubits}
    amplitudes: Amplitudes = {0: 1}
    error, work = 0.0, 0
    for index, (qubits, matrix) in enumerate(steps):
        if index > last.get(qubits[0], -1):
            continue
        work += len(amplitudes)
        span = mask_of(qubits)
        patterns = [0]
        for q in qubits:
            patterns = [pattern | bit << q for pattern in patterns for bit in (0, 1)]
        column = {pattern: k for k, pattern in enumerate(patterns)}
        # A gate that leaves 0…0 alone need not visit the strings that have it.
        idle = not np.abs(matrix[:, 0] - np.eye(len(matrix), 1)[:, 0]).any()
        moving = [string for string in amplitudes if string & span or not idle]
        work += 20 * len(moving)
        if work > _MAX_WORK or len(moving) * len(matrix) > 16 * _MAX_AMPLITUDES:
            return None
        row = {rest: k for k, rest in enumerate({string & ~span: None for string in moving})}
        table = np.zeros((len(row), len(matrix)), dtype=complex)
        for string in moving:
            table[row[string & ~span], column[string & span]] = amplitudes.pop(string)
        table = table @ matrix.T
        alive = np.abs(table) > _DUST
        error += float(np.linalg.norm(table[~alive]))
        rests = list(row)
        places = zip(*(axis.tolist() for axis in np.nonzero(alive)), strict=True)
        amplitudes.update(
            zip((rests[r] | patterns[c] for r, c in places), table[alive].tolist(), strict=True)
        )
        if len(amplitudes) > _MAX_AMPLITUDES:
            return None
    norm = math.sqrt(sum(abs(value) ** 2 for value in amplitudes.values()))
    return {string: value / norm for string, value in amplitudes.items()}, error + abs(1 - norm)


def _one_excitation(size: int, amplitudes: Amplitudes) -> Outcome:
    """A cut has rank 2 and determinant p·p′, the chances that either side is excited."""
    chances = [abs(amplitudes.get(1 << q, 0)) ** 2 for q in range(size)]
    qubit = int(np.argmin(chances))
    own, other = math.sqrt(chances[qubit]), math.sqrt(sum(chances[:qubit] + chances[qubit + 1 :]))
    weight = float(np.linalg.norm([[abs(amplitudes.get(0, 0)), other], [own, 0]], 2) ** 2)
    return Outcome(weight, 1 << qubit, weight)


def _symmetric(size: int, amplitudes: Amplitudes) -> tuple[Outcome, float] | None:
    """If an amplitude depends only on the number of 1s, a cut matters only by its size."""
    shells = defaultdict(list)
    for string, value in amplitudes.items():
        shells[string.bit_count()].append(value)
    if any(len(values) != math.comb(size, ones) for ones, values in shells.items()):
        return None
    means = {ones: np.mean(values) for ones, values in shells.items()}
    error = sum(float(np.linalg.norm(np.array(shells[ones]) - means[ones])) for ones in shells)
    if error > _DUST:
        return None
    weights = []
    for few in range(1, size // 2 + 1):
        entries = {
            (i, ones - i): mean * math.sqrt(math.comb(few, i) * math.comb(size - few, ones - i))
            for ones, mean in means.items()
            for i in range(max(0, ones - size + few), min(few, ones) + 1)
        }
        rows, columns = (
            np.unique(axis, return_inverse=True)[1] for axis in zip(*entries, strict=True)
        )
        matrix = np.zeros((rows.max() + 1, columns.max() + 1), dtype=complex)
        matrix[rows, columns] = list(entries.values())
        weights.append(float(np.linalg.norm(matrix, 2) ** 2))
    weight = max(weights)
    return Outcome(weight, (2 << weights.index(weight)) - 1, weight), error
