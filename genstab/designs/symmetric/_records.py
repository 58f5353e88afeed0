"""A design along global axes as plain data. Reading checks its scores against the state again."""

from typing import Any

import numpy as np

from genstab._errors import GenstabError
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs._design import Design
from genstab.designs.symmetric._bound import SymmetricBound, SymmetricWitness, design_of, scores_of
from genstab.designs.symmetric._certificate import Scores
from genstab.states._state import State
from genstab.states._symmetric import turned

_ARRAYS = ("turns", "axes", "values")
_MAX_AXES = 100_000


def to_record(design: SymmetricBound | SymmetricWitness) -> dict[str, Any]:
    scores, alpha = scores_of(design), design.alpha
    arrays = map(array_to_record, (scores.target.turns, scores.axes, scores.values))
    assumed = float(alpha.upper) if alpha.assumed else None
    return {**dict(zip(_ARRAYS, arrays, strict=True)), "assumed_alpha": assumed}


def from_record(state: State, data: Any) -> Design:
    data = data if isinstance(data, dict) else {}
    turns, axes, values = (array_from_record(data.get(key)) for key in _ARRAYS)
    if (
        [array.dtype.str for array in (turns, axes, values)] != ["<c16", "<f8", "<f8"]
        or turns.shape != (state.num_qubits, 2, 2)
        or axes.ndim != 2
        or len(axes) > _MAX_AXES
        or not np.abs(turns @ turns.conj().swapaxes(1, 2) - np.eye(2)).max() < 1e-14
        or (target := turned(state, turns)) is None
    ):
        raise GenstabError("the saved global axes do not fit the state; design them again")
    return design_of(state, Scores(target, axes, values), data.get("assumed_alpha"))
