"""The test for symmetry keeps a time limit."""

import genstab as gs
from genstab._budget import Budget
from genstab.states._symmetric import is_undecided, symmetric_form


def test_a_test_for_symmetry_that_ran_out_of_time_is_made_again(monkeypatch):
    assert symmetric_form(gs.states.w(11), Budget.of(0)) is not None
    monkeypatch.setattr("genstab.states._matrix_product._FREE_SECONDS", 0)
    state = gs.states.dicke(13, 3)
    assert symmetric_form(state, Budget.of(0)) is None and is_undecided(state)
    assert symmetric_form(state).shells == [3] and not is_undecided(state)
