"""Costs for each syndrome beside the default witness, and what global axes show.

    python benchmarks/syndromes.py [noise] [scale] [device] [axes]

With no argument it runs all. Times are CPU seconds.
"""

from __future__ import annotations

import itertools
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import cirq
import numpy as np
from scipy.optimize import brentq

import genstab as gs

SQRT_ISWAP = cirq.ISWAP**0.5


def row(*cells: object) -> None:
    text = " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells)
    print("|", text, "|", flush=True)


def states() -> dict[str, gs.State]:
    rng, edges = np.random.default_rng(0), [(q, q + 1) for q in range(1, 19, 2)]
    gates = {
        "√SWAP": cirq.SWAP**0.5,
        "√iSWAP": SQRT_ISWAP,
        "SWAP^t, t from 0.35 to 0.65": {e: cirq.SWAP ** rng.uniform(0.35, 0.65) for e in edges},
        "√SWAP and one SWAP^0.25": {e: cirq.SWAP ** (0.25 if 9 in e else 0.5) for e in edges},
        "√SWAP and one SWAP^0.1": {e: cirq.SWAP ** (0.1 if 9 in e else 0.5) for e in edges},
    }
    chains = {name: gs.states.chain(20, gate) for name, gate in gates.items()}
    return {**chains, "√iSWAP on a ring": gs.states.ring(20, SQRT_ISWAP)}


def noise() -> None:
    def tolerated(witness: gs.Witness) -> float:
        return float(brentq(lambda p: witness.expectation(gs.Noise.depolarize(p)), 0, 0.1))

    row("Gates", "Most settings", "Default", "Costs", "Gain", "Shots: default", "costs", "Seconds")
    cases = [(name, state, 256) for name, state in states().items()]
    for name, state, most in [(*cases[0][:2], 27), *cases]:
        start = time.process_time()
        costs = gs.optimize(state, most, method="sdp", noise="depolarize:0.02")
        seconds = time.process_time() - start
        # The shots are compared where the default witness has lost about half of its lead.
        mild = gs.Noise.depolarize(tolerated(gs.optimize(state, most)) / 2)
        default = gs.optimize(state, most, noise=mild)
        harsh = gs.optimize(state, most, noise=gs.Noise.depolarize(1.98 * mild.probability))
        limits = max(tolerated(default), tolerated(harsh), 2 * mild.probability), tolerated(costs)
        shots = (gs.plan(witness, noise=mild).shots_needed for witness in (default, costs))
        gain = f"{limits[1] / limits[0]:.2f}"
        row(name, most, *(f"{p:.4f}" for p in limits), gain, *shots, f"{seconds:.1f}")


def scale() -> None:
    row("Command", "Seconds", "Plan in MB")
    for options in "--method sdp", "--global-axes --claim inseparable":
        for size in 100, 1000:
            with tempfile.TemporaryDirectory() as folder:
                path, command = Path(folder, "plan.json"), f"design chain:{size} {options}"
                before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
                program = [sys.executable, "-m", "genstab", *command.split(), "-o", str(path)]
                subprocess.run(program, check=True, capture_output=True)
                seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
                row(f"`{command}`", f"{seconds:.1f}", f"{path.stat().st_size / 1e6:.2f}")


def device() -> None:
    """Grow each chain until it fails."""
    row("State", "Certified", "p")
    for gate in cirq.SWAP**0.5, SQRT_ISWAP:
        for size in itertools.count(26, 2):
            state = gs.states.chain(size, gate)
            report = gs.certify(state, method="sdp", device="willow_pink", shots=200_000, seed=0)
            row(state.name, str(report.certified), f"{report.p_value:.1g}")
            if not report.certified:
                break


def axes() -> None:
    row("State", "Settings", "Tests", "White noise", "Shots", "Seconds")
    small = [gs.states.chain(10), gs.states.ring(12), gs.states.chain(10, SQRT_ISWAP)]
    for state in *small, gs.states.ring(12, SQRT_ISWAP), gs.states.grid(2, 4):
        for most in 3, 2:
            start = time.process_time()
            try:
                tests = gs.optimize(
                    state, most, noise="depolarize:0.005", claim="inseparable", global_axes=True
                )
            except gs.GenstabError as error:
                row(state.name, most, error, "", "", f"{time.process_time() - start:.1f}")
                continue
            seconds = f"{time.process_time() - start:.1f}"
            shots = gs.plan(tests, noise="depolarize:0.005").shots_needed
            row(state.name, most, tests.name, f"{tests.noise_tolerance:.1%}", shots, seconds)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gs.GenstabWarning)
    for part in sys.argv[1:] or ["noise", "scale", "device", "axes"]:
        {"noise": noise, "scale": scale, "device": device, "axes": axes}[part]()
