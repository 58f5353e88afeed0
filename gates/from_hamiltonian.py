"""A gate from a Hamiltonian: exchange with a Dzyaloshinskii–Moriya term, as in spin qubits."""

import math

from openfermion import QubitOperator

import genstab as gs

exchange = QubitOperator("0.5 [X0 X1] + 0.5 [Y0 Y1] + 0.5 [Z0 Z1]")
spin_orbit = QubitOperator("0.1 [X0 Y1] - 0.1 [Y0 X1]")
gate = gs.gates.evolution(exchange + spin_orbit, time=math.pi / 4)
gs.testing.assert_consistent_gate(gate)

witness = gs.optimize(gs.states.chain(6, gate), max_settings=100)
gs.testing.assert_valid_witness(witness)
print(witness)
