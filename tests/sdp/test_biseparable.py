import cirq
import numpy as np
import pytest

from genstab.numerics._biseparable import lowest_product
from genstab.verdict.criteria._transpose import cuts_of


@pytest.mark.parametrize("size", range(2, 7))
def test_each_cut_is_listed_once(size):
    cuts = {
        frozenset({side, tuple(sorted(set(range(size)) - set(side)))}) for side in cuts_of(size)
    }
    assert len(cuts) == len(cuts_of(size)) == 2 ** (size - 1) - 1


@pytest.mark.parametrize("side", [(0,), (2,), (1, 3), (3, 0, 1)])
def test_the_nearest_product_has_the_largest_schmidt_weight(side):
    vector = cirq.testing.random_superposition(16, random_state=1)
    found = lowest_product(-np.outer(vector, vector.conj()), [side])

    def schmidt(amplitudes):
        moved = np.moveaxis(amplitudes.reshape([2] * 4), side, range(len(side)))
        return np.linalg.svd(moved.reshape(2 ** len(side), -1), compute_uv=False)

    assert found.value == pytest.approx(-(schmidt(vector)[0] ** 2))
    assert abs(np.vdot(vector, found.vector)) ** 2 == pytest.approx(-found.value)
    assert schmidt(found.vector)[:2] == pytest.approx([1, 0])
