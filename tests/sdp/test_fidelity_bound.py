import itertools

import cirq
import numpy as np
import pytest
import reference

import genstab as gs
from genstab.algebra._settings import as_setting
from genstab.designs._saving import to_record
from genstab.designs.sdp._fidelity import fidelity_bound
from genstab.measurement._schedule import Schedule

HALF = np.sqrt(0.5)
FIVE_AXES = [(0, 0, 1), (HALF, 0, HALF), (-HALF, 0, HALF), (0, HALF, HALF), (0, -HALF, HALF)]


def bound(state, settings, shots=4000, **options):
    return fidelity_bound(state, Schedule(state, settings, [shots] * len(settings)), **options)


def matrix(design):
    return reference.matrix(design._terms_()["terms"])


def expected_counts(rho, settings, shots=10**7):
    size = len(settings[0])
    records = {
        setting: {
            f"{i:0{size}b}": round(shots * p) for i, p in enumerate(reference.chances(rho, setting))
        }
        for setting in settings
    }
    return gs.Counts.from_dict(records)


def random_settings(rng, count, size):
    axes = rng.normal(size=(count, size, 3))
    return list(map(as_setting, axes / np.linalg.norm(axes, axis=2, keepdims=True)))


def test_mermins_settings_give_mermins_operator():
    design = bound(gs.states.ghz(3), ["XXX", "XYY", "YXY", "YYX"])
    mermin = reference.matrix({"XXX": 1, "XYY": -1, "YXY": -1, "YYX": -1}) / 4
    np.testing.assert_allclose(matrix(design), mermin, atol=1e-4)


def test_marginals_give_the_union_bound():
    design = bound(gs.states.cluster(3), ["XZI", "ZXZ", "IZX"])
    union = reference.matrix({"III": -1, "XZI": 1, "ZXZ": 1, "IZX": 1}) / 2
    np.testing.assert_allclose(matrix(design), union, atol=1e-4)


@pytest.mark.parametrize("shots", [20, 10**6])
def test_settings_that_span_the_projector_give_the_fidelity(shots):
    state = gs.states.w(3)
    design = bound(state, [as_setting([axis] * 3) for axis in FIVE_AXES], shots)
    np.testing.assert_allclose(matrix(design), reference.target(state), atol=1e-9)


@pytest.mark.parametrize(("seed", "size", "count"), [(0, 2, 8), (1, 3, 8), (2, 4, 15), (3, 5, 12)])
@pytest.mark.filterwarnings("ignore:ordinary readout errors")
def test_any_settings_give_a_bound_that_the_counts_estimate(seed, size, count, reread):
    state = gs.State.from_vector(cirq.testing.random_superposition(2**size, random_state=seed))
    settings, target = (
        random_settings(np.random.default_rng(seed), count, size),
        reference.target(state),
    )
    design = reread(bound(state, settings))
    assert np.linalg.eigvalsh(target - matrix(design))[0] > -1e-12
    assert np.trace(target @ matrix(design)).real > 0.9
    rho = 0.9 * target + 0.1 * cirq.testing.random_density_matrix(2**size, random_state=seed)
    report = gs.analyze(design, expected_counts(rho, settings))
    assert report.fidelity_bound == pytest.approx(np.trace(rho @ matrix(design)).real, abs=1e-4)


def test_nearly_parallel_axes_are_not_used_for_a_huge_error():
    tilted = [(0, 0, 1), (1, 0, 0), (np.cos(0.01), np.sin(0.01), 0)]
    settings, state = list(map(as_setting, itertools.product(tilted, repeat=2))), gs.states.ghz(2)
    rho = reference.noisy(reference.target(state), gs.Noise.white(0.1))
    report = gs.analyze(bound(state, settings, 1000), expected_counts(rho, settings, 1000))
    assert report.standard_error < 0.02
    assert report.certified


def test_a_bound_below_alpha_is_still_given():
    design = bound(gs.states.chain(4), ["XXXX", "YYYY", "ZZZZ"])
    assert design.noise_tolerance == 0
    assert np.trace(reference.target(design.state) @ matrix(design)).real > 0.2


def test_no_bound_where_nothing_is_measured_or_the_state_is_large():
    assert bound(gs.states.ghz(3), ["ZZZ"]) is None
    assert bound(gs.states.ghz(3), ["XII"]) is None
    assert bound(gs.states.ghz(6), ["X" * 6, "Z" * 6]) is None


def test_a_saved_bound_is_checked_again_and_keeps_its_assumption(reread):
    design = bound(gs.states.ghz(3), ["XXX", "ZZZ"], alpha=0.6)
    assert reread(design).alpha.assumed
    terms = to_record(design)["terms"]
    with pytest.raises(gs.GenstabError, match="exceeds the fidelity"):
        reread(design, terms=terms | {"III": terms["III"] - 1e-6})
