"""Pauli sums, and conversion to and from Cirq and OpenFermion."""
