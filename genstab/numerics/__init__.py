"""Numerics that several kinds of witness share: simulation, marginals, covers and solvers."""
