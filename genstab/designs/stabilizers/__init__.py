"""Fidelity bounds for stabilizer states: from sampled stabilizers, or from whichever were taken."""
