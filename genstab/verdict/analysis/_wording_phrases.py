"""The phrases that a report's text, its paragraph for a paper and its figure share."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

from genstab.verdict.analysis._findings import Findings

ORDINARY_ERROR = 0.1
"""Real machines misread a qubit up to about this often."""

_LISTED = 6  # items of a long list that are spelled out
_SMALLEST_P = 1e-99  # smaller p-values are valid, but say no more than this


def headline(report: Findings, corrected: Findings | None = None) -> str:
    """The claims with every condition on them, in one line."""
    return f"{report.state}: " + ". ".join(claims_in_brief(report, corrected))


def claims_in_brief(report: Findings, corrected: Findings | None = None) -> list[str]:
    """The raw claims, and the corrected ones if those are others."""
    if report.readout_corrected:
        return [f"with readout correction, {_with_conditions(report)}"]
    if (
        corrected is None
        or not corrected.readout_corrected
        or _claims(corrected) == _claims(report)
    ):
        return [_with_conditions(report)]
    return [_with_conditions(report), f"With readout correction: {_with_conditions(corrected)}"]


def _claims(report: Findings) -> tuple[str, str]:
    """What is said of the cuts, and of the depth."""
    if report.certified:
        return "genuinely multipartite entangled" + proviso(report), ""
    if report.claim != "gme":
        cuts = "fully inseparable" if report.fully_inseparable else "full inseparability not shown"
    elif report.fully_inseparable:
        cuts = "GME not shown, but fully inseparable"
    else:
        cuts = "GME not shown"
    is_deep = report.entanglement_depth > 2 or (report.block and report.claim == "gme")
    return cuts, f"entanglement depth ≥ {report.entanglement_depth}" if is_deep else ""


def _with_conditions(report: Findings) -> str:
    cuts, depth = _claims(report)
    clauses = [cuts, depth]
    if report.preparation_tolerance is not None and strongest_claim(report) != "links":
        # The tolerance is that of the strongest claim, so no weaker one stands beside it.
        clauses = [cuts] if report.fully_inseparable else clauses
        clauses.append(preparation_clause(report.preparation_tolerance))
    if kept(report):
        clauses.append("after post-selection")
    if any(error < ORDINARY_ERROR for _, error in report.readout_tolerance):
        clauses.append("unless unequal readout errors made it look so")
    return ", ".join(filter(None, clauses))


def strongest_claim(report: Findings) -> str:
    """Its key in `CLAIM_NAMES`."""
    if report.certified:
        return "gme"
    if report.fully_inseparable:
        return "inseparable"
    return "depth" if report.entanglement_depth > 2 else "links"


def proviso(report: Findings) -> str:
    """What a GME verdict takes on the user's word."""
    if report.alpha_assumed:
        return ", if the assumed α holds"
    return ", if the assumed witness is valid" if report.witness_assumed else ""


def preparation_clause(tolerance: float) -> str:
    if tolerance <= 0:
        return "if preparation errors are absent"
    return f"if preparation errors are at most {percent(_cut_to_two_digits(tolerance))}"


def _cut_to_two_digits(value: float) -> float:
    return rounded_down(value, 1 - math.floor(math.log10(value)))


def kept(report: Findings) -> str:
    """The shots that post-selection kept, as "9 of 10 shots (90 %)"; empty if there was none."""
    return str(dict(report.details).get("kept", ""))


def p_text(report: Findings) -> str:
    """A small p-value is an upper limit, and is often just a floor that the method sets."""
    assert report.p_value is not None
    if report.p_value >= 1 - report.confidence:
        return f"p = {report.p_value:.2g}"
    limit = max(report.p_value, _SMALLEST_P)
    unit = 10.0 ** (math.floor(math.log10(limit)) - 1)
    return f"p ≤ {math.ceil(limit / unit - 1e-6) * unit:.2g}"


def _digits(error: float) -> int:
    return min(max(3, 1 - math.floor(math.log10(error))), 6) if error > 1e-9 else 4


def rounded_down(value: float, digits: int) -> float:
    # The nudge keeps 0.29, which is 0.28999… in binary, from becoming 0.28.
    return float(math.floor(value * 10**digits + 1e-9) / 10**digits)


def with_error(value: float, error: float) -> str:
    return f"{value:.{_digits(error)}f} ± {error:.{_digits(error)}f}"


def lower_limit(value: float, error: float = 1.0) -> str:
    """A bound is rounded outward, to the digits that its error calls for."""
    return f"{rounded_down(value, _digits(error)):.{_digits(error)}f}"


def upper_limit(value: float, error: float = 1.0) -> str:
    return f"{0.0 - rounded_down(-value, _digits(error)):.{_digits(error)}f}"


def fidelity_limits(report: Findings) -> str:
    """As in "the fidelity is …"."""
    assert report.lower_confidence_bound is not None
    lower = lower_limit(report.lower_confidence_bound, report.standard_error)
    if report.upper_confidence_bound is None or report.upper_confidence_bound >= 1:
        return f"at least {lower}"
    upper = upper_limit(report.upper_confidence_bound, report.standard_error)
    return f"at least {lower} and at most {upper}"


def witness_error(report: Findings) -> float:
    own = report.witness_standard_error
    return report.standard_error if own is None else own


def fidelity_decides(report: Findings) -> bool:
    """Whether the verdict is that of the fidelity, and not of another witness beside it."""
    has_fidelity = report.lower_confidence_bound is not None and report.alpha is not None
    return has_fidelity and report.claim == "gme" and report.fidelity_witness is None


def percent(share: float) -> str:
    return f"{100 * share:.12g}%"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def pair_names(report: Findings, pairs: Iterable[tuple[int, int]]) -> str:
    return listed([f"{report.labels[a]}–{report.labels[b]}" for a, b in pairs])


def qubit_names(report: Findings, qubits: Iterable[int]) -> str:
    """The qubits' labels. Runs of numbers are shortened to first..last."""
    labels = [report.labels[qubit] for qubit in sorted(qubits)]
    if not all(label.isdecimal() and len(label) < 10 for label in labels):
        return listed(labels)
    items = []
    for _, group in itertools.groupby(enumerate(labels), lambda item: int(item[1]) - item[0]):
        run = [label for _, label in group]
        items += [f"{run[0]}..{run[-1]}"] if len(run) > 3 else run
    return listed(items)


def listed(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _LISTED + 2 else [*items[:_LISTED], "…", items[-1]])


def rotation_texts(report: Findings) -> list[str]:
    """The fitted rotations that show in two decimals, the largest first."""
    texts = []
    for label, vector in zip(report.labels, report.rotations, strict=False):
        if (angle := math.hypot(*vector)) < 0.005:
            continue
        place = max(range(3), key=lambda index: abs(vector[index]))
        if abs(vector[place]) > 0.9999 * angle:
            turn = f"{vector[place]:.2f} rad about {'XYZ'[place]}"
        else:
            turn = f"{angle:.2f} rad about ({', '.join(f'{v / angle:z.2f}' for v in vector)})"
        texts.append((angle, f"qubit {label} by {turn}"))
    return [text for _, text in sorted(texts, key=lambda item: -round(item[0], 2))]
