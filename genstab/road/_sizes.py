"""What the search for the largest state finds, size by size."""

from __future__ import annotations

import attrs

from genstab.algebra._display import Printer
from genstab.road._auto import Choice
from genstab.road._sharing import shows
from genstab.verdict.analysis._report import Report


@attrs.frozen(kw_only=True)
class SizePoint:
    """What one size of a family gave, or is forecast to give.

    Attributes:
        qubits: The number of qubits.
        state: The state's name.
        witness: The name of the test.
        measured: Whether this comes from the real run, and not from a forecast.
        fidelity: The estimate of the fidelity, or of a bound on it; None if the test has none.
        lower_bound: The confidence bound on that.
        alpha: The fidelity to beat.
        margin: By how much the estimate passes, for any kind of test.
        lower_margin: The confidence bound on that. The test passes if it is positive.
        shots_needed: The forecast; None if no number of shots will do.
        passes: Whether the claim was shown, or is forecast to be.
    """

    qubits: int
    state: str
    witness: str
    measured: bool
    fidelity: float | None
    lower_bound: float | None
    alpha: float | None
    margin: float
    lower_margin: float
    shots_needed: int | None
    passes: bool


@attrs.frozen(kw_only=True, repr=False)
class Largest:
    """The result of `largest`. `genstab.plotting.plot_largest` draws it.

    Attributes:
        family: The family's name.
        size: The largest size that was shown; None if no run showed the claim.
        report: The report on that size, or else on the last size that was run.
        shots: The shots of each run.
        corrected: Whether the verdicts may be corrected for readout.
        points: The sizes that were forecast or run, the smallest first.

    >>> import genstab as gs
    >>> found = gs.largest(gs.states.ghz, noise="white:0.1", shots=500, max_size=9, seed=1)
    >>> [point.qubits for point in found.points if point.measured] == [found.size]
    True
    """

    family: str
    size: int | None
    report: Report
    shots: int
    corrected: bool
    points: tuple[SizePoint, ...]

    def __str__(self) -> str:
        head = f"{'Qubits':>6}  {'Margin':>7}  {'Shots needed':>12}  {'Outcome':<18}  Witness"
        rows = (
            f"{point.qubits:>6}  {point.margin:>7.3f}  "
            f"{'-' if point.shots_needed is None else format(point.shots_needed, ','):>12}  "
            f"{_OUTCOMES[point.measured, point.passes]:<18}  {point.witness}"
            for point in self.points
        )
        return "\n".join([str(self.report), "", head, *rows])

    def __repr__(self) -> str:
        return f"<Largest {self.family}: {self.size}>"

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))


_OUTCOMES = {
    (True, True): "shown",
    (True, False): "not shown",
    (False, True): "forecast to pass",
    (False, False): "forecast to fail",
}


def forecast_point(choice: Choice, shots: int) -> SizePoint:
    outlook, design = choice.outlook, choice.outlook.design
    margin, lower = outlook.margin or 0.0, outlook.lower_margin(shots)
    alpha = None if design.alpha is None else float(design.alpha.upper)
    return SizePoint(
        qubits=design.state.num_qubits,
        state=design.state.name,
        witness=design.name,
        measured=False,
        fidelity=None if alpha is None else alpha + margin,
        lower_bound=None if alpha is None else alpha + lower,
        alpha=alpha,
        margin=margin,
        lower_margin=lower,
        shots_needed=outlook.shots_needed,
        passes=outlook.price <= shots,
    )


def measured_point(report: Report, claim: str, shots_needed: int | None) -> SizePoint:
    part = report.corrected or report
    is_fidelity = part.fidelity_witness is None
    return SizePoint(
        qubits=part.qubits,
        state=part.state,
        witness=part.witness,
        measured=True,
        fidelity=part.fidelity_bound if is_fidelity else None,
        lower_bound=part.lower_confidence_bound if is_fidelity else None,
        alpha=part.alpha if is_fidelity else None,
        margin=-(part.witness_value or 0),
        lower_margin=-(part.witness_upper_bound or 0),
        shots_needed=shots_needed,
        passes=shows(report, claim),
    )
