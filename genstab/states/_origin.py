"""Where a state lies in the wider circuit that it came from."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from genstab.algebra._settings import Setting

if TYPE_CHECKING:
    from genstab.states._state import State


class Kept(NamedTuple):
    """Where a state's qubits lie in a wider circuit, whose width a device's may leave unsaid."""

    qubits: tuple[int, ...]
    register: int | None


class Flagged(NamedTuple):
    """Where a post-selected state comes from.

    Attributes:
        whole: The state of the data qubits and the flags, before the flags are read.
        checks: For each flag among the qubits of `whole`, the bit that it must show in Z.
        probability: The share of shots that pass, without noise.
    """

    whole: State
    checks: Mapping[int, int]
    probability: float

    @property
    def data(self) -> tuple[int, ...]:
        """Where each data qubit lies in `whole`."""
        return tuple(q for q in range(self.whole.num_qubits) if q not in self.checks)

    def setting(self, setting: Setting) -> Setting:
        """A setting of the data qubits, with Z on the flags."""
        axes: list[Any] = list(setting)
        for flag in sorted(self.checks):
            axes.insert(flag, "Z" if isinstance(setting, str) else (0.0, 0.0, 1.0))
        return "".join(axes) if isinstance(setting, str) else tuple(axes)
