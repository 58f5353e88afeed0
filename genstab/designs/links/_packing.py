"""Sharing settings among links."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from genstab.algebra._table import Array
from genstab.designs.links._conditions import Choice
from genstab.designs.links._fit import LETTERS
from genstab.designs.links._supply import Supply

_ROUNDS = 60
"""Rounds of raising the prices of the links that are short of shots."""


def packed(size: int, tree: Mapping[tuple[int, int], Choice], max_settings: int) -> Supply:
    """Settings for the links, with the shots at which each leads by one standard error.

    Each link wants up to nine partial settings. They are placed first fit, in several orders. The
    packing with the fewest shots within `max_settings` wins, or else that with the fewest settings.
    """
    wanted, owners, shares, demands = [], [], [], []
    for owner, (pair, choice) in enumerate(tree.items()):
        for index in np.flatnonzero(choice.shares):
            wanted.append(np.array([*choice.conditions, *zip(pair, LETTERS[index], strict=True)]).T)
            owners.append(owner)
            shares.append(choice.shares[index])
            demands.append(choice.shots * choice.shares[index])
    demand, rows = np.array(demands), np.arange(len(wanted))
    orders = [np.argsort(-demand, kind="stable"), rows]
    orders += [np.argsort(-np.floor(np.log(demand) / step), kind="stable") for step in (0.7, 1.4)]
    packings = []
    for order in orders:
        letters = _first_fit(size, [wanted[i] for i in order], [wanted[i] for i in orders[0]])
        serves = sparse.csr_array(np.array([(letters[:, q] == k).all(axis=1) for q, k in wanted]))
        packings.append(Supply(letters, _shots(serves, np.array(owners), demand * shares)))
    # A setting has its own small price, so that more of them must save shots.
    return min(
        packings,
        key=lambda p: (max(len(p.counts), max_settings), p.counts.sum() * len(p.counts) ** 0.1),
    )


def _first_fit(size: int, wanted: list[Array], neediest: list[Array]) -> Array:
    settings = np.zeros((16, size), np.uint8)

    def fitting(qubits: Array, letters: Array) -> Array:
        present = settings[:, qubits]
        return np.flatnonzero(((present == letters) | (present == 0)).all(axis=1))

    for qubits, letters in wanted:
        if not len(fitting(qubits, letters)):
            settings = np.r_[settings, np.zeros_like(settings)]
        settings[fitting(qubits, letters)[0], qubits] = letters
    settings = settings[settings.any(axis=1)]
    # Qubits that are still free serve whichever links need shots most.
    for qubits, letters in neediest:
        settings[fitting(qubits, letters)[:, None], qubits] = letters
    return np.unique(np.where(settings, settings, 3), axis=0)


def _shots(serves: sparse.csr_array, owners: Array, variances: Array) -> Array:
    """The fewest shots at which each link's Σ variance/shots is at most 1.

    Each link has a price, which rises while it is short. Shots go where they are worth most.
    """
    serves = serves.astype(float)
    shots, prices = np.ones(serves.shape[1]), np.bincount(owners, variances)
    for _ in range(_ROUNDS):
        worth = serves.T @ (prices[owners] * variances / (serves @ shots) ** 2)
        shots = shots * np.sqrt(worth)
        shots = np.maximum(shots / shots.mean(), 0.02)
        errors = np.bincount(owners, variances / (serves @ shots))
        prices = np.maximum(prices * errors / (prices @ errors), 1e-12)
    return np.asarray(shots * errors.max())
