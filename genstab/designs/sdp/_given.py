"""A witness that a user brings: it is proved, refuted, or taken on their word."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from genstab._advice import PastLimit, Refusal, Remedy
from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab._progress import progress
from genstab.algebra._table import Array, spell
from genstab.designs._operators import observable_of
from genstab.designs.sdp._certificate import (
    MAX_PROVED_QUBITS,
    OperatorCertificate,
    mixture_floor,
    suffices,
)
from genstab.designs.sdp._counterexample import refute
from genstab.designs.sdp._program import Family, WitnessProgram, roots_of
from genstab.designs.sdp._witness import OperatorWitness
from genstab.entanglement._alpha import check_state
from genstab.numerics.covering._grouping import group
from genstab.states._state import State
from genstab.verdict.criteria._dense import matrix_of, pauli_weights
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.criteria._transpose import cuts_of, partial_transpose, separable_floor

_WORK = 60
"""Seconds of estimated work for the proof."""
_ACCURACY = 1e-8
"""The solver's tolerance, and the shortfall beside the operator's size that needs no solver."""
_SMALLEST = 1e-6
"""The cost is 1 + W, in which smaller terms than this would drown in the margins."""
_MAX_PAIRS = 5 * 10**9
"""The most terms times settings. Packing the terms compares that many pairs, in some seconds."""
_ASSUME = Remedy("if you trust it, assume it", "assume_witness", True)


def witness(
    state: State, operator: object, *, assume: bool = False, time_limit: float | None = None
) -> OperatorWitness:
    """Your own W, whose negative mean is to show genuine multipartite entanglement.

    Args:
        state: The target. It steers the plan and the forecast, and plays no part in the proof.
        operator: A dict such as {"III": 2, "XXX": -1}, a `PauliSum` of genstab or Cirq, or an
            `openfermion.QubitOperator`.
        assume: Use W even if it cannot be proved, as past 6 qubits. Reports then say so.
        time_limit: Seconds after which the search for a proof ends.

    Returns:
        The witness, with settings that measure its terms.

    Raises:
        FalseWitnessError: If a biseparable state is found that breaks it, even with `assume`.
        Refusal: If it is neither proved nor assumed, or takes too many settings.
    """
    check_state(state)
    size, budget = state.num_qubits, Budget.of(time_limit, _WORK)
    if size == 1:
        raise GenstabError("one qubit cannot be entangled; give a state of two or more")
    given = observable_of(operator, size, state.labels)
    if not len(given.table):
        raise GenstabError("the witness is a constant, so nothing is to measure; add its terms")
    if np.abs(given.table.coefficients).max() < _SMALLEST:
        raise GenstabError(f"the witness has no term above {_SMALLEST:g}; scale it up")
    refute(given, state)
    cost, roots = given.affine(1, 1), None
    refusal: Refusal = PastLimit(
        f"only a witness on up to {MAX_PROVED_QUBITS} qubits can be proved, and this is on {size}",
        _ASSUME,
    )
    if size <= MAX_PROVED_QUBITS:
        roots = _roots(cost, budget)
        if not suffices(cost, floor := mixture_floor(cost, roots)):
            roots, when = None, " in time" if budget.spent else ""
            shift = f"add {1.001 * (1 - floor):.4g} to the identity's coefficient to have it proved"
            cause = f"the witness could not be broken or proved{when}"
            refusal = Refusal(cause, Remedy(shift), _ASSUME)
    if roots is None and not assume:
        raise refusal
    left = None if time_limit is None else max(time_limit - budget.used, 0)
    most = _MAX_PAIRS // len(cost.table)
    if (letters := group(cost.table, time_limit=left, give_up_above=most)) is None:
        raise PastLimit(
            f"the witness's {len(cost.table):,} terms take over {most:,} settings",
            Remedy("drop its smallest terms, and add their sizes to the identity's coefficient"),
        )
    settings = tuple(spell(letters))
    return OperatorWitness(state, "your own operator", settings, OperatorCertificate(cost, roots))


def _roots(cost: Observable, budget: Budget) -> Array:
    """For each cut, the root of the Q that leaves the highest floor."""
    matrix, weights, cuts = matrix_of(cost), pauli_weights(cost), cuts_of(cost.table.num_qubits)
    identity, scale = np.eye(1, len(weights))[0], np.linalg.norm(weights[1:])
    # The program asks how little of the identity makes the other terms a witness for one cut.
    terms = sparse.csc_array(np.stack([identity, weights * (1 - identity) / scale], axis=1))
    family = Family(terms, np.full(2, -1), sparse.csc_array((2, 2)), not matrix.imag.any())
    roots = []
    for done, side in enumerate(progress(cuts, "proving the witness")):
        # Most witnesses from papers are positive once transposed, and need no solver.
        root = roots_of(partial_transpose(matrix - np.eye(len(matrix)), side))
        if (floor := separable_floor(matrix, root, side)) < 1 - _ACCURACY * scale:
            program = WitnessProgram(family, np.array([0.0, 1.0]), [side])
            share = min(1, 2 / (len(cuts) - done))
            if found := program.solve(np.array([1.0, 0.0]), np.zeros(0), _ACCURACY, budget, share):
                better = roots_of(scale * found.positives[0])
                root = better if separable_floor(matrix, better, side) > floor else root
        roots.append(root)
    return np.array(roots, dtype=complex)
