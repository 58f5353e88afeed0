"""A calibration that leaves the flags out cannot vouch for them. All counts are simulated."""

import attrs
import numpy as np
import pytest

import genstab as gs


def test_a_calibration_without_the_flags_supports_no_corrected_claim():
    """The state is the even mixture of 000 and 111. Its flag is misread with qubit 0 at times."""
    rng, shots = np.random.default_rng(1), 200_000

    def read(bits):
        wrong = rng.random(bits.shape) < 0.01
        wrong[:, [0, 3]] ^= rng.random((shots, 1)) < 0.02
        return bits ^ wrong

    def tally(bits):
        numbers = np.bincount(bits @ 2 ** np.arange(3)[::-1], minlength=8)
        return {f"{outcome:03b}": int(count) for outcome, count in enumerate(numbers)}

    flag = np.zeros((shots, 1), dtype=int)
    along = {
        "XXXZ": rng.integers(2, size=(shots, 3)),
        "ZZZZ": rng.integers(2, size=(shots, 1)).repeat(3, 1),
    }
    data = {setting: read(np.hstack([bits, flag])) for setting, bits in along.items()}
    kept = gs.Counts.from_arrays(data, symmetrised=True).postselect({3: 0})
    calibration = {str(bit) * 3: tally(read(np.full((shots, 4), bit))[:, :3]) for bit in (0, 1)}
    with pytest.warns(gs.GenstabWarning, match="post-selected qubits"):
        report = gs.analyze(
            gs.states.ghz(3), attrs.evolve(kept, calibration=calibration), method="best"
        )
    assert report.corrected.fidelity_bound > 0.51 and not report.corrected.certified
