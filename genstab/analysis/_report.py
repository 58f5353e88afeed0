"""What the counts prove, as plain data."""

from __future__ import annotations

import sys
import types
import typing
from typing import Any

import attrs

from genstab._errors import GenstabError
from genstab.analysis._wording import as_html, as_text


@attrs.frozen
class Link:
    """Two neighbouring qubits, and whether every cut between them is ruled out.

    Attributes:
        qubits: Their indices.
        margin: The lower confidence bound of the best window that holds both, minus that
            window's threshold. The link is proved if this is positive. None if no window that
            the counts measure holds both.

    >>> import genstab as gs
    >>> link = gs.certify(gs.states.chain(4), shots=3000, seed=1).links[1]
    >>> link.qubits, link.margin > 0
    ((1, 2), True)
    """

    qubits: tuple[int, int]
    margin: float | None

    @property
    def _proved(self) -> bool:
        return self.margin is not None and self.margin > 0


@attrs.frozen(kw_only=True, repr=False)
class Report:
    """The verdict on a set of counts, with the figures and the assumptions behind it.

    The lower confidence bound and the three claims (`certified`, `fully_inseparable`,
    `entanglement_depth`) are all true together with probability at least `confidence`. Qubits
    are given by index. All figures are raw; those corrected for readout are in `corrected`.

    Attributes:
        state: The target's name.
        witness: The witness's name.
        labels: A name for each qubit.
        alpha: The proved upper bound on the fidelity of any biseparable state.
        alpha_exact: Whether a known cut reaches `alpha`.
        alpha_assumed: Whether the user supplied `alpha`, so that it is not proved.
        cut: One side of the cut with the largest fidelity found.
        noise_tolerance: The share of white noise up to which the witness detects the target.
        num_settings: The settings in the counts.
        shots: The shots in the counts.
        confidence: The one-sided confidence level.
        fidelity_bound: The unbiased estimate of ⟨B⟩, where ⟨B⟩ is at most the fidelity.
        standard_error: Its standard error. No claim rests on it.
        lower_confidence_bound: A finite-sample lower confidence bound on the fidelity.
        p_value: The p-value of the hypothesis that the state is biseparable.
        certified: Whether genuine multipartite entanglement (GME) is shown.
        fully_inseparable: Whether the state is shown to be separable across no single cut.
            This is weaker than GME.
        block: The largest set of qubits shown to be entangled as one; empty if there is none.
        links: The neighbouring qubits, each with its margin.
        weak_links: For each connected stretch of links that are not proved, the one whose
            stabilizers fail most. The worst comes first. Empty if all links fail alike.
        stabilizer_values: The measured mean of each stabilizer; None if it is not measured.
        corrected: The same analysis with readout errors divided out, if the counts carry a
            calibration. It trusts that calibration.
        source: Where the counts came from.
        details: Facts about the run, as (name, value) pairs.
        assumptions: What the claims rest on.
        warnings: What deserves a look.

    >>> import genstab as gs
    >>> report = gs.certify(gs.states.chain(4), shots=3000, seed=1)
    >>> report.alpha, report.certified, report.entanglement_depth
    (0.625, True, 4)
    """

    state: str
    witness: str
    labels: tuple[str, ...]
    alpha: float
    alpha_exact: bool
    alpha_assumed: bool
    cut: tuple[int, ...]
    noise_tolerance: float
    num_settings: int
    shots: int
    confidence: float
    fidelity_bound: float
    standard_error: float
    lower_confidence_bound: float
    p_value: float
    certified: bool
    fully_inseparable: bool
    block: tuple[int, ...]
    links: tuple[Link, ...]
    weak_links: tuple[tuple[int, int], ...]
    stabilizer_values: tuple[float | None, ...]
    corrected: Report | None = None
    source: str
    details: tuple[tuple[str, str | int], ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return len(self.labels)

    @property
    def entanglement_depth(self) -> int:
        """The state is no mixture of products of blocks with fewer qubits than this."""
        return max(1, len(self.block))

    def summary(self) -> dict[str, Any]:
        """The findings as JSON data, without the figures for each qubit and link.

        >>> import genstab as gs
        >>> gs.certify(gs.states.ghz(3), shots=500, seed=1).summary()["certified"]
        True
        """
        return {name: _plain(getattr(self, name)) for name in _SUMMARY} | {
            "details": dict(self.details),
            "corrected": self.corrected and self.corrected.summary(),
        }

    def __str__(self) -> str:
        return as_text(self)

    def __repr__(self) -> str:
        verdict = "GME shown" if self.certified else "GME not shown"
        return f"<Report on {self.state}: {verdict}{', α assumed' * self.alpha_assumed}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html(self)


_SUMMARY = (
    *("state", "qubits", "alpha", "alpha_exact", "alpha_assumed", "cut", "witness"),
    *("noise_tolerance", "num_settings", "shots", "confidence", "fidelity_bound"),
    *("standard_error", "lower_confidence_bound", "p_value", "certified", "fully_inseparable"),
    *("entanglement_depth", "block", "weak_links", "source", "assumptions", "warnings"),
)


def report_to_record(report: Report) -> dict[str, Any]:
    """JSON data that holds the whole report, with the keys of its summary among them."""
    record: dict[str, Any] = _plain(report)
    return record | {"qubits": report.qubits, "entanglement_depth": report.entanglement_depth}


def report_from_record(data: Any) -> Report:
    """The report in this JSON data, which must be well formed and agree with itself."""
    report: Report = _read(Report, data, "report")
    for part in filter(None, [report, report.corrected]):
        pairs = [*(link.qubits for link in part.links), *part.weak_links]
        indices = {*part.cut, *part.block, *(qubit for pair in pairs for qubit in pair)}
        if not indices <= set(range(part.qubits)) or len(part.stabilizer_values) != part.qubits:
            raise _damaged("list of qubits")
        shown = part.lower_confidence_bound > part.alpha and part.p_value < 1 - part.confidence
        if part.certified != shown:
            raise _damaged("verdict")
    return report


def _plain(value: Any) -> Any:
    if isinstance(value, Report | Link):
        return {f.name: _plain(getattr(value, f.name)) for f in attrs.fields(type(value))}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def _read(kind: Any, data: Any, name: str) -> Any:
    """JSON data as a value of the annotated type."""
    parts = typing.get_args(kind)
    if isinstance(kind, types.UnionType):
        return _read(type(data) if type(data) in parts else parts[0], data, name)
    if kind in (Report, Link) and isinstance(data, dict):
        hints = typing.get_type_hints(kind)
        return kind(**{key: _read(hint, data.get(key, ...), key) for key, hint in hints.items()})
    if parts and isinstance(data, list):
        parts = parts[:1] * len(data) if parts[-1] is ... else parts
        if len(parts) == len(data):
            return tuple(_read(part, item, name) for part, item in zip(parts, data, strict=True))
    if kind is float:
        if type(data) in (int, float) and abs(data) <= sys.float_info.max:
            return float(data)
    elif type(data) is kind:
        return data
    raise _damaged(f"entry {name!r}")


def _damaged(what: str) -> GenstabError:
    return GenstabError(
        f"the saved report's {what} is missing or damaged; analyze the counts again"
    )
