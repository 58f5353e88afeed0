"""What virtual devices certify. All shots are simulated, and uncorrected unless it is said.

    python benchmarks/devices.py [largest] [ghz] [large] [agreement] [placement] [ibm]

Needs the `google` extra, and the `qiskit` extra for `ibm`.
"""

import argparse
import itertools
import time
import warnings

import cirq_google
import numpy as np
import qsimcirq
from scipy import stats

import genstab as gs

DEVICES = ("willow_pink", "weber", "rainbow")
GATES = {"√SWAP": gs.gates.SQRT_SWAP, "√iSWAP": gs.gates.SQRT_ISWAP}
SHAPES = {"chain": gs.states.chain, "ring": gs.states.ring}


def bound(report):
    return f"{report.fidelity_bound:.3f} ± {report.standard_error:.3f}"


def largest(names):
    """Grow each state until two sizes in a row fail."""
    print("\nLargest state with GME certified at 99 %, 40,000 shots")
    print("| Device | Gate | Shape | Qubits | α | Fidelity bound | Next size |")
    print("|---|---|---|---|---|---|---|")
    for name, gate, shape in itertools.product(names, GATES, SHAPES):
        reports, best = {}, 2
        while (size := max(reports, default=2) + 2) <= best + 4:
            state = SHAPES[shape](size, GATES[gate])
            reports[size] = gs.certify(state, device=name, shots=40_000, seed=0)
            best = size if reports[size].certified else best
        found = "none | | "
        if best in reports:
            found = f"{best} | {reports[best].alpha:.3f} | {bound(reports[best])}"
        print(f"| {name} | {gate} | {shape} | {found} | {bound(reports[best + 2])} |", flush=True)


def ghz(_):
    print("\nGHZ grown as a tree on willow_pink: sampled stabilizers, 40,000 shots")
    print("| Qubits | Depth | Fidelity bound | GME | Corrected | GME, corrected |")
    print("|---|---|---|---|---|---|")
    for size in (33, 40, 44, 60):
        witness = gs.optimize(gs.states.ghz(size), method="sampled", seed=0)
        plan = gs.plan(witness, 40_000, calibration_shots=40_000)
        counts = gs.run(plan, device="willow_pink", seed=0)
        raw = gs.analyze(plan, counts)
        print(
            f"| {size} | {counts.details['depth']} | {bound(raw)} | {raw.certified} "
            f"| {bound(raw.corrected)} | {raw.corrected.certified} |",
            flush=True,
        )


def large(_):
    print("\nLarge √SWAP states on willow_pink, 200,000 shots")
    print("| State | Fidelity bound | GME | Fully inseparable | Links proved | Depth | CPU s |")
    print("|---|---|---|---|---|---|---|")
    for state in (gs.states.chain(40), gs.states.ring(98)):
        start = time.process_time()
        report = gs.certify(state, device="willow_pink", shots=200_000, seed=0)
        proved = sum(link.margin is not None and link.margin > 0 for link in report.links)
        print(
            f"| {state.name} | {bound(report)} | {report.certified} | {report.fully_inseparable} "
            f"| {proved} of {len(report.links)} | {report.entanglement_depth} "
            f"| {time.process_time() - start:.0f} |",
            flush=True,
        )


def agreement(names):
    """The same circuits on genstab's sampler and on Google's virtual machine, with qsim."""
    print("\nchain:4, 9 settings of 4,000 shots: genstab's sampler beside Google's virtual machine")
    print("| Device | Bound, genstab | Bound, Google | p of χ² on the counts | Speed-up |")
    print("|---|---|---|---|---|")
    plan = gs.plan(gs.optimize(gs.states.chain(4), max_settings=9), shots=36_000)
    for name in names:
        device = gs.Device.virtual(name)
        engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
            name, simulator_class=qsimcirq.QSimSimulator, seed=0
        )
        with warnings.catch_warnings(action="ignore"):  # Simulators do not drift.
            circuits = gs.execution.circuits(plan, device=device)
        bounds, tables, seconds = [], [], []
        for sampler in (
            gs.execution.LightConeSampler(noise=device.noise_model, seed=0),
            engine.get_sampler(name),
        ):
            start = time.process_time()
            bits = [sampler.run(c, repetitions=4_000).measurements["m"] for c in circuits]
            seconds.append(time.process_time() - start)
            counts = gs.Counts.from_arrays(dict(zip(plan.settings, bits, strict=True)))
            bounds.append(bound(gs.analyze(plan.witness, counts)))
            tables.append([np.bincount(b.astype(int) @ [8, 4, 2, 1], minlength=16) for b in bits])
        tests = [
            stats.chi2_contingency(pair[:, pair.any(axis=0)]) for pair in np.swapaxes(tables, 0, 1)
        ]
        p_value = stats.chi2.sf(sum(t.statistic for t in tests), sum(t.dof for t in tests))
        print(
            f"| {name} | {bounds[0]} | {bounds[1]} | {p_value:.2f} "
            f"| {seconds[1] / seconds[0]:.0f} |",
            flush=True,
        )


def placement(_):
    print("\nCompiling and placing on willow_pink")
    print("| State | CPU s |\n|---|---|")
    device = gs.Device.virtual("willow_pink")
    for state in (gs.states.chain(10), gs.states.grid(6, 6), gs.states.ring(98)):
        start = time.process_time()
        device.place(state)
        print(f"| {state.name} | {time.process_time() - start:.2f} |", flush=True)


def ibm(_):
    """Aer is slow, so each search starts near its end and goes up or down by two qubits."""
    from qiskit_aer import AerSimulator
    from qiskit_ibm_runtime.fake_provider import FakeKolkataV2

    backend = AerSimulator.from_backend(FakeKolkataV2(), method="matrix_product_state")
    print("\nAer with the calibration of ibmq_kolkata: GME at 99 %, 10,000 shots")
    print("| State | α | Fidelity bound | GME | CPU s |\n|---|---|---|---|---|")
    for make, size, settings in (gs.states.ghz, 14, 2), (gs.states.chain, 6, 18):
        verdicts = set()
        while len(verdicts) < 2:
            start = time.process_time()
            report = gs.certify(
                state := make(size), sampler=backend, max_settings=settings, shots=10_000, seed=0
            )
            print(
                f"| {state.name} | {report.alpha:.3f} | {bound(report)} | {report.certified} "
                f"| {time.process_time() - start:.0f} |",
                flush=True,
            )
            verdicts.add(report.certified)
            size += 2 if report.certified else -2


if __name__ == "__main__":
    tables = {table.__name__: table for table in (largest, ghz, large, agreement, placement, ibm)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; by default all")
    parser.add_argument("--device", choices=DEVICES, help="for `largest` and `agreement`")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"no table {unknown.pop()!r}; use {', '.join(tables)}")
    for table in arguments.tables or tables:
        tables[table]([arguments.device] if arguments.device else DEVICES)
