"""The least that a polynomial costs, given the syndrome of a segment alone."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array
from genstab.states._form import form_of
from genstab.states._projectors import Expression, products_of
from genstab.witnesses._syndromes import layers, narrow_order


def least_costs(
    cost: Expression, segments: Iterable[tuple[int, ...]]
) -> dict[tuple[int, ...], Array]:
    """For each set of generators, a table h with cost ≥ h[the mask of those of them that fail].

    Syndromes are paths through the prover's layered graph. One sweep from each end finds the
    cheapest way to and from every node, which leaves each segment just its own layers to walk.
    """
    monomials, weights = list(products_of(cost)), list(products_of(cost).values())
    if (total := sum(map(abs, weights))) > 1e100:
        raise LimitError("the polynomial's coefficients are past 1e100; scale it down")
    # Monomials are 0 or 1, so rounding down keeps the bound. Floats then add up exactly.
    unit = Fraction(2) ** (max(math.frexp(total)[1], -300) - 51)
    rounded = [float(weight // unit * unit) for weight in weights]
    order = narrow_order(monomials, form_of(cost.state).reach.order)
    place = {generator: index for index, generator in enumerate(order)}

    targets, prices = [], []
    for steps in layers(monomials, order):
        targets.append(np.zeros((len(steps) // 2, 2), dtype=int))
        prices.append(np.zeros((len(steps) // 2, 2)))
        for source, target, fails, completed in steps:
            targets[-1][source, int(fails)] = target
            prices[-1][source, int(fails)] = sum(rounded[index] for index in completed)

    def advanced(best: Array, layer: int, outcomes: tuple[int, ...]) -> Array:
        """[node, syndrome] one layer on, by the cheapest of these outcomes."""
        reached = np.full((targets[layer].max() + 1, best.shape[1]), np.inf)
        for fails in outcomes:
            np.minimum.at(reached, targets[layer][:, fails], best + prices[layer][:, [fails]])
        return reached

    before = [
        np.full((1, 1), sum((w for key, w in zip(monomials, rounded, strict=True) if not key), 0.0))
    ]
    after = [np.zeros(1)]
    for layer in range(len(order)):
        before.append(advanced(before[-1], layer, (0, 1)))
        after.append((prices[~layer] + after[-1][targets[~layer]]).min(axis=1))
    after.reverse()

    def table(generators: tuple[int, ...]) -> Array:
        inside = {place[g]: bit for bit, g in enumerate(generators) if g in place}
        first, stop = min(inside, default=0), max(inside, default=-1) + 1
        best = before[first]
        for layer in range(first, stop):
            outcomes = [(0,), (1,)] if layer in inside else [(0, 1)]
            best = np.hstack([advanced(best, layer, outcome) for outcome in outcomes])
        masks = np.arange(1 << len(generators))
        columns = np.zeros_like(masks)
        for rank, layer in enumerate(sorted(inside)):
            columns |= (masks >> inside[layer] & 1) << rank
        return np.asarray((best + after[stop][:, None]).min(axis=0)[columns])

    return {generators: table(generators) for generators in set(segments)}
