"""The projector language, its proofs, and the named witnesses.

An `Expression` compared with another is a `Claim`. `prove` or a rule gives a `Proof`, and only a
proof makes a `genstab.Witness`.
"""

from genstab.numerics.covering._cover import cover
from genstab.states._projectors import Claim, Expression
from genstab.witnesses._factors import product
from genstab.witnesses._paper import (
    projector_witness,
    proposition_3,
    w_double_prime,
    w_one,
    w_prime,
    w_two,
)
from genstab.witnesses._proof import FalseClaimError, Proof, prove
from genstab.witnesses._rules import (
    common_divisor,
    first_failure,
    observation,
    parity,
    redundant_checks,
    union_bound,
)

__all__ = [
    "Claim",
    "Expression",
    "FalseClaimError",
    "Proof",
    "common_divisor",
    "cover",
    "first_failure",
    "observation",
    "parity",
    "product",
    "projector_witness",
    "proposition_3",
    "prove",
    "redundant_checks",
    "union_bound",
    "w_double_prime",
    "w_one",
    "w_prime",
    "w_two",
]
