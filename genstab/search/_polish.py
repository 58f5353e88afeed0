"""The best bound that given products of projectors allow, by linear programming.

B must be 1 on the clean syndrome and at most 0 on every other, and tr B is to be as large as it
can be. There are 2ⁿ conditions, but they are the paths of the syndrome graph, and bounding all
paths takes only one potential for each node and one inequality for each edge.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import scipy.optimize
import scipy.sparse

from genstab._errors import LimitError
from genstab.states._form import form_of
from genstab.states._projectors import (
    Expression,
    Monomial,
    Target,
    polynomial,
    products_of,
    whole_product,
)
from genstab.witnesses._proof import FalseClaimError, Proof, lowest, prove
from genstab.witnesses._syndromes import layers, narrow_order

MAX_ENTRIES = 60_000
"""The largest linear program, in nonzero entries."""
_LARGEST_DENOMINATOR = 10_000
"""The solver's weights are taken for fractions if they are such to nine digits."""


def _solve(whole: Monomial, pool: Sequence[Monomial], order: Sequence[int]) -> list[float] | None:
    """Weights c with B = 1 − Σ c·(1 − monomial), or None if the program is too large."""
    # The columns: the weights, then the potentials of the nodes, layer by layer.
    rows: list[int] = []
    columns: list[int] = []
    values: list[int] = []
    limits: list[int] = []
    first, following = len(pool), len(pool) + 1
    for steps in layers([*pool, whole], order, 40 * MAX_ENTRIES):
        for source, target, _, completed in steps:
            gained = [index for index in completed if index < len(pool)]
            # potential(source) + the edge's share of B − |ψ⟩⟨ψ| ≤ potential(target)
            columns += [first + source, following + target, *gained]
            values += [1, -1, *[1] * len(gained)]
            rows += [len(limits)] * (2 + len(gained))
            limits.append(len(completed) - len(gained))
        if len(values) > MAX_ENTRIES:
            return None
        first, following = following, following + 1 + max(step.target for step in steps)
    costs = np.zeros(following)
    costs[: len(pool)] = [1 - 0.5 ** len(key) for key in pool]
    # The paths start at the constant 1 − Σc, and end at 0.
    start = np.zeros((1, following))
    start[0, : len(pool) + 1] = 1
    result = scipy.optimize.linprog(
        costs,
        A_ub=scipy.sparse.csr_array((values, (rows, columns)), shape=(len(limits), following)),
        b_ub=limits,
        A_eq=start,
        b_eq=[1],
        bounds=[(None, None)] * (following - 1) + [(0, 0)],
        method="highs-ipm",
    )
    return result.x[: len(pool)].tolist() if result.status == 0 else None


def polish(state: Target, pool: Sequence[Monomial]) -> Proof | None:
    """The tightest |ψ⟩⟨ψ| ≥ B with B made of the pool, proved in exact arithmetic."""
    [clean] = products_of(whole_product(state))
    order = narrow_order([*pool, clean], form_of(state).reach.order)
    try:
        if (weights := _solve(clean, pool, order)) is None:
            return None
    except LimitError:
        return None
    exact = [Fraction(weight).limit_denominator(_LARGEST_DENOMINATOR) for weight in weights]
    if max(abs(a - b) for a, b in zip(exact, weights, strict=True)) > 1e-9:
        exact = [Fraction(round(weight * 2**30), 2**30) for weight in weights]
    loss = sum(exact) - polynomial(state, zip(pool, exact, strict=True))
    try:
        return prove(whole_product(state) >= 1 - loss)
    except FalseClaimError:
        return proved_from_loss(loss)


def proved_from_loss(loss: Expression) -> Proof | None:
    """|ψ⟩⟨ψ| ≥ 1 − loss/m, for a loss that is 0 on ψ and whose least value elsewhere is m.

    A float solver leaves m a hair from 1. Dividing by its exact value mends that.
    """
    whole = whole_product(loss.state)
    least, _ = lowest(loss + 2 * whole)
    return prove(whole >= 1 - loss / least) if least > 0 else None
