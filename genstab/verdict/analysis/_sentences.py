"""The assumptions and warnings of a report, in words for someone who has not read the manual."""

from __future__ import annotations

from collections.abc import Sequence

import cirq

from genstab.measurement._counts import Counts, flips_are_stated
from genstab.states._state import State
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._findings import Findings
from genstab.verdict.analysis._readout import Machine
from genstab.verdict.analysis._wording import CLAIM_NAMES, FRAGILE, percent

TRUSTED_CALIBRATION = (
    "This trusts the calibration: its bit strings were prepared without error, and the readout "
    "errors were the same then as in the experiment. To be safe, the confidence bound removes "
    "only as much readout error as the calibration shows beyond doubt, and p includes the chance "
    "that the calibration is off."
)
REFUTED_CALIBRATION = (
    "the corrected fidelity bound is significantly above 1, so the calibration overstates the "
    "readout errors; the corrected claims are cut back to what the raw counts show too, and the "
    "calibration should be taken again"
)

UNSTATED_FLIPS = (
    "the corrected claim would hold only if no qubit was flipped before readout, and the counts "
    "do not say; if none was, declare it (--symmetrised no, or symmetrised=False)"
)
_CLEAR = 5  # standard errors

_READOUT = {
    "not needed": "",
    "each shot": "Before readout, each qubit was flipped at random in each shot, which evens out "
    "its 0→1 and 1→0 errors.",
    "pairs": "Random flips before readout even out each qubit's 0→1 and 1→0 errors.",
    "all at once": "Before readout, all qubits were flipped in half of each setting's shots.",
}


def assumptions(
    case: Case, counts: Counts, machine: Machine, is_bounded: bool, separate_runs: bool
) -> tuple[str, ...]:
    """`is_bounded` says whether the claims allow for unequal readout errors."""
    kind = machine.flips.kind
    independent = ", and is misread independently of the others" * (kind != "not needed")
    sentences = [
        "Shots are independent copies of one state.",
        "The target, settings and shot numbers were fixed in advance.",
        f"Each qubit is measured along the stated axis{independent}.",
        _READOUT.get(kind, ""),
    ]
    if not is_bounded:
        sentences.append("A 0 is misread as often as a 1, or the errors are as small as stated.")
    elif not (machine.is_even or machine.flips.ones):
        sentences.append("The calibration is right.")
    if kind == "none" and flips_are_stated(counts):
        sentences.append("No qubit was flipped before readout.")
    if case.has_marginals:
        sentences.append("Settings that agree wherever both read a qubit may share their shots.")
    elif separate_runs:
        sentences.append("No two settings share a shot, on your word.")
    if "kept" in counts.details:
        sentences.append("The rule for keeping shots was fixed in advance.")
    sentences += [line for c in case.criteria for line in c.certificate.assumptions]
    return tuple(dict.fromkeys(filter(None, sentences)))


def fragile_claims(tolerances: Sequence[tuple[str, float]], machine: Machine) -> str:
    limits = "; ".join(
        f"{CLAIM_NAMES[claim]} stands "
        + (f"only for errors up to {percent(error)}" if error else "only if the two are equal")
        for claim, error in tolerances
    )
    declare = ", or flip the qubits at random before readout and declare it (--symmetrised)"
    return (
        f"{FRAGILE}, since real machines read 1 as 0 more often than the reverse "
        f"({limits}); give both error rates (--calibration)"
    ) + declare * (machine.flips.kind == "none")


def _fails_though_clear(report: Findings) -> bool:
    shown = report.certified if report.claim == "gme" else report.fully_inseparable
    return not shown and (report.witness_value or 0) < -_CLEAR * report.standard_error < 0 <= (
        report.witness_upper_bound or 0
    )


def cost_of_readout(report: Findings, machine: Machine) -> tuple[str, ...]:
    if not _fails_though_clear(report):
        return ()
    mend = (
        "More patterns of flips, or more shots,"
        if machine.flips.kind == "pairs"
        else ("Random flips before readout, as `run` makes them,")
    )
    return (f"The bound allows for unequal readout errors. {mend} would tighten it.",)


def cost_of_calibration(corrected: Findings) -> tuple[str, ...]:
    note = (
        "The corrected bound allows for the calibration's doubt; more calibration shots would help."
    )
    return (note,) * (_fails_though_clear(corrected) and not corrected.warnings)


def labels(state: State) -> tuple[str, ...]:
    """A qubit has the same name whether it came as a node of a graph or as a Cirq qubit."""

    def name(label: object) -> str:
        if isinstance(label, cirq.LineQubit):
            return str(label.x)
        return str((label.row, label.col) if isinstance(label, cirq.GridQubit) else label)

    names = tuple(map(name, state.labels))
    return names if len(set(names)) == len(names) else tuple(map(str, state.labels))
