"""What the commands print, and the files that only they write."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from genstab._errors import GenstabError, LimitError
from genstab.algebra._settings import Setting
from genstab.devices._export import to_qasm
from genstab.io._disk import check_writable, write_atomically
from genstab.io.counts._csv_writer import setting_cell
from genstab.planning._allocation import MAX_PLANNED_SETTINGS
from genstab.planning._plan import Plan
from genstab.witnesses._witness import Witness

_PICTURES = (".png", ".svg", ".pdf")
_INDEX = "settings.csv"
_PROGRAMS = "setting-[0-9]*.qasm"


class Output(NamedTuple):
    """A command's result, with and without --json."""

    data: dict[str, Any]
    text: str


def describe(design: Witness | Plan) -> Output:
    witness = design.witness if isinstance(design, Plan) else design
    data = {
        "state": witness.state.name,
        "qubits": witness.state.num_qubits,
        "alpha": float(witness.alpha.upper),
        "alpha_exact": bool(witness.alpha.exact),
        "alpha_assumed": witness.alpha.assumed,
        "cut": list(witness.alpha.cut),
        "witness": witness.name,
        "noise_tolerance": float(witness.noise_tolerance),
        "num_settings": witness.num_settings,
    }
    if isinstance(design, Plan):
        data |= {
            "num_settings": len(design.settings),
            "shots": sum(design.shots),
            "shots_needed": design.shots_needed,
            "noise": design.noise and str(design.noise),
            "calibration_shots": design.calibration_shots,
        }
    return Output(data, str(design))


def with_terms(output: Output, design: Witness | Plan) -> Output:
    witness = design.witness if isinstance(design, Plan) else design
    if witness.num_settings > MAX_PLANNED_SETTINGS:
        raise LimitError(
            f"{witness.num_settings:,} settings are past the limit of {MAX_PLANNED_SETTINGS:,} for "
            "a list; leave --terms out, or allow fewer settings"
        )
    settings, terms = list(design.settings), witness.terms()
    lines = [
        *(output.text, "", "Settings", *map(_spelled, settings)),
        *("", "Terms of B", *(f"{string} {weight!r}" for string, weight in terms.items())),
    ]
    return Output(output.data | {"settings": settings, "terms": terms}, "\n".join(lines))


def _spelled(setting: Setting) -> str:
    return setting if isinstance(setting, str) else json.dumps(setting)


def check_picture(path: str | None) -> None:
    if path is None:
        return
    if Path(path).suffix.lower() not in _PICTURES:
        raise GenstabError(f"{path!r} names no picture format; end it with {', '.join(_PICTURES)}")
    check_writable(path)


def check_qasm_folder(name: str, overwrite: bool) -> None:
    folder = Path(name)
    if not os.path.isdir(folder):
        if os.path.lexists(folder):
            raise GenstabError(f"{name} is a file; give --qasm a folder")
        check_writable(folder)
        return
    check_writable(folder / _INDEX)
    if not overwrite and ((folder / _INDEX).exists() or any(folder.glob(_PROGRAMS))):
        raise GenstabError(f"{name} holds an export already; name another, or add --overwrite")


def write_qasm(plan: Plan, name: str, gateset: str | None) -> None:
    """One program for each setting, and an index of the shots that each should take."""
    programs, folder = to_qasm(plan, gateset), Path(name)
    folder.mkdir(exist_ok=True)
    names = [f"setting-{i:0{len(str(len(programs) - 1))}}.qasm" for i in range(len(programs))]
    for file, program in zip(names, programs, strict=True):
        write_atomically(folder / file, [program])
    rows = map("{},{},{}\n".format, names, map(setting_cell, plan.settings), plan.shots)
    write_atomically(folder / _INDEX, ["file,setting,shots\n", *rows])
    # Programs of an earlier, longer plan would pass for part of this one.
    for stale in set(folder.glob(_PROGRAMS)) - {folder / file for file in names}:
        stale.unlink()
