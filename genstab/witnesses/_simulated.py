"""The mean of an expression under local noise, from simulated syndromes.

Each qubit suffers X, Y or Z at random, each error draws the generators that it fails, and the
failures add modulo 2. For a stabilizer state that is exact but for sampling. For any other it is
exact for one error, and for errors whose light cones are apart. No verdict rests on it.
"""

from __future__ import annotations

import functools
from collections import defaultdict

import numpy as np

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab.algebra._pauli import Pauli, bits
from genstab.algebra._table import Array
from genstab.states._form import Form, form_of
from genstab.states._projectors import Expression, products_of

_DRAWS = 1 << 16
"""Simulated shots in a forecast. They give a mean to about 0.2 % of the cost's range."""
_MOST_BITS = 1 << 25
"""The most draws times qubits."""
_WORK = 2.0
"""Seconds of estimated work, after which errors are taken to scramble their light cones."""


def simulated_mean(expression: Expression, contrast: float) -> float:
    """The mean when each qubit's Bloch vector shrinks by `contrast`. It is seeded."""
    draws, failing = _failures(form_of(expression.state), min(1.0, 0.75 * (1 - contrast)))
    every, total = (1 << draws) - 1, 0.0
    for key, weight in products_of(expression).items():
        failed = 0
        for check in key:
            parts = (failing[generator] for generator in bits(check >> 1))
            failed |= functools.reduce(int.__xor__, parts, every * (check & 1))
        total += float(weight) * (1 - failed.bit_count() / draws)
    return total


@functools.lru_cache(maxsize=2)
def _failures(form: Form, chance: float) -> tuple[int, list[int]]:
    """A number of draws, and for each generator the draws in which it fails, as a mask."""
    rng, budget = np.random.default_rng(0), Budget(_WORK)
    draws = min(_DRAWS, _MOST_BITS // form.num_qubits // 8 * 8)
    failing = np.zeros((form.num_qubits, draws), dtype=bool)
    acting_on = defaultdict(list)
    for generator, support in enumerate(form.supports):
        for qubit in support:
            acting_on[qubit].append(generator)
    for qubit, generators in acting_on.items():
        hit = np.flatnonzero(rng.random(draws) < chance)
        try:
            outcomes, chances = _outcomes(form, qubit, generators, budget)
            fails = outcomes[rng.choice(len(chances), len(hit), p=chances / chances.sum())]
        except LimitError:  # The error spreads so far that it may as well scramble its cone.
            fails = rng.random((len(hit), len(generators))) < 0.5
        failing[np.array(generators)[:, None], hit] ^= fails.T
    return draws, [int.from_bytes(row.tobytes(), "big") for row in np.packbits(failing, axis=1)]


def _outcomes(form: Form, qubit: int, generators: list[int], budget: Budget) -> tuple[Array, Array]:
    """Which of these generators an error on the qubit can fail together, and how often."""
    errors = (Pauli.of([(qubit, letter)]) for letter in (1, 2, 3))
    found = [item for error in errors for item in form.pullback.syndromes(error, budget).items()]
    outcomes = [[failed >> generator & 1 for generator in generators] for failed, _ in found]
    return np.array(outcomes, dtype=bool), np.array([chance for _, chance in found])
