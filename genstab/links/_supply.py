"""The shots that given settings hold for a link."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from genstab.algebra._table import Array
from genstab.links.marginals._request import along_axes
from genstab.links.marginals._target import Conditions

_OR_ANY = np.r_[np.ones((1, 4)), np.eye(4)[1:]]


@attrs.frozen(eq=False)
class Supply:
    """Letters [setting, qubit], with 0 for any other axis or none, and each setting's shots."""

    letters: Array
    counts: Array

    def matching(self, conditions: Conditions) -> Array:
        """The settings that read each conditioning qubit along its letter."""
        qubits, letters = np.array(conditions, dtype=int).reshape(-1, 2).T
        return np.flatnonzero((self.letters[:, qubits] == letters).all(axis=1))

    def shots(self, pair: tuple[int, int], conditions: Conditions, batch: Sequence[int]) -> Array:
        """[pattern, the pair's setting], for each pattern of letters on the batch; 0 is any."""
        rows, qubits = self.matching(conditions), [*batch, *pair]
        cells = self.letters[rows[:, None], qubits] @ 4 ** np.arange(len(qubits))[::-1]
        tally = np.bincount(cells, self.counts[rows], 4 ** len(qubits)).astype(float)
        return along_axes(tally, [_OR_ANY] * len(batch) + [_OR_ANY[1:]] * 2).reshape(-1, 9)
