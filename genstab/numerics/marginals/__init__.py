"""Predicted marginals of a few qubits. They only suggest tests, and no verdict rests on them."""
