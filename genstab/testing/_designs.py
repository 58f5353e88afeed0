"""Checks of witnesses of every kind."""

import json
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._sum import PauliSum
from genstab.algebra._table import Array
from genstab.designs._design import Design
from genstab.io.saved._designs import design_from_record, design_to_record
from genstab.measurement._schedule import Schedule
from genstab.numerics._biseparable import lowest_product
from genstab.road.planning._plan import Plan
from genstab.states._noise import Noise
from genstab.testing._dense import SLACK, require, simulated
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._dense import matrix_of, support_of
from genstab.verdict.criteria._observable import Observable, is_measured
from genstab.verdict.criteria._transpose import cuts_of
from genstab.witnesses._witness import Witness

_MAX_SEARCHED_QUBITS = 8
_NOISES = (Noise.white(0), Noise.white(0.3), Noise.depolarize(0.03))
_FORECAST_SLACK = 0.01
"""A forecast may be simulated, so it can be off by this share of the cost's range."""


def assert_valid_witness(witness: Witness) -> None:
    """B ≤ |ψ⟩⟨ψ|, no cut has a Schmidt coefficient above α, and the settings measure B.

    Args:
        witness: With no symbols. Any other kind of design goes to `assert_valid_design`.

    Raises:
        AssertionError: With the eigenvalue or the cut that breaks it.
        LimitError: Past 10 qubits.

    >>> import genstab as gs
    >>> gs.testing.assert_valid_witness(gs.witnesses.w_two(gs.states.chain(6)))
    """
    if not isinstance(witness, Witness):
        assert_valid_design(witness)
        return
    vector = simulated(witness.state)
    _check_bound(PauliSum(witness.terms()).matrix(), witness.alpha.threshold, vector)
    _check_settings(witness)


def assert_valid_design(design: Design) -> None:
    """Try a design of any kind against product states, and check its settings, forecast and file.

    For each criterion and each cut that it rules out, a search looks for a product state that
    costs less than the floor. That can break a floor, and never proves one. A bound on the
    fidelity is checked exactly.

    Args:
        design: On up to 10 qubits. Unless it bounds the fidelity, each criterion may read up to 8.

    Raises:
        AssertionError: With what is wrong, such as the cut and the cost of a product state.
        LimitError: Past those sizes.

    >>> import genstab as gs
    >>> gs.testing.assert_valid_design(gs.optimize(gs.states.w(4), claim="inseparable"))
    """
    vector, criteria = simulated(design.state), design.criteria()
    whole = len(criteria[0].core) == design.state.num_qubits and criteria[0].side is None
    require(
        design.claim != "gme" or (len(criteria) == 1 and whole),
        'the claim "gme" takes one criterion whose core is all qubits; or claim "inseparable"',
    )
    _check_settings(design)
    forecasts = {noise: design._expected_margins_(noise) for noise in _NOISES}
    for index, criterion in enumerate(criteria):
        qubits, cost = _written_out(design, index, criterion)
        if criterion.bounds_fidelity:
            _check_fidelity(criterion, cost, vector)
        else:
            _check_floor(index, criterion, qubits, cost)
        # The forecast for a draw allows for its luck, which no mean shows.
        for noise, margins in forecasts.items() if isinstance(criterion.cost, Observable) else ():
            if margins is not None:
                require(len(margins) == len(criteria), "there must be a margin for each criterion")
                true = criterion.floor - np.vdot(cost, _noisy(vector, qubits, noise)).real
                require(
                    abs(margins[index] - true)
                    <= _FORECAST_SLACK * np.ptp(np.linalg.eigvalsh(cost)),
                    f"criterion {index} is forecast to pass by {margins[index]:.6g} under {noise}, "
                    f"but it does by {true:.6g}",
                )
    if design._kind_name_ is not None or isinstance(design, Witness):
        _check_record(design)


def _check_settings(design: Design) -> None:
    schedule = Schedule(design.state, design.settings, [1] * design.num_settings)
    for index, criterion in enumerate(design.criteria(schedule)):
        measured = not isinstance(cost := criterion.cost, Observable) or is_measured(cost, schedule)
        require(measured, f"the settings miss a term of criterion {index}")


def _written_out(design: Design, index: int, criterion: Criterion) -> tuple[list[int], Array]:
    """The qubits that matter, and on them the cost that the verdict takes, as a matrix."""
    if not isinstance(cost := criterion.cost, Observable):
        witness = design.operator(index).matrix()
        return list(range(design.state.num_qubits)), witness + criterion.floor * np.eye(
            len(witness)
        )
    qubits = sorted({*support_of(cost), *criterion.core})
    return qubits, matrix_of(cost.affine(1, cost.table.error), qubits)


def _check_fidelity(criterion: Criterion, cost: Array, vector: Array) -> None:
    identity = np.eye(len(cost))
    _check_bound(identity - cost, 1 - criterion.floor, vector)
    if criterion.fidelity_range is not None:
        offset, scale = criterion.fidelity_range
        gap = offset * identity + scale * (identity - cost) - np.outer(vector, vector.conj())
        lowest = np.linalg.eigvalsh(gap)[0]
        require(lowest > -SLACK, f"a fidelity exceeds its upper bound by {-lowest:.6g}")


def _check_bound(bound: Array, alpha: float, vector: Array) -> None:
    lowest = np.linalg.eigvalsh(np.outer(vector, vector.conj()) - bound)[0]
    require(lowest > -SLACK, f"|ψ⟩⟨ψ| − B has the eigenvalue {lowest:.6g}")
    for cut in cuts_of(len(vector).bit_length() - 1):
        reached = np.linalg.norm(_split(vector, cut), 2) ** 2
        require(
            reached <= alpha + SLACK,
            f"a product across {cut} has fidelity {reached:.6g}, which is above α",
        )


def _split(vector: Array, qubits: Sequence[int]) -> Array:
    """The amplitudes, with a row for each outcome of these qubits."""
    tensor = vector.reshape([2] * (len(vector).bit_length() - 1))
    return np.moveaxis(tensor, qubits, range(len(qubits))).reshape(2 ** len(qubits), -1)


def _ruled_out(criterion: Criterion, qubits: list[int]) -> Iterator[tuple[int, ...]]:
    """One side of each cut that the criterion rules out, as places among the qubits."""
    core = set(criterion.core)
    for places in cuts_of(len(qubits)):
        inside = core.intersection(qubits[place] for place in places)
        if criterion.side is None:
            if inside and inside != core:
                yield places
        elif set(criterion.side) in (inside, core - inside):
            yield places


def _check_floor(index: int, criterion: Criterion, qubits: list[int], cost: Array) -> None:
    if len(qubits) > _MAX_SEARCHED_QUBITS:
        raise LimitError(
            f"a search for product states on {len(qubits)} qubits is past the limit of "
            f"{_MAX_SEARCHED_QUBITS}; use fewer"
        )
    # Small matrices can afford many starts, and those on 8 qubits have 127 cuts.
    starts = min(16, 2 ** (_MAX_SEARCHED_QUBITS + 1 - len(qubits)))
    found = lowest_product(cost, _ruled_out(criterion, qubits), starts=starts, rounds=10 * starts)
    require(
        found.value >= criterion.floor - SLACK * np.abs(cost).max(),
        f"the floor of criterion {index}, {criterion.floor:.6g}, is too high: a product of qubits "
        f"{[qubits[place] for place in found.side]} and the others costs {found.value:.6g}",
    )


def _noisy(vector: Array, qubits: list[int], noise: Noise) -> Array:
    """The density matrix of these qubits, under white or depolarizing noise."""
    split, size, chance = _split(vector, qubits), len(qubits), noise.probability
    density: Array = split @ split.conj().T
    if noise.kind == "white":
        return np.asarray((1 - chance) * density + chance * np.eye(2**size) / 2**size)
    tensor, errors = density.reshape([2] * (2 * size)), cirq.kraus(cirq.depolarize(chance))
    channel = sum(np.kron(error, error.conj()) for error in errors)
    for qubit in range(size):
        tensor = cirq.targeted_left_multiply(
            np.reshape(channel, [2] * 4), tensor, [qubit, size + qubit]
        )
    return tensor.reshape(density.shape)


def _check_record(design: Design) -> None:
    record = json.loads(json.dumps(design_to_record(design)))
    again = design_from_record(design.state, record, [type(design)])
    before, after = (Plan(d, d.settings, [1] * d.num_settings) for d in (design, again))
    require(
        (again.name, again.alpha, after.fingerprint)
        == (design.name, design.alpha, before.fingerprint),
        "the design that is loaded has another name, α or fingerprint than the one that was saved",
    )
    saved, loaded = ([criterion.floor for criterion in d.criteria()] for d in (design, again))
    require(
        len(saved) == len(loaded) and np.allclose(saved, loaded),
        "the design that is loaded has other floors than the one that was saved",
    )
