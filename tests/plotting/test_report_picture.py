import attrs
import cirq
import numpy as np
import pytest

import genstab as gs


def values_of(collection):
    return collection.get_array().filled(np.nan)


def texts_of(figure):
    return " ".join(t.get_text() for t in figure.findobj(lambda a: hasattr(a, "get_text")))


@pytest.fixture(scope="module")
def cluster():
    return gs.certify(gs.states.cluster(2, 3), max_settings=2, shots=200, seed=1)


@pytest.mark.parametrize(
    "state",
    [gs.states.ring(4), gs.State.from_circuit(cirq.Circuit(cirq.H(cirq.NamedQubit("$a^^$"))))],
)
def test_the_colours_are_the_reports_figures(state, tmp_path):
    report = gs.certify(state, max_settings=27, method="best", shots=1000, seed=1)
    report = attrs.evolve(report, state="$^^$", negativities=(), negativity_bound=None)
    figure = gs.plotting.plot_report(report, tmp_path / "graph.png")
    links, nodes, *crosses = figure.axes[0].collections
    margins = np.array([link.margin for link in report.links], dtype=float)
    np.testing.assert_array_equal(values_of(links), margins)
    np.testing.assert_array_equal(values_of(nodes), np.array(report.qubit_quality, dtype=float))
    assert len(np.unique(nodes.get_offsets().round(2), axis=0)) == state.num_qubits
    assert len(crosses) == len(report.weak_links)
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")


def test_only_a_report_is_drawn():
    with pytest.raises(gs.GenstabError, match="not a report"):
        gs.plotting.plot_report(gs.states.chain(4))


def test_the_qubit_that_carries_a_long_stabilizer_is_not_singled_out():
    state = gs.states.ghz(20)
    report = gs.certify(state, noise="depolarize:0.015", method="best", shots=5000, seed=1)
    assert report.stabilizer_values[0] < 0.75
    assert report.qubit_quality == pytest.approx([0.98] * 20, abs=0.01)


def test_a_grid_is_upright_and_a_placed_state_is_where_the_device_has_it(cluster):
    google = (("placement", "q(4,5) q(5,5) q(6,5) q(4,6) q(5,6) q(6,6)"),)
    ibm = (("placement", "7 8 9 17 18 19"), ("coordinates", "4,5 5,5 6,5 4,6 5,6 6,6"))
    on_chip = [[5, -4], [5, -5]]
    for details, places, name in [
        ((), [[0, 0], [1, 0]], "0,1"),
        (google, on_chip, "5,5"),
        (ibm, on_chip, "8"),
    ]:
        axes = gs.plotting.plot_report(attrs.evolve(cluster, details=details)).axes[0]
        assert axes.collections[1].get_offsets()[:2].tolist() == places
        assert axes.texts[1].get_text() == name
        assert ("chip" in axes.get_xlabel()) == bool(details)


def test_a_figure_makes_the_reports_claims_with_their_conditions():
    shots = {"shots": 6000, "calibration_shots": 20_000}
    report = gs.certify(gs.states.ghz(6), noise="readout:0.03,0.15", seed=1, **shots)
    assert report.corrected.certified and not report.certified
    report = attrs.evolve(
        report, corrected=attrs.evolve(report.corrected, preparation_tolerance=0.0239)
    )
    for drawn in (report, report.corrected):
        title = " ".join(gs.plotting.plot_report(drawn).axes[0].get_title().lower().split())
        assert title.index("with readout correction") < title.index("genuinely")
        assert "preparation errors are at most 2.3%" in title and "simulated" in title
    (panel,) = [a for a in gs.plotting.plot_report(report).axes if "fidelity" in a.get_ylabel()]
    heights = {float(line.get_ydata()[0]) for line in panel.lines}
    for part in (report, report.corrected):
        assert {part.fidelity_bound, part.lower_confidence_bound, 0.5} <= heights


def test_links_show_their_negativities_and_lend_them_to_qubits_that_have_no_quality(cluster):
    links = tuple(
        attrs.evolve(cluster.links[0], qubits=pair, margin=margin)
        for pair, margin in [((0, 1), 0.1), ((1, 2), 0.1), ((2, 5), -0.1)]
    )
    report = attrs.evolve(
        cluster,
        certified=False,
        fully_inseparable=False,
        links=links,
        negativities=((0, 1, 0.4), (1, 2, 0.2)),
        negativity_bound=None,
        qubit_quality=(),
        stabilizer_values=(None,) * 6,
    )
    figure = gs.plotting.plot_report(report)
    drawn, nodes = figure.axes[0].collections
    np.testing.assert_allclose(values_of(drawn), [0.4, 0.2, -0.1])
    np.testing.assert_allclose(values_of(nodes), [0.4, 0.3, 0.1, np.nan, np.nan, 0])
    assert "negativity" in texts_of(figure) and "not proved" in texts_of(figure)
