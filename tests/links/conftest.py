"""Dense references for link tests, built from Cirq's matrices alone."""

import functools

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.measurement._schedule import Schedule

PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Y, cirq.Z)])


class Dense:
    @staticmethod
    def bricks(size, layers, seed):
        """Random gates, and last rotations, on a line of shuffled qubits."""
        rng = np.random.RandomState(seed)
        q = [cirq.LineQubit(int(index)) for index in rng.permutation(size)]
        places = [q[i : i + 2] for k in range(layers) for i in range(k % 2, size - 1, 2)]
        gates = [
            cirq.MatrixGate(cirq.testing.random_unitary(2 ** len(at), random_state=rng)).on(*at)
            for at in [*places, q[:1], q[-1:]]
        ]
        return gs.State.from_circuit(cirq.Circuit(gates))

    @staticmethod
    def density(state, depolarize=0.0, white=0.0):
        circuit = state.circuit.unfreeze() + cirq.depolarize(depolarize).on_each(state.qubits)
        rho = (
            cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(circuit).final_density_matrix
        )
        return (1 - white) * rho + white * np.eye(len(rho)) / len(rho)

    @staticmethod
    def operator(size, factors):
        return functools.reduce(np.kron, [factors.get(q, PAULIS[0]) for q in range(size)])

    @staticmethod
    def along(axis, bit=None):
        """σ·axis, or the projector on one of its outcomes."""
        pauli = np.tensordot(axis, PAULIS[1:], 1)
        return pauli if bit is None else (PAULIS[0] + (-1) ** int(bit) * pauli) / 2

    @classmethod
    def witnesses(cls, tests):
        """Each criterion, with its cost less 1 as a matrix."""
        size = tests.state.num_qubits
        for criterion in tests._criteria:
            total = (criterion.cost.constant - 1) * np.eye(2**size)
            for part in criterion.cost.parts:
                for bits, value in zip(
                    np.ndindex(*[2] * len(part.qubits)), part.values, strict=True
                ):
                    factors = dict(zip(part.qubits, map(cls.along, part.axes, bits), strict=True))
                    total = total + value * cls.operator(size, factors)
            yield criterion, total

    @classmethod
    def counts(cls, rho, settings, shots, rng):
        size = len(settings[0])
        axes = Schedule(gs.states.ghz(size), settings, [1] * len(settings)).axes
        tallies = []
        for row in axes:
            basis = cls.operator(
                size, {q: np.linalg.eigh(-cls.along(a))[1] for q, a in enumerate(row)}
            )
            chances = np.diag(basis.conj().T @ rho @ basis).real.clip(min=0)
            tallies.append(
                dict(enumerate(rng.multinomial(shots, chances / chances.sum()).tolist()))
            )
        return gs.Counts.from_dict(zip(settings, tallies, strict=True))


@pytest.fixture(scope="session")
def dense():
    return Dense


@pytest.fixture(scope="session")
def random_tests():
    return gs.optimize(Dense.bricks(5, 3, 1), claim="inseparable", noise="depolarize:0.01")
