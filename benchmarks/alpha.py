"""Time α and windows, beside one singular value decomposition for every cut.

Run `OMP_NUM_THREADS=1 python benchmarks/alpha.py`. Times are CPU seconds, from the built
state. `--time-limit S` also gives the 6 × 6 grid S seconds.
"""

import argparse
import time

import cirq
import networkx as nx
import numpy as np
from scipy.stats import unitary_group

import genstab as gs

SAMPLED_CUTS = 200


def timed(function, *args, **options):
    start = time.process_time()
    return function(*args, **options), time.process_time() - start


def every_cut_seconds(state):
    """The time for one decomposition a cut, scaled up from a random sample of the cuts."""
    size = state.num_qubits
    tensor = state.vector().reshape([2] * size)
    start = time.process_time()
    for side in np.random.default_rng(0).integers(1, 2 ** (size - 1), SAMPLED_CUTS):
        rows = [q for q in range(size) if side >> q & 1]
        matrix = np.moveaxis(tensor, rows, range(len(rows))).reshape(2 ** len(rows), -1)
        np.linalg.svd(matrix, compute_uv=False)
    return (time.process_time() - start) * (2 ** (size - 1) - 1) / SAMPLED_CUTS


def brickwork(size, layers, strength, rng):
    qubits = cirq.LineQubit.range(size)
    return gs.State.from_circuit(
        cirq.Circuit(
            (cirq.MatrixGate(unitary_group.rvs(4, random_state=rng)) ** strength)(
                *qubits[q : q + 2]
            )
            for layer in range(layers)
            for q in range(layer % 2, size - 1, 2)
        )
    )


def tree_of_pairs(size, rng):
    """Each new pair hangs on a random qubit that has fewer than three neighbours."""
    graph = nx.Graph([(0, 1)])
    for first in range(2, size, 2):
        parent = int(rng.choice([q for q in graph if graph.degree(q) < 3]))
        nx.add_path(graph, [parent, first, first + 1])
    return gs.State.on_graph(graph)


def weighted_grid(side, rng):
    graph = nx.grid_2d_graph(side, side)
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.5, 3) for edge in graph.edges}, "weight")
    return gs.states.weighted_graph_state(graph)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float)
    time_limit = parser.parse_args().time_limit
    rng = np.random.default_rng(0)
    states = {
        "chain:16": gs.states.chain(16),
        "grid:2x8": gs.states.grid(2, 8),
        "grid:4x4": gs.states.grid(4, 4),
        "16 qubits, 12 random layers": brickwork(16, 12, 1, rng),
        "16 qubits, 12 weak layers": brickwork(16, 12, 0.15, rng),
        "grid:5x4": gs.states.grid(5, 4),
        "20 qubits, 12 random layers": brickwork(20, 12, 1, np.random.default_rng(1)),
        "chain:1000": gs.states.chain(1000),
        "ring:1000": gs.states.ring(1000),
        "ring:1000, unequal gates": gs.states.ring(
            1000, lambda u, v: cirq.SWAP ** rng.uniform(0.3, 0.7)
        ),
        "random tree, 200 qubits": tree_of_pairs(200, rng),
        "weighted graph, 20x20": weighted_grid(20, rng),
        "cluster:30x30": gs.states.cluster(30, 30),
        "w:1000": gs.states.w(1000),
        "grid:2x20": gs.states.grid(2, 20),
        "grid:6x6": gs.states.grid(6, 6),
    }
    print(f"{'α':30}{'lower':>10}{'upper':>10}{'seconds':>9}{'every cut':>11}{'ratio':>8}")
    for name, state in states.items():
        found, seconds = timed(gs.alpha, state)
        line = f"{name:30}{float(found.lower):10.6f}{float(found.upper):10.6f}{seconds:9.2f}"
        if state.num_qubits <= 16:
            peer = every_cut_seconds(state)
            line += f"{peer:11.0f}{peer / seconds:8.0f}"
        print(line, flush=True)
    if time_limit:
        found, seconds = timed(gs.alpha, states["grid:6x6"], time_limit=time_limit)
        print(f"{'grid:6x6':30}{float(found.lower):10.6f}{float(found.upper):10.6f}{seconds:9.2f}")

    print(f"\n{'windows':30}{'number':>10}{'worst':>10}{'seconds':>9}")
    for name in (
        "chain:1000",
        "ring:1000, unequal gates",
        "weighted graph, 20x20",
        "cluster:30x30",
    ):
        found, seconds = timed(gs.entanglement.windows, states[name])
        worst = max(window.bound for window in found)
        print(f"{name:30}{len(found):10}{worst:10.6f}{seconds:9.2f}", flush=True)


if __name__ == "__main__":
    main()
