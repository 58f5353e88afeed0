import cirq
import cirq_google
import numpy as np
import pytest
from scipy import stats

import genstab as gs


def googles_machine(name):
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        name, simulator_class=cirq.DensityMatrixSimulator, seed=1
    )
    return engine.get_processor(name)


@pytest.fixture(scope="module")
def plan():
    return gs.plan(gs.optimize(gs.states.chain(4), max_settings=9), shots=500)


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_our_sampler_agrees_with_googles_virtual_machine(plan, name):
    device = gs.Device.virtual(name)
    circuit = gs.execution.circuits(plan, device=device)[0]

    def histogram(sampler):
        bits = sampler.run(circuit, repetitions=20_000).measurements["m"]
        return np.bincount(bits.astype(int) @ [8, 4, 2, 1], minlength=16)

    googles = histogram(googles_machine(name).get_sampler())
    ours = histogram(gs.execution.LightConeSampler(noise=device.noise_model, seed=1))
    ideal = histogram(cirq.Simulator(seed=1))
    assert stats.chi2_contingency([googles, ours]).pvalue > 1e-3
    assert stats.chi2_contingency([googles, ideal]).pvalue < 1e-6


@pytest.mark.parametrize(("name", "gateset"), [("willow_pink", "cz"), ("weber", "sqrt_iswap")])
def test_a_processor_runs_a_plan_and_is_not_called_hardware(plan, name, gateset):
    engine = cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()
    device = gs.Device.from_processor(engine.get_processor(name))
    assert (device.gateset[0], device.noise_model) == (gateset, None)
    counts = gs.run(plan, device=device, seed=1)
    assert counts.source == f"virtual device {name}"
    assert gs.analyze(plan, counts).fidelity_bound > 0.8


def test_a_processor_is_placed_by_its_own_calibration():
    device = gs.Device.from_processor(googles_machine("willow_pink"))
    pair = gs.states.chain(2)
    assert device.place(pair) == gs.Device.virtual("willow_pink").place(pair)
    with pytest.raises(gs.GenstabError, match="no calibrated gate syc; use cz"):
        gs.Device.from_processor(googles_machine("willow_pink"), gateset="syc")


@pytest.mark.slow
def test_willow_certifies_ten_qubits_without_correction():
    report = gs.certify(gs.states.chain(10), device="willow_pink", shots=40_000, seed=1)
    assert report.certified
    assert report.corrected is None
    assert 0.625 < report.lower_confidence_bound < report.fidelity_bound < 0.9
