"""The windows and stabilizers that a schedule measures, as the analysis takes them."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Sequence

import attrs

from genstab._errors import LimitError
from genstab._progress import progress
from genstab.algebra._pauli import bits
from genstab.entanglement._windows import Window, windows
from genstab.measurement._schedule import Schedule
from genstab.search._ladders import Rung, ladders
from genstab.search._measured import Measured
from genstab.search._problems import Problem, Work, moved_terms
from genstab.states._local import Neighbourhood
from genstab.states._projectors import projector
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.criteria._polynomial import measured_observable
from genstab.witnesses._families import families
from genstab.witnesses._rules import union_bound

_TRIAL_CELLS = 16  # of a long union, on which the ladders are compared
# A stabilizer is spelled out up to the usual terms, and more where there are many settings.
_USUAL_TERMS, _TERMS_FOR_A_SETTING, _MAX_TERMS = 1 << 16, 64, 1 << 20


@attrs.frozen
class WindowCertificate:
    """⟨1 − B⟩ ≥ 1 − bound across each cut of the core, for a proved B below the product."""

    window: Window
    assumptions: tuple[str, ...] = ()

    @property
    def floor(self) -> float:
        return 1 - self.window.bound


class MeasuredWindows:
    """Each window with the best bound that the settings measure. Outcomes play no part.

    Equal windows are solved once. Once the work is used up, a window gets the sum of its single
    stabilizers, and after that nothing.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._state = schedule, schedule.state
        self._window_of: dict[Criterion, Window] = {}
        self._for_unions = Work(schedule)

    def windows(self) -> list[Criterion]:
        listed = [w for w in windows(self._state) if len(w.core) < self._state.num_qubits]
        work, reserve = Work(self._schedule), Work(self._schedule)
        problems: dict[Hashable, Problem] = {}

        def bound(generators: Sequence[int]) -> Observable | None:
            with contextlib.suppress(LimitError):
                here, split = work.around(generators), families(self._state).within(generators)
                if (shape := (here.shape, split.shape)) not in problems:
                    problems[shape] = Problem(work, split, here)
                return problems[shape].solve(here)
            with contextlib.suppress(LimitError):
                singles = [projector(self._state, 1 << index) for index in generators]
                return reserve.terms(union_bound(singles).claim.right)
            return None

        found = (self._criterion(w, bound(w.generators)) for w in progress(listed, "Windows"))
        return list(filter(None, found))

    def generators(self, window: Criterion) -> Sequence[int]:
        return self._window_of[window].generators

    def union(self, windows: Sequence[Criterion]) -> Criterion | None:
        """A cut through the union of the cores splits one of them, so the largest bound holds.

        Outcomes decide which unions are asked for. So earlier ones may use up the work, which
        leaves this one out, but they never change its bound.
        """
        parts, work = [self._window_of[criterion] for criterion in windows], self._for_unions
        core = tuple(sorted({qubit for part in parts for qubit in part.core}))
        generators = tuple(sorted({index for part in parts for index in part.generators}))
        if len(core) == self._state.num_qubits:
            return None
        try:
            work.charge(50 * len(generators))
            rung = self._tightest(generators)
            bound = work.terms(rung.bound) if rung else None
        except LimitError:
            return None
        return self._criterion(Window(generators, core, max(p.bound for p in parts)), bound)

    def _tightest(self, generators: Sequence[int]) -> Rung | None:
        state, split = self._state, families(self._state).within(generators)
        measured, found = Measured(self._schedule, self._for_unions.product), ladders(state, split)
        if len(split.cells) > 2 * _TRIAL_CELLS:
            # A long block climbs only the ladder that does best on its middle.
            middle = split.cells[(len(split.cells) - _TRIAL_CELLS) // 2 :][:_TRIAL_CELLS]
            part = families(state).within(bits(sum(map(sum, middle))))
            best = measured.best_ladder(ladders(state, part)[1:]) + 1
            if rung := measured.tightest([found[0], found[best]]):
                return rung
            found = ladders(state, split)
        return measured.tightest(found)

    def stabilizers(self) -> list[Observable | None]:
        work, size = Work(self._schedule), self._state.num_qubits
        shapes: dict[Hashable, tuple[Observable | None, Neighbourhood]] = {}
        found: list[Observable | None] = [None] * size
        with contextlib.suppress(LimitError):
            for index in range(size):
                if (here := work.around([index])).shape not in shapes:
                    shapes[here.shape] = self._stabilizer(index, work), here
                found[index] = moved_terms(*shapes[here.shape], here)
        return found

    def _stabilizer(self, index: int, work: Work) -> Observable | None:
        """None if it has far more terms than these settings could measure."""
        limit = min(_USUAL_TERMS + _TERMS_FOR_A_SETTING * len(self._schedule), _MAX_TERMS)
        stabilizer, terms = 2 * projector(self._state, 1 << index) - 1, None
        with contextlib.suppress(LimitError):
            terms = measured_observable(stabilizer, self._schedule, limit)
        work.charge(60, len(terms.table) if terms else limit)
        return terms

    def _criterion(self, window: Window, bound: Observable | None) -> Criterion | None:
        """Every bound here is 1 on the target, so its ideal cost is 0."""
        if bound is None:
            return None
        cost, certificate = bound.affine(-1, 1), WindowCertificate(window)
        criterion = Criterion(
            cost, window.core, certificate, negativity_scale=window.negativity_scale
        )
        self._window_of[criterion] = window
        return criterion
