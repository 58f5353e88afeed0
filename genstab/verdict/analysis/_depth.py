"""The entanglement depth that paths show."""

from __future__ import annotations

import math

import numpy as np

from genstab.states._form import form_of
from genstab.verdict.analysis._case import Case
from genstab.verdict.estimation._readout import Readout


def depth_from_paths(case: Case, readout: Readout, level: float, known: int) -> int:
    """A depth above the known one, which is false with probability at most `level`; or else 0.

    The outcomes choose how long the paths may be, so the lengths divide the level.
    """
    if case.paths is None:
        return 0
    means = np.array([value[0] if value else 0.0 for value in case.stabilizers(None)])
    if readout.gains is not None:
        slopes = (readout.gains[:, 0] - readout.gains[:, 1]) / 2
        means *= [slopes[list(support)].prod() for support in form_of(case.schedule.state).supports]
    count, expected = case.paths.most_promising(means)
    if expected <= known + 1:
        return 0
    evidence = case.evidence(case.paths.scorer(count), readout)
    mean_size = evidence.lower_bound(level / case.paths.num_choices)
    # A depth of all qubits would be GME, which is left to the design's own criterion.
    depth = min(math.ceil(mean_size), 1 + count, case.size - 1)
    return depth if depth > known else 0
