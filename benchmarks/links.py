"""Link tests: what they cost, and how often they are wrong. All counts are simulated."""

import cirq
import networkx as nx
import numpy as np
from scipy import stats

import genstab as gs

NOISE = "depolarize:0.005"


def families(size=20, seed=0):
    """Builders of ordinary states. A seed draws other gates, and any but 0 shuffles the labels."""
    rng = np.random.default_rng(seed)
    line = cirq.LineQubit.range(size)
    q = [line[i] for i in rng.permutation(size)] if seed else line

    def state(*gates):
        return gs.State.from_circuit(cirq.Circuit(gates))

    def random_gate():
        return cirq.MatrixGate(stats.unitary_group.rvs(4, random_state=rng))

    def bricks(gate, layers):
        return [gate().on(q[i], q[i + 1]) for k in layers for i in range(k % 2, size - 1, 2)]

    def singlets(layers):
        start = [
            [cirq.X(a), cirq.X(b), cirq.H(a), cirq.CNOT(a, b)]
            for a, b in zip(q[::2], q[1::2], strict=True)
        ]
        return state(start, bricks(lambda: gs.gates.SQRT_SWAP, range(1, layers + 1)))

    def ising():
        coupling, kick = rng.uniform(0.2, 0.4, 2)
        step = [(cirq.X**kick).on_each(q), bricks(lambda: cirq.ZZ**coupling, range(2))]
        return state([step] * 3)

    def qaoa():
        gamma, beta = rng.uniform(0.15, 0.35, 2)
        edges = nx.random_regular_graph(3, size, seed=seed).edges
        cost = [cirq.ZZ(q[a], q[b]) ** gamma for a, b in edges]
        return state(cirq.H.on_each(q), cost, (cirq.X**beta).on_each(q))

    def slater(modes=16):
        import openfermion

        orbitals = stats.unitary_group.rvs(modes, random_state=rng)[: modes // 2]
        return state(openfermion.prepare_slater_determinant(line[:modes], orbitals))

    return {
        "singlets, 2 layers": lambda: singlets(2),
        "singlets, 3 layers": lambda: singlets(3),
        "random, 3 layers": lambda: state(bricks(random_gate, range(3))),
        "random, 4 layers": lambda: state(bricks(random_gate, range(4))),
        "kicked Ising": ising,
        "QAOA": qaoa,
        "CCZ": lambda: state(cirq.H.on_each(q), map(cirq.CCZ, q, q[1:], q[2:])),
        "staircase": lambda: state(map(random_gate().on, q, q[1:])),
        "W": lambda: gs.states.w(size),
        "Slater": slater,
        "grid:4x4": lambda: gs.states.grid(4, 4),
        "grid:2x20": lambda: gs.states.grid(2, 20),
        "grid:6x6": lambda: gs.states.grid(6, 6),
    }


def over_rotated(state, factor=1.1):
    """Every gate to this power."""
    return gs.State.from_circuit(cirq.Circuit(op**factor for op in state.circuit.all_operations()))
