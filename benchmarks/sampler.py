"""The light-cone sampler beside qsim and a matrix-product simulator, and how it scales.

    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python benchmarks/sampler.py [chains] [grids] [vectors]

Needs cirq-google, qsimcirq and qiskit-aer. Times are CPU seconds on one thread. The peers are slow,
so they take fewer shots, and the ratios compare the time for one shot.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable

import cirq
import numpy as np
import qiskit
import qiskit_aer
import qsimcirq

import genstab as gs
from genstab.execution import LightConeSampler
from genstab.execution.devices._circuits import MeasurementCircuit
from genstab.execution.devices._compile import preparation
from genstab.numerics.simulation._ideal import sample_state


def noisy_chain(num_qubits: int) -> cirq.Circuit:
    """The √SWAP chain, with depolarizing noise and decay after each two-qubit gate."""
    state = gs.states.chain(num_qubits)
    operations = []
    for operation in state.circuit.all_operations():
        operations.append(operation)
        if len(operation.qubits) == 2:
            operations += cirq.depolarize(0.01).on_each(operation.qubits)
            operations += cirq.amplitude_damp(0.01).on_each(operation.qubits)
    return cirq.Circuit(operations, cirq.measure(state.qubits, key="m"))


def on_cirq(sampler: cirq.Sampler, circuit: cirq.Circuit) -> Callable[[int], np.ndarray]:
    return lambda shots: sampler.run(circuit, repetitions=shots).measurements["m"]


def on_aer(circuit: cirq.Circuit) -> Callable[[int], np.ndarray]:
    copy = qiskit.QuantumCircuit(len(circuit.all_qubits()))
    for operation in circuit.all_operations():
        qubits = [qubit.x for qubit in reversed(operation.qubits)]
        if cirq.has_unitary(operation):
            copy.unitary(cirq.unitary(operation), qubits)
        elif not cirq.is_measurement(operation):
            error = qiskit_aer.noise.kraus_error(list(cirq.kraus(operation)))
            copy.append(error.to_instruction(), qubits)
    copy.measure_all()
    simulator = qiskit_aer.AerSimulator(method="matrix_product_state", max_parallel_threads=1)

    def sample(shots: int) -> np.ndarray:
        result = simulator.run(copy, shots=shots, memory=True, seed_simulator=0).result()
        return np.array([list(outcome[::-1]) for outcome in result.get_memory()], dtype=int)

    return sample


def compare(
    name: str, circuit: cirq.Circuit, peers: dict[str, Callable[[int], np.ndarray]]
) -> None:
    entries = [("LightConeSampler", on_cirq(LightConeSampler(seed=0), circuit), 100_000)]
    entries += [(peer, sample, 1000) for peer, sample in peers.items()]
    if peers:
        entries.insert(1, (*entries[0][:2], 1000))
    ours = None
    for label, sample, shots in entries:
        start = time.process_time()
        bits = sample(shots)
        seconds = time.process_time() - start
        ours = ours or seconds / shots
        # The same correlation from every simulator shows that they ran the same circuit.
        unequal = (bits[:, ::2] != bits[:, 1::2]).mean()
        print(
            f"{name:<17}{label:<18}{shots:>8,}{seconds:>9.2f}"
            f"{seconds / shots / ours:>9.0f}{unequal:>9.3f}"
        )


def certify(num_qubits: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes of the whole command, start-up included."""
    options = ["--max-settings", "27", "--shots", "20000", "--seed", "0"]
    command = [sys.executable, "-m", "genstab", "certify", f"chain:{num_qubits}", *options]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def grids() -> None:
    """√SWAP grids under the noise model of willow_pink, each qubit along a random axis."""
    device = gs.Device.virtual("willow_pink")
    print(f"{'circuit':<12}{'simulator':<18}{'shots':>8}{'ms a shot':>12}")
    for rows, peer in (4, True), (6, False):
        state = gs.states.grid(rows, 6)
        qubits = device.place(state)
        placed = preparation(state, device.gateset).transform_qubits(lambda q, to=qubits: to[q.x])
        setting = "".join(np.random.default_rng(0).choice(list("XYZ"), len(qubits)))
        measurement = MeasurementCircuit(placed, qubits)
        circuit = cirq.resolve_parameters(measurement.circuit, measurement.sweep([setting])[0])
        circuit = circuit.with_noise(device.noise_model)
        entries = [("LightConeSampler", LightConeSampler(seed=0), 20_000)]
        entries += [("qsim", qsimcirq.QSimSimulator(seed=0), 2)] * peer
        for label, sampler, shots in entries:
            start = time.process_time()
            on_cirq(sampler, circuit)(shots)
            each = (time.process_time() - start) / shots
            print(f"{state.name:<12}{label:<18}{shots:>8,}{1000 * each:>12.3f}", flush=True)


def vectors() -> None:
    """Ideal grids in random Pauli settings of 2,000 shots each. qsim runs a circuit for each."""
    turns = [cirq.H, cirq.rx(np.pi / 2), cirq.I]
    print(f"{'state':<12}{'ms a setting':>14}{'qsim':>8}{'ratio':>8}")
    for state in gs.states.grid(4, 4), gs.states.grid(5, 4):
        rng = np.random.default_rng(0)
        letters = rng.integers(3, size=(81, state.num_qubits))
        start = time.process_time()
        sample_state(state, np.eye(3)[letters], np.full(len(letters), 2000), rng)
        ours, start = (time.process_time() - start) / len(letters), time.process_time()
        for row in letters[:5]:
            last = (turns[letter](qubit) for letter, qubit in zip(row, state.qubits, strict=True))
            circuit = cirq.Circuit(state.circuit, last, cirq.measure(state.qubits, key="m"))
            on_cirq(qsimcirq.QSimSimulator(seed=0), circuit)(2000)
        peer = (time.process_time() - start) / 5
        print(f"{state.name:<12}{1000 * ours:>14.1f}{1000 * peer:>8.1f}{peer / ours:>8.1f}")


def chains() -> None:
    # First, while this process is small: a child's peak memory counts its parent's at the fork.
    small, large = certify(100), certify(1000)
    print(f"{'certify':<12}{'seconds':>9}{'MB':>8}")
    print(f"{'chain:100':<12}{small[0]:>9.1f}{small[1]:>8.0f}")
    print(f"{'chain:1000':<12}{large[0]:>9.1f}{large[1]:>8.0f}")
    print(f"{'ratio':<12}{large[0] / small[0]:>9.1f}{large[1] / small[1]:>8.1f}\n")

    print(f"{'circuit':<17}{'simulator':<18}{'shots':>8}{'seconds':>9}{'ratio':>9}{'unequal':>9}")
    circuit = noisy_chain(16)
    compare("noisy chain:16", circuit, {"qsim": on_cirq(qsimcirq.QSimSimulator(seed=0), circuit)})
    circuit = noisy_chain(40)
    compare("noisy chain:40", circuit, {"Aer, MPS": on_aer(circuit)})
    compare("noisy chain:100", noisy_chain(100), {})
    compare("noisy chain:1000", noisy_chain(1000), {})


if __name__ == "__main__":
    tables = {"chains": chains, "grids": grids, "vectors": vectors}
    if unknown := set(sys.argv[1:]) - set(tables):
        raise SystemExit(f"no table {unknown.pop()!r}; use {', '.join(tables)}")
    for name in sys.argv[1:] or tables:
        tables[name]()
