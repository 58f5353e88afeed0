"""From claims to the fields of a report."""

from __future__ import annotations

import attrs

from genstab.algebra._table import Array
from genstab.designs._design import Design
from genstab.measurement._counts import Counts
from genstab.states._form import form_of
from genstab.verdict.analysis import _sentences
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._claims import Claims
from genstab.verdict.analysis._cuts import positive
from genstab.verdict.analysis._diagnosis import qubit_quality, weak_links
from genstab.verdict.analysis._findings import Link
from genstab.verdict.analysis._negativity import least_negativity
from genstab.verdict.analysis._report import Report
from genstab.verdict.criteria._criterion import Criterion, StatedFloor

_PRINTED = 1e-4


def with_estimate(report: Report, claims: Claims, value: float, error: float) -> Report:
    """`value` estimates minus the weakest criterion's cost."""
    criterion, evidence = claims.weakest.criterion, claims.weakest.evidence
    return attrs.evolve(
        report,
        systematic_error=max(0.0, float(value - evidence.estimate + evidence.bias.fixed)),
        fidelity_bound=1 + value if criterion.bounds_fidelity else None,
        lower_confidence_bound=1 + claims.bound if criterion.bounds_fidelity else None,
        fidelity_exact=_is_exact(criterion) if criterion.bounds_fidelity else None,
        witness_value=-value - criterion.floor,
        witness_upper_bound=-claims.bound - criterion.floor,
        standard_error=error,
    )


def _is_exact(criterion: Criterion) -> bool:
    """Whether 1 − cost is the fidelity itself, to the digits that a report prints."""
    if criterion.fidelity_range is None:
        return False
    offset, scale = criterion.fidelity_range
    return abs(offset) + abs(scale - 1) < _PRINTED


def report_of(
    design: Design,
    case: Case,
    counts: Counts,
    confidence: float,
    claims: Claims,
    p_value: float,
    gains: Array | None,
) -> Report:
    """The report without its estimate, its assumptions and its warnings."""
    state, alpha, tolerance = design.state, design.alpha, design.noise_tolerance
    parts, whole = case.stabilizers(gains), case.whole_stabilizers
    values = [value if is_whole else None for value, is_whole in zip(parts, whole, strict=True)]
    pairs = {*claims.margins, *(map(tuple, map(sorted, state.graph.edges)) if case.local else ())}
    margins = {pair: claims.margins.get(pair) for pair in sorted(pairs)}
    proved = sorted(claims.negativities.keys() & positive(claims.margins))
    negativities = {pair: claims.negativities[pair] for pair in proved}
    weak: tuple[tuple[int, int], ...] = ()
    quality = qubit_quality(form_of(state).supports, parts) if any(parts) else ()
    if not claims.inseparable and any(values):
        failing = {pair: margin or 0 for pair, margin in margins.items()}
        weak = weak_links(failing, form_of(state).supports, values)
    return Report(
        state=state.name,
        witness=design.name,
        claim="gme" if case.is_for_gme else "inseparable",
        labels=_sentences.labels(state),
        alpha=float(alpha.upper) if alpha else None,
        alpha_exact=alpha.exact if alpha else None,
        alpha_assumed=bool(alpha and alpha.assumed),
        witness_assumed=_is_assumed(case, has_alpha=bool(alpha)),
        cut=alpha.cut if alpha else None,
        noise_tolerance=None if tolerance is None else float(tolerance),
        num_settings=len(counts.settings),
        shots=sum(counts.shots),
        unused_settings=int((~case.used).sum()),
        unused_shots=int(case.schedule.shots[~case.used].sum()),
        confidence=confidence,
        fidelity_bound=None,
        standard_error=0.0,
        lower_confidence_bound=None,
        p_value=p_value if case.is_for_gme else None,
        certified=claims.gme,
        fully_inseparable=claims.inseparable,
        block=claims.block,
        links=tuple(Link(pair, margin) for pair, margin in margins.items()),
        path_depth=claims.path_depth,
        negativities=tuple((*pair, value) for pair, value in negativities.items()),
        negativity_bound=least_negativity(negativities, case.size),
        weak_links=weak,
        stabilizer_values=tuple(value and value[0] for value in values),
        qubit_quality=quality,
        source=counts.source,
        details=tuple(counts.details.items()),
        assumptions=(),
        warnings=(),
        references=tuple(design.references),
    )


def _is_assumed(case: Case, has_alpha: bool) -> bool:
    """Whether the witness is taken on someone's word. An assumed α is reported by itself."""
    certificates = [criterion.certificate for criterion in case.criteria]
    if any(isinstance(certificate, StatedFloor) for certificate in certificates):
        return True
    return case.is_for_gme and not has_alpha and bool(certificates[0].assumptions)
