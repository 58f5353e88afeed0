"""A user's own settings, on their word that they are stabilizers drawn uniformly.

Counts say neither which element a setting was taken for, nor how often it was drawn. Both are
worked out from the settings and shot numbers. A list that chance would not give is refused.
"""

from __future__ import annotations

import hashlib
import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
from scipy import special

from genstab._errors import GenstabError
from genstab.algebra._pauli import Pauli, dependencies, echelon, mask_of
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array, PauliTable
from genstab.designs._design import Design, Unmeasured
from genstab.designs.stabilizers._bounds import measured
from genstab.designs.stabilizers._certificate import drawn_criterion, elements, stabilizer_form
from genstab.designs.stabilizers._chance import UNLIKELY, is_lopsided
from genstab.designs.stabilizers._group import as_pauli, combined, misfit
from genstab.designs.stabilizers._sampled import MAX_DRAWS, Drawn
from genstab.measurement._schedule import Schedule
from genstab.states._form import Form, form_of
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion

_OTHERWISE = "or leave the method out for a bound that needs no random draw"


class _Coset(NamedTuple):
    """The elements that give one setting: `first` times any product of `free`."""

    first: int
    free: list[int]


@attrs.frozen(eq=False, repr=False, slots=False)
class StatedDraws(Drawn):
    """Draws that were read off one schedule, with the index of each one's setting."""

    settings: Sequence[Setting]
    _terms: PauliTable
    _places: Array

    @property
    def _drawn(self) -> PauliTable:
        return self._terms

    def _criteria_(self, schedule: Schedule) -> Sequence[Criterion]:
        if schedule.settings != self.settings:
            raise Unmeasured("these draws were read from other counts; give the state instead")
        form = form_of(self.state)
        return [drawn_criterion(form, self._terms, self._places, self.alpha, stated=True)]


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
    readings = [cosets for pad in paddings if (cosets := _cosets(form, strings, pad))]
    if not readings:
        raise GenstabError(
            "the settings do not each name one stabilizer of the state; write I where a drawn "
            f"stabilizer has it (or Z in all such places), {_OTHERWISE}"
        )
    whole = any(
        sum(1 << len(c.free) for c in cosets) == 1 << form.num_qubits for cosets in readings
    )
    if whole and (exact := measured(state, schedule, alpha)):
        return exact
    # What the settings leave open is drawn here. A digest of them makes that repeat.
    digest = hashlib.sha256(b"".join(sorted(row.tobytes() for row in letters))).digest()
    cause = (
        "a stabilizer may have been drawn more than once, and the shot numbers do not say how "
        "often; take equally many shots for each draw, or analyze with the saved plan"
    )
    for count in (_from_shots, _with_repeats_put_back):
        found: dict[tuple[int, ...], Array] = {}
        for cosets in readings:
            rng = random.Random(digest)
            repeats = count(cosets, form.num_qubits, shots, rng)
            if repeats is None or (repeats > shots).any():
                continue
            places = np.repeat(np.arange(len(cosets)), repeats)
            masks = tuple(_any_of(cosets[place], rng) for place in places)
            if is_lopsided(form, masks):
                cause = "chance would not give these settings; draw from the whole group uniformly"
            else:
                found[masks] = places
        if len(found) == 1:
            [(masks, places)] = found.items()
            terms = elements(form, masks)
            return StatedDraws(state, schedule.settings, terms, places, assumed_alpha=alpha)
        if found:
            cause = "the settings fit several lists of stabilizers; write I where they have it"
            break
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


def _from_shots(cosets: list[_Coset], size: int, shots: Array, _: random.Random) -> Array | None:
    """How often each setting was drawn, if all draws had equal shots, give or take one."""
    chances, least = _chances(cosets, size), shots.min()
    rare = chances * len(cosets) ** 2 < UNLIKELY
    if rare.all():
        return np.ones(len(cosets), dtype=int)
    once = shots[shots <= least + (least > 4)]
    repeats = np.rint(shots / once.mean()).astype(int)
    leeway = 1 + repeats * np.ptp(once) / len(once) if least > 4 else 0
    total = int(repeats.sum())
    if total > MAX_DRAWS or (np.abs(shots - repeats * once.mean()) > leeway).any():
        return None
    # One repeat of an unlikely setting may be chance, but many are the user's choice of shots.
    seldom = total * chances < 1
    extra, expected = int((repeats[seldom] - 1).sum()), total * chances[seldom].sum()
    if extra and special.pdtrc(extra - 1, expected) < UNLIKELY:
        return None
    tails = special.bdtr(repeats, total, chances), special.bdtrc(repeats - 1, total, chances)
    # At most 1/chance settings are as likely as one, so this allows for having tried them all.
    return None if (np.minimum(*tails) < UNLIKELY * chances).any() else repeats


def _with_repeats_put_back(
    cosets: list[_Coset], size: int, _: Array, rng: random.Random
) -> Array | None:
    """Independent draws from distinct ones, whatever their shots, if those are equally likely.

    Each draw is a setting that has been used, with that setting's chance, and else a new one. The
    setting that is all padding may be likelier than the others, and counts as used from the start.
    """
    chances, repeats = _chances(cosets, size), np.zeros(len(cosets), dtype=int)
    blank = [k for k, coset in enumerate(cosets) if not coset.first]
    fresh = sorted(set(range(len(cosets))) - set(blank), key=lambda k: cosets[k].first)
    if not fresh or (np.ptp(chances[fresh]) and chances[fresh].max() * len(fresh) ** 2 > UNLIKELY):
        return None
    rng.shuffle(fresh)
    used, blank_chance = 0, float(chances[blank].sum())
    for _draw in fresh:
        if (point := rng.random() - blank_chance) < 0:
            repeats[blank] += 1
        else:
            index = min(used, math.floor(min(point / chances[fresh[0]], len(fresh))))
            repeats[fresh[index]] += 1
            used += index == used
    return repeats
