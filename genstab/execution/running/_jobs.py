"""How a plan's shots are cut into jobs, and in what order they run."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from genstab.algebra._table import Array
from genstab.execution.devices._patterns import patterns_for, spread
from genstab.execution.running._checkpoint import VERSION

MAX_JOB_SHOTS = 5_000_000
"""The Quantum Engine's limit on the repetitions of one call."""

_MAX_JOB_AXES = 250_000
"""Sweep points times qubits. At two angles each, a call stays under the engine's 10 MB."""

_FEWEST_PAIRS = 32
"""Pairs of points in a run and in a full job, for drift to average out."""

_FEW_PAIRS = (8, 64)
"""The least and the most pairs of points in a run where each point is a job with a price."""
_PAIRS_FOR_WIDTH = 28
"""Shared patterns cost a raw bound more with n qubits, and less with N shots. This many times
n²/√N pairs kept that cost to about 0.1 for GHZ states of 3 to 20 qubits."""

Symmetrised: TypeAlias = Literal["yes", "no", "not needed"]


class Job(NamedTuple):
    """One call to a sampler: `shots[p]` shots of the setting with index `settings[p]`.

    Attributes:
        flips: "paired" if points 2k and 2k + 1 take a random pattern of flipped qubits and its
            complement, "single" if each point takes its own pattern, "all" if the odd points flip
            every qubit, "none" for no flips.
        calibration: Whether the job measures |0...0⟩ instead of the state.
        unflipped: Qubits that no pattern flips.
    """

    settings: Array
    shots: Array
    flips: Literal["none", "paired", "single", "all"]
    calibration: bool = False
    unflipped: tuple[int, ...] = ()

    def draw_flips(self, num_qubits: int, rng: np.random.Generator) -> Array:
        """The patterns [point, qubit]. They are the first draw from the job's generator."""
        shape = (len(self.settings), num_qubits)
        if self.flips in ("none", "all"):
            patterns = np.zeros(shape, dtype=np.uint8)
        else:
            patterns = rng.integers(2, size=shape, dtype=np.uint8)
        if self.flips in ("paired", "all"):
            patterns[1::2] = 1 - patterns[:-1:2]
        patterns[:, self.unflipped] = 0
        return patterns


def generator_of(entropy: int, number: int) -> np.random.Generator:
    """A job's random numbers depend on its number alone, wherever and whenever it runs."""
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(number,)))


class Cutter(NamedTuple):
    """Cuts each setting's shots into series of jobs.

    Attributes:
        repetitions: The most shots at one point of a sweep.
        job_for_each_circuit: Whether each point costs a job, so that few are taken.
        flags: The qubits on which shots are post-selected. They are never flipped in the state.
        pays_by_setting: Whether an ideal simulator turns a whole vector for each setting of each
            job. It does not drift, so a setting's points then stay together.
    """

    num_qubits: int
    job_shots: int
    rng: np.random.Generator
    repetitions: int = MAX_JOB_SHOTS
    job_for_each_circuit: bool = False
    flags: tuple[int, ...] = ()
    pays_by_setting: bool = False

    @property
    def _max_points(self) -> int:
        return max(_MAX_JOB_AXES // self.num_qubits, 2)

    def in_turn(self, shots: Sequence[int]) -> list[list[Job]]:
        """For an ideal simulator, which does not drift: one setting after another, unflipped."""
        ends = np.cumsum(shots)
        starts = ends - shots
        jobs = []
        done = 0
        while done < ends[-1]:
            first = int(np.searchsorted(ends, done, side="right"))
            last = min(first + self._max_points, len(ends)) - 1
            stop = min(done + self.job_shots, int(ends[last]))
            span = slice(first, last + 1)
            taken = np.minimum(ends[span], stop) - np.maximum(starts[span], done)
            jobs.append(Job(first + np.flatnonzero(taken > 0), taken[taken > 0], "none"))
            done = stop
        return [jobs]

    def fine(self, shots: Sequence[int]) -> list[list[Job]]:
        """So many patterns that few shots share one, whatever the size of a job."""
        pairs, odd = np.divmod(shots, 2)
        unit = int(pairs.sum()) // max(len(pairs), patterns_for(sum(shots)) // 2)
        pieces = _pieces(pairs, max(min(unit, self.job_shots // 2, self.repetitions), 1))
        # Two shots take two points either way, and patterns of their own cost the analysis nothing.
        singles = odd + 2 * pieces.pop(1, 0)
        return self._series(pieces, singles)

    def coarse(self, shots: Sequence[int]) -> list[list[Job]]:
        """Just enough pairs to even out drift. Version 1 checkpoints need this very cutting."""
        pairs, odd = np.divmod(shots, 2)
        unit = min(
            pairs.sum() // max(len(pairs), _FEWEST_PAIRS),
            self.job_shots // (2 * _FEWEST_PAIRS),
            self.repetitions,
        )
        return self._series(_pieces(pairs, 1 << max(int(unit), 1).bit_length() - 1), odd)

    def few(self, shots: Sequence[int], most: int) -> list[list[Job]]:
        """A job for each pair: up to `most`, or more if a setting would get none, or too long."""
        pairs, odd = np.divmod(shots, 2)
        longest = min(self.repetitions, self.job_shots // 2)
        counts = np.maximum(most * pairs // max(pairs.sum(), 1), -(-pairs // longest))
        series = [
            [
                Job(np.full(2, setting), np.full(2, (pairs[setting] + k) // count), "paired")
                for k in range(count)
            ]
            for setting, count in enumerate(np.minimum(counts, pairs).tolist())
        ]
        return [*series, _sweeps(np.flatnonzero(odd), 1, 1, "single")]

    def _series(self, pieces: dict[int, Array], singles: Array) -> list[list[Job]]:
        """A series for each size of piece, in which each setting is spread from start to end."""
        series = []
        for size, counts in sorted(pieces.items()):
            per_job = min(self.job_shots // size, self._max_points) // 2 * 2
            series.append(_sweeps(np.repeat(self._order(counts), 2), size, per_job, "paired"))
        per_job = min(self.job_shots, self._max_points)
        return [*series, _sweeps(self._order(singles), 1, per_job, "single")]

    def _order(self, counts: Array) -> Array:
        """Each setting's index as often as it counts."""
        if self.pays_by_setting:
            return np.repeat(np.arange(len(counts)), counts)
        return spread(counts, self.rng)

    def schedule(
        self,
        shots: Sequence[int],
        calibration_shots: int,
        symmetrised: Symmetrised,
        *,
        drifts: bool,
        version: int = VERSION,
    ) -> list[Job]:
        """All jobs of a run, with each series spread evenly, so that drift hits them alike."""
        if self.job_for_each_circuit and version > 2:
            wanted = _PAIRS_FOR_WIDTH * self.num_qubits**2 / math.sqrt(sum(shots))
            state = self.few(shots, int(np.clip(wanted, *_FEW_PAIRS)))
            calibration = self.few([calibration_shots], _calibration_pairs(self.num_qubits))
        elif symmetrised == "yes":
            calibration = (self.fine if version > 2 else self.coarse)([calibration_shots])
            state = (self.fine if version > 1 else self.coarse)(shots)
        else:
            cut = self.in_turn if symmetrised == "not needed" else self.coarse
            calibration = cut([calibration_shots])
            state = self.coarse(shots) if drifts else self.in_turn(shots)
        if symmetrised != "yes":
            state = _changed(state, flips="none")
        if symmetrised == "no":
            calibration = _changed(calibration, flips="all")
        series = _changed(state, unflipped=self.flags) + _changed(calibration, calibration=True)
        queues = [iter(jobs) for jobs in series]
        return [next(queues[i]) for i in spread(np.array(list(map(len, series))), self.rng)]


def digest(jobs: Sequence[Job], num_qubits: int, entropy: int, version: int) -> str:
    """Saved shots must never be read as those of another setting or pattern, under any numpy."""
    found = hashlib.sha256()
    for number, job in enumerate(jobs):
        found.update(repr((job.settings.tolist(), job.shots.tolist(), job.calibration)).encode())
        if version > 1 and job.flips != "none":
            found.update(job.draw_flips(num_qubits, generator_of(entropy, number)).tobytes())
    return found.hexdigest()[:16]


def _calibration_pairs(num_qubits: int) -> int:
    """Few pairs that, in 3 runs of 4, give each two qubits both equal and unequal bits.

    Crosstalk shows only then. With k pairs, two qubits miss one of these with the chance 2/2ᵏ.
    """
    return max(4, (4 * num_qubits * (num_qubits - 1) - 1).bit_length())


def _pieces(pairs: Array, unit: int) -> dict[int, Array]:
    """For each size of piece, how many each setting takes.

    All points of a sweep have the same repetitions. So each setting's pairs of shots are written
    as a multiple of a common unit plus a remainder in octal. Octal weighs the points, which cost a
    simulator time, against the calls, which cost a device time.
    """
    pieces = {unit: pairs // unit}
    for shift in range(0, unit.bit_length(), 3):
        sizes = pairs % unit & 7 << shift
        pieces.update({size: (sizes == size).astype(int) for size in set(sizes.tolist()) - {0}})
    return pieces


def _sweeps(
    settings: Array, repetitions: int, per_job: int, flips: Literal["paired", "single"]
) -> list[Job]:
    parts = [settings[start : start + per_job] for start in range(0, len(settings), per_job)]
    return [Job(part, np.full(len(part), repetitions), flips) for part in parts]


def _changed(series: list[list[Job]], **changes: Any) -> list[list[Job]]:
    return [[job._replace(**changes) for job in jobs] for jobs in series]
