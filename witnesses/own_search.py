"""A search strategy of one's own: a function that yields proofs, the cheapest to measure first."""

import genstab as gs
from genstab.witnesses import first_failure


def nearest_earlier(state):
    """Condition each stabilizer on the k earlier ones that share the most qubits with it."""
    supports = [set(stabilizer.support) for stabilizer in state.stabilizers]
    ranked = [
        sorted(range(index), key=lambda j: -len(supports[j] & own))
        for index, own in enumerate(supports)
    ]
    for k in range(state.num_qubits):
        yield first_failure(state.projectors(), [earlier[:k] for earlier in ranked])


# `optimize` does the rest: it covers each bound with settings, and keeps the best that fits.
witness = gs.optimize(gs.states.ring(8, gs.gates.SQRT_ISWAP), 200, method=nearest_earlier)
gs.testing.assert_valid_witness(witness)
print(witness)
