"""Generalized stabilizers: Hermitian unitary operators, kept unexpanded for as long as possible."""

from __future__ import annotations

import functools
from collections.abc import ItemsView, Iterator, Mapping, Sequence
from typing import Any, Self, overload

import attrs
import cirq
import sympy

from genstab._errors import GenstabError
from genstab.algebra._numbers import Coefficient, is_exact, is_symbolic, unresolved
from genstab.algebra._pauli import Pauli
from genstab.algebra._sum import PauliSum, sum_from_table, sum_of, terms_of
from genstab.gates._exact import ExactCircuit, conjugate
from genstab.gates._operations import with_numbers
from genstab.states._form import Form

FLOAT_SLACK = 1e-9
"""How far an operator given in floats may be from the identities that it must satisfy."""


def vanishes(operator: PauliSum) -> bool:
    return all(
        sympy.simplify(c) == 0 if is_exact(c) else abs(c) <= FLOAT_SLACK
        for c in terms_of(operator).values()
    )


def check_hermitian(operator: PauliSum, name: str) -> None:
    for text, value in operator.terms.items():
        slack = 0 if is_exact(value) else FLOAT_SLACK
        if not is_symbolic(value) and abs(complex(value).imag) > slack:
            raise GenstabError(
                f"{name} is not Hermitian: its term {text} has the coefficient {value}; "
                "make every coefficient real"
            )


def not_unitary(name: str) -> GenstabError:
    return GenstabError(
        f"{name} is not unitary: its square is not the identity; check its normalisation"
    )


@attrs.frozen(eq=False, repr=False, slots=False)
class Preparation:
    """A state's circuit, as the map that takes strings of Z to its stabilizers."""

    operations: Sequence[cirq.Operation]
    masks: Sequence[int]
    _unframed: Sequence[int] = ()

    @functools.cached_property
    def symbols(self) -> frozenset[str]:
        return frozenset().union(*map(cirq.parameter_names, self.operations))

    @functools.cached_property
    def numeric_operations(self) -> list[cirq.Operation]:
        """The operations with exact numbers as floats, which is how Cirq can run them."""
        return [
            with_numbers(op) if cirq.is_parameterized(op) and not cirq.parameter_names(op) else op
            for op in self.operations
        ]

    @functools.cached_property
    def form(self) -> Form:
        if self.symbols:
            raise unresolved(self.symbols)
        return Form(self.numeric_operations, self.masks, self._unframed)

    @functools.cached_property
    def _exact(self) -> ExactCircuit:
        return ExactCircuit(self.operations)

    @property
    def is_exact(self) -> bool:
        return bool(self.symbols) or self._exact.is_exact

    def conjugate(self, terms: Mapping[int, Any], exact: bool) -> PauliSum:
        """U·(Σ c·Z^mask)·U†."""
        strings = {Pauli(z=mask): value for mask, value in terms.items()}
        if exact or not strings:
            return self._exact.conjugate(sum_of(len(self.masks), strings))
        table = self.form.through_circuit(list(strings), list(map(float, strings.values())))
        return sum_from_table(table)


@attrs.frozen(eq=False, repr=False, slots=False)
class _Image(Mapping[Pauli, Coefficient]):
    """The terms of U·Z^mask·U†, which are worked out when first read."""

    preparation: Preparation
    mask: int

    @functools.cached_property
    def _terms(self) -> Mapping[Pauli, Coefficient]:
        exact = self.preparation.is_exact
        return terms_of(self.preparation.conjugate({self.mask: sympy.S.One}, exact))

    def __getitem__(self, pauli: Pauli) -> Coefficient:
        return self._terms[pauli]

    def __iter__(self) -> Iterator[Pauli]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def items(self) -> ItemsView[Pauli, Coefficient]:
        return self._terms.items()


class GeneralizedStabilizer(PauliSum):
    """A Pauli sum S with S = S† and S² = 1, such as a Pauli string conjugated through gates.

    The stabilizers of a state expand only when their terms are asked for, so that a product of
    hundreds costs nothing until then.

    >>> import genstab as gs
    >>> stabilizers = gs.states.chain(4).stabilizers
    >>> print(stabilizers[0])
    -1/2 XIXI - 1/2 XXII - 1/2 XYZI + 1/2 XZYI
    >>> print(stabilizers[0] * stabilizers[2])
    XXXX
    >>> stabilizers[0].support
    (0, 1, 2)
    """

    def _check(self) -> Self:
        check_hermitian(self, "the operator")
        if not vanishes(PauliSum.__mul__(self, self) - 1):
            raise not_unitary("the operator")
        return self

    @classmethod
    def _trusted(cls, operator: PauliSum) -> Self:
        return cls._of(operator.num_qubits, terms_of(operator))

    @classmethod
    def _lazy(cls, preparation: Preparation, mask: int) -> Self:
        return cls._of(len(preparation.masks), _Image(preparation, mask))

    @property
    def projector(self) -> PauliSum:
        """(1 + S)/2, which projects onto the states that S stabilizes."""
        return (1 + self) / 2

    def conjugated(self, gates: cirq.Gate | cirq.OP_TREE) -> GeneralizedStabilizer:
        """U·S·U†, for gates as in `genstab.gates.conjugate`.

        Args:
            gates: One gate on all the qubits, or operations on line qubits.

        Returns:
            The stabilizer of the state after the gates.

        Raises:
            GenstabError: If a gate is not unitary, or does not fit the operator's qubits.
            LimitError: If the result has too many terms.
        """
        return self._trusted(conjugate(self, gates))

    def _images(self, other: object) -> tuple[_Image, _Image] | None:
        """Both operators as strings of Z, if they come from one state."""
        mine, theirs = self._terms, terms_of(other) if isinstance(other, PauliSum) else None
        if isinstance(mine, _Image) and isinstance(theirs, _Image):
            return (mine, theirs) if mine.preparation is theirs.preparation else None
        return None

    @overload
    def __mul__(self, other: GeneralizedStabilizer) -> GeneralizedStabilizer: ...
    @overload
    def __mul__(self, other: Any) -> PauliSum: ...
    def __mul__(self, other: Any) -> PauliSum:
        if images := self._images(other):
            return self._lazy(images[0].preparation, images[0].mask ^ images[1].mask)
        product = super().__mul__(other)
        if not isinstance(other, GeneralizedStabilizer):
            return product
        if not vanishes(product - PauliSum.__mul__(other, self)):
            raise GenstabError(
                "the two stabilizers do not commute, so their product is no stabilizer; "
                "multiply PauliSum(a.terms) by b for the bare operator"
            )
        return self._trusted(product)

    def __neg__(self) -> GeneralizedStabilizer:
        return self._trusted(self * -1)

    def __eq__(self, other: object) -> bool:
        if images := self._images(other):
            return images[0].mask == images[1].mask
        return super().__eq__(other)

    __hash__ = PauliSum.__hash__

    def _resolve_parameters_(
        self, resolver: cirq.ParamResolver, recursive: bool
    ) -> GeneralizedStabilizer:
        if not isinstance(self._terms, _Image):
            return self._trusted(super()._resolve_parameters_(resolver, recursive))
        preparation, mask = self._terms.preparation, self._terms.mask
        operations = cirq.resolve_parameters(list(preparation.operations), resolver, recursive)
        return self._lazy(Preparation(operations, preparation.masks), mask)
