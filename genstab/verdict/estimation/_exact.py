"""The outcomes' exact distribution in each setting, for states of a few qubits."""

from genstab.algebra._rotations import Rotations
from genstab.algebra._table import Array
from genstab.states._noise import Noise, effect_of

MAX_EXACT_QUBITS = 12


def distributions(vector: Array, axes: Array) -> Array:
    """[setting, outcome], with the first qubit most significant."""
    return Rotations(axes).probabilities(vector)


def noisy(chances: Array, noise: Noise) -> Array:
    """The same chances under the noise, with readout symmetrised."""
    return effect_of(noise).numeric().on_outcomes(chances)
