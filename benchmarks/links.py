"""Link tests: what they cost, and how often they are wrong. All counts are simulated.

python benchmarks/links.py [--seed 0] [--runs 1000] [states] [length] [windows] [learning] [false]
python benchmarks/links.py --grid 6x6 --shots 400000 device
"""

import argparse
import functools
import time
import warnings

import cirq
import networkx as nx
import numpy as np
from scipy import stats

import genstab as gs
from genstab.algebra._dense import PAULI_MATRICES
from genstab.measurement._schedule import Schedule
from genstab.numerics.simulation._ideal import sample_state
from genstab.numerics.simulation._noise import add_noise
from genstab.states._noise import effect_of
from genstab.verdict.estimation._exact import distributions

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


def link_tests(state, max_settings=None):
    return gs.optimize(state, max_settings, claim="inseparable", noise=NOISE)


def timed(name, state, shots):
    """One row: the settings, the weakest test's lead in standard errors, and CPU seconds."""
    start = time.process_time()
    plan = gs.plan(link_tests(state, 256), shots, noise=NOISE)
    designed = time.process_time()
    report = gs.analyze(plan, gs.run(plan, noise=NOISE, seed=1))
    print(
        f"{name:20} {state.num_qubits:6} {len(plan.settings):8} "
        f"{-report.witness_value / report.standard_error:6.1f} {designed - start:7.1f} "
        f"{time.process_time() - start:6.1f}  {report.fully_inseparable}"
    )


def header(shots, seed):
    print(f"\n{shots:,} shots under {NOISE}, seed {seed}")
    print(f"{'state':20} qubits settings {'lead':>6} {'design':>7} {'all':>6}  shown")


def states(options):
    header(100_000, options.seed)
    for name, build in families(seed=options.seed).items():
        timed(name, build(), 100_000)


def length(options):
    header(30_000, options.seed)
    for name in ("singlets, 3 layers", "random, 3 layers"):
        for size in (100, 1000):
            timed(name, families(size, options.seed)[name](), 30_000)


def simulated(plan, state, rng):
    """The plan's settings on another state than its target."""
    axes = Schedule(state, plan.settings, plan.shots).axes
    bits = sample_state(state, axes, np.array(plan.shots), rng)
    add_noise(bits, effect_of(gs.Noise.parse(NOISE)), rng)
    rows = np.split(bits, np.cumsum(plan.shots)[:-1])
    return gs.Counts.from_arrays(zip(plan.settings, rows, strict=True))


def fewest_shots(plan, state, start, **options):
    """The first of start·2^k shots at which two of three runs show full inseparability."""
    rng = np.random.default_rng(0)
    for shots in (start << k for k in range(12) if len(plan.settings) <= start << k <= 600_000):
        sized = plan.with_shots(shots)
        runs = (gs.analyze(sized, simulated(sized, state, rng), **options) for _ in range(3))
        first, second = next(runs).fully_inseparable, next(runs).fully_inseparable
        if first if first == second else next(runs).fully_inseparable:
            return shots
    return None


def windows(_):
    print(f"\nShots, and settings\n{'state':12} {'link tests':>14} {'a GME witness':>14}")
    for state in (gs.states.chain(20), gs.states.chain(100), gs.states.cluster(100)):
        designs = link_tests(state), gs.optimize(state, 27, noise=NOISE)
        plans = [gs.plan(design, noise=NOISE) for design in designs]
        cells = (f"{fewest_shots(p, state, 25)} ({len(p.settings)})" for p in plans)
        print(f"{state.name:12}", *(f"{cell:>14}" for cell in cells))


def learning(options):
    print("\nShots with 10 qubits when each gate U becomes U^1.1, or U^(1 ± 0.1) at random")
    print(f"{'state':20} {'errors':>8} {'as planned':>11} {'learned':>8}")
    rng = np.random.default_rng(options.seed)
    for name in ("singlets, 3 layers", "random, 4 layers"):
        state = families(10, options.seed)[name]()
        plan = gs.plan(link_tests(state), noise=NOISE)
        for errors, signs in (("+10 %", [1]), ("±10 %", [1, -1])):
            gates = state.circuit.all_operations()
            turned = cirq.Circuit(gate ** (1 + 0.1 * rng.choice(signs)) for gate in gates)
            made = gs.State.from_circuit(turned)
            shots = (fewest_shots(plan, made, 1000, learn=share) for share in (None, 0.1))
            print("{:20} {:>8} {!s:>11} {!s:>8}".format(name, errors, *shots))


def device(options):
    state, start = gs.states.grid(*map(int, options.grid.split("x"))), time.process_time()
    print(gs.certify(state, claim="inseparable", device="willow_pink", shots=options.shots, seed=1))
    print(f"{time.process_time() - start:.0f} CPU seconds")


def matrix(criterion, size):
    """W, from the tables that shots are scored by."""
    total = 0
    for part in criterion.cost.parts:
        bases = [np.eye(2)] * size
        for qubit, axis in zip(part.qubits, part.axes, strict=True):
            bases[qubit] = np.linalg.eigh(-np.tensordot(axis, PAULI_MATRICES[1:], 1))[1]
        bits = np.arange(1 << size)[:, None] >> size - 1 - part.qubits & 1
        values = part.values[bits @ (1 << np.arange(len(part.qubits))[::-1])]
        basis = functools.reduce(np.kron, bases)
        total = total + basis * values @ basis.conj().T
    return total


def closest_separable(tests):
    """A product across one link, on that test's threshold, which passes the others best.

    Returns the vector, and the test's mean on it.
    """
    size, graph = tests.state.num_qubits, nx.Graph(tests.pairs)
    schedule = Schedule(tests.state, tests.settings, [1] * tests.num_settings)
    each = [matrix(criterion, size) for criterion in tests._criteria_(schedule)]
    found = []
    for own, pair in zip(each, tests.pairs, strict=True):
        side = sorted(nx.node_connected_component(nx.restricted_view(graph, [], [pair]), pair[0]))
        order, shape = (
            side + sorted(set(graph) - set(side)),
            (1 << len(side), 1 << size - len(side)),
        )
        vector = tests.state.vector().reshape([2] * size).transpose(order).reshape(shape)
        right = np.linalg.svd(vector)[2][0]
        for weight in np.geomspace(0.3, 0.003, 300):
            cost = (own + weight * sum(each)).reshape([2] * 2 * size)
            cost = cost.transpose(*order, *np.add(order, size)).reshape(shape * 2)
            left = np.linalg.eigh(np.einsum("abcd,b,d->ac", cost, right.conj(), right))[1][:, 0]
            right = np.linalg.eigh(np.einsum("abcd,a,c->bd", cost, left.conj(), left))[1][:, 0]
        vector = np.outer(left, right).reshape([2] * size).transpose(np.argsort(order)).ravel()
        others = [np.vdot(vector, w @ vector).real for w in each if w is not own]
        found.append((max(others, default=0), vector, np.vdot(vector, own @ vector).real))
    return min(found, key=lambda item: item[0])[1:]


def false_links(runs):
    """False claims of full inseparability, on states that are separable across one cut."""
    print(f"\nLink tests on the closest separable state, at C = 0.9: share of {runs} runs")
    totals = (1, 5, 30, 1000)
    print(f"{'shots a setting':20} {'⟨W⟩':>7}", *(f"{n:6}" for n in totals), "learned")
    rng = np.random.default_rng(0)
    cases = {
        state.name: state for state in (gs.states.chain(2), gs.states.chain(6), gs.states.w(4))
    }
    for name, state in (cases | {"random, 3 layers": families(5)["random, 3 layers"]()}).items():
        tests = link_tests(state)
        vector, mean = closest_separable(tests)
        chances = distributions(
            vector, Schedule(state, tests.settings, [1] * tests.num_settings).axes
        )
        chances /= chances.sum(axis=1, keepdims=True)
        rates = []
        for shots, share, count in [*((n, None, runs) for n in totals), (200, 0.3, runs // 20 + 1)]:
            false = 0
            for _ in range(count):
                tallies = (dict(enumerate(row.tolist())) for row in rng.multinomial(shots, chances))
                counts = gs.Counts.from_dict(zip(tests.settings, tallies, strict=True))
                false += gs.analyze(tests, counts, confidence=0.9, learn=share).fully_inseparable
            rates.append(false / count)
        print(f"{name:20} {mean:7.4f}", *(f"{rate:6.3f}" for rate in rates))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--grid", default="6x6")
    parser.add_argument("--shots", type=int, default=400_000)
    parser.add_argument("parts", nargs="*")
    chosen = parser.parse_args()
    warnings.simplefilter("ignore", gs.GenstabWarning)
    parts = {part.__name__: part for part in (states, length, windows, learning)}
    further = {"false": lambda options: false_links(options.runs), "device": device}
    for part in chosen.parts or [*parts, "false"]:
        (parts | further)[part](chosen)
