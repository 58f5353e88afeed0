"""Patterns of flips before readout: how many a run takes, and what they leave in the counts."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np

from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.measurement._calibration import Calibration
from genstab.measurement._counts import Counts, Provenance, collect
from genstab.measurement._flips import Flips, Kind
from genstab.measurement._misreads import Misreads, Patterns
from genstab.measurement._outcomes import Outcomes


def patterns_for(shots: int) -> int:
    """So many that the cost of sharing them falls faster than the error bar, as shots grow."""
    return max(1024, 8 * math.isqrt(shots))


def spread(counts: Array, rng: np.random.Generator) -> Array:
    """Index i, `counts[i]` times: once at random in each of that many equal stretches."""
    index = np.repeat(np.arange(len(counts)), counts)
    turn = np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
    return index[np.argsort((turn + rng.random(len(index))) / counts[index])]


class Tally:
    """Gathers outcomes, with their flips undone, and the record that the analysis needs of them.

    `patterns` is [group, qubit] throughout, and group g has the next `rows[g]` of the outcomes.
    """

    def __init__(self, settings: Sequence[Setting], unflipped: Sequence[int] = ()) -> None:
        """`unflipped` are the qubits, such as flags, that no shot of the state flips."""
        self._unflipped = tuple(sorted(unflipped))
        self._settings, self._width = settings, len(settings[0])
        self._parts: defaultdict[int, list[tuple[Array, Array]]] = defaultdict(list)
        self._calibration: list[tuple[Array, ...]] = []
        self._calibration_groups = 0
        self._ones = np.zeros(self._width, dtype=np.int64)
        self._paired = self._largest = 0

    def add(self, settings: Array, rows: Array, outcomes: Outcomes) -> None:
        """Shots of the state, where group g measured the setting with index `settings[g]`."""
        ends = np.cumsum(rows)
        for index, start, end in zip(settings.tolist(), ends - rows, ends, strict=True):
            self._parts[index].append(
                (outcomes.packed[start:end], outcomes.multiplicity[start:end])
            )

    def note_pairs(self, patterns: Array, rows: Array, outcomes: Outcomes) -> None:
        """Record that groups 2k and 2k + 1 of added shots took a pattern and its complement."""
        ones, shots = self._sums(rows, outcomes)
        self._ones += np.where(patterns, shots - ones, ones).sum(axis=0)
        self._paired += int(shots.sum())
        self._largest = max(self._largest, 2 * int(shots.max()))

    def calibrate(self, patterns: Array, rows: Array, outcomes: Outcomes, paired: bool) -> None:
        """Shots of |0...0⟩, in which a flipped qubit is a prepared 1.

        Each group has a pattern drawn for it alone, or if `paired` for groups 2k and 2k + 1.
        """
        groups = np.arange(len(rows))
        draws = self._calibration_groups + (groups - groups % 2 if paired else groups)
        self._calibration.append((patterns, rows, outcomes.packed, outcomes.multiplicity, draws))
        self._calibration_groups += len(rows)

    def _sums(self, rows: Array, outcomes: Outcomes) -> tuple[Array, Array]:
        """The ones [group, qubit] and the shots [group, 1]."""
        starts, seen = np.cumsum(rows) - rows, outcomes.multiplicity[:, None]
        # A byte at a time, since a whole job in 64-bit numbers could take gigabytes.
        ones = [
            np.add.reduceat(np.unpackbits(column[:, None], axis=1) * seen, starts)
            for column in outcomes.packed.T
        ]
        return np.hstack(ones)[:, : self._width], np.add.reduceat(seen, starts)

    def counts(self, unpaired: Kind, draw: object, provenance: Provenance) -> Counts:
        """The counts.

        Args:
            unpaired: What holds of the flips if no pair was noted.
            draw: What the patterns were drawn from. Its text is the same if they are.
            provenance: All but the flips and the calibration.
        """
        draws = (hashlib.sha256(str(draw).encode()).hexdigest()[:16],)
        flips = Flips(unpaired, draws=draws if unpaired == "each shot" else ())
        if self._paired:
            flips = Flips("pairs", self._largest, self._paired, tuple(self._ones.tolist()), draws)
        patterns: Patterns = "not needed" if unpaired == "not needed" else "fixed"
        if flips.kind in ("pairs", "each shot"):
            flips, patterns = attrs.evolve(flips, unflipped=self._unflipped), "random"
        calibration = None
        if self._calibration:
            columns = zip(*self._calibration, strict=True)
            prepared, rows, masks, seen, drawn = map(np.concatenate, columns)
            misreads = Misreads.of(patterns, prepared, rows, Outcomes(masks, seen), drawn)
            calibration = Calibration.of(misreads)
        return collect(
            (
                (self._settings[index], _joined(parts))
                for index, parts in sorted(self._parts.items())
            ),
            {**provenance, "calibration": calibration, "symmetrised": flips},
        )


def _joined(parts: Sequence[tuple[Array, Array]]) -> Outcomes:
    packed, seen = map(np.concatenate, zip(*parts, strict=True))
    return Outcomes(packed, seen)
