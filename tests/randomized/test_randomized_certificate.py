"""The rotations and the check of a spectrum, against dense matrices."""

import functools

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from genstab.algebra._rotations import Rotations, rounding_of_apply
from genstab.designs.randomized._certificate import (
    FalseCertificate,
    Spectrum,
    check,
    lanczos,
    overlap_past,
    spectrum_lies_within,
)
from genstab.states._vector import Vector

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def random_axes(rng, count, size):
    axes = rng.standard_normal((count, size, 3))
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def random_vector(rng, length):
    vector = rng.standard_normal(2 * length).view(complex)
    return vector / np.linalg.norm(vector)


def dense(axes, tables):
    """From each axis's own eigenvectors, the one of +1 first."""
    total = 0
    for setting, table in zip(axes, tables, strict=True):
        bases = [np.linalg.eigh(np.tensordot(axis, PAULIS, 1))[1][:, ::-1] for axis in setting]
        basis = functools.reduce(np.kron, bases)
        total = total + basis * table @ basis.conj().T
    return total


@settings(max_examples=15)
@given(st.integers(1, 7), st.integers(1, 5), st.booleans(), st.integers(0, 99))
def test_the_operator_is_the_dense_one_within_its_stated_rounding(size, count, in_paulis, seed):
    rng = np.random.default_rng(seed)
    signed = np.vstack([np.eye(3), -np.eye(3)])
    axes = (
        signed[rng.integers(6, size=(count, size))] if in_paulis else random_axes(rng, count, size)
    )
    tables, vector = rng.standard_normal((count, 1 << size)), random_vector(rng, 1 << size)
    exact = dense(axes, tables) @ vector
    error = np.linalg.norm(Rotations(axes).apply(tables, vector) - exact)
    assert error <= rounding_of_apply(tables) < 1e-11
    assert np.linalg.norm(Rotations(axes, np.float32).apply(tables, vector) - exact) < 1e-5


def test_threads_and_pieces_change_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    axes, vector = random_axes(rng, 19, 14), random_vector(rng, 1 << 14)
    tables = rng.standard_normal((19, 1 << 14))
    expected = np.zeros_like(vector)
    for setting, table in zip(axes, tables, strict=True):
        bases = [np.linalg.eigh(np.tensordot(axis, PAULIS, 1))[1][:, ::-1] for axis in setting]
        first, last = functools.reduce(np.kron, bases[:7]), functools.reduce(np.kron, bases[7:])
        turned = first.conj().T @ vector.reshape(128, 128) @ last.conj()
        expected += (first @ (turned * table.reshape(128, 128)) @ last.T).ravel()
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(Rotations(axes).apply(tables, vector))
    assert np.array_equal(*results)
    assert np.allclose(results[0], expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("hidden", [0.3001, 0.31, 5, -0.2001])
def test_one_hidden_eigenvalue_is_never_passed(hidden):
    values = np.linspace(-0.19, 0.29, 4096)
    assert spectrum_lies_within(lambda v: values * v, 4096, -0.2, 0.3, 1e-15)
    values[1234] = hidden
    for _ in range(3):
        assert not spectrum_lies_within(lambda v: values * v, 4096, -0.2, 0.3, 1e-15)


def test_an_eigenvalue_hidden_from_one_start_is_found_from_the_next():
    """An operator that has seen an earlier check's start gains nothing by it."""
    starts, values = [], np.linspace(0, 0.25, 64)

    def spy(vector):
        starts.append(vector)
        return values * vector

    np.random.seed(0)
    assert spectrum_lies_within(spy, 64, -0.1, 0.3, 1e-15)
    hidden = linalg.null_space(np.array(starts).conj())[:, 0]
    matrix = np.diag(values) + np.outer(hidden, hidden.conj())
    np.random.seed(0)
    assert not spectrum_lies_within(lambda v: matrix @ v, 64, -0.1, 0.3, 1e-14)


@settings(max_examples=20)
@given(st.integers(0, 999), st.sampled_from([0, 1e-9, 1e-4]), st.sampled_from([1, 1e-3, 1e-7]))
def test_the_bound_on_an_overlap_holds_at_every_step_of_an_inexact_operator(seed, error, overlap):
    rng = np.random.default_rng(seed)
    values, start = np.append(1.02, rng.random(99)), random_vector(rng, 100)
    start[0] *= overlap
    start /= np.linalg.norm(start)

    def apply(vector):
        # The worst rounding is one that keeps the top eigenvector from growing.
        image = values * vector
        image[0] -= min(error, abs(image[0])) * np.exp(1j * np.angle(vector[0]))
        return image

    alphas, betas = [], []
    for (_, alpha, beta), _ in zip(lanczos(apply, start), range(60), strict=False):
        alphas.append(alpha)
        betas.append(beta)
        assert overlap_past(1.01, alphas, betas, error + 1e-14) >= abs(start[0])


def test_a_spectrum_of_few_values_is_passed_when_the_steps_run_out():
    assert spectrum_lies_within(lambda v: np.tile([0.0, 0.25], 32) * v, 64, -1e-4, 0.2501, 1e-15)
    assert spectrum_lies_within(lambda v: 0 * v, 2, -1e-4, 1e-4, 1e-15)


def test_each_stated_figure_is_checked():
    rng = np.random.default_rng(1)
    axes, target = random_axes(rng, 40, 3), random_vector(rng, 8)
    tables = Rotations(axes).probabilities(target) - 1 / 8
    tables /= np.vdot(target, dense(axes, tables) @ target).real
    matrix, beside = dense(axes, tables), linalg.null_space(target.conj()[None])
    low, *_, high = np.linalg.eigvalsh(beside.conj().T @ matrix @ beside)
    residual = np.linalg.norm(matrix @ target - target)
    true = Spectrum(low - residual, high + residual, 1.02 * residual)
    check(axes, tables, Vector(target, 1e-14), true)
    for false in ({"low": low + 1e-3}, {"high": high - 1e-3}, {"residual": 0.99 * residual}):
        with pytest.raises(FalseCertificate):
            check(axes, tables, Vector(target, 1e-14), attrs.evolve(true, **false))
    for bad in (np.nan, np.inf):
        tables[0, 0] = bad
        with pytest.raises(FalseCertificate), np.errstate(invalid="ignore"):
            check(axes, tables, Vector(target, 1e-14), true)
