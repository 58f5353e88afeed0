"""The parities of a few neighbouring qubits in each job, for checks on the data themselves.

A fault of a table or a laboratory seldom keeps to one qubit, so a large state is only sampled.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import attrs
import networkx as nx
import numpy as np
from scipy import linalg

from genstab.algebra._table import Array
from genstab.algebra._tensor import all_outcomes
from genstab.measurement._counts import Counts, flips_of, outcomes_of, repeats_of
from genstab.measurement._outcomes import Outcomes
from genstab.measurement._schedule import Schedule
from genstab.verdict.analysis import _sentences
from genstab.verdict.estimation._shots import Shots

# These keep the checks far cheaper than the verdict.
_PATCH_QUBITS = 4
_MAX_PATCHES = 16
_MAX_JOBS = 1024
_MAX_JOBS_IN_ALL_PATCHES = 4096


@attrs.frozen(eq=False)
class Patch:
    """A *job* is one setting's shots, or one of its repeats. A *mask* is a set of the qubits.

    Attributes:
        qubits: Ascending.
        names: A name for each qubit.
        settings: The setting of each job.
        shots: The shots of each job.
        axes: [job, qubit, 3].
        sums: [job, mask]: the sum of the parity, ±1, over the job's shots.
        parity: [job, mask]: a number from 0 up, which is the same where the same operator is
            measured; −1 for the empty mask, and where a qubit was not read.
    """

    qubits: Array
    names: tuple[str, ...]
    settings: Array
    shots: Array
    axes: Array
    sums: Array
    parity: Array

    @property
    def masks(self) -> Array:
        """[mask, qubit]: whether the mask holds the qubit."""
        return _masks(len(self.names))

    def name_of(self, job: int, mask: int) -> str:
        """Such as "XZ on qubits 3, 4"."""
        places = np.flatnonzero(self.masks[mask])
        axes = "".join(map(_axis_name, self.axes[job, places]))
        noun = "qubit" if len(places) == 1 else "qubits"
        return f"{axes} on {noun} {', '.join(self.names[place] for place in places)}"


def _masks(size: int) -> Array:
    return all_outcomes(size).astype(bool)


def _axis_name(axis: Array) -> str:
    return "XYZ"[axis.argmax()] if axis.max() == 1 else "({:.2f}, {:.2f}, {:.2f})".format(*axis)


def comparable_repeats(counts: Counts) -> Sequence[Sequence[Outcomes]]:
    """Each setting's repeats. Those with shared flips may differ by their flips, so have none."""
    if flips_of(counts).kind in ("none", "not needed", "each shot"):
        return repeats_of(counts)
    return [()] * len(counts.settings)


def patches_of(schedule: Schedule, counts: Counts, shots: Shots) -> list[Patch]:
    """`shots` are those of the counts. Outcomes play no part in the choice of qubits or jobs."""
    repeats = zip(comparable_repeats(counts), outcomes_of(counts), strict=True)
    by_setting = [own or [whole] for own, whole in repeats]
    jobs = list(itertools.chain.from_iterable(by_setting))
    settings = np.repeat(np.arange(len(schedule)), list(map(len, by_setting)))
    if len(jobs) > _MAX_JOBS:
        kept = np.sort(np.argsort(-schedule.shots[settings], kind="stable")[:_MAX_JOBS])
        jobs, settings = [jobs[index] for index in kept], settings[kept]
    if not np.array_equal(settings, np.arange(len(schedule))):
        shots = Shots.of_outcomes(counts.num_qubits, jobs)
    groups, labels = _neighbours(schedule.state.graph), _sentences.labels(schedule.state)
    count = min(len(groups), _MAX_PATCHES, _MAX_JOBS_IN_ALL_PATCHES // len(jobs))
    job_of_row = shots.for_each_row(np.arange(len(jobs)))
    patches = []
    for index in np.linspace(0, len(groups) - 1, count).round().astype(int):
        qubits = np.array(groups[index])
        size = 1 << len(qubits)
        tally = np.bincount(job_of_row * size + shots.keys(qubits), shots.repeats, len(jobs) * size)
        sums = tally.reshape(-1, size) @ linalg.hadamard(size)
        axes, names = schedule.axes[settings[:, None], qubits], tuple(labels[q] for q in qubits)
        parity = _number_parities(axes)
        patches.append(Patch(qubits, names, settings, sums[:, 0], axes, sums, parity))
    return patches


def _neighbours(graph: nx.Graph) -> list[list[int]]:
    """Small sets of qubits that hold all between them, each as near together as can be."""
    groups: list[list[int]] = []
    covered: set[int] = set()
    for first in range(len(graph)):
        if first not in covered:
            near = (qubit for _, qubit in nx.bfs_edges(graph, first))
            group: set[int] = set()
            for qubit in itertools.chain([first], near, range(first, len(graph)), range(first)):
                group.add(qubit)
                if len(group) == _PATCH_QUBITS:
                    break
            groups.append(sorted(group))
            covered |= group
    return groups


def _number_parities(axes: Array) -> Array:
    size, masks = axes.shape[1], _masks(axes.shape[1])
    as_bytes = np.ascontiguousarray(axes).view(f"V{3 * axes.itemsize}").ravel()
    distinct, code = np.unique(as_bytes, return_inverse=True)
    keys = (1 + code.reshape(-1, size)) * (1 + len(distinct)) ** np.arange(size) @ masks.T
    is_read = ~(~axes.any(axis=2) @ masks.T) & masks.any(axis=1)
    parity = np.full(keys.shape, -1)
    parity[is_read] = np.unique(keys[is_read], return_inverse=True)[1]
    return parity
