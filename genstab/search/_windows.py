"""The windows and stabilizers that a schedule measures, as the analysis takes them."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from genstab._errors import LimitError
from genstab._progress import progress
from genstab.criteria._criterion import Criterion
from genstab.criteria._observable import Observable
from genstab.criteria._polynomial import measured_observable
from genstab.entanglement._windows import Window, windows
from genstab.measurement._schedule import Schedule
from genstab.search._measured import best_bound
from genstab.states._projectors import Expression, projector


@attrs.frozen
class WindowCertificate:
    """⟨1 − B⟩ ≥ 1 − bound across each cut of the core, for a proved B below the product."""

    window: Window
    assumptions: tuple[str, ...] = ()

    @property
    def floor(self) -> float:
        return 1 - self.window.bound


class MeasuredWindows:
    """Each window with the best bound that the settings measure. Outcomes play no part."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._state = schedule, schedule.state
        self._window_of: dict[Criterion, Window] = {}

    def windows(self) -> list[Criterion]:
        listed = [w for w in windows(self._state) if len(w.core) < self._state.num_qubits]
        return list(filter(None, map(self._criterion, progress(listed, "Windows", len(listed)))))

    def union(self, windows: Sequence[Criterion]) -> Criterion | None:
        """A cut through the union of the cores splits one of them, so the largest bound holds."""
        parts = [self._window_of[criterion] for criterion in windows]
        core = tuple(sorted({qubit for part in parts for qubit in part.core}))
        generators = tuple(sorted({index for part in parts for index in part.generators}))
        if len(core) == self._state.num_qubits:
            return None
        return self._criterion(Window(generators, core, max(part.bound for part in parts)))

    def stabilizers(self) -> list[Observable | None]:
        indices = range(self._state.num_qubits)
        return [self._observable(2 * projector(self._state, 1 << index) - 1) for index in indices]

    def _criterion(self, window: Window) -> Criterion | None:
        proof = best_bound(self._state, self._schedule, window.generators)
        if proof is None or (bound := self._observable(proof.claim.right)) is None:
            return None
        ideal = 1 - float(proof.claim.right.value())
        criterion = Criterion(bound.affine(-1, 1), window.core, WindowCertificate(window), ideal)
        self._window_of[criterion] = window
        return criterion

    def _observable(self, expression: Expression) -> Observable | None:
        try:
            return measured_observable(expression, self._schedule)
        except LimitError:
            return None
