"""Proved inequalities, the prover, and the ways in which proofs combine."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NoReturn

import attrs
import cirq
import sympy

from genstab._errors import GenstabError
from genstab.algebra._kinds import KindError, wrong_kind
from genstab.algebra._numbers import symbol_names
from genstab.states._form import form_of
from genstab.states._projectors import (
    Claim,
    Expression,
    Scalar,
    as_factor,
    as_operand,
    products_of,
    reciprocal,
    resolved_on,
)
from genstab.witnesses._derivation import derivation, short
from genstab.witnesses._syndromes import minimum


class FalseClaimError(GenstabError):
    """A claim does not hold.

    Attributes:
        syndrome: The generators that fail on a state which breaks the claim.

    >>> import genstab as gs
    >>> P = gs.states.chain(4).projectors()
    >>> try:
    ...     gs.witnesses.prove(P[0] * P[1] >= P[0])
    ... except gs.witnesses.FalseClaimError as error:
    ...     error.syndrome
    (1,)
    """

    def __init__(self, message: str, syndrome: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.syndrome = syndrome


@attrs.frozen(init=False, repr=False, eq=False)
class Proof:
    """An inequality that is known to hold, with its derivation. `prove` and the rules make these.

    Proofs add to each other, and an expression or number can be added to both sides. They can be
    multiplied by a projector or by a number that is not negative, and chained with `then`.

    Attributes:
        claim: What is proved.

    >>> import genstab as gs
    >>> P = gs.states.chain(6).projectors("XX")
    >>> P[1] * gs.witnesses.union_bound([P[0], P[2]])
    XX[0] XX[1] XX[2] >= -XX[1] + XX[0] XX[1] + XX[1] XX[2]  (proved)
    """

    claim: Claim
    _rule: str
    _arguments: tuple[Any, ...]

    def __init__(self, *_: None) -> None:
        raise TypeError("a Proof cannot be asserted; get one from `prove` or from a rule")

    def __add__(self, other: Proof | Expression | Scalar) -> Proof:
        left, right = self.claim.left, self.claim.right
        if isinstance(other, Proof):
            claim = left + other.claim.left >= right + other.claim.right
            return derived(claim, "sum", self, other)
        if (term := as_operand(left, other)) is None:
            return NotImplemented
        return derived(left + term >= right + term, "add to both sides", self, term)

    def __mul__(self, other: Expression | Scalar) -> Proof:
        _refuse_proof(other, "multiplied")
        if (factor := as_operand(self.claim.left, other)) is None:
            return NotImplemented
        if not all(sympy.S(weight).is_nonnegative for weight in as_factor(factor).values()):
            try:
                prove(factor >= 0)
            except GenstabError:
                raise GenstabError(
                    f"the factor {short(factor)} can be negative, which would turn the inequality "
                    "round; multiply by a projector or by a number that is not negative"
                ) from None
        claim = self.claim.left * factor >= self.claim.right * factor
        return derived(claim, "multiply both sides", self, factor)

    def __radd__(self, other: Expression | Scalar) -> Proof:
        return self + other

    def __sub__(self, other: Expression | Scalar) -> Proof:
        _refuse_proof(other, "subtracted")
        return (
            NotImplemented if (term := as_operand(self.claim.left, other)) is None else self + -term
        )

    def __rmul__(self, other: Expression | Scalar) -> Proof:
        return self * other

    def __truediv__(self, other: Scalar) -> Proof:
        result: Proof = self * reciprocal(other)
        return result

    def __ge__(self, other: object) -> NoReturn:
        raise KindError("a proof is an inequality already; chain it to another with `then`")

    __le__ = __ge__

    def then(self, other: Proof) -> Proof:
        """From A >= B and B >= C, A >= C.

        Args:
            other: The proof of B >= C.

        Returns:
            The proof of A >= C.

        Raises:
            GenstabError: If the two do not meet in one B.
        """
        require_proof(other)
        if self.claim.right - other.claim.left != 0:
            raise GenstabError(
                f"the first proof ends in {short(self.claim.right)}, but the second starts from "
                f"{short(other.claim.left)}; add terms to both sides until they meet"
            )
        return derived(self.claim.left >= other.claim.right, "chain", self, other)

    def derivation(self) -> str:
        """Returns the steps, numbered, each with its rule and the steps that it follows from.

        Steps that say nothing, such as A >= A, are left out.
        """
        return derivation(self)

    @property
    def _premises(self) -> list[Proof]:
        return [argument for argument in self._arguments if isinstance(argument, Proof)]

    def _steps(self, wanted: Callable[[Proof], bool] = lambda _: True) -> Iterator[Proof]:
        """Each step once, after its premises. Sums of thousands are too deep for recursion."""
        done: set[Proof] = set()
        stack = [self]
        while stack:
            if waiting := [p for p in stack[-1]._premises if p not in done and wanted(p)]:
                stack.append(waiting[0])
            else:
                done.add(stack[-1])
                yield stack.pop()

    def __repr__(self) -> str:
        return f"{short(self.claim.left)} >= {short(self.claim.right)}  (proved)"

    def _repr_latex_(self) -> str | None:
        return self.claim._repr_latex_()

    def _parameter_names_(self) -> frozenset[str]:
        # A symbol that has cancelled still stands in the steps, where its sign may matter.
        claims = (step.claim for step in self._steps())
        return frozenset().union(*map(cirq.parameter_names, claims))

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Proof:
        """Each rule is applied again, since a value may break what was declared of its symbol."""
        from genstab.witnesses._rules import RULES  # which imports this module

        state = cirq.resolve_parameters(self.claim.left.state, resolver, recursive)
        steps: dict[Proof, Proof] = {}

        def resolved(value: Any) -> Any:
            if isinstance(value, Expression):
                return resolved_on(state, value, resolver, recursive)
            if isinstance(value, Proof):
                return steps[value]
            return list(map(resolved, value)) if isinstance(value, list) else value

        for step in self._steps():
            steps[step] = RULES[step._rule](*map(resolved, step._arguments))
        return steps[self]


def _refuse_proof(other: object, verb: str) -> None:
    if isinstance(other, Proof):
        raise KindError(f"inequalities cannot be {verb}; add them, or chain them with `then`")


def derived(claim: Claim, rule: str, *arguments: Any) -> Proof:
    """For rules alone: the proof that `rule` makes of `arguments`, and makes again on loading."""
    proof = object.__new__(Proof)
    proof.__attrs_init__(claim, rule, arguments)
    return proof


def require_proof(value: object) -> None:
    if not isinstance(value, Proof):
        mend = "pass it to `prove` first" if isinstance(value, Claim) else "prove a claim first"
        raise wrong_kind(value, "a Proof", mend)


def lowest(expression: Expression) -> tuple[Any, tuple[int, ...]]:
    """The smallest eigenvalue, exactly, and a syndrome that has it."""
    state = expression.state
    hint = () if cirq.is_parameterized(state) else form_of(state).reach.order
    monomials, weights = list(products_of(expression)), list(products_of(expression).values())
    if not all(isinstance(weight, Fraction) for weight in weights):
        return minimum(monomials, [sympy.S(weight) for weight in weights], hint)
    scale = math.lcm(*(weight.denominator for weight in weights))
    value, syndrome = minimum(monomials, [int(weight * scale) for weight in weights], hint)
    return Fraction(value, scale), syndrome


def prove(claim: Claim) -> Proof:
    """Check a claim on every syndrome, in exact arithmetic and without listing them.

    Args:
        claim: Two expressions, compared with `>=` or `<=`.

    Returns:
        The proof.

    Raises:
        FalseClaimError: With a syndrome that breaks the claim.

    >>> import genstab as gs
    >>> P = gs.states.chain(400).projectors("ZZ")
    >>> windows = P[0] - sum(P[i - 1] * (1 - P[i]) for i in range(1, 200))
    >>> gs.witnesses.prove(gs.witnesses.product(P) >= windows)
    ZZ[0] ZZ[1] ... (proved)
    """
    if not isinstance(claim, Claim):
        raise wrong_kind(claim, "a claim", "compare two expressions, as in `a >= b`")
    gap = claim.left - claim.right
    try:
        value, syndrome = lowest(gap)
        holds = bool(value >= 0)
    except TypeError:
        names = sorted(symbol_names(products_of(gap).values()))
        raise GenstabError(
            f"whether the claim holds depends on {', '.join(names)}; "
            "put in numbers, or prove the parts and scale them by symbols declared positive"
        ) from None
    if not holds:
        where = f"just the generators {list(syndrome)} fail" if syndrome else "no generator fails"
        raise FalseClaimError(
            f"the claim is false: where {where}, the left side is {claim.left.value(syndrome)} "
            f"and the right side {claim.right.value(syndrome)}; lower the right side there",
            syndrome,
        )
    return derived(claim, "checking every syndrome", claim.left, claim.right)
