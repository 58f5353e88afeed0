"""One cone program, handed to SCS. It only proposes: `_certificate` checks what it finds."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import sparse

from genstab._budget import Budget
from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._table import Array
from genstab.designs.sdp._solver import run_scs
from genstab.verdict.criteria._transpose import partial_transpose


@attrs.frozen(eq=False)
class Family:
    """The operators Σ xⱼ·(column j of `terms`), and the statistical error of measuring each.

    Attributes:
        terms: [Pauli string, variable], sparse.
        groups: For each variable, ascending: its group, or −1 if it needs no measuring.
        spread: [variable, variable], sparse. The norm of a group's part of spread·x is the
            standard error that the group adds.
        real: Whether real matrices will do, which takes a third of the time.
    """

    terms: sparse.csc_array
    groups: Array
    spread: sparse.csc_array
    real: bool

    def errors(self, x: Array) -> Array:
        """The standard error of each group."""
        return np.sqrt(np.bincount(self.groups + 1, (self.spread @ x) ** 2)[1:])


@attrs.frozen(eq=False)
class Solution:
    """What a program found.

    Attributes:
        positives: For each cut, a Q that is nearly positive.
        slopes: How fast the optimum would change with each variable, were it free of any price.
    """

    x: Array
    positives: Array
    slopes: Array


def roots_of(matrices: Array) -> Array:
    """R such that R·R† is the positive part of each matrix."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * np.sqrt(values.clip(0))[..., None, :])


@functools.cache
def _packing(size: int, real: bool) -> sparse.csr_array:
    """From a Hermitian matrix, flattened, to the real vector that SCS keeps it as."""
    width, half = 1 << size, math.sqrt(0.5)
    entries: list[tuple[int, int, complex]] = []
    place = 0
    for column in range(width):
        entries.append((place, column * width + column, 1))
        for row in range(column + 1, width):
            for phase in (half,) if real else (half, -1j * half):
                place += 1
                entries.append((place, row * width + column, phase))
                entries.append((place, column * width + row, phase.conjugate()))
        place += 1
    rows, columns, values = zip(*entries, strict=True)
    return sparse.csr_array((values, (rows, columns)), dtype=complex)


def _real_part(matrix: sparse.sparray) -> sparse.csr_array:
    result = sparse.csr_array(matrix.real, copy=True)
    result.data[np.abs(result.data) < 1e-14] = 0
    result.eliminate_zeros()
    return result


@functools.cache
def _to_paulis(size: int, real: bool) -> sparse.csr_array:
    """From a packed matrix to its Pauli weights."""
    one = sparse.csr_array(PAULI_MATRICES.reshape(4, 4).conj() / 2)
    paired = functools.reduce(lambda a, b: sparse.kron(a, b, format="csr"), [one] * size)
    order = [*range(0, 2 * size, 2), *range(1, 2 * size, 2)]
    columns = np.arange(4**size).reshape([2] * (2 * size)).transpose(order).ravel()
    return _real_part(paired[:, columns] @ _packing(size, real).conj().T)


def _transposing(size: int, real: bool, side: Sequence[int]) -> sparse.csr_array:
    packing = _packing(size, real)
    moved = partial_transpose(np.arange(4**size).reshape(1 << size, -1), side).ravel()
    return _real_part(packing[:, moved] @ packing.conj().T)


class WitnessProgram:
    """Minimise objective·x + Σ price·(a group's error), with normal·x = 1, over a family's W.

    For each cut, W − Q^T and Q must be positive for some Q. With no cuts, W itself must be.
    Each solution is the start of the next, so a series of similar prices is cheap.
    """

    def __init__(self, family: Family, normal: Array, cuts: Sequence[Sequence[int]]) -> None:
        self._family, self._cuts = family, len(cuts)
        self._size = size = (family.terms.shape[0].bit_length() - 1) // 2
        to_paulis = _to_paulis(size, family.real)
        strings = np.flatnonzero(np.diff(to_paulis.indptr))
        self._packed = packed = to_paulis.shape[1]
        # Columns: W packed, each Q packed, x, and each group's error.
        self._x = slice(start := packed * (1 + len(cuts)), start + len(family.groups))
        count, measured = family.groups.max() + 1, np.flatnonzero(family.groups >= 0)
        owners = np.concatenate([np.arange(count), family.groups[measured]])
        order = np.argsort(owners, kind="stable")
        norms = sparse.block_array(
            [[None, sparse.eye_array(count)], [family.spread[measured], None]], format="csr"
        )[order]
        one = sparse.eye_array(packed)
        if cuts:
            transposed = sparse.block_diag([_transposing(size, family.real, c) for c in cuts])
            every = sparse.eye_array(packed * len(cuts))
            cones = sparse.block_array(
                [[sparse.vstack([one] * len(cuts)), -transposed], [None, every]]
            )
        else:
            cones = one
        matrices = sparse.hstack(
            [to_paulis[strings], sparse.csr_array((len(strings), start - packed))]
        )
        scalars = sparse.vstack([sparse.csr_array(normal[None]), -family.terms[strings]])
        self._equalities = 1 + len(strings)
        self._matrix = sparse.block_array(
            [
                [
                    sparse.vstack([sparse.csr_array((1, start)), matrices]),
                    sparse.hstack([scalars, sparse.csr_array((self._equalities, count))]),
                ],
                [None, -norms],
                [-cones, None],
            ],
            format="csr",
        )
        self._row_groups = np.concatenate(
            [np.full(self._equalities, -1), owners[order], np.full(cones.shape[0], -1)]
        )
        self._column_groups = np.concatenate([np.full(start, -1), family.groups, np.arange(count)])
        rows, columns = self._matrix.shape
        self._start = {"x": np.zeros(columns), "y": np.zeros(rows), "s": np.zeros(rows)}
        self._scale = 0.01  # Below SCS's default, which doubles the steps on five qubits.

    def solve(
        self, objective: Array, prices: Array, accuracy: float, budget: Budget, share: float = 1
    ) -> Solution | None:
        """A group with an infinite price is left out. `share` is of what the budget has left."""
        kept = np.append(np.isfinite(prices), True)
        rows, columns = kept[self._row_groups], kept[self._column_groups]
        matrix = sparse.csc_matrix(self._matrix[rows][:, columns])
        costs = np.concatenate([np.zeros(self._x.start), objective, prices])[columns]
        blocks = max(1, 2 * self._cuts)
        cones = {
            "z": self._equalities,
            "q": np.bincount(self._row_groups + 1)[1:][kept[:-1]].tolist(),
            "s" if self._family.real else "cs": [1 << self._size] * blocks,
        }
        data = {"A": matrix, "b": np.eye(1, matrix.shape[0])[0], "c": costs}
        masks = {"x": columns, "y": rows, "s": rows}
        starts = {key: self._start[key][mask] for key, mask in masks.items()}
        options = {"eps_abs": accuracy, "eps_rel": accuracy, "scale": self._scale}
        step = self._step_flops(blocks, matrix.nnz)
        result = run_scs(data, cones, options, starts, step, budget, share)
        if not all(np.isfinite(result[key]).all() for key in masks):
            return None
        for key, mask in masks.items():
            self._start[key] = np.zeros(len(mask))
            self._start[key][mask] = result[key]
        self._scale, found = result["info"]["scale"], self._start["x"]
        packed = found[self._packed : self._x.start].reshape(self._cuts, self._packed)
        positives = packed @ _packing(self._size, self._family.real).conj()
        slopes = (
            objective
            + (result["y"][: self._equalities] @ self._matrix[: self._equalities])[self._x]
        )
        return Solution(
            found[self._x], positives.reshape(-1, 1 << self._size, 1 << self._size), slopes
        )

    def _step_flops(self, blocks: int, entries: int) -> float:
        """One iteration's work, in the units of `Budget`: eigenvectors, and a sparse solve."""
        width = 1 << self._size
        return blocks * math.pow(width, 2.5) * (60 if self._family.real else 150) + 40 * entries
