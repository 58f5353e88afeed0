"""The witness W = α·1 − B, made of a proved bound B ≤ |ψ⟩⟨ψ| and a proved α."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import attrs
import cirq
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.algebra._numbers import is_symbolic, symbol_names, unresolved
from genstab.algebra._settings import Setting
from genstab.algebra._sum import PauliSum
from genstab.designs._design import Design
from genstab.entanglement import _alpha
from genstab.entanglement._alpha import Alpha
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import Cover, listed_cover, ruled_cover, smallest
from genstab.states._form import form_of
from genstab.states._generic import generic_expression
from genstab.states._noise import Noise
from genstab.states._projectors import (
    Expression,
    as_weight,
    elements_of,
    products_of,
    whole_product,
)
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._fidelity import fidelity_criterion
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.witnesses._derivation import is_identity
from genstab.witnesses._expectation import expectation, forecast
from genstab.witnesses._proof import Proof, require_proof
from genstab.witnesses._symbolic import assumed_alpha, resolved_alpha, symbolic_mean, unknown_alpha

EXACT = "the exact fidelity"
"""What reports call B = |ψ⟩⟨ψ|."""
MAX_LETTERS = 400_000_000
"""The most terms times qubits that `Witness.terms` spells out."""


@attrs.frozen(init=False, repr=False, eq=False, slots=False)
class Witness(Design):
    """W = α·1 − B. Its mean is negative only on genuinely multipartite entangled states.

    While the state has symbols, α is the symbol `alpha`. `cirq.resolve_parameters` puts in their
    values, and α is then proved. Equal witnesses have the same B, the same α and the same settings.

    Args:
        proof: A proof that the product of all the state's projectors is at least some B.
        alpha: Leave this out to have α proved. A number or a sympy formula is used as it is, and
            every report then says that α was assumed.
        name: What reports call the witness.

    >>> import genstab as gs
    >>> P = gs.states.chain(10).projectors()
    >>> witness = gs.Witness(gs.witnesses.union_bound(P))
    >>> witness.alpha.upper, witness.noise_tolerance
    (Fraction(5, 8), Fraction(3, 40))
    """

    proof: Proof
    name: str
    _assumed: Alpha | None
    _given: Cover | None

    def __init__(
        self, proof: Proof, alpha: float | Fraction | sympy.Expr | None = None, name: str = "custom"
    ) -> None:
        require_proof(proof)
        state = proof.claim.left.state
        if proof.claim.left != whole_product(state):
            raise GenstabError(
                "the proof's left side is not |ψ⟩⟨ψ|, so it bounds no fidelity; prove "
                "`product(state.projectors()) >= B`, or chain the proof to a bound of that form"
            )
        assumed = None if alpha is None else assumed_alpha(state, alpha)
        self.__attrs_init__(proof, name, assumed, None)

    def with_effort(self, effort: int) -> Witness:
        """The same witness after a longer search for few settings, as in `witnesses.cover`.

        Args:
            effort: From 0 up.

        Returns:
            A witness with no more settings than this one.
        """
        found = listed_cover(generic_expression(self.bound), effort=effort)
        return with_settings(self, smallest(self._cover, found))

    def with_alpha(self, alpha: float | None) -> Witness:
        if alpha is None:
            return self
        witness = Witness(self.proof, alpha, self.name)
        return witness if self._given is None else with_settings(witness, self._given)

    @functools.cached_property
    def _cover(self) -> Cover:
        if self._given is not None:
            return self._given
        bound = generic_expression(self.bound)
        return smallest(ruled_cover(bound), listed_cover(bound))

    @property
    def state(self) -> State:
        """The target."""
        return self.proof.claim.left.state

    @property
    def bound(self) -> Expression:
        """B, whose mean on any state is at most that state's fidelity with the target."""
        return self.proof.claim.right

    @property
    def gap(self) -> Expression:
        """The paper's Q = |ψ⟩⟨ψ| − B, which the proof shows to be positive."""
        return self.proof.claim.left - self.bound

    @property
    def alpha(self) -> Alpha:
        """The largest fidelity of a biseparable state. The witness uses its upper bound."""
        if self._assumed is None and cirq.is_parameterized(self.state):
            return unknown_alpha(self._parameter_names_())
        return self._assumed or _alpha.alpha(self.state)

    @property
    def expression(self) -> Expression:
        """W itself."""
        return self.alpha.upper - self.bound

    @property
    def noise_tolerance(self) -> Any:
        """The share of white noise below which W stays negative; a `Fraction` if α is one."""
        upper = self.alpha.upper
        lead, slope = self.bound.value() - as_weight(upper), self.bound.value() - self.bound.mean()
        # α is never below 1/2.
        if sympy.S(
            self.bound.value() - Fraction(1, 2) if is_symbolic(upper) else lead
        ).is_nonpositive:
            return 0.0 if isinstance(upper, float) else Fraction(0)
        share = as_weight(lead / slope)
        return float(share) if isinstance(upper, float) and isinstance(share, Fraction) else share

    @property
    def settings(self) -> Sequence[Setting]:
        """Settings that measure B. Millions of them are held as a rule, and made on demand.

        While there are symbols, these are Pauli settings that serve for all their values.
        """
        return self._cover

    @property
    def num_settings(self) -> int:
        """How many settings there are."""
        return self._cover.size

    def expectation(self, noise: Noise | str) -> Any:
        """⟨W⟩ on the target under this noise, whose probability may be a sympy symbol.

        Local noise is worked out along light cones, with no simulation of the whole state.

        Args:
            noise: Such as "white:0.1".

        Returns:
            A float for a float probability, and otherwise a value as exact as it can be.

        Raises:
            LimitError: If the exact value would take more than some seconds.
        """
        mean = symbolic_mean if cirq.is_parameterized(self.bound) else expectation
        return self.alpha.upper - mean(self.bound, Noise.parse(noise))

    def terms(self) -> dict[str, float]:
        """B as Pauli strings with float coefficients, the identity included.

        Whatever rounding has left out is taken off the identity, so this is still a lower bound.

        Returns:
            A coefficient for each string.

        Raises:
            LimitError: If the terms are too many to spell out.
        """
        return spelled_terms(self.bound)

    def operator(self, test: int | None = None) -> PauliSum:
        """Returns W as Pauli terms, which are exact where the gates are. It is the only test."""
        return self.expression.operator()

    def derivation(self) -> str:
        """Returns why W is a witness: the proof of B ≤ |ψ⟩⟨ψ|, then the source of α."""
        steps = "B is |ψ⟩⟨ψ| itself." if is_identity(self.proof) else self.proof.derivation()
        return f"{steps}\n{self.alpha}"

    def latex(self) -> str:
        """Returns W in projectors, as LaTeX without dollar signs."""
        return rf"\mathcal{{W}} = {self.expression.latex()}"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Witness) or type(other) is not type(self):
            return NotImplemented
        if self.bound != other.bound or self._assumed != other._assumed:
            return False
        # The search for settings repeats itself, so it need not run for bounds written alike.
        alike = list(products_of(self.bound).items()) == list(products_of(other.bound).items())
        return (alike and self._given is other._given) or self.settings == other.settings

    def __hash__(self) -> int:
        return hash((self.state, self.bound))

    def _parameter_names_(self) -> frozenset[str]:
        return self._symbols

    @functools.cached_property
    def _symbols(self) -> frozenset[str]:
        formula = [self._assumed.upper] if self._assumed else []
        return self.proof._parameter_names_() | symbol_names(formula)

    def _is_parameterized_(self) -> bool:
        return bool(self._symbols)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Witness:
        proof = cirq.resolve_parameters(self.proof, resolver, recursive)
        alpha = self._assumed and resolved_alpha(self._assumed, resolver, recursive)
        return Witness(proof, alpha, self.name)

    def _require_numbers(self) -> None:
        if self._symbols:
            raise unresolved(self._symbols)

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        self._require_numbers()
        infidelity = measured_observable(self.bound, schedule).affine(-1, 1)
        ideal, size = 1 - float(self.bound.value()), self.state.num_qubits
        exact = self._is_exact_fidelity_
        return [fidelity_criterion(infidelity, size, self.alpha, ideal, exact=exact)]

    @property
    def _is_exact_fidelity_(self) -> bool:
        return is_identity(self.proof)

    def _expected_margins_(self, noise: Noise) -> Sequence[float]:
        self._require_numbers()
        return [forecast(self.bound, noise) - float(self.alpha.upper)]

    def _digest_(self) -> Iterator[bytes | float]:
        self._require_numbers()
        for key, weight in sorted(products_of(self.bound).items()):
            yield ",".join(map(hex, key)).encode()
            yield float(weight)

    def _terms_(self) -> dict[str, dict[str, float]]:
        return {"terms": self.terms()}

    def _repr_latex_(self) -> str | None:
        return f"${self.latex()}$" if len(products_of(self.bound)) <= 40 else None


def with_settings(witness: Witness, cover: Cover) -> Witness:
    """A new witness with these settings, for a search or a file that has them already."""
    result = object.__new__(Witness)
    result.__attrs_init__(witness.proof, witness.name, witness._assumed, cover)
    return result


def spelled_terms(expression: Expression) -> dict[str, float]:
    """Pauli strings with float coefficients, whose sum is at most the expression."""
    if names := cirq.parameter_names(expression):
        raise unresolved(names)
    form, elements = form_of(expression.state), elements_of(expression)
    constant = float(elements.pop(0, 0))
    table = form.after_frames(form.expand(list(elements), list(map(float, elements.values()))))
    if len(table) * form.num_qubits > MAX_LETTERS:
        raise LimitError(
            f"{len(table):,} terms on {form.num_qubits:,} qubits are too many to spell out; "
            "allow fewer settings"
        )
    return {"I" * form.num_qubits: constant - table.error, **table.strings()}
