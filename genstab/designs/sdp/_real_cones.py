"""Complex semidefinite cones as real ones, for the last SCS that installs on Intel Macs."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse


def embedding(rows: int, widths: Sequence[int]) -> sparse.csc_matrix:
    """An isometry from a program's rows, which end with complex cones, to rows with real ones.

    R + iI is positive semidefinite just if [[R, −I], [I, R]] is. SCS lists a lower triangle column
    by column, and a complex entry below the diagonal as two numbers.
    """
    plain = rows - sum(width**2 for width in widths)
    blocks = [sparse.identity(plain), *map(_of_cone, widths)]
    return sparse.csc_matrix(sparse.block_diag(blocks))


def _of_cone(width: int) -> sparse.coo_matrix:
    place = np.zeros((2 * width, 2 * width), dtype=int)
    place.T[np.triu_indices(2 * width)] = np.arange(width * (2 * width + 1))
    places, signs = [], []
    for column, row in zip(*np.triu_indices(width), strict=True):
        places += [place[row, column], place[width + row, width + column]]
        signs += [1, 1]
        if row > column:
            places += [place[width + row, column], place[width + column, row]]
            signs += [1, -1]
    numbers = np.arange(len(places)) // 2
    return sparse.coo_matrix((np.array(signs) / np.sqrt(2), (places, numbers)))
