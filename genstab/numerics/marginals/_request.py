"""What is asked of each way to find a marginal, and what comes back."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from genstab.algebra._table import Array

MAX_ENTRIES = 1 << 22
"""The most numbers in a marginal."""


class Request(NamedTuple):
    """Some qubits are read along one axis each, and the others are left open.

    Attributes:
        qubits: Those that are read, then the open ones.
        axes: [read qubit, 3].
        frames: [open qubit, letter, 3].
        contrast: The factor by which noise shrinks each qubit's Bloch vector.
    """

    qubits: tuple[int, ...]
    axes: Array
    frames: Array
    contrast: float

    @property
    def entries(self) -> int:
        return 1 << len(self.axes) + 2 * len(self.frames)

    def detectors(self) -> list[Array]:
        """For each qubit, the operators that are asked about, as rows of Pauli weights."""
        read = [np.c_[[0.5, 0.5], np.outer([0.5, -0.5], self.contrast * a)] for a in self.axes]
        opened = np.tile(np.eye(4), (len(self.frames), 1, 1))
        opened[:, 1:, 1:] = self.contrast * self.frames
        return [*read, *opened]


class Marginal(NamedTuple):
    """The open qubits' state for each outcome of the read ones. Unlikely outcomes may be missing.

    Attributes:
        outcomes: [row, read qubit]: distinct rows of bits.
        means: [row, Pauli string]: the outcome's probability times the string's mean given it.
    """

    outcomes: Array
    means: Array


class Route(NamedTuple):
    """A way to answer a request, with the work that it takes as `Budget` counts it."""

    calls: float
    flops: float
    run: Callable[[], Marginal]

    @property
    def seconds(self) -> float:
        return 1e-5 * self.calls + 4e-10 * self.flops
