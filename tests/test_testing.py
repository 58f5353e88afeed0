"""Each check must fail on a wrong extension. The doctests and galleries show that they pass."""

import attrs
import cirq
import pytest

import genstab as gs
from genstab.numerics.covering._cover import Cover
from genstab.witnesses import _proof
from genstab.witnesses._witness import with_settings


class WrongRule(cirq.testing.SingleQubitGate):
    def _unitary_(self):
        return cirq.unitary(cirq.H)

    def _pauli_images_(self):
        return {"X": {"Z": 1}, "Z": {"X": -1}}


def test_a_wrong_rule_is_found():
    with pytest.raises(AssertionError, match="takes Z to -X"):
        gs.testing.assert_consistent_gate(WrongRule())
    state = gs.State.from_circuit(cirq.Circuit(WrongRule().on(cirq.LineQubit(0))))
    with pytest.raises(AssertionError, match="stabilizer 0 does not fix"):
        gs.testing.assert_consistent_state(state)


def test_a_wrong_witness_is_found():
    state = gs.states.chain(4)
    P = state.projectors()
    forged = gs.Witness(_proof.derived(gs.witnesses.product(P) >= P[0], "nothing"))
    with pytest.raises(AssertionError, match="eigenvalue -1"):
        gs.testing.assert_valid_witness(forged)

    witness = with_settings(gs.witnesses.w_prime(state), Cover(state._form, ("XXXX",)))
    with pytest.raises(AssertionError, match="miss a term"):
        gs.testing.assert_valid_witness(witness)

    object.__setattr__(witness, "_assumed", attrs.evolve(witness.alpha, lower=0.5, upper=0.5))
    with pytest.raises(AssertionError, match=r"fidelity 0\.625"):
        gs.testing.assert_valid_witness(witness)


def test_large_cases_are_refused():
    with pytest.raises(gs.LimitError):
        gs.testing.assert_consistent_state(gs.states.chain(40))
