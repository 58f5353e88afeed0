"""The design that measures stabilizers drawn from a seed."""

from __future__ import annotations

import abc
import functools
import numbers
import re
import secrets
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from genstab._errors import GenstabError, LimitError
from genstab.algebra._settings import Setting
from genstab.algebra._sum import PauliSum
from genstab.algebra._table import Array, PauliTable
from genstab.designs._design import Design, Unmeasured
from genstab.designs._fidelity import FidelityBound
from genstab.designs._record import Record
from genstab.designs.stabilizers._certificate import (
    draw,
    drawn_criterion,
    elements,
    stabilizer_form,
)
from genstab.entanglement import _alpha
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import settings_of
from genstab.states._form import form_of
from genstab.states._noise import Noise, effect_of
from genstab.states._projectors import whole_product
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion

DEFAULT_DRAWS = 2000
MAX_DRAWS = 100_000
MAX_LETTERS = 50_000_000
"""The most draws times qubits."""
_Z = 3
_RANGE_TERM = 12  # a bound at 99 % gives up about this over the draws, even if all agree


@attrs.frozen(eq=False, repr=False, slots=False)
class Drawn(FidelityBound):
    """What sampled designs share, whoever drew their stabilizers."""

    _is_drawn_ = True
    _references_ = (
        "S. T. Flammia and Y.-K. Liu, Direct fidelity estimation from few Pauli measurements, "
        "Phys. Rev. Lett. 106, 230501 (2011)",
    )

    @property
    @abc.abstractmethod
    def _drawn(self) -> PauliTable:
        """One signed string for each draw."""

    @property
    def name(self) -> str:
        """What reports call the test."""
        return f"{len(self._drawn):,} sampled stabilizers"

    @property
    def noise_tolerance(self) -> float:
        """That of the exact fidelity, which many draws approach."""
        return (1 - float(self.alpha.upper)) / (1 - 0.5**self.state.num_qubits)

    def operator(self, test: int | None = None) -> PauliSum:
        """Returns W = α − |ψ⟩⟨ψ|, which is the mean over all draws and has 2ⁿ terms."""
        return (self.alpha.upper - whole_product(self.state)).operator()

    def derivation(self) -> str:
        steps = "|ψ⟩⟨ψ| is the mean of its stabilizers, so uniform draws estimate the fidelity."
        return f"{steps}\n{self.alpha}"

    @property
    def _is_exact_fidelity_(self) -> bool:
        return True

    def _expected_margins_(self, noise: Noise) -> Sequence[float]:
        """Less the margin that no number of shots removes, since it is due to the draws."""
        effect, count = effect_of(noise).numeric(), len(self._drawn)
        means = effect.damping(self._drawn.weights)
        margin = _RANGE_TERM / count + 2 * means.std() / count**0.5
        return [float(means.mean() - margin) - float(self.alpha.upper)]

    def _digest_(self) -> Iterator[bytes | ArrayLike]:
        yield self._drawn.dense().tobytes()
        yield self._drawn.coefficients


@attrs.frozen(eq=False, repr=False, slots=False)
class SampledStabilizers(Drawn):
    """The exact fidelity of a stabilizer state of any size, from stabilizers drawn at random.

    `optimize(state, method="sampled")` makes one. Qubits that a stabilizer leaves alone are
    measured along Z, so several draws may share a setting.

    Attributes:
        state: The target.
        num_draws: How many stabilizers are drawn.
        seed: It fixes the draws in every release. Never choose among seeds.
        assumed_alpha: A value to use in place of the proved α.

    >>> import genstab as gs
    >>> list(gs.optimize(gs.states.cluster(6), 3, method="sampled", seed=1).settings)
    ['XZXZZZ', 'YYZXZZ']
    """

    _kind_name_ = "sampled"

    num_draws: int
    seed: int

    def __attrs_post_init__(self) -> None:
        _alpha.check_state(self.state)
        size = stabilizer_form(self.state).num_qubits
        for what, value, least in (("number of draws", self.num_draws, 1), ("seed", self.seed, 0)):
            if type(value) is not int or value < least:
                raise GenstabError(
                    f"the {what} is {value!r:.40}; give a whole number from {least} up"
                )
        if self.num_draws > (most := min(MAX_DRAWS, MAX_LETTERS // size)):
            raise LimitError(
                f"{self.num_draws:,} draws on {size:,} qubits are past the limit of {most:,}; "
                "allow fewer settings"
            )
        assert self.alpha

    @functools.cached_property
    def _drawn(self) -> PauliTable:
        return elements(form_of(self.state), draw(self.seed, self.state.num_qubits, self.num_draws))

    @functools.cached_property
    def _padded(self) -> tuple[Array, Array]:
        """The distinct settings' letters, in the order drawn, and the setting of each draw."""
        letters = self._drawn.dense()
        letters[letters == 0] = _Z
        places: dict[bytes, int] = {}
        own = np.array([places.setdefault(row.tobytes(), len(places)) for row in letters])
        return letters[np.unique(own, return_index=True)[1]], own

    @functools.cached_property
    def settings(self) -> Sequence[Setting]:
        """The distinct settings, in the order drawn."""
        return tuple(settings_of(form_of(self.state), self._padded[0]))

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        form, (letters, own) = form_of(self.state), self._padded
        taken = {row.tobytes(): k for k, row in enumerate(schedule.in_frames(form.axes).letters)}
        places = np.array([taken.get(row.tobytes(), -1) for row in letters])
        if lacking := np.count_nonzero(places < 0):
            raise Unmeasured(
                f"{lacking:,} of the {len(letters):,} sampled settings have no shots, and the "
                "rest are no fair draw; measure them all"
            )
        return [drawn_criterion(form, self._drawn, places[own], self.alpha)]

    def _shares_(self, noise: Noise) -> Array:
        return np.bincount(self._padded[1]) / self.num_draws

    def _redrawn_(self, seed: int) -> SampledStabilizers:
        return attrs.evolve(self, seed=seed)

    def _to_record_(self) -> dict[str, object]:
        # Other programs' JSON readers round a number of 128 bits.
        return {"seed": str(self.seed), "draws": self.num_draws}

    @classmethod
    def _from_record_(cls, state: State, record: Record) -> Design:
        seed = record["seed"].text()
        record["seed"].require(re.fullmatch("[0-9]{1,4000}", seed), "is no whole number")
        return cls(state, record["draws"].integer(), int(seed))

    def _rows_(self) -> dict[str, str]:
        return {"Seed": str(self.seed)}


def sampled(
    state: State,
    *,
    max_settings: int | None = None,
    seed: int | None = None,
    alpha: float | None = None,
) -> SampledStabilizers:
    """Draw `max_settings` stabilizers, from fresh entropy unless a seed is given."""
    seed = secrets.randbits(128) if seed is None else seed
    count = DEFAULT_DRAWS if max_settings is None else max_settings
    count, seed = (int(n) if isinstance(n, numbers.Integral) else n for n in (count, seed))
    return SampledStabilizers(state, count, seed, assumed_alpha=alpha)
