"""A report in words, for someone who has not read the manual. The verdict comes first."""

from __future__ import annotations

import textwrap

from genstab.verdict.analysis import _wording_phrases as say
from genstab.verdict.analysis._findings import Findings
from genstab.verdict.analysis._layout import Rows
from genstab.verdict.analysis._wording_phrases import percent

CLAIM_NAMES = {
    "gme": "the GME verdict",
    "inseparable": "full inseparability",
    "links": "the set of proved links",
    "depth": "the depth",
}
_DETAIL_NAMES = {
    "two_qubit_gates": "two-qubit gates",
    "post_selected_on": "post-selected on",
    "depth": "circuit depth",
    "symmetrised": "random flips before readout",
}
_ALPHA = "the highest fidelity that a state without GME can have"
_INSEPARABLE = "however the qubits are split into two groups, the two are entangled"


def title(report: Findings, corrected: Findings | None) -> str:
    text = say.headline(report, corrected)
    return f"{text} (see the warning below)" if report.warnings else text


def sections(report: Findings, corrected: Findings | None) -> list[Rows]:
    warnings = [("Warning", warning) for warning in report.warnings]
    found = [_findings(report) + warnings + [("Note", note) for note in report.notes]]
    if corrected and corrected.readout_corrected:
        trust = [line for line in corrected.assumptions if line not in report.assumptions]
        how = f"with the calibrated readout errors removed. {' '.join(trust)}"
        found[0].insert(0, ("Raw", "without readout correction"))
        found.append([("Corrected", how), *_findings(corrected, explain=False)])
    return [*found, _setup(report), [("Assumes", " ".join(report.assumptions))]]


def _findings(report: Findings, explain: bool = True) -> Rows:
    """`explain` adds the meaning of each term, which a report needs just once."""
    rows = [("Verdict", _verdict(report, explain))]
    if not say.fidelity_decides(report):
        rows.append(_witness_value(report))
    if report.lower_confidence_bound is not None:
        rows.append(_fidelity(report, explain))
    if not report.certified:
        rows += [*_links(report, explain), ("Depth", _depth(report))]
        if report.weak_links:
            pairs = say.pair_names(report, report.weak_links)
            rows.append(("Weak links", f"{pairs}: the state is clearly worse there than elsewhere"))
        if not (report.claim != "gme" and report.fully_inseparable):
            rows.append(("Preparation", preparation_limit(report)))
    rows += [("Negativity", _negativity(report)), ("Readout", _readout(report))]
    if explain:
        rows.append(("Rotated target", _rotations(report)))
        if kept := say.kept(report):
            text = f"{kept} were kept. Each claim is about the post-selected state."
            rows.append(("Post-selection", text))
    return [row for row in rows if row[1]]


def _verdict(report: Findings, explain: bool) -> str:
    condition = ""
    if report.preparation_tolerance is not None:
        condition = f", {say.preparation_clause(report.preparation_tolerance)}"
    if report.claim != "gme" or report.p_value is None:
        if not report.fully_inseparable:
            return "Full inseparability is not shown: the proved links do not join all qubits."
        text = f"The state is fully inseparable, with {_sure(report)}{condition}"
        if not explain:
            return f"{text}."
        fate = "was not tested" if report.p_value is None else "is not shown"
        return (
            f"{text}: {_INSEPARABLE}. This is weaker than GME (genuine multipartite "
            f"entanglement), which {fate}."
        )
    p = say.p_text(report)
    if report.certified:
        text = f"genuinely multipartite entangled{say.proviso(report)}{condition} ({p})"
        if not explain:
            return f"{text}."
        everyone = "both" if report.qubits == 2 else f"all {report.qubits}"
        return f"{text}: {everyone} qubits are entangled as one."
    name = "Genuine multipartite entanglement (GME)" if explain else "GME"
    return f"{name} is not shown: {_why_not(report)} ({p})."


def _why_not(report: Findings) -> str:
    if not say.fidelity_decides(report):
        if (report.witness_value or 0) < 0:
            return "the witness value is below 0, but its confidence bound is not"
        return "the witness value is not below 0"
    assert report.alpha is not None and report.fidelity_bound is not None
    if report.alpha >= 1:
        return "no fidelity can exceed α = 1"
    name = "the fidelity" if report.fidelity_exact else "the fidelity bound"
    if report.fidelity_bound > report.alpha + 1e-7:
        return f"the estimate exceeds α = {report.alpha:.6g}, but its confidence bound does not"
    return f"{name} does not exceed the threshold α = {report.alpha:.6g}"


def _sure(report: Findings) -> str:
    return f"{percent(report.confidence)} confidence"


def _fidelity(report: Findings, explain: bool) -> tuple[str, str]:
    assert report.fidelity_bound is not None
    text = f"{say.with_error(report.fidelity_bound, report.standard_error)} (one standard error)"
    if explain and not report.readout_corrected:
        text += ", readout noise included"
    if report.rotations:
        text += ", with the rotated target"
    text += "."
    # An old report does not say which it is, and gets neither sentence.
    if explain and report.fidelity_exact is False:
        text += " This is a lower bound: the fidelity itself may be higher."
    text += f" With {_sure(report)}, the fidelity is {say.fidelity_limits(report)}."
    if report.fidelity_bound > 1.00005:
        text += " An estimate can exceed 1 by chance."
    upper, alpha = report.upper_confidence_bound, report.alpha
    if upper is not None and alpha is not None and upper <= alpha < 1 and report.alpha_exact:
        text += " So no test of this fidelity can pass without readout correction."
    return "Fidelity" if report.fidelity_exact else "Fidelity bound", text


def _witness_value(report: Findings) -> tuple[str, str]:
    if report.witness_value is None or report.witness_upper_bound is None:
        return "Witness value", ""
    error = say.witness_error(report)
    text = (
        f"{say.with_error(report.witness_value, error)} (one standard error). With "
        f"{_sure(report)}, it is at most {say.upper_limit(report.witness_upper_bound, error)}"
    )
    label = "Witness value" if report.claim == "gme" else "Weakest test"
    if report.witness_upper_bound < 0 and not report.fully_inseparable:
        return label, f"{text}. Every test passes, but together they leave gaps."
    return label, f"{text}; a pass needs that to be below 0."


def _links(report: Findings, explain: bool) -> Rows:
    if report.fully_inseparable:
        if report.claim != "gme":
            return []
        text = f"The state is fully inseparable, with {_sure(report)}"
        meaning = f": {_INSEPARABLE}. This is weaker than GME." if explain else "."
        return [("Splits", text + meaning)]
    if not report.links:
        return []
    proved = sum(link.proved for link in report.links)
    text = f"{proved} of {len(report.links)} links are proved, with {_sure(report)}."
    if report.claim == "gme":
        text = f"Full inseparability is not shown. {text}"
    if explain:
        text += (
            " A link is a pair of qubits, and is proved if every split between them is entangled."
        )
    if unseen := sum(link.margin is None for link in report.links):
        text += f" These settings leave {unseen} untested."
    if parts := [f"{{{say.qubit_names(report, part)}}}" for part in report.connected_parts]:
        text += f" The proved links join {say.listed(parts)}."
    gaps = [link.qubits for link in report.links if not link.proved]
    if report.claim == "gme" or not gaps:
        return [("Links", text)]
    return [("Links", text), ("Gaps", f"not proved: {say.pair_names(report, gaps)}")]


def _depth(report: Findings) -> str:
    depth = report.entanglement_depth
    if report.claim != "gme" and depth <= 2:
        return ""
    if depth == len(report.block):
        return (
            f"at least {depth}: qubits {say.qubit_names(report, report.block)} are entangled as one"
        )
    if depth > 2:
        text = f"at least {depth}, from paths through the graph, which single out no block"
        if len(report.block) > 2:
            text += f"; the largest block that can be named has {len(report.block)} qubits"
        return text
    if depth == 2:
        return "at least 2, since the state is entangled"
    return "no block of qubits is shown to be entangled"


def _negativity(report: Findings) -> str:
    everywhere = say.rounded_down(report.negativity_bound or 0, 3)
    values = [say.rounded_down(value, 3) for _, _, value in report.negativities]
    # A link that only repeats the bound for every split adds nothing.
    better = [value for value in values if value > everywhere]
    sentences = [f"at least {everywhere:.3f} across every split."] if everywhere > 0 else []
    if better:
        low, high = min(better), max(better)
        span = (
            f"at least {low:.3f}" if low == high else f"lower bounds from {low:.3f} to {high:.3f}"
        )
        links = say.counted(len(better), "link")
        sentences.append(f"{links} {'has' if len(better) == 1 else 'have'} {span}.")
    return " ".join([*sentences, "A Bell pair has 0.5."]) if sentences else ""


def _readout(report: Findings) -> str:
    limits = readout_limits(report)
    return limits and f"The figures take 0 and 1 to be misread equally often. If not, {limits}."


def readout_limits(report: Findings) -> str:
    """What becomes of each claim if the two readout errors are unequal."""
    return "; ".join(
        f"{CLAIM_NAMES[claim]} still stands if no qubit is misread over {percent(error)} of the "
        "time"
        if error
        else f"{CLAIM_NAMES[claim]} may be false"
        for claim, error in report.readout_tolerance
    )


def preparation_limit(report: Findings) -> str:
    """The tolerance of a corrected report as a sentence, if it has one."""
    if report.preparation_tolerance is None:
        return ""
    name = CLAIM_NAMES[say.strongest_claim(report)]
    clause = say.preparation_clause(report.preparation_tolerance)
    return f"{name[0].upper()}{name[1:]} stands {clause}."


def _rotations(report: Findings) -> str:
    if not report.rotations:
        return ""
    turns = say.listed(say.rotation_texts(report)) or "none by more than 0.005 rad"
    return f"One-qubit rotations, which change no entanglement, were fitted: {turns}."


def _setup(report: Findings) -> Rows:
    data = f"{say.counted(report.shots, 'shot')} in {say.counted(report.num_settings, 'setting')}"
    witness = report.witness
    if report.noise_tolerance:
        witness += f". It tolerates {report.noise_tolerance:.1%} white noise."
    rows = [
        ("State", f"{report.state}, {say.counted(report.qubits, 'qubit')}"),
        ("α", _alpha(report)),
        ("Witness", witness),
        ("Fidelity from", report.fidelity_witness or ""),
        ("Counts", f"{data} ({report.source})" if report.source else data),
    ]
    if report.unused_settings:
        unused = f"{say.counted(report.unused_settings, 'setting')} with "
        unused += f"{say.counted(report.unused_shots, 'shot')}, measuring no part of this witness"
        rows.append(("Not used", unused))
    facts = [
        f"{_DETAIL_NAMES.get(name, name.replace('_', ' '))}: "
        f"{textwrap.shorten(str(value), 64, placeholder=' …')}"
        for name, value in report.details
        if (name, value) not in [("qubits", report.qubits), ("symmetrised", "not needed")]
        and name not in ("kept", "coordinates", "ghz_tree")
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
    side = set(report.cut or ())
    one, other = (say.qubit_names(report, s) for s in (side, set(range(report.qubits)) - side))
    return f"1: the target is a product across the cut {{{one}}} | {{{other}}}"
