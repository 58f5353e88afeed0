"""Targets that no permutation of the qubits changes, once each qubit is turned suitably."""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Iterator

import attrs
import numpy as np

from genstab._budget import Budget
from genstab.algebra._dense import PAULI_MATRICES
from genstab.algebra._pauli import mask_of
from genstab.algebra._spin import angles
from genstab.algebra._table import Array
from genstab.states._form import Form, form_of
from genstab.states._matrix_product import MatrixProduct, matrix_product
from genstab.states._state import State

MAX_SYMMETRIC_QUBITS = 200
SLACK = 1e-5
"""A target this close to a symmetric state counts as one. Bounds pay for the distance."""
_SIGMAS = PAULI_MATRICES[1:]
_SINGLET = np.array([[0, 1], [-1, 0]])


@attrs.frozen(eq=False)
class Symmetric:
    """The target as a symmetric state, followed by a unitary on each qubit.

    Attributes:
        turns: [qubit, 2, 2]: the unitaries.
        amplitudes: For each number of ones, the amplitude of that Dicke state.
        distance: A bound on the norm of the difference between this vector and the target.
    """

    turns: Array
    amplitudes: Array
    distance: float

    @property
    def rotations(self) -> Array:
        """[qubit, 3, 3]: from an axis of the symmetric state to the laboratory's."""
        images = np.einsum("qab,jbc,qdc->qjad", self.turns, _SIGMAS, self.turns.conj())
        return np.asarray(np.einsum("ida,qjad->qij", _SIGMAS, images).real / 2)

    @property
    def shells(self) -> list[int]:
        """The numbers of ones that occur."""
        return list(map(int, np.flatnonzero(np.abs(self.amplitudes) > SLACK)))

    @property
    def is_ghz(self) -> bool:
        """Whether it is a superposition of just 0…0 and 1…1, with any weights."""
        return self.shells == [0, len(self.turns)]


_products: weakref.WeakKeyDictionary[Form, MatrixProduct | None] = weakref.WeakKeyDictionary()


def _may_be_symmetric(form: Form) -> bool:
    """Any two qubits of an entangled symmetric state are correlated, so they share some past."""
    pasts = [mask_of([qubit]) for qubit in range(form.num_qubits)]
    for block in form.circuit_blocks:
        joint = 0
        for qubit in block.qubits:
            joint |= pasts[qubit]
        for qubit in block.qubits:
            pasts[qubit] = joint
    return len(pasts) > 1 and all(a & b for a, b in itertools.combinations(set(pasts), 2))


def _product_of(state: State, clock: Budget | None = None) -> MatrixProduct | None:
    form = form_of(state)
    if form.num_qubits > MAX_SYMMETRIC_QUBITS or not form.has_gates:
        return None
    if form not in _products:
        product = matrix_product(form.circuit_blocks, clock) if _may_be_symmetric(form) else None
        if product is None and clock is not None and clock.spent:
            return None  # A later call may have more time.
        _products[form] = product
    return _products[form]


def is_undecided(state: State) -> bool:
    """Whether `symmetric_form` gave up: the state is too large or entangled, or time ran out."""
    form = form_of(state)
    # A symmetric state has narrow bonds, so as a vector it would have become gates.
    return form.has_gates and _products.get(form) is None and _may_be_symmetric(form)


def turned(state: State, turns: Array) -> Symmetric | None:
    """The target's symmetric part once these unitaries are undone, if that is nearly all of it."""
    if (product := _product_of(state)) is None:
        return None
    kept, distance = np.ones((1, 1)), product.error
    for count, (tensor, qubit) in enumerate(zip(product.tensors, product.qubits, strict=True), 1):
        zero, one = np.einsum("kl,lsr,st->tkr", kept, tensor, turns[qubit].conj(), optimize=True)
        zero, one = np.pad(zero, ((0, 1), (0, 0))), np.pad(one, ((1, 0), (0, 0)))
        # A Dicke state with k ones ends in 1 with the chance k/count.
        sine = np.sqrt(np.arange(count + 1) / count)[:, None]
        kept = sine[::-1] * zero + sine * one
        distance += float(np.linalg.norm(sine * zero - sine[::-1] * one))
    norm = float(np.linalg.norm(kept))
    distance += abs(1 - norm)
    return Symmetric(turns, kept[:, 0] / norm, distance) if distance <= SLACK else None


def symmetric_form(state: State, clock: Budget | None = None) -> Symmetric | None:
    """The target as a symmetric state with few amplitudes, or None if it is not found to be one."""
    if (product := _product_of(state, clock)) is None:
        return None
    turns = np.tile(np.eye(2, dtype=complex), (state.num_qubits, 1, 1))
    for qubit, pair in zip(product.qubits[1:], _pairs(product), strict=True):
        if (turn := _aligning(pair)) is None:
            return None
        turns[qubit] = turn
    undo = np.kron(np.eye(2), turns[product.qubits[-1]])
    pair = (undo.conj().T @ pair @ undo).reshape(2, 2, 2, 2)
    # An axis of symmetry is along the spin, or else is a principal axis of the correlations.
    spin = np.einsum("abcb,ica->i", pair, _SIGMAS).real
    correlations = np.einsum("abcd,ica,jdb->ij", pair, _SIGMAS, _SIGMAS).real
    axes = np.array([[0, 0, 1], spin, *np.linalg.eigh(correlations)[1].T])
    options = []
    for polar, azimuth in zip(*angles(axes), strict=True):
        cosine, sine = np.cos(polar / 2), np.sin(polar / 2) * np.exp(1j * azimuth)
        options.append(turned(state, turns @ [[cosine, -sine.conjugate()], [sine, cosine]]))
    found = sorted(filter(None, options), key=lambda option: not option.is_ghz)
    return min(found, key=lambda option: len(option.shells), default=None)


def _pairs(product: MatrixProduct) -> Iterator[Array]:
    """The density matrix of the first qubit with each of the others."""
    first = product.tensors[0][0]
    carried = np.einsum("al,cm->aclm", first, first.conj())
    for tensor in product.tensors[1:]:
        half = np.tensordot(carried, tensor, (2, 0))
        yield np.einsum("acmbr,mdr->abcd", half, tensor.conj()).reshape(4, 4)
        carried = np.tensordot(half, tensor.conj(), ((2, 3), (0, 1)))


def _aligning(pair: Array) -> Array | None:
    """A unitary U such that the pair is never in the singlet with U on its second qubit."""
    if (_SINGLET.ravel() @ pair @ _SINGLET.ravel()).real < SLACK**3:
        return np.eye(2)
    weights, vectors = np.linalg.eigh(pair)
    if not (missing := vectors[:, weights < SLACK**2]).size:
        return None
    # The most entangled of the missing vectors has the largest determinant, a quadratic form.
    form = missing.T @ np.kron(_SINGLET, _SINGLET) @ missing
    best = np.linalg.eigh(np.block([[form.real, -form.imag], [-form.imag, -form.real]]))[1][:, -1]
    left, _, right = np.linalg.svd((missing @ ([1, 1j] @ best.reshape(2, -1))).reshape(2, 2))
    return np.asarray((_SINGLET.T @ left @ right).T)
