"""Polynomials in a state's commuting projectors, and inequalities between them."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, Protocol, TypeAlias, cast

import attrs
import cirq
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.algebra._display import MAX_SHOWN_TERMS
from genstab.algebra._kinds import KindError, is_pauli_operator, wrong_kind
from genstab.algebra._numbers import symbol_names
from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._sum import PauliSum
from genstab.states._form import Form
from genstab.states._projector_text import written
from genstab.states._stabilizer import Preparation
from genstab.states._terms import Monomial as Monomial
from genstab.states._terms import Weight as Weight
from genstab.states._terms import all_pass as all_pass
from genstab.states._terms import as_weight as as_weight
from genstab.states._terms import group_elements, halved_sum, mean_square
from genstab.states._terms import monomial as monomial
from genstab.states._terms import reciprocal as reciprocal
from genstab.states._terms import resolved_weight as resolved_weight

if TYPE_CHECKING:
    from genstab.states._state import State

Scalar: TypeAlias = int | float | Fraction

MAX_MONOMIALS = 200_000
MAX_ELEMENTS = 1 << 20


class Target(Protocol):
    """What an expression needs of its state."""

    @property
    def num_qubits(self) -> int: ...
    @property
    def _masks(self) -> tuple[int, ...]: ...
    @property
    def _family_masks(self) -> dict[str, list[int]]: ...
    @property
    def _preparation(self) -> Preparation: ...
    @property
    def _form(self) -> Form: ...


def polynomial(state: Target, terms: Iterable[tuple[Monomial | None, Weight]]) -> Expression:
    total: dict[Monomial, Weight] = {}
    for key, weight in terms:
        if key is not None:
            total[key] = total[key] + weight if key in total else weight
    weights = zip(total, map(as_weight, total.values()), strict=True)
    return Expression(state, {key: weight for key, weight in weights if weight != 0})


def projector(state: Target, mask: int) -> Expression:
    """(1 + S)/2 for the product S of the generators in `mask`."""
    return polynomial(state, [(all_pass([mask]), 1)])


def whole_product(state: Target) -> Expression:
    """|ψ⟩⟨ψ|, as the product of all the generators' projectors."""
    return polynomial(state, [(all_pass(1 << index for index in range(state.num_qubits)), 1)])


@attrs.frozen(eq=False, repr=False, slots=False)
class Expression:
    """A polynomial in one state's projectors, kept as products and never as a matrix.

    Start from `State.projectors`, and use `+`, `-`, `*`, `/` and exact or sympy coefficients.
    `>=` and `<=` make a `Claim`. `==` compares the operators, however they are written.

    >>> import genstab as gs
    >>> P = gs.states.chain(6).projectors("XX")
    >>> P[0] * P[1] * P[0] + (1 - P[2]) / 2
    1/2 - 1/2 XX[2] + XX[0] XX[1]
    """

    _state: Target
    _terms: Mapping[Monomial, Weight]

    @property
    def state(self) -> State:
        """The state whose projectors these are."""
        return cast("State", self._state)

    def _coerce(self, other: Any) -> Expression | None:
        if isinstance(other, Expression):
            if other._state is not self._state and other._state != self._state:
                raise GenstabError(
                    "these projectors belong to two different states, and need not commute; "
                    "take them all from one state"
                )
            return other
        if isinstance(other, numbers.Real | sympy.Expr):
            return polynomial(self._state, [((), as_weight(other))])
        # Proofs and arrays are left to their own arithmetic.
        if is_pauli_operator(other) or isinstance(other, str) or not hasattr(other, "__rmul__"):
            require_expression(other)
        return None

    def _factor(self) -> Mapping[Monomial, Weight]:
        """The terms, with c·(1 − P) as one failed check, so that products of those stay small."""
        if len(self._terms) == 2 and () in self._terms:
            [key] = filter(None, self._terms)
            if len(key) == 1 and self._terms[key] == -self._terms[()]:
                return {(key[0] ^ 1,): self._terms[()]}
        return self._terms

    def __add__(self, other: Expression | Scalar) -> Expression:
        if (right := self._coerce(other)) is None:
            return NotImplemented
        return polynomial(self._state, [*self._terms.items(), *right._terms.items()])

    def __mul__(self, other: Expression | Scalar) -> Expression:
        if (right := self._coerce(other)) is None:
            return NotImplemented
        scaling = not any(self._terms) or not any(right._terms)
        first, second = (
            (self._terms, right._terms) if scaling else (self._factor(), right._factor())
        )
        if len(first) * len(second) > MAX_MONOMIALS:
            raise LimitError(
                f"the product has over {MAX_MONOMIALS:,} terms; write it with fewer sums as factors"
            )
        return polynomial(
            self._state,
            (
                (a + b if scaling else monomial(a + b), x * y)
                for a, x in first.items()
                for b, y in second.items()
            ),
        )

    def __radd__(self, other: Scalar) -> Expression:
        return self + other

    def __rmul__(self, other: Scalar) -> Expression:
        return self * other

    def __neg__(self) -> Expression:
        return polynomial(self._state, ((key, -weight) for key, weight in self._terms.items()))

    def __sub__(self, other: Expression | Scalar) -> Expression:
        return NotImplemented if (right := self._coerce(other)) is None else self + -right

    def __rsub__(self, other: Scalar) -> Expression:
        return -self + other

    def __truediv__(self, other: Scalar) -> Expression:
        result: Expression = self * reciprocal(other)
        return result

    def __pow__(self, power: int) -> Expression:
        if not isinstance(power, int) or power < 0:
            return NotImplemented
        return functools.reduce(Expression.__mul__, [self] * power, self * 0 + 1)

    def __ge__(self, other: Expression | Scalar) -> Claim:
        return NotImplemented if (right := self._coerce(other)) is None else Claim(self, right)

    def __le__(self, other: Expression | Scalar) -> Claim:
        return NotImplemented if (left := self._coerce(other)) is None else Claim(left, self)

    def __gt__(self, other: object) -> NoReturn:
        raise KindError("claims are not strict; compare projectors with >= or <=")

    __lt__ = __gt__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression | numbers.Real | sympy.Expr):
            return NotImplemented
        if isinstance(other, Expression) and other._state != self._state:
            return False
        difference = self - cast(Expression, other)
        if difference.value() != 0 or difference.mean() != 0:
            return False
        # A real operator is zero just if the trace of its square is.
        return bool(mean_square(difference._terms) == 0)

    def __hash__(self) -> int:
        return hash(self.value())

    def __bool__(self) -> NoReturn:
        raise TypeError("an expression is an operator, not true or false; compare it with ==")

    def value(self, failed: Iterable[int] = ()) -> Any:
        """The eigenvalue where just these generators fail. With none, that is ⟨ψ|·|ψ⟩.

        Args:
            failed: The indices of the generators whose outcome is −1.

        Returns:
            A number or a sympy expression, as exact as the weights.
        """
        # The lowest bit lets a check's own parity into the count.
        syndrome = mask_of(failed) << 1 | 1
        return halved_sum(
            (weight, 0)
            for key, weight in self._terms.items()
            if not any((check & syndrome).bit_count() & 1 for check in key)
        )

    def mean(self) -> Any:
        """The trace over 2ⁿ, which is the value on the fully mixed state.

        Returns:
            A number or a sympy expression, as exact as the weights.
        """
        return halved_sum((weight, len(key)) for key, weight in self._terms.items())

    def operator(self) -> PauliSum:
        """The Pauli terms: exact where the gates are, which is slow beyond some thousands.

        Returns:
            The expression as a sum of Pauli strings.

        Raises:
            LimitError: If there would be too many terms.
        """
        strings = {}
        for mask, weight in elements_of(self).items():
            string = functools.reduce(int.__xor__, (self._state._masks[i] for i in bits(mask)), 0)
            strings[string] = sympy.sympify(weight, strict=True)
        symbolic = any(weight.free_symbols for weight in strings.values())
        preparation = self._state._preparation
        return preparation.conjugate(strings, symbolic or preparation.is_exact)

    def _parameter_names_(self) -> frozenset[str]:
        return self._state._preparation.symbols | symbol_names(self._terms.values())

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Expression:
        state = cirq.resolve_parameters(self.state, resolver, recursive)
        return resolved_on(state, self, resolver, recursive)

    def latex(self) -> str:
        """The polynomial as LaTeX, without dollar signs.

        Returns:
            The source text.
        """
        return written(self._terms, self._state._family_masks, latex=True)

    def __repr__(self) -> str:
        return written(self._terms, self._state._family_masks, latex=False)

    def _repr_latex_(self) -> str | None:
        return f"${self.latex()}$" if len(self._terms) <= MAX_SHOWN_TERMS else None


def require_expression(value: object) -> None:
    if not isinstance(value, Expression):
        mend = (
            "take one side of it, or pass it to `prove` first"
            if isinstance(value, Claim)
            else "start from state.projectors(), or take a witness's `.bound`"
        )
        raise wrong_kind(value, "projectors", mend)


def resolved_on(
    state: Target, expression: Expression, resolver: cirq.ParamResolver, recursive: bool
) -> Expression:
    """The same polynomial in another state's projectors, with values for its own symbols."""
    terms = expression._terms.items()
    return polynomial(state, ((k, resolved_weight(w, resolver, recursive)) for k, w in terms))


def as_operand(expression: Expression, other: object) -> Expression | None:
    """A number, or an expression of the same state, as an expression; None for anything else."""
    return expression._coerce(other)


def as_factor(expression: Expression) -> Mapping[Monomial, Weight]:
    """The products of checks, with c·(1 − P) as one failed check."""
    return expression._factor()


def products_of(expression: Expression) -> Mapping[Monomial, Weight]:
    """The expression's products of checks, each with its weight."""
    return expression._terms


def elements_of(expression: Expression, limit: int = MAX_ELEMENTS) -> dict[int, Weight]:
    """The expression as a sum of stabilizer-group elements, each a mask of generators."""
    return group_elements(expression._terms, limit)


@attrs.frozen(repr=False)
class Claim:
    """The statement `left >= right`, which nobody has proved yet. See `genstab.witnesses.prove`.

    Attributes:
        left: The larger side.
        right: The smaller side.

    >>> import genstab as gs
    >>> P = gs.states.chain(4).projectors("ZZ")
    >>> P[0] * P[1] >= P[0] + P[1] - 1
    ZZ[0] ZZ[1] >= -1 + ZZ[0] + ZZ[1]
    """

    left: Expression
    right: Expression

    def __bool__(self) -> NoReturn:
        raise TypeError("a claim is not true or false until it is proved; pass it to `prove`")

    def latex(self) -> str:
        """The inequality as LaTeX, without dollar signs.

        Returns:
            The source text.
        """
        return rf"{self.left.latex()} \geq {self.right.latex()}"

    def __repr__(self) -> str:
        return f"{self.left} >= {self.right}"

    def _repr_latex_(self) -> str | None:
        size = len(self.left._terms) + len(self.right._terms)
        return f"${self.latex()}$" if size <= MAX_SHOWN_TERMS else None

    def _parameter_names_(self) -> frozenset[str]:
        return self.left._parameter_names_() | self.right._parameter_names_()

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Claim:
        left = self.left._resolve_parameters_(resolver, recursive)
        return Claim(left, resolved_on(left.state, self.right, resolver, recursive))
