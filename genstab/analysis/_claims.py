"""Which claims the evidence supports."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import attrs

from genstab._errors import GenstabError
from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.analysis._calibration import Contrast
from genstab.analysis._report import Report
from genstab.analysis._weaker import connects_all, deepest_block, judge_links, weak_links
from genstab.entanglement._windows import windows
from genstab.estimation._betting import Evidence
from genstab.estimation._scorer import Scorer, Unmeasured
from genstab.estimation._tiles import Shots
from genstab.measurement._counts import Counts
from genstab.measurement._schedule import Schedule
from genstab.search._measured import best_bound
from genstab.states._form import form_of
from genstab.states._projectors import Expression, projector
from genstab.witnesses._witness import Witness

# The shares of the error probability add up to 1, so that all claims hold together.
FIDELITY_SHARE, _CUTS_SHARE, _DEPTH_SHARE = 0.8, 0.1, 0.1


@attrs.frozen(eq=False, slots=False)
class Case:
    """A witness, and the counts that it is to judge."""

    witness: Witness
    schedule: Schedule
    counts: Counts
    confidence: float
    _bounds: dict[tuple[int, ...], Expression | None] = attrs.field(factory=dict, init=False)

    @functools.cached_property
    def shots(self) -> Shots:
        return Shots.of(self.counts)

    def scorer(self, contrast: Array | None = None) -> Scorer:
        """The witness's own scorer."""
        try:
            return Scorer(self.witness.bound, self.schedule, contrast, simulate=contrast is None)
        except Unmeasured:
            raise _incomplete(self.witness, self.counts) from None

    def _local(self, expression: Expression, contrast: Array | None) -> Scorer | None:
        try:
            return Scorer(expression, self.schedule, contrast)
        except GenstabError:  # not measured, too large to expand, or not open to correction
            return None

    def product(self, generators: tuple[int, ...], contrast: Array | None) -> Evidence | None:
        """The evidence on the best measured bound of these generators' projectors."""
        if generators not in self._bounds:
            proof = best_bound(self.witness.state, self.schedule, generators)
            self._bounds[generators] = None if proof is None else proof.claim.right
        bound = self._bounds[generators]
        scorer = None if bound is None else self._local(bound, contrast)
        return scorer.evidence(self.shots) if scorer else None

    def stabilizer(self, index: int, contrast: Array | None) -> float | None:
        scorer = self._local(2 * projector(self.witness.state, 1 << index) - 1, contrast)
        return scorer.estimate(self.shots) if scorer else None


def _incomplete(witness: Witness, counts: Counts) -> GenstabError:
    taken = set(counts.settings)
    lacking = next((setting for setting in witness.settings if setting not in taken), None)
    such = f", such as {lacking}" if isinstance(lacking, str) and len(lacking) <= 100 else ""
    return GenstabError(
        f"the counts lack settings that the witness needs{such}; measure them all, or give the "
        "state in place of the plan or witness, to use the best bound that the counts do measure"
    )


def judge(case: Case, evidence: Evidence, readout: Contrast | None = None) -> Report:
    """The report for this evidence on the witness, raw or with cautious readout correction."""
    witness, counts = case.witness, case.counts
    state, alpha, size = witness.state, witness.alpha, witness.state.num_qubits
    doubt = readout.doubt if readout else 0
    level = 1 - case.confidence - doubt
    lower = evidence.lower_bound(FIDELITY_SHARE * level)
    p_value = min(1.0, doubt + evidence.p_value(alpha.threshold) / FIDELITY_SHARE)
    if alpha.threshold >= 1:
        p_value = 1.0
    certified = lower > alpha.threshold and p_value < 1 - case.confidence

    def measure(generators: tuple[int, ...]) -> Evidence | None:
        if len(generators) == size:
            return evidence
        return case.product(generators, readout.upper if readout else None)

    listed = windows(state)
    seen = {w: e for w in progress(listed, "Windows", len(listed)) if (e := measure(w.generators))}
    links = judge_links(state.graph, seen, _CUTS_SHARE * level)
    inseparable = certified or connects_all(links, size)
    block = range(size) if certified else deepest_block(seen, measure, size, _DEPTH_SHARE * level)
    values = tuple(
        case.stabilizer(index, readout.estimate if readout else None)
        for index in progress(range(size), "Stabilizers", size)
    )
    return Report(
        state=state.name,
        witness=witness.name,
        labels=tuple(map(str, state.labels)),
        alpha=float(alpha.upper),
        alpha_exact=alpha.exact,
        alpha_assumed=alpha.assumed,
        cut=alpha.cut,
        noise_tolerance=float(witness.noise_tolerance),
        num_settings=len(counts.settings),
        shots=sum(counts.shots),
        confidence=case.confidence,
        fidelity_bound=evidence.estimate,
        standard_error=evidence.standard_error,
        lower_confidence_bound=lower,
        p_value=p_value,
        certified=certified,
        fully_inseparable=inseparable,
        block=tuple(block),
        links=links,
        weak_links=() if inseparable else weak_links(links, form_of(state).supports, values),
        stabilizer_values=values,
        source=counts.source,
        details=tuple(counts.details.items()),
        assumptions=tuple(_assumptions(case)),
        warnings=(),
    )


def _assumptions(case: Case) -> Iterator[str]:
    yield "Shots are independent copies of one state."
    yield "The target, settings and shot numbers were fixed in advance."
    readout = {
        "yes": ", and the flips even out its 0→1 and 1→0 errors",
        "not needed": "",
    }.get(str(case.counts.details.get("symmetrised")), ", with equal 0→1 and 1→0 errors")
    yield f"Each qubit is measured along the stated axis{readout}."
    if case.witness.alpha.assumed:
        yield f"α is at most {float(case.witness.alpha.upper):.6g}, which is not proved."
