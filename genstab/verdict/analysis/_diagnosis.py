"""Likely faults of an experiment or its data. No claim rests on these."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import numpy as np
from scipy import special

from genstab.measurement._counts import Counts, outcomes_of
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._claims import Claims
from genstab.verdict.analysis._cuts import Pair
from genstab.verdict.analysis._drift import drift_warning
from genstab.verdict.analysis._impossible import check_possible, refuse_excess_fidelity
from genstab.verdict.analysis._patches import patches_of
from genstab.verdict.estimation._scorer import Scorer

SIGNIFICANT = 3  # standard errors
_CLEAR_BLAME = 0.1  # how far a link's stabilizers fall below the usual value, on average
_FALSE_ALARMS = 0.01  # the chance that even noise gets some link blamed
_MEDIAN_VARIANCE = math.pi / 2  # beside that of the mean, for normal values
_ROUGH_ROWS = 50_000  # enough to see whether reversed bits are worth scoring in full


def weak_links(
    margins: Mapping[Pair, float],
    supports: Sequence[Sequence[int]],
    values: Sequence[tuple[float, float] | None],
) -> tuple[Pair, ...]:
    """In each connected stretch of links that are not proved, one that the data set apart.

    One bad gate spoils every window that holds it, so margins alone cannot locate it. The
    stabilizers that it spoils all act on both of its qubits. The worst link comes first.
    """
    graph = nx.Graph([pair for pair, margin in margins.items() if margin <= 0])
    seen = [(support, *value) for support, value in zip(supports, values, strict=True) if value]
    means, errors = np.array([row[1:] for row in seen]).reshape(-1, 2).T
    # Even noise shrinks a stabilizer once for each qubit, so small ones set no standard for large.
    sizes = np.array([len(row[0]) for row in seen])
    holders: dict[Pair, list[int]] = defaultdict(list)
    for index, (support, *_) in enumerate(seen):
        for edge in graph.subgraph(support).edges:
            holders[min(edge), max(edge)].append(index)
    threshold = -special.ndtri(_FALSE_ALARMS / max(1, len(margins)))
    blame: dict[Pair, float] = {}
    for pair, own in holders.items():
        if len(others := np.delete(np.arange(len(seen)), own)):
            middle = np.median(means[others]).clip(1e-3, 1)
            usual = middle ** max(1, sizes[own].mean() / np.median(sizes[others]))
            of_median = _MEDIAN_VARIANCE * np.mean(errors[others] ** 2) / len(others)
            # Stabilizers that overlap fail together, so their errors average out only in part.
            spread = math.sqrt(np.mean(errors[own] ** 2) / math.sqrt(len(own)) + of_median)
            if (fall := usual - means[own].mean()) > max(_CLEAR_BLAME, threshold * spread):
                blame[pair] = fall * math.sqrt(len(own))
    stretches = (
        [pair for edge in graph.edges(part) if (pair := (min(edge), max(edge))) in blame]
        for part in nx.connected_components(graph)
    )
    worst = (max(stretch, key=blame.__getitem__) for stretch in stretches if stretch)
    return tuple(sorted(worst, key=lambda pair: -blame[pair]))


def qubit_quality(
    supports: Sequence[Sequence[int]], values: Sequence[tuple[float, float] | None]
) -> tuple[float | None, ...]:
    """Each stabilizer's fall is shared among its qubits, and short stabilizers count most."""
    total, weight = np.zeros((2, len(supports)))
    for support, value in zip(map(list, supports), values, strict=True):
        if value and support:
            total[support] += np.clip(value[0], 0, 1) ** (1 / len(support)) / len(support)
            weight[support] += 1 / len(support)
    return tuple(float(t / w) if w else None for t, w in zip(total, weight, strict=True))


def warnings_on_data(
    case: Case, counts: Counts, claims: Claims, value: float, axis_error: float = 0.0
) -> Iterator[str]:
    """Warnings. `value` is the raw estimate of minus the weakest criterion's cost.

    `axis_error` is the stated one, in radians.

    Raises:
        ImpossibleCounts: If no state gives the counts.
    """
    criterion, patches = claims.weakest.criterion, patches_of(case.schedule, counts, case.shots)
    wrong_order = _bit_order_warning(case, claims, value)
    classes = case.count_classes(np.ones(len(case.schedule), dtype=bool))
    impossible = check_possible(patches, counts, classes, axis_error, wrong_order)
    # Draws come in random order, so their scores need no test.
    scorer = found if isinstance(found := case.scorer(criterion), Scorer) else None
    # Bits that are given to the wrong qubits disagree between settings, as drift does.
    if warning := impossible or wrong_order or drift_warning(patches, counts, scorer):
        yield warning
    if criterion.bounds_fidelity and claims.bound > 0:
        if claims.gme:
            refuse_excess_fidelity(1 + claims.bound)
        yield (
            "the fidelity bound is significantly above 1, which no state can give; check that "
            "the counts are raw and that each belongs to its setting"
        )
    if factor := _common_factor(counts):
        yield (
            f"every count is a multiple of {factor}, as if the same shots were listed {factor} "
            "times, which would void the confidence; check for a block or a seed used again"
        )


def _bit_order_warning(case: Case, claims: Claims, value: float) -> str | None:
    if (better := _reversed_fit(case, claims, value)) is None:
        return None
    criterion = claims.weakest.criterion
    name, now, then = "the witness's mean", -value - criterion.floor, -better - criterion.floor
    if criterion.bounds_fidelity:
        name, now, then = "the fidelity bound", 1 + value, 1 + better
    return (
        f"with each outcome's bits reversed, {name} is {then:.2f} and not {now:.2f}; check "
        "the bit order (--bit-order, or bit_order= in Python; Qiskit's is 'little')"
    )


def _common_factor(counts: Counts) -> int | None:
    """A small factor of all counts, if they are too many and too varied for that to be chance."""
    seen = np.concatenate([outcomes.multiplicity for outcomes in outcomes_of(counts)])
    factor = int(np.gcd.reduce(seen))
    return factor if 2 <= factor <= 5 and len(seen) >= 16 and len(np.unique(seen)) >= 5 else None


def _reversed_fit(case: Case, claims: Claims, value: float) -> float | None:
    """The value from reversed outcomes, if that closes half the gap to the ideal, not by chance."""
    criterion, error = claims.weakest.criterion, claims.weakest.evidence.standard_error
    gap, scorer = -criterion.ideal - value, case.scorer(criterion)
    if gap < 0.1 * (1 if criterion.bounds_fidelity else criterion.floor - criterion.ideal):
        return None
    if not case.schedule.axes.any(axis=2).all():
        return None
    rough = case.shots.thinned(_ROUGH_ROWS)
    if rough is not case.shots and scorer.estimate(rough.mirrored())[0] - value < gap / 4:
        return None
    mirrored = case.shots.mirrored()
    other, spread = scorer.estimate(mirrored)
    # Reversing may just move a local fault to another of many criteria.
    failing = (case.scorer(c).estimate(mirrored)[0] < -c.floor for c in case.criteria)
    if len(case.criteria) > 1 and any(failing):
        return None
    return other if other - value > max(gap / 2, SIGNIFICANT * math.hypot(error, spread)) else None
