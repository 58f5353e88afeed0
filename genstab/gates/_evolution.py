"""Gates that are the evolution under a Hamiltonian."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import cirq
import numpy as np
import scipy.linalg
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.algebra._libraries import is_from
from genstab.algebra._numbers import as_number, is_exact, is_symbolic, recognise
from genstab.algebra._pauli import Pauli
from genstab.algebra._sum import PauliSum, terms_of
from genstab.algebra._table import ROUND_OFF, Array
from genstab.gates._exact import exact_angle, spectral_image

MAX_HAMILTONIAN_QUBITS = 6
_IMAGINARY_SLACK = 1e-12
_FERMIONS = ("FermionOperator", "PolynomialTensor")

SQRT_SWAP: cirq.Gate = cirq.SWAP**0.5
"""√SWAP, which is `cirq.SWAP**0.5`: half of an exchange of two qubits, and the paper's gate.

It leaves |00⟩ and |11⟩ alone, and takes |01⟩ to ((1 + i)|01⟩ + (1 − i)|10⟩)/2.
"""

SQRT_ISWAP: cirq.Gate = cirq.ISWAP**0.5
"""√iSWAP, which is `cirq.ISWAP**0.5`: a native gate of many superconducting processors.

It leaves |00⟩ and |11⟩ alone, and takes |01⟩ to (|01⟩ + i|10⟩)/√2.
"""


def _half_turns(angle: Any) -> Any:
    """angle/π, as a float unless it has symbols: Cirq cannot simulate a sympy number."""
    if isinstance(angle, sympy.Basic):
        return angle / sympy.pi if is_symbolic(angle) else float(angle / sympy.pi)
    return angle / math.pi


@attrs.frozen(repr=False)
class Evolution(cirq.Gate):
    """exp(−i·time·hamiltonian). `evolution` makes these."""

    hamiltonian: PauliSum
    time: Any

    @property
    def _commuting(self) -> bool:
        return all(a.commutes(b) for a, b in itertools.combinations(terms_of(self.hamiltonian), 2))

    def _num_qubits_(self) -> int:
        return self.hamiltonian.num_qubits

    def _has_unitary_(self) -> bool:
        return not self._is_parameterized_()

    def _unitary_(self) -> Any:
        if self._is_parameterized_():
            return NotImplemented
        return scipy.linalg.expm(-1j * float(self.time) * self.hamiltonian.matrix())

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Any:
        return list(self._rotations(qubits)) if self._commuting else NotImplemented

    def _rotations(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for pauli, weight in terms_of(self.hamiltonian).items():
            turns = _half_turns(weight * self.time)
            if not pauli.support:
                phase = sympy.I ** (-2 * turns) if is_symbolic(turns) else 1j ** (-2 * turns)
                yield cirq.global_phase_operation(phase)
                continue
            string: Any = {qubits[q]: "IXYZ"[letter] for q, letter in pauli.letters()}
            yield cirq.PauliStringPhasor(
                cirq.PauliString(string), exponent_neg=turns, exponent_pos=-turns
            )

    def _pauli_images_(self) -> Any:
        if self._commuting or not is_symbolic(self.time):
            return NotImplemented
        energies, vectors = np.linalg.eigh(self.hamiltonian.matrix())
        levels = np.split(vectors, np.flatnonzero(np.diff(energies) > ROUND_OFF) + 1, axis=1)
        spectrum: list[tuple[Any, Array]] = []
        for level in levels:
            energy = np.vdot(level[:, 0], self.hamiltonian.matrix() @ level[:, 0]).real
            angle = -recognise(float(energy), ROUND_OFF) * exact_angle(self.time)
            spectrum.append((angle, level @ level.conj().T))
        size = self._num_qubits_()
        strings = [Pauli.of([(qubit, letter)]) for qubit in range(size) for letter in (1, 3)]
        return {
            p.text(size): spectral_image(spectrum, size, p.pattern(range(size))) for p in strings
        }

    def __pow__(self, power: Any) -> Evolution:
        return Evolution(self.hamiltonian, self.time * power)

    def _parameter_names_(self) -> set[str]:
        return {*cirq.parameter_names(self.time), *self.hamiltonian._parameter_names_()}

    def _is_parameterized_(self) -> bool:
        return bool(self._parameter_names_())

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> Evolution:
        return Evolution(
            self.hamiltonian._resolve_parameters_(resolver, recursive),
            resolver.value_of(self.time, recursive),
        )

    def _circuit_diagram_info_(self, args: Any) -> tuple[str, ...]:
        return ("exp(-iHt)", *(f"#{k + 1}" for k in range(1, self._num_qubits_())))

    def __repr__(self) -> str:
        return f"evolution({self.hamiltonian!r}, {self.time!r})"


def evolution(hamiltonian: Any, time: Any) -> cirq.Gate:
    """The gate exp(−i·time·H), for H on up to 6 qubits.

    Args:
        hamiltonian: A `PauliSum`, a `cirq.PauliSum`, or OpenFermion's `QubitOperator`,
            `FermionOperator` or `InteractionOperator`. Mode i of fermions is qubit i, by the
            Jordan–Wigner transform. Floats may have imaginary parts of 10⁻¹² of the largest
            weight, which are taken for round-off.
        time: A number or a sympy expression.

    Returns:
        A gate on the Hamiltonian's qubits, which keeps exact numbers and symbols.

    Raises:
        GenstabError: If H is not Hermitian.
        LimitError: Past 6 qubits.

    >>> import sympy, genstab as gs
    >>> gate = gs.gates.evolution(gs.PauliSum({"XY": 1}), sympy.Symbol("t") / 2)
    >>> print(gs.gates.conjugate("ZI", gate))
    -sin(t) YY + cos(t) ZI
    """
    if isinstance(hamiltonian, cirq.PauliSum | cirq.PauliString):
        hamiltonian = PauliSum.from_cirq(hamiltonian)
    elif is_from(hamiltonian, "openfermion", *_FERMIONS):
        hamiltonian = _jordan_wigner(hamiltonian)
    elif not isinstance(hamiltonian, PauliSum):
        hamiltonian = PauliSum.from_openfermion(hamiltonian)
    _check_width(hamiltonian.num_qubits)
    numbers = {t: w for t, w in hamiltonian.terms.items() if not is_symbolic(w)}
    slack = _IMAGINARY_SLACK * max((abs(as_number(w)) for w in numbers.values()), default=0)
    real = {}
    for text, weight in numbers.items():
        if imaginary := as_number(weight).imag:
            if is_exact(weight) or abs(imaginary) > slack:
                raise GenstabError(
                    f"the Hamiltonian is not Hermitian: {text} has the weight {weight}; "
                    "make it real"
                )
            real[text] = recognise(weight.real)
    return Evolution(PauliSum({**hamiltonian.terms, **real}) if real else hamiltonian, time)


def _check_width(size: int) -> None:
    if size > MAX_HAMILTONIAN_QUBITS:
        raise LimitError(
            f"a Hamiltonian on {size} qubits is past the limit of {MAX_HAMILTONIAN_QUBITS}; "
            "number its qubits from 0, or make a gate of each part"
        )


def _jordan_wigner(operator: Any) -> PauliSum:
    """Each term is mapped by itself, since OpenFermion's sums drop weights below 10⁻⁸."""
    import openfermion

    _check_width(size := max(1, openfermion.count_qubits(operator)))
    terms = operator.terms if hasattr(operator, "terms") else {t: operator[t] for t in operator}
    total = PauliSum({"I" * size: 0})
    for term, weight in terms.items():
        image = openfermion.jordan_wigner(openfermion.FermionOperator(term))
        exact = weight if isinstance(weight, sympy.Basic) else recognise(as_number(weight))
        total += PauliSum.from_openfermion(image, size) * exact
    return total


def heisenberg(time: Any, coupling: Any = 1) -> cirq.Gate:
    """Evolution under H = (J/2)(XX + YY + ZZ), which is SWAP^(2Jt/π) up to a phase.

    Args:
        time: t, as a number or a sympy expression.
        coupling: J.

    Returns:
        A `cirq.SwapPowGate`.

    >>> import math, genstab as gs
    >>> gs.gates.heisenberg(math.pi / 4) == gs.gates.SQRT_SWAP
    True
    """
    return cirq.SwapPowGate(exponent=_half_turns(2 * coupling * time))


def xy(time: Any, coupling: Any = 1) -> cirq.Gate:
    """Evolution under H = (J/2)(XX + YY), which is iSWAP^(−2Jt/π).

    Args:
        time: t, as a number or a sympy expression.
        coupling: J.

    Returns:
        A `cirq.ISwapPowGate`.

    >>> import math, genstab as gs
    >>> gs.gates.xy(-math.pi / 4) == gs.gates.SQRT_ISWAP
    True
    """
    return cirq.ISwapPowGate(exponent=_half_turns(-2 * coupling * time))


def ising(time: Any, coupling: Any = 1) -> cirq.Gate:
    """Evolution under H = (J/2)·ZZ, up to a phase.

    Args:
        time: t, as a number or a sympy expression.
        coupling: J.

    Returns:
        A `cirq.ZZPowGate`.

    >>> import math, genstab as gs
    >>> print(gs.gates.conjugate("XI", gs.gates.ising(math.pi / 2)))
    YZ
    """
    return cirq.ZZPowGate(exponent=_half_turns(coupling * time))


def xxz(time: Any, anisotropy: Any, coupling: Any = 1) -> cirq.Gate:
    """Evolution under H = (J/2)(XX + YY + Δ·ZZ), with Δ the anisotropy.

    Args:
        time: t, as a number or a sympy expression.
        anisotropy: Δ.
        coupling: J.

    Returns:
        A two-qubit gate, as from `evolution`.

    Raises:
        GenstabError: If Δ or J is not real.

    >>> import math, genstab as gs
    >>> print(gs.gates.conjugate("ZI", gs.gates.xxz(math.pi / 2, anisotropy=2)))
    IZ
    """
    return evolution(PauliSum({"XX": 1, "YY": 1, "ZZ": anisotropy}) * coupling / 2, time)
