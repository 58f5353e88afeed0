"""Fidelity bounds for GHZ, W, Dicke and other symmetric states, from one axis for all qubits."""
