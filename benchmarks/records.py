"""Sampled stabilizers and global axes at the scale of published records. All counts are simulated.

    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python benchmarks/records.py [SECTION ...]

The sections are scale, false, cirq, willow and symmetric. Times are CPU seconds on one thread.
"""

import json
import math
import os
import subprocess
import sys
import time
import warnings

import cirq
import networkx as nx
import numpy as np
from cirq.contrib.ghz.fidelity import measure_ghz_fidelity

import genstab as gs
from genstab.algebra._pauli import dependencies
from genstab.algebra._settings import as_setting
from genstab.designs.stabilizers._certificate import draw
from genstab.execution import LightConeSampler
from genstab.measurement._schedule import Schedule
from genstab.verdict.estimation._draws import DrawScorer
from genstab.verdict.estimation._shots import Shots


def ghz_fidelity(size, chance):
    kept = 1 - 4 * chance / 3
    return (((1 + kept) / 2) ** size + ((1 - kept) / 2) ** size + kept**size) / 2


def graph_fidelity(graph, chance, samples=200_000):
    """Under depolarizing noise, to about 10⁻⁴: the mean over stabilizers, with no genstab."""
    x = np.random.default_rng(0).integers(2, size=(samples, len(graph))).astype(np.float32)
    z = x @ nx.to_numpy_array(graph, dtype=np.float32) % 2
    return float(np.mean((1 - 4 * chance / 3) ** np.maximum(x, z).sum(axis=1)))


def scale():
    sampled, corrected = "--method sampled --max-settings 2000", "--correct-readout"
    for arguments, truth in [
        (
            f"cluster:95 --noise depolarize:0.006 --shots 200000 {sampled}",
            graph_fidelity(nx.path_graph(95), 0.006),
        ),
        (
            f"cluster:8x9 --noise depolarize:0.008 --shots 200000 {sampled}",
            graph_fidelity(nx.grid_2d_graph(8, 9), 0.008),
        ),
        (
            "cluster:51 --noise depolarize:0.008+readout:0.02 --shots 2000000 "
            f"{sampled} {corrected}",
            graph_fidelity(nx.path_graph(51), 0.008),
        ),
        (
            f"ghz:120 --noise depolarize:0.004+readout:0.002,0.008 --shots 1000000 {corrected}",
            ghz_fidelity(120, 0.004),
        ),
    ]:
        command = [sys.executable, "-m", "genstab", "certify", *arguments.split()]
        with subprocess.Popen([*command, "--seed", "1", "--json"], stdout=subprocess.PIPE) as job:
            report, usage = json.load(job.stdout), os.wait4(job.pid, 0)[2]
        report = report.get("corrected") or report
        print(
            f"{arguments}\n  true {truth:.3f}, estimate {report['fidelity_bound']:.3f} ± "
            f"{report['standard_error']:.3f}, at least {report['lower_confidence_bound']:.3f}, "
            f"certified {report['certified']}, {usage.ru_utime + usage.ru_stime:.0f} s, "
            f"{usage.ru_maxrss / 1024:.0f} MB"
        )


def false(size=40, runs=500, level=0.05):
    """Mixtures of the cluster state and one error. Only each drawn parity is simulated."""
    state, rng = gs.states.cluster(size), np.random.default_rng(0)
    seen = draw(0, size, 30)
    unseen = dependencies(sum((m >> q & 1) << k for k, m in enumerate(seen)) for q in range(size))
    print(f"Runs of {runs} whose bound at the level {level} exceeds the fidelity")
    for label, fidelity, error, draws, shots in [
        ("biseparable", 0.5, 1, 5, 10_000),
        ("biseparable", 0.5, 1, 30, 10_000),
        ("biseparable", 0.5, 1, 200, 1000),
        ("biseparable", 0.5, 1, 200, 1),
        ("passes all of an earlier list", 0.5, unseen[0], 30, 10_000),
        ("passes most", 0.9, 1, 30, 10_000),
    ]:
        wrong = naive = 0
        for seed in range(1, runs + 1):
            design = gs.optimize(state, draws, method="sampled", seed=seed)
            schedule = Schedule(state, design.settings, [shots] * draws)
            cost = design._criteria_(schedule)[0].cost.affine(-1, 1)
            flipped = np.array([(m & error).bit_count() & 1 for m in draw(seed, size, draws)])
            failures = rng.binomial(shots, flipped * (1 - fidelity))
            # One qubit of each stabilizer carries its parity.
            bits = np.zeros((draws, 2, size), dtype=np.uint8)
            odd = (cost.terms.coefficients < 0)[:, None] ^ np.array([False, True])
            bits[np.arange(draws), :, cost.terms.qubits[cost.terms.indptr[:-1]]] = odd
            repeats = np.column_stack([shots - failures, failures]).ravel().astype(float)
            packed = np.packbits(bits.reshape(-1, size), axis=1).T
            outcomes = Shots(size, packed, repeats, 2 * np.arange(draws + 1))
            evidence = DrawScorer(cost, schedule, 1.0).evidence(outcomes)
            wrong += evidence.lower_bound(level) > fidelity
            margin = math.sqrt(-2 * math.log(level) / (draws * shots))  # Hoeffding's, by shots
            naive += evidence.estimate - margin > fidelity
        print(f"  {label}, {draws} × {shots}: {wrong}; with the shot as the unit {naive}")


def beside_cirq(runs=12, chance=0.01):
    for size in (12, 20):
        state, truth = gs.states.ghz(size), ghz_fidelity(size, chance)
        noisy = cirq.Circuit(state.circuit, cirq.depolarize(chance).on_each(state.qubits))

        def theirs(seed, noisy=noisy):
            rng, sampler = np.random.default_rng(seed), LightConeSampler(seed=seed)
            result = measure_ghz_fidelity(noisy, 19, 19, rng, sampler, 1000, 1, 0)
            return result.compute_fidelity(mitigated=False)[0]

        def ours(seed, state=state, **options):
            noise = gs.Noise.depolarize(chance)
            return gs.certify(state, shots=20_000, noise=noise, seed=seed, **options).fidelity_bound

        for label, estimate in [
            ("cirq.contrib.ghz", theirs),
            ("genstab", ours),
            ("genstab, sampled", lambda seed: ours(seed, method="sampled", max_settings=500)),
        ]:
            start = time.process_time()
            error = math.sqrt(np.mean([(estimate(seed) - truth) ** 2 for seed in range(runs)]))
            seconds = (time.process_time() - start) / runs
            print(f"ghz:{size}, 20,000 shots, {label}: {seconds:.2f} s, error {error:.4f}")


WILLOW = [*(("ghz", n) for n in (27, 28, 36, 37)), *(("cluster", n) for n in (45, 46, 92, 93))]


def willow(targets=WILLOW, shots=40_000):
    device = gs.Device.virtual("willow_pink")
    for name, size in targets:
        options = {"method": "sampled", "max_settings": 1000} if name == "cluster" else {}
        state, start = getattr(gs.states, name)(size), time.process_time()
        raw = gs.certify(
            state, device=device, shots=shots, calibration_shots=200_000, seed=1, **options
        )
        figures = (
            f"{r.fidelity_bound:.3f}, at least {r.lower_confidence_bound:.3f}, {r.certified}"
            for r in (raw, raw.corrected)
        )
        print(state.name, *figures, f"{time.process_time() - start:.0f} s", sep=" | ", flush=True)


def symmetric():
    states = gs.states
    for state in (
        states.w(3),
        states.dicke(8, 4),
        states.w(20),
        states.dicke(20, 10),
        states.w(40),
    ):
        start = time.process_time()
        witness = gs.optimize(state)
        seconds, tolerance = time.process_time() - start, float(witness.noise_tolerance)
        needed = gs.plan(witness).shots_needed
        print(
            f"{state.name}: {witness.num_settings} settings, {tolerance:.1%}, {needed} shots, "
            f"{seconds:.1f} s"
        )
    state, rng = states.ghz(120), np.random.default_rng(0)
    for label, angles in [
        ("even", np.arange(121) * np.pi / 121),
        ("random", rng.uniform(0, np.pi, 130)),
        ("random", rng.uniform(0, np.pi, 30)),
        ("over one period", np.linspace(0, np.pi / 60, 25)),
    ]:
        scan = ["Z" * 120, *(as_setting([[np.cos(a), np.sin(a), 0]] * 120) for a in angles)]
        plan = gs.Plan(gs.optimize(state), scan, [100_000, *[100_000 // len(angles)] * len(angles)])
        counts, start = gs.run(plan, noise="depolarize:0.004", seed=1), time.process_time()
        report = gs.analyze(state, counts)
        print(
            f"ghz:120, {len(angles)} angles, {label}: {report.fidelity_bound:.3f} ± "
            f"{report.standard_error:.3f}, {report.certified}, {time.process_time() - start:.1f} s"
        )


SECTIONS = {
    "scale": scale,
    "false": false,
    "cirq": beside_cirq,
    "willow": willow,
    "symmetric": symmetric,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GenstabWarning)
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
