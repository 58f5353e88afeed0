"""A report as a paragraph for the methods section of a paper."""

from __future__ import annotations

from genstab.verdict.analysis import _wording_phrases as say
from genstab.verdict.analysis._findings import Findings
from genstab.verdict.analysis._wording import preparation_limit, readout_limits

_PAPER = (
    "Y. Zhang, Y. Tang, Y. Zhou and X. Ma, Efficient entanglement generation and detection of "
    "generalized stabilizer states, arXiv:2012.07606"
)
_FIDELITY_WITNESS = (
    "M. Bourennane et al., Experimental detection of multipartite entanglement using witness "
    "operators, Phys. Rev. Lett. 92, 087902 (2004)"
)
_BETTING = (
    "I. Waudby-Smith and A. Ramdas, Estimating means of bounded random variables by betting, "
    "J. R. Stat. Soc. B 86, 1 (2024), arXiv:2010.09686"
)
_NEGATIVITY = (
    "G. Vidal and R. F. Werner, Computable measure of entanglement, Phys. Rev. A 65, 032314 (2002)"
)

_SMALLEST_NEGATIVITY = 0.001  # that shows in the digits which are printed


class _Bibliography:
    """Numbers works in the order in which they are first cited."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def cite(self, *works: str) -> str:
        numbers = [self._numbers.setdefault(work, len(self._numbers) + 1) for work in works]
        return f" [{', '.join(map(str, numbers))}]" if works else ""

    def __str__(self) -> str:
        return "\n".join(f"[{number}] {work}." for work, number in self._numbers.items())


def methods_of(report: Findings, corrected: Findings | None) -> str:
    """One paragraph, a blank line, and the references that it cites."""
    works = _Bibliography()
    sentences = [_data(report, works), *_test(report, works), *_results(report, works)]
    if corrected and corrected.readout_corrected:
        sentences += _results(corrected, works)
        assumptions = corrected.assumptions
    else:
        assumptions = ()
    sentences.append(
        "All of these claims and confidence bounds hold together with "
        f"{say.percent(report.confidence)} confidence, under the following assumptions."
    )
    sentences += dict.fromkeys([*report.assumptions, *assumptions])
    if limits := readout_limits(report):
        sentences.append(f"If the two readout errors are unequal, {limits}.")
    sentences += [f"The analysis warned: {warning}." for warning in report.warnings]
    return f"{' '.join(filter(None, sentences))}\n\n{works}"


def _data(report: Findings, works: _Bibliography) -> str:
    program = "genstab" if report.version is None else f"genstab {report.version}"
    text = (
        f"We analysed {say.counted(report.shots, 'shot')} in "
        f"{say.counted(report.num_settings, 'local measurement setting')}"
    )
    if report.source:
        text += f" ({report.source})"
    text += (
        f" of the {report.qubits}-qubit target state {report.state} with {program}, which builds "
        f"on the method of Zhang et al.{works.cite(_PAPER)}."
    )
    if kept := say.kept(report):
        text += f" Post-selection kept {kept}, and every claim is about the post-selected state."
    if "ghz_tree" in dict(report.details):
        text += " The state was prepared along a tree of the device's couplers."
    if report.rotations:
        text += (
            " One-qubit rotations of the target, which change no entanglement, were fitted to "
            "shots that were then left out of the test; every fidelity is with the rotated target."
        )
    return text


def _test(report: Findings, works: _Bibliography) -> list[str]:
    if report.claim != "gme":
        what = (
            "We tested full inseparability: that the state is separable across no single "
            "bipartition, which is weaker than genuine multipartite entanglement (GME). We used "
            "local tests, each of which rules out some bipartitions if its mean is negative"
        )
    elif say.fidelity_decides(report):
        what = (
            "Genuine multipartite entanglement (GME) follows from a fidelity with the target above "
            f"α = {report.alpha:.6g}, {_threshold(report)}{works.cite(_FIDELITY_WITNESS)}. Our "
            f"test measures {'the' if report.fidelity_exact else 'a lower bound on the'} fidelity"
        )
    else:
        what = (
            "We tested genuine multipartite entanglement (GME) with a witness whose mean is "
            f"{'assumed' if report.witness_assumed else 'proved'} to be non-negative on every "
            "biseparable state"
        )
    what += f"{works.cite(*report.references)}; genstab calls it “{report.witness}”."
    if report.fidelity_witness is not None:
        what += f" The fidelity comes from a second test, “{report.fidelity_witness}”."
    return [
        what,
        "Confidence bounds and p-values come from a test by betting"
        f"{works.cite(_BETTING)}, which is valid at any number of shots and makes no Gaussian "
        "approximation. Each ± is one standard error, and no claim rests on it.",
    ]


def _threshold(report: Findings) -> str:
    largest = "the largest fidelity of any biseparable state"
    if report.alpha_assumed:
        return f"which we assumed, without proof, to bound {largest}"
    return largest if report.alpha_exact else f"a proved upper bound on {largest}"


def _results(report: Findings, works: _Bibliography) -> list[str]:
    figures = []
    if not say.fidelity_decides(report) and report.witness_value is not None:
        error = say.witness_error(report)
        name = "the witness" if report.claim == "gme" else "the weakest test"
        figures.append(
            f"{name} has the mean {say.with_error(report.witness_value, error)}, with the upper "
            f"confidence bound {say.upper_limit(report.witness_upper_bound or 0, error)}"
        )
    if report.fidelity_bound is not None:
        name = "the fidelity" if report.fidelity_exact else "the lower bound on the fidelity"
        figures.append(
            f"{name} is estimated as {say.with_error(report.fidelity_bound, report.standard_error)}"
            f", and {'is' if report.fidelity_exact else 'the fidelity is'} "
            f"{say.fidelity_limits(report)}"
        )
    opening = "Without readout correction"
    if report.readout_corrected:
        opening = "With the calibrated readout errors removed"
    found = f"{opening}, {'; '.join(figures)}."
    return [found, _claims(report), preparation_limit(report), *_amounts(report, works)]


def _claims(report: Findings) -> str:
    shown = []
    if report.certified:
        shown.append(f"GME ({say.p_text(report)}){say.proviso(report)}")
    else:
        if report.fully_inseparable:
            shown.append("full inseparability")
        elif proved := sum(link.proved for link in report.links):
            shown.append(f"entanglement across {proved} of {len(report.links)} links")
        if report.entanglement_depth > 2:
            shown.append(f"an entanglement depth of at least {report.entanglement_depth}")
    text = " and ".join(shown)
    if report.certified or (report.claim != "gme" and report.fully_inseparable):
        return f"This shows {text}."
    goal = f"GME ({say.p_text(report)})" if report.claim == "gme" else "full inseparability"
    return f"This does not show {goal}" + (f", but the counts show {text}." if shown else ".")


def _amounts(report: Findings, works: _Bibliography) -> list[str]:
    least, where = report.negativity_bound or 0, "every bipartition"
    if least < _SMALLEST_NEGATIVITY:
        values = [value for _, _, value in report.negativities if value >= _SMALLEST_NEGATIVITY]
        if not values:
            return []
        least, where = min(values), f"each of {say.counted(len(values), 'link')}"
    cited = works.cite(_NEGATIVITY)
    return [f"The negativity{cited} is at least {say.lower_limit(least)} across {where}."]
