"""How a plan's shots are cut into jobs, and in what order they run."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from genstab.algebra._table import Array

MAX_JOB_SHOTS = 5_000_000
"""The Quantum Engine's limit on the repetitions of one call."""

_MAX_JOB_AXES = 250_000
"""Sweep points times qubits. At two angles each, a call stays under the engine's 10 MB."""

_FEWEST_PAIRS = 32
"""Pairs of points in a run and in a full job, for drift and the masks to average out."""


class Job(NamedTuple):
    """One call to a sampler: `shots[p]` shots of the setting with index `settings[p]`.

    Attributes:
        flips: "paired" if points 2k and 2k + 1 take a random mask of flipped qubits and its
            complement, "single" if each point takes its own mask, "none" for no flips.
        calibration: Whether the job measures |0...0⟩ instead of the state.
    """

    settings: Array
    shots: Array
    flips: Literal["none", "paired", "single"]
    calibration: bool = False

    def draw_flips(self, num_qubits: int, rng: np.random.Generator) -> Array:
        """A mask [point, qubit]."""
        shape = (len(self.settings), num_qubits)
        if self.flips == "none":
            return np.zeros(shape, dtype=np.uint8)
        masks = rng.integers(2, size=shape, dtype=np.uint8)
        if self.flips == "paired":
            masks[1::2] = 1 - masks[::2]
        return masks


def plain_jobs(shots: Sequence[int], num_qubits: int, job_shots: int) -> list[list[Job]]:
    """For an ideal simulator, which neither drifts nor favours 0: the settings in turn."""
    ends = np.cumsum(shots)
    starts = ends - shots
    jobs = []
    done = 0
    while done < ends[-1]:
        first = int(np.searchsorted(ends, done, side="right"))
        last = min(first + _max_points(num_qubits), len(ends)) - 1
        stop = min(done + job_shots, int(ends[last]))
        span = slice(first, last + 1)
        taken = np.minimum(ends[span], stop) - np.maximum(starts[span], done)
        jobs.append(Job(first + np.flatnonzero(taken > 0), taken[taken > 0], "none"))
        done = stop
    return [jobs]


def symmetrised_jobs(
    shots: Sequence[int], num_qubits: int, job_shots: int, rng: np.random.Generator
) -> list[list[Job]]:
    """Series of sweeps that give each setting exactly its shots, half of them flipped.

    All points of a sweep have the same repetitions. So each setting's pairs of shots are written
    as a multiple of a common unit plus a remainder in octal, with one series for each size of
    piece. Octal weighs the points, which cost a simulator time, against the calls, which cost a
    device time. Within a series, each setting's points are spread evenly from start to end.
    """
    pairs, odd = np.divmod(shots, 2)
    target = min(pairs.sum() / max(len(pairs), _FEWEST_PAIRS), job_shots / (2 * _FEWEST_PAIRS))
    unit = 1 << max(int(target), 1).bit_length() - 1
    pieces = {unit: pairs // unit}
    for shift in range(0, unit.bit_length(), 3):
        sizes = pairs % unit & 7 << shift
        pieces.update({size: (sizes == size).astype(int) for size in set(sizes.tolist()) - {0}})
    series = []
    for size, counts in sorted(pieces.items()):
        per_job = min(job_shots // size, _max_points(num_qubits)) // 2 * 2
        series.append(_sweeps(np.repeat(_spread(counts, rng), 2), size, per_job, "paired"))
    per_job = min(job_shots, _max_points(num_qubits))
    return [*series, _sweeps(_spread(odd, rng), 1, per_job, "single")]


def interleaved(series: Sequence[Sequence[Job]], rng: np.random.Generator) -> list[Job]:
    """All jobs, with each series spread evenly over the run, so that drift hits them alike."""
    queues = [iter(jobs) for jobs in series]
    return [next(queues[i]) for i in _spread(np.array([len(jobs) for jobs in series]), rng)]


def _spread(counts: Array, rng: np.random.Generator) -> Array:
    """Index i, `counts[i]` times: once at random in each of that many equal stretches."""
    index = np.repeat(np.arange(len(counts)), counts)
    turn = np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
    return index[np.argsort((turn + rng.random(len(index))) / counts[index])]


def _sweeps(
    settings: Array, repetitions: int, per_job: int, flips: Literal["paired", "single"]
) -> list[Job]:
    parts = [settings[start : start + per_job] for start in range(0, len(settings), per_job)]
    return [Job(part, np.full(len(part), repetitions), flips) for part in parts]


def _max_points(num_qubits: int) -> int:
    return max(_MAX_JOB_AXES // num_qubits, 2)
