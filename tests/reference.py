"""Dense matrices and random circuits for tests to compare with, made without genstab's algebra."""

import functools

import cirq
import numpy as np

PAULIS = {letter: cirq.unitary(getattr(cirq, letter)) for letter in "IXYZ"}


def matrix(terms):
    return sum(
        complex(weight) * functools.reduce(np.kron, map(PAULIS.get, text))
        for text, weight in terms.items()
    )


def vector(circuit, size):
    qubits = cirq.LineQubit.range(size)
    return cirq.final_state_vector(circuit, qubit_order=qubits, dtype=np.complex128)


def target(state):
    amplitudes = vector(state.circuit, state.num_qubits)
    return np.outer(amplitudes, amplitudes.conj())


def random_circuit(seed, size, gates=8):
    """Clifford, exact and generic gates on one to three qubits."""
    rng = np.random.default_rng(seed)
    qubits = cirq.LineQubit.range(size)
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for _ in range(gates):
        choices = [
            cirq.H,
            cirq.S,
            cirq.T,
            cirq.rx(rng.uniform(0, 6)),
            cirq.CNOT,
            cirq.CZ,
            cirq.SWAP**0.5,
            cirq.ISWAP ** rng.uniform(0, 1),
            cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=seed)),
            cirq.TOFFOLI,
            cirq.ControlledGate(cirq.ry(rng.uniform(0, 6))),
        ]
        gate = choices[rng.integers(len(choices))]
        if gate.num_qubits() <= size:
            circuit.append(
                gate.on(*(qubits[i] for i in rng.permutation(size)[: gate.num_qubits()]))
            )
    return circuit


def singlet_chain(qubits, gates):
    pairs = zip(qubits[::2], qubits[1::2], strict=True)
    return cirq.Circuit(
        ([cirq.X(a), cirq.X(b), cirq.H(a), cirq.CNOT(a, b)] for a, b in pairs),
        (gate(qubits[2 * k + 1], qubits[2 * k + 2]) for k, gate in enumerate(gates)),
    )


def noisy(rho, noise):
    """The density matrix after the noise, with a readout flip as the channel that it equals."""
    size, chance = len(rho).bit_length() - 1, float(noise.probability)
    if noise.kind == "white":
        return (1 - chance) * rho + chance * np.eye(len(rho)) / len(rho)
    chance *= 1.5 if noise.kind == "readout" else 1
    for qubit in range(size):
        errors = [matrix({"I" * qubit + p + "I" * (size - qubit - 1): 1}) for p in "XYZ"]
        rho = (1 - chance) * rho + chance / 3 * sum(e @ rho @ e for e in errors)
    return rho


def chances(rho, setting):
    """The outcomes' distribution in a setting, from the projectors of its axes."""
    axes = [np.eye(3)["XYZ".index(a)] if isinstance(a, str) else a for a in setting]
    bases = [np.linalg.eigh(-matrix(dict(zip("XYZ", axis, strict=True))))[1] for axis in axes]
    basis = functools.reduce(np.kron, bases)
    return np.einsum("ji,ji->i", basis.conj(), rho @ basis).real
