"""Bounds on the fidelity that are polynomials in the projectors. `search/` finds them."""
