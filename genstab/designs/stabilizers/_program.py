"""A linear program for the weights of failing checks, with syndromes added as they are found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from scipy import optimize

from genstab._budget import Budget
from genstab._errors import LimitError
from genstab.algebra._pauli import mask_of, span
from genstab.algebra._table import Array
from genstab.algebra._tensor import hadamard
from genstab.designs.stabilizers._group import Subgroup
from genstab.states._projectors import all_pass, polynomial, whole_product
from genstab.states._state import State
from genstab.witnesses._proof import lowest
from genstab.witnesses._syndromes import layers, narrow_order

Cost: TypeAlias = dict[Subgroup, Fraction]
"""Σ weight·[some element of the subgroup fails]."""

MAX_DENSE_QUBITS = 16
"""Up to here every syndrome is listed. Past it the prover finds the cheapest one."""
_SECONDS = 4.0
_NEW_SYNDROMES = 400
_MAX_STEPS = 200_000
_DENOMINATOR = 720_720


def evenly(groups: Sequence[Subgroup], size: int) -> Cost:
    """The same weight on each, as Mermin's operator has. They must generate the whole group."""
    fewest = round(float(_everywhere(groups, np.ones(len(groups)), size)[1:].min()))
    return dict.fromkeys(groups, Fraction(1, fewest))


def best_cost(state: State, groups: Sequence[Subgroup], known: Cost) -> Cost | None:
    """The cost with the least mean under white noise, or the best found within a fixed effort."""
    size, budget = state.num_qubits, Budget(_SECONDS)
    means = 1 - 0.5 ** np.array(list(map(len, groups)))
    rows = _failing(groups, [1 << index for index in range(size)], size)
    # Ties go to the cost that charges least for one failed generator.
    objective = means + 1e-4 * np.mean(rows, axis=0)
    best, least = None, sum(float(w) * (1 - 0.5 ** len(group)) for group, w in known.items())
    check = _check_work(groups, size)
    while check is not None and not budget.spent:
        budget.charge(calls=300 + check + len(rows) * len(groups) * (0.1 + len(groups) / 2000))
        if (weights := _solve(objective, rows, 2 * size)) is None:
            break
        cost = _rounded(groups, weights)
        floor, syndromes = _cheapest(state, cost)
        if floor > 0 and (mean := float(weights @ means) / float(floor)) < least + 1e-6:
            best, least = {group: weight / floor for group, weight in cost.items()}, mean
        if floor > 1 - 1e-4:
            break
        rows = np.vstack([rows, _failing(groups, syndromes, size)])
    return best


def near_best_cost(size: int, singles: Sequence[Subgroup]) -> Cost | None:
    """As `best_cost`, for very many elements on few qubits, where the simplex method is slow.

    Syndromes that cost less than 1 get an ever steeper penalty. Dividing by the cheapest mends
    what is left.
    """
    masks = np.array([mask for (mask,) in singles])

    def loss(weights: Array, steepness: float) -> tuple[float, Array]:
        signs = hadamard(np.bincount(masks, weights, 1 << size)[None])[0]
        short = np.maximum(1 - (weights.sum() - signs) / 2, 0)
        short[0] = 0
        slope = 1 - steepness * (short.sum() - hadamard(short[None])[0][masks])
        return float(weights.sum() + steepness * short @ short), slope

    weights = np.full(len(masks), 2 / len(masks))
    for steepness in 4.0 ** np.arange(-2, 4):
        options = {"maxfun": min(400, (1 << 22) >> size)}
        weights = optimize.minimize(
            loss, weights, (steepness,), "L-BFGS-B", True, options=options
        ).x
    whole = np.rint(weights * _DENOMINATOR)
    floor = round(float(_everywhere(singles, whole, size)[1:].min()))
    pairs = zip(singles, whole.tolist(), strict=True)
    return {group: Fraction(int(w), floor) for group, w in pairs if w} if floor > 0 else None


def _check_work(groups: Sequence[Subgroup], size: int) -> float | None:
    """What finding the cheapest syndrome takes, in small calls; None if that is too much."""
    if size <= MAX_DENSE_QUBITS:
        return 2.0**size / 20
    keys = list(map(all_pass, groups))
    try:
        edges = sum(map(len, layers(keys, narrow_order(keys), _MAX_STEPS)))
    except LimitError:
        return None
    return 2 * edges + 10 * sum(map(len, groups))


def _solve(objective: Array, rows: Array, limit: float) -> Array | None:
    # The last variable bounds all weights. A slight price on it spreads them over the settings.
    count, eye = len(objective), np.eye(len(objective))
    upper = np.block(
        [[-rows, np.zeros((len(rows), 1))], [np.vstack([eye, -eye]), -np.ones((2 * count, 1))]]
    )
    limits = np.repeat([-1.0, 0.0], [len(rows), 2 * count])
    result = optimize.linprog(np.append(objective, 1e-3), upper, limits, bounds=(-limit, limit))
    return np.asarray(result.x[:-1]) if result.success else None


def _failing(groups: Sequence[Subgroup], syndromes: Sequence[int], size: int) -> Array:
    """[syndrome, group]: 1 where some element fails."""
    kind = np.int64 if size < 63 else object
    shared = np.array(syndromes, kind)[:, None] & np.array([m for g in groups for m in g], kind)
    starts = np.cumsum([0, *map(len, groups[:-1])])
    return np.maximum.reduceat((np.bitwise_count(shared) & 1).astype(float), starts, axis=1)


def _rounded(groups: Sequence[Subgroup], weights: Array) -> Cost:
    """Simple fractions where the solver has found them, and else one common denominator."""
    exact = [Fraction(weight).limit_denominator(4096) for weight in weights.tolist()]
    if math.lcm(*(weight.denominator for weight in exact)) > _DENOMINATOR:
        exact = [Fraction(round(w * _DENOMINATOR), _DENOMINATOR) for w in weights.tolist()]
    return {group: weight for group, weight in zip(groups, exact, strict=True) if weight}


def _cheapest(state: State, cost: Cost) -> tuple[Fraction, list[int]]:
    """The least cost of a syndrome other than the target's, and some that cost less than 1."""
    size = state.num_qubits
    if size <= MAX_DENSE_QUBITS:
        scale = math.lcm(*(weight.denominator for weight in cost.values()))
        values = _everywhere(list(cost), np.array([float(w * scale) for w in cost.values()]), size)
        order = 1 + np.argsort(values[1:], kind="stable")[:_NEW_SYNDROMES]
        return Fraction(round(values[order[0]]), scale), order[values[order] < scale].tolist()
    terms = [((), sum(cost.values())), *((all_pass(group), -w) for group, w in cost.items())]
    floor, failed = lowest(polynomial(state, terms) + whole_product(state))
    return floor, [mask_of(failed)]


def _everywhere(groups: Sequence[Subgroup], weights: Array, size: int) -> Array:
    """The cost of every syndrome."""
    spectrum = np.zeros(1 << size)
    for group, weight in zip(groups, weights, strict=True):
        spectrum[span(group)] += weight / (1 << len(group))
    return np.asarray(weights.sum() - hadamard(spectrum[None])[0])
