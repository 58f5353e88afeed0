import attrs
import pytest

import genstab as gs


@pytest.fixture(scope="module")
def found():
    return gs.largest(gs.states.ghz, noise="depolarize:0.15", shots=1000, method="best", seed=1)


def drawn(result):
    axes = gs.plotting.plot_largest(result).axes[0]
    lines = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    return lines, axes.get_ylabel()


def test_the_run_stands_apart_from_the_forecasts(found):
    lines, label = drawn(found)
    assert lines[f"run on {found.size} qubits: shown"] == [
        [found.size, found.report.fidelity_bound]
    ]
    assert [found.size, found.report.lower_confidence_bound] in lines["99% confidence bound"]
    assert [x for x, _ in lines["forecast"]] == [p.qubits for p in found.points if not p.measured]
    assert {y for _, y in lines["α"]} == {0.5} and "corrected" not in label


def test_margins_are_drawn_if_some_size_has_no_fidelity(found):
    first = attrs.evolve(found.points[0], fidelity=None, lower_bound=None, alpha=None)
    lines, label = drawn(attrs.evolve(found, points=(first, *found.points[1:]), corrected=True))
    assert "margin" in label and "corrected" in label
    (point,) = [p for p in found.points if p.measured and p.passes]
    assert lines[f"run on {point.qubits} qubits: shown"] == [[point.qubits, point.margin]]
