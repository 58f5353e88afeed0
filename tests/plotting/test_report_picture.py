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
    values = np.array(report.stabilizer_values, dtype=float)
    np.testing.assert_array_equal(nodes.get_array().filled(np.nan), values)
    assert len(np.unique(nodes.get_offsets().round(2), axis=0)) == state.num_qubits
    assert len(crosses) == len(report.weak_links)
    assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")


def test_only_a_report_is_drawn():
    with pytest.raises(gs.GenstabError, match="not a report"):
        gs.plotting.plot_report(gs.states.chain(4))
