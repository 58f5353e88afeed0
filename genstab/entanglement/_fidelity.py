"""An upper bound on the fidelity between a mixed state and any product state.

For every σ ⊗ τ, F(ρ, σ ⊗ τ) ≤ tr[√ρ (√σ ⊗ √τ)], by Hölder's inequality. The roots are unit vectors
in the Frobenius norm, so this is at most the largest singular value of √ρ, read as a map between
the operators of the two sides. A pure ρ meets the bound, and only a product reaches 1.
"""

import numpy as np

from genstab._budget import Budget
from genstab.algebra._table import Array
from genstab.entanglement._marginal import Spectrum

_DENSE_ROWS = 8
"""Up to three qubits on the smaller side, the norm is found by diagonalising."""
_ROUNDS = 12
"""The most steps of power iteration. The bound holds after any number."""


def product_fidelity(state: Spectrum, sides: tuple[bool, ...], budget: Budget) -> float:
    """The bound, for the cut that puts the state's qubit k on side `sides[k]`."""
    small = 2 * sum(sides) <= len(sides)
    first = [k + 1 for k, side in enumerate(sides) if side == small]
    second = [k + 1 for k, side in enumerate(sides) if side != small]
    factors = (state.vectors * state.weights[:, None] ** 0.25).reshape((-1,) + (2,) * len(sides))
    factors = factors.transpose(0, *first, *second).reshape(-1, 1 << len(first), 1 << len(second))
    bound = np.sqrt(_squared_norm(factors, budget))
    return float(min(1.0, (np.sqrt(bound) + state.slack) ** 2))


def _squared_norm(factors: Array, budget: Budget) -> float:
    """At least the largest eigenvalue of R R†, where R(Y) = Σ M Y M† over the `factors` M."""
    rank, rows, columns = factors.shape
    if rows <= _DENSE_ROWS and rank <= columns:
        # R R† = Σ N ⊗ conj(N) over the small matrices N = M M'†.
        flat = factors.reshape(-1, columns)
        pairs = (flat @ flat.conj().T).reshape(rank, rows, rank, rows).swapaxes(1, 2)
        budget.charge(calls=6, flops=(rank * rows) ** 2 * (columns + rows**2) + 3 * rows**6)
        square = _realigned(pairs.reshape(-1, rows, rows))
        return float(np.linalg.eigvalsh(square)[-1])
    if rows <= _DENSE_ROWS or (rank > rows and rows * columns <= 256):
        matrix = _realigned(factors)
        budget.charge(calls=6, flops=matrix.size * (rank + 20))
        if rows <= _DENSE_ROWS:
            budget.charge(flops=matrix.size * rows**2 + 3 * rows**6)
            return float(np.linalg.eigvalsh(matrix @ matrix.conj().T)[-1])

        def apply(x: Array) -> Array:
            budget.charge(flops=4 * matrix.size)
            return np.asarray(matrix @ (x.ravel().conj() @ matrix).conj()).reshape(rows, rows)
    else:
        adjoints = factors.conj().swapaxes(1, 2)

        def apply(x: Array) -> Array:
            budget.charge(flops=2 * factors.size * (rows + columns))
            return np.asarray((factors @ (adjoints @ x @ factors).sum(0) @ adjoints).sum(0))

    # R R† maps positive operators to positive ones, so R R†(X) ≤ c X for any X > 0 proves that no
    # eigenvalue exceeds c (Collatz and Wielandt). Power iteration only looks for a good X.
    best = np.inf
    x = whiten = np.eye(rows, dtype=complex)
    for _ in range(_ROUNDS):
        budget.charge(calls=8, flops=12 * rows**3)
        image = apply(x)
        best = min(best, np.linalg.eigvalsh(whiten @ image @ whiten.conj().T)[-1])
        if best < 1.002 * np.vdot(x, image).real / np.vdot(x, x).real:
            break
        # The floor keeps X well conditioned, so that whitening magnifies rounding only mildly.
        x = image / np.linalg.norm(image) + 1e-4 * np.eye(rows)
        whiten = np.linalg.inv(np.linalg.cholesky(x))
    return float(best)


def _realigned(factors: Array) -> Array:
    """Σ M ⊗ conj(M): the matrix of R on flattened operators."""
    rank, rows, columns = factors.shape
    flat = factors.reshape(rank, -1)
    square = (flat.T @ flat.conj()).reshape(rows, columns, rows, columns)
    return np.asarray(square.swapaxes(1, 2).reshape(rows**2, columns**2))
