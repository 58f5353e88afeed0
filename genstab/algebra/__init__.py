"""Pauli sums, their covers by settings, and conversion to and from Cirq and OpenFermion."""
