"""Marginals from the amplitudes of a light cone, or of the whole state."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from genstab.algebra._dense import PAULI_MATRICES, decompose
from genstab.algebra._table import Array
from genstab.algebra._tensor import all_outcomes, along_axes, prepared
from genstab.gates._numeric import Block
from genstab.numerics.marginals._request import (
    MAX_ENTRIES,
    Marginal,
    Request,
    Route,
)

MAX_WIDTH = 24


def amplitudes(blocks: Sequence[Block], width: int) -> Array:
    """What the blocks make of |0…0⟩, with an axis for each qubit."""
    steps = ((block.qubits, block.unitary) for block in blocks)
    return np.asarray(prepared(steps, range(width)), np.complex64, order="C")


def vector_route(
    request: Request, width: int, gates: int, ket: Callable[[], Array]
) -> Route | None:
    """`ket` gives the amplitudes of `width` qubits, by applying this many gates."""
    if width > MAX_WIDTH or request.entries > MAX_ENTRIES:
        return None
    passes = 4 * gates + 4 * len(request.axes) + 20 + 2 ** len(request.frames) / 2
    flops = passes * 2**width + 100 * request.entries
    return Route(20 + 4 * gates + 6 * len(request.qubits), flops, lambda: _reduced(ket(), request))


def _reduced(ket: Array, request: Request) -> Marginal:
    read, size = len(request.axes), len(request.frames)
    rest = [q for q in range(ket.ndim) if q not in request.qubits]
    ket = ket.transpose(*request.qubits, *rest)
    bases = np.linalg.eigh(np.tensordot(-request.axes, PAULI_MATRICES[1:], 1))[1]
    ket = along_axes(ket, bases.conj().swapaxes(1, 2).astype(ket.dtype))
    ket = np.ascontiguousarray(ket.reshape(2**size, -1, 2**read).transpose(2, 0, 1))
    means = 2**size * decompose(ket @ ket.conj().swapaxes(1, 2), size).real
    flips = (1 + request.contrast * np.array([[1, -1], [-1, 1]])) / 2
    means = along_axes(means, [flips] * read + request.detectors()[read:])
    return Marginal(all_outcomes(read), means.reshape(2**read, -1))
