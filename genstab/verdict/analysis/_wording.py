"""A report in words, for someone who has not read the manual. The verdict comes first."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Iterable

from genstab.verdict.analysis._findings import Findings
from genstab.verdict.analysis._layout import Rows
from genstab.verdict.analysis._names import DETAILS, spelled_out

CLAIM_NAMES = {
    "gme": "the GME verdict",
    "inseparable": "full inseparability",
    "links": "the set of proved links",
    "depth": "the depth",
}
FRAGILE = "ordinary readout errors could have made this result"
_LISTED = 6  # items of a long list that are spelled out
_ERROR_BARS = (
    " The ± is one standard error. What is claimed holds at any number of shots, and so is more "
    "cautious than that suggests."
)
_ALPHA = "the highest fidelity that a state without GME can have"


def headline(report: Findings, corrected: Findings | None = None) -> str:
    text = f"{report.state}: {claim_in_brief(report)}"
    if corrected and claim_in_brief(corrected) != claim_in_brief(report):
        text += f". With readout correction: {claim_in_brief(corrected)}"
    text += ", after post-selection" * ("kept" in dict(report.details))
    if any(warning.startswith(FRAGILE) for warning in report.warnings):
        text += ", unless unequal readout errors made it look so"
    return text + " (see the warning below)" * bool(report.warnings)


def claim_in_brief(report: Findings) -> str:
    if report.certified:
        return "genuinely multipartite entangled" + _proviso(report)
    weaker = "fully inseparable" if report.fully_inseparable else ""
    if report.claim != "gme":
        return weaker or "full inseparability not shown"
    weaker = weaker and f", but {weaker}"
    return f"GME not shown{weaker}" + f", entanglement depth ≥ {len(report.block)}" * bool(
        report.block
    )


def _proviso(report: Findings) -> str:
    witness = ", if the assumed witness is valid" * report.witness_assumed
    return ", if the assumed α holds" * report.alpha_assumed + witness


def sections(report: Findings, corrected: Findings | None) -> list[Rows]:
    warnings = [("Warning", warning) for warning in report.warnings]
    found = [_findings(report) + warnings + [("Note", note) for note in report.notes]]
    if corrected and (trust := [a for a in corrected.assumptions if a not in report.assumptions]):
        found[0].insert(0, ("Raw", "without readout correction"))
        how = f"with the calibrated readout errors removed. {' '.join(trust)}"
        found.append([("Corrected", how), *_findings(corrected, explain=False)])
    return [*found, _setup(report), [("Assumes", " ".join(report.assumptions))]]


def _setup(report: Findings) -> Rows:
    data = f"{_counted(report.shots, 'shot')} in {_counted(report.num_settings, 'setting')}"
    witness = spelled_out(report.witness)
    if report.noise_tolerance:
        witness += f". With unlimited shots it tolerates {report.noise_tolerance:.1%} white noise."
    rows = [
        ("State", f"{report.state}, {_counted(report.qubits, 'qubit')}"),
        ("α", _alpha(report)),
        ("Witness", witness),
        ("Counts", data + (f" ({report.source})" if report.source else "")),
    ]
    if report.unused_settings:
        unused = f"Of those, {_counted(report.unused_settings, 'setting')} with "
        unused += f"{_counted(report.unused_shots, 'shot')}: they measure no part of this witness"
        rows.append(("Not used", unused))
    facts = [
        f"{DETAILS.get(name, name.replace('_', ' '))}: "
        f"{textwrap.shorten(str(value), 64, placeholder=' …')}"
        for name, value in report.details
        if (name, value) not in [("qubits", report.qubits), ("symmetrised", "not needed")]
        and name != "kept"
    ]
    return [row for row in [*rows, ("Run", "; ".join(facts))] if row[1]]


def _alpha(report: Findings) -> str:
    if report.alpha is None:
        return ""
    if report.alpha_assumed:
        return f"{report.alpha:.6g}, assumed and not proved: {_ALPHA}"
    if report.alpha < 1:
        proof = "exact:" if report.alpha_exact else "a proved upper bound on"
        return f"{report.alpha:.6g}, {proof} {_ALPHA}"
    if not report.alpha_exact:
        return f"1: no bound below 1 is proved on {_ALPHA}"
    side = report.cut or ()
    cut = f"{{{_names(report, side)}}} | {{{_names(report, set(range(report.qubits)) - {*side})}}}"
    return f"1: the target is a product across the cut {cut}"


def _findings(report: Findings, explain: bool = True) -> Rows:
    label, figure = _figure(report)
    rows = [("Verdict", _verdict(report, explain)), (label, figure + _ERROR_BARS * explain)]
    if not report.certified:
        rows += _weaker_claims(report)
    if report.readout_tolerance:
        limits = "; ".join(
            f"{CLAIM_NAMES[claim]} "
            + (
                f"still stands if no qubit is misread over {percent(error)} of the time"
                if error
                else "may be false"
            )
            for claim, error in report.readout_tolerance
        )
        rows.append(
            (
                "Readout",
                f"The figures take 0 and 1 to be misread equally often. If not, {limits}.",
            )
        )
    if kept := dict(report.details).get("kept"):
        rows.append(
            ("Post-selection", f"{kept} were kept. Each claim is about the post-selected state.")
        )
    return rows


def _figure(report: Findings) -> tuple[str, str]:
    error, sure = report.standard_error, f"with {percent(report.confidence)} confidence"
    digits = min(max(3, 1 - math.floor(math.log10(error))), 6) if error > 1e-9 else 4

    def figure(value: float | None) -> str:
        return f"{value:.{digits}f} ± {error:.{digits}f}"

    if report.lower_confidence_bound is not None:
        lower = math.floor(report.lower_confidence_bound * 10**digits) / 10**digits
        text = (
            f"{figure(report.fidelity_bound)}; the fidelity is at least {lower:.{digits}f} {sure}"
        )
        overshoot = " An estimate can exceed 1 by chance." * (
            (report.fidelity_bound or 0) > 1.00005
        )
        return "Fidelity bound", f"{text}.{overshoot}"
    upper = math.ceil((report.witness_upper_bound or 0) * 10**digits) / 10**digits
    text = f"{figure(report.witness_value)}; at most {upper:.{digits}f} {sure}"
    label = "Witness value" if report.claim == "gme" else "Weakest test"
    if upper < 0 and not (report.certified or report.fully_inseparable):
        return label, f"{text}. Every test passes, but together they leave gaps."
    return label, f"{text}. A pass needs that bound to be below 0."


def _verdict(report: Findings, explain: bool) -> str:
    if report.p_value is None:
        if not report.fully_inseparable:
            return "Full inseparability is not shown: the proved links do not join all qubits."
        meaning = (
            " However the qubits are split into two groups, the two are entangled. This is weaker "
            "than GME (genuine multipartite entanglement), which was not tested."
        )
        sure = percent(report.confidence)
        return f"The state is fully inseparable, with {sure} confidence." + meaning * explain
    p = f"p = {report.p_value:.2g}" if report.p_value > 1e-99 else "p < 1e-99"
    if report.certified:
        everyone = "Both" if report.qubits == 2 else f"All {report.qubits}"
        meaning = (
            f" {everyone} qubits are entangled as one: the state cannot be made by "
            "preparing separate groups of qubits, even if the groups change from shot to shot."
        )
        return f"genuinely multipartite entangled{_proviso(report)} ({p})." + meaning * explain
    if report.alpha is None or report.fidelity_bound is None:
        name, beaten = "the witness value is", (report.witness_value or 0) < 0
        reason = f"{name} below 0, but not by enough" if beaten else f"{name} not below 0"
    elif report.alpha >= 1:
        reason = "no fidelity can exceed α = 1"
    else:
        name, threshold = "the fidelity bound", f"the threshold α = {report.alpha:.6g}"
        reason = f"{name} does not exceed {threshold}"
        if report.fidelity_bound > report.alpha + 1e-7:
            reason = f"{name} exceeds {threshold}, but not by enough"
    return (
        "Genuine multipartite entanglement (GME), that all qubits are entangled as one, is not "
        f"shown: {reason} ({p})."
        + " The state may still have it."
        * (explain and report.alpha != 1)
    )


def _weaker_claims(report: Findings) -> Rows:
    rows: Rows = []
    proved = sum(link.proved for link in report.links)
    if not report.fully_inseparable and report.links:
        text = "Full inseparability is not shown. " * (report.claim == "gme")
        text += (
            f"{proved} of {len(report.links)} links are proved, all together with "
            f"{percent(report.confidence)} confidence. (A link is a pair of qubits. It is proved "
            "if the state is entangled across every split that puts the two on different sides.)"
        )
        if unseen := sum(link.margin is None for link in report.links):
            text += f" These settings test none of {unseen}."
        if parts := report.connected_parts:
            text += f" They join {_listed([f'{{{_names(report, part)}}}' for part in parts])}."
        rows.append(("Links", text))
    elif report.claim == "gme" and report.fully_inseparable:
        text = (
            f"The state is fully inseparable, with {percent(report.confidence)} confidence: "
            "however the qubits are split into two groups, the two are entangled. This is weaker "
            "than GME."
        )
        rows.append(("Splits", text))
    if report.claim != "gme":
        gaps = [link.qubits for link in report.links if not link.proved]
        if gaps and not report.fully_inseparable:
            rows.append(("Gaps", f"not proved: {_pairs(report, gaps)}"))
    elif report.block:
        depth = (
            f"at least {report.entanglement_depth}: qubits {_names(report, report.block)} are "
            "entangled as one block. This says nothing of the other qubits."
        )
        rows.append(("Depth", depth))
    elif proved:
        rows.append(("Depth", "at least 2, since the state is entangled"))
    else:
        rows.append(("Depth", "no block of qubits is shown to be entangled"))
    if report.weak_links:
        text = "the likeliest fault, since the state is clearly worse there than elsewhere"
        rows.append(("Weak links", f"{_pairs(report, report.weak_links)}: {text}"))
    return rows


def percent(share: float) -> str:
    return f"{100 * share:.12g}%"


def _pairs(report: Findings, pairs: Iterable[tuple[int, int]]) -> str:
    return _listed([f"{report.labels[a]}–{report.labels[b]}" for a, b in pairs])


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _names(report: Findings, qubits: Iterable[int]) -> str:
    """The qubits' labels. Runs of numbers are shortened to first..last."""
    labels = [report.labels[qubit] for qubit in sorted(qubits)]
    if not all(label.isdecimal() and len(label) < 10 for label in labels):
        return _listed(labels)
    items = []
    for _, group in itertools.groupby(enumerate(labels), lambda item: int(item[1]) - item[0]):
        run = [label for _, label in group]
        items += [f"{run[0]}..{run[-1]}"] if len(run) > 3 else run
    return _listed(items)


def _listed(items: list[str]) -> str:
    return ", ".join(items if len(items) <= _LISTED + 2 else [*items[:_LISTED], "…", items[-1]])
