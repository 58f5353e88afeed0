import attrs
import cirq
import numpy as np
import pytest

import genstab as gs


@pytest.mark.parametrize(
    "state",
    [
        gs.states.chain(6),
        gs.states.ring(4),
        gs.states.cluster(3, 3),
        gs.State.from_circuit(cirq.Circuit(cirq.H(cirq.NamedQubit("$a^^$")))),
    ],
)
def test_the_colours_are_the_reports_figures(state, tmp_path):
    report = gs.certify(state, max_settings=27, shots=1000, seed=1)
    report = attrs.evolve(report, state="$^^$")
    figure = gs.plotting.plot_report(report, tmp_path / "graph.png")
    links, nodes, *crosses = figure.axes[0].collections
    margins = np.array([link.margin for link in report.links], dtype=float)
    np.testing.assert_array_equal(links.get_array().filled(np.nan), margins)
    values = np.array(report.qubit_quality, dtype=float)
    np.testing.assert_array_equal(nodes.get_array().filled(np.nan), values)
    assert len(np.unique(nodes.get_offsets().round(2), axis=0)) == state.num_qubits
    assert len(crosses) == len(report.weak_links)
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")


def test_only_a_report_is_drawn():
    with pytest.raises(gs.GenstabError, match="not a report"):
        gs.plotting.plot_report(gs.states.chain(4))


def test_the_qubit_that_carries_a_long_stabilizer_is_not_singled_out():
    report = gs.certify(gs.states.ghz(20), noise="depolarize:0.015", shots=5000, seed=1)
    assert report.stabilizer_values[0] < 0.75
    assert report.qubit_quality == pytest.approx([0.98] * 20, abs=0.01)


def test_a_grid_is_upright_and_a_placed_state_is_where_the_device_has_it():
    report = gs.certify(gs.states.cluster(2, 3), shots=200, seed=1)
    placed = attrs.evolve(
        report, details=(("placement", "q(4,5) q(5,5) q(6,5) q(4,6) q(5,6) q(6,6)"),)
    )
    for drawn, corner, beside in [(report, [0, 0], [1, 0]), (placed, [5, -4], [5, -5])]:
        places = gs.plotting.plot_report(drawn).axes[0].collections[1].get_offsets()
        assert places[:2].tolist() == [corner, beside]
