"""A user's own settings, on their word that they are stabilizers drawn uniformly.

Counts say neither which element a setting was taken for, nor how often it was drawn. Both are
worked out from the settings alone: shots are the user's choice, and say nothing of a weight. A list
that chance would not give is refused. docs/methods/readout.md has the proof.
"""

from __future__ import annotations

import hashlib
import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._pauli import Pauli, dependencies, echelon, mask_of
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array, PauliTable
from genstab.designs._design import Design, Unmeasured
from genstab.designs.stabilizers._bounds import measured
from genstab.designs.stabilizers._certificate import drawn_criterion, elements, stabilizer_form
from genstab.designs.stabilizers._chance import UNLIKELY, is_lopsided
from genstab.designs.stabilizers._group import as_pauli, combined, misfit
from genstab.designs.stabilizers._sampled import Drawn
from genstab.measurement._schedule import Schedule
from genstab.states._form import Form, form_of
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion

_OTHERWISE = "or leave the method out for a bound that needs no random draw"
# The bias that a bound pays for repeats that it cannot see: gladly, and at the most.
_SMALL_BIAS, _LARGEST_BIAS = 0.01, 0.1


class _Coset(NamedTuple):
    """The elements that give one setting: `first` times any product of `free`."""

    first: int
    free: list[int]


class _Repeats(NamedTuple):
    """How many draws each setting stands for.

    Attributes:
        bias: None if these are like independent draws, and else a bound on the bias of their mean.
    """

    counts: Array
    bias: float | None = None


@attrs.frozen(eq=False, repr=False, slots=False)
class StatedDraws(Drawn):
    """Draws that were read off one schedule, with the index of each one's setting."""

    settings: Sequence[Setting]
    _terms: PauliTable
    _places: Array
    _in_any_order: bool

    @property
    def _drawn(self) -> PauliTable:
        return self._terms

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        if schedule.settings != self.settings:
            raise Unmeasured("these draws were read from other counts; give the state instead")
        form = form_of(self.state)
        return [
            drawn_criterion(form, self._terms, self._places, self.alpha, True, self._in_any_order)
        ]


def stated(state: State, schedule: Schedule, alpha: float | None = None) -> Design:
    """The draws behind the schedule; or the exact fidelity, if they fill the whole group.

    Raises:
        GenstabError: Unless the draws are plain to see, and such as chance would give.
    """
    form = stabilizer_form(state)
    letters, shots = schedule.in_frames(form.axes).letters, schedule.shots
    strings = list(map(as_pauli, letters))
    # Where a stabilizer has I, the setting has I too, or else one letter throughout.
    paddings = (0,) if (letters == 0).any() else (3, 1, 2)
    readings = {pad: cosets for pad in paddings if (cosets := _cosets(form, strings, pad))}
    if not readings:
        raise GenstabError(
            "the settings do not each name one stabilizer of the state; write I where a drawn "
            f"stabilizer has it (or Z in all such places), {_OTHERWISE}"
        )
    whole = any(
        sum(1 << len(c.free) for c in cosets) == 1 << form.num_qubits
        for cosets in readings.values()
    )
    if whole and (exact := measured(state, schedule, alpha)):
        return exact
    # What the settings leave open is drawn here. A digest of them makes that repeat.
    digest = hashlib.sha256(b"".join(sorted(row.tobytes() for row in letters))).digest()
    cause = (
        "a stabilizer may have been drawn more than once, and counts do not say how often; write I "
        "wherever a drawn stabilizer has it, or analyze with the saved plan"
    )
    found: dict[tuple[int, ...], tuple[Array, float | None]] = {}
    for pad, cosets in readings.items():
        rng = random.Random(digest)
        if (repeats := _repeats(form, cosets, pad, rng)) is None:
            continue
        places = np.repeat(np.arange(len(cosets)), repeats.counts)
        masks = tuple(_any_of(cosets[place], rng) for place in places)
        if is_lopsided(form, masks):
            cause = "chance would not give these settings; draw from the whole group uniformly"
        elif (repeats.counts > shots).any():
            cause = "a setting has fewer shots than the draws that it stands for; take more of it"
        else:
            found[masks] = places, repeats.bias
    if len(found) == 1:
        [(masks, (places, bias))] = found.items()
        terms = elements(form, masks)
        terms = attrs.evolve(terms, error=terms.error + (bias or 0))
        return StatedDraws(
            state, schedule.settings, terms, places, bias is None, assumed_alpha=alpha
        )
    if found:
        cause = "the settings fit several lists of stabilizers; write I where they have it"
    raise GenstabError(f"{cause}, {_OTHERWISE}")


def _cosets(form: Form, settings: Sequence[Pauli], pad: int) -> list[_Coset] | None:
    """For each setting, the elements that give it when `pad` is put for their I."""
    size = form.num_qubits
    padding = as_pauli(np.full(size, pad))
    beside = [misfit(generator, padding, size) << 2 * size for generator in form.start]
    cosets = []
    for setting in settings:
        # The setting measures the element, and differs from the padding just where that does.
        vectors = [
            misfit(g, setting, size) | own for g, own in zip(form.start, beside, strict=True)
        ]
        subsets = dependencies([*vectors, misfit(setting, padding, size) << 2 * size])
        if not subsets or not subsets[-1] >> size:
            return None
        cosets.append(_Coset(subsets[-1] ^ mask_of([size]), list(echelon(subsets[:-1]))))
    return cosets


def _any_of(coset: _Coset, rng: random.Random) -> int:
    return coset.first ^ combined(coset.free, rng.getrandbits(len(coset.free)))


def _chances(cosets: Sequence[_Coset], size: int) -> Array:
    return np.array([0.5 ** min(size - len(coset.free), 1000) for coset in cosets])


def _repeats(form: Form, cosets: list[_Coset], pad: int, rng: random.Random) -> _Repeats | None:
    """None if the unseen repeats could matter too much.

    The blank setting, which is all padding, may be far likelier than the others, as GHZ's Z…Z is.
    It gets the share of the draws that its chance calls for, and each other setting gets one.
    """
    size, counts = form.num_qubits, np.ones(len(cosets), dtype=int)
    chances = _chances(cosets, size)
    if chances.max() * len(cosets) ** 2 < UNLIKELY:
        return _Repeats(counts)
    is_blank = np.array([not coset.first for coset in cosets])
    if not len(others := chances[~is_blank]):
        return None
    [share] = _chances(_cosets(form, [as_pauli(np.full(size, pad))], pad) or [], size)
    counts[is_blank] = round(len(others) * share / (1 - share))
    bias = 2 * float(others.sum() + abs(counts[is_blank].sum() / counts.sum() - share))
    if bias > _SMALL_BIAS and not np.ptp(others):
        return _Repeats(_put_back(cosets, chances, is_blank, rng))
    return _Repeats(counts, bias) if bias <= _LARGEST_BIAS else None


def _put_back(cosets: list[_Coset], chances: Array, is_blank: Array, rng: random.Random) -> Array:
    """Independent draws from distinct ones that are equally likely, but for the blank one.

    Each draw is a setting that has been used, with that setting's chance, and else a new one. The
    blank setting counts as used from the start.
    """
    counts = np.zeros(len(cosets), dtype=int)
    fresh = sorted(np.flatnonzero(~is_blank).tolist(), key=lambda k: cosets[k].first)
    rng.shuffle(fresh)
    used, blank_chance = 0, float(chances[is_blank].sum())
    for _draw in fresh:
        if (point := rng.random() - blank_chance) < 0:
            counts[is_blank] += 1
        else:
            index = min(used, math.floor(min(point / chances[fresh[0]], len(fresh))))
            counts[fresh[index]] += 1
            used += index == used
    return counts
