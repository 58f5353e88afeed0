import itertools

import cirq
import numpy as np
import pytest
import scipy.stats
import sympy

import genstab as gs
from genstab.execution import LightConeSampler
from genstab.execution.devices._circuits import MeasurementCircuit
from genstab.numerics.simulation._sampler import compiled_for

A, B, C = cirq.LineQubit.range(3)
T = sympy.Symbol("t")


def exact(circuit, noise=None):
    """Outcome probabilities of the last measurement, from Cirq's density matrix."""
    noisy = circuit if noise is None else circuit.with_noise(noise)
    index, measure, _ = next(noisy.findall_operations_with_gate_type(cirq.MeasurementGate))
    order = [*measure.qubits, *sorted(circuit.all_qubits() - set(measure.qubits))]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    rho = simulator.simulate(noisy[:index], qubit_order=order).final_density_matrix
    return rho.diagonal().real.reshape(1 << len(measure.qubits), -1).sum(axis=1)


def assert_follows(result, probabilities):
    bits = result.measurements["m"]
    outcomes = bits @ (1 << np.arange(bits.shape[1]))[::-1]
    seen = np.bincount(outcomes, minlength=len(probabilities))
    law = scipy.stats.binom(len(bits), np.clip(probabilities, 0, 1))
    assert np.minimum(law.cdf(seen), law.sf(seen - 1)).min() > 1e-7


def random_channel(size, count, rng):
    columns = cirq.testing.random_unitary(count << size, random_state=rng)[:, : 1 << size]
    if count == 1:
        return cirq.MatrixGate(columns)
    return cirq.KrausChannel(list(columns.reshape(count, 1 << size, 1 << size)))


def random_noisy_circuit(seed):
    rng = np.random.RandomState(seed)
    qubits = [cirq.NamedQubit(name) for name in rng.permutation(list("abcde"))]
    gates = [
        *(random_channel(size, 1, rng) for size in (1, 1, 2, 2, 2, 3)),
        random_channel(1, 2, rng),
        random_channel(2, 2, rng),
        cirq.amplitude_damp(0.3),
        cirq.depolarize(0.1, 2),
        cirq.ResetChannel(),
        cirq.CNOT.with_probability(0.6),
        cirq.X.controlled(3),
    ]
    chosen = [gates[index] for index in rng.randint(len(gates), size=12)]
    circuit = cirq.Circuit(g(*rng.permutation(qubits)[: cirq.num_qubits(g)]) for g in chosen)
    return circuit + cirq.Moment(cirq.measure(qubits[: rng.randint(3, 6)], key="m"))


@pytest.mark.parametrize("seed", range(24))
def test_random_noisy_circuits_match_the_density_matrix(seed):
    circuit = random_noisy_circuit(seed)
    noise = cirq.generalized_amplitude_damp(0.8, 0.03) if seed % 3 == 0 else None
    result = LightConeSampler(noise=noise, seed=seed).run(circuit, repetitions=60_000)
    assert_follows(result, exact(circuit, noise))


def test_shots_with_histories_of_their_own_match_the_density_matrix():
    # Noisy qubits measured earlier leave no two shots with the same history.
    lead = cirq.LineQubit.range(-20, 0), cirq.LineQubit.range(100, 120)
    rng = np.random.RandomState(0)
    core = cirq.Circuit(
        random_channel(2, 2, rng)(A, B),
        random_channel(2, 2, rng)(B, C),
        random_channel(2, 2, rng)(C, A),
        cirq.amplitude_damp(0.2)(A),
        cirq.Moment(cirq.measure(A, B, C, key="m")),
    )
    coins = [(cirq.H(q), cirq.measure(q)) for side in lead for q in side]
    assert_follows(LightConeSampler(seed=1).run(core + coins, repetitions=50_000), exact(core))


@pytest.mark.parametrize("name", [pytest.param("weber", marks=pytest.mark.slow), "willow_pink"])
def test_a_virtual_devices_noise_matches_the_density_matrix(name):
    from genstab.execution.devices._compile import preparation

    device, state = gs.Device.virtual(name), gs.states.chain(4)
    qubits = device.place(state)
    placed = preparation(state, device.gateset).transform_qubits(lambda q: qubits[q.x])
    measurement = MeasurementCircuit(placed, qubits)
    circuit, sweep = (
        measurement.circuit,
        measurement.sweep(["XYZZ", "ZZZZ"], [[0, 1, 1, 0], [0] * 4]),
    )
    sampler = LightConeSampler(noise=device.noise_model, seed=0)
    assert compiled_for(sampler, circuit) is not None
    for result in sampler.run_sweep(circuit, sweep, 300_000):
        resolved = cirq.resolve_parameters(circuit, result.params)
        assert_follows(result, exact(resolved, device.noise_model))


def test_a_wide_noisy_circuit_in_single_precision_matches_the_density_matrix():
    rng, qubits = np.random.RandomState(0), cirq.LineQubit.range(9)
    pairs = [*itertools.pairwise(qubits), (qubits[-1], qubits[0])]
    circuit = cirq.Circuit(
        [random_channel(2, 1, rng)(*pair) for pair in pairs],
        [cirq.amplitude_damp(0.2)(qubits[3]), random_channel(2, 3, rng)(qubits[0], qubits[5])],
        [random_channel(2, 1, rng)(*pair) for pair in pairs[::-1]],
        cirq.Moment(cirq.measure(qubits, key="m")),
    )
    sampler = LightConeSampler(seed=0)
    assert compiled_for(sampler, circuit).trajectories._precision is np.float32
    assert_follows(sampler.run(circuit, repetitions=200_000), exact(circuit))


def test_a_swept_phased_xz_gate_matches_each_resolved_circuit():
    gate = cirq.PhasedXZGate(x_exponent=T, z_exponent=sympy.Symbol("u"), axis_phase_exponent=0.3)
    circuit = cirq.Circuit(cirq.X(A) ** 0.4, gate(A), cirq.Y(A) ** 0.4, cirq.measure(A, key="m"))
    sweep = cirq.Points("t", [0.2, 0.7]) * cirq.Points("u", [0.4, -0.9])
    for result in LightConeSampler(seed=2).run_sweep(circuit, sweep, 20_000):
        assert_follows(result, exact(cirq.resolve_parameters(circuit, result.params)))


class OverRotation(cirq.NoiseModel):
    def noisy_operation(self, operation):
        if isinstance(operation.gate, cirq.YPowGate) and operation.gate.exponent == 0.5:
            return [operation, operation**0.5]
        return operation


@pytest.mark.parametrize("noise", [None, cirq.amplitude_damp(0.1), OverRotation()])
@pytest.mark.parametrize("late", [True, False])
def test_sweeps_match_each_resolved_circuit(noise, late):
    circuit = cirq.Circuit(
        cirq.H(A),
        cirq.CNOT(A, B) ** (0.7 if late else T),
        cirq.Y(A) ** T,
        cirq.rx(2 * T + sympy.Symbol("u"))(B),
        cirq.X(A) ** 0.3,
        cirq.Moment(cirq.measure(A, B, key="m")),
    )
    sweep = cirq.Points("t", [0.5, 0.2, 0.5]) * cirq.Points("u", [0, 1])
    results = LightConeSampler(noise=noise, seed=2).run_sweep(circuit, sweep, 20_000)
    assert [result.params for result in results] == list(sweep)
    for result in results:
        assert_follows(result, exact(cirq.resolve_parameters(circuit, result.params), noise))


def test_keys_invert_masks_confusion_and_subcircuits():
    d = cirq.LineQubit(3)
    shift = np.roll(np.eye(4), 1, axis=1)
    circuit = cirq.Circuit(
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A) ** 0.5), repetitions=2),
        cirq.global_phase_operation(1j),
        cirq.measure(B, A, key="pair", invert_mask=(True,), confusion_map={(0, 1): shift}),
        cirq.X(C).with_tags("tag"),
        cirq.measure(C, key="twice"),
        cirq.measure(d, key="twice"),
        cirq.depolarize(0.5)(d),
    )
    records = LightConeSampler().run(circuit, repetitions=2).records
    assert records["pair"].tolist() == [[[0, 0]]] * 2
    assert records["twice"].tolist() == [[[1], [0]]] * 2
    assert (1 - 2 * records["twice"]).min() == -1
    assert LightConeSampler().run(circuit, repetitions=0).records["pair"].shape == (0, 1, 2)


def test_a_pauli_measurement_reads_the_parity():
    circuit = cirq.Circuit(
        cirq.H(A), cirq.CNOT(A, B), cirq.measure_single_paulistring(cirq.Y(A) * cirq.Y(B), key="m")
    )
    assert LightConeSampler().run(circuit, repetitions=20).histogram(key="m") == {1: 20}


def test_a_seed_repeats_and_later_calls_differ():
    circuit = random_noisy_circuit(1)
    first, second = LightConeSampler(seed=5), LightConeSampler(seed=5)
    shots = first.run(circuit, repetitions=100)
    assert shots == second.run(circuit, repetitions=100)
    assert shots != first.run(circuit, repetitions=100)


def test_a_long_shuffled_noisy_chain_has_the_exact_correlations():
    qubits = np.random.default_rng(0).permutation(cirq.LineQubit.range(300)).tolist()
    circuit = cirq.Circuit(cirq.H(qubits[0]))
    circuit += [(cirq.CNOT(a, b), cirq.bit_flip(0.1)(b)) for a, b in itertools.pairwise(qubits)]
    circuit += cirq.measure(qubits, key="m")
    bits = LightConeSampler(seed=0).run(circuit, repetitions=2000).measurements["m"]
    assert (bits[:, 1:] ^ bits[:, :-1]).mean() == pytest.approx(0.1, abs=0.002)
    assert (bits[:, 2:] ^ bits[:, :-2]).mean() == pytest.approx(0.18, abs=0.003)


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.H(A)], "no measurements"),
        ([cirq.measure(A), cirq.CNOT(A, B), cirq.measure(B)], "mid-circuit"),
        ([cirq.measure(A, key="k"), cirq.X(B).with_classical_controls("k")], "classical control"),
        ([cirq.measure(cirq.LineQid(0, 3))], "qudit"),
        ([cirq.X(A) ** T, cirq.measure(A)], r"\bt\b"),
        ([cirq.KrausChannel([np.eye(2)], key="k")(A), cirq.measure(A)], "records a result"),
        ([cirq.KrausChannel([np.eye(2) / 2])(A), cirq.measure(A)], "total probability"),
        ([cirq.testing.SingleQubitGate()(A), cirq.measure(A)], "neither a gate nor a channel"),
        ([cirq.measure(A, key="k"), cirq.measure(B, C, key="k")], "numbers of qubits"),
    ],
)
@pytest.mark.parametrize("points", [1, 2])
def test_bad_circuits_get_one_clear_line(operations, message, points):
    with pytest.raises(gs.GenstabError, match=message):
        LightConeSampler().run_sweep(cirq.Circuit(operations), cirq.Points("u", [0] * points))


def test_bad_options_get_one_clear_line():
    with pytest.raises(gs.GenstabError, match=r"no cirq\.NoiseModel"):
        LightConeSampler(noise="white:0.1")
    with pytest.raises(gs.GenstabError, match="seed"):
        LightConeSampler(seed=-1)


def test_a_wide_circuit_is_refused():
    qubits = cirq.LineQubit.range(40)
    circuit = cirq.Circuit(
        (
            cirq.ISWAP(qubits[q], qubits[(q + step) % 40]) ** 0.5
            for step in range(1, 20)
            for q in range(40)
        ),
        cirq.measure(qubits),
    )
    with pytest.raises(gs.LimitError, match="too wide"):
        LightConeSampler().run(circuit)
