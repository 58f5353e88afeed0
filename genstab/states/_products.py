"""Many products of the same commuting Pauli strings at once."""

import functools
from collections.abc import Iterable, Sequence

import numpy as np

from genstab.algebra._pauli import Pauli, bits
from genstab.algebra._table import Array, PauliTable


def _columns(masks: Iterable[int], places: Sequence[int]) -> Array:
    """[mask, place]: these bits of each mask, as floats, whose matrix products are quickest."""
    low, width = places[0], (places[-1] - places[0]) // 8 + 1
    data = b"".join([(mask >> low).to_bytes(width, "little") for mask in masks])
    offsets = np.array(places) - low
    rows = np.frombuffer(data, np.uint8).reshape(-1, width)
    return (rows[:, offsets >> 3] >> (offsets & 7).astype(np.uint8) & 1).astype(np.float32)


def products(
    num_qubits: int, strings: Sequence[Pauli], masks: Sequence[int], coefficients: Sequence[float]
) -> PauliTable:
    """A row for each mask: its coefficient times the product of the strings that it picks."""
    used = list(bits(functools.reduce(int.__or__, masks)))
    factors = [strings[index] for index in used]
    qubits = list(bits(functools.reduce(int.__or__, (factor.support for factor in factors))))
    picks = _columns(masks, used)
    xs, zs = _columns((f.x for f in factors), qubits), _columns((f.z for f in factors), qubits)
    x, z = (((picks @ part).astype(np.int32) & 1).astype(np.uint8) for part in (xs, zs))
    # A string is ±i^(x·z)·X^x·Z^z, and each Z that moves past a later X gives −1.
    own = ((xs * zs).sum(axis=1) + [1 - factor.sign for factor in factors]) % 4
    passed = np.triu(zs @ xs.T, 1) % 2
    turns = picks @ own + 2 * (picks @ passed * picks).sum(axis=1) - (x & z).sum(axis=1)
    values = (1 - turns % 4) * np.array(coefficients, dtype=float)
    return PauliTable.from_dense(x ^ 3 * z, values, qubits, num_qubits)
