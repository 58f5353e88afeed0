"""An inequality written by hand, which no rule gives and the prover confirms."""

import genstab as gs
from genstab.witnesses import parity, product, prove

state = gs.states.ring(8)


def walls(P):
    """Around a ring, a run of failures has two ends, unless every projector fails."""
    ends = sum(1 - parity([P[i - 1], P[i]]) for i in range(len(P)))
    return ends / 2 + product(1 - p for p in P)


X, Z = state.projectors("XX"), state.projectors("ZZ")
proof = prove(product(X + Z) >= 1 - walls(X) - walls(Z))

witness = gs.Witness(proof, name="domain walls")
gs.testing.assert_valid_witness(witness)
assert witness.noise_tolerance > gs.witnesses.w_double_prime(state).noise_tolerance
print(witness)
