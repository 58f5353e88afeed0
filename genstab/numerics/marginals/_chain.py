"""Marginals from a matrix-product state, for targets that are narrow however deep they are."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array
from genstab.algebra._tensor import all_outcomes
from genstab.gates._numeric import Block
from genstab.numerics.marginals._request import MAX_ENTRIES, Marginal, Request, Route
from genstab.states._matrix_product import TooWide, apply_to_sites

_MAX_SPAN = 8
"""The most neighbouring qubits that one gate may reach over."""
_NEGLIGIBLE = 1e-6
"""Smaller Schmidt coefficients are left out of the prediction."""
_MAX_OUTCOMES = 256
"""Each half of a request keeps this many outcomes, the likeliest."""


@attrs.frozen(eq=False)
class Chain:
    """Right-canonical tensors [left, qubit, right], and the Schmidt coefficients left of each."""

    place: dict[int, int]
    sites: list[Array]
    schmidt: list[Array]

    @classmethod
    def of(cls, blocks: Sequence[Block], order: Sequence[int]) -> Chain | None:
        """With the qubits in this order; None if a gate is too long or a bond too wide."""
        place = {qubit: index for index, qubit in enumerate(order)}
        places = [[place[qubit] for qubit in block.qubits] for block in blocks]
        if any(max(at) - min(at) >= _MAX_SPAN for at in places):
            return None
        sites = [np.eye(2, 1, dtype=complex)[None]] * len(order)
        schmidt = [np.ones(1)] * len(order)
        for block, at in zip(blocks, places, strict=True):
            try:
                bonds = apply_to_sites(sites, at, block.unitary, schmidt[min(at)], _NEGLIGIBLE)
            except TooWide:
                return None
            schmidt[min(at) + 1 : max(at) + 1] = [kept for kept, _ in bonds]
        return cls(place, sites, schmidt)

    def is_factor(self, qubits: Sequence[int]) -> bool:
        """Whether no bond joins these qubits to the others."""
        inside = np.isin(np.arange(len(self.sites)), [self.place[qubit] for qubit in qubits])
        return all(len(self.schmidt[place + 1]) == 1 for place in np.flatnonzero(np.diff(inside)))

    def route(self, request: Request) -> Route | None:
        """Sweep in from both ends of the request, and meet where the outputs balance."""
        places = [self.place[qubit] for qubit in request.qubits]
        span = range(min(places), max(places) + 1)
        sizes = np.zeros((2, len(span)))
        for index, place in enumerate(places):
            sizes[int(index >= len(request.axes)), place - span.start] = 1

        def outputs(counts: Array) -> Array:
            read, opened = counts.cumsum(axis=1)
            return np.asarray(2 ** (np.minimum(read, math.log2(_MAX_OUTCOMES)) + 2 * opened))

        left, right = np.r_[1, outputs(sizes)], np.r_[outputs(sizes[:, ::-1])[::-1], 1]
        # Of the meeting points that drop the fewest outcomes, the cheapest.
        middle = int(np.lexsort((left + right, -left * right))[0])
        if (entries := left[middle] * right[middle]) > MAX_ENTRIES:
            return None
        bonds = np.array([max(self.sites[place].shape) for place in span])
        flops = np.r_[left[1 : middle + 1], right[middle:-1]] @ (bonds**2 * (20 + bonds))
        flops += entries * (40 + bonds.max() ** 2 / 4)
        return Route(20 + 6 * len(span), flops, lambda: self._marginal(request, span, middle))

    def _marginal(self, request: Request, span: range, middle: int) -> Marginal:
        places = [self.place[qubit] for qubit in request.qubits]
        operators = [np.tensordot(rows, PAULI_MATRICES, 1) for rows in request.detectors()]
        asked = dict(zip(places, operators, strict=True))
        halves = span[:middle], span[middle:][::-1]
        # The weights close a half at its open end, which gives its outcomes' probabilities.
        left_bits, left = _sweep(
            self.schmidt[span.start] ** 2,
            [(self.sites[p], asked.get(p), np.ones(self.sites[p].shape[2])) for p in halves[0]],
        )
        right_bits, right = _sweep(
            np.ones(self.sites[span[-1]].shape[2]),
            [(self.sites[p].T, asked.get(p), self.schmidt[p] ** 2) for p in halves[1]],
        )
        size = left.shape[-1] ** 2
        # Only the real part is wanted, which is a product of real matrices.
        means = left.reshape(-1, size).view("f4") @ right.conj().reshape(-1, size).view("f4").T
        means = means.reshape(*left.shape[:2], *right.shape[:2]).swapaxes(1, 2)
        met = [places.index(p) for half in halves for p in half if p in asked]
        read = [index for index in met if index < len(request.axes)]
        opened = [index for index in met if index >= len(request.axes)]
        means = means.reshape(-1, *[4] * len(opened)).transpose(0, *(1 + np.argsort(opened)))
        bits = np.hstack(
            [np.repeat(left_bits, len(right_bits), 0), np.tile(right_bits, (len(left_bits), 1))]
        )
        return Marginal(bits[:, np.argsort(read)], means.reshape(len(bits), -1))


def _sweep(start: Array, steps: list[tuple[Array, Array | None, Array]]) -> tuple[Array, Array]:
    """Outcomes, and their environments [outcome, Pauli string, ket bond, bra bond]."""
    bits = np.zeros((1, 0), np.uint8)
    found = np.diag(start).astype(np.complex64)[None, None]
    for site, operators, weights in steps:
        rows, strings, bond = len(found), found.shape[1], site.shape[2]
        asked = np.eye(2)[None] if operators is None else operators
        bra = np.einsum("ots,ltr->slor", asked, site.conj()).astype(np.complex64)
        half = np.tensordot(found, site.astype(np.complex64), (2, 0))
        found = np.tensordot(half, bra, ((3, 2), (0, 1)))
        if len(asked) != 2:
            found = found.swapaxes(2, 3).reshape(rows, -1, bond, bond)
            continue
        found = found.transpose(0, 3, 1, 2, 4).reshape(-1, strings, bond, bond)
        bits = np.c_[np.repeat(bits, 2, axis=0), np.tile(all_outcomes(1)[:, 0], rows)]
        if len(bits) > _MAX_OUTCOMES:
            chances = np.einsum("zbb,b->z", found[:, 0], weights).real
            likely = np.sort(np.argsort(-chances, kind="stable")[:_MAX_OUTCOMES])
            bits, found = bits[likely], found[likely]
    return bits, np.ascontiguousarray(found)
