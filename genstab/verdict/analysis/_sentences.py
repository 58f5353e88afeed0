"""The assumptions and warnings of a report, in words for someone who has not read the manual."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cirq

from genstab.measurement._counts import Counts, flips_are_stated
from genstab.states._state import State
from genstab.verdict.analysis._allowances import Allowances
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._findings import Findings
from genstab.verdict.analysis._readout import Machine
from genstab.verdict.analysis._wording import CLAIM_NAMES
from genstab.verdict.analysis._wording_phrases import percent

PARITY_REFERENCE = (
    "E. van den Berg, Z. K. Minev and K. Temme, Model-free readout-error mitigation for quantum "
    "expectation values, Phys. Rev. A 105, 032620 (2022)"
)
UNTESTED_FLAGS = (
    "the corrected claims are cut back to what the raw counts show too, since this calibration "
    "cannot show whether the post-selected qubits are misread together with others; give it as "
    "counts of whole bit strings, those qubits included, and let genstab post-select"
)
UNTRIED_PAIRS = (
    "the corrected result could also come from an error rate that follows another qubit's bit, "
    "which this calibration cannot show; calibrate on random bit strings, and give their counts"
)
BATCHES_DIFFER = (
    "the batches that were added differ in their readout errors, so only the errors of the best "
    "are removed; analyze them one by one to correct each in full"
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
    axis = "along the stated axis"
    if machine.axis_error:
        axis = f"along an axis within {math.degrees(machine.axis_error):.4g}° of the stated one"
    if kind != "not needed":
        axis += ", and is misread independently of the others"
    sentences = [
        "Shots are independent copies of one state.",
        "The target, settings and shot numbers were fixed in advance.",
        f"Each qubit is measured {axis}.",
        _READOUT.get(kind, ""),
    ]
    if not is_bounded:
        sentences.append(
            "Readout errors are equal for 0 and 1, or else within the stated tolerance."
        )
    elif machine.raw_needs_calibration:
        sentences.append("The calibration shows how unequal the readout errors are.")
    if kind == "none" and flips_are_stated(counts):
        sentences.append("No qubit was flipped before readout.")
    elif kind == "none":
        sentences.append("Any flips before readout were alike in all settings.")
    if case.has_marginals:
        sentences.append("Settings that agree wherever both read a qubit may share their shots.")
    elif separate_runs:
        sentences.append("No two settings share a shot, on your word.")
    if "kept" in counts.details:
        sentences.append("The rule for keeping shots was fixed in advance.")
    sentences += [line for c in case.criteria for line in c.certificate.assumptions]
    return tuple(dict.fromkeys(filter(None, sentences)))


def on_correction(machine: Machine, allowances: Allowances, by_parity: bool) -> list[str]:
    """What a corrected report assumes, beyond what the raw one does."""
    sentences = ["The readout errors were the same in the calibration as in the experiment."]
    if error := allowances.preparation_error:
        sentences.append(
            f"In the calibration, each qubit started in the wrong state at most {percent(error)} "
            "of the time."
        )
    elif machine.flips.kind != "not needed":
        sentences.append(
            "The calibration's qubits started in the right state: the preparation tolerance covers "
            "the verdict, and not the bounds beside it."
        )
    if by_parity:
        sentences.append(
            "The calibration's bit strings were drawn uniformly at random. Each stabilizer is "
            "corrected by its own contrast there, so the fidelity and the GME verdict do not need "
            "the qubits to be misread independently."
        )
    elif not machine.calibrated.calibration.has_joint_outcomes:
        sentences.append(
            "The calibration has no joint outcomes, so it was not tested for qubits that are "
            "misread together."
        )
    elif not machine.calibrated.calibration.tries_every_pair:
        sentences.append(
            "No qubit's error rate depends on the bit that another holds, which the calibration's "
            "few bit strings could not test."
        )
    return sentences


def fragile_claims(tolerances: Sequence[tuple[str, float]], machine: Machine) -> str:
    limits = "; ".join(
        f"{CLAIM_NAMES[claim]} stands "
        + (f"only for errors up to {percent(error)}" if error else "only if the two are equal")
        for claim, error in tolerances
    )
    mend = "give both error rates (--calibration)"
    if machine.flips.kind == "none":
        mend += ", or flip the qubits at random before readout and declare it (--symmetrised)"
    return (
        "ordinary readout errors could have made this result, since real machines read 1 as 0 "
        f"more often than the reverse ({limits}); {mend}"
    )


def fragile_to_preparation(tolerance: float, result: str) -> str:
    often = f"over {percent(tolerance)} of the time" if tolerance else "at all"
    return (
        f"ordinary preparation errors could have made the {result} result: it may be false if "
        f"qubits start in the wrong state {often}, since a calibration takes that for a readout "
        "error; measure that error and state a limit (--preparation-error, or preparation_error=)"
    )


def _crosstalk(machine: Machine) -> str:
    assert machine.crosstalk is not None
    rates = machine.crosstalk.joint + machine.dependent_errors()
    qubit = labels(machine.schedule.state)[rates.argmax()]
    others = "a post-selected qubit or others" if machine.crosstalk.with_checks else "other qubits"
    return (
        f"the calibration shows readout crosstalk: the errors of qubit {qubit} are correlated with "
        f"{others} in about {100 * rates.max():.2g}% of the shots"
    )


def crosstalk_in_raw_claims(machine: Machine) -> str:
    return (
        f"{_crosstalk(machine)}, and the raw claims assume that there is none; flip each qubit at "
        "random in each shot, or read the qubits with less crosstalk"
    )


def crosstalk_left_in(machine: Machine) -> str:
    return (
        f"{_crosstalk(machine)}; such errors are not removed, and corrected claims that need their "
        "removal are withheld"
    )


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
    if corrected.warnings or not _fails_though_clear(corrected):
        return ()
    if corrected.systematic_error <= (corrected.witness_upper_bound or 0):
        return ()  # A perfect calibration would not be enough.
    return (
        "The corrected bound allows for the calibration's uncertainty; take more of its shots.",
    )


def labels(state: State) -> tuple[str, ...]:
    """A qubit has the same name whether it came as a node of a graph or as a Cirq qubit."""

    def name(label: object) -> str:
        if isinstance(label, cirq.LineQubit):
            return str(label.x)
        return str((label.row, label.col) if isinstance(label, cirq.GridQubit) else label)

    names = tuple(map(name, state.labels))
    return names if len(set(names)) == len(names) else tuple(map(str, state.labels))
