"""From outcomes to the evidence on one observable."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Hashable

import attrs
import numpy as np

from genstab._progress import progress
from genstab.algebra._table import Array
from genstab.designs._design import Unmeasured
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.verdict.criteria._observable import Observable, Part
from genstab.verdict.estimation._betting import Bias, Evidence, Forecast, weigh
from genstab.verdict.estimation._estimator import Estimator
from genstab.verdict.estimation._parts import values_of
from genstab.verdict.estimation._readout import EXACT, Readout
from genstab.verdict.estimation._shots import Shots
from genstab.verdict.estimation._tiles import MOST_QUBITS, tiles
from genstab.verdict.estimation._whole_tables import Uncertainty, WholeTables

VISIBILITY = 0.85
"""Bets are tuned for this much of the target in white noise. They are valid for any state."""
_SMALL_BIAS = 0.005  # which is not worth the time and the fixed centres of a sharper bound
_MOST_SLOPE_WORK = 1e9  # rows times the square of the qubits: some ten seconds


class Scorer:
    """Everything about an estimate that is fixed before the outcomes are seen.

    Args:
        observable: What to estimate.
        schedule: What was measured.
        ideal: The observable's mean on the target, to tune the bets.
        simulate: Whether to predict the scores from a state vector, where that is small enough.

    Attributes:
        used: For each setting, whether it counts.
    """

    def __init__(
        self, observable: Observable, schedule: Schedule, ideal: float, simulate: bool = False
    ) -> None:
        self._estimator = estimator = Estimator(observable, schedule)
        if not estimator.complete:
            raise Unmeasured("the settings do not measure every term")
        self.used, self._ideal, self._simulate = estimator.used, ideal, simulate
        self._offset = estimator.constant - estimator.error
        self._tiles = list(tiles(estimator, observable.filter_of < 0))
        untiled = np.ones(len(observable.table), dtype=bool)
        for tile in self._tiles:
            untiled[tile.terms] = False
        # Long terms, filters, rotated settings and parts are scored one by one.
        self._rest: Estimator | None = None
        if len(rows := np.flatnonzero(untiled)) or observable.rotated or observable.parts:
            table, filter_of = observable.table.take(rows), observable.filter_of[rows]
            rest = attrs.evolve(observable, table=table, filter_of=filter_of)
            self._rest = Estimator(rest, schedule) if self._tiles else estimator
        self._whole = WholeTables.of(estimator)
        self._kind, self._example = self._kinds()
        self._home: Array | None = None

    @property
    def is_one_table(self) -> bool:
        return len(self._tiles) == 1 and self._rest is None

    def moved(self, qubits: Array) -> Scorer:
        """For the same table on other qubits, on which the settings have the same letters."""
        [tile] = self._tiles
        self.forecast()  # worked out once, for all the copies
        twin = copy.copy(self)
        twin._tiles, twin._home = [attrs.evolve(tile, qubits=qubits)], tile.qubits
        return twin

    def _kinds(self) -> tuple[Array, Array]:
        """Settings that score alike are one setting to the bets, with more shots."""
        marks = [np.zeros(len(self.used), dtype=int), *(tile.kind for tile in self._tiles)]
        if self._rest is not None:
            match = self._rest.matching
            marks.append(np.where(np.diff(match.starts), np.arange(len(self.used)), -1))
            numbers: dict[tuple[int, ...], int] = {}
            held = (tuple(index for index, _ in parts) for parts in match.parts_in)
            marks.append(np.array([numbers.setdefault(own, len(numbers)) for own in held]))
        kind = marks[0]
        for mark in marks:
            _, example, kind = np.unique(kind * (len(kind) + 1) + mark, True, True)
        return kind, example

    @functools.cached_property
    def _plain_forecast(self) -> Forecast:
        estimator, (low, high) = self._estimator, self._ranges(None)
        shots = estimator.schedule.shots
        is_told = self._whole is not None and all(part.moments for part in self._parts)
        simulate = self._simulate and not is_told
        exact = estimator.moments(Noise.white(1 - VISIBILITY)) if simulate else None
        means, variances = exact or estimator.guessed_moments()
        if exact is None and not (self._parts and all(part.moments for part in self._parts)):
            total = VISIBILITY * (self._ideal - estimator.constant)
            reach = np.maximum(high, 0) if total > 0 else np.maximum(-low, 0)
            means = reach * total / (float(shots @ reach) or 1)
            variances = np.maximum(variances, (1 - VISIBILITY) * means**2)
        pooled = np.bincount(self._kind, shots)
        means, variances = (np.bincount(self._kind, shots * x) / pooled for x in (means, variances))
        low, high = low[self._example], high[self._example]
        return Forecast(pooled, low, high, means, variances, exact is None)

    @property
    def _parts(self) -> tuple[Part, ...]:
        return self._estimator.matching.observable.parts

    def forecast(self, gains: Array | None = None) -> Forecast:
        """For each kind of setting."""
        plain = self._plain_forecast
        if gains is None:
            return plain
        low, high = self._ranges(gains)[:, self._example]
        wider = (high - low) / np.maximum(plain.high - plain.low, 1e-300)
        return Forecast(plain.shots, low, high, plain.means, plain.variances * wider**2, True)

    def _ranges(self, gains: Array | None) -> Array:
        ends = self._rest.score_ranges(gains) if self._rest else np.zeros((2, len(self.used)))
        for tile in self._tiles:
            table = tile.table(gains)
            ends = ends + np.array([table.min(axis=1), table.max(axis=1)])[:, tile.kind]
        return ends

    def scores(self, shots: Shots, gains: Array | None = None) -> tuple[Array, Array, Array]:
        """Scores, how often each was seen, and in which kind of setting."""
        if self.is_one_table:
            [tile] = self._tiles
            seen = np.flatnonzero(tally := tile.tally(shots))
            return tile.table(gains).ravel()[seen], tally[seen], seen >> len(tile.qubits)
        if self._whole is not None:
            return self._whole.scores(shots, gains), shots.repeats, shots.for_each_row(self._kind)
        rest = self._rest
        if rest and gains is not None and any(one.is_sampled for one in rest.filters):
            shots = shots.one_by_one() if (shots.repeats % 1 == 0).all() else shots
        scores = np.zeros(len(shots.repeats))
        for tile in self._tiles:
            scores += tile.table(gains).ravel().take(tile.places(shots))
        if rest is not None:
            match = rest.matching
            for setting in np.flatnonzero(np.diff(match.starts)).tolist():
                scores[shots.rows(setting)] += rest.term_scores(setting, shots.bits(setting), gains)
            for part, found, share in zip(self._parts, match.parts, rest.part_shares, strict=True):
                turned = found.reversed.any()
                for against in np.unique(found.reversed, axis=0) if turned else found.reversed[:1]:
                    rows = shots.rows_of(found.settings[(found.reversed == against).all(axis=1)])
                    if len(rows):
                        bits = shots.bits_on(rows, part.qubits)
                        scores[rows] += share * values_of(part, bits, against, gains)
        return scores, shots.repeats, shots.for_each_row(self._kind)

    def estimate(self, shots: Shots, gains: Array | None = None) -> tuple[float, float]:
        """The estimate and, more roughly than the evidence gives it, its standard error."""
        scores, repeats, kind = self.scores(shots, gains)
        sums, count = np.bincount(kind, scores * repeats), np.bincount(kind, repeats)
        spread = scores**2 @ repeats - (sums**2 / count.clip(min=2)).sum()
        return self._offset + float(sums.sum()), math.sqrt(max(spread, 0))

    def evidence(
        self, shots: Shots, readout: Readout = EXACT, classes: int = 1, negated: bool = False
    ) -> Evidence:
        """On the observable, or if `negated` on minus it. `classes` is as for `weigh`."""
        forecast = attrs.evolve(
            self.forecast(readout.gains),
            sharing=readout.sharing or 1,
            may_learn=not readout.is_thinned,
        )
        offset, (scores, repeats, kind) = self._offset, self.scores(shots, readout.gains)
        if negated:
            offset, scores = -self._estimator.constant - self._estimator.error, -scores
            low, high, means = -forecast.high, -forecast.low, -forecast.means
            forecast = attrs.evolve(forecast, low=low, high=high, means=means)
        bias, radii = self._at_home(readout).bias(self._estimator), None
        if readout.is_pooled and readout.imbalance is not None:
            seen = None  # Opposite halves cancel shot by shot only under one imbalance.
        elif self._whole is not None:
            seen = self._whole.uncertainty(shots, readout, bias)
        else:
            seen = self._by_slopes(shots, readout, bias)
        if seen is not None:
            bias, radii = seen.bias, seen.radii
            room = seen.growth * (forecast.high - forecast.low)
            forecast = attrs.evolve(forecast, low=forecast.low - room, high=forecast.high + room)
        evidence = weigh(offset, scores, repeats, kind, forecast, classes, radii)
        # Flips that several classes share need not be independent between them.
        bias = bias if classes == 1 else attrs.evolve(bias, spread=math.inf)
        return attrs.evolve(evidence, bias=bias)

    def _at_home(self, readout: Readout) -> Readout:
        """For the qubits of the estimator, which a moved scorer shares."""
        return readout if self._home is None else readout.moved(self._tiles[0].qubits, self._home)

    def _by_slopes(self, shots: Shots, readout: Readout, by_widths: Bias) -> Uncertainty | None:
        """The offsets' first order as the shots show it, where it mostly cancels.

        None where the bias by widths is to stand. The outcomes play no part in that choice.
        """
        gains, offsets, estimator = readout.gains, readout.offsets, self._estimator
        if not readout.has_one_channel or readout.disturbance is not None:
            return None
        assert gains is not None and offsets is not None
        qubits = np.unique(estimator.matching.acts.indices)
        qubits = qubits if self._home is None else self._tiles[0].qubits
        rows = np.minimum(estimator.shots[self.used], 2.0 ** min(shots.num_qubits, 60)).sum()
        rest = self._at_home(readout).beyond_slopes(estimator)
        if (
            by_widths.fixed < max(_SMALL_BIAS, 1.5 * rest)
            or rows * len(qubits) ** 2 > _MOST_SLOPE_WORK
            # Settings of one kind must have the same slopes.
            or any(found.reversed.any() for found in estimator.matching.parts)
        ):
            return None
        scores, repeats, kind = self.scores(shots, gains)
        radii, first = np.zeros(len(scores)), 0.0
        for qubit in progress(qubits.tolist(), "Allowing for flips", len(qubits)):
            shifted = gains.copy()
            shifted[qubit] += offsets[qubit]
            slopes = self.scores(shots, shifted)[0] - scores
            radii += np.abs(slopes)
            first += float(np.abs(np.bincount(kind, slopes * repeats)).sum())
        growth = (offsets / np.ptp(gains, axis=1))[qubits].sum()
        return Uncertainty(radii, Bias(first + rest), float(growth))


class Scorers:
    """Makes scorers for one schedule. Those that differ only in their qubits share their set-up."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._known: dict[Hashable, Scorer] = {}

    def of(self, observable: Observable, ideal: float, simulate: bool = False) -> Scorer:
        table = observable.table
        qubits = np.flatnonzero(np.bincount(table.qubits))
        plain = not (observable.filters or observable.rotated or observable.parts or simulate)
        if not plain or len(qubits) > MOST_QUBITS:
            return Scorer(observable, self._schedule, ideal, simulate)
        read = self._schedule.in_frames(observable.frames)
        arrays = [
            np.searchsorted(qubits, table.qubits),
            table.indptr,
            table.letters,
            table.coefficients,
        ]
        arrays += [read.letters[:, qubits], read.reversed[:, qubits], read.slack[qubits]]
        key = (observable.constant, table.error, ideal, *(array.tobytes() for array in arrays))
        if key in self._known:
            return self._known[key].moved(qubits)
        if (scorer := Scorer(observable, self._schedule, ideal)).is_one_table:
            self._known[key] = scorer
        return scorer
