"""New weights for a bound's stabilizers, so that it takes the fewest shots under a given noise.

Write B = 1 − Σ x_g·(1 − S_g). Its variance is quadratic in x, and its lead over α is linear.
Scaled to a lead of 1, the best x is the shortest vector that meets one linear condition for each
syndrome, which non-negative least squares finds (Lawson and Hanson, chapter 23).
"""

from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.optimize

from genstab.algebra._table import Array, PauliTable
from genstab.measurement._schedule import Schedule
from genstab.road.planning._allocation import Allocation
from genstab.search._polish import proved_from_loss
from genstab.states._form import form_of
from genstab.states._noise import Noise
from genstab.states._projectors import Expression, elements_of, polynomial
from genstab.states._state import State
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.estimation._estimator import Estimator
from genstab.witnesses._proof import Proof

_MAX_STABILIZERS = 300
_STEPS = 1 << 12
"""Weights are rounded to this many steps in 1, before the exact proof."""


def _shortest(metric: Array, conditions: Array) -> Array:
    """The x with the least xᵀ·metric·x among those with conditions·x ≥ 1."""
    # Stabilizers that the noise spares have no variance, and need a small one to stay finite.
    root = np.linalg.cholesky(metric + 1e-6 * (1 + metric.max()) * np.eye(len(metric)))
    rows = scipy.linalg.solve_triangular(root, conditions.T, lower=True)
    system, target = np.vstack([rows, np.ones(len(conditions))]), np.eye(len(metric) + 1)[-1]
    residual = system @ scipy.optimize.nnls(system, target)[0] - target
    return np.asarray(scipy.linalg.solve_triangular(root.T, -residual[:-1] / residual[-1]))


def tuned(
    state: State, bound: Expression, allocation: Allocation, noise: Noise, alpha: float
) -> Proof | None:
    """A bound on the same stabilizers and settings, for a few qubits; None if they are many."""
    masks = [mask for mask in elements_of(bound) if mask]
    if len(masks) > _MAX_STABILIZERS:
        return None
    tables = [form_of(state).expand([mask], [1.0]) for mask in masks]
    table = PauliTable.stack(state.num_qubits, tables)
    schedule = Schedule(state, allocation.settings, [1] * len(allocation.settings))
    estimator = Estimator(Observable(0, table, (), np.full(len(table), -1)), schedule)
    if not estimator.complete or not estimator.is_small:
        return None
    owners = np.repeat(np.arange(len(masks)), list(map(len, tables)))
    means, covariance = estimator.joint_moments(allocation.shares, noise, owners)
    syndromes = np.arange(1, 1 << state.num_qubits)[:, None]
    losses = 2.0 * (np.bitwise_count(syndromes & np.array(masks)) & 1)
    try:
        weights = _shortest(covariance, (1 - alpha) * losses - (1 - means))
    except RuntimeError:  # The solver ran out of steps, and the bound stays as it was.
        return None
    steps = np.rint(weights / (losses @ weights).min() * _STEPS).astype(int).tolist()
    failures = (
        ((mask << 1 | 1,), Fraction(2 * k, _STEPS)) for mask, k in zip(masks, steps, strict=True)
    )
    return proved_from_loss(polynomial(state, failures))
