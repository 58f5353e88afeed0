"""A gate with its own rule for Pauli strings: the cross-resonance gate exp(−iθ·ZX/2)."""

import attrs
import cirq
import numpy as np
import sympy

import genstab as gs


@attrs.frozen
class CrossResonance(cirq.Gate):
    angle: float | sympy.Expr

    def _num_qubits_(self):
        return 2

    def _pauli_images_(self):
        """U·P·U† for X and Z on each qubit. All other strings follow from these."""
        cos, sin = sympy.cos(self.angle), sympy.sin(self.angle)
        return {
            "XI": {"XI": cos, "YX": sin},
            "ZI": {"ZI": 1},
            "IX": {"IX": 1},
            "IZ": {"IZ": cos, "ZY": -sin},
        }

    # The rest is what Cirq asks of any gate with a symbol.
    def _unitary_(self):
        if self._is_parameterized_():
            return NotImplemented
        zx = cirq.unitary(cirq.DensePauliString("ZX"))
        return np.cos(self.angle / 2) * np.eye(4) - 1j * np.sin(self.angle / 2) * zx

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.angle)

    def _parameter_names_(self):
        return cirq.parameter_names(self.angle)

    def _resolve_parameters_(self, resolver, recursive):
        return CrossResonance(resolver.value_of(self.angle, recursive))


gate = CrossResonance(sympy.Symbol("theta"))
gs.testing.assert_consistent_gate(gate, {"theta": 0.7})

family = gs.states.chain(6, gate)
print(family.stabilizers[2])
print(gs.alpha(cirq.resolve_parameters(family, {"theta": 1.2})))
