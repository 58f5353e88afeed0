"""A frame: one rotation of the target on each qubit, which changes no entanglement."""

from __future__ import annotations

from collections import defaultdict

import attrs
import numpy as np
from scipy.spatial.transform import Rotation

from genstab.algebra._settings import as_setting, bloch_vectors
from genstab.algebra._table import Array
from genstab.measurement._counts import Counts

_HALF = np.pi / np.sqrt(2)
PAULIS = Rotation.from_rotvec(np.pi * np.eye(3))
EXCHANGES = Rotation.from_rotvec(
    [
        *([_HALF, 0, _HALF], [_HALF, _HALF, 0], [0, _HALF, _HALF]),
        *np.outer([1, -1], np.full(3, 2 * np.pi / 3**1.5)),
    ]
)
"""A rotation for each other order of X, Y and Z."""
_WORTH_NAMING = 0.2  # radians, which cost about 1 % of the fidelity
_MOST_NAMED = 3


@attrs.frozen(eq=False)
class Frame:
    """Rotations that some counts suggest.

    Attributes:
        turns: One for each qubit.
        is_far_better: Whether the counts fit so much better that a user should be told.
        name: What to call them, if a list of rotations would not say it as well.
    """

    turns: Rotation
    is_far_better: bool = False
    name: str | None = None

    def pulled_back(self, axes: Array) -> Array:
        """Measuring the rotated target along axes [setting, qubit] is measuring it along these."""
        # Rounding keeps X, Y and Z exact when they are only exchanged or reversed.
        return np.asarray(np.einsum("qba,sqb->sqa", self.turns.as_matrix(), axes).round(14))

    def relabelled(self, counts: Counts) -> Counts:
        """The same outcomes, such that the target stands for the rotated one."""
        axes = self.pulled_back(np.array(list(map(bloch_vectors, counts.settings))))
        return attrs.evolve(counts, settings=tuple(map(as_setting, axes)))

    def __str__(self) -> str:
        if self.name is not None:
            return self.name
        qubits: dict[str, list[int]] = defaultdict(list)
        angles = self.turns.magnitude()
        for qubit in np.argsort(-angles.round(2), kind="stable").tolist():
            if angles[qubit] > min(_WORTH_NAMING, angles.max() / 2):
                qubits[_in_words(self.turns[qubit])].append(qubit)
        named = [f"{words} on {_which(own, len(angles))}" for words, own in qubits.items()]
        if len(named) > _MOST_NAMED:
            named[_MOST_NAMED:] = ["rotations of other qubits"]
        return ", and ".join(named)


def on_every_qubit(turn: Rotation, num_qubits: int) -> Rotation:
    return Rotation.from_quat(np.tile(turn.as_quat(), (num_qubits, 1)))


def phase_in_words(angle: float) -> str:
    return f"a phase of {angle:.2f} rad ({angle / np.pi:.2f} π)"


def _in_words(turn: Rotation) -> str:
    matrix, vector = turn.as_matrix(), turn.as_rotvec()
    angle, nearest = float(np.linalg.norm(vector)), int(np.abs(vector).argmax())
    if np.allclose(matrix, matrix.round()):
        moved = [letter for k, letter in enumerate("XYZ") if abs(matrix[k, k]) < 0.5]
        if not moved:
            return f"a Pauli {'XYZ'[nearest]}"
        return " and ".join(moved) + " exchanged" if len(moved) == 2 else "X, Y and Z permuted"
    if abs(vector[nearest]) < 0.98 * angle:
        x, y, z = vector / angle
        return f"a turn of {angle:.2f} rad about ({x:.1f}, {y:.1f}, {z:.1f})"
    if nearest == 2:
        return phase_in_words(vector[2])
    return f"a turn of {vector[nearest]:.2f} rad about {'XY'[nearest]}"


def _which(qubits: list[int], num_qubits: int) -> str:
    if len(qubits) == num_qubits:
        return "every qubit"
    if len(qubits) > 2 * _MOST_NAMED:
        return f"{len(qubits):,} qubits, the first of which is {qubits[0]}"
    return f"qubit {qubits[0]}" if len(qubits) == 1 else f"qubits {', '.join(map(str, qubits))}"
