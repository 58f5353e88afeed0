"""What scores are expected to give, and how long they take. No verdict rests on it."""

import numpy as np

from genstab.algebra._rotations import Rotations, overlaps, with_contrast
from genstab.algebra._table import Array
from genstab.designs._noise import scaled_noise
from genstab.states._noise import Noise

_USUAL_ERRORS = 0.25
"""With no noise given, scores are fitted to this many errors in all: a fidelity of about 0.78."""


def usual_noise(num_qubits: int) -> Noise:
    return scaled_noise(num_qubits, _USUAL_ERRORS)


def moments(
    rotations: Rotations, tables: Array, target: Array, contrast: float, white: float = 0
) -> Array:
    """[setting, (mean, variance)] of a shot's score. The noise is as in `Effect`."""
    result = np.empty((len(tables), 2))

    def add(turned: Array, batch: slice) -> None:
        chances = with_contrast(overlaps(turned, turned), contrast).astype(float, copy=False)
        if white:
            chances = (1 - white) * chances + white / len(target)
        chances *= tables[batch]
        result[batch, 0] = means = chances.sum(axis=1)
        chances *= tables[batch]
        result[batch, 1] = (chances.sum(axis=1) - means**2).clip(min=0)

    rotations.visit(target, add)
    return result


def sweep_seconds(num_qubits: int, num_settings: int) -> float:
    """About what one core takes to turn a vector into every setting and back, in single precision.

    The time for an amplitude is fitted to benchmarks/randomized.py. It grows faster than the
    number of qubits, since long vectors leave the cache.
    """
    nanoseconds = 6 + 0.05 * num_qubits**2
    return 1e-4 + num_settings * (1e-6 + 1e-9 * nanoseconds * (1 << num_qubits))
