"""What the commands print."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from genstab._errors import GenstabError, LimitError
from genstab.algebra._settings import Setting
from genstab.designs._design import Design
from genstab.io._disk import check_writable
from genstab.road.planning._allocation import MAX_PLANNED_SETTINGS
from genstab.road.planning._plan import Plan
from genstab.states._kept import kept_note

_PICTURES = (".png", ".svg", ".pdf")
_HEADINGS = {"terms": "Terms of B", "witness_terms": "Terms of W"}


class Output(NamedTuple):
    """A command's result, with and without --json."""

    data: dict[str, Any]
    text: str


def describe(design: Design | Plan, notes: tuple[str, ...] = ()) -> Output:
    witness = design.witness if isinstance(design, Plan) else design
    alpha, tolerance = witness.alpha, witness.noise_tolerance
    notes = tuple(filter(None, [kept_note(witness.state), *notes]))
    data = {
        "state": witness.state.name,
        "qubits": witness.state.num_qubits,
        "alpha": float(alpha.upper) if alpha else None,
        "alpha_exact": bool(alpha.exact) if alpha else None,
        "alpha_assumed": bool(alpha and alpha.assumed),
        "cut": list(alpha.cut) if alpha else None,
        "witness": witness.name,
        "claim": witness.claim,
        "noise_tolerance": None if tolerance is None else float(tolerance),
        "num_settings": witness.num_settings,
        "notes": list(notes),
    }
    if isinstance(design, Plan):
        data |= {
            "num_settings": len(design.settings),
            "shots": sum(design.shots),
            "shots_needed": design.shots_needed,
            "noise": design.noise and str(design.noise),
            "calibration_shots": design.calibration_shots,
            "device": design.device,
            "placement": list(design.placement) or None,
        }
    return Output(data, "\n".join([str(design), *(f"{'Note':<15} {note}" for note in notes)]))


def with_terms(output: Output, design: Design | Plan) -> Output:
    witness = design.witness if isinstance(design, Plan) else design
    if witness.num_settings > MAX_PLANNED_SETTINGS:
        raise LimitError(
            f"{witness.num_settings:,} settings are past the limit of {MAX_PLANNED_SETTINGS:,} for "
            "a list; leave --terms out, or allow fewer settings"
        )
    settings, operators = list(design.settings), witness._terms_()
    lines, data = [output.text, "", "Settings", *map(_spelled, settings)], dict(output.data)
    if note := witness._terms_note_:
        lines += ["", note]
        data["notes"] = [*data.get("notes", ()), note]
    for key, terms in operators.items():
        lines += ["", _HEADINGS[key], *(f"{string} {weight!r}" for string, weight in terms.items())]
    return Output(data | {"settings": settings, "terms": None} | operators, "\n".join(lines))


def _spelled(setting: Setting) -> str:
    return setting if isinstance(setting, str) else json.dumps(setting)


def check_picture(path: str | None) -> None:
    if path is None:
        return
    if Path(path).suffix.lower() not in _PICTURES:
        raise GenstabError(f"{path!r} names no picture format; end it with {', '.join(_PICTURES)}")
    check_writable(path)
