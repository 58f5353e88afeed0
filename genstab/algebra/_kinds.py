"""The errors for one kind of value in the place of another."""

from genstab._errors import GenstabError

_PAULI_OPERATORS = frozenset({"PauliSum", "PauliString", "DensePauliString", "QubitOperator"})


class KindError(GenstabError, TypeError):
    """Bad input that is also a `TypeError`, so that a program may catch it as either."""


def is_pauli_operator(value: object) -> bool:
    """Ours, Cirq's or OpenFermion's. Told by name, since importing OpenFermion takes seconds."""
    return any(kind.__name__ in _PAULI_OPERATORS for kind in type(value).__mro__)


def wrong_kind(value: object, wanted: str, mend: str) -> GenstabError:
    """For a place that needs projectors, or something made of them."""
    if not is_pauli_operator(value):
        return KindError(f"expected {wanted}, not {type(value).__name__}; {mend}")
    return GenstabError(
        f"expected {wanted}, not a Pauli sum; write it in P = state.projectors(), where stabilizer "
        "i is 2*P[i] - 1, or turn projectors into Pauli terms with .operator(); to test a Pauli "
        "sum W as a witness, call optimize(state, witness=W)"
    )
