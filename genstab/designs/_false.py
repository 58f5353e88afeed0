"""The error for a witness of a user's own that a biseparable state breaks."""

import decimal

from genstab._errors import GenstabError
from genstab.algebra._display import set_text
from genstab.algebra._table import Array


class FalseWitnessError(GenstabError):
    """A biseparable state gives the operator a negative mean, so it is no witness.

    Attributes:
        value: That mean.
        side: The state is separable between these qubits and the others.
        vector: Its amplitudes, the first qubit most significant; None if the message alone
            describes it.

    >>> import genstab as gs
    >>> too_low = {"III": 1.5, "XXX": -1, "XYY": 1, "YXY": 1, "YYX": 1}
    >>> try:
    ...     gs.optimize(gs.states.ghz(3), witness=too_low)
    ... except gs.FalseWitnessError as error:
    ...     print(round(error.value, 6), error.vector.shape)
    -0.5 (8,)
    """

    value: float
    side: tuple[int, ...]
    vector: Array | None


def false_witness(
    value: float, side: tuple[int, ...], vector: Array | None, text: str
) -> FalseWitnessError:
    needed = decimal.Context(4, decimal.ROUND_UP).create_decimal(f"{-value:.13g}").normalize()
    error = FalseWitnessError(
        f"the operator is no witness: its mean is {value:.6g} on a biseparable state, {text}; "
        f"check its signs, or add at least {float(needed):g} to the identity's coefficient"
    )
    error.value, error.side, error.vector = value, side, vector
    return error


def false_on_target(value: float, side: tuple[int, ...]) -> FalseWitnessError:
    """For a target that is itself a product of `side` and the other qubits."""
    text = f"the target itself, which is a product of the qubits {set_text(side)} and the others"
    return false_witness(value, side, None, text)
