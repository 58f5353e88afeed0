"""IonQ's, AQT's, IBM's and Pasqal's own clients, over stand-ins that open no socket."""

import concurrent.futures
import functools
import shutil
import socket
from pathlib import Path

import attrs
import cirq
import pytest
from running import stand_ins

import genstab as gs
from genstab.measurement._counts import flips_of

pytestmark = pytest.mark.filterwarnings("ignore:no readout correction")  # Two shots calibrate.

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(autouse=True)
def no_socket(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a socket was opened"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: pytest.fail("a host was looked up"))


@functools.cache
def ghz(shots=1000):
    return gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), shots)


@functools.cache
def lopsided():
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.H(a), cirq.CNOT(a, b), cirq.X(c), cirq.CNOT(b, c), cirq.X(a) ** -0.3]
    state = gs.State.from_circuit(cirq.Circuit(gates, cirq.Y(c) ** 1.2))
    witness = gs.optimize(state, max_settings=2)
    return gs.Plan(witness, witness.settings, (4, 2), calibration_shots=2)


def assert_perfect(counts):
    assert gs.analyze(lopsided(), counts).fidelity_bound == pytest.approx(1)
    assert not counts.calibration[:, 0].any()


@pytest.fixture(params=["IonQ", "Aqt", pytest.param("Ibm", marks=pytest.mark.slow)])
def machine(request, monkeypatch):
    """A server, and a call that makes a client of it, as a new process would."""
    server = getattr(stand_ins, request.param)()
    if request.param == "Ibm":
        return server, server.backend
    target = ["qpu.aria-1"] if request.param == "IonQ" else []
    return server, lambda: server.sampler(monkeypatch, *target)


def test_after_ctrl_c_the_queued_jobs_are_awaited_and_none_is_sent_again(machine, tmp_path, capsys):
    server, client = machine
    server.trouble[1] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        gs.run(lopsided(), client(), checkpoint=tmp_path / "run")
    sent = len(server.jobs)
    assert f"sending {sent} job(s) with 8 circuit(s) and 8 shots" in capsys.readouterr().err
    assert_perfect(gs.run(lopsided(), client(), checkpoint=tmp_path / "run"))
    assert (len(server.jobs), server.cancelled) == (sent, [])
    assert "sending" not in capsys.readouterr().err


def test_a_job_without_shots_is_refused_and_alone_sent_again(machine, tmp_path):
    server, client = machine
    server.trouble = {0: "empty", 1: "short" if isinstance(server, stand_ins.Aqt) else "failed"}
    with pytest.raises(gs.GenstabError, match="job 0 gave no shots"):
        gs.run(lopsided(), client(), checkpoint=tmp_path / "run")
    sent = len(server.jobs)
    assert_perfect(gs.run(lopsided(), client(), checkpoint=tmp_path / "run"))
    assert len(server.jobs) == sent + 2


def test_no_subclass_of_aqts_sampler_can_pad_a_short_reply(monkeypatch):
    server = stand_ins.Aqt()
    sampler, server.trouble = server.sampler(monkeypatch), {0: "short"}
    base = type(sampler)
    sampler.__class__ = type("Named", (base,), {})
    with pytest.raises(gs.GenstabError, match="job 0 gave no shots"):
        gs.run(lopsided(), sampler)
    server.jobs.clear()
    own = {"run_sweep": lambda self, *given: base.run_sweep(self, *given)}
    sampler.__class__, plan = type("Own", (base,), own), gs.plan(ghz().witness, 1000)
    server.trouble = {0: "empty"}
    with pytest.raises(gs.GenstabError, match="shots of all zeros"):
        gs.run(plan, sampler, seed=1)
    server.trouble = {}
    counts = gs.run(attrs.evolve(plan, calibration_shots=400), sampler, seed=1)
    assert gs.analyze(plan, counts).certified


def test_a_checkpoint_of_format_3_reattaches_to_its_jobs(monkeypatch, tmp_path):
    server, plan = stand_ins.Aqt(), gs.io.load(SAMPLES / "ghz_line_plan.json").with_shots(4)
    whole = gs.run(plan, server.sampler(monkeypatch), seed=1)
    path, sent = shutil.copy(SAMPLES / "queued_version_3.checkpoint", tmp_path), len(server.jobs)
    assert gs.run(plan, server.sampler(monkeypatch), seed=1, checkpoint=path).shots == whole.shots
    assert len(server.jobs) == sent


def test_without_a_checkpoint_jobs_that_nobody_could_read_are_cancelled(monkeypatch):
    server = stand_ins.IonQ()
    server.trouble[5] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt, match=r"3 job.* cancelled"):
        gs.run(lopsided(), server.sampler(monkeypatch, "qpu.aria-1"))
    assert server.cancelled == [5, 6, 7]


def test_ionq_takes_few_jobs_and_its_simulator_is_no_qpu(monkeypatch, tmp_path):
    server, path = stand_ins.IonQ(), tmp_path / "run"
    counts = gs.run(ghz(), server.sampler(monkeypatch, "simulator"), checkpoint=path)
    assert len(server.jobs) <= 20
    assert (counts.shots, flips_of(counts).kind) == (ghz().shots, "pairs")
    assert counts.source == "simulated by IonQ's simulator"
    assert gs.analyze(ghz(), counts).certified
    with pytest.raises(gs.GenstabError, match=r"another source.*device IonQ qpu\.aria-1"):
        gs.run(ghz(), server.sampler(monkeypatch, "qpu.aria-1"), checkpoint=path)


@pytest.mark.slow
def test_a_wider_state_takes_enough_patterns_for_its_verdict(monkeypatch):
    server, plan = stand_ins.IonQ(), gs.plan(gs.optimize(gs.states.ghz(8), max_settings=2), 2000)
    sampler = server.sampler(monkeypatch, "simulator")
    counts = gs.run(plan, sampler, noise="depolarize:0.01+readout:0.002,0.01", seed=1)
    assert len(server.jobs) < 100
    assert gs.analyze(plan, counts).lower_confidence_bound > 0.6


@pytest.mark.parametrize("wrapped", [False, True])
def test_ionqs_seeded_simulator_draws_each_job_afresh(monkeypatch, wrapped):
    class Wrapper(cirq.Sampler):
        def __init__(self, inner):
            self.inner = inner

        def run_sweep(self, program, params, repetitions=1):
            return self.inner.run_sweep(program, params, repetitions)

    witness = gs.optimize(gs.states.ghz(5), max_settings=2)
    sampler = stand_ins.IonQ().sampler(monkeypatch, "simulator", seed=1)
    plan = gs.Plan(witness, ["XXXXX"], [12])
    gateset = pytest.importorskip("cirq_ionq").IonQTargetGateset()
    taker = Wrapper(sampler) if wrapped else sampler
    counts = gs.run(plan, taker, gateset=gateset, symmetrise=False)
    assert len(counts.to_dict()["XXXXX"]) > 4
    assert sampler._seed == 1


def test_aqts_simulator_is_no_device_either(monkeypatch, tmp_path):
    sampler, plan = stand_ins.Aqt().sampler(monkeypatch), gs.Plan(ghz().witness, ["XXX"], [2])
    gs.run(plan, sampler, checkpoint=tmp_path / "run")
    sampler.resource = "simulator_noise"
    with pytest.raises(gs.GenstabError, match="not simulated by AQT's simulator_noise"):
        gs.run(plan, sampler, checkpoint=tmp_path / "run")


def test_aqts_jobs_keep_to_its_schema(monkeypatch):
    server, qubits = stand_ins.Aqt(), cirq.LineQubit.range(2)
    gate = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))
    state = gs.State.from_circuit(cirq.Circuit(gate.on(*qubits), cirq.XX(*qubits) ** -0.7))
    witness = gs.optimize(gs.State.from_circuit(state.circuit))
    plan = gs.Plan(witness, ["ZZ"], [40_001])
    [tally] = gs.run(plan, server.sampler(monkeypatch), seed=1).to_dict().values()
    shares = [tally.get(bits, 0) / 40_001 for bits in ("00", "01", "10", "11")]
    assert shares == pytest.approx(abs(state.vector()) ** 2, abs=0.01)


@pytest.mark.parametrize("given", [False, True])
def test_pasqals_virtual_device_gets_its_own_gates_and_qubits(monkeypatch, given):
    pasqal = pytest.importorskip("cirq_pasqal")

    def answer(self, serialization_str, repetitions):
        return cirq.sample(cirq.read_json(json_text=serialization_str), repetitions=repetitions)

    def sampler(radius):
        device = pasqal.PasqalVirtualDevice(radius, pasqal.TwoDQubit.square(2)[::-1])
        return pasqal.PasqalSampler("https://pasqal.invalid", device=device)

    monkeypatch.setattr(pasqal.PasqalSampler, "_send_serialized_circuit", answer)
    gateset = pasqal.PasqalGateset() if given else None
    assert_perfect(gs.run(lopsided(), sampler(2), gateset=gateset))
    with pytest.raises(gs.GenstabError, match="too far away"):
        gs.run(lopsided(), sampler(1), gateset=gateset)


@pytest.mark.slow
def test_ibms_jobs_queue_once_in_a_batch_of_ours_or_of_the_users():
    runtime, server = pytest.importorskip("qiskit_ibm_runtime"), stand_ins.Ibm()
    backend = server.backend()

    def batches_of(sampler, **options):
        server.jobs.clear()
        counts = gs.run(lopsided(), sampler, **options)
        assert_perfect(counts)
        assert counts.source.startswith("device ") and len(server.jobs) > 1
        return {job["session_id"] for job in server.jobs}

    assert (batches_of(backend), server.batches) == ({"batch 0"}, ["closed"])
    with runtime.Batch(backend) as batch, concurrent.futures.ThreadPoolExecutor(2) as pool:
        assert batches_of(backend, executor=pool) == batches_of(batch) == {"batch 1"}
        assert server.batches == ["closed", "open"]
    sampler = runtime.SamplerV2(backend, options={"environment": {"job_tags": ["mine"]}})
    assert batches_of(sampler) == {"batch 2"}
    assert server.jobs[0]["job_tags"] == ["mine"]
    one_job = gs.Plan(ghz().witness, ["XXX"], [2])
    assert gs.run(one_job, server.backend(mock=True)).source.startswith("simulated by")
    assert server.jobs[-1]["session_id"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"twirling": {"enable_measure": True}},
        {"twirling": {"enable_gates": True}},
        {"execution": {"init_qubits": False}},
        {"execution": {"meas_type": "kerneled"}},
    ],
)
def test_a_sampler_whose_options_void_a_verdict_is_refused(options):
    server = stand_ins.Ibm()
    sampler = pytest.importorskip("qiskit_ibm_runtime").SamplerV2(server.backend(), options)
    with pytest.raises(gs.GenstabError, match="would void a verdict"):
        gs.run(lopsided(), sampler)
    assert not server.jobs


@pytest.mark.slow
def test_a_seeded_sampler_on_a_fake_backend_does_not_repeat_itself():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    options = {"simulator": {"seed_simulator": 1}}
    sampler = runtime.SamplerV2(runtime.fake_provider.FakeLimaV2(), options)
    plan = gs.Plan(ghz().witness, ["XXX"], [16])
    counts = gs.run(plan, sampler, symmetrise=False, job_shots=2, seed=1)
    assert counts.source == "virtual device fake_lima"
    assert len(counts.to_dict()["XXX"]) > 2
