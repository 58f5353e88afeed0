import cirq
import networkx as nx
import numpy as np
import pytest

import genstab as gs
from genstab.execution.devices._circuits import MeasurementCircuit
from genstab.execution.running._qiskit import MAX_REPETITIONS, transpiled
from genstab.measurement._counts import calibration_of, flips_of

pytestmark = pytest.mark.slow


def aer(**options):
    return pytest.importorskip("qiskit_aer").AerSimulator(**options)


def fake(name="FakeManilaV2"):
    return getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), name)()


def test_every_qubit_is_read_along_its_own_axis_in_its_own_place():
    axes = np.random.default_rng(0).normal(size=(9, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    qubits = cirq.LineQubit.range(9)
    circuit = cirq.Circuit(
        [
            (cirq.ry(np.arccos(z))(q), cirq.rz(np.arctan2(y, x))(q))
            for q, (x, y, z) in zip(qubits, axes, strict=True)
        ],
        [cirq.CZ(*qubits[:2])] * 2,
    )
    backend = transpiled(MeasurementCircuit(circuit, qubits), aer(), None)
    flips = np.array([[1, 1, 0, 1, 0, 0, 0, 0, 0], [0] * 8 + [1]])
    bits = backend.sample([axes.tolist()] * 2, flips, np.full(2, 50), np.random.default_rng(0))
    assert (bits == flips.repeat(50, axis=0)).all()


def test_a_seeded_backend_does_not_repeat_itself_and_a_run_does():
    plan = gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), 40, calibration_shots=4)
    backend = aer(seed_simulator=1)
    counts = gs.run(plan, backend, seed=1, job_shots=2)
    assert (counts.source, counts.shots) == ("simulated by aer_simulator", plan.shots)
    assert set(counts.to_dict()["ZZZ"]) == {"000", "111"}
    assert counts == gs.run(plan, backend, seed=1, job_shots=2)
    blank = transpiled(MeasurementCircuit(cirq.Circuit(), cirq.LineQubit.range(12)), backend, None)
    first, second = (
        blank.sample(["X" * 12], np.zeros((1, 12)), np.array([5]), np.random.default_rng(seed))
        for seed in (1, 2)
    )
    assert (first != second).any()
    result = backend.run([blank.circuit.assign_parameters([0] * 24)] * 2, shots=1).result()
    assert np.diff([part.seed_simulator for part in result.results]) > MAX_REPETITIONS
    with pytest.raises(gs.GenstabError, match="its own qubits and gates"):
        gs.run(plan, backend, gateset="cz")


def test_a_routed_state_is_calibrated_on_the_qubits_where_it_ends():
    state, backend = gs.states.graph_state(nx.cycle_graph(4)), fake()  # Its qubits form a line.
    plan = gs.plan(gs.optimize(state, max_settings=2), 10, calibration_shots=4000)
    counts = gs.run(plan, backend, seed=0)
    assert counts.details["two_qubit_gates"] > 4
    errors, trials = calibration_of(counts).pooled.T
    published = [
        backend.target["measure"][(int(q),)].error for q in counts.details["placement"].split()
    ]
    assert errors / trials == pytest.approx(published, rel=0.25, abs=0.008)


def test_a_fake_ibm_backend_certifies_and_resumes_on_the_same_qubits(tmp_path):
    plan = gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), 200)
    backend, path = fake("FakeAthensV2"), tmp_path / "run"
    counts = gs.run(plan, backend, seed=0, job_shots=90, checkpoint=path)
    assert (counts.source, flips_of(counts).kind) == ("virtual device fake_athens", "each shot")
    assert gs.analyze(plan, counts).certified
    used = counts.details["placement"]
    for qubit in map(int, used.split()):
        worse = type(backend.target["measure"][(qubit,)])(error=0.4)
        backend.target.update_instruction_properties("measure", (qubit,), worse)
    assert gs.run(plan.with_shots(4), backend).details["placement"] != used
    path.write_bytes(path.read_bytes()[:-20])
    assert gs.run(plan, backend, seed=0, job_shots=90, checkpoint=path).details == counts.details
    with pytest.raises(gs.GenstabError, match="another source"):
        gs.run(plan, fake("FakeLimaV2"), seed=0, job_shots=90, checkpoint=path)
    with pytest.raises(gs.GenstabError, match="too large"):
        gs.run(gs.plan(gs.optimize(gs.states.ghz(6), max_settings=2), 10), backend)
