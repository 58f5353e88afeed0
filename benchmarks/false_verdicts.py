"""How often a verdict is false, and how many shots a true one takes. All counts are simulated.

python benchmarks/false_verdicts.py [--runs 2000] [gme] [weaker] [readout] [flips] [links] [cost]
"""

import argparse
import functools
import math
import warnings

import attrs
import networkx as nx
import numpy as np
from links import false_links
from scipy import stats

import genstab as gs
from genstab.algebra._settings import bloch_vectors
from genstab.measurement._schedule import Schedule
from genstab.numerics._biseparable import lowest_product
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
        "links": (false_links, 20),
        "cost": (cost, 10),
    }
    for name in options.parts or parts:
        part, slower = parts[name]
        part(max(1, options.runs // slower))
