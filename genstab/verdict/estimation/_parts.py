"""The value that one shot gives a table, or a function of the number of ones.

*Gains* replace each qubit's outcomes +1 and −1 by two other numbers, `gains[qubit, bit]`, to undo
or to allow for readout errors. Any function of outcomes is linear in each, so it follows them: a
qubit with the value v counts as 0 with the weight (1 + v)/2, and as 1 with the weight (1 − v)/2.
"""

import numpy as np

from genstab.algebra._table import Array
from genstab.algebra._tensor import on_each_qubit
from genstab.verdict.criteria._observable import ByWeight, Lookup, Part

_MAX_DENSE_QUBITS = 20
_FEW_ROWS = 64
_NUMBERS_AT_ONCE = 1 << 20


def with_gains(tables: Array, gains: Array) -> Array:
    """Rows of values on the outcomes of a few qubits, once those have these gains."""
    weights = np.stack([1 + gains, 1 - gains], axis=2) / 2
    return on_each_qubit(tables, weights[None])


def is_symmetric(gains: Array) -> bool:
    """Whether the gains only scale each outcome, by a positive number."""
    return bool((gains[:, 0] == -gains[:, 1]).all() and gains[:, 0].min() > 0)


def signed_values(bits: Array, against: Array, gains: Array) -> Array:
    """[shot, qubit]: each outcome's gain, negated where the qubit's axis was reversed."""
    return np.asarray(np.where(bits, gains[:, 1], gains[:, 0]) * (1 - 2.0 * against))


def value_range(part: Part, gains: Array | None = None) -> tuple[float, float]:
    """Bounds on the value, whatever the outcome."""
    values = part.values
    if isinstance(part, Lookup) and part.outcomes is not None:
        values = np.append(values, 0)
    low, high = float(values.min()), float(values.max())
    if gains is None:
        return low, high
    # The weights add up to 1, and their sizes to this product at most.
    excess = (np.abs(gains[part.qubits]).max(axis=1).clip(min=1).prod() - 1) / 2 * (high - low)
    return low - excess, high + excess


def guessed_moments(part: Part) -> tuple[float, float]:
    """The part's own guess, or else one from its values alone."""
    return part.moments or (0.0, float(np.mean(part.values**2)) if len(part.values) else 0.0)


def values_of(part: Part, bits: Array, against: Array, gains: Array | None) -> Array:
    """A value for each row of outcomes on the part's qubits, of which `against` are reversed."""
    if isinstance(part, Lookup) and (table := _dense(part)) is not None:
        size = len(part.qubits)
        table = np.flip(table.reshape([2] * size), tuple(np.flatnonzero(against))).reshape(1, -1)
        table = table if gains is None else with_gains(table, gains[part.qubits])
        keys = np.zeros(len(bits), np.int32)
        for column in bits.T:
            keys <<= 1
            keys |= column
        return np.asarray(table[0, keys])
    if isinstance(part, ByWeight) and gains is None:
        return np.asarray(part.values[(bits ^ against).sum(axis=1)])
    own = np.tile([1.0, -1.0], (len(against), 1)) if gains is None else gains[part.qubits]
    step = max(1, _NUMBERS_AT_ONCE // max(len(part.values), len(against)))
    blend = _by_weight if isinstance(part, ByWeight) else _by_row
    pieces = (bits[start : start + step] for start in range(0, len(bits), step))
    return np.concatenate([blend(part, (1 - signed_values(p, against, own)) / 2) for p in pieces])


def _dense(part: Lookup) -> Array | None:
    if part.outcomes is None:
        return part.values
    size = len(part.qubits)
    if size > _MAX_DENSE_QUBITS or (size > 12 and len(part.values) <= _FEW_ROWS):
        return None
    return np.bincount(part.outcomes @ (1 << np.arange(size)[::-1]), part.values, 1 << size)


def _by_weight(part: Part, ones: Array) -> Array:
    """`ones[shot, qubit]` is the weight with which the qubit counts as 1."""
    values = np.repeat(part.values[:, None].astype(float), len(ones), axis=1)
    for one in ones.T:
        values = values[:-1] + one * (values[1:] - values[:-1])
    return np.asarray(values[0])


def _by_row(part: Part, ones: Array) -> Array:
    assert isinstance(part, Lookup) and part.outcomes is not None
    weights = np.ones((len(part.values), len(ones)))
    for one, wanted in zip(ones.T, part.outcomes.T, strict=True):
        weights *= np.stack([1 - one, one])[wanted.astype(int)]
    return np.asarray(part.values @ weights)
