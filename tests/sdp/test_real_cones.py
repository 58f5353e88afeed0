import numpy as np
import pytest
import scs
from scipy import sparse

from genstab._budget import Budget
from genstab.designs.sdp._solver import run_scs


def test_an_scs_without_complex_cones_finds_the_same_eigenvalue(monkeypatch):
    matrix = np.random.default_rng(0).normal(size=(3, 3, 2)) @ [1, 1j]
    matrix += matrix.conj().T

    def packed(hermitian):
        numbers = []
        for column, row in zip(*np.triu_indices(3), strict=True):
            entry = hermitian[row, column]
            numbers += [entry.real] if row == column else [2**0.5 * entry.real, 2**0.5 * entry.imag]
        return np.array(numbers)

    # The largest x for which the matrix less x is positive semidefinite.
    data = {
        "A": sparse.csc_matrix(packed(np.eye(3))[:, None]),
        "b": packed(matrix),
        "c": -np.ones(1),
    }
    starts = {"x": np.zeros(1), "y": np.zeros(9), "s": np.zeros(9)}
    monkeypatch.setattr(scs, "__version__", "3.2.8")
    result = run_scs(data, {"z": 0, "q": [], "cs": [3]}, {}, starts, 1, Budget(10), 1)
    values, vectors = np.linalg.eigh(matrix)
    assert result["x"][0] == pytest.approx(values[0], abs=1e-3)
    projector = np.outer(vectors[:, 0], vectors[:, 0].conj())
    assert result["y"] == pytest.approx(packed(projector), abs=1e-2)
