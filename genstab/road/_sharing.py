"""Several tests that share one error probability, and the one report that they make.

Each test gets a share that is fixed before any outcome is seen, and is judged at that share of the
error probability. By the union bound, all that they claim then holds together. Outcomes may decide
which of the tests are worth computing, since leaving one out only withdraws claims.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

import attrs

from genstab.verdict.analysis._findings import Link
from genstab.verdict.analysis._report import Report

_T = TypeVar("_T")


def stricter(confidence: float, share: float) -> float:
    """The confidence at which a test with this share is judged."""
    return confidence if share == 1 else 1 - share * (1 - confidence)


def restated(report: Report, confidence: float) -> Report:
    """A report that was judged at a stricter confidence, as one of all that share this one."""
    share = (1 - report.confidence) / (1 - confidence)
    return attrs.evolve(
        report,
        confidence=confidence,
        p_value=None if report.p_value is None else min(1.0, report.p_value / share),
        corrected=report.corrected and restated(report.corrected, confidence),
    )


def shows(report: Report, claim: str) -> bool:
    """Whether the raw or the corrected part shows the claim."""
    parts = filter(None, [report, report.corrected])
    return any(part.certified if claim == "gme" else part.fully_inseparable for part in parts)


def in_each_part(report: Report, change: Callable[[Report], Report]) -> Report:
    return attrs.evolve(change(report), corrected=report.corrected and change(report.corrected))


def assuming(report: Report, sentence: str) -> Report:
    return in_each_part(
        report, lambda part: attrs.evolve(part, assumptions=(*part.assumptions, sentence))
    )


def strength(report: Report) -> tuple[bool, ...]:
    """Orders reports by their strongest claims."""
    return (
        shows(report, "gme"),
        report.certified,
        shows(report, "inseparable"),
        report.fully_inseparable,
    )


def merged(deciding: Report, other: Report) -> Report:
    """The deciding test's verdict, with the other's weaker claims, and fidelity if need be."""
    corrected = deciding.corrected or other.corrected
    if deciding.corrected and other.corrected:
        corrected = merged(deciding.corrected, other.corrected)
    if other.certified and not deciding.certified:
        deciding, other = other, deciding
    p_values = [part.p_value for part in (deciding, other) if part.p_value is not None]
    report = attrs.evolve(
        deciding,
        corrected=corrected,
        witness_assumed=deciding.witness_assumed or other.witness_assumed,
        p_value=min(p_values, default=None),
        fully_inseparable=deciding.fully_inseparable or other.fully_inseparable,
        block=max(deciding.block, other.block, key=len),
        path_depth=max(deciding.path_depth, other.path_depth),
        links=_best_links([*deciding.links, *other.links]),
        negativities=_best_negativities([*deciding.negativities, *other.negativities]),
        negativity_bound=max(deciding.negativity_bound or 0, other.negativity_bound or 0) or None,
        readout_tolerance=_least_of_each([*deciding.readout_tolerance, *other.readout_tolerance]),
        unused_settings=0,
        unused_shots=0,
        assumptions=_distinct(deciding.assumptions, other.assumptions),
        warnings=_distinct(deciding.warnings, other.warnings),
        references=_distinct(deciding.references, other.references),
    )
    report = attrs.evolve(report, preparation_tolerance=_tolerance(report, deciding, other))
    if deciding.fidelity_bound is not None or other.fidelity_bound is None:
        return report
    return attrs.evolve(
        report,
        fidelity_witness=other.fidelity_witness or other.witness,
        witness_standard_error=deciding.standard_error,
        weak_links=() if report.fully_inseparable else other.weak_links,
        **{name: getattr(other, name) for name in _OF_THE_FIDELITY},
    )


def _tolerance(report: Report, *tests: Report) -> float | None:
    """That of the strongest claim. Links and depth may come from either test."""
    found = [
        test.preparation_tolerance
        for test in tests
        if test.preparation_tolerance is not None
        and (test.certified, test.fully_inseparable) == (report.certified, report.fully_inseparable)
    ]
    return (max if report.fully_inseparable else min)(found, default=None)


_OF_THE_FIDELITY = (
    *("alpha", "alpha_exact", "alpha_assumed", "cut", "fidelity_bound", "fidelity_exact"),
    *("standard_error", "lower_confidence_bound", "upper_confidence_bound"),
    *("stabilizer_values", "qubit_quality"),
)


def _distinct(*lists: Iterable[_T]) -> tuple[_T, ...]:
    return tuple(dict.fromkeys(item for items in lists for item in items))


def _best_links(links: list[Link]) -> tuple[Link, ...]:
    tested = sorted(
        (link for link in links if link.margin is not None), key=lambda x: x.margin or 0
    )
    best = {link.qubits: link for link in [*links, *tested]}
    return tuple(best[pair] for pair in sorted(best))


def _best_negativities(found: list[tuple[int, int, float]]) -> tuple[tuple[int, int, float], ...]:
    best = {(a, b): value for a, b, value in sorted(found)}
    return tuple((a, b, value) for (a, b), value in best.items())


def _least_of_each(tolerances: list[tuple[str, float]]) -> tuple[tuple[str, float], ...]:
    return tuple(dict(sorted(tolerances, reverse=True)).items())
