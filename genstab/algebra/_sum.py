"""Pauli sums with exact, symbolic or float coefficients."""

from __future__ import annotations

import functools
import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn, Self

import attrs
import cirq
import numpy as np
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.algebra import _convert, _dense
from genstab.algebra._display import MAX_SHOWN_TERMS, Printer
from genstab.algebra._kinds import KindError, wrong_kind
from genstab.algebra._numbers import (
    Coefficient,
    as_coefficient,
    as_number,
    is_exact,
    is_symbolic,
    symbol_names,
    symbol_values,
)
from genstab.algebra._pauli import Pauli, bits, strings_of
from genstab.algebra._table import LETTERS, ROUND_OFF, Array, PauliTable

MAX_PRODUCTS = 2_000_000
Terms = dict[Pauli, Coefficient]


def collect(terms: Iterable[tuple[Pauli, Coefficient]]) -> Terms:
    """Add the coefficients of equal strings, and leave out those that cancel."""
    addends = defaultdict(list)
    for pauli, value in terms:
        addends[pauli].append(value)
    result = {}
    for pauli, values in addends.items():
        if any(map(is_exact, values)):
            if not is_exact(total := as_coefficient(sympy.Add(*values))) and not total:
                continue
            if total != 0:
                result[pauli] = total
        elif abs(total := sum(values)) > ROUND_OFF * sum(map(abs, values)):
            result[pauli] = total if total.imag else total.real
    return result


@attrs.frozen(init=False, eq=False, repr=False, slots=False)
class PauliSum:
    """A sum of Pauli strings. It is immutable, and exact coefficients stay exact.

    Args:
        terms: A coefficient for each string over IXYZ. The first letter is the first qubit.

    >>> from genstab import PauliSum
    >>> swap = PauliSum({"II": 1, "XX": 1, "YY": 1, "ZZ": 1}) / 2
    >>> print(swap * PauliSum({"XI": 1}) * swap)
    IX
    >>> swap.terms["XX"]
    1/2
    """

    _num_qubits: int
    _terms: Mapping[Pauli, Coefficient]

    def __init__(self, terms: Mapping[str, Any]) -> None:
        if not hasattr(terms, "items"):
            raise KindError(
                f"expected a dict such as {{'XX': 1}}, not {type(terms).__name__}; for projectors "
                "call their .operator(), and for others' sums use from_cirq or from_openfermion"
            )
        lengths = {len(text) for text in terms}
        if len(lengths) != 1 or any(set(text) - set(LETTERS) for text in terms):
            raise GenstabError(
                f"cannot read {list(terms)[:4]} as Pauli strings; "
                "give one or more strings of equal length over I, X, Y and Z"
            )
        listed = (
            (Pauli.of(enumerate(map(LETTERS.index, text))), as_coefficient(value))
            for text, value in terms.items()
        )
        self.__attrs_init__(lengths.pop(), collect(listed))
        self._check()

    @classmethod
    def _of(cls, num_qubits: int, terms: Mapping[Pauli, Coefficient]) -> Self:
        """From collected terms, which are trusted and not copied."""
        result = object.__new__(cls)
        result.__attrs_init__(num_qubits, terms)
        return result

    def _check(self) -> Self:
        """A subclass refuses here what it cannot be."""
        return self

    @classmethod
    def from_cirq(cls, operator: Any, qubits: Sequence[cirq.Qid] | None = None) -> Self:
        """From a `cirq.PauliSum` or `cirq.PauliString`.

        Without `qubits`, `cirq.LineQubit(i)` is qubit i, and other qubits go in sorted order.

        Args:
            operator: Cirq's operator.
            qubits: The Cirq qubit for each letter.

        Returns:
            The same operator.

        Raises:
            GenstabError: If the operator is of another type, or acts outside `qubits`.
        """
        size, terms = _convert.from_cirq(operator, qubits)
        return cls._of(size, collect(terms))._check()

    @classmethod
    def from_openfermion(cls, operator: Any, num_qubits: int | None = None) -> Self:
        """From an `openfermion.QubitOperator`.

        Args:
            operator: OpenFermion's operator.
            num_qubits: The length of the strings; by default just enough.

        Returns:
            The same operator.

        Raises:
            GenstabError: If the operator is of another type, or needs more qubits.
        """
        size, terms = _convert.from_openfermion(operator, num_qubits)
        return cls._of(size, collect(terms))._check()

    def to_cirq(
        self, qubits: Sequence[cirq.Qid] | None = None, *, exact: bool = False
    ) -> cirq.PauliSum:
        """As a `cirq.PauliSum`, on line qubits unless others are given.

        Numbers become floats, which Cirq can compute with, unless `exact`. Symbols stay.

        Args:
            qubits: The Cirq qubit for each letter.
            exact: Whether to keep exact numbers as they are.

        Returns:
            The same operator.

        Raises:
            GenstabError: If `qubits` are not one for each letter.
        """
        return _convert.to_cirq(self._num_qubits, self._terms, qubits, exact)

    def to_openfermion(self, *, exact: bool = False) -> Any:
        """As an `openfermion.QubitOperator`. Numbers become floats unless `exact`.

        Args:
            exact: Whether to keep exact numbers as they are.

        Returns:
            The same operator.

        Raises:
            ImportError: If OpenFermion is not installed.
        """
        return _convert.to_openfermion(self._terms, exact)

    @property
    def num_qubits(self) -> int:
        """The length of the strings."""
        return self._num_qubits

    @property
    def terms(self) -> dict[str, Any]:
        """The coefficient of each string, in alphabetical order."""
        return dict(sorted((p.text(self._num_qubits), c) for p, c in self._terms.items()))

    @property
    def support(self) -> tuple[int, ...]:
        """The qubits on which some term is not the identity."""
        return tuple(bits(functools.reduce(int.__or__, (p.support for p in self._terms), 0)))

    def matrix(self) -> Array:
        """The dense matrix, with the first qubit most significant.

        Returns:
            A complex array of 2ⁿ rows and columns.

        Raises:
            GenstabError: If a coefficient has symbols.
            LimitError: Past 12 qubits.
        """
        _dense.check_size(self._num_qubits, "a dense matrix")
        weights = np.zeros((1, 4**self._num_qubits), dtype=complex)
        for pauli, value in self._terms.items():
            weights[0, pauli.pattern(range(self._num_qubits))] = as_number(value)
        matrix: Array = _dense.compose(weights, self._num_qubits)[0]
        return matrix

    def latex(self) -> str:
        """The sum as LaTeX, without dollar signs.

        Returns:
            The source text.
        """
        return _convert.written(self._num_qubits, self._terms, latex=True)

    def _operand(self, other: Any) -> Mapping[Pauli, Coefficient] | None:
        if isinstance(other, PauliSum):
            if other._num_qubits != self._num_qubits:
                raise GenstabError(
                    f"one operator is on {self._num_qubits} qubits and the other on "
                    f"{other._num_qubits}; pad the shorter with I"
                )
            return other._terms
        if isinstance(other, numbers.Complex | sympy.Expr):
            return {Pauli(): as_coefficient(other)}
        return None

    def __add__(self, other: PauliSum | Any) -> PauliSum:
        if (terms := self._operand(other)) is None:
            return NotImplemented
        return PauliSum._of(self._num_qubits, collect([*self._terms.items(), *terms.items()]))

    def __mul__(self, other: PauliSum | Any) -> PauliSum:
        if (terms := self._operand(other)) is None:
            return NotImplemented
        if len(terms) * len(self._terms) > MAX_PRODUCTS:
            raise LimitError(
                f"multiplying {len(self._terms):,} terms by {len(terms):,} is past the limit of "
                f"{MAX_PRODUCTS:,} products; keep the factors apart"
            )
        products = []
        for left, a in self._terms.items():
            for right, b in terms.items():
                turns, pauli = left.times(right)
                exact = is_symbolic(a) or is_symbolic(b) or (is_exact(a) and is_exact(b))
                value = a * b * sympy.I**turns if exact else complex(a) * complex(b) * 1j**turns
                products.append((pauli, value))
        return PauliSum._of(self._num_qubits, collect(products))

    def __radd__(self, other: Any) -> PauliSum:
        return self.__add__(other)

    def __rmul__(self, other: Any) -> PauliSum:
        return self.__mul__(other)

    def __neg__(self) -> PauliSum:
        return self * -1

    def __sub__(self, other: PauliSum | Any) -> PauliSum:
        return NotImplemented if self._operand(other) is None else self + -other

    def __rsub__(self, other: Any) -> PauliSum:
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> PauliSum:
        return self.__mul__(1 / as_coefficient(other))

    def __ge__(self, other: object) -> NoReturn:
        raise wrong_kind(self, "projectors on both sides of an inequality", "")

    __le__ = __gt__ = __lt__ = __ge__

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PauliSum):
            return NotImplemented
        if self._num_qubits != other._num_qubits or self._terms.keys() != other._terms.keys():
            return False
        return all(_same(value, other._terms[pauli]) for pauli, value in self._terms.items())

    def __hash__(self) -> int:
        return hash((self._num_qubits, frozenset(self._terms)))

    def _approx_eq_(self, other: Any, atol: float) -> bool:
        if not isinstance(other, PauliSum):
            return NotImplemented  # type: ignore[no-any-return]
        gaps = (self - other)._terms.values()
        return all(not is_symbolic(gap) and abs(complex(gap)) <= atol for gap in gaps)

    def _parameter_names_(self) -> frozenset[str]:
        return symbol_names(self._terms.values())

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> PauliSum:
        def resolved(value: Coefficient) -> Coefficient:
            if not is_symbolic(value):
                return value
            return as_coefficient(value.subs(symbol_values(value, resolver, recursive)))

        terms = collect((pauli, resolved(value)) for pauli, value in self._terms.items())
        return PauliSum._of(self._num_qubits, terms)

    def __str__(self) -> str:
        return _convert.written(self._num_qubits, self._terms, latex=False)

    def __repr__(self) -> str:
        terms = self.terms or {"I" * self._num_qubits: 0}
        listed = ", ".join(f"{text!r}: {_convert.source(c)}" for text, c in terms.items())
        return f"{type(self).__name__}({{{listed}}})"

    def _repr_latex_(self) -> str:
        return f"${_convert.written(self._num_qubits, self._terms, True, MAX_SHOWN_TERMS)}$"

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(_convert.written(self._num_qubits, self._terms, False, MAX_SHOWN_TERMS))


def sum_of(num_qubits: int, terms: Mapping[Pauli, Coefficient]) -> PauliSum:
    """The sum of these terms, which `collect` or the like has made."""
    return PauliSum._of(num_qubits, terms)


def sum_from_table(table: PauliTable) -> PauliSum:
    terms = dict(zip(strings_of(table), table.coefficients.tolist(), strict=True))
    return sum_of(table.num_qubits, terms)


def terms_of(operator: PauliSum) -> Mapping[Pauli, Coefficient]:
    """The coefficient of each string, with no conversion to text."""
    return operator._terms


def _same(a: Coefficient, b: Coefficient) -> bool:
    if is_exact(a) and is_exact(b):
        return bool(a == b or as_coefficient(a - b) == 0)
    return not is_symbolic(a) and not is_symbolic(b) and complex(a) == complex(b)
