"""The time and memory of `analyze`, beside Cirq's observable estimation. All counts are simulated.

python benchmarks/analysis.py [million] [cirq] [length]
"""

import sys
import time
import tracemalloc

import cirq

import genstab as gs
from genstab.measurement._schedule import Schedule
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.verdict.estimation._scorer import Scorer
from genstab.verdict.estimation._shots import Shots


def timed(job):
    start = time.process_time()
    result = job()
    return result, time.process_time() - start


def peak_megabytes(job):
    """What the job allocates at its peak. Tracing slows it down, so this is a run of its own."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def million():
    state = gs.states.chain(40)
    plan = gs.plan(gs.optimize(state, 1700), 1_000_000)
    counts = gs.run(plan, noise="depolarize:0.01", seed=1)
    print(f"chain:40, {len(plan.witness.terms()):,} terms, {counts}")
    for name, target in [("plan", plan), ("state", state)]:
        report, seconds = timed(lambda target=target: gs.analyze(target, counts))
        peak = peak_megabytes(lambda target=target: gs.analyze(target, counts))
        print(
            f"  analyze({name}, counts): {seconds:.1f} s, {peak:.0f} MB; bound "
            f"{report.fidelity_bound:.4f}, depth {report.entanglement_depth}"
        )


def beside_cirq():
    state = gs.states.chain(20)
    plan = gs.plan(gs.optimize(state, 200), 100_000)
    counts = gs.run(plan, noise="white:0.1", seed=1)
    terms, qubits = plan.witness.terms(), state.qubits
    constant = terms.pop("I" * 20)
    start = cirq.work.observable_settings.zeros_state(qubits)

    def setting(text, coefficient=1.0):
        string = cirq.DensePauliString(text, coefficient=coefficient).on(*qubits)
        return cirq.work.InitObsSetting(start, string)

    # Cirq gets the same shots, and each term in one group. Only its estimation is timed.
    groups, left = [], dict(terms)
    for index, axes in enumerate(counts.settings):
        own = [t for t in left if all(a in ("I", b) for a, b in zip(t, axes, strict=True))]
        bits = Shots.of(counts).one_by_one().bits(index)
        groups += [(setting(axes), [setting(t, left.pop(t)) for t in own], bits)] * bool(own)

    def with_cirq():
        mean, variance = constant, 0.0
        for whole, parts, bits in groups:
            spec = cirq.work._MeasurementSpec(whole, {})
            tally = cirq.work.BitstringAccumulator(spec, parts, {q: q.x for q in qubits})
            tally.consume_results(bits)
            mean, variance = mean + tally.means().sum(), variance + tally.covariance().sum()
        return mean, variance**0.5

    def with_genstab():
        schedule = Schedule(state, counts.settings, counts.shots)
        scorer = Scorer(measured_observable(plan.witness.bound, schedule), schedule, 1.0)
        evidence = scorer.evidence(Shots.of(counts))
        return evidence.estimate, evidence.standard_error

    def whole_report():
        report = gs.analyze(plan, counts)
        return report.fidelity_bound, report.standard_error

    print(f"chain:20, {len(terms) + 1:,} terms, {counts}")
    jobs = {
        "Cirq BitstringAccumulator": with_cirq,
        "genstab, estimate and bound": with_genstab,
        "genstab, whole report": whole_report,
    }
    results = {name: timed(job) for name, job in jobs.items()}
    peer = results["Cirq BitstringAccumulator"][1]
    for name, ((mean, error), seconds) in results.items():
        print(f"  {name:28} {mean:.4f} ± {error:.4f} {seconds:7.3f} s {peer / seconds:6.1f}x")


def length():
    print("27 settings, 20,000 shots (simulated, depolarize:0.005)")
    for size in (100, 1000):
        plan = gs.plan(gs.optimize(gs.states.chain(size), 27), 20_000)
        counts = gs.run(plan, noise="depolarize:0.005", seed=1)
        report, seconds = timed(lambda plan=plan, counts=counts: gs.analyze(plan, counts))
        peak = peak_megabytes(lambda plan=plan, counts=counts: gs.analyze(plan, counts))
        print(
            f"  chain:{size:<5} {seconds:5.1f} s {peak:5.0f} MB; fully inseparable "
            f"{report.fully_inseparable}, depth {report.entanglement_depth}"
        )


if __name__ == "__main__":
    parts = {"million": million, "cirq": beside_cirq, "length": length}
    for part in sys.argv[1:] or parts:
        parts[part]()
