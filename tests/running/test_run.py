import concurrent.futures
import functools
import multiprocessing

import attrs
import cirq
import numpy as np
import pytest
import scipy.stats
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import genstab as gs
from genstab.algebra._settings import bloch_vectors
from genstab.execution import LightConeSampler
from genstab.execution.devices._circuits import MeasurementCircuit
from genstab.execution.running._backends import SweepBackend
from genstab.execution.running._jobs import MAX_JOB_SHOTS, Cutter

PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.X, cirq.Y, cirq.Z)])


def plan_for(state, shots, **options):
    return gs.plan(gs.optimize(state, method="paper", max_settings=18), shots, **options)


@functools.cache
def tilted():
    """Three qubits whose outcomes have no symmetry, measured along rotated axes."""
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        cirq.H(a), cirq.CNOT(a, b), cirq.X(c), cirq.CNOT(b, c), cirq.X(a) ** 0.3, cirq.Y(c) ** 0.2
    )
    return gs.State.from_circuit(circuit)


def exact(state, setting, noise=None):
    kind, _, p = (noise or "white:0").partition(":")
    circuit = state.circuit.unfreeze()
    if kind == "depolarize":
        circuit += cirq.depolarize(float(p)).on_each(state.qubits)
    for qubit, axis in zip(state.qubits, bloch_vectors(setting), strict=True):
        bras = np.linalg.eigh(np.tensordot(axis, PAULIS, 1))[1][:, ::-1].conj().T
        circuit += cirq.MatrixGate(bras)(qubit)
    if kind == "readout":
        circuit += cirq.bit_flip(float(p)).on_each(state.qubits)
    law = cirq.DensityMatrixSimulator().simulate(circuit).final_density_matrix.diagonal().real
    return (1 - float(p)) * law + float(p) / len(law) if kind == "white" else law


def assert_follows(counts, state, noise=None):
    for setting, tally in counts.to_dict().items():
        seen = np.zeros(2**state.num_qubits, dtype=int)
        seen[[int(outcome, 2) for outcome in tally]] = list(tally.values())
        law = scipy.stats.binom(seen.sum(), np.clip(exact(state, setting, noise), 0, 1))
        assert np.minimum(law.cdf(seen), law.sf(seen - 1)).min() > 1e-7


def qsim():
    return pytest.importorskip("qsimcirq").QSimSimulator()


@pytest.mark.parametrize("noise", [None, "white:0.3", "depolarize:0.15", "readout:0.1"])
@pytest.mark.parametrize("make", [lambda: None, LightConeSampler, cirq.Simulator, qsim])
def test_every_sampler_gives_the_planned_shots_of_the_noisy_state(make, noise):
    plan = plan_for(tilted(), 10_001)
    counts = gs.run(plan, make(), noise=noise, seed=1)
    assert (counts.settings, counts.shots) == (plan.settings, plan.shots)
    assert counts.plan_fingerprint == plan.fingerprint
    assert_follows(counts, tilted(), noise)


@pytest.mark.parametrize("gateset", [None, "sqrt_iswap"])
def test_the_chain_runs_as_written_or_compiled(gateset):
    state = gs.states.chain(4)
    counts = gs.run(plan_for(state, 40_000), gateset=gateset, seed=0)
    assert_follows(counts, state)
    assert counts.details["two_qubit_gates"] == (5 if gateset else 3)
    assert counts.details["qubits"] == 4


def test_a_cluster_too_wide_for_the_light_cone_runs():
    state = gs.states.cluster(14, 14)
    counts = gs.run(plan_for(state, 200), seed=0)
    checked = 0
    for index, setting in enumerate(counts.settings):
        bits = counts._table(index)[0]
        for node, around in state.graph.adjacency():
            if setting[node] == "X" and all(setting[other] == "Z" for other in around):
                assert not (bits[:, [node, *around]].sum(axis=1) % 2).any()
                checked += 1
    assert checked >= 196


def test_symmetrising_evens_out_unequal_readout_and_calibration_measures_it():
    class Decay(cirq.NoiseModel):
        def noisy_operation(self, operation):
            if cirq.is_measurement(operation):
                return [cirq.amplitude_damp(0.2).on_each(operation.qubits[:1]), operation]
            return operation

    plan = plan_for(gs.states.ghz(2), 20_000, calibration_shots=10_001)
    counts = gs.run(plan, LightConeSampler(noise=Decay()), seed=0)
    for index in range(len(counts.settings)):
        bits, seen = counts._table(index)
        assert np.average(bits[:, 0], weights=seen) == pytest.approx(0.5, abs=0.025)
    assert counts.calibration[:, 1].tolist() == [10_001] * 2
    assert counts.calibration[:, 0] == pytest.approx([1000, 0], rel=0.15)
    assert counts.details["symmetrised"] == "yes"


@pytest.mark.parametrize(
    ("noise", "rate"), [("readout:0.1", 0.1), ("depolarize:0.3", 0), ("white:1", 0)]
)
def test_calibration_sees_readout_noise_only(noise, rate):
    counts = gs.run(plan_for(tilted(), 100, calibration_shots=20_000), noise=noise, seed=0)
    assert counts.calibration[:, 0] / 20_000 == pytest.approx([rate] * 3, rel=0.1)


@pytest.mark.slow
def test_a_virtual_device_is_noisy_and_says_what_it_is():
    plan = plan_for(gs.states.chain(4), 4000, calibration_shots=20_000)
    counts = gs.run(plan, device="weber", seed=0)
    assert counts.source == "virtual device weber"
    assert counts.shots == plan.shots
    assert len(counts.details["placement"].split()) == 4
    rates = counts.calibration[:, 0] / 20_000
    assert ((rates > 0.005) & (rates < 0.06)).all()


def test_a_processor_of_an_engine_takes_the_sweeps():
    engine = pytest.importorskip("cirq_google").engine
    processor = engine.create_noiseless_virtual_engine_from_latest_templates().get_processor(
        "rainbow"
    )
    plan = plan_for(gs.states.ghz(3), 2001)
    counts = gs.run(plan, device=gs.Device.from_processor(processor), seed=0)
    assert (counts.shots, counts.source) == (plan.shots, "virtual device rainbow")
    assert_follows(counts, plan.state)


def test_the_source_is_honest():
    plan = plan_for(tilted(), 50)
    assert gs.run(plan).source == "simulated"
    assert gs.run(plan, cirq.Simulator(), noise="white:0.1").source == (
        "simulated by Simulator, white:0.1"
    )
    assert gs.run(plan, cirq.ZerosSampler(), noise="white:0.1").source == (
        "sampler ZerosSampler, with simulated white:0.1 added"
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(0, 1500), min_size=1, max_size=12),
    st.sampled_from([1, 100, 60_000]),
    st.sampled_from([2, 7, 500, 20_000]),
    st.sampled_from(["yes", "no", "not needed"]),
)
def test_jobs_hold_exactly_the_planned_shots_within_the_limits(shots, n, job_shots, symmetrised):
    cutter = Cutter(n, job_shots, np.random.default_rng(0), repetitions=9)
    drifts, total = symmetrised != "not needed", np.zeros((2, len(shots)), dtype=int)
    for job in cutter.schedule(shots, 33, symmetrised, drifts=drifts):
        np.add.at(total[int(job.calibration)], job.settings, job.shots)
        assert 0 < job.shots.sum() <= job_shots
        assert len(job.settings) * n <= 250_000
        assert not drifts or job.shots.min() == job.shots.max() <= 9
    assert (total[0].tolist(), total[1].sum()) == (shots, 33)


def test_settings_are_interleaved_and_each_qubit_is_flipped_in_half_of_the_shots():
    rng, shots = np.random.default_rng(0), [100_000, 50_001, 200_000]
    flipped, early, taken = np.zeros((3, 5), dtype=int), np.zeros(3), 0
    for job in Cutter(5, 20_000, rng).schedule(shots, 0, "yes", drifts=True):
        np.add.at(flipped, job.settings, job.draw_flips(5, rng) * job.shots[:, None])
        if (taken := taken + job.shots.sum()) < sum(shots) / 2:
            np.add.at(early, job.settings, job.shots)
    assert np.abs(2 * flipped.T - shots).max() <= 20
    assert early / shots == pytest.approx([0.47] * 3, abs=0.05)


def test_the_largest_job_fits_the_engines_message():
    v2 = pytest.importorskip("cirq_google.api.v2")
    rng, n = np.random.default_rng(0), 105
    jobs = Cutter(n, MAX_JOB_SHOTS, rng).schedule([4] * 5000, 0, "yes", drifts=True)
    points = max(len(job.settings) for job in jobs)
    measurement = MeasurementCircuit(cirq.Circuit(), cirq.GridQubit.rect(1, n))
    assert points > 2000
    assert v2.run_context_to_proto(measurement.sweep(["Y" * n] * points), 1).ByteSize() < 9e6


class Wrapper(cirq.Sampler):
    def __init__(self, inner):
        self.parts = {"inner": inner}

    def run_sweep(self, program, params, repetitions=1):
        return self.parts["inner"].run_sweep(program, params, repetitions)


@pytest.fixture(scope="module")
def processes():
    context = multiprocessing.get_context("fork")
    with concurrent.futures.ProcessPoolExecutor(2, mp_context=context) as pool:
        yield pool


@pytest.mark.parametrize(
    "make",
    [lambda: None, LightConeSampler, cirq.Simulator, qsim, lambda: Wrapper(cirq.Simulator(seed=1))],
)
def test_an_executor_gives_the_same_counts(make, processes):
    plan = plan_for(gs.states.ghz(3), 41, calibration_shots=9)
    call = functools.partial(gs.run, plan, make(), noise="readout:0.1", job_shots=8)
    with concurrent.futures.ThreadPoolExecutor(3) as threads:
        assert call(seed=7) == call(seed=7, executor=threads) == call(seed=7, executor=processes)
    assert call(seed=7) != call(seed=8)


def test_copies_of_a_seeded_simulator_do_not_repeat_each_other(processes):
    # Masks would hide a repeat from the counts, so the raw shots of one job are compared.
    qubits = cirq.LineQubit.range(8)
    backend = SweepBackend(
        MeasurementCircuit(cirq.Circuit(), qubits), Wrapper(cirq.Simulator(seed=1))
    )
    job = functools.partial(backend.sample, ["X" * 8], np.zeros((1, 8)), np.array([20]))
    first, second = processes.map(job, map(np.random.default_rng, [1, 2]))
    assert (first != second).mean() > 0.3


def test_a_simulators_own_seed_repeats_a_run_and_a_second_run_differs():
    plan, simulator = plan_for(gs.states.ghz(3), 200), cirq.Simulator(seed=3)
    first = gs.run(plan, simulator)
    assert first == gs.run(plan, cirq.Simulator(seed=3))
    assert first != gs.run(plan, simulator)


def test_a_sampler_that_cannot_be_reseeded_is_flagged(processes):
    with pytest.warns(gs.GenstabWarning, match="no random generator"):
        gs.run(plan_for(tilted(), 50), cirq.ZerosSampler(), executor=processes)


def test_a_sampler_that_drops_shots_is_refused():
    class Short(cirq.ZerosSampler):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(program, params, repetitions - 1)

    with pytest.raises(gs.GenstabError, match="Short did not return"):
        gs.run(plan_for(tilted(), 500), Short())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "willow_pink"}, "device="),
        ({"noise": "pink:0.1"}, "unknown noise"),
        ({"noise": cirq.amplitude_damp(0.1)}, "LightConeSampler"),
        ({"noise": gs.Noise.white(sympy.Symbol("p"))}, r"\bp\b"),
        ({"seed": 0.5}, "seed"),
        ({"executor": 4}, "Executor"),
        ({"job_shots": 1}, "job_shots"),
        ({"device": 3}, "no device"),
        ({"device": "weber", "gateset": "cz"}, "own gates"),
        ({"checkpoint": 3}, "checkpoint"),
    ],
)
def test_bad_options_get_one_clear_line(options, message):
    with pytest.raises(gs.GenstabError, match=message):
        gs.run(plan_for(tilted(), 50), **options)


def test_simulated_noise_is_never_added_to_hardware_shots():
    hardware = attrs.evolve(gs.Device.virtual("weber"), is_virtual=False, sampler=cirq.Simulator())
    with pytest.raises(gs.GenstabError, match="would spoil"):
        gs.run(plan_for(tilted(), 50), device=hardware, noise="white:0.1")


def test_too_many_shots_are_refused():
    with pytest.raises(gs.LimitError, match="several smaller runs"):
        gs.run(plan_for(tilted(), 10**10))
