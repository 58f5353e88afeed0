"""A measurement setting: one axis for each qubit."""

from typing import Any, TypeAlias

import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array, spell

Setting: TypeAlias = str | tuple[tuple[float, float, float], ...]

UNIT_SLACK = 1e-3
"""How far from 1 a Bloch vector's length may be, so that printed decimals are accepted."""


def bloch_vectors(setting: Setting) -> Array:
    """The setting's axes, one row for each qubit. A qubit that was not read, I, gets zeros."""
    if isinstance(setting, str):
        codes = np.frombuffer(setting.encode(), dtype=np.uint8)
        return np.asarray(codes[:, None] == list(b"XYZ"), dtype=float)
    return np.array(setting, dtype=float)


def read_qubits(setting: Setting) -> Array:
    """For each qubit, whether the setting reads it."""
    return np.asarray(bloch_vectors(setting).any(axis=1))


def as_setting(value: Any, *, unread: bool = False) -> Setting:
    """Check a string over XYZ or a list of Bloch vectors. Plain axes come back as a string.

    With `unread`, which is for counts and not for plans, some qubits may have I or [0, 0, 0].
    """
    if isinstance(value, str):
        letters = set(value.upper()) - {"I"} if unread else set(value.upper())
        if not letters or letters - set("XYZ"):
            others = ", or I for some that were not read" if unread else ""
            raise GenstabError(
                f"the setting {value[:60]!r} is not a string over X, Y and Z; give one of those "
                f"letters for each qubit{others}"
            )
        return value.upper()
    try:
        axes = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        axes = np.zeros(0)
    if axes.ndim != 2 or axes.shape[1] != 3 or not len(axes):
        raise GenstabError(
            "a setting is neither a string nor a list of Bloch vectors; "
            "give a string over XYZ, or [x, y, z] for each qubit"
        )
    skipped = ~axes.any(axis=1) & (unread and axes.any())
    lengths = np.where(skipped, 1, np.linalg.norm(axes, axis=1))
    if len(bad := np.flatnonzero(~(np.abs(lengths - 1) <= UNIT_SLACK))):
        raise GenstabError(
            f"the Bloch vector of qubit {bad[0]} has length {lengths[bad[0]]:.6g}; normalise it"
        )
    # Vectors that are already unit stay bit for bit, so that saving and loading changes nothing.
    axes /= np.where(np.abs(lengths - 1) < 1e-14, 1, lengths)[:, None]
    nearest = np.where(skipped, 0, axes.argmax(axis=1) + 1)
    if np.abs(axes - np.eye(4)[nearest, 1:]).max() < 1e-14:
        return spell(nearest[None])[0]
    return tuple((x + 0.0, y + 0.0, z + 0.0) for x, y, z in axes.tolist())
