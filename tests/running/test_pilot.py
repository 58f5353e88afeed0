import cirq_google
import networkx as nx
import pytest

import genstab as gs
from genstab.execution.running._pilot import machine_of, pilot, placement, readout_errors
from genstab.measurement._counts import flips_of


def plan_for(state, shots):
    return gs.plan(gs.optimize(state, max_settings=2), shots, calibration_shots=shots)


def assert_alike(plan, machine, taken):
    simulated = pilot(plan, machine, 1)
    assert (simulated.shots, simulated.details) == (taken.shots, taken.details)
    assert flips_of(simulated).largest == flips_of(taken).largest
    ours, theirs = gs.analyze(plan, simulated), gs.analyze(plan, taken)
    assert ours.fidelity_bound == pytest.approx(theirs.fidelity_bound, abs=5 * ours.standard_error)
    assert " ".join(placement(machine, plan.state)) == taken.details["placement"]
    errors, trials = simulated.calibration.T
    rates = readout_errors(machine, plan.state).mean(axis=1)
    assert errors / trials == pytest.approx(rates, rel=0.3, abs=0.005)


def test_a_pilot_is_like_a_run_and_a_processor_is_simulated_from_its_calibration():
    plan, device = plan_for(gs.states.ghz(8), 6000), gs.Device.virtual("willow_pink")
    taken = gs.run(plan, device=device, seed=2)
    assert_alike(plan, device, taken)
    assert pilot(plan, device, 1) == pilot(plan, device, 1) != pilot(plan, device, 2)
    processor = cirq_google.engine.SimulatedLocalProcessor(
        processor_id="willow_pink",
        sampler=None,
        device=device._device,
        calibrations={0: cirq_google.engine.load_median_device_calibration("willow_pink")},
    )
    assert_alike(plan, gs.Device.from_processor(processor), taken)


@pytest.mark.slow
@pytest.mark.parametrize("state", [gs.states.ghz(5), gs.states.graph_state(nx.cycle_graph(4))])
def test_a_pilot_is_like_aers_run_of_a_fake_backend(state):
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeLimaV2()
    plan = plan_for(state, 4096)
    assert machine_of(state, None, backend) is backend
    assert machine_of(state, None, pytest.importorskip("qiskit_aer").AerSimulator()) is None
    assert_alike(plan, backend, gs.run(plan, backend, seed=2))
