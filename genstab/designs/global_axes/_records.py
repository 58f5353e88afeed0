"""Global-axis tests as plain data. Reading them back checks every certificate again."""

from typing import Any

import numpy as np

from genstab._errors import GenstabError
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs.global_axes._certificate import CutScores, require
from genstab.designs.global_axes._tests import GlobalAxisTests, Window, WindowScores, contents_of
from genstab.designs.syndromes._records import whole_numbers
from genstab.states._noise import Noise
from genstab.states._state import State


def to_record(tests: GlobalAxisTests) -> dict[str, Any]:
    windows, forecast = contents_of(tests)
    kinds = {kind: index for index, kind in enumerate(dict.fromkeys(w.scores for w in windows))}
    return {
        "axes": array_to_record(windows[0].scores.cuts[0].axes),
        "forecast": str(forecast),
        "windows": [[kinds[scores], *qubits] for qubits, scores in windows],
        "scores": [
            {
                "chances": array_to_record(kind.chances),
                "cuts": [
                    {
                        "side": list(cut.side),
                        "values": array_to_record(cut.values),
                        "root": array_to_record(cut.root),
                    }
                    for cut in kind.cuts
                ],
            }
            for kind in kinds
        ],
    }


def from_record(state: State, data: Any) -> GlobalAxisTests:
    try:
        axes, kinds = array_from_record(data["axes"]), []
        for kind in data["scores"]:
            chances = array_from_record(kind["chances"])
            require(chances.dtype == float and chances.ndim == 2, "a forecast is no table")
            within = bool(((chances >= 0) & (chances <= 1)).all())
            require(within and np.allclose(chances.sum(axis=1), 1), "a forecast is off")
            cuts = tuple(
                CutScores(
                    axes,
                    whole_numbers(cut["side"]),
                    array_from_record(cut["values"]),
                    array_from_record(cut["root"]),
                )
                for cut in kind["cuts"]
            )
            proving = all(
                cut.floor > (cut.values * chances).sum()
                for cut in cuts
                if cut.values.shape == chances.shape
            )
            require(proving, "a certificate proves too little for the target to pass")
            kinds.append(WindowScores(chances, cuts))
        windows = tuple(
            Window(row[1:], kinds[row[0]]) for row in map(whole_numbers, data["windows"])
        )
        return GlobalAxisTests(state, windows, Noise.parse(data["forecast"]))
    except (LookupError, TypeError) as error:
        raise GenstabError(f"the saved tests are damaged ({error!r}); design them again") from None
