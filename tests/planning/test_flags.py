"""Plans allow for the shots that post-selection leaves out. All counts are simulated."""

import math

import cirq
import pytest

import genstab as gs


def heralded(state, chance):
    """The state beside a flag that shows 1 with this chance."""
    flag = cirq.LineQubit(state.num_qubits)
    turn = cirq.ry(2 * math.asin(chance**0.5))
    whole = gs.State.from_circuit(cirq.Circuit(state.circuit, turn(flag)))
    return whole.postselect({state.num_qubits: 1})


def test_the_forecast_counts_the_shots_that_are_left_out():
    for noise in (None, "depolarize:0.02"):
        plan = gs.plan(gs.optimize(heralded(gs.states.ghz(4), 0.1)), noise=noise)
        assert (
            plan.shots_needed > 5 * gs.plan(gs.optimize(gs.states.ghz(4)), noise=noise).shots_needed
        )
        counts = gs.run(plan.with_shots(2 * plan.shots_needed), noise=noise, seed=1)
        assert gs.analyze(plan, counts).certified


@pytest.mark.parametrize("seed", range(3))
def test_no_setting_is_left_without_a_shot(seed):
    sampled = gs.certify(
        heralded(gs.states.cluster(12), 0.5), method="sampled", shots=4000, seed=seed
    )
    assert sampled.certified and sampled.shots < 2200
    assert gs.certify(heralded(gs.states.chain(4), 0.01), method="best", seed=seed).certified


def test_shots_that_would_leave_a_setting_empty_are_refused_before_the_run():
    with pytest.raises(gs.GenstabError, match=r"a shot that is kept.*take at least"):
        gs.plan(gs.optimize(heralded(gs.states.ghz(3), 0.01)), 100)
