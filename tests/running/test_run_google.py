"""Google's real engine classes, over a client that answers in this process."""

import functools
from http import HTTPStatus

import cirq
import cirq_google as cg
import duet
import networkx as nx
import pytest
from cirq_google.api import v2
from cirq_google.cloud import quantum
from cirq_google.engine import util
from cirq_google.engine.engine import EngineContext

import genstab as gs
from genstab.execution import LightConeSampler

ROWS = {"upper": cirq.GridQubit.rect(1, 4), "lower": cirq.GridQubit.rect(1, 4, top=1)}


def grid_device(qubits):
    pairs = [(a, b) for a in qubits for b in qubits if a < b and a.is_adjacent(b)]
    gates = cirq.Gateset(cirq.CZ, cirq.PhasedXZGate, cirq.MeasurementGate)
    return cg.GridDevice._from_device_information(qubit_pairs=pairs, gateset=gates)


class Client:
    def __init__(self):
        self.run, self.bad_column, self.prefix = "monday", 0, ""
        self.jobs, self.fail_on = [], None
        self.results, self.interrupted = {}, False

    def get_processor(self, project_id, processor_id):
        return quantum.QuantumProcessor(
            device_spec=util.pack_any(grid_device(cirq.GridQubit.rect(2, 4)).to_proto()),
            default_device_config_key=quantum.DeviceConfigKey(run=self.run, config_alias="upper"),
        )

    async def get_quantum_processor_config_async(self, *, config_name, processor_id, **_):
        if (qubits := ROWS.get(config_name)) is None:
            return None
        readout = {(q,): [0.2 if q.col == self.bad_column else 0.01] for q in qubits}
        metrics = {
            "single_qubit_p00_error": readout,
            "single_qubit_p11_error": readout,
            "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle": {
                pair: [0.004] for pair in nx.path_graph(qubits).edges
            },
        }
        calibration = cg.Calibration(metrics={self.prefix + k: v for k, v in metrics.items()})
        return quantum.QuantumProcessorConfig(
            name=f"projects/p/processors/{processor_id}/configSnapshots/s/configs/{config_name}",
            device_specification=util.pack_any(grid_device(qubits).to_proto()),
            characterization=util.pack_any(calibration.to_proto()),
        )

    def run_job_over_stream(self, *, code, run_context, device_config_name, job_id, **_):
        if len(self.jobs) == self.fail_on:
            raise RuntimeError("the processor is being recalibrated")
        circuit = cg.CIRCUIT_SERIALIZER.deserialize(util.unpack_any(code, v2.program_pb2.Program()))
        grid_device(ROWS[device_config_name]).validate_circuit(circuit)
        (sweep,) = util.unpack_any(run_context, v2.run_context_pb2.RunContext()).parameter_sweeps
        results = LightConeSampler(seed=len(self.jobs)).run_sweep(
            circuit, v2.sweep_from_proto(sweep.sweep), sweep.repetitions
        )
        self.jobs.append(sorted(circuit.all_qubits()))
        message = v2.results_to_proto([results], v2.find_measurements(circuit))
        self.results[job_id] = quantum.QuantumResult(result=util.pack_any(message))
        if self.interrupted:
            return duet.failed_future(KeyboardInterrupt())
        return duet.completed_future(self.results[job_id])

    async def get_job_async(self, project_id, program_id, job_id, *_):
        if job_id not in self.results:
            raise cg.engine.EngineException("no such job", HTTPStatus.NOT_FOUND)
        return quantum.QuantumJob(execution_status={"state": "SUCCESS"})

    async def get_job_results_async(self, project_id, program_id, job_id):
        return self.results[job_id]

    def get_job(self, *_, **__):
        return quantum.QuantumJob(execution_status={"state": "SUCCESS"})

    def processor(self, name="mock"):
        return cg.Engine("p", context=EngineContext(client=self)).get_processor(name)


@functools.cache
def plan_for(state=None):
    return gs.plan(gs.optimize(state or gs.states.ghz(3), max_settings=2), 60)


def test_a_configuration_sets_the_qubits_and_the_calibration():
    processor = Client().processor()
    assert set(gs.Device.from_processor(processor).place(gs.states.ghz(3))) == {*ROWS["upper"][1:]}
    for device in (
        gs.Device.from_processor(processor, sampler=processor.get_sampler("lower")),
        gs.Device.from_processor(processor.get_config(config_name="lower")),
    ):
        counts = gs.run(plan_for(), device=device)
        assert processor.context.client.jobs[-1] == ROWS["lower"][1:]
        assert (counts.source, counts.details["configuration"]) == ("device mock", "lower")
        assert set(counts.to_dict()["ZZZ"]) <= {"000", "111"}
    with pytest.raises(gs.GenstabError, match="no configuration 'middle'"):
        gs.Device.from_processor(processor, sampler=processor.get_sampler("middle"))


def test_a_resumed_run_keeps_its_qubits_and_refuses_another_configuration(tmp_path):
    client = Client()

    def run(*configuration, qubits=None):
        processor = client.processor()
        sampler = processor.get_sampler(*configuration)
        device = gs.Device.from_processor(processor, qubits, sampler=sampler)
        return gs.run(plan_for(), device=device, checkpoint=tmp_path / "run", job_shots=20)

    client.fail_on = 1
    with pytest.raises(RuntimeError):
        run()
    client.run, client.bad_column, client.fail_on = "tuesday", 3, None
    assert ROWS["upper"][0] in gs.Device.from_processor(client.processor()).place(gs.states.ghz(3))
    with pytest.raises(gs.GenstabError, match=r"another configuration \(upper, not lower"):
        run("lower")
    with pytest.raises(gs.GenstabError, match="another configuration revision"):
        run("upper", cg.engine.Snapshot("last year"))
    with pytest.raises(gs.GenstabError, match="another placement"):
        run(qubits=ROWS["upper"][:3])
    assert run() == run("upper", cg.engine.Run("monday"))
    assert client.jobs == [ROWS["upper"][1:]] * 3


def test_after_ctrl_c_only_a_job_that_never_arrived_is_sent_again(tmp_path, capsys):
    def run():
        sampler = client.processor().get_sampler()
        return gs.run(plan_for(), sampler, checkpoint=tmp_path / "run", job_shots=20)

    client = Client()
    client.interrupted = True
    with pytest.raises(KeyboardInterrupt):
        run()
    assert "sending 3 job(s) with 60 circuit(s) and 60 shots" in capsys.readouterr().err
    client.interrupted = False
    client.results.popitem()
    assert set(run().to_dict()["ZZZ"]) == {"000", "111"}
    assert len(client.jobs) == 4


def test_a_state_on_grid_qubits_runs_there_on_a_bare_sampler():
    client, (a, b, *_) = Client(), ROWS["lower"]
    plan = plan_for(gs.State.from_circuit(cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))))
    counts = gs.run(plan, client.processor().get_sampler("lower"))
    assert (client.jobs, set(counts.to_dict()["ZZ"])) == ([[a, b]], {"00", "11"})
    with pytest.raises(gs.GenstabError, match="is no qubit of mock"):
        gs.run(plan, client.processor().get_sampler("upper"))
    checking = cg.engine.ValidatingSampler(device=grid_device([a, b]), sampler=LightConeSampler())
    assert gs.run(plan, checking, gateset="cz").details["placement"] == "q(1,0) q(1,1)"


def test_unknown_metrics_get_a_warning():
    client = Client()
    client.prefix = "new_"
    with pytest.warns(gs.GenstabWarning, match="no metric for readout or two-qubit gates.*new_"):
        gs.Device.from_processor(client.processor())


def test_only_the_processors_own_sampler_gives_the_devices_shots():
    class Shortcut(cg.ProcessorSampler):
        def run_sweep(self, program, params, repetitions=1):
            return LightConeSampler().run_sweep(program, params, repetitions)

    processor = Client().processor()
    twin = cg.engine.SimulatedLocalProcessor(processor_id="mock", sampler=LightConeSampler())
    wrapped = cg.engine.ValidatingSampler(sampler=LightConeSampler())
    for sampler, source, virtual in [
        (cirq.Simulator(), "simulated by Simulator, compiled for mock", True),
        (twin.get_sampler(), "virtual device mock", True),
        (wrapped, "sampler ValidatingSampler, compiled for mock", False),
        (Shortcut(processor=processor), "sampler Shortcut, compiled for mock", False),
    ]:
        device = gs.Device.from_processor(processor, sampler=sampler)
        assert (gs.run(plan_for(), device=device).source, device.is_virtual) == (source, virtual)
        assert "hardware" not in repr(device)
        real = gs.Device.from_processor(processor)
        assert gs.run(plan_for(), sampler, device=real).source == source
    assert not processor.context.client.jobs
    with pytest.raises(gs.GenstabError, match="that of other, not of mock"):
        gs.Device.from_processor(processor, sampler=Client().processor("other").get_sampler())
