"""Signs that the state or the readout changed during an experiment. No claim rests on these.

If every shot is of one state, shots that measure the same thing could be dealt among their jobs at
random. So each job, and each first stretch of the jobs, is compared with all the others.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from genstab.algebra._table import Array
from genstab.measurement._counts import Counts, flips_of
from genstab.measurement._outcomes import Outcomes
from genstab.verdict.analysis._impossible import ORDINARY_IMBALANCE
from genstab.verdict.analysis._patches import Patch, comparable_repeats
from genstab.verdict.estimation._scorer import Scorer
from genstab.verdict.estimation._shots import Shots

_FALSE_ALARMS = 5e-4  # for each of the two checks
_MAX_ROUNDS = 8  # More repeats are pooled with their neighbours, since each round is scored anew.


def drift_warning(patches: Sequence[Patch], counts: Counts, scorer: Scorer | None) -> str | None:
    """`scorer` is that of a criterion, which sees what a few qubits cannot."""
    sign = _parities_disagree(patches, counts)
    if sign is None and scorer is not None:
        sign = _scores_disagree(scorer, counts)
    return sign and (
        f"{sign}, which is more than chance: the state or the readout seems to drift. The claims "
        "assume one state throughout, and drift can fake entanglement unless the settings were "
        "interleaved; take them in many short rounds, in random order"
    )


def _parities_disagree(patches: Sequence[Patch], counts: Counts) -> str | None:
    kind = flips_of(counts).kind
    if kind == "mixed":  # Settings may differ by their flips alone.
        return None
    imbalance = ORDINARY_IMBALANCE if kind in ("pairs", "all at once") else 0.0
    found = [_sharpest_split(patch, imbalance) for patch in patches]
    comparisons = sum(count for _, count, _ in found)
    surprise, _, text = max(found)
    return text if surprise > math.log(2 * max(comparisons, 1) / _FALSE_ALARMS) else None


def _sharpest_split(patch: Patch, imbalance: float) -> tuple[float, int, str]:
    """The largest log-likelihood ratio of two means against one, out of how many, and its words."""
    jobs, masks = np.nonzero(patch.parity >= 0)
    parity = patch.parity[jobs, masks]
    order = np.argsort(parity, kind="stable")
    order = order[np.bincount(parity)[parity[order]] > 1]
    if not len(order):
        return 0.0, 0, ""
    jobs, masks, parity = jobs[order], masks[order], parity[order]
    shots, sums = patch.shots[jobs], patch.sums[jobs, masks]
    first = np.searchsorted(parity, parity)
    # Row 0 has each job alone, and row 1 each job with those before it.
    own, own_sums = (np.array([x, x.cumsum() - (x.cumsum() - x)[first]]) for x in (shots, sums))
    total, total_sums = (np.bincount(parity, x)[parity] for x in (shots, sums))
    rest = (total - own).clip(min=0)
    means, other_means = own_sums / own, (total_sums - own_sums) / rest.clip(min=1)
    # Over a pattern of flips and its complement, even sets of imbalances are left in a parity.
    weight = np.bitwise_count(masks)
    allowed = (1 + imbalance) ** weight + (1 - imbalance) ** weight - 2
    gap = means - other_means
    gap -= gap.clip(-allowed, allowed)
    pooled = total_sums / total
    surprise = own * _divergence(pooled + gap * rest / total, pooled)
    surprise += rest * _divergence(pooled - gap * own / total, pooled)
    row, entry = np.unravel_index(surprise.argmax(), surprise.shape)
    members, place = jobs[parity == parity[entry]], int(entry - first[entry]) + 1
    which = f"the first {place}" if row else f"number {place}"
    noun = "repeats of its setting"
    if len(set(patch.settings[members])) > 1:
        noun = "jobs or settings that measure it"
    text = (
        f"{patch.name_of(jobs[entry], masks[entry])} has the mean {means[row, entry]:+.3f} in "
        f"{which} of the {len(members)} {noun}, and {other_means[row, entry]:+.3f} in the rest"
    )
    return float(surprise[row, entry]), surprise.size, text


def _divergence(means: Array, expected: Array) -> Array:
    """Kullback and Leibler's, between two coins with the sides ±1."""
    seen, chance = np.clip((1 + means) / 2, 0, 1), np.clip((1 + expected) / 2, 1e-16, 1 - 1e-16)
    return np.asarray(special.rel_entr(seen, chance) + special.rel_entr(1 - seen, 1 - chance))


def _scores_disagree(scorer: Scorer, counts: Counts) -> str | None:
    """By Bernstein's inequality, which holds for dealing without replacement too."""
    repeats = comparable_repeats(counts)
    if not (rounds := min(max(map(len, repeats)), _MAX_ROUNDS)):
        return None
    scored = [
        scorer.scores(Shots.of_outcomes(counts.num_qubits, _round(repeats, index, rounds)))
        for index in range(rounds)
    ]
    scores, seen, kind = map(np.concatenate, zip(*scored, strict=True))
    kind, round_of = np.unique(kind, return_inverse=True)[1], [len(part[0]) for part in scored]
    total, size = np.bincount(kind, seen), kind.max() + 1
    deviation = scores - (np.bincount(kind, scores * seen) / total)[kind]
    variance = np.bincount(kind, deviation**2 * seen) / total
    cell = np.repeat(np.arange(rounds), round_of) * size + kind
    # [split, kind of setting], where a split is one round, or the rounds up to one.
    splits = np.vstack([np.eye(rounds), np.tri(rounds)[1:-1]])
    own, excess = (
        splits @ np.bincount(cell, x, rounds * size).reshape(rounds, size)
        for x in (seen, deviation * seen)
    )
    spread = np.minimum(own, total - own) * variance
    change = excess * total**2 / (own * (total - own)).clip(min=1)
    # The last column takes all kinds together.
    excess, spread, change = (np.c_[x, x.sum(axis=1)] for x in (excess, spread, change))
    # Scores that differ only by rounding show nothing.
    reach = np.abs(deviation).max() + 1e-9 * np.abs(scores).max()
    surprise = excess**2 / (2 * (spread + reach * np.abs(excess) / 3)).clip(min=1e-300)
    if surprise.max() <= math.log(2 * surprise.size / _FALSE_ALARMS):
        return None
    return (
        f"the witness's estimate moves by {abs(change.flat[surprise.argmax()]):.3f} between some "
        "repeats of its settings and the others"
    )


def _round(repeats: Sequence[Sequence[Outcomes]], index: int, rounds: int) -> list[Outcomes]:
    """For each setting, the shots of its repeats that fall in this part of the experiment."""
    some = next(own[0] for own in repeats if own)
    none = Outcomes(some.packed[:0], some.multiplicity[:0])
    chosen = (
        [none, *(job for place, job in enumerate(own) if place * rounds // len(own) == index)]
        for own in repeats
    )
    return list(map(Outcomes.merged, chosen))
