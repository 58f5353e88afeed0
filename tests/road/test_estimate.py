import cirq
import numpy as np
import pytest

import genstab as gs


def test_the_interval_holds_when_marginals_are_one_and_the_same_shots():
    """Six qubits always agree, so their six marginals say no more than one."""
    rng, size = np.random.default_rng(0), 6
    names = ["I" * q + "Z" + "I" * (size - 1 - q) for q in range(size)]
    missed = np.zeros(2)
    for ones in rng.binomial(400, 0.5, 60):
        counts = gs.Counts.from_dict({name: {"0": 400 - ones, "1": ones} for name in names})
        for separate in (False, True):
            found = gs.estimate(
                dict.fromkeys(names, 1), counts, confidence=0.8, separate_runs=separate
            )
            missed[int(separate)] += not found.lower <= 0 <= found.upper
    assert missed[0] <= 3 and missed[1] > 12


def test_a_cirq_operator_has_cirqs_mean():
    state = gs.states.chain(4)
    a, b, c, d = state.qubits
    operator = 2 + cirq.X(a) * cirq.X(b) - 0.5 * cirq.Z(b) * cirq.Z(c) + cirq.Y(a) * cirq.Y(d)
    wanted = operator.expectation_from_state_vector(
        state.vector(), {q: q.x for q in state.qubits}
    ).real
    found = gs.estimate(operator, gs.run(gs.plan(gs.optimize(state), 20_000), seed=1))
    assert found.lower < wanted < found.upper < wanted + 0.15
    assert found.value == pytest.approx(wanted, abs=4 * found.standard_error)


def test_a_term_that_is_not_measured_is_named():
    with pytest.raises(gs.GenstabError, match="add 1: YY"):
        gs.estimate({"YY": 1}, gs.Counts.from_dict({"ZZ": {"00": 5}}))
