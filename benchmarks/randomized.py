"""Randomized scores: the rotations beside Cirq's and qsim's simulators, and what is certified.

    python benchmarks/randomized.py [rotations] [12] [16] [20] [brought] [device:3x4 ...]

Needs cirq-google and qsimcirq. All data are simulated. Times are CPU seconds summed over the
threads, with the clock's beside them. `rotations` should be run with OMP_NUM_THREADS=1.
"""

import contextlib
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import cirq
import networkx as nx
import numpy as np
import qsimcirq

import genstab as gs
from genstab.algebra._rotations import Rotations
from genstab.algebra._tensor import basis_changes
from genstab.designs.randomized._search import design, measured


@contextlib.contextmanager
def timed(label: str) -> Iterator[None]:
    cpu, clock = time.process_time(), time.perf_counter()
    yield
    cpu, clock = time.process_time() - cpu, time.perf_counter() - clock
    print(f"  {label}: {cpu:.1f} s ({clock:.1f} s by the clock)", flush=True)


def random_gates(size: int, layers: int) -> gs.State:
    qubits, rng = cirq.LineQubit.range(size), np.random.RandomState(1)
    circuit = cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng)).on(*qubits[k : k + 2])
        for layer in range(layers)
        for k in range(layer % 2, size - 1, 2)
    )
    return gs.State.from_circuit(circuit, name=f"{size} qubits, {layers} layers of random gates")


def random_vector(size: int) -> gs.State:
    vector = np.random.default_rng(1).standard_normal(2 << size).view(complex)
    return gs.State.from_vector(vector / np.linalg.norm(vector), name=f"random vector, {size}")


def three_layers(size: int) -> gs.State:
    layers = [[(k, k + 1) for k in range(first, size - 1, 2)] for first in (1, 0, 1)]
    return gs.State.on_graph(nx.path_graph(size), layers=layers, name=f"{size}, 3 layers of √SWAP")


def random_axes(count: int, size: int) -> np.ndarray:
    axes = np.random.default_rng(1).standard_normal((count, size, 3))
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


ROWS: dict[str, list[tuple[Callable[[], gs.State], float]]] = {
    "12": [(lambda: random_gates(12, 12), 0.025), (lambda: random_vector(12), 0.03)],
    "16": [
        (lambda: gs.states.grid(4, 4), 0.02),
        (lambda: three_layers(16), 0.018),
        (lambda: random_gates(16, 4), 0.005),
    ],
    "20": [(lambda: gs.states.grid(5, 4), 0.01)],
}


def rotations() -> None:
    """Turning one vector into a setting, in single precision, as the peers do."""
    for size, count in ((12, 96), (16, 24), (20, 16)):
        axes, qubits = random_axes(count, size), cirq.LineQubit.range(size)
        vector = np.random.default_rng(0).standard_normal(2 << size, np.float32).view(np.complex64)
        vector /= np.linalg.norm(vector)
        circuits = [
            cirq.Circuit(cirq.MatrixGate(turn)(q) for turn, q in zip(turns, qubits, strict=True))
            for turns in basis_changes(axes)
        ]
        start = time.process_time()
        ours = Rotations(axes, np.float32).probabilities(vector)
        seconds = time.process_time() - start
        line = f"{size} qubits: {1e3 * seconds / count:.2f} ms a setting"
        for name, peer in (("Cirq", cirq.Simulator()), ("qsim", qsimcirq.QSimSimulator())):
            start = time.process_time()
            ends = [
                peer.simulate(c, initial_state=vector.copy()).final_state_vector for c in circuits
            ]
            theirs = np.abs(ends) ** 2
            line += f"; {name} takes {(time.process_time() - start) / seconds:.1f} times as long"
            assert np.abs(ours - theirs).sum(axis=1).max() < 1e-4
        print(line, flush=True)


def show(report: gs.Report) -> None:
    for label, part in (("raw", report), ("corrected", report.corrected)):
        if part is not None:
            print(
                f"  {label}: {part.fidelity_bound:.3f} ± {part.standard_error:.3f}, at least "
                f"{part.lower_confidence_bound:.3f}, α = {part.alpha:.3f}, GME: {part.certified}",
                flush=True,
            )


def checked_plan(state: gs.State, shots: int, noise: gs.Noise | None, **options: int) -> gs.Plan:
    print(state.name)
    with timed("α"):
        gs.alpha(state)
    with timed("design and certificate"):
        found = design(state, noise=noise, shots=shots)
        assert found.criteria()[0].floor >= 0
    plan = gs.plan(found, shots, noise=noise, **options)
    with tempfile.TemporaryDirectory() as folder:
        gs.io.save(plan, path := Path(folder, "plan.json"))
        print(f"  {len(plan.settings)} settings, a plan of {path.stat().st_size / 1e6:.1f} MB")
    return plan


def row(state: gs.State, probability: float) -> None:
    noise = gs.Noise.depolarize(probability)
    plan = checked_plan(state, 500_000, noise)
    counts = gs.run(plan, noise=noise, seed=1)
    with timed("verdict"):
        show(gs.analyze(plan, counts))


def brought() -> None:
    """Ten qubits along 500 random axes, 150 shots each, with unequal readout and no flips."""
    state, axes, rng = random_gates(10, 10), random_axes(500, 10), np.random.default_rng(1)
    arrays = []
    for setting, chances in zip(axes, Rotations(axes).probabilities(state.vector()), strict=True):
        bits = rng.choice(1024, (150, 1), p=0.9 * chances + 0.1 / 1024) >> np.arange(10)[::-1] & 1
        bits ^= rng.random(bits.shape) < np.where(bits, 0.012, 0.004)
        arrays.append((setting.tolist(), bits))
    counts = gs.Counts.from_arrays(arrays)
    print(state.name, "along 500 random axes")
    with timed("design, certificate and verdict"):
        found = measured(state, gs.designs.Schedule(state, counts.settings, counts.shots))
        assert found is not None
        show(report := gs.analyze(found, counts))
    print(f"  readout tolerance: {dict(report.readout_tolerance)}")


def on_device(shape: str) -> None:
    state = gs.states.grid(*map(int, shape.split("x")))
    plan = checked_plan(state, 200_000, None, calibration_shots=40_000)
    with timed("virtual willow_pink"):
        counts = gs.run(plan, device="willow_pink", seed=1)
    with timed("verdict"):
        show(gs.analyze(plan, counts))


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GenstabWarning)
    for name in sys.argv[1:] or ["rotations", "12", "brought"]:
        if name in ROWS:
            for make, probability in ROWS[name]:
                row(make(), probability)
        elif name.startswith("device:"):
            on_device(name.removeprefix("device:"))
        else:
            {"rotations": rotations, "brought": brought}[name]()
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
