"""A report in words, for a terminal or a notebook."""

from __future__ import annotations

import html
import itertools
import math
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

import networkx as nx

if TYPE_CHECKING:
    from genstab.analysis._report import Report

_Rows = list[tuple[str, str]]
_WIDTH = 100
_LISTED = 6  # items of a long list that are spelled out


def as_text(report: Report) -> str:
    return "\n\n".join(
        "\n".join(
            textwrap.fill(
                "".join(c if c.isprintable() else " " for c in text),
                _WIDTH,
                initial_indent=f"{title:<16}",
                subsequent_indent=" " * 16,
                break_on_hyphens=False,
            )
            for title, text in rows
        )
        for rows in _sections(report)
    )


def as_html(report: Report) -> str:
    style = 'style="text-align:left;vertical-align:top"'
    bodies = (
        '<tbody style="border-top:1px solid gray">'
        + "".join(
            f"<tr><th {style}>{title}</th><td {style}>{html.escape(text)}</td></tr>"
            for title, text in rows
        )
        + "</tbody>"
        for rows in _sections(report)
    )
    # The classes keep Jupyter's MathJax away from dollar signs in a user's names.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(bodies)}</table>'


def _sections(report: Report) -> list[_Rows]:
    data = f"{_counted(report.shots, 'shot')} in {_counted(report.num_settings, 'setting')}"
    tolerance = f", tolerates {report.noise_tolerance:.1%} white noise" * (report.alpha < 1)
    setup = [
        ("State", f"{report.state}, {_counted(report.qubits, 'qubit')}"),
        ("α", _alpha(report)),
        ("Witness", report.witness + tolerance),
        ("Counts", data + (f" ({report.source})" if report.source else "")),
    ]
    facts = [
        f"{name.replace('_', ' ')}: {textwrap.shorten(str(value), 64, placeholder=' …')}"
        for name, value in report.details
        if (name, value) not in [("qubits", report.qubits), ("symmetrised", "not needed")]
    ]
    if facts:
        setup.append(("Run", "; ".join(facts)))
    sections = [setup, _findings(report)]
    if corrected := report.corrected:
        trust = " ".join(a for a in corrected.assumptions if a not in report.assumptions)
        sections[1].insert(0, ("Raw", "without readout correction"))
        sections.append([("Corrected", f"for readout. {trust}"), *_findings(corrected)])
    warnings = [("Warning", warning) for warning in report.warnings]
    return [*sections, [("Assumes", " ".join(report.assumptions)), *warnings]]


def _alpha(report: Report) -> str:
    if report.alpha_assumed:
        return f"{report.alpha:.6g}, assumed and not proved"
    if report.alpha < 1:
        return f"{report.alpha:.6g}, {'exact' if report.alpha_exact else 'a proved upper bound'}"
    if not report.alpha_exact:
        return "1: no bound below 1 is proved"
    rest = set(range(report.qubits)) - set(report.cut)
    cut = f"{{{_names(report, report.cut)}}} | {{{_names(report, rest)}}}"
    return f"1: the target is a product across the cut {cut}"


def _findings(report: Report) -> _Rows:
    error = report.standard_error
    digits = min(max(3, 1 - math.floor(math.log10(error))), 6) if error > 1e-9 else 4
    lower = math.floor(report.lower_confidence_bound * 10**digits) / 10**digits
    bound = (
        f"{report.fidelity_bound:.{digits}f} ± {error:.{digits}f}; at least {lower:.{digits}f} "
        f"with {100 * report.confidence:.12g}% confidence"
    )
    rows = [("Fidelity bound", bound), ("Verdict", _verdict(report))]
    return rows if report.certified else rows + _weaker_claims(report)


def gme_claim(report: Report) -> str:
    return "genuinely multipartite entangled" + ", if the assumed α holds" * report.alpha_assumed


def _verdict(report: Report) -> str:
    p = f"p = {report.p_value:.2g}" if report.p_value > 1e-99 else "p < 1e-99"
    if report.certified:
        return f"{gme_claim(report)} ({p})"
    if report.alpha >= 1:
        reason = "no fidelity can exceed α = 1"
    elif report.lower_confidence_bound > report.alpha or report.fidelity_bound <= report.alpha:
        reason = f"the estimate does not exceed α ({p})"
    else:
        reason = f"the estimate exceeds α, but not significantly ({p})"
    return f"genuine multipartite entanglement (GME) is not shown: {reason}"


def _weaker_claims(report: Report) -> _Rows:
    proved = [link.qubits for link in report.links if link._proved]
    unseen = sum(link.margin is None for link in report.links)
    if report.fully_inseparable:
        cuts = "fully inseparable: separable across no single cut. This is weaker than GME."
    else:
        cuts = "full inseparability is not shown: "
        cuts += f"{len(proved)} of {len(report.links)} links are proved"
        cuts += f" ({unseen} lie in no measured window)" * (unseen > 0)
        groups = sorted(nx.connected_components(nx.Graph(proved)), key=min)
        if groups:
            cuts += ", and connect " + _listed([f"{{{_names(report, g)}}}" for g in groups])
    if report.block:
        depth = (
            f"at least {report.entanglement_depth}: qubits {_names(report, report.block)} are "
            "entangled as one block. This is a claim on that block alone, not GME."
        )
    else:
        depth = "no block of qubits is shown to be entangled"
    rows = [("Cuts", cuts), ("Depth", depth)]
    if report.weak_links:
        names = [f"{report.labels[a]}–{report.labels[b]}" for a, b in report.weak_links]
        rows.append(("Weak links", f"{_listed(names)} (the worst of each stretch not proved)"))
    return rows


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _names(report: Report, qubits: Iterable[int]) -> str:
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
