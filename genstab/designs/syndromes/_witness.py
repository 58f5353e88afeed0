"""The witness W = H − threshold, for a polynomial H that gives each syndrome its cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import attrs

from genstab.algebra._display import MAX_SHOWN_TERMS
from genstab.algebra._settings import Setting
from genstab.algebra._sum import PauliSum
from genstab.designs._design import PERES, Design
from genstab.designs._record import Record
from genstab.designs.syndromes._certificate import Case, ProvedSegment, SegmentCertificate
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import Cover, ruled_cover
from genstab.states._form import form_of
from genstab.states._noise import Noise
from genstab.states._projectors import Expression, products_of
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.witnesses._expectation import expectation, forecast
from genstab.witnesses._records import expression_from_record, expression_to_record
from genstab.witnesses._witness import spelled_terms

_SHOWN_LETTERS = 72
_MOST_LISTED = 1000
"""Files hold more settings than this as the rule that makes them."""


@attrs.frozen(repr=False, eq=False)
class SyndromeWitness(Design):
    """A polynomial W in the projectors whose mean is not negative on any biseparable state.

    It bounds no fidelity, and so can show genuine multipartite entanglement at a fidelity below
    α. `optimize` finds one with `method="sdp"`, and proves your own polynomial with `witness=`.

    Attributes:
        name: What reports call the witness.

    >>> import genstab as gs
    >>> witness = gs.optimize(gs.states.chain(8), 27, method="sdp", noise="depolarize:0.05")
    >>> witness.expectation("depolarize:0.05") < 0
    True
    """

    _kind_name_ = "syndromes"
    _references_ = (PERES,)

    _certificate: SegmentCertificate
    _cover: Cover
    name: str = "a cost for each syndrome"

    @property
    def state(self) -> State:
        """The target."""
        return self.cost.state

    @property
    def cost(self) -> Expression:
        """H, which is 0 on the target. Its eigenvalues are the costs of the syndromes."""
        return self._certificate.cost

    @property
    def threshold(self) -> Fraction:
        """No biseparable state has a mean cost below this."""
        return self._certificate.threshold

    @property
    def expression(self) -> Expression:
        """W = H − threshold."""
        return self.cost - self.threshold

    @property
    def noise_tolerance(self) -> Any:
        """The share of white noise below which W stays negative."""
        ideal = self.cost.value()
        return (self.threshold - ideal) / (self.cost.mean() - ideal)

    @property
    def settings(self) -> Sequence[Setting]:
        """Settings that measure W."""
        return self._cover

    @property
    def num_settings(self) -> int:
        """How many settings there are."""
        return self._cover.size

    def expectation(self, noise: Noise | str) -> Any:
        """Returns ⟨W⟩ on the target under this noise, whose probability may be a sympy symbol."""
        return expectation(self.expression, Noise.parse(noise))

    def terms(self) -> dict[str, float]:
        """Returns W as Pauli strings. What rounding has left out is added to the identity."""
        return {string: -weight for string, weight in spelled_terms(-self.expression).items()}

    def operator(self, test: int | None = None) -> PauliSum:
        """Returns W as Pauli terms, which are exact where the gates are. It is the only test."""
        return self.expression.operator()

    def derivation(self) -> str:
        """Returns why W is a witness, step by step."""
        proof = self._certificate
        cuts = sum(len(segment.cases) for segment in proof.segments)
        widest = max(len(segment.generators) for segment in proof.segments)
        return (
            f"(1) H = {_shortened(self.cost)}\n"
            f"    by definition\n"
            f"(2) H >= h for each of {len(proof.segments):,} segments of up to {widest} "
            "generators, where h is the least H for each syndrome of the segment\n"
            "    by checking every syndrome: (1)\n"
            f"(3) <h> >= {self.threshold} on the states that are separable across each of the "
            f"segments' {cuts:,} cuts\n"
            "    by the least eigenvalue of h − Q^T for a positive Q, less a rounding margin\n"
            f"(4) <H> >= {self.threshold} on every biseparable state\n"
            "    by the segment in which each cut first changes side: (2), (3)"
        )

    def latex(self) -> str:
        """Returns W in projectors, as LaTeX without dollar signs."""
        return rf"\mathcal{{W}} = {self.expression.latex()}"

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        core, ideal = tuple(range(self.state.num_qubits)), float(self.cost.value())
        return [Criterion(measured_observable(self.cost, schedule), core, self._certificate, ideal)]

    def _expected_margins_(self, noise: Noise) -> Sequence[float]:
        return [self._certificate.floor - forecast(self.cost, noise)]

    def _to_record_(self) -> dict[str, object]:
        certificate, cover = self._certificate, self._cover
        distinct = dict.fromkeys(segment.cases for segment in certificate.segments)
        number = {cases: index for index, cases in enumerate(distinct)}
        return {
            "name": self.name,
            "cost": expression_to_record(certificate.cost),
            "threshold": certificate.threshold.as_integer_ratio(),
            "order": certificate.order,
            "windows": [[number[cases], *generators] for generators, cases in certificate.segments],
            "cases": list(distinct),
            "roots": certificate.roots,
            "settings": "rule" if cover.rules and cover.size > _MOST_LISTED else list(cover),
        }

    @classmethod
    def _from_record_(cls, state: State, record: Record) -> Design:
        cost = expression_from_record(state, record["cost"].data)
        threshold = Fraction(*record["threshold"].integers())
        cases = [tuple(Case(*case.integers()) for case in row) for row in record["cases"]]
        rows = (row.integers() for row in record["windows"])
        segments = tuple(ProvedSegment(row[1:], cases[row[0]]) for row in rows)
        order, roots = record["order"].integers(), tuple(root.array() for root in record["roots"])
        certificate = SegmentCertificate(cost, order, segments, roots, threshold)
        record["threshold"].require(threshold == certificate.threshold, "is not proved")
        record["threshold"].require(cost.value() < threshold, "is not passed by the target")
        if record["settings"].data == "rule":
            cover = ruled_cover(cost)
        else:
            cover = Cover(form_of(state), record["settings"].settings(state.num_qubits))
        return cls(certificate, cover, record["name"].text())

    def _digest_(self) -> Iterator[bytes | float]:
        yield b"syndromes"
        for key, weight in sorted(products_of(self.expression).items()):
            yield ",".join(map(hex, key)).encode()
            yield float(weight)

    def _terms_(self) -> dict[str, dict[str, float]]:
        return {"witness_terms": self.terms()}

    def _rows_(self) -> dict[str, str]:
        return {
            "Cost": _shortened(self.cost),
            "Biseparable": f"cost at least {float(self.threshold):g}",
        }

    def _repr_latex_(self) -> str | None:
        return f"${self.latex()}$" if len(products_of(self.cost)) <= MAX_SHOWN_TERMS else None


def _shortened(expression: Expression) -> str:
    if len(text := str(expression)) <= _SHOWN_LETTERS:
        return text
    end = max(text.rfind(sign, 0, _SHOWN_LETTERS) for sign in (" + ", " - "))
    return (
        f"{text[: end if end > 0 else _SHOWN_LETTERS]} … ({len(products_of(expression)):,} terms)"
    )
