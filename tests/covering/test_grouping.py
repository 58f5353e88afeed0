import functools
import itertools
import math

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab._budget import Budget
from genstab._errors import GenstabError, LimitError
from genstab.algebra._table import PauliTable, spell
from genstab.numerics.covering._grouping import group
from genstab.numerics.covering._minimum import minimum_group
from genstab.numerics.covering._program import CoverProgram
from genstab.numerics.covering._rows import Rows, maximal_rows
from genstab.states._projectors import elements_of


def table_of(letters, coefficients=None):
    letters = np.asarray(letters, np.uint8)
    return PauliTable.from_dense(
        letters, np.ones(len(letters)) if coefficients is None else coefficients
    )


def random_table(seed, rows, qubits, density):
    rng = np.random.default_rng(seed)
    return table_of(rng.integers(1, 4, (rows, qubits)) * (rng.random((rows, qubits)) < density))


def size_of_cover(table, settings):
    """Checks by counting, for each row and setting, the letters on which they agree."""
    assert settings.dtype == np.uint8 and settings.shape[1] == table.num_qubits
    assert np.isin(settings, (1, 2, 3)).all()
    rows, columns = (
        np.hstack([letters == k for k in (1, 2, 3)]).astype(np.float32)
        for letters in (table.dense(), settings)
    )
    for part in np.array_split(rows, len(rows) // 5000 + 1):
        assert ((part @ columns.T).max(axis=1, initial=0) == part.sum(axis=1)).all()
    return len(settings)


def expanded(state, expression):
    elements = elements_of(expression)
    return state._form.expand(list(elements), [float(c) for c in elements.values()])


def singlets(state):
    return [x * z for x, z in zip(state.projectors("XX"), state.projectors("ZZ"), strict=True)]


@functools.cache
def pair_windows(qubits, width):
    state = gs.states.chain(qubits)
    pairs = singlets(state)
    failures = (math.prod(pairs[max(0, i - width + 1) : i]) * (1 - p) for i, p in enumerate(pairs))
    return expanded(state, 1 - sum(failures))


def relabelled(table, seed):
    rng = np.random.default_rng(seed)
    return table_of(
        table.dense()[rng.permutation(len(table))][:, rng.permutation(table.num_qubits)]
    )


@pytest.mark.parametrize("seed", range(12))
def test_every_row_is_measured_and_effort_never_hurts(seed):
    shape = [(60, 4, 0.6), (80, 9, 0.3), (40, 70, 0.05), (12, 300, 0.95)][seed % 4]
    table = random_table(seed, *shape)
    sizes = [size_of_cover(table, group(table, effort=e, seed=seed)) for e in range(2 + (seed < 4))]
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize("cover", [functools.partial(group, effort=0), group, minimum_group])
def test_empty_identity_and_repeated_rows(cover):
    assert cover(table_of(np.zeros((0, 3)))).shape == (0, 3)
    assert cover(table_of([[0, 0, 0]])).shape == (0, 3)
    cancelling = table_of([[1, 0, 2], [0, 0, 0], [1, 0, 2]], [1.0, 1.0, -1.0])
    assert spell(cover(cancelling)) == ["XZY"]


def test_rows_on_a_thousand_qubits_share_settings_with_local_ones():
    local = [(np.eye(1000) + np.eye(1000, k=1)) * letter for letter in (1, 3)]
    table = table_of(np.vstack([*local, np.full((1, 1000), 1), np.full((1, 1000), 3)]))
    assert sorted(spell(group(table))) == ["X" * 1000, "Z" * 1000]


def test_free_positions_measure_the_largest_rows_again():
    table = PauliTable.from_strings({"XII": 1, "YII": 1, "ZII": 1, "IYX": 5})
    for effort in (0, 1):
        assert sorted(spell(group(table, effort=effort))) == ["XYX", "YYX", "ZYX"]


def test_a_seed_repeats_whatever_the_order_of_the_rows():
    table = random_table(0, 150, 10, 0.4)
    assert np.array_equal(group(table, seed=3), group(table.take(np.arange(150)[::-1]), seed=3))
    assert not np.array_equal(group(table, seed=3), group(table, seed=4))


@pytest.mark.parametrize("effort", [0, 1])
def test_giving_up_changes_nothing_else(effort):
    table = random_table(1, 100, 8, 0.4)
    settings = group(table, effort=effort)
    assert np.array_equal(group(table, effort=effort, give_up_above=len(settings)), settings)
    assert group(random_table(1, 2000, 8, 0.8), effort=effort, give_up_above=10) is None


def test_a_time_limit_returns_the_best_so_far():
    table = pair_windows(12, 2)
    first = group(table, effort=0)
    assert np.array_equal(group(table, effort=9, time_limit=0), first)
    assert size_of_cover(table, group(table, effort=10**6, time_limit=0.3)) <= len(first)


@pytest.mark.parametrize("bad", [{"effort": -1}, {"time_limit": -1}, {"time_limit": math.nan}])
def test_bad_arguments_are_named(bad):
    with pytest.raises(GenstabError, match=next(iter(bad)).replace("_", " ")):
        group(random_table(0, 3, 3, 1), **bad)


@pytest.mark.parametrize("qubits", [8, 10, 12, 16, 40])
@pytest.mark.parametrize("shape", ["chain", "ring"])
def test_w_double_prime_takes_16_settings(shape, qubits):
    state = getattr(gs.states, shape)(qubits)
    table = expanded(state, sum([*state.projectors("XX"), *state.projectors("ZZ")]))
    for version in table, relabelled(table, qubits):
        assert size_of_cover(version, group(version)) == 16


def test_pair_windows_of_two_under_any_labels():
    table = pair_windows(40, 2)
    assert len(table) == 8449
    for version in table, relabelled(table, 0), relabelled(table, 1):
        assert size_of_cover(version, group(version, effort=0)) <= 190
        assert size_of_cover(version, group(version)) <= 175


def test_pair_windows_of_two_come_within_three_of_the_lower_bound():
    table = pair_windows(40, 2)
    assert size_of_cover(table, group(table, effort=2)) <= 165
    # The terms on eight qubits in the middle already need 162, even with fractional settings.
    letters = table.dense()
    inside = table_of(letters[np.count_nonzero(letters[:, 9:17], axis=1) == table.weights, 9:17])
    program = CoverProgram.of(maximal_rows(Rows.of(inside).table))
    assert program.fewest(program.relaxed(0.0, Budget.of(None))) == 162


@pytest.mark.slow
def test_pair_windows_of_three():
    table = pair_windows(40, 3)
    assert len(table) == 110_617
    assert size_of_cover(table, group(table)) <= 1695


def test_maximal_rows_are_those_inside_no_other():
    table = Rows.of(random_table(2, 600, 140, 0.012)).table
    rows = [set(enumerate(text)) - {(q, "I") for q in range(140)} for text in table.strings()]
    expected = [
        t for t, a in zip(table.strings(), rows, strict=True) if not any(a < b for b in rows)
    ]
    assert list(maximal_rows(table).strings()) == expected != list(table.strings())


def chromatic_number(letters):
    """By trying every colouring: rows that agree in pairs share a setting."""
    clash = ((letters[:, None] * letters > 0) & (letters[:, None] != letters)).any(axis=2)

    def colourable(colours, limit):
        if len(colours) == len(letters):
            return True
        taken = {c for row, c in enumerate(colours) if clash[row, len(colours)]}
        options = set(range(min(limit, max(colours, default=-1) + 2))) - taken
        return any(colourable([*colours, c], limit) for c in options)

    return next(limit for limit in itertools.count(1) if colourable([], limit))


@pytest.mark.parametrize("seed", range(20))
def test_the_program_agrees_with_exhaustive_colouring(seed):
    table = random_table(seed, 14, 7, 0.2 + seed / 60)
    expected = chromatic_number(table.dense())
    assert size_of_cover(table, minimum_group(table)) == expected
    # The greedy cover is often smallest already, so solve the integer program too.
    rows = Rows.of(table)
    program = CoverProgram.of(rows.table)
    assert (
        size_of_cover(table, rows.restore(program.settings(program.solved(Budget.of(None)))))
        == expected
    )
    assert program.settings(np.zeros(len(program.total))) is None


@pytest.mark.parametrize(
    ("shape", "qubits", "pairs", "expected"),
    [
        ("ring", 12, [0], 9),
        ("ring", 12, [0, 1], 15),
        ("ring", 12, [0, 2], 81),
        ("ring", 12, [0, 1, 2], 81),
        ("ring", 12, [0, 1, 3], 135),
        ("ring", 6, range(3), 19),
        ("ring", 8, range(4), 49),
        ("ring", 10, range(5), 211),
        ("chain", 10, [0], 3),
        ("chain", 10, [0, 1], 9),
        ("chain", 10, [0, 1, 2], 27),
        ("chain", 10, range(5), 81),
    ],
)
def test_true_minima_for_products_of_xx_projectors(shape, qubits, pairs, expected):
    state = getattr(gs.states, shape)(qubits)
    table = expanded(state, math.prod(state.projectors("XX")[i] for i in pairs))
    assert size_of_cover(table, minimum_group(table)) == expected


def test_49_settings_span_the_dense_xx_projector_of_the_ring_of_eight():
    """Terms cancel on this ring, which is why it takes fewer than 3**4."""
    qubits = cirq.LineQubit.range(8)
    gates = cirq.Circuit(cirq.SWAP(qubits[i], qubits[(i + 1) % 8]) ** 0.5 for i in (1, 3, 5, 7))
    paulis = np.array([cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)])
    before = cirq.kron(*[(np.eye(4) - np.kron(paulis[1], paulis[1])) / 2] * 4)
    tensor = (gates.unitary() @ before @ gates.unitary().conj().T).reshape((2,) * 16)
    for left in range(8, 0, -1):
        tensor = np.tensordot(tensor, paulis, axes=([0, left], [2, 1]))
    table = table_of(np.argwhere(abs(tensor) > 1e-9))
    assert size_of_cover(table, minimum_group(table)) == 49


@pytest.mark.parametrize(
    ("qubits", "pairs", "expected"),
    [
        (4, [0, 1], 27),
        (6, [0, 1, 2], 195),
        (6, [1], 24),
        pytest.param(8, [1, 2], 145, marks=pytest.mark.slow),
    ],
)
def test_true_minima_for_whole_singlets(qubits, pairs, expected):
    state = gs.states.chain(qubits)
    table = expanded(state, math.prod(singlets(state)[i] for i in pairs))
    assert size_of_cover(table, minimum_group(table)) == expected


def test_an_unproved_minimum_is_refused():
    with pytest.raises(LimitError, match="past the limit"):
        minimum_group(random_table(0, 50, 40, 0.5))
    with pytest.raises(LimitError, match="lie between 2 and"):
        minimum_group(pair_windows(12, 2), time_limit=0)


@pytest.mark.parametrize("seconds", [0, 0.002])
def test_the_solver_stops_even_if_time_runs_out_as_it_starts(seconds):
    program = CoverProgram.of(maximal_rows(Rows.of(pair_windows(40, 2)).table))
    assert program.relaxed(0.0, Budget.of(seconds)) is None
    assert program.solved(Budget.of(seconds)) is None
