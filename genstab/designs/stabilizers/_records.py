"""A sampled design as plain data. It holds the seed, and reading draws the stabilizers again."""

import re
from typing import Any

from genstab._errors import GenstabError
from genstab.designs.stabilizers._sampled import SampledStabilizers
from genstab.states._state import State


def to_record(design: SampledStabilizers) -> dict[str, Any]:
    # Other programs' JSON readers round a number of 128 bits.
    alpha = None if design.assumed_alpha is None else float(design.assumed_alpha)
    return {"seed": str(design.seed), "draws": design.num_draws, "assumed_alpha": alpha}


def from_record(state: State, data: Any) -> SampledStabilizers:
    seed = data.get("seed") if isinstance(data, dict) else None
    if not isinstance(seed, str) or not re.fullmatch("[0-9]{1,4000}", seed):
        raise GenstabError("the seed of the sampled stabilizers is damaged; design them again")
    alpha = data.get("assumed_alpha")
    return SampledStabilizers(state, data.get("draws"), int(seed), assumed_alpha=alpha)
