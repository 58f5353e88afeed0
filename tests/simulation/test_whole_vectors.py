"""Large state vectors as targets, and shots that are taken from a whole vector."""

from pathlib import Path

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.algebra._dense import PAULI_MATRICES
from genstab.numerics.simulation._ideal import StateSampler, sample_state
from genstab.states._form import form_of


def random_vector(size, seed=0):
    return cirq.testing.random_superposition(2**size, random_state=seed)


def test_shots_from_the_vector_follow_the_born_rule(monkeypatch):
    monkeypatch.setattr(StateSampler, "prefers_vector", lambda *_: True)
    rng, vector = np.random.default_rng(0), random_vector(3)
    axes = rng.normal(size=(40, 3, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    axes[1] = axes[0] * [[1], [-1], [-1]]
    shots = np.r_[4000, 4000, 0, [10] * 36, 4000]
    bits = sample_state(gs.State.from_vector(vector), axes, shots, rng)
    for setting, rows in ((0, bits[:4000]), (1, bits[4000:8000]), (39, bits[-4000:])):
        bases = np.linalg.eigh(-np.tensordot(axes[setting], PAULI_MATRICES[1:], 1))[1]
        chances = np.abs(vector.conj() @ cirq.kron(*bases)) ** 2
        assert np.bincount(rows @ [4, 2, 1], minlength=8) / 4000 == pytest.approx(chances, abs=0.03)


def test_a_large_vector_is_kept_as_it_is():
    vector = random_vector(17)
    state = gs.State.from_vector(vector)
    assert not form_of(state).has_gates
    assert np.abs(state.vector() - vector).max() < 1e-15
    assert state == gs.State.from_vector(vector) != gs.State.from_vector(vector[::-1])
    with pytest.raises(gs.LimitError, match="give the circuit"):
        cirq.final_state_vector(state.circuit)


def test_a_large_vector_with_little_entanglement_becomes_gates():
    vector = gs.states.w(17).vector()
    state = gs.State.from_vector(vector)
    assert max(len(op.qubits) for op in state.circuit.all_operations()) == 2
    assert abs(np.vdot(state.vector(), vector)) == pytest.approx(1)


@pytest.mark.slow
def test_a_weak_cut_is_found_in_a_large_vector():
    vector = np.kron(random_vector(8, 1), random_vector(9, 2)) + 0.5 * random_vector(17)
    vector /= np.linalg.norm(vector)
    order = np.random.default_rng(0).permutation(17)
    found = gs.alpha(gs.State.from_vector(vector.reshape([2] * 17).transpose(order).ravel()))
    assert found.exact and found.cut == tuple(np.flatnonzero(order < 8))
    assert found.upper == pytest.approx(np.linalg.norm(vector.reshape(256, -1), 2) ** 2)


@pytest.mark.parametrize("size", [11, 17])
def test_a_saved_vector_opens_bit_for_bit(size, tmp_path):
    state = gs.State.from_vector(random_vector(size))
    gs.io.save(state, path := tmp_path / "state.json")
    assert path.stat().st_size < 250 * 2**size
    assert np.array_equal(gs.io.load(path).vector(), state.vector())


def cubic_signs(size):
    """Too entangled to become gates, though its bytes compress well."""
    index = np.arange(2**size)
    parity = np.bitwise_count(index & index >> 9) + (index & 7 == 7)
    return (-1.0) ** parity / 2 ** (size / 2)


def test_the_samples_of_arrays_in_states_open():
    samples = Path(__file__).parent.parent / "io/samples/v3"
    found = gs.io.load(samples / "state_of_many_amplitudes.json").vector()
    assert np.abs(found - cubic_signs(17)).max() < 1e-15
    [operation] = gs.io.load(samples / "state_with_wide_gate.json").circuit.all_operations()
    assert np.array_equal(cirq.unitary(operation), np.roll(np.eye(64), 5, axis=0))
