"""Many tables on a few qubits get the allowance for readout that they would on a marginal."""

import numpy as np
import pytest

import genstab as gs
from genstab.measurement._schedule import Schedule
from genstab.verdict.criteria._observable import Lookup, Observable
from genstab.verdict.estimation._estimator import Estimator
from genstab.verdict.estimation._readout import Readout
from genstab.verdict.estimation._shots import Shots
from genstab.verdict.estimation._whole_tables import WholeTables

SIZE, KEPT = 11, np.array([9, 1, 4])


def figures(qubits, error):
    """From counts of these qubits alone, with tables on `KEPT`."""
    rng = np.random.default_rng(0)
    axes = rng.normal(size=(12, SIZE, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    bits, tables = rng.integers(2, size=(12, 30, SIZE)), rng.normal(size=(12, 8))
    gains, limits = rng.uniform(1, 1.2, (SIZE, 2)) * [1, -1], rng.uniform(0.01, 0.1, SIZE)
    words = [["".join(map(str, shot)) for shot in shots] for shots in bits[..., qubits]]
    counts = gs.Counts.from_dict(
        (setting.tolist(), {word: own.count(word) for word in own})
        for setting, own in zip(axes[:, qubits], words, strict=True)
    )
    places = np.array([qubits.tolist().index(qubit) for qubit in KEPT])
    parts = tuple(Lookup(places, a, table) for a, table in zip(axes[:, KEPT], tables, strict=True))
    schedule = Schedule(gs.states.ghz(len(qubits)), counts.settings, counts.shots)
    estimator = Estimator(Observable.of_parts(len(qubits), parts), schedule)
    readout = Readout(gains[qubits], steady=qubits % 2 == 0, **{error: limits[qubits]})
    whole, shots = WholeTables.of(estimator), Shots.of(counts)
    radii, bias, growth = whole.uncertainty(shots, readout, readout.bias(estimator))
    scores = whole.scores(shots, readout.gains)
    return scores @ shots.repeats, radii @ shots.repeats, bias.fixed, growth


@pytest.mark.parametrize("error", ["offsets", "imbalance"])
def test_other_qubits_make_no_difference(error):
    assert figures(np.arange(SIZE), error) == pytest.approx(figures(KEPT, error))
