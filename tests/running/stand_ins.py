"""Stand-ins for the vendors' servers, which answer their real clients in this process."""

import json
import types

import cirq
import numpy as np
import pytest


def chances(operations, size):
    qubits = cirq.LineQubit.range(size)
    vector = cirq.Circuit(operations).final_state_vector(qubit_order=qubits, dtype=complex)
    return np.abs(vector) ** 2


class Server:
    """Keeps each job. `trouble[k]` befalls job k: "failed", "empty", or an error to raise once."""

    def __init__(self):
        self.jobs, self.trouble, self.cancelled = [], {}, []
        self.rng = np.random.default_rng(0)

    def fate(self, job_id):
        if isinstance(self.trouble.get(int(job_id)), BaseException):
            raise self.trouble.pop(int(job_id))
        return self.trouble.get(int(job_id))


class IonQ(Server):
    def sampler(self, monkeypatch, target, seed=None):
        ionq = pytest.importorskip("cirq_ionq")
        for method in "get", "post", "put":
            monkeypatch.setattr(f"cirq_ionq.ionq_client.requests.{method}", self.answer)
        return ionq.Service("https://ionq.invalid", api_key="none").sampler(target, seed)

    def answer(self, url, json=None, **_):
        if json is not None:
            self.jobs.append(json)
            return self.reply({"id": str(len(self.jobs) - 1), "status": "ready"})
        job_id, *rest = url.partition("/jobs/")[2].split("/")
        job, fate = self.jobs[int(job_id)], self.trouble.get(int(job_id))
        if "cancel" in rest:
            self.cancelled.append(int(job_id))
        elif rest:
            return self.reply({} if self.fate(job_id) == "empty" else self.histogram(job))
        status = "failed" if fate == "failed" else "completed"
        return self.reply({**job, "id": job_id, "status": status, "stats": job["input"]})

    def histogram(self, job):
        size, operations = job["input"]["qubits"], []
        named = {"v": cirq.X**0.5, "vi": cirq.X**-0.5, "si": cirq.S**-1, "ti": cirq.T**-1}
        for step in job["input"]["circuit"]:
            name = step["gate"]
            gate = named.get(name) or getattr(cirq, name if name[0] == "r" else name.upper())
            places = [step["control"], step["target"]] if name == "cnot" else step["targets"]
            # IonQ's first qubit is the least significant.
            qubits = [cirq.LineQubit(size - 1 - place) for place in places]
            operations.append((gate(step["rotation"]) if name[0] == "r" else gate).on(*qubits))
        shares, shots = chances(operations, size), int(job["shots"])
        if job["backend"] != "simulator":
            shares = self.rng.multinomial(shots, shares / shares.sum()) / shots
        return {str(k): share for k, share in enumerate(shares) if share > 1e-12}

    def reply(self, data):
        return types.SimpleNamespace(ok=True, json=lambda: data)


class Aqt(Server):
    def sampler(self, monkeypatch):
        aqt = pytest.importorskip("cirq_aqt")
        for method in "get", "post":
            monkeypatch.setattr(f"cirq_aqt.aqt_sampler.{method}", self.answer)
        return aqt.AQTSampler("space", "ions", "none", "https://aqt.invalid/")

    def answer(self, url, json=None, **_):
        if json is not None:
            self.jobs += json["payload"]["circuits"]
            data = {"job": {"job_id": len(self.jobs) - 1}, "response": {"status": "queued"}}
        else:
            job_id = url.rpartition("/")[2]
            rows = self.shots(self.jobs[int(job_id)])
            rows = {"empty": [], "short": rows[:-1]}.get(self.fate(job_id), rows)
            data = {"response": {"status": "finished", "result": {"0": rows}}}
        return types.SimpleNamespace(json=lambda: data)

    def shots(self, job):
        assert 1 <= job["repetitions"] <= 2000
        size, operations = job["number_of_qubits"], []
        for step in job["quantum_circuit"][:-1]:
            qubits = map(cirq.LineQubit, step.get("qubits") or [step["qubit"]])
            if step["operation"] == "RZ":
                gate = cirq.Z ** step["phi"]
            elif step["operation"] == "R":
                assert 0 <= step["theta"] <= 1 and 0 <= step["phi"] <= 2
                gate = cirq.PhasedXPowGate(exponent=step["theta"], phase_exponent=step["phi"])
            else:
                assert 0 <= step["theta"] <= 0.5
                gate = cirq.XX ** step["theta"]
            operations.append(gate.on(*qubits))
        drawn = self.rng.choice(2**size, job["repetitions"], p=chances(operations, size))
        return (drawn[:, None] >> np.arange(size)[::-1] & 1).tolist()


class Ibm(Server):
    """The API client of IBM's service, with the configuration of a fake backend."""

    _instance = "instance"

    def backend(self, mock=False):
        runtime = pytest.importorskip("qiskit_ibm_runtime")
        self.fake, self.batches = runtime.fake_provider.FakeLimaV2(), []
        service = object.__new__(runtime.QiskitRuntimeService)
        service._channel, service._backend_instance_groups = "ibm_quantum_platform", []
        service._active_api_client, service._api_clients = self, {self._instance: self}
        service.usage = dict
        configuration = self.fake.configuration()
        backend = runtime.IBMBackend(configuration, service, self, self._instance, is_mock=mock)
        backend._properties = self.fake.properties()
        service.backend = lambda name: backend
        return backend

    def backend_status(self, name):
        return self.fake.status().to_dict() | {"status_msg": "active"}

    def create_session(self, *_):
        self.batches.append("open")
        return {"id": f"batch {len(self.batches) - 1}"}

    def close_session(self, session_id):
        self.batches[int(session_id.split()[1])] = "closed"

    def program_run(self, **job):
        self.jobs.append(job)
        return {"id": str(len(self.jobs) - 1), "backend": job["backend_name"]}

    def job_get(self, job_id, **_):
        status = "Failed" if self.fate(job_id) == "failed" else "Completed"
        return {"id": job_id, "state": {"status": status}, "program": {"id": "executor"}}

    def job_cancel(self, job_id):
        self.cancelled.append(int(job_id))

    def job_results(self, job_id):
        from ibm_quantum_schemas.common import CompressedTensorModel
        from qiskit.primitives import StatevectorSampler
        from qiskit_ibm_runtime.quantum_program import params_converters

        if self.fate(job_id) == "empty":
            return ""
        sent = self.jobs[int(job_id)]["params"]
        schema = params_converters.QUANTUM_PROGRAM_PARAMS_CONVERTERS[sent["schema_version"]]
        program, _ = schema.decoder(schema.model.model_validate(sent))
        [item] = program.items
        pub = (item.circuit, item.circuit_arguments)
        [result] = StatevectorSampler(seed=self.rng).run([pub], shots=program.shots).result()
        bits = CompressedTensorModel.from_numpy(result.data.m.to_bool_array(order="little"))
        return json.dumps(
            {
                "schema_version": sent["schema_version"],
                "data": [{"results": {"m": bits.model_dump(mode="json")}, "metadata": {}}],
                "metadata": {"chunk_timing": []},
                "passthrough_data": sent["quantum_program"]["passthrough_data"],
                "semantic_role": "sampler_v2",
            }
        )
