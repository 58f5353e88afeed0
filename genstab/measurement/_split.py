"""Dividing shots at random, so that something can be fitted to one part and judged on the other."""

import attrs
import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array
from genstab.measurement._counts import Counts, outcomes_of, recorded_flips
from genstab.measurement._outcomes import Outcomes

_MOST_TO_SPLIT = 10**9 - 1  # NumPy's limit


def split_shots(counts: Counts, taken: Array, rng: np.random.Generator) -> tuple[Counts, Counts]:
    """So many of each setting's shots, picked uniformly, and the rest. Both keep the provenance.

    A part lacks the settings in which it has no shots, and each part must have some.
    """
    if max(counts.shots) > _MOST_TO_SPLIT:
        raise LimitError(f"a setting has over {_MOST_TO_SPLIT:,} shots, too many to split")
    if (flips := recorded_flips(counts)).kind in ("pairs", "all at once"):
        # In each part, a pattern and its complement have equally many shots only on average.
        counts = attrs.evolve(counts, symmetrised=attrs.evolve(flips, is_thinned=True))
    whole = outcomes_of(counts)
    drawn = [
        rng.multivariate_hypergeometric(outcomes.multiplicity, int(number))
        for outcomes, number in zip(whole, taken, strict=True)
    ]

    def part(repeats: list[Array]) -> Counts:
        kept = {
            setting: Outcomes(outcomes.packed[times > 0], times[times > 0])
            for setting, outcomes, times in zip(counts.settings, whole, repeats, strict=True)
            if times.any()
        }
        return attrs.evolve(counts, settings=tuple(kept), outcomes=tuple(kept.values()))

    return part(drawn), part([o.multiplicity - d for o, d in zip(whole, drawn, strict=True)])
