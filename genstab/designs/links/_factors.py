"""Telling a target that is a product from one whose links were not found."""

from __future__ import annotations

from collections.abc import Iterable

import networkx as nx
import numpy as np

from genstab.designs.links._nearby import Nearby
from genstab.designs.links._tests import Parts, connected
from genstab.numerics.marginals._target import Target
from genstab.numerics.marginals._vector import MAX_WIDTH
from genstab.states._noise import NO_EFFECT

_SMALL = 8
"""The most qubits whose purity is found from all of their Pauli means."""


def factors_of(target: Target, nearby: Nearby, pairs: Iterable[tuple[int, int]]) -> Parts:
    """Proper subsets of the qubits whose own state is pure, as far as that is cheap to tell."""
    parts = connected(target.size, [*pairs, *nearby.correlated.edges])
    if len(parts) == 1:
        return ()
    islands = connected(target.size, target.graph.edges)
    found = {part for part in parts if _is_pure(target, part)}
    return tuple(sorted(found or (islands if len(islands) > 1 else ())))


def _is_pure(target: Target, part: tuple[int, ...]) -> bool:
    if not nx.cut_size(target.graph, part):
        return True
    if target.chain and target.chain.is_factor(part):
        return True
    if target.size <= MAX_WIDTH:
        matrix = np.moveaxis(target.ket, part, range(len(part))).reshape(2 ** len(part), -1)
        row = matrix[np.linalg.norm(matrix, axis=1).argmax()]
        rest = matrix - np.outer(matrix @ row.conj(), row / np.vdot(row, row))
        return bool(np.linalg.norm(rest) < 1e-5)
    marginal = target.marginal((), part, NO_EFFECT) if len(part) <= _SMALL else None
    return marginal is not None and (marginal.means**2).sum() > 2 ** len(part) * (1 - 1e-6)
