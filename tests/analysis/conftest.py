import functools

import cirq
import numpy as np
import pytest

import genstab as gs


def _chances(vector, setting):
    """Born's rule, from the eigenvectors of each qubit's dense observable."""
    paulis = np.array([cirq.unitary(p) for p in (cirq.X, cirq.Y, cirq.Z)])
    axes = [np.eye(3)["XYZ".index(a)] if isinstance(a, str) else a for a in setting]
    bases = [np.linalg.eigh(-np.tensordot(axis, paulis, 1))[1].conj().T for axis in axes]
    return np.abs(functools.reduce(np.kron, bases) @ vector) ** 2


@pytest.fixture
def measure():
    """Simulated counts of any small vector; without a seed, in their exact proportions."""

    def counts(vector, settings, shots, seed=None, white=0.0, flip=0.0, **provenance):
        rng, data = np.random.default_rng(seed), {}
        size = len(vector).bit_length() - 1
        confusion = functools.reduce(np.kron, [np.eye(2) * (1 - 2 * flip) + flip] * size)
        for setting, count in zip(settings, np.broadcast_to(shots, len(settings)), strict=True):
            p = confusion @ ((1 - white) * _chances(vector, setting) + white / len(vector))
            tally = np.rint(p * count) if seed is None else rng.multinomial(count, p / p.sum())
            data[setting] = {outcome: int(seen) for outcome, seen in enumerate(tally) if seen}
        return gs.Counts.from_dict(data, **provenance)

    return counts
