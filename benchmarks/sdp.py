"""Time the optimum over PPT mixtures, beside a plain cvxpy program and witnessmess.

Run `OMP_NUM_THREADS=1 python benchmarks/sdp.py`. Times are CPU seconds, imports excluded.
genstab's include the default witness, the choice of settings and the check of the certificate.
Each tolerance is of white noise, and only genstab's is proved.
"""

import argparse
import itertools
import time

import cirq
import cvxpy as cp
import numpy as np

import genstab as gs
from genstab.designs.sdp._certificate import cuts_of
from genstab.designs.sdp._mixtures import design, measured
from genstab.measurement._schedule import Schedule


def timed(function, *args):
    start = time.process_time()
    return function(*args), time.process_time() - start


def dicke(size, ones):
    vector = np.bitwise_count(np.arange(2**size)) == ones
    return gs.State.from_vector(vector / np.sqrt(vector.sum()), name=f"Dicke({size}, {ones})")


def random_state(size):
    vector = cirq.testing.random_superposition(2**size, random_state=0)
    return gs.State.from_vector(vector, name=f"random, {size} qubits")


def density(state):
    rho = np.outer(state.vector(), state.vector().conj())
    return np.real_if_close(rho)


def plain_cvxpy(state, solver):
    """The program as it stands in the paper, in real numbers where the state allows."""
    rho, size = density(state), state.num_qubits
    kind = {"hermitian" if np.iscomplexobj(rho) else "symmetric": True}
    real = cp.real if np.iscomplexobj(rho) else lambda value: value
    witness = cp.Variable(rho.shape, **kind)
    constraints = [real(cp.trace(witness)) == len(rho)]
    for side in cuts_of(size):
        transposed = positive = cp.Variable(rho.shape, **kind)
        for qubit in side:
            transposed = cp.partial_transpose(transposed, [2] * size, qubit)
        constraints += [positive >> 0, witness - transposed >> 0]
    problem = cp.Problem(cp.Minimize(real(cp.trace(rho @ witness))), constraints)
    value = problem.solve(solver=solver)
    return value / (value - 1)


def from_pairs(state):
    """witnessmess confines W to terms on two qubits, so these settings read just two."""
    size = state.num_qubits
    settings = [
        s for s in map("".join, itertools.product("IXYZ", repeat=size)) if s.count("I") == size - 2
    ]
    return measured(state, Schedule(state, settings, [10**12] * len(settings))).noise_tolerance


def with_witnessmess(state):
    import witnessmess

    rho = density(state)
    value = len(rho) * witnessmess.dm_optimal_witness(rho, [2] * state.num_qubits)[0]
    return value / (value - 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qubits", type=int, default=5, help="the largest states; 6 take minutes")
    most = parser.parse_args().qubits
    s = gs.states
    states = [s.ghz(3), s.w(3), s.w(4), s.cluster(4), dicke(4, 2), s.chain(4), random_state(4)]
    states += [s.cluster(5), s.w(5), random_state(5), s.cluster(6), s.w(6), s.chain(6)]
    design(s.ghz(2)), plain_cvxpy(s.ghz(2), "SCS")
    print("| State | Default | Optimum | Settings | Time | cvxpy, SCS | cvxpy, Clarabel |")
    print("|---" * 7 + "|")
    for state in (state for state in states if state.num_qubits <= most):
        witness, seconds = timed(design, state)
        row = [state.name, f"{float(gs.optimize(state).noise_tolerance):.3f}"]
        row += [f"{float(witness.noise_tolerance):.4f}", witness.num_settings, f"{seconds:.2f} s"]
        for solver, limit in (("SCS", 5), ("CLARABEL", 4)):
            if state.num_qubits > limit:
                row.append("not run")
                continue
            tolerance, taken = timed(plain_cvxpy, state, solver)
            row.append(f"{tolerance:.4f}, {taken / seconds:.1f}×")
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print("\n| State, from pairs of qubits | Tolerance | Time | witnessmess |\n|---|---|---|---|")
    # witnessmess takes minutes from four qubits up.
    for state in (s.w(3), random_state(3)):
        tolerance, seconds = timed(from_pairs, state)
        try:
            theirs, taken = timed(with_witnessmess, state)
            peer = f"{theirs:.4f}, {taken / seconds:.0f}×"
        except ImportError:
            peer = "not installed"
        print(f"| {state.name} | {tolerance:.4f} | {seconds:.2f} s | {peer} |", flush=True)


if __name__ == "__main__":
    main()
