"""Fidelity bounds for stabilizer states: from sampled stabilizers, or from whichever were taken."""

from genstab.stabilizers._sampled import SampledStabilizers

__all__ = ["SampledStabilizers"]
