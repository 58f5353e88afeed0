"""Any bound on the fidelity, judged against a user's α."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
from numpy.typing import ArrayLike

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.designs._design import Design
from genstab.entanglement._alpha import Alpha, assume
from genstab.measurement._schedule import Schedule
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._fidelity import FidelityCertificate
from genstab.witnesses._witness import Witness


def with_alpha(design: Design, alpha: float | None) -> Design:
    if alpha is None:
        return design
    if type(design) is Witness:
        return Witness(design.proof, alpha, design.name)
    if design.alpha is None:
        raise GenstabError("this witness bounds no fidelity, so it has no α; leave alpha out")
    return _Assumed(design, design.alpha, assume(design.state, alpha))


@attrs.frozen
class _Certificate:
    """A certificate with another α, which keeps whatever else it assumed."""

    floor: float
    assumptions: tuple[str, ...]


@attrs.frozen(repr=False, eq=False)
class _Assumed(Design):
    _design: Design
    _before: Alpha
    _alpha: Alpha

    @property
    def state(self) -> State:
        return self._design.state

    @property
    def name(self) -> str:
        return self._design.name

    @property
    def settings(self) -> Sequence[Setting]:
        return self._design.settings

    @property
    def alpha(self) -> Alpha:
        return self._alpha

    @property
    def noise_tolerance(self) -> None:
        return None

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        [criterion] = self._design._criteria_(schedule)
        old, new = FidelityCertificate(self._before), FidelityCertificate(self._alpha)
        kept = (line for line in criterion.certificate.assumptions if line not in old.assumptions)
        return [
            attrs.evolve(criterion, certificate=_Certificate(new.floor, (*kept, *new.assumptions)))
        ]

    def _expected_margins_(self, noise: Noise) -> None:
        return None

    def _digest_(self) -> Iterable[bytes | ArrayLike]:
        return self._design._digest_()
