"""The report, and how it is shown and saved."""

from __future__ import annotations

import sys
import types
import typing
from typing import Any

import attrs

from genstab._errors import GenstabError
from genstab.algebra._display import Printer
from genstab.verdict.analysis._findings import Findings, Link
from genstab.verdict.analysis._layout import as_html, as_text
from genstab.verdict.analysis._methods import methods_of
from genstab.verdict.analysis._wording import sections, title
from genstab.verdict.analysis._wording_phrases import fidelity_decides


@attrs.frozen(kw_only=True, repr=False)
class Report(Findings):
    """The verdict on a set of counts, with the figures and the assumptions behind it.

    The confidence bound and every claim and proved link, those in `corrected` too, are all true
    together with probability at least `confidence`. Qubits are given by index. All figures are
    raw; those corrected for readout are in `corrected`. A figure that does not apply, such as the
    fidelity for link tests, is None.

    Attributes:
        state: The target's name.
        witness: The witness's name.
        claim: What the witness tests: "gme", or "inseparable" for full inseparability.
        labels: A name for each qubit.
        alpha: The proved upper bound on the fidelity of any biseparable state.
        alpha_exact: Whether a known cut reaches `alpha`.
        alpha_assumed: Whether the user supplied `alpha`, so that it is not proved.
        witness_assumed: Whether the witness is taken on the user's word, and not proved.
        cut: One side of the cut with the largest fidelity found.
        noise_tolerance: The share of white noise up to which the witness detects the target.
        num_settings: The settings in the counts.
        shots: The shots in the counts.
        unused_settings: How many of the settings measure no part of the witness.
        unused_shots: The shots in those.
        confidence: The one-sided confidence level.
        fidelity_bound: The unbiased estimate of ⟨B⟩, where ⟨B⟩ is at most the fidelity.
        fidelity_exact: Whether ⟨B⟩ is the fidelity itself; None if an old file does not say.
        standard_error: The standard error of `fidelity_bound`, or of `witness_value` if there is
            no fidelity. No claim rests on it.
        lower_confidence_bound: A finite-sample lower confidence bound on the fidelity.
        upper_confidence_bound: An upper one on the fidelity of the state as it was read, readout
            noise included; None if the witness gives none, and in a corrected report.
        rotations: If the frame was learned: for each qubit, the axis of its rotation times the
            angle in radians. Every fidelity is then with the target rotated like this.
        witness_value: The estimate of ⟨W⟩, which is negative only if the claim is true. Of many
            tests, this is the one that is least clearly passed.
        fidelity_witness: If the verdict comes from a witness that bounds no fidelity: the name of
            a second one, judged on the same counts, from which α, the fidelity and the depth come.
        witness_standard_error: With such a second witness, the standard error of `witness_value`.
        systematic_error: What `witness_upper_bound` gives up for readout, calibration and axis
            errors, however many shots are taken.
        witness_upper_bound: A finite-sample upper confidence bound on ⟨W⟩.
        p_value: The p-value of the hypothesis that the state is biseparable.
        certified: Whether genuine multipartite entanglement (GME) is shown.
        fully_inseparable: Whether the state is shown to be separable across no single cut.
            This is weaker than GME.
        block: The largest set of qubits shown to be entangled as one; empty if there is none.
        path_depth: The depth that paths between qubits show, or 0. It names no block.
        links: The pairs of qubits that share a gate or a test, each with its margin.
        negativities: (a, b, value) for proved links: a lower confidence bound on the negativity
            across every cut between a and b. A Bell pair has 1/2.
        negativity_bound: The same across every cut; None if the witness gives none.
        weak_links: In each connected stretch of links that are not proved, one whose stabilizers
            fail clearly more than the others. The worst comes first.
        stabilizer_values: The measured mean of each stabilizer; None if it is not measured.
        qubit_quality: For each qubit, the factor by which it seems to shrink the stabilizers that
            act on it, ideally 1; None if none of those is measured.
        readout_tolerance: If nothing bounds how unequal the two readout errors are: for each
            claim made ("gme", "inseparable", "links", "depth"), the error up to which it stands.
        corrected: The same analysis with readout errors divided out, if the counts carry a
            calibration. It trusts that calibration.
        readout_corrected: Whether this is such a corrected report.
        preparation_tolerance: Where the strongest claim rests on a calibration: it stands if no
            qubit starts in the wrong state more often than this.
        source: Where the counts came from.
        details: Facts about the run, as (name, value) pairs.
        assumptions: What the claims rest on.
        warnings: What deserves a look.
        notes: Choices that genstab made, and what else could be tried.
        references: Published works that this kind of witness comes from.
        version: The version of genstab that made the report; None if an old file does not say.

    >>> import genstab as gs
    >>> report = gs.certify(gs.states.chain(4), shots=3000, seed=1)
    >>> report.alpha, report.certified, report.entanglement_depth
    (0.625, True, 4)
    """

    corrected: Report | None = None

    def __attrs_post_init__(self) -> None:
        # A corrected part that trusts no calibration only repeats the raw claims.
        if self.corrected and not set(self.corrected.assumptions) <= set(self.assumptions):
            marked = attrs.evolve(self.corrected, readout_corrected=True)
            object.__setattr__(self, "corrected", marked)

    def methods(self) -> str:
        """A paragraph for a paper: the data, the witness, the test, the result and the assumptions.

        Returns:
            The paragraph, with genstab's version in it, and then its numbered references.

        >>> import genstab as gs
        >>> print(gs.certify(gs.states.ghz(3), shots=500, seed=1).methods())
        We analysed 500 shots in ...
        """
        return methods_of(self, self.corrected)

    def summary(self) -> dict[str, Any]:
        """The findings as JSON data.

        Returns:
            The attributes by name, without the margins of links and the values of stabilizers.

        >>> import genstab as gs
        >>> gs.certify(gs.states.ghz(3), shots=500, seed=1).summary()["certified"]
        True
        """
        return {name: _plain(getattr(self, name)) for name in _SUMMARY} | {
            "readout_tolerance": dict(self.readout_tolerance) or None,
            "details": dict(self.details),
            "corrected": self.corrected and self.corrected.summary(),
        }

    def __str__(self) -> str:
        return as_text(title(self, self.corrected), sections(self, self.corrected))

    def __repr__(self) -> str:
        verdict = "GME shown" if self.certified else "GME not shown"
        remarks = {
            "fully inseparable": self.fully_inseparable and self.claim != "gme",
            "α assumed": self.alpha_assumed,
            "witness assumed": self.witness_assumed,
            "readout corrected": self.readout_corrected,
        }
        words = [verdict, *(remark for remark, applies in remarks.items() if applies)]
        return f"<Report on {self.state}: {', '.join(words)}>"

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return as_html(title(self, self.corrected), sections(self, self.corrected))


_VERSION_KEY = "genstab_version"
"""In a saved file, "version" is that of the format."""

_SUMMARY = (
    *("state", "qubits", "alpha", "alpha_exact", "alpha_assumed", "cut", "witness", "claim"),
    *("witness_assumed", "noise_tolerance", "num_settings", "shots", "unused_settings"),
    *("unused_shots", "confidence", "fidelity_bound", "standard_error", "lower_confidence_bound"),
    *("witness_value", "witness_upper_bound", "p_value", "certified", "fully_inseparable"),
    *("entanglement_depth", "block", "connected_parts", "weak_links", "source", "assumptions"),
    *("warnings", "notes", "fidelity_exact", "upper_confidence_bound", "witness_standard_error"),
    *("path_depth", "negativities", "negativity_bound", "rotations", "readout_corrected"),
    *("preparation_tolerance", "fidelity_witness", "references", "version"),
)


def report_to_record(report: Report) -> dict[str, Any]:
    """JSON data that holds the whole report, with the keys of its summary among them."""
    record: dict[str, Any] = _plain(report)
    if report.corrected is not None:
        # The corrected part leaves out what a reader fills in by itself.
        defaults = {field.name: field.default for field in attrs.fields(Findings)}
        record["corrected"] = {
            name: value
            for name, value in record["corrected"].items()
            if name not in ("version", "readout_corrected")
            and getattr(report.corrected, name) != defaults.get(name, attrs.NOTHING)
        }
    record[_VERSION_KEY] = record.pop("version")
    derived = ("qubits", "entanglement_depth", "connected_parts")
    return record | {name: _plain(getattr(report, name)) for name in derived}


def report_from_record(data: Any) -> Report:
    """The report in this JSON data, which must be well formed and agree with itself."""
    if isinstance(data, dict):
        version = {"version": data.get(_VERSION_KEY)}
        data = data | version
        if isinstance(data.get("corrected"), dict):
            data["corrected"] = data["corrected"] | version
    report: Report = _read(Report, data, "report")
    for part in filter(None, [report, report.corrected]):
        pairs = [*(link.qubits for link in part.links), *part.weak_links]
        pairs += [(a, b) for a, b, _ in part.negativities]
        indices = {*(part.cut or ()), *part.block, *(qubit for pair in pairs for qubit in pair)}
        sizes = {len(part.stabilizer_values), len(part.qubit_quality) or part.qubits}
        sizes.add(len(part.rotations) or part.qubits)
        if not indices <= set(range(part.qubits)) or sizes != {part.qubits}:
            raise _damaged("list of qubits")
        if not 0 <= part.path_depth <= part.qubits:
            raise _damaged("depth")
        if (part.fidelity_bound is None) != (part.lower_confidence_bound is None):
            raise _damaged("fidelity")
        if fidelity_decides(part):
            beaten = (part.lower_confidence_bound or 0) > (part.alpha or 0)
        else:
            beaten = (part.witness_upper_bound or 0) < 0
        significant = part.p_value is not None and part.p_value < 1 - part.confidence
        if part.certified != (beaten and significant and part.claim == "gme"):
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
        keys = [f.name for f in attrs.fields(kind) if f.name in data or f.default is attrs.NOTHING]
        return kind(**{key: _read(hints[key], data.get(key, ...), key) for key in keys})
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
