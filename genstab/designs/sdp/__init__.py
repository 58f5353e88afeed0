"""Witnesses for a few qubits from semidefinite programs, and witnesses that users bring."""
