"""How often a verdict is false, and how many shots a true one takes. All counts are simulated.

python benchmarks/false_verdicts.py [--runs 2000] [PART ...]

The parts are gme, weaker, readout, flips, faults, links and cost.
"""

import argparse
import functools
import itertools
import math
import warnings

import attrs
import networkx as nx
import numpy as np
from links import false_links
from scipy import stats

import genstab as gs
from genstab.algebra._settings import bloch_vectors
from genstab.measurement._counts import calibration_of
from genstab.measurement._schedule import Schedule
from genstab.numerics._biseparable import lowest_product
from genstab.verdict.analysis._impossible import ImpossibleCounts
from genstab.verdict.analysis._shares import MAIN_SHARE
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.verdict.estimation._exact import distributions
from genstab.verdict.estimation._scorer import Scorer
from genstab.verdict.estimation._shots import Shots


def closest_biseparable(state):
    """The leading Schmidt term across the cut that reaches α."""
    size, cut = state.num_qubits, list(gs.alpha(state).cut)
    order = cut + [q for q in range(size) if q not in cut]
    matrix = state.vector().reshape([2] * size).transpose(order).reshape(1 << len(cut), -1)
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return np.outer(left[:, 0], right[0]).reshape([2] * size).transpose(np.argsort(order)).ravel()


def as_shots(tally):
    """From a weight for each setting and outcome."""
    size = tally.shape[1].bit_length() - 1
    setting, outcome = np.nonzero(tally)
    packed = np.packbits(outcome[:, None] >> np.arange(size)[::-1] & 1, axis=1).T
    starts = np.searchsorted(setting, np.arange(len(tally) + 1))
    return Shots(size, packed, tally[setting, outcome].astype(float), starts)


def trials(witness, settings, shots, vector, white, runs):
    """The true ⟨B⟩, and the evidence of seeded runs. `analyze` goes through the same scorer."""
    schedule = Schedule(witness.state, settings, shots)
    scorer = Scorer(measured_observable(witness.bound, schedule), schedule, 1.0, simulate=True)
    chances = (1 - white) * distributions(vector, schedule.axes) + white / len(vector)
    chances /= chances.sum(axis=1, keepdims=True)
    truth = scorer.estimate(as_shots(chances * schedule.shots[:, None]))[0]
    rng = np.random.default_rng(0)
    return truth, [scorer.evidence(as_shots(rng.multinomial(shots, chances))) for _ in range(runs)]


def false_gme(runs):
    print(f"The closest biseparable state, {runs} runs a row: share of runs, at confidence C")
    print(f"{'':36} {'false GME':>19} {'bound above ⟨B⟩':>19}")
    print(f"{'witness':22} {'shots':>6} {'⟨B⟩−α':>6}" + f"{'C=0.9':>10}{'C=0.99':>10}" * 2)
    chain4, chain6 = gs.states.chain(4), gs.states.chain(6)
    cases = {
        "chain:4, projector": gs.witnesses.projector_witness(chain4),
        "chain:6, projector": gs.witnesses.projector_witness(chain6),
        "chain:6, 27 settings": gs.optimize(chain6, 27),
        "ghz:6, 2 settings": gs.optimize(gs.states.ghz(6), 2),
        "ghz:6, 7 settings": gs.optimize(gs.states.ghz(6), 7),
    }
    for name, witness in cases.items():
        settings, alpha = list(witness.settings), witness.alpha.threshold
        vector, ones = closest_biseparable(witness.state), np.ones(len(settings), dtype=int)
        designs = {str(count): count * ones for count in (1, 2, 5, 30, 1000)}
        for label, shots in (designs | {"1..100": np.resize([1, 100, 7], len(ones))}).items():
            truth, seen = trials(witness, settings, shots, vector, 0, runs)
            rates = [
                np.mean([e.p_value(value) < MAIN_SHARE * level for e in seen])
                for value in (alpha, truth)
                for level in (0.1, 0.01)
            ]
            print(f"{name:22} {label:>6} {truth - alpha:6.2f}", *(f"{r:9.4f}" for r in rates))


def false_weaker_claims(runs):
    print(f"\nchain:8 without its middle gate, through `analyze` at C = 0.9, {runs} runs a row")
    print(f"{'shots':>6} {'GME':>6} {'inseparable':>12} {'depth > 4':>10}")
    witness = gs.optimize(gs.states.chain(8))
    settings = list(witness.settings)
    gates = {(1, 2): gs.gates.SQRT_SWAP, (3, 4): None, (5, 6): gs.gates.SQRT_SWAP}
    vector = gs.State.on_graph(nx.path_graph(8), gates).vector()
    chances = distributions(vector, Schedule(witness.state, settings, [1] * len(settings)).axes)
    rng, bits = np.random.default_rng(0), np.arange(256)[:, None] >> np.arange(8)[::-1] & 1
    for shots in (1, 10, 300):
        false = np.zeros(3)
        for _ in range(runs):
            rows = [bits[rng.choice(256, shots, p=p)] for p in chances]
            counts = gs.Counts.from_arrays(zip(settings, rows, strict=True), symmetrised=True)
            report = gs.analyze(witness, counts, confidence=0.9)
            false += [report.certified, report.fully_inseparable, report.entanglement_depth > 4]
        print("{:6} {:6.3f} {:12.3f} {:10.3f}".format(shots, *false / runs))


def worst_for_readout(witness, errors):
    """The biseparable state with the highest raw estimate under these errors, and that estimate."""
    size = witness.state.num_qubits
    contrast, imbalance = 1 - sum(errors), errors[1] - errors[0]
    paulis = {letter: gs.PauliSum({letter: 1}).matrix() for letter in "IXYZ"}
    read = {k: m if k == "I" else contrast * m + imbalance * paulis["I"] for k, m in paulis.items()}
    seen = np.zeros((2**size, 2**size), dtype=complex)
    for text, weight in witness.terms().items():
        seen += weight * functools.reduce(np.kron, map(read.get, text))
    worst = lowest_product(-seen)
    return worst.vector, -worst.value


def laboratory(vector, settings, shots, errors, rng):
    """Counts without flips, and a calibration of both rates from as many shots."""
    size = len(settings[0])
    confusion = functools.reduce(
        np.kron, [[[1 - errors[0], errors[1]], [errors[0], 1 - errors[1]]]] * size
    )
    chances = distributions(vector, np.array(list(map(bloch_vectors, settings)))) @ confusion.T
    tallies = rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True))
    wrong = rng.binomial(shots, errors, (size, 2))
    return gs.Counts.from_dict(
        {s: dict(enumerate(tally)) for s, tally in zip(settings, tallies, strict=True)},
        calibration=np.stack([wrong, np.full_like(wrong, shots)], axis=2),
        symmetrised=False,
    )


def readout_cases():
    for state, budget in [(gs.states.ghz(2), 2), (gs.states.ghz(4), 2), (gs.states.chain(4), 27)]:
        witness = gs.optimize(state, budget)
        for errors in [(0.01, 0.08), (0.01, 0.15)]:
            vector, value = worst_for_readout(witness, errors)
            excess = value - witness.alpha.threshold
            label = f"{state.name:8} {errors[0]:5} {errors[1]:5} {excess:+9.4f}"
            yield label, witness, errors, [vector, closest_biseparable(state)]


def false_by_readout(runs):
    print(f"\nNo flips, 200,000 shots a setting, C = 0.9, {runs} runs a row: runs with GME")
    print("The worst biseparable state for raw counts alternates with that for corrected ones.")
    print(f"{'state':8} {'0→1':>5} {'1→0':>5} {'raw ⟨B⟩−α':>9} uncalibrated unwarned raw corrected")
    rng = np.random.default_rng(0)
    for label, witness, errors, vectors in readout_cases():
        false = np.zeros(4, dtype=int)
        for run in range(runs):
            counts = laboratory(vectors[run % 2], witness.settings, 200_000, errors, rng)
            bare = gs.analyze(witness, attrs.evolve(counts, calibration=None), confidence=0.9)
            report = gs.analyze(witness, counts, confidence=0.9)
            unwarned = bare.certified and not bare.warnings
            false += [bare.certified, unwarned, report.certified, report.corrected.certified]
        print(label, "{:12} {:8} {:3} {:9}".format(*false))


def false_by_shared_flips(runs):
    print(f"\nThrough `run`, job_shots=5,000,000, C = 0.9, {runs} runs a cell: raw + corrected GME")
    print(f"{'state':8} {'0→1':>5} {'1→0':>5} {'raw ⟨B⟩−α':>9}   10⁴ shots   10⁶ shots")
    for label, witness, errors, vectors in readout_cases():
        cells = []
        for shots in (10**4, 10**6):
            plan, false = gs.plan(witness, shots, calibration_shots=shots), np.zeros(2, dtype=int)
            for seed in range(runs):
                made = gs.Witness(
                    gs.witnesses.union_bound(gs.State.from_vector(vectors[seed % 2]).projectors())
                )
                noise, other = gs.Noise.readout(*errors), attrs.evolve(plan, witness=made)
                counts = gs.run(other, noise=noise, seed=seed, job_shots=5_000_000)
                report = gs.analyze(witness, counts, confidence=0.9)
                false += [report.certified, report.corrected.certified]
            cells.append("{:7} + {}".format(*false))
        print(label, *cells)


def mixture(setting, shots, rng):
    """The even mixture of 0…0 and 1…1, which is fully separable, read in Z…Z or in X and Y."""
    width = 1 if set(setting) == {"Z"} else len(setting)
    return np.broadcast_to(rng.integers(2, size=(shots, width)), (shots, len(setting)))


def halves(setting, shots, rng):
    """Two unentangled GHZ states with the fidelity 1/2, read in Z…Z or X…X."""
    parts = [mixture(setting[: len(setting) // 2], shots, rng).copy() for _ in range(2)]
    for bits in parts if "X" in setting else ():
        bits[:, 0] ^= bits.sum(axis=1) % 2
    return np.hstack(parts)


def reader(rng, errors=(0, 0), together=0.0, flips=None):
    """Misreads each qubit alone, and neighbours together. The shots take the flips in turn."""

    def read(bits):
        turned = 0 if flips is None else np.resize(flips, bits.shape)
        wrong = rng.random(bits.shape) < np.take(errors, bits ^ turned)
        if together:
            pairs = rng.random(bits[:, 1:].shape) < together
            wrong ^= np.pad(pairs, ((0, 0), (0, 1))) ^ np.pad(pairs, ((0, 0), (1, 0)))
        return bits ^ wrong

    return read


def brought(size, shots, rng, read, source=mixture, calibrate=None, **provenance):
    """Z…Z and X…X, with a calibration of all 0 and all 1 from as many shots."""
    prepared = {bit * size: np.full((shots, size), int(bit)) for bit in "01"}
    calibration = {}
    for name, bits in prepared.items():
        [tally] = gs.Counts.from_arrays({"Z" * size: (calibrate or read)(bits)}).to_dict().values()
        calibration[name] = tally
    data = {s * size: read(source(s * size, shots, rng)) for s in "ZX"}
    return gs.Counts.from_arrays(data, calibration=calibration, **provenance)


@functools.cache
def two_settings(size):
    return gs.optimize(gs.states.ghz(size), 2)


def by_shots_as_weights(rng):
    design = gs.optimize(gs.states.ghz(20), 100, method="sampled", seed=int(rng.integers(2**32)))
    data = {s: mixture(s, 10_000 if s == "Z" * 20 else 100, rng) for s in design.settings}
    counts = gs.Counts.from_arrays(data, symmetrised=True)
    return gs.analyze(design.state, counts, method="sampled")


def by_added_batches(rng):
    a, b = (brought(4, 50_000, rng, reader(rng, (e, e)), symmetrised=True) for e in (0.04, 0.02))
    return gs.analyze(two_settings(4), a + b)


def by_undeclared_flips(rng, flips, source=mixture):
    errors = 0.005, 0.08
    read, calibrate = reader(rng, errors, flips=flips), reader(rng, errors)
    return gs.analyze(two_settings(4), brought(4, 500_000, rng, read, source, calibrate))


def by_wrong_starts(rng, **options):
    """The X…X parity ignores wrong starts of a CNOT's target, but the calibration shows them."""
    size, read, wrong_start = 30, reader(rng, (0.005, 0.005)), reader(rng, (0.005, 0.005))

    def source(setting, shots, rng):
        bits = halves(setting, shots, rng)
        if "Z" in setting:
            return wrong_start(bits)
        bits[:, :2] = wrong_start(bits[:, :2])  # those of the two first qubits turn the phase
        return bits

    counts = brought(size, 200_000, rng, read, source, lambda bits: read(wrong_start(bits)))
    return gs.analyze(two_settings(size), attrs.evolve(counts, symmetrised=True), **options)


def by_crosstalk(rng):
    read = reader(rng, together=0.005)
    return gs.analyze(two_settings(30), brought(30, 50_000, rng, read, symmetrised=True))


def by_crosstalk_on_draws(rng):
    """Through a manifest, whose shots and calibration share random patterns of flips."""
    seed, read = int(rng.integers(2**32)), reader(rng, together=0.005)
    design = gs.optimize(gs.states.ghz(30), 1000, method="sampled", seed=seed)
    plan = gs.plan(design, 50_000, calibration_shots=50_000)
    manifest, results = gs.execution.Manifest.of(plan, programs=5000, seed=seed), []
    for setting, flips in zip(manifest.settings, manifest.flips, strict=True):
        shape = manifest.shots, len(flips)
        bits = mixture(setting, manifest.shots, rng) if setting else np.zeros(shape, dtype=int)
        results.append(read(bits ^ [flip == "X" for flip in flips]))
    return gs.analyze(plan, manifest.counts(results))


def by_a_flag(rng):
    """A third qubit in 0 is misread together with the second in 2 % of the shots."""

    def read(bits):
        return bits ^ (rng.random((len(bits), 1)) < 0.02) * np.array([0, 1, 1])

    def source(setting, shots, rng):
        return mixture(setting, shots, rng) * [1, 1, 0]

    counts = brought(3, 200_000, rng, read, source, symmetrised=True)
    relabelled = {setting[:2] + "Z": tally for setting, tally in counts.to_dict().items()}
    counts = gs.Counts.from_dict(relabelled, calibration=calibration_of(counts), symmetrised=True)
    return gs.analyze(two_settings(2), counts.postselect({2: 0}))


def product_pair(axes, settings, shots, rng, vector):
    """A pair of qubits in this state, read along these axes and filed under these settings."""
    chances = distributions(np.kron(vector, vector), np.array(axes))
    tallies = rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True))
    data = [(s, dict(enumerate(tally))) for s, tally in zip(settings, tallies, strict=True)]
    return gs.Counts.from_dict(data, symmetrised=True)


def by_axes(rng, **options):
    """X and Z lean toward one another by one degree each."""
    near, far = math.cos(math.radians(1)), math.sin(math.radians(1))
    axes, vector = [[(near, 0, far)] * 2, [(far, 0, near)] * 2], [0.92388, 0.38268]
    counts = product_pair(axes, ["XX", "ZZ"], 100_000, rng, vector)
    return gs.analyze(two_settings(2), counts, **options)


def by_drift(rng):
    """Each of nine settings is one block, and the phase drifts by 0.1 rad from first to last."""
    settings = list(map("".join, itertools.product("XYZ", repeat=2)))
    blocks = []
    for setting, phase in zip(settings, np.linspace(0.75, 0.85, len(settings)), strict=True):
        vector = np.array([1, np.exp(1j * phase)]) / math.sqrt(2)
        blocks.append(product_pair([bloch_vectors(setting)], [setting], 20_000, rng, vector))
    return gs.analyze(gs.states.w(2), functools.reduce(gs.Counts.__add__, blocks), method="best")


def by_one_detector(rng):
    """White noise, of which one detector a photon records a single outcome in X and in Y."""
    data = {}
    for chosen in itertools.product(["Z0", "Z1", "X0", "Y0"], repeat=2):
        setting, outcome = map("".join, zip(*chosen, strict=True))
        data.setdefault(setting, {})[outcome] = int(rng.poisson(200))
    return gs.analyze(gs.states.w(2), gs.Counts.from_dict(data))


def false_by_faults(runs):
    print(f"\nStates without GME in faulty laboratories, C = 0.99, {runs} runs a row")
    print(f"{'fault':44} refused  warned  raw GME  corrected GME  either, unwarned")

    def zeros(setting, shots, rng):
        return mixture(setting, shots, rng) * ("X" in setting)

    partial = functools.partial
    faults = {
        "sampled, with round shots for Z…Z": by_shots_as_weights,
        "added batches with errors of 4 % and 2 %": by_added_batches,
        "undeclared flips of all qubits in half": partial(
            by_undeclared_flips, flips=[0] * 4 + [1] * 4
        ),
        "undeclared flips of all qubits, always": partial(
            by_undeclared_flips, flips=1, source=zeros
        ),
        "0.5 % wrong starts": by_wrong_starts,
        "  with preparation_error=0.005": partial(by_wrong_starts, preparation_error=0.005),
        "0.5 % crosstalk, two settings": by_crosstalk,
        "0.5 % crosstalk, sampled": by_crosstalk_on_draws,
        "a flag misread with a data qubit": by_a_flag,
        "axes off by 1°": by_axes,
        "  with axis_error=1": partial(by_axes, axis_error=1),
        "a phase that drifts between blocks": by_drift,
        "one detector a photon": by_one_detector,
    }
    for name, fault in faults.items():
        rng, totals = np.random.default_rng(0), np.zeros(5, dtype=int)
        for _ in range(runs):
            try:
                report = fault(rng)
            except ImpossibleCounts:
                totals[0] += 1
                continue
            warned, corrected = (
                bool(report.warnings),
                bool(report.corrected and report.corrected.certified),
            )
            unwarned = (report.certified or corrected) and not warned
            totals[1:] += [warned, report.certified, corrected, unwarned]
        print(f"{name:44}", "{:7} {:7} {:8} {:14} {:17}".format(*totals), flush=True)


def cost(runs):
    print(f"\nShots at which half of {runs} runs reach a verdict at 99 %")
    print(f"{'state':9} {'white':>5} {'settings':>8} {'Gaussian':>9} {'genstab':>8} {'ratio':>6}")
    chain, z = gs.states.chain(10), stats.norm.ppf(0.99)
    for state, white, budget in [
        (chain, 0.1, None),
        (chain, 0.1, 54),
        (chain, 0.2, None),
        (gs.states.ghz(10), 0.3, None),
    ]:
        plan = gs.plan(gs.optimize(state, budget, noise=f"white:{white}"), noise=f"white:{white}")
        witness, fewest = plan.witness, len(plan.settings)

        def run(total, plan=plan, white=white):
            shots = np.array(plan.with_shots(total).shots)
            return trials(plan.witness, plan.settings, shots, plan.state.vector(), white, runs)

        # The Gaussian rule gets the true variance and the best spread, in fractions of a shot.
        truth, seen = run(10**7)
        lead = truth - witness.alpha.threshold
        gaussian = 10**7 * (z * np.mean([e.standard_error for e in seen]) / lead) ** 2
        low, high = max(gaussian, fewest), 8 * gaussian
        while high > 1.03 * low:
            total = math.sqrt(low * high)
            p_values = [e.p_value(witness.alpha.threshold) for e in run(round(total))[1]]
            enough = np.median(p_values) < MAIN_SHARE * 0.01
            low, high = (low, total) if enough else (total, high)
        ratio = high / gaussian
        print(f"{state.name:9} {white:5} {fewest:8} {gaussian:9.0f} {high:8.0f} {ratio:6.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("parts", nargs="*")
    options = parser.parse_args()
    warnings.simplefilter("ignore", gs.GenstabWarning)
    parts = {
        "gme": (false_gme, 1),
        "weaker": (false_weaker_claims, 20),
        "readout": (false_by_readout, 20),
        "flips": (false_by_shared_flips, 200),
        "faults": (false_by_faults, 100),
        "links": (false_links, 20),
        "cost": (cost, 10),
    }
    for name in options.parts or parts:
        part, slower = parts[name]
        part(max(1, options.runs // slower))
