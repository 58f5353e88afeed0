"""Conjugation that keeps exact and symbolic coefficients: the protocol and its fallbacks."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, cast

import cirq
import numpy as np
import sympy

from genstab._errors import GenstabError
from genstab.algebra._dense import compose, decompose
from genstab.algebra._kinds import KindError
from genstab.algebra._numbers import Coefficient, is_exact, recognise
from genstab.algebra._pauli import Pauli, digits
from genstab.algebra._sum import PauliSum, collect, sum_of, terms_of
from genstab.algebra._table import ROUND_OFF, Array
from genstab.gates._cone import Wiring
from genstab.gates._numeric import NARROW, Block, too_deep
from genstab.gates._operations import decomposed, unitary_of, unitary_operations

MAX_EXACT_TERMS = 30_000


def exact_angle(half_turns: Any) -> Any:
    """A float that is a whole number of 24ths, but for its last bits, is that fraction."""
    if isinstance(half_turns, sympy.Basic):
        return half_turns.xreplace(
            {f: _exact_factor(float(f)) for f in half_turns.atoms(sympy.Float)}
        )
    steps = round(half_turns * 24)
    near = abs(half_turns * 24 - steps) <= 1e-15 * abs(steps)
    return sympy.Rational(steps, 24) if near else sympy.Float(half_turns)


def _exact_factor(factor: float) -> Any:
    """A float in a symbolic exponent. Cirq divides angles by a float π, which this undoes."""
    plain, times_pi = exact_angle(factor), exact_angle(factor * np.pi)
    return times_pi / sympy.pi if times_pi.is_Rational and not plain.is_Rational else plain


def _sum_of(size: int, weights: Mapping[int, Coefficient]) -> PauliSum:
    strings = (Pauli().with_pattern(range(size), pattern) for pattern in weights)
    return sum_of(size, collect(zip(strings, weights.values(), strict=True)))


def _unit(size: int, pattern: int) -> Array:
    return np.eye(1, 4**size, pattern)


def spectral_image(spectrum: Sequence[tuple[Any, Array]], size: int, pattern: int) -> PauliSum:
    """U·p·U† for U = Σ exp(i·angle)·projector, in sines and cosines of the angles' differences."""
    pauli = compose(_unit(size, pattern), size)[0]
    weights: dict[int, Coefficient] = {}
    for (first, left), (second, right) in itertools.product(spectrum, repeat=2):
        row = decompose(left @ pauli @ right, size)[0]
        # The imaginary parts cancel against those of the pair in the other order.
        for place in np.flatnonzero(np.abs(row) > ROUND_OFF).tolist():
            real, imaginary = (recognise(v, ROUND_OFF) for v in (row[place].real, row[place].imag))
            value = real * sympy.cos(first - second) - imaginary * sympy.sin(first - second)
            weights[place] = weights.get(place, 0) + value
    return _sum_of(size, weights)


class Action:
    """What one gate does to Pauli strings, by the first source in `conjugate`'s list."""

    def __init__(self, operation: cirq.Operation) -> None:
        self._size = len(operation.qubits)
        self._operation = operation.with_qubits(*cirq.LineQubit.range(self._size))
        self._images: dict[int, PauliSum] = {}
        gate = operation.gate
        rule = getattr(gate, "_pauli_images_", lambda: NotImplemented)()
        self._rule: Mapping[str, Any] | None = None if rule is NotImplemented else rule
        self._spectrum: list[tuple[Any, Array]] | None = None
        self._parts: ExactCircuit | None = None
        symbolic = cirq.is_parameterized(operation)
        if self._rule is None and isinstance(gate, cirq.EigenGate):
            exponent = exact_angle(gate.exponent)
            if symbolic or exponent.is_Rational:
                self._spectrum = [
                    (sympy.pi * exponent * exact_angle(shift), projector)
                    for shift, projector in gate._eigen_components()
                ]
        elif self._rule is None and not isinstance(gate, cirq.MatrixGate):
            parts = decomposed(self._operation)
            if parts is not None:
                circuit = ExactCircuit(unitary_operations(parts))
                self._parts = circuit if symbolic or circuit.is_exact else None
        self._from_matrix = self._rule is None and not self._spectrum and not self._parts
        if symbolic and self._from_matrix:
            raise GenstabError(
                f"{gate} has symbols but no rule for them; give it a `_pauli_images_` or a "
                "`_decompose_` method, or resolve its symbols first"
            )

    @functools.cached_property
    def _block(self) -> Block:
        return Block(tuple(range(self._size)), unitary_of(self._operation))

    @functools.cached_property
    def is_exact(self) -> bool:
        if not self._from_matrix:
            return True
        return self._size <= NARROW and all(
            is_exact(recognise(weight, 1e-15)) for weight in np.unique(self._block.transfer)
        )

    def image(self, pattern: int) -> PauliSum:
        if pattern not in self._images:
            self._images[pattern] = self._image(pattern)
        return self._images[pattern]

    def _image(self, pattern: int) -> PauliSum:
        if self._rule is not None:
            result = _sum_of(self._size, {0: sympy.S.One})
            for qubit, letter in enumerate(digits(pattern, self._size)):
                for axis in ("", "X", "XZ", "Z")[letter]:
                    result *= self._ruled(self._rule, qubit, axis)
                result *= sympy.I if letter == 2 else 1
            return result
        if self._spectrum is not None:
            return spectral_image(self._spectrum, self._size, pattern)
        if self._parts is not None:
            return self._parts.conjugate(_sum_of(self._size, {pattern: sympy.S.One}))
        row = self._block.conjugate(_unit(self._size, pattern))[0]
        places = np.flatnonzero(np.abs(row) > ROUND_OFF).tolist()
        read = functools.partial(recognise, slack=1e-15) if self.is_exact else float
        return _sum_of(self._size, {place: read(row[place]) for place in places})

    def _ruled(self, rule: Mapping[str, Any], qubit: int, axis: str) -> PauliSum:
        key = "I" * qubit + axis + "I" * (self._size - qubit - 1)
        if key not in rule:
            raise GenstabError(
                f"`_pauli_images_` of {self._operation.gate} has no entry for {key}; "
                "give the image of X and of Z on each qubit"
            )
        image = rule[key]
        return image if isinstance(image, PauliSum) else PauliSum(image)


class ExactCircuit:
    """Operations on line qubits, through which exact sums are pushed along their light cones."""

    def __init__(self, operations: Sequence[cirq.Operation]) -> None:
        self.operations = tuple(operations)
        self._qubits = list(map(indices, operations))
        self._wiring = Wiring(self._qubits)

    @functools.cached_property
    def is_exact(self) -> bool:
        return all(_action(operation).is_exact for operation in self.operations)

    def conjugate(self, operator: PauliSum) -> PauliSum:
        terms = terms_of(operator)

        def is_active(qubit: int) -> bool:
            return any(pauli.letter(qubit) for pauli in terms)

        for index in self._wiring.cone(operator.support, is_active):
            qubits, action = self._qubits[index], _action(self.operations[index])
            local = range(len(qubits))
            products = []
            for pauli, value in terms.items():
                for image, weight in terms_of(action.image(pauli.pattern(qubits))).items():
                    products.append(
                        (pauli.with_pattern(qubits, image.pattern(local)), value * weight)
                    )
                if len(products) > MAX_EXACT_TERMS:
                    raise too_deep(MAX_EXACT_TERMS)
            terms = collect(products)
        return sum_of(operator.num_qubits, terms)


def indices(operation: cirq.Operation) -> tuple[int, ...]:
    """The numbers of the line qubits that the operation acts on."""
    return tuple(cast(cirq.LineQubit, qubit).x for qubit in operation.qubits)


def _action(operation: cirq.Operation) -> Action:
    gate = operation.gate
    try:
        hash(gate)
    except TypeError:
        gate = None
    # Cirq's equality rounds exponents, so the repr tells apart gates that it would call equal.
    return Action(operation) if gate is None else _shared_action(gate, repr(gate))


@functools.lru_cache(maxsize=4096)
def _shared_action(gate: cirq.Gate, description: str) -> Action:
    return Action(gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate))))


def line_operations(gates: cirq.Gate | cirq.OP_TREE, num_qubits: int) -> list[cirq.Operation]:
    """Operations on the first line qubits, from a gate for all of them or from operations."""
    qubits = cirq.LineQubit.range(num_qubits)
    if isinstance(gates, cirq.Gate):
        if cirq.num_qubits(gates) != num_qubits:
            raise GenstabError(
                f"{gates} acts on {cirq.num_qubits(gates)} qubits and the operator on "
                f"{num_qubits}; place it with gate.on(cirq.LineQubit(i), ...)"
            )
        gates = gates.on(*cirq.LineQid.for_gate(gates))
    operations = unitary_operations(gates)
    if outside := {q for operation in operations for q in operation.qubits} - set(qubits):
        raise GenstabError(
            f"a gate acts on {min(outside)}; use cirq.LineQubit(0) to ({num_qubits - 1})"
        )
    return operations


def conjugate(operator: PauliSum | str, gates: cirq.Gate | cirq.OP_TREE) -> PauliSum:
    """U·operator·U†, for a gate U on all the qubits, or for operations on line qubits.

    A gate's action comes from the first of these that it has:

    1. A method `_pauli_images_()` that returns the images of X and Z on each qubit, as in
       `{"XI": {"XX": 1}, "ZI": ..., "IX": ..., "IZ": ...}`, or `NotImplemented`.
    2. The spectrum of a `cirq.EigenGate` whose exponent is symbolic or a whole number of 24ths.
    3. A decomposition, if the gate has symbols or all its parts are exact.
    4. Its matrix. This gives floats, unless every weight is k/2^m or k·√2/2^m.

    Args:
        operator: A sum, or one string such as "XI".
        gates: One gate on all the qubits, or operations on line qubits.

    Returns:
        The Pauli terms of the result.

    Raises:
        GenstabError: If a gate is not unitary, or does not fit the operator's qubits.
        LimitError: If the result has too many terms.

    >>> import cirq, sympy, genstab as gs
    >>> print(gs.gates.conjugate("IX", gs.gates.SQRT_SWAP))
    1/2 IX + 1/2 XI - 1/2 YZ + 1/2 ZY
    >>> print(gs.gates.conjugate("X", cirq.rz(sympy.Symbol("t"))))
    cos(t) X + sin(t) Y
    """
    operator = PauliSum({operator: 1}) if isinstance(operator, str) else operator
    if not isinstance(operator, PauliSum):
        raise KindError(
            f"expected a PauliSum or a string such as 'XI', not {type(operator).__name__}; for "
            "projectors call their .operator(), and for others' sums use PauliSum.from_cirq or "
            "from_openfermion"
        )
    return ExactCircuit(line_operations(gates, operator.num_qubits)).conjugate(operator)
